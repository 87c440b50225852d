"""The built-in structured meshes: a rectangle or a box with slits in its mesh planes, and the edge-crack square."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.mesh.measures import ordered_tetrahedra
from at1sim.mesh.reference_cells import HEXAHEDRON, reference_cell
from at1sim.mesh.specimen import Group, Specimen, connected_components, set_labels, side_ends

GridSlit = tuple[tuple[int, ...], tuple[int, ...]]  # opposite corners, each as the number of its mesh line on each axis
FACES = (("left", "right"), ("bottom", "top"), ("back", "front"))


def slit_rectangle(size: Sequence[float], counts: Sequence[int], slits: Sequence[GridSlit], element: str) -> Specimen:
    """A rectangle or, if there are three sizes, a box."""
    points, node, cells = _grid(size, counts)
    # The diagonals mirror about the centre lines, so that the mesh pushes a central crack to neither side.
    is_past_centre = counts <= 2 * np.indices(counts[::-1]).reshape(len(counts), -1)[::-1].T + 1
    if element == "triangle":
        cells = _triangulated(cells, is_past_centre[:, 0] == is_past_centre[:, 1])
    elif element == "tetrahedron":
        cells = ordered_tetrahedra(points, _kuhn_tetrahedra(cells, is_past_centre))
    sides = Specimen(points, cells).side_nodes

    def sides_within(nodes: Indices) -> Indices:
        is_within = np.zeros(len(points), dtype=bool)
        is_within[nodes] = True
        return np.flatnonzero(over_columns(np.logical_and, is_within[sides]))

    groups = {
        name: Group(sides=sides_within(node.T.take([end], axis)))
        for axis, names in enumerate(FACES[: len(size)])
        for end, name in zip((0, -1), names, strict=True)
    }
    origin: Indices = node.ravel()
    if slits:
        spans = ([slice(min(ends), max(ends) + 1) for ends in zip(*slit, strict=True)] for slit in slits)
        faces = np.unique(np.concatenate([sides_within(node.T[tuple(span)]) for span in spans]))
        groups["slit"] = Group(sides=faces)
        origin, cells = _cut(Specimen(points, cells), faces)
    return Specimen(points[origin], cells, groups)


def slit_square(level: int, element: str = "quad", slit: float = 0.5) -> Specimen:
    """The unit square with 2^level cells along each side, slit along x = 0.5 from the top."""
    n = 2**level
    grid, node, cells = _grid((1, 1), (n, n))
    face = node[n + 1 - round(slit * n) :, n // 2]
    twin = np.arange(len(grid))
    twin[face] = len(grid) + np.arange(len(face))
    is_right = np.arange(n * n) % n >= n // 2
    cells[is_right] = twin[cells[is_right]]
    points = np.vstack([grid, grid[face]])
    if element == "triangle":
        # The diagonals mirror about the slit, so that the mesh pushes the crack to neither side.
        cells, is_right = _triangulated(cells, is_right), np.repeat(is_right, 2)

    start, end = side_ends(cells).T
    x, y = ((points[start, axis] + points[end, axis]) / 2 for axis in (0, 1))
    is_right = np.repeat(is_right, cells.shape[1])
    named = {
        "top_left": (y == 1) & ~is_right,
        "top_right": (y == 1) & is_right,
        "top": y == 1,
        "bottom": y == 0,
        "left": x == 0,
        "right": x == 1,
        "slit": (x == 0.5) & (y > 1 - slit),
    }
    return Specimen(points, cells, {name: Group(sides=np.flatnonzero(on)) for name, on in named.items()})


def _grid(size: Sequence[float], counts: Sequence[int]) -> tuple[Floats, Indices, Indices]:
    """The points, their numbers with x along the last axis, and the quadrilaterals or hexahedra."""
    lines = [np.linspace(0, length, count + 1) for length, count in zip(size, counts, strict=True)]
    points = np.stack(np.meshgrid(*lines[::-1], indexing="ij")[::-1], axis=-1)
    node = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    steps = node.T[tuple(reference_cell(len(size), 2 ** len(size)).vertices.T.astype(int))]
    return points.reshape(-1, len(size)), node, node[(slice(-1),) * len(size)].reshape(-1, 1) + steps


def _kuhn_tetrahedra(cells: Indices, is_mirrored: Mask) -> Indices:
    """Six in each hexahedron: one for each path along its edges between two opposite corners."""
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations((1, 2, 4))])  # a bit for each axis
    corner_at = np.argsort(HEXAHEDRON.vertices @ [1, 2, 4])
    return np.take_along_axis(cells, corner_at[paths.ravel() ^ (is_mirrored @ [1, 2, 4])[:, None]], 1).reshape(-1, 4)


def _triangulated(cells: Indices, diagonal_rises: Mask) -> Indices:
    return np.where(diagonal_rises[:, None], cells[:, [0, 1, 2, 0, 2, 3]], cells[:, [0, 1, 3, 1, 2, 3]]).reshape(-1, 3)


def _cut(whole: Specimen, faces: Indices) -> tuple[Indices, Indices]:
    """Duplicate the nodes on a slit's faces. Returns the original of each node, and the renumbered cells."""
    cells, sides, count = whole.cells.copy(), whole.side_nodes, len(whole.points)
    uncut = np.setdiff1d(np.flatnonzero(np.isin(sides, sides[faces]).any(axis=1)), faces)
    # Two cells keep a node in common if they have an uncut side there in common.
    uses = np.arange(cells.size).reshape(cells.shape)[:, whole.cell.sides].reshape(sides.shape)[uncut]
    joints = np.unique(set_labels(sides[uncut])[:, None] * count + sides[uncut], return_inverse=True)[1].ravel()
    fan = connected_components(np.column_stack([uses.ravel(), cells.size + joints]), cells.size + len(joints))
    cut = np.flatnonzero(np.isin(cells, sides[faces]))
    _, first, member = np.unique(fan[cut], return_index=True, return_inverse=True)
    nodes = cells.ravel()[cut[first]]
    is_twin = ~np.isin(np.arange(len(nodes)), np.unique(nodes, return_index=True)[1])
    cells.ravel()[cut] = np.where(is_twin, count + np.cumsum(is_twin) - 1, nodes)[member]
    return np.concatenate([np.arange(count), nodes[is_twin]]), cells
