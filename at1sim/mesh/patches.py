"""Unconnected sides or cells, as (patches, corners, coordinates), for sampling inside them.

Four corners with three coordinates are a tetrahedron. A solid's face carries a step beside each place, so it has six.
"""

from functools import cache

import numpy as np

from at1sim.arrays import Floats
from at1sim.mesh.reference_cells import HEXAHEDRON, LINE, QUADRILATERAL, TETRAHEDRON, TRIANGLE, ReferenceCell

_INSET = 1e-7
# The centre, and two points that no symmetry maps onto each other, in the reference cell.
_INNER_POINTS = {
    LINE: [[0.5], [0.28], [0.81]],
    TRIANGLE: [[1 / 3, 1 / 3], [0.25, 0.13], [0.37, 0.52]],
    QUADRILATERAL: [[0.5, 0.5], [0.3, 0.3], [0.8, 0.4]],
    TETRAHEDRON: [[0.25, 0.25, 0.25], [0.23, 0.13, 0.07], [0.31, 0.12, 0.46]],
    HEXAHEDRON: [[0.5, 0.5, 0.5], [0.3, 0.26, 0.37], [0.8, 0.4, 0.69]],
}


def shape_of(patches: Floats) -> ReferenceCell:
    corners, coordinates = patches.shape[1:]
    return {2: LINE, 3: TRIANGLE, 4: TETRAHEDRON if coordinates == 3 else QUADRILATERAL, 8: HEXAHEDRON}[corners]


def subdivided(patches: Floats, times: int = 1) -> Floats:
    """Subdivide each patch uniformly so many times. The children of a patch are consecutive in the result."""
    weights = _child_weights(shape_of(patches))
    for _ in range(times):
        patches = (weights @ patches).reshape(-1, *patches.shape[1:])
    return patches


@cache
def _child_weights(shape: ReferenceCell) -> Floats:
    return shape.weights_at(shape.family_vertices[shape.children.ravel()])


def inset(patches: Floats) -> Floats:
    """Shrink each patch slightly, so that a discontinuity along a side belongs to neither neighbour."""
    return patches + _INSET * (patches.mean(axis=1, keepdims=True) - patches)


def inner_weights(patches: Floats) -> Floats:
    """Those that interpolate from the corners to three points inside each patch, as (points, corners)."""
    shape = shape_of(patches)
    return shape.weights_at(np.array(_INNER_POINTS[shape]))
