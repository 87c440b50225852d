"""Solid elements as rows of eight corners: a tetrahedron, a pyramid or a wedge is a collapsed hexahedron."""

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.mesh.formats.errors import undefined_node
from at1sim.mesh.reference_cells import HEXAHEDRON
from at1sim.mesh.specimen import side_ends

# By an element's count of corners: which of them stands at each corner of the hexahedron.
COLLAPSED = {4: [0, 1, 2, 2, 3, 3, 3, 3], 5: [0, 1, 2, 3, 4, 4, 4, 4], 6: [0, 1, 2, 2, 3, 4, 5, 5], 8: [*range(8)]}
# And the counts of nodes with which each edge has one, with or without others on the faces and at the centre.
SECOND_ORDER = {4: (10, 11, 14, 15), 5: (13, 14, 18, 19), 6: (15, 16, 18, 20, 21), 8: (20, 21, 26, 27)}
_SAMPLE = 1000


def sides_of(cells: Indices) -> Indices:
    """The edges of rows of four corners, or the faces of rows of eight, less those that have collapsed."""
    sides = cells[:, HEXAHEDRON.sides].reshape(-1, 4) if cells.shape[1] == 8 else side_ends(cells)
    return sides[distinct_nodes(sides) > sides.shape[1] // 2]


def distinct_nodes(rows: Indices) -> Indices:
    return 1 + np.count_nonzero(np.diff(np.sort(rows, axis=1), axis=1), axis=1)


def face_table(hexahedron: list[list[int]]) -> Indices:
    """A format's numbered faces, as (count of corners, face, corners among the eight), or −1 where there is none.

    Abaqus and Exodus number the faces of every shape as they do the hexahedron's, less those that have collapsed.
    """
    table = np.full((9, 6, 4), -1)
    for corners, columns in COLLAPSED.items():
        faces = [face for face in hexahedron if len({columns[corner] for corner in face}) > 2]
        table[corners, : len(faces)] = faces
    return table


def midedge_nodes(points: Floats, nodes: Indices, corners: int) -> Indices:
    """A row (start, end, mid-edge node) for each edge of second-order elements of one type.

    Every format lists these nodes after the corners, but each in its own order, which not all writers keep.
    So the order is taken that puts them nearest to the middles of their edges, by least squares.
    """
    from scipy.optimize import linear_sum_assignment

    edges = np.unique(np.sort(np.array(COLLAPSED[corners])[HEXAHEDRON.edges]), axis=0)
    edges = edges[edges[:, 0] != edges[:, 1]]
    sample = nodes[:: len(nodes) // _SAMPLE + 1, : corners + len(edges)]
    if sample.size and (sample.min() < 0 or sample.max() >= len(points)):
        raise undefined_node()
    places = np.where(abs(points[sample]) < 1e60, points[sample], 0)  # such a node is refused later
    misfit = ((places[:, edges].mean(axis=2)[:, :, None] - places[:, None, corners:]) ** 2).sum(axis=(0, 3))
    return nodes[:, np.column_stack([edges, corners + linear_sum_assignment(misfit)[1]])].reshape(-1, 3)
