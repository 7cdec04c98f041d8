model:
  type: unicycle
  dt: 0.1
  radius: 0.1
  max_speed: 0.8
  max_acceleration: 1.5
  max_yaw_rate: 2.0
start:
  x: 0.4
  y: 1
  yaw: 0
goal:
  x: 2.6
  y: 1
  v: 0
map: map.yaml
seeds:
- shown.csv
- auto
simulation:
  position_noise: 0.01
  command_delay: 0.1
  actuator_lag: 0.05
learning:
  routes: 2
