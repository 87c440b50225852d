# Solids: a cube with a slit in one corner of its mid-plane, in kN and mm. The crack rounds that corner, and then runs.
mesh:
  box: [1, 1, 1]
  cells: [16, 16, 16]
  slits: [{from: [0, 0.5, 0], to: [0.5, 0.5, 0.5]}]
mechanics: {split: none}
material: {E: 210, nu: 0.3, Gc: 2.7e-3}
xi: {mode: fixed, value: 0.0625}
boundaries:
  - {where: bottom, displacement: [0, 0, 0]}
  - {where: top, displacement: [0, t, 0]}
  - {where: slit, phase: 0}   # without this the crack would start late
amr: {levels: 2}
loading: {dt: 4e-4, steps: 16, stop_when_broken: true}
