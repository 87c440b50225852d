"""Refining the start of some time steps for what happens by their end, and for some way beyond."""

import numpy as np

from at1sim.adapt import remeshing
from at1sim.adapt.finest import finest_levels
from at1sim.adapt.markers.interface import AHEAD, NEEDED, allowed_sizes
from at1sim.dynamics.motion import Motion
from at1sim.problem.problem import Problem
from at1sim.solver.body import Body

# Round the cells that need a level, so many more of that level are laid, and so many of the finest, which lets a crack
# run on for a while.
_OWN_CELLS, _FINEST_CELLS = 6, 6


def refined_for(problem: Problem, start: Motion, end: Motion) -> Motion | None:
    """`start` on a finer mesh, or None if its own suits `end`."""
    from scipy.spatial import KDTree

    forest, settings, sizes = end.body.forest, problem.case.amr, end.body.forest.sizes
    can_split = forest.level < finest_levels(problem, end)
    if not can_split.any():
        return None
    allowed = allowed_sizes(remeshing.all_markers(settings), end, settings)
    if not (can_split & (sizes > remeshing.SIZE_SLACK * allowed(NEEDED))).any():
        return None
    # One level at a time, since a cell far too large says little of what its children will need.
    marked = can_split & (sizes > remeshing.SIZE_SLACK * allowed(AHEAD))
    centres, finer, fields = end.body.space.centres, forest, start.nodal
    for level in range(int(forest.level[marked].max()) + 1):
        seeds = np.flatnonzero(marked & (forest.level >= level))
        coarse = np.flatnonzero(finer.level == level)
        reach = finer.sizes[coarse] * (_OWN_CELLS / 2 + _FINEST_CELLS / 2 ** (settings.levels - level))
        places = finer.points[finer.cells[coarse]].mean(axis=1)
        distance, _ = KDTree(centres[seeds]).query(places, distance_upper_bound=reach.max(initial=0))
        chosen = np.zeros(len(finer.cells), dtype=bool)
        chosen[coarse[distance < reach / remeshing.SIZE_SLACK]] = True
        if level == settings.levels:
            chosen &= can_split[forest.leaves_at(finer)]
        if chosen.any():
            finer, fields = remeshing.split(finer, chosen, problem.case, *fields)
    return start.moved_to(Body(problem, finer, start.body), *fields)
