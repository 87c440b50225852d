"""The sides and nodes of one mesh that a boundary condition acts on."""

from functools import cached_property, partial, reduce

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_measures, side_vectors
from at1sim.mesh.selection import TOLERANCE
from at1sim.mesh.specimen import boundary_edges_of
from at1sim.problem.boundaries import Condition
from at1sim.problem.detail.sides import nodal_integrals, weighted_normals
from at1sim.problem.quantities import InTime, place_and_step


class Trace:
    """Each of its points carries a small offset, which tells `Given` the side of a slit or a jump to evaluate."""

    def __init__(self, condition: Condition, forest: Forest) -> None:
        self._forest, self._part, self._condition = forest, condition.part, condition
        self.cells, numbers = forest.sides_on(condition.part)  # the cell of each side
        self.corners = forest.sides_of(condition.part)
        places, self._step = forest.points[self.corners], 2 * TOLERANCE * forest.specimen.extent
        self.measures = side_measures(places)
        is_face = np.isin(forest.root[self.cells] * len(forest.cell.sides) + numbers, condition.slit_faces)
        inward = -self._step * (is_face / self.measures)[:, None] * side_vectors(places)
        self.sides = np.concatenate([places, np.broadcast_to(inward[:, None], places.shape)], axis=2)

    def forces(self, t: float) -> Floats:
        """The consistent nodal forces of the traction and the pressure, as (sides, corners, components)."""
        return reduce(np.add, (integrals(t)[..., None] * directions for integrals, directions in self._terms))

    @cached_property
    def _terms(self) -> list[tuple[InTime, Floats]]:
        """The nodal integrals and the direction, for each component of the traction and for the pressure."""
        traction, on = self._condition.traction, (self.sides, self._forest.specimen.is_revolved)
        shapes, vectors = weighted_normals(*on)
        areas = np.linalg.norm(vectors, axis=2) @ shapes
        inward = -(shapes.T @ vectors) / np.where(areas > 0, areas, 1)[..., None]  # the axis has no area
        terms = [*zip(traction, np.eye(len(traction)), strict=True), (self._condition.pressure, inward)]
        return [
            (given.in_time(partial(nodal_integrals, given, *on), areas, self.sides[:, 0]), directions)
            for given, directions in terms
            if given
        ]

    def points(self, nodes: Indices) -> Floats:
        """The nodes' coordinates and offsets: into the body on a slit's face, and onto the sides at their rim."""
        (places, inward), corners, count = place_and_step(self.sides), self.corners.ravel(), len(self._forest.points)
        spokes = places.mean(axis=1, keepdims=True) - places
        along = spokes * np.minimum(self._step / np.linalg.norm(spokes, axis=2, keepdims=True), 0.5)
        is_polygon = self.corners.shape[1] > 2
        rim = boundary_edges_of(self.corners) if is_polygon else np.flatnonzero(np.bincount(corners) == 1)
        offsets = inward + along * np.isin(self.corners, rim)[..., None]
        steps = [np.bincount(corners, part, minlength=count)[nodes] for part in offsets.reshape(-1, places.shape[2]).T]
        return np.column_stack([self._forest.points[nodes], *steps])

    def patches(self) -> list[tuple[Indices, Floats]]:
        """Its sides, and any whole cells that it acts on, each as (cell numbers, patches)."""
        forest = self._forest
        inside = np.flatnonzero(np.isin(forest.root, self._part.cells))
        both = (self.cells, self.sides), (inside, forest.points[forest.cells[inside]])
        return [(cells, patches) for cells, patches in both if len(cells)]
