"""Tips, corners and ends of grips, whatever the load."""

import numpy as np

from at1sim.adapt.markers.interface import Sizes
from at1sim.case.sections import Amr
from at1sim.solver.solution import Solution

_ERROR_SHARE = (4e-6, 2e-6, 5e-7)  # of the greatest strain energy so far, in one cell


def marker(solution: Solution, settings: Amr) -> Sizes:
    return sizes_for(_ERROR_SHARE, solution)


def sizes_for(shares: tuple[float, float, float], solution: Solution) -> Sizes:
    """In a smooth field a cell's error in energy goes as h⁴."""
    body, strain, reference = solution.body, solution.strain, solution.reference_energy
    if not reference:
        return lambda margin: np.inf
    with np.errstate(divide="ignore"):
        at_unit_share = body.forest.sizes / np.sqrt(np.sqrt(body.physics.cell_errors(strain) / reference))
    return lambda margin: at_unit_share * shares[margin] ** 0.25
