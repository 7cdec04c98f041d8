# Scenarios that between them use every released key and choice. Documents may be added; none may change or go.
model: {type: unicycle, dt: 0.1, radius: 0.1, max_speed: 0.8, max_acceleration: 1.5, max_reverse_speed: 0.3, max_yaw_rate: 2}
start: {x: 0.4, y: 1, yaw: 0, v: 0, yaw_rate: 0}
goal: {x: 2.6, y: 1, yaw: 0, v: 0}
goal_tolerance: {position: 0.1, speed: 0.1, yaw: 0.3, state: 0.2}
cost: {type: time}
map: map.yaml
seeds: [{file: shown.csv, mode: over, topic: /odom}, auto]
simulation:
  {command_delay: 0.1, actuator_lag: 0.05, actuator_gain: 0.98, position_noise: 0.005, yaw_noise: 0.01,
   speed_noise: 0.01, random_seed: 3}
learning: {iterations: 1, preset: default, policy: gain, classifier: fixed, routes: 1, terminal_set: hull, horizon: 20, margin: 0.05}
---
model:
  {type: bicycle, dt: 0.05, radius: 0.2, wheelbase: 0.33, max_speed: 2, max_acceleration: 3, max_reverse_speed: 0,
   max_steering_angle: 0.41, max_steering_rate: 3.2, max_lateral_acceleration: 4}
start: {x: 0, y: 0, yaw: 0, v: 0, steering: 0}
goal: {x: 6, y: 0, v: 0}
obstacles:
  - {type: circle, center: [2, 0.6], radius: 0.3}
  - {type: ellipse, center: [3, 3], semi_axes: [0.5, 0.2], angle: 0.4}
  - {type: polygon, points: [[4, -2], [5, -2], [5, -1]]}
seeds: auto
learning: {iterations: 1, routes: 1, policy: pooled, classifier: homotopy}
---
model: {type: dubins, dt: 1, radius: 0.1, max_acceleration: 1, max_speed: 3}
start: {x: 0, y: 0, v: 0}
goal: {x: 6, y: 1, v: 0}
learning:
  {iterations: 1, preset: paper, policy: lcb, kappa: 3, classifier: dbscan, cluster_distance: 0.2, terminal_set: sampled,
   horizon: 3, max_horizon: 4, solver: ipopt, exhaustive: true}
---
model: {type: linear, dt: 1, A: [[1, 1], [0, 1]], B: [[0], [1]], states: {p: [-4, 4], v: [null, 4]}, inputs: {u: [-1, 1]}}
cost: {type: quadratic, Q: [[1, 0], [0, 1]], R: [1]}
start: {p: -3}
goal: {p: 0, v: 0}
learning: {iterations: 1, classifier: gmm, solver: fatrop}
---
model: {type: custom, file: boat.py, class: Boat, dt: 1, radius: 0.2, parameters: {drag: 0.1}}
cost: {type: custom, file: boat.py, class: TimeAndFuel, parameters: {}}
start: {x: 0, y: 0}
goal: {x: 8, y: 0, vx: 0, vy: 0}
learning: {iterations: 1}
---
# From here on, what release 0.2.0 added.
model:
  {type: omni, dt: 0.1, footprint: [[0.2, 0.1], [-0.1, 0.1], [-0.1, -0.1], [0.2, -0.1]], max_speed: 0.8,
   max_lateral_speed: 0.5, max_acceleration: 1.5, max_deceleration: 2, max_yaw_rate: 2}
start: {x: 0.4, y: 1, yaw: 0, v: 0, v_lateral: 0, yaw_rate: 0}
tour: [{name: shelf, x: 2.6, y: 1, yaw: 0.3, wait: 1}]
map: [map.yaml, map.yaml]
seeds: [{file: shown.csv, columns: {x: x, y: 2}}, auto]
simulation:
  plant:
    class: Mecanum
    parameters:
      {delay: 0.05, pose_noise: 0.003, speed_noise: 0.003, drift: 0.002, wheelbase: 0.3, track: 0.2, friction: 0.7,
       roller_drag: 1, wear: 0.01, acceleration: 1.4, yaw_acceleration: 4,
       slow_zones: [{box: [1, 0, 1.3, 2], max_speed: 0.3, share: 0.5, from_run: 1, until_run: 3}]}
learning: {iterations: 1, routes: 1}
---
model:
  {type: bicycle, dt: 0.1, radius: 0.17, wheelbase: 0.33, max_speed: 2, max_acceleration: 3, max_steering_angle: 0.41,
   max_steering_rate: 3.2}
start: {x: 0, y: -1.6, yaw: 0}
goal: lap
obstacles: [{type: circle, center: [0, 0], radius: 1}]
simulation:
  plant: {class: SingleTrack, parameters: {friction: 1, stiffness: 5, mass: 3.5, steering_offset: 0.01, steering_gain: 0.95}}
learning: {iterations: 1, routes: 1}
---
model: {type: unicycle, dt: 0.1, radius: 0.17, max_speed: 1, max_acceleration: 1.5, max_yaw_rate: 2}
start: {x: 0, y: 0}
goal: {x: 2, y: 0, v: 0}
simulation:
  plant:
    class: DiffDrive
    parameters:
      {mass: 4, track: 0.24, radius: 0.04, acceleration: 1, yaw_acceleration: 3, friction: 0.9, wear: 0.01,
       patches: [{box: [5, 5, 6, 6], friction: 0.5}]}
  laser: {range: 5, beams: 180, field_of_view: 4.7, noise: 0.005}
  unmapped:
    - {type: polygon, points: [[1, 1], [2, 1], [2, 2]], from_run: 1, until_run: 2}
    - {type: circle, center: [0, -3], radius: 0.2, walks_to: [2, -3], speed: 0.8, head_start: 0.5}
learning: {iterations: 1, routes: 1}
---
model: {type: unicycle, dt: 0.1, radius: 0.33, max_speed: 1, max_acceleration: 1.5, max_yaw_rate: 2}
start: {x: 0, y: 0}
goal: {x: 2, y: 0, v: 0}
simulation: {plant: {class: SkidSteer, parameters: {wheelbase: 0.26, track_multiplier: 1.4}}}
learning: {iterations: 1, routes: 1}
