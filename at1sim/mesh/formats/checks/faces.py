"""The boundary of a solid mesh: the faces that belong to only one cell, and those of them that lie near each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.formats.checks.boundary import rounding_gap
from at1sim.mesh.formats.checks.obb_tree import overlapping_leaves
from at1sim.mesh.formats.errors import near
from at1sim.mesh.formats.lookup import Lookup, set_keys
from at1sim.mesh.measures import side_vectors, signed_volumes
from at1sim.mesh.specimen import Specimen, connected_components, side_ends

# Orthogonal axes that no usual face lies between, so that round-off does not scatter a flat surface over two of them.
_AXES = np.array([[12, 1, 12], [8, 12, -9], [-9, 12, 8]]) / 17


@dataclass(frozen=True, eq=False)
class BoundaryFaces:
    """Faces whose normals point out of the material. Only the boundary's nodes are numbered."""

    origin: Floats  # subtracted from the points, to limit round-off far from (0, 0, 0)
    points: Floats
    nodes: Indices
    cell: Indices  # of each face
    centre: Floats  # of that cell
    body: Indices  # of each face. A body is cells that are joined by faces
    size: Floats  # the lesser of the face's width and its cell's depth
    extent: float

    @classmethod
    def of(cls, specimen: Specimen, sides: Lookup) -> "BoundaryFaces":
        outer, cell = np.flatnonzero(sides.is_alone), specimen.cell
        used, nodes = np.unique(specimen.side_nodes[outer].ravel(), return_inverse=True)
        origin, owner = specimen.points[used].mean(axis=0), outer // len(cell.sides)
        points, cells, nodes = specimen.points - origin, specimen.cells[owner], nodes.reshape(len(outer), -1)
        corners = points[used[nodes]]
        area = np.linalg.norm(side_vectors(corners), axis=1)
        lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)
        width = np.minimum(lengths.min(axis=1), area * (1 + cell.is_simplex) / lengths.max(axis=1))
        depth = signed_volumes(points, cells) * (3 if cell.is_simplex else 1) / np.where(area > 0, area, 1)
        body = connected_components(sides.pairs // len(cell.sides), len(specimen.cells))[owner]
        centre = points[cells].mean(axis=1)
        return cls(origin, points[used], nodes, owner, centre, body, np.minimum(width, depth), specimen.extent)

    @cached_property
    def corners(self) -> Floats:
        return self.points[self.nodes]

    @cached_property
    def normal(self) -> Floats:
        return unit_normals(self.corners)

    @cached_property
    def patch(self) -> Indices:
        """Labels the connected sets of faces that look along one axis. Each is a graph, so it cannot meet itself."""
        along = self.normal @ _AXES.T
        looks = np.column_stack([along, -along]).argmax(axis=1)
        edges = Lookup(set_keys(side_ends(self.nodes))).pairs
        is_manifold = (np.bincount(edges.ravel())[edges] == 1).all(axis=1)
        pairs = edges[is_manifold] // self.nodes.shape[1]
        return connected_components(pairs[looks[pairs[:, 0]] == looks[pairs[:, 1]]], len(self.nodes))

    def triangles(self, faces: Indices) -> tuple[Floats, Indices]:
        """The faces as flat triangles, and the face of each. A square may be warped, so it is a fan of four."""
        corners = self.corners[faces]
        if corners.shape[1] == 3:
            return corners, faces
        middles = np.broadcast_to(corners.mean(axis=1, keepdims=True), corners.shape)
        return np.stack([corners, np.roll(corners, -1, axis=1), middles], axis=2).reshape(-1, 3, 3), faces.repeat(4)

    def rounding_gap(self, size: Floats) -> Floats:
        return rounding_gap(size, self.extent, float(np.linalg.norm(self.origin)))

    def near(self, position: Floats, face: int) -> str:
        return near(position + self.origin, float(self.size[face]))


def unit_normals(corners: Floats) -> Floats:
    vectors = side_vectors(corners)
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), np.finfo(float).tiny)


def near_triangles(triangles: Floats, margin: Floats, patch: Indices) -> Iterator[Indices]:
    """Batches of the pairs, from different patches, whose bounding boxes overlap once grown by their margins."""
    from scipy.spatial import KDTree

    if len(triangles) < 2:
        return
    depth = (len(triangles) - 1).bit_length()
    spread = np.arange(1 << depth) * len(triangles) >> depth  # repeats fill the leaves to a power of two
    order = KDTree(triangles.mean(axis=1), leafsize=1).indices[spread]
    # A box bounds the patches too, as a fourth coordinate. A repeat's is empty.
    low = np.column_stack([triangles.min(axis=1) - margin[:, None], patch])[order]
    high = np.column_stack([triangles.max(axis=1) + margin[:, None], patch])[order]
    is_repeat = np.diff(spread, prepend=-1) == 0
    low[is_repeat], high[is_repeat] = np.inf, -np.inf
    levels = [partial(_may_meet, low, high)]
    while len(low) > 1:
        low, high = np.minimum(low[::2], low[1::2]), np.maximum(high[::2], high[1::2])
        levels.insert(0, partial(_may_meet, low, high))
    for first, second in overlapping_leaves(levels):
        yield order[np.column_stack([first, second])]


def _may_meet(low: Floats, high: Floats, first: Indices, second: Indices) -> Mask:
    one, other = high[first] - low[second], high[second] - low[first]
    return (np.minimum(one, other)[:, :3] >= 0).all(axis=1) & (np.maximum(one[:, 3], other[:, 3]) > 0)
