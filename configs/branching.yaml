# With inertia: Borden's glass plate, in N, mm and s. A sudden pull on its faces drives a crack that forks.
# The slit is plain, as in the runs that it is compared with. Its crack starts at a load about 10% over a sharp one's.
mesh:
  rectangle: [100, 40]
  cells: [50, 20]
  slits: [{from: [0, 20], to: [50, 20]}]
mechanics: {kinematics: plane_strain, inertia: true}
material: {E: 32000, nu: 0.2, density: 2.45e-9, Gc: 3e-3, kappa: 1e-6, mesh_correction: true}
xi: {mode: fixed, value: 0.5}
boundaries:
  - {where: top, traction: [0, 1]}
  - {where: bottom, traction: [0, -1]}
amr: {levels: 3}
loading: {dt: 2e-6, steps: 40}
