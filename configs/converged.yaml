# The paper's model: under the default scheme each load step reaches equilibrium. Compare with `paper_scheme`.
mesh:
  level: 6
xi:
  calibration: table
  h: 0.002
amr:
  levels: 2
loading:
  control: auto
solver:
  scheme: converged
  tol: 1e-5         # on the changes of Φ and φ, and on the balance of forces
