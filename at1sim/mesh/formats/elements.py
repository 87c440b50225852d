"""Reducing a file's elements, of any shape and order, to the corners of points, edges, polygons and solids."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.errors import damaged, unsupported
from at1sim.mesh.formats.raw import RawMesh, midside_nodes
from at1sim.mesh.formats.solids import COLLAPSED, SECOND_ORDER, midedge_nodes
from at1sim.mesh.formats.triangulation import clip_ears

_MAX_CORNERS = 32


class Shape(IntEnum):
    """A line, triangle, quadrilateral or solid lists its corners first, and may have more nodes."""

    NOTHING = 0
    POINTS = 1
    LINE = 2
    TRIANGLE = 3
    QUADRILATERAL = 4
    POLYLINE = 5
    POLYGON = 6
    STRIP = 7
    PIXEL = 8
    TETRAHEDRON = 9
    PYRAMID = 10
    WEDGE = 11
    HEXAHEDRON = 12
    VOXEL = 13


MIN_NODES = np.array([0, 0, 2, 3, 4, 0, 3, 0, 4, 4, 5, 6, 8, 8])
SOLIDS = {Shape.TETRAHEDRON: 4, Shape.PYRAMID: 5, Shape.WEDGE: 6, Shape.HEXAHEDRON: 8}  # with their corners
_SECOND_ORDER = {Shape.TRIANGLE: (6, 7), Shape.QUADRILATERAL: (8, 9)}  # nodes, without and with one at the centre


@dataclass(frozen=True)
class Connectivity:
    """Element i has the shape `shapes[i]`, and the `sizes[i]` nodes from `nodes[starts[i]]` on."""

    nodes: Indices
    starts: Indices
    sizes: Indices
    shapes: Indices

    @classmethod
    def from_blocks(cls, blocks: Sequence[tuple[Shape, Indices]]) -> "Connectivity":
        counts = [len(rows) for _, rows in blocks]
        sizes = np.repeat(np.array([rows.shape[1] for _, rows in blocks], dtype=np.int64), counts)
        shapes = np.repeat(np.array([shape for shape, _ in blocks], dtype=np.int64), counts)
        nodes = np.concatenate([sizes[:0], *(rows.ravel().astype(np.int64) for _, rows in blocks)])
        return cls(nodes, np.cumsum(sizes) - sizes, sizes, shapes)

    def nodes_at(self, chosen: Indices, columns: list[int]) -> Indices:
        return self.nodes[self.starts[chosen, None] + np.array(columns)]

    def windows(self, shape: Shape, width: int) -> tuple[Indices, Indices]:
        """Every run of `width` consecutive nodes in the elements of this shape, and the element that it is in."""
        chosen = np.flatnonzero(self.shapes == shape)
        counts = np.maximum(self.sizes[chosen] - width + 1, 0)
        source = np.repeat(chosen, counts)
        step = np.arange(len(source)) - np.repeat(np.cumsum(counts) - counts, counts)
        return self.nodes[(self.starts[source] + step)[:, None] + np.arange(width)], source


@dataclass(frozen=True)
class Elements:
    """By dimension: rows of corners, and each row's index in the file's list of elements."""

    corners: list[Indices]
    sources: list[Indices]
    count: int  # of the file's list


def build_mesh(
    points: Floats, connectivity: Connectivity, rows_of: Callable[[Indices], Indices] = np.asarray
) -> tuple[RawMesh, Elements]:
    """The cells keep the file's order. `points` is empty if the nodes are in another file.

    `rows_of` maps the file's labels of nodes to rows of `points`. Only shapes of a fixed size may need it.
    """
    shapes, sizes = connectivity.shapes, connectivity.sizes
    if (sizes < MIN_NODES[shapes]).any() or (connectivity.starts + sizes > len(connectivity.nodes)).any():
        raise damaged("an element has fewer nodes than its type needs")
    has_order = np.isin(shapes, [Shape.LINE, *_SECOND_ORDER, *SOLIDS])
    raw = RawMesh(points, higher_order=bool((has_order & (sizes > MIN_NODES[shapes])).any()))
    for shape, counts in _SECOND_ORDER.items():
        if len(chosen := np.flatnonzero((shapes == shape) & np.isin(sizes, counts))):
            raw.midsides.append(midside_nodes(rows_of(connectivity.nodes_at(chosen, list(range(2 * shape)))), shape))
    for shape, count in SOLIDS.items() if raw.higher_order and len(points) else ():
        if len(chosen := np.flatnonzero((shapes == shape) & np.isin(sizes, SECOND_ORDER[count]))):
            nodes = rows_of(connectivity.nodes_at(chosen, list(range(SECOND_ORDER[count][0]))))
            raw.midsides.append(midedge_nodes(points, nodes, count))

    def corners(shape: Shape, columns: list[int]) -> tuple[Indices, Indices]:
        chosen = np.flatnonzero(shapes == shape)
        return rows_of(connectivity.nodes_at(chosen, list(range(max(columns) + 1))))[:, columns], chosen

    strips, strip = connectivity.windows(Shape.STRIP, 3)
    has_area = (strips != np.roll(strips, 1, axis=1)).all(axis=1)  # a strip turns a corner by repeating a node
    cells = [
        corners(Shape.TRIANGLE, [0, 1, 2, 2]),
        corners(Shape.QUADRILATERAL, [0, 1, 2, 3]),
        corners(Shape.PIXEL, [0, 1, 3, 2]),
        (strips[has_area][:, [0, 1, 2, 2]], strip[has_area]),
    ]
    for size in np.unique(sizes[shapes == Shape.POLYGON]).tolist():
        if size > _MAX_CORNERS:
            raise unsupported(f"a polygon of {size} corners")
        chosen = np.flatnonzero((shapes == Shape.POLYGON) & (sizes == size))
        rows = connectivity.nodes_at(chosen, list(range(size)))
        if size > 4:
            rows, chosen = clip_ears(points, rows), np.tile(chosen, size - 2)
        cells.append((rows[:, [0, 1, 2, -1]], chosen))
    if polygons := int(((shapes == Shape.POLYGON) & (sizes > 4)).sum()):
        raw.notes.append(f"its {polygons} polygon(s) were cut into triangles")

    elements = Elements([], [], len(shapes))
    edges = [corners(Shape.LINE, [0, 1]), connectivity.windows(Shape.POLYLINE, 2)]
    solids = [corners(shape, COLLAPSED[count]) for shape, count in SOLIDS.items()]
    solids.append(corners(Shape.VOXEL, [0, 1, 3, 2, 4, 5, 7, 6]))
    vertices, vertex = connectivity.windows(Shape.POINTS, 1)
    for parts in ([(rows_of(vertices), vertex)], edges, cells, solids):
        rows, source = (np.concatenate(column) for column in zip(*parts, strict=True))
        order = np.argsort(source, kind="stable")
        elements.corners.append(rows[order])
        elements.sources.append(source[order])
    raw.blocks += elements.corners[2:]
    return raw, elements
