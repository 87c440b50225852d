"""The weak forms of elasticity in the plane, as compiled loops. Each has a scikit-fem twin in tests/fem.

A strain is (xx, yy, 2 xy) and a stress (xx, yy, xy). A tangent, which maps one to the other, is held as the upper
triangle of its 3 × 3 matrix, by rows. All are arrays over (cells, points, entries).
"""

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.space import CellBasis
from at1sim.runtime.compiled import kernel

Triple = tuple[float, float, float]


@kernel
def rises(field: Floats, unknowns: Indices, cell: int, axis: int) -> Triple:
    """Differences from the cell's first value, so that a translation has no strain at all."""
    first = field[unknowns[cell, 0], axis]
    b, c, d = field[unknowns[cell, 1], axis], field[unknowns[cell, 2], axis], field[unknowns[cell, 3], axis]
    return b - first, c - first, d - first


@kernel
def strain_at(gradients: Floats, kind: int, q: int, u: Triple, v: Triple) -> Triple:
    x1, x2, x3 = gradients[kind, q, 0, 1], gradients[kind, q, 0, 2], gradients[kind, q, 0, 3]
    y1, y2, y3 = gradients[kind, q, 1, 1], gradients[kind, q, 1, 2], gradients[kind, q, 1, 3]
    shear = y1 * u[0] + y2 * u[1] + y3 * u[2] + x1 * v[0] + x2 * v[1] + x3 * v[2]
    return x1 * u[0] + x2 * u[1] + x3 * u[2], y1 * v[0] + y2 * v[1] + y3 * v[2], shear


@kernel
def _times(tangents: Floats, cell: int, q: int, xx: float, yy: float, xy: float) -> Triple:
    return (
        tangents[cell, q, 0] * xx + tangents[cell, q, 1] * yy + tangents[cell, q, 2] * xy,
        tangents[cell, q, 1] * xx + tangents[cell, q, 3] * yy + tangents[cell, q, 4] * xy,
        tangents[cell, q, 2] * xx + tangents[cell, q, 4] * yy + tangents[cell, q, 5] * xy,
    )


@kernel
def strains_and_stresses(basis: CellBasis, tangents: Floats, field: Floats) -> tuple[Floats, Floats]:
    """Each as (3, cells, points)."""
    unknowns, kinds, _, gradients, weights, _ = basis
    strains, stresses = np.empty((3, *weights.shape)), np.empty((3, *weights.shape))
    for cell in range(len(weights)):
        u, v = rises(field, unknowns, cell, 0), rises(field, unknowns, cell, 1)
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            xx, yy, xy = strain_at(gradients, kind, q, u, v)
            strains[0, cell, q], strains[1, cell, q], strains[2, cell, q] = xx, yy, xy
            stresses[0, cell, q], stresses[1, cell, q], stresses[2, cell, q] = _times(tangents, cell, q, xx, yy, xy)
    return strains, stresses


@kernel
def internal_forces(basis: CellBasis, tangents: Floats, field: Floats, rows: Mask) -> Floats:
    """∫ ε(v) · tangent ε(u) for each v of the nodes in `rows`. Other entries mean nothing."""
    unknowns, kinds, _, gradients, weights, _ = basis
    forces = np.zeros(field.shape)
    for cell in range(len(weights)):
        if not (rows[unknowns[cell, 0]] | rows[unknowns[cell, 1]] | rows[unknowns[cell, 2]] | rows[unknowns[cell, 3]]):
            continue
        u, v = rises(field, unknowns, cell, 0), rises(field, unknowns, cell, 1)
        x1 = x2 = x3 = y1 = y2 = y3 = 0.0
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            xx, yy, xy = strain_at(gradients, kind, q, u, v)
            weight = weights[cell, q]
            xx, yy, xy = _times(tangents, cell, q, weight * xx, weight * yy, weight * xy)
            x1 += gradients[kind, q, 0, 1] * xx + gradients[kind, q, 1, 1] * xy
            x2 += gradients[kind, q, 0, 2] * xx + gradients[kind, q, 1, 2] * xy
            x3 += gradients[kind, q, 0, 3] * xx + gradients[kind, q, 1, 3] * xy
            y1 += gradients[kind, q, 0, 1] * xy + gradients[kind, q, 1, 1] * yy
            y2 += gradients[kind, q, 0, 2] * xy + gradients[kind, q, 1, 2] * yy
            y3 += gradients[kind, q, 0, 3] * xy + gradients[kind, q, 1, 3] * yy
        for a, (x, y) in enumerate(((-x1 - x2 - x3, -y1 - y2 - y3), (x1, y1), (x2, y2), (x3, y3))):
            forces[unknowns[cell, a], 0] += x
            forces[unknowns[cell, a], 1] += y
    return forces


