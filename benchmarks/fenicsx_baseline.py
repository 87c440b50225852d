"""The edge-crack case as a FEniCSx user would script it: the speed baseline and a second opinion.

Alternate minimisation on bilinear quadrilaterals, with PETSc's bound-constrained Newton
method for the phase field. The length xi is fixed and the material is linear (beta = 0).

    apt-get install --no-install-recommends python3-dolfinx python3-dolfinx-real libdolfinx-real-dev libopenblas0-serial
    /usr/bin/python3 fenicsx_baseline.py --cells 128 --xi 0.03464 > history.csv

Written for dolfinx 0.5 (Debian 12). Prints one CSV row per load step.
"""

import argparse
import time

import numpy as np
import ufl
from dolfinx import fem, mesh
from dolfinx.fem import petsc
from mpi4py import MPI
from petsc4py import PETSc

MU, GC, CV, KAPPA = 80.8, 2.7, 8 / 3, 1e-10
SOLVERS = {
    "cholmod": {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "cholmod"},
    "mumps": {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"},
    "hypre": {"ksp_type": "cg", "pc_type": "hypre", "ksp_rtol": 1e-10},
}


def slit_square(n):
    """Unit square of n x n cells, cut along x = 0.5 from y = 0.5 to the top."""
    ticks = np.linspace(0, 1, n + 1)
    points = np.array(np.meshgrid(ticks, ticks)).reshape(2, -1).T
    node = np.arange(len(points)).reshape(n + 1, n + 1)
    cells = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, :-1], node[1:, 1:]], -1).reshape(-1, 4)
    face = node[n // 2 + 1 :, n // 2]
    twin = np.arange(len(points))
    twin[face] = len(points) + np.arange(len(face))
    right = points[cells, 0].mean(1) > 0.5
    cells[right] = twin[cells[right]]
    element = ufl.VectorElement("Lagrange", ufl.quadrilateral, 1)
    return mesh.create_mesh(MPI.COMM_SELF, cells, np.vstack([points, points[face]]), ufl.Mesh(element))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cells", type=int, default=128)
    parser.add_argument("--xi", type=float, default=0.03464)
    parser.add_argument("--dt", type=float, default=0.01)
    parser.add_argument("--steps", type=int, default=30)
    parser.add_argument("--tol", type=float, default=1e-5)
    parser.add_argument("--solver", choices=SOLVERS, default="mumps", help="mumps is the fastest")
    args = parser.parse_args()
    start = time.perf_counter()

    domain = slit_square(args.cells)
    space = fem.FunctionSpace(domain, ("Lagrange", 1))
    u, phi, lower, upper, load = (fem.Function(space) for _ in range(5))
    phi.x.array[:] = upper.x.array[:] = 1
    x = space.tabulate_dof_coordinates()
    cell_dofs = space.dofmap.list.array.reshape(-1, 4)
    side = np.zeros(len(x))
    side[cell_dofs] = np.sign(x[cell_dofs, 0].mean(1) - 0.5)[:, None]
    grips = fem.dirichletbc(load, np.flatnonzero(np.isclose(x[:, 1], 1)).astype(np.int32))

    dx = ufl.dx(domain, metadata={"quadrature_degree": 2})
    xi = fem.Constant(domain, args.xi)
    test, trial = ufl.TestFunction(space), ufl.TrialFunction(space)
    strain = MU / 2 * ((1 - KAPPA) * phi**2 + KAPPA) * ufl.inner(ufl.grad(u), ufl.grad(u)) * dx
    surface = GC / CV * ((1 - phi) / xi + xi * ufl.inner(ufl.grad(phi), ufl.grad(phi))) * dx

    stiffness = ufl.derivative(ufl.derivative(strain, u, test), u, trial)
    no_force = fem.Constant(domain, 0.0) * test * dx
    mechanics = petsc.LinearProblem(stiffness, no_force, [grips], u, SOLVERS[args.solver])

    gradient = ufl.derivative(strain + surface, phi, test)
    residual, jacobian = fem.form(gradient), fem.form(ufl.derivative(gradient, phi, trial))

    def assemble_residual(_, iterate, out):
        phi.x.array[:] = iterate.array_r
        out.zeroEntries()
        petsc.assemble_vector(out, residual)

    def assemble_jacobian(_, iterate, out, __):
        out.zeroEntries()
        petsc.assemble_matrix(out, jacobian)
        out.assemble()

    damage = PETSc.SNES().create(MPI.COMM_SELF)
    damage.setOptionsPrefix("damage_")
    options = {
        "snes_type": "vinewtonrsls",
        "snes_linesearch_type": "basic",
        "snes_atol": 1e-9,
        "snes_max_it": 500,
        **SOLVERS[args.solver],
    }
    for key, value in options.items():
        PETSc.Options("damage_")[key] = value
    damage.setFunction(assemble_residual, petsc.create_vector(residual))
    damage.setJacobian(assemble_jacobian, petsc.create_matrix(jacobian))
    damage.setFromOptions()
    iterate = phi.vector.copy()

    def change(field, before):
        return np.linalg.norm(field.x.array - before) / np.linalg.norm(field.x.array)

    energies = fem.form(strain), fem.form(surface)
    print("step,t,strain_energy,surface_energy,iterations,seconds")
    for step in range(1, args.steps + 1):
        load.x.array[:] = side * step * args.dt
        upper.x.array[:] = phi.x.array
        damage.setVariableBounds(lower.vector, upper.vector)
        for iteration in range(1, 10_001):
            u_before, phi_before = u.x.array.copy(), phi.x.array.copy()
            mechanics.solve()
            damage.solve(None, iterate)
            if damage.getConvergedReason() < 0:
                raise SystemExit(f"step {step}: the phase-field solve failed")
            phi.x.array[:] = iterate.array_r
            if max(change(u, u_before), change(phi, phi_before)) < args.tol:
                break
        else:
            raise SystemExit(f"step {step}: no convergence")
        bulk, crack = map(fem.assemble_scalar, energies)
        seconds = time.perf_counter() - start
        print(f"{step},{step * args.dt:.4f},{bulk:.8g},{crack:.8g},{iteration},{seconds:.1f}", flush=True)


if __name__ == "__main__":
    main()
