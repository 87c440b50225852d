# The paper's runs: the paper's global ξ on 128 × 128 cells (its Table 2).
# ξ is so large that the body breaks along its grips, and the run says so.
mesh:
  level: 7
material:
  beta: 0.001
  alpha: 1
xi:
  mode: global
  value: 0.0390625  # the paper's starting guess
  calibration: table
  h: 0.008
solver:
  scheme: paper
output:
  formats: [xdmf]
  every: 10
