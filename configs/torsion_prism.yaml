# Solids: Brokenshire's notched concrete prism in torsion, in N and mm. The crack is a twisted surface.
# The test's arms reach 125 from the axis. Here the steel collars are held at 50, so the test's load is 0.4 × reaction.
mesh:
  box: [450, 100, 100]
  cells: [36, 8, 8]
material: {model: PF-CZM, E: 35000, nu: 0.2, strength: 3, Gc: 0.08, softening: cornelissen, mesh_correction: true}
xi: {value: 6.5}
regions:
  - {where: "abs(x - 225) > 200", E: 210000, nu: 0.3, elastic: true}
cracks:
  - corners: [[175, 50, 0], [275, 50, 100], [275, 100, 100], [175, 100, 0]]
boundaries:
  - {where: "x == 437.5 and z == 0", displacement: [free, -t, free], name: load}
  - {where: "x == 437.5 and z == 100", displacement: [free, 0, free]}
  - {where: "x == 12.5 and (z == 0 or z == 100)", displacement: [free, 0, free]}
  - {where: "x == 0 and y == 50 and z == 50", displacement: [0, free, 0]}      # these two only stop rigid motions
  - {where: "x == 450 and y == 50 and z == 50", displacement: [free, free, 0]}
probes:
  - {name: cmod, between: [[220, 100, 55], [230, 100, 45]]}
amr: {levels: 2}
loading: {times: [0.04, 0.08, 0.1, 0.11, 0.12, 0.13, 0.14, 0.16, 0.18, 0.2, 0.24, 0.3, 0.4, 0.55, 0.75, 1]}
