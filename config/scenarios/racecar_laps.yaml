# Flying laps of a walled track, with a cone on the back straight that can be passed on either side.
# The controller knows nothing of the plant's tyres or its delay. Needs the extra `physics`.
model:
  type: bicycle
  dt: 0.05
  radius: 0.2
  wheelbase: 0.33
  max_speed: 5.0
  max_acceleration: 5.0
  max_lateral_acceleration: 8.0
  max_steering_angle: 0.41
  max_steering_rate: 3.2
start: {x: 0, y: -2.7, yaw: 0}
goal: lap
obstacles:
  - {type: polygon, points: [[-5, -1], [5, -1], [5, 1], [-5, 1]]}
  - {type: circle, center: [-1, 2.1], radius: 0.3}
  - {type: polygon, points: [[-9, -4.7], [9, -4.7], [9, -4.5], [-9, -4.5]]}
  - {type: polygon, points: [[-9, 4.5], [9, 4.5], [9, 4.7], [-9, 4.7]]}
  - {type: polygon, points: [[-9, -4.5], [-8.8, -4.5], [-8.8, 4.5], [-9, 4.5]]}
  - {type: polygon, points: [[8.8, -4.5], [9, -4.5], [9, 4.5], [8.8, 4.5]]}
seeds: auto
simulation:
  position_noise: 0.01
  plant: {class: SingleTrack, parameters: {delay: 0.08, pose_noise: 0.01}}
learning: {iterations: 15}
