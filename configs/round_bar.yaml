# Solids: a grooved round bar in tension, by axial symmetry, in N and mm. A ring crack runs in from the groove.
# x is the radius and y the axis. The force and the energies are those of the whole bar.
mesh:
  file: round_bar.msh
  curved: [bar]
mechanics: {kinematics: axisymmetric}
material: {E: 3000, nu: 0.36, Gc: 0.3}
xi: {mode: fixed, value: 0.1}
boundaries:
  - {where: bottom, displacement: [free, 0]}
  - {where: top, displacement: [free, t]}
amr: {levels: 5}
loading: {control: auto}
