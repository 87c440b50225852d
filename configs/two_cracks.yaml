# Anti-plane shear: two offset edge cracks that grow towards each other and link up.
mesh:
  file: two_cracks.msh
cracks:
  - {from: [0, 0.44], to: [0.25, 0.44]}
  - {from: [1, 0.56], to: [0.75, 0.56]}
boundaries:
  - {where: bottom, displacement: 0, phase: 1}
  - {where: top, displacement: t, phase: 1}
xi:
  mode: fixed
  value: 0.015
amr:
  levels: 4
loading:
  control: auto
