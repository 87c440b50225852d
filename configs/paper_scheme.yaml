# The paper's scheme: one pass a load step. It breaks at twice the true load.
mesh:
  level: 6
xi:
  calibration: table
  h: 0.002
amr:
  levels: 2
solver:
  scheme: paper
  passes: 1         # more passes lag less
