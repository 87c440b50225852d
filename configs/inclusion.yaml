# Anti-plane shear: a crack that meets a stiff, tough inclusion and goes round it.
mesh:
  file: inclusion.msh
regions:
  - {where: inclusion, mu: 240, Gc: 27}
cracks:
  - {from: [0, 0.5], to: [0.25, 0.5]}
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
