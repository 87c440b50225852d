"""Refinement with inertia. Time steps that have outgrown their mesh are taken again on a finer one."""

import numpy as np

from at1sim.adapt import remeshing
from at1sim.adapt.finest import finest_levels
from at1sim.adapt.transfer import Remeshing
from at1sim.dynamics.motion import Motion
from at1sim.problem.problem import Problem

# Round the cells that need a level, so many more of that level are laid, and so many of the finest, which lets a crack
# run on for a while.
_OWN_CELLS, _FINEST_CELLS = 6, 6


def refined_for(problem: Problem, start: Motion, end: Motion) -> Motion | None:
    """`start` on a mesh refined round the cells that `end` marks, or None if `end` marks none."""
    from scipy.spatial import KDTree

    forest, settings, by_cell = end.body.partition.whole, problem.case.amr, end.body.partition.by_cell
    can_split = end.body.forest.level < finest_levels(problem, end)
    if (marked := remeshing.marked_cells(remeshing.all_markers(settings), end, settings, can_split)) is None:
        return None
    marked, can_split = by_cell(marked)[:], by_cell(can_split)[:]
    # One level at a time, since a cell far too large says little of what its children will need.
    centres, mesh = by_cell(end.body.space.centres), Remeshing(problem, start)
    for level in range(int(forest.level[marked].max()) + 1):
        finer, seeds = mesh.forest, np.flatnonzero(marked & (forest.level >= level))
        coarse = np.flatnonzero(finer.level == level)
        radius = finer.sizes[coarse] * (_OWN_CELLS / 2 + _FINEST_CELLS / 2 ** (settings.levels - level))
        places = finer.points[finer.cells[coarse]].mean(axis=1)
        distance, _ = KDTree(centres[seeds]).query(places, distance_upper_bound=radius.max(initial=0))
        chosen = np.zeros(len(finer.cells), dtype=bool)
        chosen[coarse[distance < radius / remeshing.SIZE_TOLERANCE]] = True
        if level == settings.levels:
            chosen &= can_split[forest.leaves_at(finer)]
        if chosen.any():
            mesh.split(chosen)
    return mesh.solution()
