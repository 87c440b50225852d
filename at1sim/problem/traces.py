"""The part of one mesh that a boundary condition acts on, as points that know which side of a slit they are on."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.forest import Forest
from at1sim.mesh.selection import TOLERANCE
from at1sim.problem.boundaries import Condition
from at1sim.problem.detail.edges import nodal_integrals
from at1sim.problem.quantities import Given


class Trace:
    """Points are (x, y, dx, dy), as `Given` takes them."""

    def __init__(self, condition: Condition, forest: Forest) -> None:
        self._forest, self._part, self._condition = forest, condition.part, condition
        self.cells, sides = forest.sides_on(condition.part)  # the cell of each edge
        self.ends = forest.edges_of(condition.part)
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
        """Of its traction and pressure on the ends of each edge, as (edges, 2, components)."""
        condition, pushes = self._condition, []
        if condition.traction:
            parts = [nodal_integrals(given, self.edges, t) for given in filter(None, condition.traction)]
            pushes.append(np.stack(parts, axis=-1))
        if condition.pressure:
            pushes.append(nodal_integrals(condition.pressure, self.edges, t)[..., None] * self._normals[:, None])
        return reduce(np.add, pushes)

    def pushes(self) -> Iterator[tuple[Given, Floats]]:
        """Each value of its traction and pressure, with the direction in which it acts, as (edges, components)."""
        traction, pressure = self._condition.traction, self._condition.pressure
        for given, axis in zip(traction, np.eye(len(traction)), strict=True):
            if given:
                yield given, np.tile(axis, (len(self.ends), 1))
        if pressure:
            yield pressure, self._normals

    def points(self, nodes: Indices) -> Floats:
        """A node on a slit's face looks into the body, and one at a loose end looks along its edge."""
        ends, count = self.ends.ravel(), len(self._forest.points)
        uses = np.bincount(ends, minlength=count)
        along = np.minimum(self._step, self.lengths / 4)[:, None, None] * self._tangents[:, None] * [[1], [-1]]
        looks = np.repeat(self._inward, 2, axis=0) + along.reshape(-1, 2) * (uses[ends] == 1)[:, None]
        steps = [np.bincount(ends, part, minlength=count)[nodes] for part in looks.T]
        return np.column_stack([self._forest.points[nodes], *steps])

    def patches(self) -> list[tuple[Indices, Floats]]:
        """Its edges and any cells that it holds whole, each with the cells that they belong to."""
        forest = self._forest
        inside = np.flatnonzero(np.isin(forest.root, self._part.cells))
        both = (self.cells, self.edges), (inside, forest.points[forest.cells[inside]])
        return [(cells, patches) for cells, patches in both if len(cells)]
