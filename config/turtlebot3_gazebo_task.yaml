# A shuttle across Nav2's tb3_sandbox, with a yaw at each stop. The map is the one that Nav2's map_server publishes.
model: {type: unicycle, dt: 0.1, radius: 0.22, max_speed: 0.46, max_acceleration: 1.0, max_yaw_rate: 1.9}
map: {topic: /map}
start: {x: -2.0, y: -0.5, yaw: 0}
tour: [{name: far side, x: 1.8, y: 0.55, yaw: 1.57, wait: 1}]
goal_tolerance: {position: 0.15, yaw: 0.15, speed: 0.05}
simulation: {position_noise: 0.03}  # for AMCL
learning: {iterations: 12, routes: 2}
