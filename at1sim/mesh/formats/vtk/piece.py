"""One piece of a VTK data set, however it was stored."""

from dataclasses import dataclass, field, replace

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.elements import Connectivity, Shape, build_mesh
from at1sim.mesh.formats.errors import damaged, require_count, unsupported
from at1sim.mesh.formats.merging import merge_pieces
from at1sim.mesh.formats.numbers import as_integers
from at1sim.mesh.formats.raw import EMPTY, RawMesh
from at1sim.mesh.formats.tags import add_element_tags, add_node_tags
from at1sim.mesh.formats.triangulation import without_hanging_nodes

_TYPES = {
    Shape.NOTHING: [0],
    Shape.POINTS: [1, 2],
    Shape.LINE: [3, 21, 35, 68, 75],
    Shape.POLYLINE: [4],
    Shape.TRIANGLE: [5, 22, 34, 69, 76],
    Shape.STRIP: [6],
    Shape.POLYGON: [7],
    Shape.PIXEL: [8],
    Shape.QUADRILATERAL: [9, 23, 28, 30, 70, 77],
    Shape.TETRAHEDRON: [10, 24, 71, 78],
    Shape.VOXEL: [11],
    Shape.HEXAHEDRON: [12, 25, 29, 33, 72, 79],
    Shape.WEDGE: [13, 26, 31, 32, 73, 80],
    Shape.PYRAMID: [14, 27, 37, 74, 81],
}
_BEZIER = range(76, 82)  # their further nodes are control points, which lie off the sides
_GHOSTS, _DUPLICATE_OR_HIDDEN = "vtkGhostType", 1 | 32
_NODE_LABELS = ("vtkOriginalPointIds", "GlobalNodeId", "GlobalPointIds", "GlobalIds")
POLYDATA_TYPES = (2, 4, 7, 6)  # of vertices, lines, polygons and strips, in the order of their cell data


@dataclass
class Piece:
    points: Floats
    nodes: Indices
    ends: Indices  # of each cell, in `nodes`
    types: Indices
    cell_data: dict[str, np.ndarray] = field(default_factory=dict)
    point_data: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def from_lists(cls, points: Floats, lists: list[tuple[Indices, Indices, Indices]]) -> "Piece":
        """From several lists of cells, each as nodes, ends and types."""
        shifts = np.cumsum([0, *(len(nodes) for nodes, _, _ in lists)])
        parts = [(nodes, ends + shift, types) for (nodes, ends, types), shift in zip(lists, shifts, strict=False)]
        nodes, ends, types = (np.concatenate([EMPTY, *(part[k] for part in parts)]) for k in range(3))
        return cls(points, nodes, ends, types)


def mesh_of_pieces(pieces: list[Piece]) -> RawMesh:
    pieces = [piece for piece in pieces if len(piece.points)] or pieces[:1]
    if len(pieces) == 1 and _is_snapshot(pieces[0]):
        return without_hanging_nodes(_mesh_of(pieces[0], is_alone=True))
    name = next((name for name in _NODE_LABELS if all(name in piece.point_data for piece in pieces)), None)
    labels = [as_integers(piece.point_data[name].ravel(), name) for piece in pieces] if name else None
    return merge_pieces([_mesh_of(piece, is_alone=len(pieces) == 1) for piece in pieces], labels)


def _is_snapshot(piece: Piece) -> bool:
    """Whether it has the fields and the cells of one of at1sim's own load steps."""
    has_fields = "phase" in piece.point_data and {"xi", "level"} <= piece.cell_data.keys()
    return has_fields and len(np.unique(piece.types)) == 1


def _mesh_of(piece: Piece, is_alone: bool) -> RawMesh:
    connectivity = _connectivity(piece)
    flags = piece.cell_data.get(_GHOSTS, np.zeros(len(piece.types))).ravel().astype(np.int64)
    is_ghost = flags & _DUPLICATE_OR_HIDDEN > 0
    if not is_alone:
        connectivity = replace(connectivity, shapes=np.where(is_ghost, Shape.NOTHING, connectivity.shapes))
    raw, elements = build_mesh(piece.points, connectivity)
    if np.isin(piece.types, _BEZIER).any():
        raw.midsides = []
    if is_alone and is_ghost.any():
        raw.notes.append("it has ghost cells, so it may be one piece of a larger mesh. If so, give the .pvtu file")
    for name, values in piece.cell_data.items():
        add_element_tags(raw, name, elements, values)
    for name, values in piece.point_data.items():
        add_node_tags(raw, name, values)
    return raw


def _connectivity(piece: Piece) -> Connectivity:
    require_count("cells", len(piece.types), len(piece.ends))
    sizes = np.diff(piece.ends, prepend=0)
    if (sizes < 0).any() or sizes.sum() != len(piece.nodes):
        raise damaged("the offsets of its cells do not fit their connectivity")
    shapes = np.full(len(sizes), -1)
    for shape, types in _TYPES.items():
        shapes[np.isin(piece.types, types)] = shape
    for kind in piece.types[shapes < 0][:1].tolist():
        raise unsupported(f"cells of VTK type {kind}")
    return Connectivity(piece.nodes, piece.ends - sizes, sizes, shapes)
