# Concrete: a half-notched beam in three-point bending with PF-CZM, in N and mm. Plot reaction against probe_cmod.
# The beam of Grégoire, Rojas-Solano and Pijaudier-Cabot (2013), from figures at second hand.
mesh:
  rectangle: [175, 50]
  cells: [112, 32]
  slits: [{from: [87.5, 0], to: [87.5, 25]}]
mechanics: {kinematics: plane_stress, thickness: 50}
material:
  model: PF-CZM
  E: 37000
  nu: 0.2
  strength: 3.9
  Gc: 0.1432
  softening: exponential
  mesh_correction: true
xi: {value: 1}
boundaries:
  - {where: "x == 25 and y == 0", displacement: [0, 0], name: pin}
  - {where: "x == 150 and y == 0", displacement: [free, 0], name: roller}
  - {where: "x == 87.5 and y == 50", displacement: [free, -t], name: load}
regions:  # the material at a point would give way
  - {where: "abs(abs(x - 87.5) - 62.5) < 1.5625 and y < 1.5625", elastic: true}
  - {where: "abs(x - 87.5) < 1.5625 and y > 48.4375", elastic: true}
probes:
  - {name: cmod, between: [[77.5, 0], [97.5, 0]]}
amr: {levels: 3}
solver: {tol: 1e-4}
loading: {control: auto, until: 0.2}
