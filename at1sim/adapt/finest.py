"""How far each cell may be refined."""

import numpy as np

from at1sim.arrays import Indices
from at1sim.mesh.forest import Forest
from at1sim.problem.problem import Problem
from at1sim.solver.solution import Solution

_DEEPEST = 12


def finest_levels(problem: Problem, solution: Solution, under_phase: float = np.inf) -> Indices:
    """`amr.levels`, but one more where a crack would open against a plane of symmetry, and φ is under this.

    One row of cells must break whole. There its mirror image doubles it, so it must be half as wide to be the whole
    model's.
    """
    forest, space = solution.body.forest, solution.body.space
    levels = np.full(len(forest.cells), problem.case.amr.levels)
    for plane in problem.symmetry_planes if problem.case.amr.levels < _DEEPEST else ():
        cells = cells_touching(forest, forest.nodes_of(plane.condition.part))
        if problem.case.mechanics.is_plane:  # a crack that only meets the plane opens along it
            gradients = space.basis.gradients[space.basis.kinds[cells]].mean(axis=1)
            slopes = np.einsum("cja,cai->cij", gradients, solution.strain.displacement[space.basis.unknowns[cells]])
            across = plane.normal @ slopes @ plane.normal
            cells = cells[across > abs(np.trace(slopes, axis1=1, axis2=2) - across)]
        levels[cells[solution.least_phase[cells] < under_phase]] = problem.case.amr.levels + 1
    return levels


def cells_touching(forest: Forest, nodes: Indices) -> Indices:
    is_chosen = np.zeros(len(forest.points), dtype=bool)
    is_chosen[nodes] = True
    return np.flatnonzero(is_chosen[forest.cells].any(axis=1))
