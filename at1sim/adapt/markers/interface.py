"""A marker gives the largest size that it would allow each cell, or infinity, at each of three margins.

The mesh is rebuilt only when a cell is too large at NEEDED. All that are too large at AHEAD are then split too,
so that the crack can run some way before the next rebuild. Cells are merged only if that is allowed at KEEP, so
the two decisions cannot chase each other.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from pkgutil import resolve_name
from typing import TypeAlias

import numpy as np

from at1sim.arrays import Coefficient, over_columns
from at1sim.case.sections import Amr
from at1sim.registry import MARKERS
from at1sim.solver.body import Body
from at1sim.solver.solution import Solution

NEEDED, AHEAD, KEEP = range(3)
_BAND_CELLS_PER_XI = 4  # the profile's energy is then right to (h/ξ)²/64 = 0.1%
_USUAL_ASPECT = 2.5

# The marker measures the solution once, and returns the allowed sizes as a function of the margin.
Sizes: TypeAlias = Callable[[int], Coefficient]
Marker: TypeAlias = Callable[[Solution, Amr], Sizes]


def chosen_markers(settings: Amr) -> list[Marker]:
    return [resolve_name(MARKERS[name]) for name in settings.markers or ()]


def allowed_sizes(markers: Iterable[Marker], solution: Solution, settings: Amr) -> Sizes:
    """The least that any of the markers allows."""
    unlimited = np.full(len(solution.body.forest.cells), np.inf)
    answers = [marker(solution, settings) for marker in markers]
    return lambda margin: settings.scale * reduce(np.minimum, (sizes(margin) for sizes in answers), unlimited)


def band_size(body: Body) -> Coefficient:
    """The size that resolves a crack's profile, whichever way it crosses a stretched cell."""
    xi, forest = body.materials.intact_xi, body.forest
    stretched = np.sqrt(np.maximum(forest.specimen.aspect / _USUAL_ASPECT, 1))[forest.root]
    return (over_columns(np.minimum, xi) if isinstance(xi, np.ndarray) else xi) / _BAND_CELLS_PER_XI / stretched
