"""scikit-fem's basis functions at the quadrature points of a forest's cells."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import skfem

from at1sim.arrays import Floats, Indices
from at1sim.mesh.forest import Forest

_INVERSE_STEPS = 7
_CHUNK = 4096  # cells at a time, so that scikit-fem's temporaries stay in the cache


@dataclass(frozen=True, eq=False)
class Tabulation:
    """Cells that differ only by a shift are of one kind. On a regular mesh the tables then stay in the cache."""

    keys: Indices
    kinds: Indices  # of each cell
    values: Floats  # (points, corners), the same in every cell
    gradients: Floats  # (kinds, points, 2, corners)
    weights: Floats  # (kinds, points)


def plain_basis(points: Floats, cells: Indices) -> skfem.CellBasis:
    """The basis with no constraints: 2 × 2 Gauss points on quadrilaterals, 3 points on triangles."""
    arrays = np.ascontiguousarray(points.T), np.ascontiguousarray(cells.T)
    if cells.shape[1] == 4:
        return skfem.CellBasis(skfem.MeshQuad1(*arrays), skfem.ElementQuad1(), intorder=2)
    return skfem.CellBasis(skfem.MeshTri1(*arrays, sort_t=False), skfem.ElementTriP1(), intorder=2)


@cache
def shape_values(corners: int) -> Floats:
    """Each corner's function at each quadrature point, as (points, corners)."""
    basis = plain_basis(np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])[:corners], np.arange(corners)[None])
    return np.column_stack([np.asarray(function)[0] for (function,) in basis.basis])


def shape_values_at(corners: Floats, point: Floats) -> Floats:
    """Each corner's function at a point in a cell, or just outside it."""
    element = skfem.ElementQuad1() if len(corners) == 4 else skfem.ElementTriP1()
    reference, offsets = np.full((2, 1), 0.4), corners - point
    for _ in range(_INVERSE_STEPS):  # scikit-fem's own inverse fails on a point that lies just outside
        values, slopes = (
            np.array(each) for each in zip(*(element.lbasis(reference, i) for i in range(len(corners))), strict=True)
        )
        reference = reference - np.linalg.solve(offsets.T @ slopes[..., 0], offsets.T @ values)
    return values[:, 0]


def tabulate(forest: Forest, earlier: Tabulation | None = None) -> Tabulation:
    """Cells that `earlier` already has are copied from it."""
    corners = forest.corners  # both rules have as many points as the cell has corners
    kinds, is_new = np.empty(len(forest.cells), dtype=np.uint32), np.ones(len(forest.cells), dtype=bool)
    gradients: list[Floats] = [np.empty((0, corners, 2, corners))]
    weights: list[Floats] = [np.empty((0, corners))]
    if earlier:
        match = np.minimum(np.searchsorted(earlier.keys, forest.keys), len(earlier.keys) - 1)
        is_new = earlier.keys[match] != forest.keys
        kept = earlier.kinds[match[~is_new]]
        is_used = np.bincount(kept, minlength=len(earlier.weights)) > 0
        kinds[~is_new] = (np.cumsum(is_used) - 1)[kept]
        gradients, weights = [earlier.gradients.compress(is_used, axis=0)], [earlier.weights[is_used]]
    places = forest.points.take(forest.cells[is_new], axis=0)
    shapes, which = _distinct(places - places[:, :1])
    kinds[is_new] = len(weights[0]) + which
    for first in range(0, len(shapes), _CHUNK):
        points = shapes[first : first + _CHUNK].reshape(-1, 2)
        basis = plain_basis(points, np.arange(len(points)).reshape(-1, corners))
        gradients.append(np.array([function.grad for (function,) in basis.basis]).transpose(2, 3, 1, 0))
        weights.append(basis.dx)
    tables = (np.ascontiguousarray(np.concatenate(parts)) for parts in (gradients, weights))
    return Tabulation(forest.keys, kinds, shape_values(corners), *tables)


def _distinct(shapes: Floats) -> tuple[Floats, Indices]:
    """Those that differ in any bit, in the order in which they first come, and which of them each one is."""
    size = shapes.shape[1] * shapes.shape[2]
    whole = shapes.reshape(-1, size).view(f"V{size * shapes.itemsize}").ravel()
    _, first, which = np.unique(whole, return_index=True, return_inverse=True)
    order = np.argsort(first)
    return shapes[first[order]], np.argsort(order)[which]
