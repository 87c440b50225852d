# With inertia: the paper's square, loaded so fast that its crack forks.
mesh: {level: 4}
mechanics: {inertia: true}
material: {density: 4, mesh_correction: true}   # a shear wave crosses the square in t = 0.22
xi: {mode: fixed, value: 0.01}
amr: {levels: 4}
loading: {dt: 0.01, steps: 55}
