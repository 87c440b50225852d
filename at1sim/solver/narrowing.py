"""A way out of a local minimum that holds a band of broken material where one crack would do.

If a uniformly stressed zone collapses within a step, all of it can reach g ≈ κ at once. There it no longer softens,
so nothing makes it localise. The same body with one line of the band broken has far less energy.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from at1sim.arrays import Floats, Mask, over_columns
from at1sim.mesh.pieces import pieces_of
from at1sim.solver.solution import Solution

_FLAT = 0.25  # of h/ξ, which is how far a true profile rises in one cell
_BROKEN_PHASE = 0.05
_THICK_SHARE = 0.2  # of a band's nodes, that lie inside it


def narrowed(solution: Solution, solve_from: Callable[[Solution], Solution], tol: float) -> Solution:
    """Solve again from narrower bands, for as long as that lowers the energy."""
    while trial := _narrower(solution):
        trial = solve_from(trial)
        if solution.potential_energy - trial.potential_energy <= tol * solution.crack.surface_energy:
            break
        solution = trial
    return solution


def _narrower(solution: Solution) -> Solution | None:
    """A start with each wide band that this step has made cut down to one row of cells. None if there is none."""
    body, phase = solution.body, solution.crack.phase
    is_new = (phase < _BROKEN_PHASE) & (solution.previous_phase > 2 * _BROKEN_PHASE)
    if not is_new.any():
        return None
    unknowns, displacement = body.space.basis.unknowns, solution.strain.displacement.reshape(len(phase), -1)
    xi = body.space.cell_means(body.materials.intact_xi)
    is_flat = over_columns(np.maximum, phase[unknowns]) < _FLAT * body.forest.sizes / xi
    in_band = is_flat & over_columns(np.logical_and, is_new[unknowns])
    is_member = np.zeros(len(phase), dtype=bool)
    is_member[unknowns[in_band]] = True
    is_inner = is_member.copy()
    is_inner[unknowns[~in_band]] = False
    if not is_inner.any():
        return None
    band, bounds, trial = pieces_of(unknowns[in_band], len(phase)), solution.bounds, phase.copy()
    for number in np.unique(band[is_inner]):
        members = band == number
        if is_inner[members].mean() >= _THICK_SHARE:
            cells = unknowns[in_band & members[unknowns[:, 0]]]
            is_beyond = _beyond_middle(displacement, members)[cells]
            trial[members] = bounds.upper[members]
            trial[cells[is_beyond.any(axis=1) & ~is_beyond.all(axis=1)]] = 0
    if np.array_equal(trial, phase):
        return None
    crack = body.damage.crack(bounds.clip(trial))
    return replace(solution, crack=crack, strain=body.physics.strain(solution.strain.displacement, crack.degradation))


def _beyond_middle(displacement: Floats, members: Mask) -> Mask:
    """Which nodes have moved more than half way from one face of the band to the other."""
    opening = displacement[:, np.ptp(displacement[members], axis=0).argmax()]
    # Just off the middle, so that round-off does not decide for a row of nodes that lies on it.
    return opening > 0.499 * opening[members].min() + 0.501 * opening[members].max()
