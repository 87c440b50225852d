# In the plane: a notched plate of mortar, in kN and mm. Its hole draws the crack in.
# Modelled on the test of Ambati, Gerasimov and De Lorenzis (2015), from figures at second hand.
mesh: {file: notched_plate.msh, curved: [plate]}
mechanics: {kinematics: plane_strain}
material: {E: 5.98, nu: 0.22, Gc: 2.28e-3}
xi: {mode: fixed, value: 1}
cracks: [{from: [0, 65], to: [10, 65]}]
boundaries:
  - {where: lower_pin, displacement: [0, 0], phase: 1}
  - {where: upper_pin, displacement: [0, t], phase: 1}
amr: {levels: 3}
loading: {control: auto}
