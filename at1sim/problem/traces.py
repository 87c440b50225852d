"""The edges and nodes of one mesh that a boundary condition acts on."""

from functools import cached_property, partial, reduce

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.forest import Forest
from at1sim.mesh.selection import TOLERANCE
from at1sim.problem.boundaries import Condition
from at1sim.problem.detail.edges import nodal_integrals
from at1sim.problem.quantities import InTime


class Trace:
    """Each of its points carries a small offset, which tells `Given` the side of a slit or a jump to evaluate."""

    def __init__(self, condition: Condition, forest: Forest) -> None:
        self._forest, self._part, self._condition = forest, condition.part, condition
        self.cells, sides = forest.sides_on(condition.part)  # the cell of each edge
        self.ends = forest.sides_of(condition.part)
        places = forest.points[self.ends]
        along = places[:, 1] - places[:, 0]
        self.lengths = np.linalg.norm(along, axis=1)
        self._step = 2 * TOLERANCE * forest.specimen.extent
        self._tangents = along / self.lengths[:, None]
        is_face = np.isin(forest.root[self.cells] * forest.corners + sides, condition.slit_faces)
        self._normals = self._tangents[:, ::-1] * [-1, 1]  # into the body
        self._inward = self._step * is_face[:, None] * self._normals
        self.edges = np.concatenate([places, np.repeat(self._inward[:, None], 2, axis=1)], axis=2)

    def forces(self, t: float) -> Floats:
        """The consistent nodal forces of the traction and the pressure, as (edges, 2, components)."""
        return reduce(np.add, (integrals(t)[..., None] * directions for integrals, directions in self._terms))

    @cached_property
    def _terms(self) -> list[tuple[InTime, Floats]]:
        """The nodal integrals and the direction, for each component of the traction and for the pressure."""
        traction, halves = self._condition.traction, np.repeat(self.lengths[:, None] / 2, 2, axis=1)
        terms = [*zip(traction, np.eye(len(traction)), strict=True), (self._condition.pressure, self._normals[:, None])]
        return [
            (given.in_time(partial(nodal_integrals, given, self.edges), halves, self.edges[:, 0]), directions)
            for given, directions in terms
            if given
        ]

    def points(self, nodes: Indices) -> Floats:
        """The nodes' coordinates and offsets: into the body on a slit's face, and along the edge at an end."""
        ends, count = self.ends.ravel(), len(self._forest.points)
        uses = np.bincount(ends, minlength=count)
        along = np.minimum(self._step, self.lengths / 4)[:, None, None] * self._tangents[:, None] * [[1], [-1]]
        offsets = np.repeat(self._inward, 2, axis=0) + along.reshape(-1, 2) * (uses[ends] == 1)[:, None]
        steps = [np.bincount(ends, part, minlength=count)[nodes] for part in offsets.T]
        return np.column_stack([self._forest.points[nodes], *steps])

    def patches(self) -> list[tuple[Indices, Floats]]:
        """Its edges, and any whole cells that it acts on, each as (cell numbers, patches)."""
        forest = self._forest
        inside = np.flatnonzero(np.isin(forest.root, self._part.cells))
        both = (self.cells, self.edges), (inside, forest.points[forest.cells[inside]])
        return [(cells, patches) for cells, patches in both if len(cells)]
