# A made-up room of 5 x 4 m, with a table, a partition, a bin and three specks of noise.
image: room.png
resolution: 0.05
origin: [-0.25, -0.25, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
