# The paper's runs: the paper's global ξ on 256 × 256 cells (its Table 2).
mesh:
  level: 8
material:
  beta: 0.001
  alpha: 1
xi:
  mode: global
  value: 0.03125  # the paper's starting guess
  calibration: table
  h: 0.004
solver:
  scheme: paper
output:
  formats: [xdmf]
  every: 10
