# In the plane: a notched beam in three-point bending, in kN and mm. The crack rises to the load.
# Modelled on the beam of Miehe, Welschinger and Hofacker (2010), with AT1 and a wider ξ.
mesh:
  rectangle: [8, 2]
  cells: [80, 20]
  slits: [{from: [4, 0], to: [4, 0.4]}]
mechanics: {kinematics: plane_strain}
material: {E: 20.8, nu: 0.3, Gc: 5e-4}
xi: {mode: fixed, value: 0.05}
boundaries:
  - {where: "x == 0 and y == 0", displacement: [0, 0], name: pin}
  - {where: "x == 8 and y == 0", displacement: [free, 0], name: roller}
  - {where: "y == 2 and abs(x - 4) <= 0.1", displacement: [free, -t], name: load}
  - {where: slit, phase: 0}   # without this the crack would start late
regions:  # a point support would crush the material on it
  - {where: "abs(x - 4) > 3.6 and y < 0.4", elastic: true}
probes:
  - {name: cmod, between: [[3.9, 0], [4.1, 0]]}
amr: {levels: 3}
loading: {control: auto}
