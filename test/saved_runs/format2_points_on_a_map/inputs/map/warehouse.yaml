# A warehouse of 10 m by 7 m: shelves on the left, and behind a wall with two doors, the loading area.
image: warehouse.png
mode: trinary
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
