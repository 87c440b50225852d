# Anti-plane shear: a plate with a hole. Cracks start at the rim and run to the free edges.
mesh:
  file: plate_with_hole.msh
  curved: [plate]
boundaries:
  - {where: left, displacement: 0, phase: 1}
  - {where: right, displacement: t, phase: 1}
xi:
  mode: fixed
  value: 0.025
amr:
  levels: 4
loading:
  control: auto
