# A skid-steer base that turns half as much as it is told to, with a wet patch where it would like to turn.
# The controller knows neither. Needs the extra `physics`.
model: {type: unicycle, dt: 0.1, radius: 0.33, max_speed: 2.0, max_acceleration: 3.0, max_yaw_rate: 3.0}
start: {x: 0, y: 0, yaw: 0, v: 0}
goal: {x: 0, y: 3.2, v: 0}
goal_tolerance: {position: 0.2, speed: 0.1}
obstacles:
  - {type: polygon, points: [[-3, 1], [8, 1], [8, 2.2], [-3, 2.2]]}
  - {type: polygon, points: [[-3, -1.2], [10.2, -1.2], [10.2, -1], [-3, -1]]}
  - {type: polygon, points: [[-3, 4.2], [10.2, 4.2], [10.2, 4.4], [-3, 4.4]]}
  - {type: polygon, points: [[10, -1], [10.2, -1], [10.2, 4.2], [10, 4.2]]}
  - {type: polygon, points: [[-3.2, -1.2], [-3, -1.2], [-3, 4.4], [-3.2, 4.4]]}
seeds: auto
simulation:
  position_noise: 0.01
  plant:
    class: SkidSteer
    parameters: {delay: 0.1, track_multiplier: 1.0, pose_noise: 0.01, patches: [{box: [6.5, -2, 11, 5], friction: 0.25}]}
learning: {iterations: 20}
