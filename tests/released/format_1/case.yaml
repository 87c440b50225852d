# The case as at1sim 0.1.0 ran it, with every default resolved.
mesh:
  file: specimen.h5
  refine: 0
material:
  model: AT1
  mu: 80.8
  Gc: 2.7
  beta: 0.0
  alpha: 1.0
  law: paper
  kappa: 1.0e-10
xi:
  mode: local
  calibration: formula
  h: 0.012
  eta: 3.125
  delta: 219.72656250000006
amr:
  levels: 3
  markers: [xi, damage, driving_force, error]
  xi_refine: 0.11879999999999999
  coarsen: true
  max_nodes: 5000000
loading:
  dt: 0.05
  steps: 4
  stop_when_broken: false
solver:
  scheme: converged
  tol: 1.0e-05
  max_iterations: 5000
  acceleration: hybrid
  crack_threshold: 0.0
output:
  formats: [xdmf, vtu]
  every: 10
boundaries:
- where: y == 1 and x < 0.5
  displacement: -t
- where: y == 1 and x > 0.5
  displacement: t
