"""The weak forms of a scalar field, as compiled loops. Each has a scikit-fem twin in tests/fem.

Coefficients are arrays over (cells, quadrature points). Gradients are taken of differences from a cell's
first value, so they are exactly zero on a constant and stay accurate on a piece that has broken away.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.space import CellBasis, Space
from at1sim.runtime.compiled import kernel


@kernel
def _differences(field: Floats, unknowns: Indices, cell: int) -> tuple[float, float, float, float]:
    first = field[unknowns[cell, 0]]
    second, third, fourth = field[unknowns[cell, 1]], field[unknowns[cell, 2]], field[unknowns[cell, 3]]
    return first, second - first, third - first, fourth - first


@kernel
def _touches(rows: Mask, unknowns: Indices, cell: int) -> bool:
    return bool(rows[unknowns[cell, 0]] | rows[unknowns[cell, 1]] | rows[unknowns[cell, 2]] | rows[unknowns[cell, 3]])


@kernel
def _gradient(gradients: Floats, kind: int, q: int, b: float, c: float, d: float) -> tuple[float, float]:
    return (
        gradients[kind, q, 0, 1] * b + gradients[kind, q, 0, 2] * c + gradients[kind, q, 0, 3] * d,
        gradients[kind, q, 1, 1] * b + gradients[kind, q, 1, 2] * c + gradients[kind, q, 1, 3] * d,
    )


@kernel
def gradient(basis: CellBasis, field: Floats) -> Floats:
    """∇u, as (2, cells, points)."""
    unknowns, kinds, _, gradients, weights, _ = basis
    result = np.empty((2, weights.shape[0], weights.shape[1]))
    for cell in range(len(weights)):
        _, b, c, d = _differences(field, unknowns, cell)
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            result[0, cell, q], result[1, cell, q] = _gradient(gradients, kind, q, b, c, d)
    return result


@kernel
def squared_gradient(basis: CellBasis, field: Floats) -> Floats:
    """|∇u|²."""
    unknowns, kinds, _, gradients, weights, _ = basis
    result = np.empty(weights.shape)
    for cell in range(len(weights)):
        _, b, c, d = _differences(field, unknowns, cell)
        flat = b == 0 and c == 0 and d == 0
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            x, y = (0.0, 0.0) if flat else _gradient(gradients, kind, q, b, c, d)
            result[cell, q] = x * x + y * y
    return result


@kernel
def value(basis: CellBasis, field: Floats) -> Floats:
    """u."""
    unknowns, kinds, values, _, weights, _ = basis
    result = np.empty(weights.shape)
    for cell in range(len(weights)):
        a, b, c, d = _differences(field, unknowns, cell)
        flat = b == 0 and c == 0 and d == 0
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            rise = 0.0 if flat else values[kind, q, 1] * b + values[kind, q, 2] * c + values[kind, q, 3] * d
            result[cell, q] = a + rise
    return result


@kernel
def apply_diffusion(basis: CellBasis, diffusion: Floats, field: Floats, rows: Mask) -> Floats:
    """∫ diffusion ∇u·∇v for each v in `rows`. Other entries mean nothing."""
    unknowns, kinds, _, gradients, weights, _ = basis
    result = np.zeros(len(field))
    for cell in range(len(weights)):
        if not _touches(rows, unknowns, cell):
            continue
        _, b, c, d = _differences(field, unknowns, cell)
        second, third, fourth = 0.0, 0.0, 0.0
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            x, y = _gradient(gradients, kind, q, b, c, d)
            scale = diffusion[cell, q] * weights[cell, q]
            second += scale * (x * gradients[kind, q, 0, 1] + y * gradients[kind, q, 1, 1])
            third += scale * (x * gradients[kind, q, 0, 2] + y * gradients[kind, q, 1, 2])
            fourth += scale * (x * gradients[kind, q, 0, 3] + y * gradients[kind, q, 1, 3])
        result[unknowns[cell, 0]] -= second + third + fourth
        result[unknowns[cell, 1]] += second
        result[unknowns[cell, 2]] += third
        result[unknowns[cell, 3]] += fourth
    return result


@kernel
def load_vector(basis: CellBasis, source: Floats, rows: Mask) -> Floats:
    """∫ source v for each v in `rows`. Other entries mean nothing."""
    unknowns, kinds, values, _, weights, _ = basis
    result = np.zeros(len(rows))
    for cell in range(len(weights)):
        if not _touches(rows, unknowns, cell):
            continue
        first, second, third, fourth = 0.0, 0.0, 0.0, 0.0
        kind = kinds[cell]
        for q in range(weights.shape[1]):
            scale = source[cell, q] * weights[cell, q]
            first += scale * values[kind, q, 0]
            second += scale * values[kind, q, 1]
            third += scale * values[kind, q, 2]
            fourth += scale * values[kind, q, 3]
        result[unknowns[cell, 0]] += first
        result[unknowns[cell, 1]] += second
        result[unknowns[cell, 2]] += third
        result[unknowns[cell, 3]] += fourth
    return result


@kernel
def fill_rows(
    basis: CellBasis, row_start: Indices, rows: Mask, diffusion: Floats, reaction: Floats, matrix: Floats
) -> None:
    """Refill these rows of ∫ diffusion ∇u·∇v + reaction u v. An empty `reaction` is zero."""
    unknowns, kinds, values, gradients, weights, slots = basis
    for i in range(len(rows)):
        if rows[i]:
            for k in range(row_start[i], row_start[i + 1]):
                matrix[k] = 0.0
    for cell in range(len(weights)):
        if not _touches(rows, unknowns, cell):
            continue
        kind = kinds[cell]
        for a in range(4):
            if not rows[unknowns[cell, a]]:
                continue
            first, second, third, fourth = 0.0, 0.0, 0.0, 0.0
            for q in range(weights.shape[1]):
                scale = diffusion[cell, q] * weights[cell, q]
                x, y = scale * gradients[kind, q, 0, a], scale * gradients[kind, q, 1, a]
                first += x * gradients[kind, q, 0, 0] + y * gradients[kind, q, 1, 0]
                second += x * gradients[kind, q, 0, 1] + y * gradients[kind, q, 1, 1]
                third += x * gradients[kind, q, 0, 2] + y * gradients[kind, q, 1, 2]
                fourth += x * gradients[kind, q, 0, 3] + y * gradients[kind, q, 1, 3]
                if len(reaction):
                    mass = reaction[cell, q] * weights[cell, q] * values[kind, q, a]
                    first += mass * values[kind, q, 0]
                    second += mass * values[kind, q, 1]
                    third += mass * values[kind, q, 2]
                    fourth += mass * values[kind, q, 3]
            matrix[slots[cell, a, 0]] += first
            matrix[slots[cell, a, 1]] += second
            matrix[slots[cell, a, 2]] += third
            matrix[slots[cell, a, 3]] += fourth


def roughness(space: Space, parts: Iterable[Floats]) -> Iterator[Floats]:
    """How far each quantity lies from the continuous field that its averages at the nodes define."""
    basis, rows = space.basis, space.all_rows
    mass = load_vector(basis, space.spread(1.0), rows)
    return (part - value(basis, load_vector(basis, part, rows) / mass) for part in parts)
