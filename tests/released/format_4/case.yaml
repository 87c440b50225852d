# The case as at1sim 0.1.0 ran it, with every default resolved.
mesh:
  file: specimen.h5
  refine: 0
mechanics:
  kinematics: antiplane
  thickness: 1.0
  inertia: false
material:
  model: AT1
  mu: 1.0
  Gc: 1.0
  mesh_correction: false
  beta: 0.0
  alpha: 1.0
  law: paper
  kappa: 1.0e-10
xi:
  mode: fixed
  value: 0.2
amr:
  levels: 2
  markers: [xi, damage, driving_force, error]
  coarsen: true
  scale: 1.0
  max_nodes: 5000000
loading:
  control: steps
  dt: 0.5
  steps: 4
  stop_when_broken: false
solver:
  scheme: converged
  tol: 1.0e-05
  max_iterations: 5000
  acceleration: hybrid
  irreversibility: damage
  crack_threshold: 0.0
output:
  formats: [xdmf, vtu]
  every: 10
boundaries:
- where: hole
  displacement: 0.0
- where: rim
  displacement: t
