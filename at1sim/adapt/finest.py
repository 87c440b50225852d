"""How far each cell may be refined.

One row of cells must break whole, which makes a crack tougher. On a plane of symmetry the row's mirror image doubles
it, so there it must be half as wide for a half model to act as the whole one.
"""

from collections.abc import Iterator

import numpy as np

from at1sim.adapt.markers import AHEAD, CORE_PHASE, NEEDED
from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.case.limits import LEVELS
from at1sim.linalg.reductions import anywhere
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import Group
from at1sim.problem.problem import Problem
from at1sim.problem.symmetry import SymmetryPlane
from at1sim.solver.solution import Solution

_PARALLEL = 0.999  # a cosine


def finest_levels(problem: Problem, solution: Solution, once_cracked: bool = True) -> Indices:
    """`amr.levels`, but one more where a crack opens against a plane of symmetry or, if not `once_cracked`, would."""
    forest, space = solution.body.forest, solution.body.space
    levels = np.full(len(forest.cells), problem.case.amr.levels)
    for plane, is_beside in _beside_planes(problem, space.partition.whole):
        cells = np.flatnonzero(is_beside[space.partition.cells])
        if problem.case.mechanics.is_vectorial:  # a crack that only meets the plane opens along it
            gradients = space.basis.gradients[space.basis.kinds[cells]].mean(axis=1)
            nodal = solution.deformation.displacement[space.basis.unknowns[cells]]
            slopes = np.einsum("cja,cai->cij", gradients, nodal)
            across = plane.normal @ slopes @ plane.normal
            cells = cells[across > abs(np.trace(slopes, axis1=1, axis2=2) - across)]
        if once_cracked:
            phase = solution.least_phase[cells]
            cells = cells[(phase < CORE_PHASE[AHEAD]) & anywhere(phase < CORE_PHASE[NEEDED])]
        levels[cells] = problem.case.amr.levels + 1
    return levels


def initial_finest_levels(problem: Problem, forest: Forest, normals: Floats) -> Indices:
    """The same for initial cracks, which have these normals."""
    levels = np.full(len(forest.cells), problem.case.amr.levels)
    for plane, is_beside in _beside_planes(problem, forest):
        levels[is_beside & (abs(normals @ plane.normal) > _PARALLEL)] = problem.case.amr.levels + 1
    return levels


def _beside_planes(problem: Problem, forest: Forest) -> Iterator[tuple[SymmetryPlane, Mask]]:
    """Each plane of symmetry, and the cells that touch it."""
    for plane in problem.symmetry_planes if problem.case.amr.levels < LEVELS[forest.cell.dimension] else ():
        in_plane = np.zeros(len(forest.points), dtype=bool)
        in_plane[forest.sides_of(Group(sides=np.append(plane.condition.part.sides, plane.free_sides)))] = True
        yield plane, over_columns(np.logical_or, in_plane[forest.cells])
