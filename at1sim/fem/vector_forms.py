"""The weak forms for any number of components a node. Each has a scikit-fem twin in tests/fem.

A field is (size, components). A gradient or a flux is (cells, points, components, axes).
"""

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.space import CellBasis
from at1sim.runtime.compiled import kernel


@kernel
def gradient(basis: CellBasis, field: Floats) -> Floats:
    """∇u, from differences, so that it is exactly zero on a translation."""
    unknowns, kinds, _, gradients, _, _ = basis
    cells, (points, axes, functions) = len(kinds), gradients.shape[1:]
    result = np.zeros((cells, points, field.shape[1], axes))
    for cell in range(cells):
        kind = kinds[cell]
        for i in range(field.shape[1]):
            for a in range(1, functions):
                rise = field[unknowns[cell, a], i] - field[unknowns[cell, 0], i]
                for q in range(points):
                    for j in range(axes):
                        result[cell, q, i, j] += gradients[kind, q, j, a] * rise
    return result


@kernel
def divergence(basis: CellBasis, flux: Floats, size: int) -> Floats:
    """∫ flux : ∇v for each v."""
    unknowns, kinds, _, gradients, weights, _ = basis
    cells, points, components, axes = flux.shape
    result = np.zeros((size, components))
    for cell in range(cells):
        kind = kinds[cell]
        for a in range(unknowns.shape[1]):
            for i in range(components):
                total = 0.0
                for q in range(points):
                    for j in range(axes):
                        total += weights[cell, q] * flux[cell, q, i, j] * gradients[kind, q, j, a]
                result[unknowns[cell, a], i] += total
    return result


@kernel
def fill_rows(basis: CellBasis, row_start: Indices, rows: Mask, tangent: Floats, matrix: Floats) -> None:
    """Refill these nodes' rows of ∫ ∇v : tangent : ∇u, laid out as `linalg.blocks` describes.

    `row_start` is that of the nodes' own pattern. `tangent` is (cells, points, components, axes, components, axes).
    """
    unknowns, kinds, _, gradients, weights, slots = basis
    cells, points, components, axes = tangent.shape[:4]
    for node in range(len(rows)):
        if rows[node]:
            for entry in range(components**2 * row_start[node], components**2 * row_start[node + 1]):
                matrix[entry] = 0.0
    for cell in range(cells):
        kind = kinds[cell]
        for a in range(unknowns.shape[1]):
            node = unknowns[cell, a]
            if not rows[node]:
                continue
            start, length = np.int64(row_start[node]), np.int64(row_start[node + 1] - row_start[node])
            for i in range(components):
                row = components * (components * start + i * length)
                for k in range(components):
                    for b in range(unknowns.shape[1]):
                        total = 0.0
                        for q in range(points):
                            for j in range(axes):
                                test = weights[cell, q] * gradients[kind, q, j, a]
                                for m in range(axes):
                                    total += test * tangent[cell, q, i, j, k, m] * gradients[kind, q, m, b]
                        matrix[row + components * (slots[cell, a, b] - start) + (k - i) % components] += total
