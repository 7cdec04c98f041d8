# A TurtleBot3 Burger crosses the example map.
model: {type: unicycle, dt: 0.1, radius: 0.105, max_speed: 0.22, max_acceleration: 2.5, max_yaw_rate: 2.84}
start: {x: 0.5, y: 0.6, yaw: 0}
goal: {x: 4.4, y: 3.2, v: 0}
goal_tolerance: {position: 0.1, speed: 0.05}
map: ../maps/room.yaml
seeds: auto
simulation: {position_noise: 0.01, yaw_noise: 0.01, command_delay: 0.1}
learning: {iterations: 12, routes: 4}
