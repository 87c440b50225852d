"""The kinds of cell, as tables. Corners are in VTK's order. Shape functions and quadrature rules are scikit-fem's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class ReferenceCell:
    """In the tables that are text, a digit is a corner, and a word is an edge, a face or the middle of its corners."""

    name: str  # as XDMF spells it
    plural: str
    functions: int  # the most unknowns that a cell depends on, once those of its hanging corners are counted
    per_box: int  # how many fill a square or a cube
    vtk_type: int
    element: str  # scikit-fem's classes
    mesh: str
    _vertices: str  # the coordinates of each corner
    _edges: str  # in the order of VTK's mid-edge nodes
    _faces: str  # each counter-clockwise, seen from outside
    _children: str = ""  # of a simplex. Those of a square or a cube are the cell itself, shrunk towards each corner

    @cached_property
    def vertices(self) -> Floats:
        return _table(self._vertices).astype(float)

    @cached_property
    def dimension(self) -> int:
        return self.vertices.shape[1]

    @cached_property
    def corners(self) -> int:
        return len(self.vertices)

    @property
    def is_simplex(self) -> bool:
        return self.per_box > 1

    @property
    def side_name(self) -> str:
        return "face" if self.dimension == 3 else "edge"

    @cached_property
    def edges(self) -> Indices:
        return _table(self._edges)

    @cached_property
    def sides(self) -> Indices:
        """What a cell shares with one neighbour: its edges in the plane, and its faces in a solid."""
        return _table(self._faces or self._edges)

    @cached_property
    def halved(self) -> Indices:
        """The corners round each node that refinement adds to the cell's boundary: its edges, and any square faces.

        Beside square faces, an edge lists each end twice. So the node is always at the mean of a row.
        """
        return np.vstack([self.edges.repeat(2, axis=1), self.sides]) if self.sides.shape[1] == 4 else self.edges

    @cached_property
    def children(self) -> Indices:
        """Their corners among the parent's corners, then the nodes of `halved`, then the centre.

        Child i keeps corner i in place, and a child's side that lies on a side of the parent has that side's number.
        """
        if self.is_simplex:
            means = [self.vertices[_table(child)].mean(axis=1) for child in self._children.split("|")]
        else:
            means = [(self.vertices + corner) / 2 for corner in self.vertices]
        return (np.array(means)[:, :, None] == self.family_vertices).all(axis=3).argmax(axis=2)

    @cached_property
    def family_vertices(self) -> Floats:
        """The coordinates of the nodes that `children` counts."""
        return np.vstack([self.vertices, self.vertices[self.halved].mean(axis=1), self.vertices.mean(axis=0)])

    @cached_property
    def outer_sides(self) -> Indices:
        """For each child, bit j is set if its side j lies on the parent's side j."""
        parents, own = self.vertices[self.sides], self.family_vertices[self.children[:, self.sides]]
        spans = np.concatenate([np.broadcast_to(parents, own.shape), own], axis=2) - parents[:, :1]
        return (np.linalg.matrix_rank(spans) < self.dimension) @ (1 << np.arange(len(self.sides)))

    def weights_at(self, places: Floats) -> Floats:
        """The corners' shares in a linear or multilinear interpolation at these coordinates, along a last axis."""
        if self.is_simplex:
            return np.concatenate([1 - places.sum(axis=-1, keepdims=True), places], axis=-1)
        return (1 - abs(places[..., None, :] - self.vertices)).prod(axis=-1)


def _table(words: str) -> Indices:
    return np.array([list(map(int, word)) for word in words.split()])


LINE = ReferenceCell("Polyline", "edges", 2, 1, 3, "ElementLineP1", "MeshLine1", "0 1", "01", "")  # only as a side
TRIANGLE = ReferenceCell(
    *("Triangle", "triangles", 4, 2, 5, "ElementTriP1", "MeshTri1"),
    _vertices="00 10 01",
    _edges="01 12 20",
    _faces="",
    _children="00 01 02 | 01 11 12 | 02 12 22 | 12 02 01",
)
QUADRILATERAL = ReferenceCell(
    *("Quadrilateral", "quadrilaterals", 4, 1, 9, "ElementQuad1", "MeshQuad1"),
    _vertices="00 10 11 01",
    _edges="01 12 23 30",
    _faces="",
)
# Freudenthal's refinement, whose descendants have at most three shapes (Bey, Computing 55, 1995). The inner four
# children surround the line from the middle of edge 02 to that of edge 13.
TETRAHEDRON = ReferenceCell(
    *("Tetrahedron", "tetrahedra", 6, 6, 10, "ElementTetP1", "MeshTet1"),
    _vertices="000 100 010 001",
    _edges="01 12 20 03 13 23",
    _faces="021 013 123 032",
    _children="00 01 02 03 | 01 11 12 13 | 02 12 22 23 | 03 13 23 33 |"
    "13 03 02 01 | 12 02 01 13 | 23 13 03 02 | 02 23 13 12",
)
HEXAHEDRON = ReferenceCell(
    *("Hexahedron", "hexahedra", 8, 1, 12, "ElementHex1", "MeshHex1"),
    _vertices="000 100 110 010 001 101 111 011",
    _edges="01 12 23 30 45 56 67 74 04 15 26 37",
    _faces="0473 1265 0154 3762 0321 4567",
)
CELLS = [TRIANGLE, QUADRILATERAL, TETRAHEDRON, HEXAHEDRON]


def reference_cell(dimension: int, corners: int) -> ReferenceCell:
    (cell,) = (each for each in CELLS if (each.dimension, each.corners) == (dimension, corners))
    return cell
