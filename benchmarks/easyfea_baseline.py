"""Miehe's square in tension, with AT2 and no split, in EasyFEA 7.1: the peer that installs with pip.

It is no dependency of at1sim, so `make bench` installs it on its own. Prints one CSV row per load step.
"""

import sys

import numpy as np
from EasyFEA import ElemType, Mesh, Models, Simulations
from EasyFEA.FEM import GroupElemFactory

CELLS, STEP = 64, 2.5e-4
TOLERANCE = 1e-5  # as for the other programs


def slit_square(n):
    ticks = np.linspace(0, 1, n + 1)
    points = np.array(np.meshgrid(ticks, ticks, [0.0])).reshape(3, -1).T
    node = np.arange(len(points)).reshape(n + 1, n + 1)
    cells = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], -1).reshape(-1, 4)
    face, twin = node[n // 2, : n // 2], np.arange(len(points))
    twin[face] = len(points) + np.arange(len(face))
    cells = np.where(points[cells, 1].mean(axis=1, keepdims=True) > 0.5, twin[cells], cells)
    return Mesh({ElemType.QUAD4: GroupElemFactory.Create(ElemType.QUAD4, cells, np.vstack([points, points[face]]))})


if __name__ == "__main__":
    mesh = slit_square(CELLS)
    steel = Models.Elastic.Isotropic(2, E=210.0, v=0.3, planeStress=False, thickness=1)
    simulation = Simulations.PhaseField(mesh, Models.PhaseField(steel, "Bourdin", "AT2", 2.7e-3, 0.04))
    bottom, top = (np.flatnonzero(mesh.coord[:, 1] == y) for y in (0, 1))
    print("step,t,reaction")
    for step in range(1, int(sys.argv[1]) + 1):
        simulation.Bc_Init()
        simulation.add_dirichlet(bottom, [0, 0], ["x", "y"])
        simulation.add_dirichlet(top, [0, step * STEP], ["x", "y"])
        simulation.Solve(1)  # it solves for the damage first, so its first change says nothing of the new load
        displacement, _, has_converged = simulation.Solve(TOLERANCE, 10_000, 0)
        assert has_converged
        simulation.Save_Iter()
        forces = simulation.Get_K_C_M_F(simulation.ProblemTypes.elastic)[0] @ displacement
        print(f"{step},{step * STEP:g},{forces[2 * top + 1].sum():.8g}", flush=True)
