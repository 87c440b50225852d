"""Interpolating fields to the quadrature points, and integrating against the test functions v.

Each kernel of this package has a scikit-fem twin in tests/fem, which it must equal.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, as_rows, counting
from at1sim.fem.basis import CellBasis, at, derivative_at, gather, shape, value_at
from at1sim.fem.space import Space
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, local_array


def value(basis: CellBasis, field: Floats) -> Floats:
    """A scalar field, as (cells, points)."""
    result = np.empty_like(basis.weights)
    threads.over(_value, counting(len(result)), basis, field, result)
    return result


@in_place
def _value(cells: Indices, basis: CellBasis, field: Floats, result: Floats) -> None:
    for cell in cells:
        nodal = local_array(basis.functions)
        gather(basis, field, cell, nodal)
        for q in range(len(basis.points)):
            result[cell, q] = value_at(basis, basis.kinds[cell], q, nodal)


def gradient(basis: CellBasis, field: Floats) -> Floats:
    """∇u as (cells, points, axes), with an axis for the components before the last if u has one."""
    components = np.ascontiguousarray(field.reshape(len(field), -1).T)
    result = np.empty((*basis.weights.shape, len(components), len(basis.axes)))
    threads.over(_gradient, counting(len(result)), basis, components, result)
    return result if field.ndim > 1 else result[:, :, 0]


@in_place
def _gradient(cells: Indices, basis: CellBasis, components: Floats, result: Floats) -> None:
    for cell in cells:
        for i in range(len(components)):
            nodal = local_array(basis.functions)
            gather(basis, components[i], cell, nodal)
            for q in range(len(basis.points)):
                for j in range(len(basis.axes)):
                    result[cell, q, i, j] = derivative_at(basis, basis.kinds[cell], q, j, nodal)


def load_vector(space: Space, source: Coefficient) -> Floats:
    """∫ source v."""
    return space.summed(_add_loads, np.zeros(space.size), space.basis, as_rows(source, len(space.basis.points)))


@in_place
def _add_loads(cells: Indices, result: Floats, basis: CellBasis, source: Floats) -> None:
    for cell in cells:
        sums = local_array(basis.functions)
        for q in range(len(basis.points)):
            for a in range(len(sums)):
                sums[a] += basis.weights[cell, q] * at(source, cell, q) * shape(basis, basis.kinds[cell], q, a)
        for a in range(len(sums)):
            result[basis.unknowns[cell, a]] += sums[a]


def recovery_errors(space: Space, parts: Iterable[Floats]) -> Iterator[Floats]:
    """Each quantity, less the continuous field that its averages at the nodes define (a lumped L² projection)."""
    mass = load_vector(space, 1.0)
    return (part - value(space.basis, load_vector(space, part) / mass) for part in parts)
