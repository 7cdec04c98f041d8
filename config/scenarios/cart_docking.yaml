# A cart that turns about its rear axle goes through a door, and backs into a bay. The disc about it fits neither.
model:
  type: unicycle
  dt: 0.1
  footprint: [[0.8, 0.31], [-0.15, 0.31], [-0.15, -0.31], [0.8, -0.31]]
  max_speed: 1.0
  max_acceleration: 1.0
  max_yaw_rate: 1.2
start: {x: 0, y: 0.8, yaw: 0}
goal: {x: 5.5, y: -2.2, yaw: 1.57, v: 0}
goal_tolerance: {position: 0.06, yaw: 0.08, speed: 0.1}
obstacles:
  - {type: polygon, points: [[-1, 2], [8, 2], [8, 2.2], [-1.2, 2.2], [-1.2, -2.6], [-1, -2.6]]}
  - {type: polygon, points: [[-1.2, -2.8], [8.2, -2.8], [8.2, 2.2], [8, 2.2], [8, -2.6], [-1.2, -2.6]]}
  - {type: polygon, points: [[2.5, 0.5], [2.8, 0.5], [2.8, 2], [2.5, 2]]}
  - {type: polygon, points: [[2.5, -2.6], [2.8, -2.6], [2.8, -0.5], [2.5, -0.5]]}
  - {type: polygon, points: [[4, -2.6], [5.05, -2.6], [5.05, -1.3], [4, -1.3]]}
  - {type: polygon, points: [[5.95, -2.6], [7, -2.6], [7, -1.3], [5.95, -1.3]]}
seeds: auto
simulation: {position_noise: 0.005, yaw_noise: 0.005, command_delay: 0.1}
learning: {iterations: 10}
