# The paper's runs: the paper's local ξ, on 64 × 64 cells with four refinements.
mesh:
  level: 6
material:
  beta: 0.001
  alpha: 1
xi:
  mode: local
  calibration: table
  h: 0.002          # the last row of its Table 1: η = 9.36, δ = 7900
amr:
  levels: 4
solver:
  scheme: paper
output:
  formats: [xdmf]
  every: 2
