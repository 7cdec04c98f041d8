model:
  type: unicycle
  dt: 0.1
  radius: 0.1
  max_speed: 0.8
  max_acceleration: 1.5
  max_yaw_rate: 2.0
start:
  x: 0
  y: 0
  yaw: 0
goal:
  x: 2.0
  y: 0
  v: 0
obstacles:
- type: circle
  center:
  - 1.0
  - 0.15
  radius: 0.2
learning:
  routes: 1
  iterations: 1000
  margin: 0.08
