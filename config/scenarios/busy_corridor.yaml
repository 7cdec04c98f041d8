# The map shows the walls. A crate that is left there from run 4 on, and two people, only the laser can see.
model: {type: unicycle, dt: 0.1, radius: 0.22, max_speed: 1.0, max_acceleration: 1.2, max_yaw_rate: 1.8}
start: {x: 0, y: 0, yaw: 0}
goal: {x: 11, y: 0, v: 0}
goal_tolerance: {position: 0.15, speed: 0.1}
obstacles:
  - {type: polygon, points: [[-1.5, 2.4], [12.5, 2.4], [12.5, 2.6], [-1.5, 2.6]]}
  - {type: polygon, points: [[-1.5, -2.6], [12.5, -2.6], [12.5, -2.4], [-1.5, -2.4]]}
simulation:
  position_noise: 0.01
  command_delay: 0.1
  laser: {range: 8, beams: 360, noise: 0.01}
  unmapped:
    - {type: polygon, points: [[6, -0.4], [6.7, -0.4], [6.7, 0.3], [6, 0.3]], from_run: 4}
    - {type: circle, center: [3, -2], radius: 0.25, walks_to: [3.5, 2], speed: 0.8, head_start: 1.9}
    - {type: circle, center: [10, -1.4], radius: 0.25, walks_to: [4.5, -1.4], speed: 1.0, head_start: 2.7}
learning: {iterations: 10, routes: 2}
