model: {type: bicycle, dt: 0.1, radius: 0.17, max_speed: 2.3, max_acceleration: 2.9,
  wheelbase: 0.33, max_steering_angle: 0.41, max_steering_rate: 3.2}
start: {x: 0.13, y: -1.6, yaw: 0.07}
goal: lap
obstacles:
- type: circle
  center: [0, 0]
  radius: 1.03
- type: polygon
  points:
  - [-2.9, -2.7]
  - [2.9, -2.7]
  - [2.9, -2.3]
  - [-2.9, -2.3]
- type: polygon
  points:
  - [-2.9, 2.3]
  - [2.9, 2.3]
  - [2.9, 2.7]
  - [-2.9, 2.7]
- type: polygon
  points:
  - [-3.3, -2.7]
  - [-2.9, -2.7]
  - [-2.9, 2.7]
  - [-3.3, 2.7]
- type: polygon
  points:
  - [2.9, -2.7]
  - [3.3, -2.7]
  - [3.3, 2.7]
  - [2.9, 2.7]
simulation:
  position_noise: 0.007
  plant:
    class: SingleTrack
    parameters: {delay: 0.07, pose_noise: 0.007}
learning: {routes: 1, iterations: 2}
