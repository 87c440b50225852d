# With inertia: the upper half of Kalthoff and Winkler's steel plate, in N, mm and s, struck at 16.5 m/s below its notch.
# The notch is a plain slit, as it is no sharp crack. Its crack starts at a load about 10% over a sharp one's.
mesh:
  rectangle: [100, 100]
  cells: [40, 40]
  slits: [{from: [0, 25], to: [50, 25]}]
mechanics: {kinematics: plane_strain, inertia: true}
material: {E: 190000, nu: 0.3, density: 8e-9, Gc: 22.13, kappa: 1e-6, mesh_correction: true}
xi: {mode: fixed, value: 0.625}
boundaries:
  - {where: bottom, displacement: [free, 0]}
  # The speed rises evenly for 1 µs, and then stays.
  - {where: "x == 0 and y < 25", displacement: ["16500 * (min(t, 1e-6)**2 / 2e-6 + max(t - 1e-6, 0))", free]}
amr: {levels: 3}
loading: {dt: 2e-6, steps: 45}
