"""Refinement markers. Each gives the largest size that it would allow each cell, or infinity, at three margins.

The margins are a hysteresis. The mesh is rebuilt only when a cell is too large at NEEDED. All that are too large at
AHEAD are then split too, so that the crack can run some way before the next rebuild. Cells are merged only if that is
allowed at KEEP, so refining and coarsening cannot chase each other.
"""

from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import TypeAlias

import numpy as np

from at1sim.arrays import Coefficient, over_columns
from at1sim.case.sections import Amr
from at1sim.errors import InputError
from at1sim.linalg.reductions import anywhere
from at1sim.physics.estimates import energy_errors
from at1sim.problem.problem import XI_REFINE_SHARE
from at1sim.registry import MARKERS
from at1sim.solver.body import Body
from at1sim.solver.solution import Solution

NEEDED, AHEAD, KEEP = range(3)
_BAND_CELLS_PER_XI = 4  # the profile's energy is then right to (h/ξ)²/64 = 0.1%
_USUAL_ASPECT = 2.5
# The rest have a value for each margin.
CORE_PHASE = (0.45, 0.75, 0.85)
_BAND_DISSIPATION = (0.1, 0.01, 0.001)  # 1 − φ, or its square in AT2, which is never quite intact
_NEAR_THRESHOLD = (1.0, 0.7, 0.35)
_ERROR_SHARE = (4e-6, 2e-6, 5e-7)  # of the greatest strain energy so far, in one cell
# A running crack fills the body with short waves that hardly drive it. Smaller shares would refine everywhere.
_WAVE_ERROR_SHARE = (1e-4, 3e-5, 1e-5)

# The marker measures the solution once, and returns the allowed sizes as a function of the margin.
Sizes: TypeAlias = Callable[[int], Coefficient]
Marker: TypeAlias = Callable[[Solution, Amr], Sizes]


def marker_named(name: str) -> Marker:
    return MARKERS[name] if name in MARKERS.built_in else partial(_checked, name)


def _checked(name: str, solution: Solution, settings: Amr) -> Sizes:
    """Another package's marker. A mask or a NaN would otherwise pass for a size."""
    allowed, shapes = MARKERS[name](solution, settings), ((), solution.body.forest.level.shape)
    sizes = [np.asarray(allowed(margin) if callable(allowed) else np.nan) for margin in (NEEDED, AHEAD, KEEP)]
    if anywhere(not all(each.shape in shapes and each.dtype.kind in "fi" and (each >= 0).all() for each in sizes)):
        raise InputError(
            f"amr.markers: `{name}` must return a function of the margin, which gives one size or a size for each "
            "cell. A size is a number from 0 to infinity"
        )
    return sizes.__getitem__


def allowed_sizes(markers: Iterable[Marker], solution: Solution, settings: Amr) -> Sizes:
    """The least that any of the markers allows."""
    unlimited = np.full(len(solution.body.forest.cells), np.inf)
    answers = [marker(solution, settings) for marker in markers]
    return lambda margin: settings.scale * reduce(np.minimum, (sizes(margin) for sizes in answers), unlimited)


def band_size(body: Body) -> Coefficient:
    """The size that resolves a crack's profile, whichever way it crosses a stretched cell."""
    xi, forest = body.properties.intact_xi, body.forest
    usual = _USUAL_ASPECT ** (1 - 1 / forest.cell.dimension)  # the length of such a cell, over h
    stretched = np.maximum(forest.specimen.widths[1] / usual, 1)[forest.root]
    return (over_columns(np.minimum, xi) if isinstance(xi, np.ndarray) else xi) / _BAND_CELLS_PER_XI / stretched


def by_damage(solution: Solution, settings: Amr) -> Sizes:
    """The finest cells in the crack's core, which sets the toughness, and a graded band round it."""
    phase, in_band = solution.least_phase, band_size(solution.body)
    dissipation = solution.body.phase_field.functional.dissipation(1 - phase)
    return lambda margin: np.where(
        phase < CORE_PHASE[margin], 0, np.where(dissipation > _BAND_DISSIPATION[margin], in_band, np.inf)
    )


def by_driving_force(solution: Solution, settings: Amr) -> Sizes:
    """Cells that resolve ξ where damage is about to start."""
    body = solution.body
    share = over_columns(np.maximum, solution.effective_force / body.phase_field.critical_force(solution.crack.xi))
    return lambda margin: np.where(share > _NEAR_THRESHOLD[margin], band_size(body), np.inf)


def by_xi(solution: Solution, settings: Amr) -> Sizes:
    """The paper's rule: the finest cells wherever the local ξ is under `amr.xi_refine`."""
    xi, intact = solution.crack.xi, solution.body.properties.intact_xi
    if not isinstance(xi, np.ndarray):  # ξ is not local
        return lambda margin: np.inf
    threshold = settings.xi_refine or XI_REFINE_SHARE * intact
    to_keep = np.maximum(threshold, (threshold + intact) / 2)
    return lambda margin: np.where(
        over_columns(np.logical_or, xi < (to_keep if margin == KEEP else threshold)), 0, np.inf
    )


def by_error(solution: Solution, settings: Amr, shares: tuple[float, float, float] = _ERROR_SHARE) -> Sizes:
    """Refine by the Zienkiewicz-Zhu error estimate, which finds tips, corners and the ends of grips."""
    body, reference = solution.body, solution.reference_energy
    if not reference:
        return lambda margin: np.inf
    # In a smooth field, a cell's error goes as its size to this order.
    errors, order = energy_errors(body.space, body.elasticity, solution.deformation), body.forest.cell.dimension + 2
    with np.errstate(divide="ignore"):
        at_unit_share = body.forest.sizes / (errors / reference) ** (1 / order)
    return lambda margin: at_unit_share * shares[margin] ** (1 / order)


def by_waves(solution: Solution, settings: Amr) -> Sizes:
    """The error marker with looser tolerances, for wave fronts and the tips and corners that they load."""
    return by_error(solution, settings, _WAVE_ERROR_SHARE)
