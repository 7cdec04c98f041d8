# A model and a cost from a file of one's own. Loading this scenario runs boat.py.
model: {type: custom, file: boat.py, class: Boat, dt: 1.0, parameters: {drag: 0.1}}
cost: {type: custom, file: boat.py, class: TimeAndFuel}
start: {x: 0, y: 0}
goal: {x: 30, y: 0, vx: 0, vy: 0}
obstacles:
  - {type: circle, center: [15, 2], radius: 5}
seeds: auto
learning: {iterations: 8}
