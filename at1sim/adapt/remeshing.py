"""Deciding which cells to split or merge, from what the markers allow."""

from collections.abc import Iterable

import numpy as np

from at1sim.adapt.data_markers import DATA_MARKERS
from at1sim.adapt.finest import finest_levels, initial_finest_levels
from at1sim.adapt.markers import AHEAD, CORE_PHASE, KEEP, NEEDED, Marker, allowed_sizes, marker_named
from at1sim.adapt.transfer import Remeshing, split
from at1sim.arrays import Indices, Mask
from at1sim.case.sections import Amr
from at1sim.linalg.reductions import anywhere
from at1sim.mesh.forest import Forest
from at1sim.model.fields import Field, Transfer
from at1sim.problem.problem import Problem
from at1sim.problem.where import cells_in
from at1sim.solver.body import Body
from at1sim.solver.solution import DISPLACEMENT, PHASE, Solution

SURFACE_TOLERANCE = 1e-5  # the share of the surface energy by which one coarsening may change it
_GREATEST_BULGE = 0.01  # of an edge's length. A circle then has at least 79 edges, and its area is within 0.1%
_PHASE_TOLERANCE = 1e-4
_ROUND_OFF = 1e-15
_WORTH_MERGING = 0.005  # share of the cells
SIZE_TOLERANCE = 1 + 1e-6  # so that round-off never decides a tie


def with_initial_cracks(problem: Problem, declared: Iterable[Field]) -> Solution:
    """The unloaded body, with φ = 0 in one row of the finest cells along each crack, and the declared fields.

    The mesh is refined along `amr.fine`, and along curves, since no marker can see an error in the body's shape.
    """
    settings = problem.case.amr
    forest = Forest.of(problem.specimen).along_curves(settings.levels, _GREATEST_BULGE * settings.scale)
    while True:
        broken = np.zeros(len(forest.points), dtype=bool)
        normals = problem.crack_normals(forest)
        broken[forest.cells[normals.any(axis=1)]] = True
        marked = broken[forest.cells].any(axis=1) | cells_in(problem.fine, forest)
        marked &= forest.level < initial_finest_levels(problem, forest, normals)
        if not marked.any():
            break
        forest, _ = split(forest, marked, problem.case)
    body = Body(problem, forest)
    fields = {field: np.full(body.shape_of(field), field.initial) for field in (DISPLACEMENT, *declared)}
    return Solution.from_fields(body, fields | {PHASE: np.where(broken, 0.0, 1.0)})


def watched_unknowns(solution: Solution, problem: Problem) -> Indices:
    """The unknowns of the cells that must be refined before the crack's core reaches them."""
    body, settings = solution.body, problem.case.amr
    finest = finest_levels(problem, solution, once_cracked=False)
    is_coarse = (body.forest.level < finest) & ("damage" in (settings.markers or ()))
    watched = np.zeros(body.space.size, dtype=bool)
    watched[body.space.unknowns_at(body.forest.cells[is_coarse].ravel())] = True
    return np.flatnonzero(watched)


def is_cracked_at(solution: Solution, watched: Indices) -> bool:
    """Whether the crack's core has reached these unknowns. Unlike the markers, this is cheap at each iteration."""
    return anywhere(solution.crack.phase[watched] < CORE_PHASE[NEEDED])


def refined_for_data(problem: Problem, start: Solution) -> Solution:
    """The start of a step, on a mesh that resolves the case's formulas under that step's load."""
    if not (problem.case.amr.levels and (problem.survey or any(each.formulas for each in problem.conditions))):
        return start
    while True:
        finer = refined(problem, start.in_equilibrium(), DATA_MARKERS)
        if finer is None:
            return start
        start = finer.under(start.t, None if start.crack.xi_is_optimal else start.crack.xi)


def all_markers(settings: Amr) -> list[Marker]:
    return [*map(marker_named, settings.markers or ()), *DATA_MARKERS]


def refined(problem: Problem, solution: Solution, markers: Iterable[Marker] | None = None) -> Solution | None:
    """The solution on a finer mesh, or None if no marker needs one. By default all the markers are asked."""
    settings, can_split = problem.case.amr, solution.body.forest.level < finest_levels(problem, solution)
    if (marked := marked_cells(markers or all_markers(settings), solution, settings, can_split)) is None:
        return None
    mesh = Remeshing(problem, solution)
    mesh.split(solution.body.partition.by_cell(marked)[:])
    return mesh.solution()


def marked_cells(markers: Iterable[Marker], solution: Solution, settings: Amr, can_split: Mask) -> Mask | None:
    """The cells that are too large at the margin AHEAD, or None if none is too large at NEEDED."""
    if not anywhere(can_split):
        return None
    allowed, sizes = allowed_sizes(markers, solution, settings), solution.body.forest.sizes
    if not anywhere(can_split & (sizes > SIZE_TOLERANCE * allowed(NEEDED))):
        return None
    return can_split & (sizes > SIZE_TOLERANCE * allowed(AHEAD))


def coarsened(problem: Problem, solution: Solution) -> Solution:
    """Merge the cells that no marker needs, provided that φ does not rise and the surface energy is kept."""
    body, forest, families = solution.body, solution.body.partition.whole, solution.body.partition.whole.families
    allowed = allowed_sizes(all_markers(problem.case.amr), solution, problem.case.amr)
    has_room = body.partition.by_cell(2 * body.forest.sizes <= SIZE_TOLERANCE * allowed(KEEP))[:]
    families = families[has_room[families].all(axis=1) & ~np.isin(forest.family_keys(families), body.merged)]
    guarded = [values[:] for field, values in solution.fields.items() if field.transfer is Transfer.NODAL_NEVER_RAISED]
    losses = np.column_stack([forest.merging_loss(families, values) for values in guarded])
    ceiling = body.space.by_node(body.phase_field.upper_bound(solution.previous_phase))[:]
    never_heals = np.hstack([losses, forest.merging_loss(families, ceiling)]).min(axis=1) >= -_ROUND_OFF
    before = solution.crack.surface_energy
    for tolerance in (_PHASE_TOLERANCE, _ROUND_OFF):
        chosen = families[never_heals & (losses.max(axis=1) <= tolerance)]
        if chosen.size < _WORTH_MERGING * len(forest.cells):
            break
        mesh = Remeshing(problem, solution)
        mesh.merge(chosen)
        moved = mesh.solution()
        if abs(moved.crack.surface_energy - before) <= SURFACE_TOLERANCE * before:
            moved.body.merged = np.union1d(body.merged, forest.family_keys(chosen))
            return moved
    return solution
