# The README's animation. The way between the shelves is the shortest, but there the base holds itself to a crawl.
# The controller is told neither that, nor how late and how gently the robot answers. Needs the extra `physics`.
model: {type: unicycle, dt: 0.1, radius: 0.25, max_speed: 1.6, max_acceleration: 2.0, max_yaw_rate: 2.5}
start: {x: 0, y: 0, yaw: 0}
goal: {x: 10, y: 0, v: 0}
goal_tolerance: {position: 0.2, speed: 0.1}
obstacles:
  - {type: polygon, points: [[3, 0.7], [7, 0.7], [7, 1.7], [3, 1.7]]}
  - {type: polygon, points: [[3, -1.9], [7, -1.9], [7, -0.7], [3, -0.7]]}
  - {type: polygon, points: [[-1, -2.1], [11, -2.1], [11, -1.9], [-1, -1.9]]}
  - {type: polygon, points: [[-1, 3.4], [11, 3.4], [11, 3.6], [-1, 3.6]]}
  - {type: polygon, points: [[-1.2, -2.1], [-1, -2.1], [-1, 3.6], [-1.2, 3.6]]}
  - {type: polygon, points: [[11, -2.1], [11.2, -2.1], [11.2, 3.6], [11, 3.6]]}
seeds: auto
simulation:
  position_noise: 0.01
  plant:
    class: DiffDrive
    parameters: {delay: 0.15, wear: 0.02, pose_noise: 0.01, slow_zones: [{box: [3, -0.7, 7, 0.7], max_speed: 0.5}]}
learning: {iterations: 10}
