"""scikit-fem's basis functions at the quadrature points of a forest's cells."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import skfem
from skfem.quadrature import get_quadrature

from at1sim.arrays import Floats, Indices
from at1sim.linalg.duplicates import DistinctRows
from at1sim.mesh.forest import Forest
from at1sim.mesh.reference_cells import ReferenceCell, reference_cell

_INVERSE_STEPS = 7
_NOISE = np.uint64(2**8)  # in the last bits of a cell's shape, by which equal cells differ in different places
_CHUNK = 4096  # cells at a time, so that scikit-fem's temporaries stay in the cache


@dataclass(frozen=True, eq=False)
class Tabulation:
    """Cells that differ only by a shift are of one kind. On a regular mesh the tables then stay in the cache."""

    forest: Forest
    kinds: Indices  # of each cell
    values: Floats  # (points, corners), the same in every cell
    gradients: Floats  # (kinds, points, axes, corners), with one point for all if the strain is uniform in a cell
    weights: Floats  # (kinds, points)


def plain_basis(points: Floats, cells: Indices) -> skfem.CellBasis:
    """The basis with no constraints, with the Gauss rule that is exact for the mass matrix."""
    cell = reference_cell(points.shape[1], cells.shape[1])
    arrays = map(np.ascontiguousarray, (points.T, cells.T[np.argsort(skfem_numbers(cell))]))
    return skfem.CellBasis(getattr(skfem, cell.mesh)(*arrays, sort_t=False), _element(cell), intorder=2)


def _element(cell: ReferenceCell) -> skfem.Element:
    return getattr(skfem, cell.element)()


@cache
def skfem_numbers(cell: ReferenceCell) -> Indices:
    """scikit-fem's number of each corner. Only its hexahedron differs from VTK's."""
    return (cell.vertices[:, None] == _element(cell).doflocs).all(axis=2).argmax(axis=1)


@cache
def shape_values(cell: ReferenceCell) -> Floats:
    """Each corner's function at each quadrature point, as (points, corners)."""
    element = _element(cell)
    points, _ = get_quadrature(element.refdom, 2)
    return np.column_stack([element.lbasis(points, corner)[0] for corner in skfem_numbers(cell)])


@cache
def side_rule(side: ReferenceCell) -> tuple[Floats, Floats, Floats]:
    """Gauss's rule on a side: the functions as (points, corners), their slopes along each axis, and the weights."""
    element = _element(side)
    points, weights = get_quadrature(element.refdom, 4 if side.is_simplex else 3)  # the triangle's 3 has a weight < 0
    values, slopes = zip(*(element.lbasis(points, corner) for corner in range(side.corners)), strict=True)
    return np.stack(values, axis=-1), np.stack(slopes, axis=-1), weights


def shape_values_at(corners: Floats, point: Floats) -> Floats:
    """Each corner's function at a point in a cell, or just outside it, by Newton's method on the cell's mapping."""
    cell = reference_cell(len(point), len(corners))
    element, reference, offsets = _element(cell), np.full((len(point), 1), 0.4), corners - point
    for _ in range(_INVERSE_STEPS):  # scikit-fem's own inverse fails on a point that lies just outside
        values, slopes = (
            np.array(each) for each in zip(*(element.lbasis(reference, i) for i in skfem_numbers(cell)), strict=True)
        )
        reference = reference - np.linalg.solve(offsets.T @ slopes[..., 0], offsets.T @ values)
    return values[:, 0]


def tabulate(forest: Forest, earlier: Tabulation | None = None) -> Tabulation:
    """Cells that `earlier` already has are copied from it."""
    values, axes, corners = shape_values(forest.cell), forest.cell.dimension, forest.cell.corners
    kinds, is_new = np.empty(len(forest.cells), dtype=np.uint32), np.ones(len(forest.cells), dtype=bool)
    points = 1 if forest.cell.is_simplex and not forest.specimen.is_revolved else len(values)
    gradients: list[Floats] = [np.empty((0, points, axes, corners))]
    weights: list[Floats] = [np.empty((0, len(values)))]
    if earlier:
        old = earlier.forest
        match = np.minimum(np.searchsorted(old.keys, forest.keys), len(old.keys) - 1)
        is_new = old.keys[match] != forest.keys
        if len(forest.specimen.curves):  # a node moves onto a curved surface when it ceases to hang
            is_new |= (old.points[old.cells[match]] != forest.points[forest.cells]).any(axis=(1, 2))
        kept = earlier.kinds[match[~is_new]]
        is_used = np.bincount(kept, minlength=len(earlier.weights)) > 0
        kinds[~is_new] = (np.cumsum(is_used) - 1)[kept]
        gradients, weights = [earlier.gradients.compress(is_used, axis=0)], [earlier.weights[is_used]]
    places = forest.points.take(forest.cells[is_new], axis=0)
    places -= places[:, :1].copy()
    shapes, which = _distinct(places)
    kinds[is_new] = len(weights[0]) + which
    for first in range(0, len(shapes), _CHUNK):
        nodes = shapes[first : first + _CHUNK].reshape(-1, axes)
        basis = plain_basis(nodes, np.arange(len(nodes)).reshape(-1, corners))
        slopes = [basis.basis[i][0].grad[..., :points] for i in skfem_numbers(forest.cell)]
        gradients.append(np.array(slopes).transpose(2, 3, 1, 0))
        weights.append(basis.dx)
    tables = (np.ascontiguousarray(np.concatenate(parts)) for parts in (gradients, weights))
    return Tabulation(forest, kinds, values, *tables)


def weights_of(forest: Forest, table: Tabulation) -> tuple[Floats, Floats]:
    """The `weights` and the `curvatures` of a `CellBasis`."""
    weights = table.weights.take(table.kinds, axis=0)
    if not forest.specimen.is_revolved:
        return weights, np.zeros((1, len(table.values)))
    radii = forest.points[forest.cells, 0] @ table.values.T
    return 2 * np.pi * radii * weights, 1 / radii


def _distinct(shapes: Floats) -> tuple[Floats, Indices]:
    """Those that differ by more than round-off, and which of them each one is. It overwrites `shapes`."""
    bits = shapes.view(np.uint64)
    bits += _NOISE // np.uint64(2)
    bits &= ~(_NOISE - np.uint64(1))
    distinct = DistinctRows(shapes.reshape(len(shapes), shapes.shape[1] * shapes.shape[2]))
    which = distinct.absorb(len(shapes))
    return shapes[: distinct.count], which
