# Solids: a beam in three-point bending, with a notch at 45° to its section, in N and mm. The crack twists into the mid-plane.
mesh:
  box: [96, 24, 12]
  cells: [32, 8, 4]
material: {E: 3000, nu: 0.36, Gc: 0.3, mesh_correction: true}
xi: {mode: fixed, value: 1.5}
cracks:
  - corners: [[42, 0, 0], [54, 0, 12], [54, 9, 12], [42, 9, 0]]
boundaries:
  - {where: "x == 0 and y == 0", displacement: [0, 0, 0], name: pin}
  - {where: "x == 96 and y == 0", displacement: [free, 0, 0], name: roller}
  - {where: "x == 48 and y == 24", displacement: [free, -t, free], name: load}
regions:  # a line support would crush the material on it
  - {where: "abs(x - 48) > 42 and y < 6", elastic: true}
  - {where: "abs(x - 48) < 6 and y > 21", elastic: true}
amr: {levels: 2, markers: [damage, driving_force]}   # `error` would also refine round the supports
loading: {times: [0.1, 0.2, 0.25, 0.26, 0.27, 0.28, 0.29, 0.32, 0.36, 0.45]}
