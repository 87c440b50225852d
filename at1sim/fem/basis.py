"""The shape functions of every cell as tables, and the small steps that all kernels take with them.

In a kernel, `a` and `b` count a cell's shape functions, `q` its quadrature points, `i` and `k` a field's components,
and `j` the axes.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.linalg.lanes import add_row
from at1sim.runtime.compiled import inlined


class CellBasis(NamedTuple):
    """Every cell has equally many functions. Those that a cell does not need are zero."""

    unknowns: Indices  # (cells, functions)
    kinds: Indices  # each cell's row in the next two, which cells of one shape share
    values: Floats  # (kinds, points, functions). The last row is that of all later kinds, which have no hanging corner
    gradients: Floats  # (kinds, strain points, axes, functions)
    weights: Floats  # (cells, points). In a body of revolution they hold the factor 2πx
    curvatures: Floats  # 1/x at the points of a body of revolution. Otherwise one row of zeros
    slots: Indices  # (cells, functions, functions): where each entry of a cell's matrix goes in its sparse row
    # The lengths of these four are part of the basis's type, so Numba specialises each kernel for the kind of cell.
    functions: tuple[int, ...]
    points: tuple[int, ...]
    axes: tuple[int, ...]
    strain_points: tuple[int, ...]  # all the points or, if the strain is uniform in each cell, one for all

    def within(self, cells: Indices) -> "CellBasis":
        """The same functions, in these cells alone."""
        own = {name: getattr(self, name)[cells] for name in ("unknowns", "kinds", "weights", "slots")}
        return self._replace(**own, curvatures=self.curvatures.take(cells, axis=0, mode="clip"))


@inlined
def at(coefficient: Floats, cell: int, q: int) -> float:
    """A coefficient's value at a point. It has a row for each cell, or one row for all, as `as_rows` gives it."""
    return coefficient[np.uint32(min(cell, len(coefficient) - 1)), q]


@inlined
def shape(basis: CellBasis, kind: int, q: int, a: int) -> float:
    return basis.values[np.uint32(min(kind, len(basis.values) - 1)), q, a]


@inlined
def slope(basis: CellBasis, kind: int, q: int, j: int, a: int) -> float:
    return basis.gradients[kind, strain_point(basis, q), j, a]


@inlined
def add_shapes(basis: CellBasis, kind: int, q: int, factor: float, sums: Floats) -> None:
    """Add a multiple of every function's value to `sums`."""
    row = min(kind, len(basis.values) - 1) * len(basis.points) + q
    add_row(sums, 0, factor, basis.values, row, basis.functions)


@inlined
def add_slopes(basis: CellBasis, kind: int, q: int, j: int, factor: float, sums: Floats, i: int) -> None:
    """Add a multiple of every function's slope to row i of `sums`."""
    row = (kind * len(basis.strain_points) + strain_point(basis, q)) * len(basis.axes) + j
    add_row(sums, i, factor, basis.gradients, row, basis.functions)


@inlined
def strain_point(basis: CellBasis, q: int) -> int:
    return q if len(basis.strain_points) > 1 else 0


@inlined
def touches(basis: CellBasis, cell: int, nodes: Mask) -> bool:
    found = False
    for a in range(len(basis.functions)):
        found |= nodes[basis.unknowns[cell, a]]
    return found


@inlined
def gather(basis: CellBasis, field: Floats, cell: int, nodal: Floats) -> None:
    """Fill `nodal` with a scalar field's value at the cell's first node, and then the others' differences from it.

    So a constant is interpolated exactly, and a gradient stays accurate on a piece that has broken away and moved far.
    """
    nodal[0] = field[basis.unknowns[cell, 0]]
    for a in range(1, len(basis.functions)):
        nodal[a] = field[basis.unknowns[cell, a]] - nodal[0]


@inlined
def gather_vector(basis: CellBasis, field: Floats, cell: int, zeros: Floats, components: tuple[int, ...]) -> None:
    """The same for a vector field, into (functions, components)."""
    for a in range(len(basis.functions)):
        add_row(zeros, a, 1.0, field, basis.unknowns[cell, a], components)
        if a:
            add_row(zeros, a, -1.0, zeros, 0, components)


@inlined
def value_at(basis: CellBasis, kind: int, q: int, nodal: Floats) -> float:
    change = 0.0
    for a in range(1, len(basis.functions)):
        change += shape(basis, kind, q, a) * nodal[a]
    return nodal[0] + change


@inlined
def derivative_at(basis: CellBasis, kind: int, q: int, j: int, nodal: Floats) -> float:
    derivative = 0.0
    for a in range(1, len(basis.functions)):
        derivative += slope(basis, kind, q, j, a) * nodal[a]
    return derivative
