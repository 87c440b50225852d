# In the plane: Miehe's notched square in shear, in kN and mm. The crack curves down to the lower right corner.
mesh:
  rectangle: [1, 1]
  slits: [{from: [0, 0.5], to: [0.5, 0.5]}]
mechanics: {kinematics: plane_strain}
material: {E: 210, nu: 0.3, Gc: 2.7e-3}
xi: {mode: fixed, value: 0.015}
boundaries:
  - {where: left, displacement: [free, 0]}
  - {where: right, displacement: [free, 0]}
  - {where: bottom, displacement: [0, 0]}
  - {where: top, displacement: [t, 0]}
  - {where: slit, phase: 0}   # without this the crack would start late
amr: {levels: 3}
loading: {control: auto, until: 0.0125}  # the crack is then about to meet the lower grip
