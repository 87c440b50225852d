# Solids: A cube with a slit in one corner of its mid-plane, pulled apart. The crack's front rounds off as it runs.
# Units are kN and mm.
mesh:
  box: [1, 1, 1]
  cells: [16, 16, 16]
  slits:
    - {from: [0, 0.5, 0], to: [0.5, 0.5, 0.5]}
mechanics:
  split: none
material:
  E: 210
  nu: 0.3
  Gc: 2.7e-3
  kappa: 1.0e-6
xi:
  mode: fixed
  value: 0.125
boundaries:
  - {where: bottom, displacement: [0, 0, 0]}
  - {where: top, displacement: [0, t, 0]}
loading:
  dt: 4.0e-4
  steps: 20