@kernel
def fill_rows(basis: CellBasis, row_start: Indices, rows: Mask, tangents: Floats, matrix: Floats) -> None:
    """Refill these nodes' rows of ∫ ε(v) · tangent ε(u), laid out as `linalg.blocks` describes."""
    unknowns, kinds, _, gradients, weights, slots = basis
    for node in range(len(rows)):
        if rows[node]:
            for entry in range(4 * row_start[node], 4 * row_start[node + 1]):
                matrix[entry] = 0.0
    for cell in range(len(weights)):
        kind = kinds[cell]
        for a in range(4):
            node = unknowns[cell, a]
            if not rows[node]:
                continue
            first_row, second_row = 2 * np.int64(row_start[node]), 2 * np.int64(row_start[node + 1])
            for q in range(weights.shape[1]):
                x, y = weights[cell, q] * gradients[kind, q, 0, a], weights[cell, q] * gradients[kind, q, 1, a]
                of_u, of_v = _times(tangents, cell, q, x, 0.0, y), _times(tangents, cell, q, 0.0, y, x)
                for b in range(4):
                    x, y, slot = gradients[kind, q, 0, b], gradients[kind, q, 1, b], 2 * np.int64(slots[cell, a, b])
                    matrix[np.uint64(first_row + slot)] += of_u[0] * x + of_u[2] * y
                    matrix[np.uint64(first_row + slot + 1)] += of_u[1] * y + of_u[2] * x
                    matrix[np.uint64(second_row + slot)] += of_v[1] * y + of_v[2] * x
                    matrix[np.uint64(second_row + slot + 1)] += of_v[0] * x + of_v[2] * y


@kernel
def adopt_changes(unknowns: Indices, kept: Floats, current: Floats, drift: float, differs: Mask, rows: Mask) -> None:
    """Copy `current` to `kept` in each cell that `differs` and has drifted by more than a share, in any direction.

    Flags the rows of those cells, and clears them in `differs`.
    """
    for cell in range(len(kept)):
        if not differs[cell]:
            continue
        has_drifted = drift == 0
        for q in range(kept.shape[1]):
            if has_drifted:
                break
            has_drifted = not (
                _stays_over(kept, current, cell, q, 1 - drift) and _stays_over(current, kept, cell, q, 1 - drift)
            )
        if has_drifted:
            differs[cell] = False
            for a in range(4):
                rows[unknowns[cell, a]] = True
            for q in range(kept.shape[1]):
                for entry in range(6):
                    kept[cell, q, entry] = current[cell, q, entry]


@kernel
def _stays_over(old: Floats, new: Floats, cell: int, q: int, share: float) -> bool:
    """Whether new − share × old is positive definite."""
    a, b = new[cell, q, 0] - share * old[cell, q, 0], new[cell, q, 1] - share * old[cell, q, 1]
    c, d = new[cell, q, 2] - share * old[cell, q, 2], new[cell, q, 3] - share * old[cell, q, 3]
    e, f = new[cell, q, 4] - share * old[cell, q, 4], new[cell, q, 5] - share * old[cell, q, 5]
    minor = a * d - b * b
    return bool(a > 0 and minor > 0 and minor * (a * f - c * c) > (a * e - b * c) ** 2)
