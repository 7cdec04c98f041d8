model: {type: unicycle, dt: 0.1, radius: 0.17, max_speed: 1.1, max_acceleration: 1.7,
  max_yaw_rate: 2.3}
start: {x: 0, y: 0, yaw: 0.1}
goal: {x: 2.6, y: 0, v: 0}
goal_tolerance: {position: 0.13, speed: 0.1}
simulation:
  position_noise: 0.007
  plant:
    class: DiffDrive
    parameters: {delay: 0.07, pose_noise: 0.007}
  laser: {range: 5, beams: 180, noise: 0.005}
  unmapped:
  - type: circle
    center: [1.3, 0.05]
    radius: 0.22
learning: {routes: 2, iterations: 2}
