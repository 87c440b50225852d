# The paper's model: the paper's own scheme, with one pass a load step. It breaks at twice the true load.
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
