# From the dock to two stations and back, past a shelf. Needs the extra `physics`.
model: {type: unicycle, dt: 0.1, radius: 0.2, max_speed: 1.0, max_acceleration: 1.0, max_yaw_rate: 1.5}
start: {x: 0, y: 0, yaw: 0}
tour:
  - {name: loading, x: 6, y: 0.5, wait: 2}
  - {name: packing, x: 2, y: 3, yaw: 3.14}
goal_tolerance: {position: 0.15, speed: 0.1, yaw: 0.15}
obstacles:
  - {type: polygon, points: [[2.5, -0.4], [3.5, -0.4], [3.5, 1.2], [2.5, 1.2]]}
seeds: auto
simulation:
  position_noise: 0.01
  plant: {class: DiffDrive, parameters: {delay: 0.1, pose_noise: 0.01}}
learning: {iterations: 18}
