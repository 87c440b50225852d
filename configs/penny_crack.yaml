# Solids: A penny-shaped crack in a bar under tension, in kN and mm. An eighth is meshed, on three planes of symmetry.
# In a large body a sharp crack runs at a stress of √(π E′ Gc / 4a) = 0.286. This one runs at 0.271.
# Two errors partly cancel in that: ξ lowers the load, and the coarse cells raise it, as the run warns.
# `verify --sharp` removes both.
mesh:
  box: [18, 24, 18]
  cells: [9, 12, 9]
cracks:
  - {centre: [0, 0, 0], radius: 6, normal: [0, 1, 0]}
mechanics: {split: none}
material: {E: 210, nu: 0.3, Gc: 2.7e-3}
xi: {mode: fixed, value: 0.5}
boundaries:
  - {where: left, displacement: [0, free, free]}
  - {where: bottom, displacement: [free, 0, free]}
  - {where: back, displacement: [free, free, 0]}
  - {where: top, traction: [0, t, 0]}
amr: {levels: 3}
loading: {control: auto}
