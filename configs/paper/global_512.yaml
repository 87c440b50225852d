# The paper's runs: the paper's global ξ on 512 × 512 cells (its Table 2).
mesh:
  level: 9
material:
  beta: 0.001
  alpha: 1
xi:
  mode: global
  value: 0.0234375  # the paper's starting guess
  calibration: table
  h: 0.002
solver:
  scheme: paper
output:
  formats: [xdmf]
  every: 10
