"""Following curves in a solid: each base cell has a map, which blends its curved edges transfinitely.

The blend is Gordon and Hall's in a hexahedron, and Szabó and Babuška's in a tetrahedron. With parabolic edges these are
the maps of the 20-node and the 10-node element. On a face the map depends only on that face's edges, so cells agree.

A free node lies where the map puts it. A hanging node lies at the mean of its supports, or a linear field would not be
continuous, and it moves when it becomes free. So the nodes' places depend on the set of leaves alone.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.mesh.curves import bulges, chord_lengths, curve_of, sides_around
from at1sim.mesh.outline import Outline
from at1sim.mesh.reference_cells import ReferenceCell
from at1sim.mesh.specimen import Curves, Group, Specimen, edge_keys, side_ends

if TYPE_CHECKING:
    from at1sim.mesh.forest import Forest

_COARSER = 2.5  # than the plane's tolerance, since halving the edges of a surface takes four times the cells
_LEAST_JACOBIAN = 0.25  # the share of it that a cell's hanging corners must leave
_SETTLED = 0.75  # a cell whose children keep this share of its least Jacobian does not invert at any depth
_ROUND_OFF = 1e-10


@dataclass(frozen=True, eq=False)
class CurvedCells(Outline):
    specimen: Specimen

    def points(self, forest: "Forest") -> Floats:
        return forest.constrained(self._mapped_points(forest))

    def curves(self, forest: "Forest") -> Curves:
        leaves, edges = np.flatnonzero(self.is_curved(forest)), forest.cell.edges
        curves = self._curves_at(forest, leaves.repeat(len(edges)), np.tile(edges, (len(leaves), 1)))
        return curves[abs(curves.offsets).max(axis=(1, 2)) > _ROUND_OFF * chord_lengths(forest.points, curves.ends)]

    def is_curved(self, forest: "Forest") -> Mask:
        return self._is_mapped[forest.root]

    def is_coarse(self, forest: "Forest", tolerance: float) -> Mask:
        leaves, sides = forest.sides_on(Group(sides=self._surfaces))
        curves = self._curves_at(forest, leaves.repeat(forest.cell.sides.shape[1]), side_ends(forest.cell.sides[sides]))
        is_coarse = bulges(forest.points, curves) > _COARSER * tolerance * chord_lengths(forest.points, curves.ends)
        marked = self.is_curved(forest)
        edges = edge_keys(forest.cells[marked][:, forest.cell.edges])
        marked[marked] = np.isin(edges, edge_keys(curves.ends[is_coarse])).any(axis=1)
        return marked

    def is_distorted(self, forest: "Forest") -> Mask:
        """Where a cell is thinner than its edges bulge, a corner that hangs on a chord can turn it inside out."""
        found = self.is_curved(forest) & np.isin(forest.cells, forest.hanging).any(axis=1)
        cells = forest.cells[found]
        actual, mapped = (_jacobians(each[cells], forest.cell) for each in (forest.points, self._mapped_points(forest)))
        least = _LEAST_JACOBIAN * mapped - _ROUND_OFF * abs(mapped).max(axis=1, keepdims=True)
        found[found] = (actual < least).any(axis=1)
        return found

    def inverted_cells(self, base: "Forest", levels: int) -> Indices:
        cell, is_inverted = base.cell, np.zeros(len(base.cells), dtype=bool)
        roots = np.flatnonzero(self._is_mapped)
        places = np.broadcast_to(cell.vertices, (len(roots), *cell.vertices.shape))
        jacobians = _jacobians(base.unmapped_points[base.cells[roots]], cell)
        least, noise = jacobians.min(axis=1), _ROUND_OFF * jacobians.max(axis=1)
        for level in range(1, levels + 1):
            family = cell.weights_at(cell.family_vertices) @ places
            shifts = self._shifts(roots.repeat(family.shape[1]), family.reshape(-1, 3)).reshape(family.shape)
            points = cell.weights_at(family) @ base.unmapped_points[base.cells[roots]] + shifts
            finer = 8**level * _jacobians(points[:, cell.children], cell).min(axis=2)
            is_inverted[roots[finer.min(axis=1) < -noise]] = True
            parent, child = np.nonzero((finer < (_SETTLED * least - noise)[:, None]) & ~is_inverted[roots, None])
            places = family[parent[:, None], cell.children[child]]
            roots, least, noise = roots[parent], finer[parent, child], noise[parent]
        return np.flatnonzero(is_inverted)

    @cached_property
    def _rows(self) -> Indices:
        """The row in the specimen's curves of each base cell's edges, or −1."""
        return curve_of(self.specimen.curves, self.specimen.cells[:, self.specimen.cell.edges])

    @cached_property
    def _is_mapped(self) -> Mask:
        return over_columns(np.logical_or, self._rows >= 0)

    @cached_property
    def _surfaces(self) -> Indices:
        """The mapped cells' faces on the boundary, in a group, or round one. Other faces' shapes do not matter."""
        specimen = self.specimen
        found = specimen.on_boundary.copy()
        for group in specimen.groups.values():
            found[group.sides] = found[sides_around(specimen, group.cells)] = True
        return np.flatnonzero(found & self._is_mapped.repeat(len(specimen.cell.sides)))

    def _shifts(self, roots: Indices, places: Floats) -> Floats:
        """From the straight base cell to the curved one, at these reference coordinates in each."""
        cell, curves = self.specimen.cell, self.specimen.curves
        shifts, weights = np.zeros(places.shape), cell.weights_at(places)
        for edge, (start, end) in enumerate(cell.edges):
            at = np.flatnonzero(self._rows[roots, edge] >= 0)
            rows, first, second = self._rows[roots[at], edge], weights[at, start], weights[at, end]
            if cell.is_simplex:
                bump, skew = first * second, first - second
            else:
                along = (places[at] - cell.vertices[start]) @ (cell.vertices[end] - cell.vertices[start])
                bump, skew = along * (1 - along) * (first + second), 1 - 2 * along
            skew = np.where(curves.ends[rows, 0] == self.specimen.cells[roots[at], start], skew, -skew)[:, None]
            near, far = curves.offsets[rows, 0], curves.offsets[rows, 1]
            shifts[at] += 1.5 * bump[:, None] * ((1 + skew) * near + (1 - skew) * far)
        return shifts

    def _mapped_points(self, forest: "Forest") -> Floats:
        """As if no node hung. Each is mapped from the first leaf that has it, so that round-off has no history."""
        leaves, points = np.flatnonzero(self.is_curved(forest)), forest.unmapped_points.copy()
        nodes, first = np.unique(forest.cells[leaves], return_index=True)
        leaves, corners = leaves[first // forest.corners], first % forest.corners
        points[nodes] += self._shifts(forest.root[leaves], forest.places_in_roots(leaves, corners))
        return points

    def _curves_at(self, forest: "Forest", leaves: Indices, corners: Indices) -> Curves:
        """The map along the edge between two corners of each leaf. It is a cubic, which four points determine."""
        ends = forest.cells[leaves[:, None], corners]
        first = np.unique(edge_keys(ends), return_index=True)[1]
        start, end = (forest.places_in_roots(leaves[first], each) for each in corners[first].T)
        a, b, c, d = (self._shifts(forest.root[leaves[first]], start + k / 3 * (end - start)) for k in range(4))
        b, c = b - (2 * a + d) / 3, c - (a + 2 * d) / 3
        return Curves(ends[first], np.stack([3 * b - 1.5 * c, 3 * c - 1.5 * b], axis=1))


def _jacobians(corners: Floats, cell: ReferenceCell) -> Floats:
    """The determinant at each corner of hexahedra, or the one of tetrahedra, along a last axis."""
    start, end = _edges_at_corners(cell)
    first, second, third = (corners[..., end[:, axis], :] - corners[..., start[:, axis], :] for axis in range(3))
    return (np.cross(first, second) * third).sum(axis=-1)


@cache
def _edges_at_corners(cell: ReferenceCell) -> Indices:
    """The corners at which the edge along each axis starts and ends, as (2, corners, axes)."""
    vertices = cell.vertices[: 1 if cell.is_simplex else None, None]
    ends = np.array([np.where(np.eye(3), end, vertices) for end in (0, 1)])
    return (ends[..., None, :] == cell.vertices).all(axis=-1).argmax(axis=-1)
