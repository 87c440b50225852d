# Concrete: an L-shaped panel with PF-CZM, in N and mm. The crack leaves the inner corner and curves to the left.
# The test of Winkler (2001), with its published constants, from figures at second hand.
mesh: {file: l_panel.msh}
mechanics: {kinematics: plane_stress, thickness: 100}
material:
  model: PF-CZM
  E: 25850
  nu: 0.18
  strength: 2.7
  Gc: 0.09
  softening: cornelissen
  mesh_correction: true
xi: {value: 5}
boundaries:
  - {where: base, displacement: [0, 0]}
  - {where: load, displacement: [free, t]}
regions:  # the material at a point would give way
  - {where: "x > 450 and y < 250 + 250/12", elastic: true}
probes:
  - {name: lift, at: [470, 270]}  # clear of the dent that a point load makes
amr: {levels: 4}
loading: {control: auto, until: 0.85}
