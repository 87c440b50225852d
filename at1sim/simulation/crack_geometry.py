"""The cracks of a solution: centre lines in the plane, and a mid-surface in a solid."""

from functools import cached_property

import numpy as np

from at1sim.arrays import Floats
from at1sim.mesh.contours import Surface
from at1sim.simulation.centre_lines import CORE_PHASE, centre_lines, length_of
from at1sim.simulation.mid_surface import mid_surface
from at1sim.solver.solution import Solution


class CrackGeometry:
    """Found on demand and only once, since the totals and the run folder both want it."""

    def __init__(self, solution: Solution) -> None:
        self._solution, self._is_solid = solution, solution.body.forest.cell.dimension == 3

    @cached_property
    def lines(self) -> list[Floats]:
        return [] if self._is_solid else centre_lines(self._solution)

    @cached_property
    def surface(self) -> Surface:
        if not self._is_solid or self._solution.lowest_phase >= CORE_PHASE:
            return Surface()
        body, crack = self._solution.body, self._solution.crack
        is_supported = np.zeros_like(body.forest.specimen.on_boundary)
        for condition in body.supports.traces:
            is_supported[condition.part.sides] |= bool(condition.displacement or condition.phase)
        phase, xi = body.space.by_node(crack.phase)[:], body.partition.by_cell(body.space.cell_means(crack.xi))[:]
        return mid_surface(body.partition.whole, phase, xi, is_supported)

    @property
    def size(self) -> float:
        """The length or the area, initial cracks included."""
        return self.surface.area if self._is_solid else length_of(self.lines)

    @property
    def column(self) -> str:
        """In history.csv, for the growth of `size`."""
        return "crack_area" if self._is_solid else "crack_length"
