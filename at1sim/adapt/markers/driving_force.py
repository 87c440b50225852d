"""Cells that resolve ξ where damage is about to start."""

import numpy as np

from at1sim.adapt.markers.interface import Sizes, band_size
from at1sim.arrays import over_columns
from at1sim.case.sections import Amr
from at1sim.solver.solution import Solution

_NEAR_THRESHOLD = (1.0, 0.7, 0.35)


def marker(solution: Solution, settings: Amr) -> Sizes:
    body = solution.body
    share = over_columns(np.maximum, solution.effective_force / body.damage.critical_force(solution.crack.xi))
    return lambda margin: np.where(share > _NEAR_THRESHOLD[margin], band_size(body), np.inf)
