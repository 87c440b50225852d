"""Level sets in a solid, as surfaces of triangles, by marching tetrahedra (Doi and Koide, 1991)."""

from dataclasses import dataclass, field

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.measures import side_measures, side_vectors, signed_volumes
from at1sim.mesh.reference_cells import HEXAHEDRON, reference_cell
from at1sim.mesh.specimen import edge_keys

# With a simplex's negative corners first, and by how many they are: the triangles, as the edges that they cut.
_SECTIONS = {1: ["01 02 03"], 2: ["02 03 13", "02 13 12"], 3: ["03 13 23"]}
_CLIPPED = {1: ["00 01 02"], 2: ["00 11 12", "00 12 02"], 3: ["00 11 22"]}
_FAR_FACES = np.array([[face for face in HEXAHEDRON.sides if corner not in face] for corner in range(8)])


@dataclass(frozen=True, eq=False)
class Surface:
    """Triangles in space. They face either way."""

    points: Floats = field(default_factory=lambda: np.empty((0, 3)))
    triangles: Indices = field(default_factory=lambda: np.empty((0, 3), dtype=np.int64))

    @property
    def areas(self) -> Floats:
        return side_measures(self.points[self.triangles])

    @property
    def area(self) -> float:
        return float(self.areas.sum())


@dataclass(frozen=True, eq=False)
class Contour:
    """Triangles whose corners lie on the edges of a mesh, so that any of its fields can be carried to them."""

    ends: Indices  # the two nodes between which each corner lies, or one node twice
    shares: Floats  # of the way from the first to the second
    triangles: Indices
    parents: Indices  # the simplex that each lies in

    def at_corners(self, values: Floats) -> Floats:
        first, second = values[self.ends.T]
        return first + (self.shares * (second - first).T).T

    def surface(self, points: Floats) -> Surface:
        return Surface(self.at_corners(points), self.triangles)


def mean_gradients(points: Floats, cells: Indices, values: Floats) -> Floats:
    """Of a nodal field in each cell, by the divergence theorem."""
    faces = (cells[:, side] for side in reference_cell(3, cells.shape[1]).sides)
    fluxes = [values[face].mean(axis=1, keepdims=True) * side_vectors(points[face]) for face in faces]
    return np.sum(fluxes, axis=0) / signed_volumes(points, cells)[:, None]


def tetrahedra_of(cells: Indices) -> Indices:
    """Six for each hexahedron, in its order. Neighbours agree, as each face is split at its lowest node.

    That is the rule of Dompierre and others (1999).
    """
    if cells.shape[1] == 4:
        return cells
    faces = np.take_along_axis(cells, _FAR_FACES[cells.argmin(axis=1)].reshape(-1, 12), axis=1).reshape(-1, 4)
    faces = np.take_along_axis(faces, (faces.argmin(axis=1)[:, None] + np.arange(4)) % 4, axis=1)
    return np.column_stack([faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3), cells.min(axis=1).repeat(6)])


def zero_set(tetrahedra: Indices, values: Floats) -> Contour:
    """Where a linear field is zero. It is given at each one's corners, and its sign may change between neighbours."""
    return _cut(tetrahedra, values, _SECTIONS)


def negative_part(triangles: Indices, values: Floats) -> Contour:
    """Where a linear field, given at each triangle's corners, is negative."""
    return _cut(triangles, values, _CLIPPED)


def _cut(simplices: Indices, values: Floats, table: dict[int, list[str]]) -> Contour:
    counts, places = (values < 0).sum(axis=1), []
    for count, triangles in table.items():
        chosen = np.flatnonzero(counts == count)
        order = np.argsort(values[chosen] >= 0, axis=1, kind="stable") + simplices.shape[1] * chosen[:, None]
        places += [order[:, [list(map(int, edge)) for edge in each.split()]] for each in triangles]
    edges = np.concatenate(places).reshape(-1, 2)
    _, first, corners = np.unique(edge_keys(simplices.take(edges)), return_index=True, return_inverse=True)
    start, end = values.take(edges[first]).T
    shares = start / np.where(start == end, np.inf, start - end)
    return Contour(simplices.take(edges[first]), shares, corners.reshape(-1, 3), edges[::3, 0] // simplices.shape[1])
