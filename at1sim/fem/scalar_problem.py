"""The scalar reaction–diffusion problem with bounds:

    minimise  ∫ ½ diffusion |∇p|² + ½ reaction p² − source p     over  lower ≤ p ≤ upper

The phase field solves it, with and without inertia. With infinite bounds it is an implicit step of heat conduction.
`ScalarProblem` solves it by an active set. `relaxation.py` is the faster method when few nodes move.
"""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, listed
from at1sim.fem.basis import (
    CellBasis,
    add_shapes,
    add_slopes,
    at,
    derivative_at,
    gather,
    shape,
    slope,
    strain_point,
    touches,
    value_at,
)
from at1sim.fem.space import Space
from at1sim.linalg import bounded, reductions
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.lanes import add_row
from at1sim.linalg.pattern import Pattern, widened
from at1sim.linalg.solver import LinearSolver
from at1sim.runtime.compiled import in_place, inlined, local_array

_FIRST_RINGS = 2  # layers of neighbours


class Coefficients(NamedTuple):
    """Each is (cells, points), or (1, points) if it is the same in every cell."""

    diffusion: Floats
    reaction: Floats
    source: Floats


class Bounds(NamedTuple):
    """At the nodes. Where the two are equal, they are a Dirichlet value."""

    lower: Floats
    upper: Floats

    def clip(self, field: Floats) -> Floats:
        return np.minimum(np.maximum(field, self.lower), self.upper)


class ScalarProblem:
    """Keeps the matrix and its solver from one solve to the next."""

    def __init__(self, space: Space) -> None:
        self._space, self._values, self._load = space, np.zeros(len(space.pattern.columns)), np.zeros(space.size)
        self._matrix = BlockMatrix(*space.lower, space.lower_entries, self._values.reshape(-1, 1), (0,))

    @cached_property
    def _solver(self) -> LinearSolver:
        return self._space.new_solver()

    def minimise(
        self, coefficients: Coefficients, start: Floats, bounds: Bounds, may_fall: Mask, forcing: float = 0.0
    ) -> Floats | None:
        """The minimiser, as `bounded.minimise` finds it, or None if that fails. The reaction must not be negative.

        Most nodes rest against their upper bound, and the caller promises that only those in `may_fall` are pulled
        off it. So the problem is solved in a window round the nodes that move, which grows until none outside would.
        """
        space, field = self._space, start.copy()
        falls = may_fall & (residual(space, coefficients, start, may_fall) < 0)
        unsettled = (falls | (field < bounds.upper)) & (bounds.lower < bounds.upper)
        window, rings = np.zeros_like(unsettled), _FIRST_RINGS
        while reductions.anywhere(unsettled):
            added = space.halo.updated(widened(space.pattern, unsettled, rings)) & ~window
            assemble(space, coefficients, added, self._values, self._load)
            window |= added
            problem = bounded.BoxProblem(space.pattern, self._values, self._load, *bounds)
            rows = listed(window[: space.halo.owned])
            within = bounded.Window(rows, space.tree.branches(rows).renamed(rows), space.halo)
            if not bounded.minimise(problem, within, field, self._matrix, self._solver, forcing):
                return None
            unsettled = widened(space.pattern, field != start, 1) & ~window
            rings *= 2
        return field

    def solve(self, coefficients: Coefficients, start: Floats, free: Mask) -> Floats | None:
        """The minimiser over the free nodes with no bounds, or None if there is none."""
        space = self._space
        assemble(space, coefficients, free, self._values, self._load)
        if not self._solver.prepare(self._matrix, free):
            return None
        return start + self._solver.solve(residual(space, coefficients, start, free))

    def inverse(self, free: Mask) -> Callable[[Floats], Floats] | None:
        """Solves with the matrix of the latest `minimise`, on some of the nodes that it left between their bounds."""
        return self._solver.solve if reductions.anywhere(free) and self._solver.prepare(self._matrix, free) else None


def residual(space: Space, coefficients: Coefficients, field: Floats, rows: Mask, only: Mask | None = None) -> Floats:
    """∫ (source − reaction p) v − diffusion ∇p·∇v, the energy's negative gradient. Valid at the nodes in `rows`.

    With `only`, it is the part of those cells.
    """
    return space.summed(_add_residuals, np.zeros(field.shape), space.basis, coefficients, field, rows, only=only)


def assemble(space: Space, coefficients: Coefficients, rows: Mask, matrix: Floats, load: Floats) -> None:
    """Refill these rows of the matrix ∫ diffusion ∇p·∇v + reaction p v, and of the load ∫ source v."""
    space.fill_rows(_assemble, listed(rows), space.basis, space.pattern, coefficients, matrix, load)


@in_place
def _add_residuals(
    cells: Indices, result: Floats, basis: CellBasis, coefficients: Coefficients, field: Floats, rows: Mask
) -> None:
    for cell in cells:
        if touches(basis, cell, rows):
            _add_cell_residual(basis, coefficients, field, cell, result)


@in_place
def _assemble(
    nodes: Indices,
    cells: Indices,
    is_listed: Mask,
    basis: CellBasis,
    pattern: Pattern,
    coefficients: Coefficients,
    matrix: Floats,
    load: Floats,
) -> None:
    for node in nodes:
        load[node] = 0.0
        for entry in range(pattern.row_start[node], pattern.row_start[node + 1]):
            matrix[entry] = 0.0
    for cell in cells:
        for a in range(len(basis.functions)):
            node = basis.unknowns[cell, a]
            if is_listed[node]:
                load[node] += add_cell_row(basis, coefficients, cell, a, matrix, pattern.row_start[node])[0]


@inlined
def _add_cell_residual(basis: CellBasis, coefficients: Coefficients, field: Floats, cell: int, result: Floats) -> None:
    kind, nodal, sums = basis.kinds[cell], local_array(basis.functions), local_array(basis.functions)
    gather(basis, field, cell, nodal)
    for q in range(len(basis.points)):
        weight, p = basis.weights[cell, q], value_at(basis, kind, q, nodal)
        supply = weight * (at(coefficients.source, cell, q) - at(coefficients.reaction, cell, q) * p)
        add_shapes(basis, kind, q, supply, sums)
        for j in range(len(basis.axes)):
            flux = weight * at(coefficients.diffusion, cell, q) * derivative_at(basis, kind, q, j, nodal)
            add_slopes(basis, kind, q, j, -flux, sums, 0)
    for a in range(len(sums)):
        result[basis.unknowns[cell, a]] += sums[a]


@inlined
def add_cell_row(
    basis: CellBasis, coefficients: Coefficients, cell: int, a: int, matrix: Floats, start: int
) -> tuple[float, float]:
    """Add row `a` of the cell's matrix to the row at `start`. Returns its load, and its diagonal's diffusive part."""
    kind, load, diagonal = basis.kinds[cell], 0.0, 0.0
    row, diffusion = local_array(basis.functions), local_array(basis.strain_points)
    by_axis = local_array(basis.axes, basis.functions)  # apart, so that no sum waits for another
    for q in range(len(basis.points)):
        test = basis.weights[cell, q] * shape(basis, kind, q, a)
        load += test * at(coefficients.source, cell, q)
        add_shapes(basis, kind, q, test * at(coefficients.reaction, cell, q), row)
        diffusion[strain_point(basis, q)] += basis.weights[cell, q] * at(coefficients.diffusion, cell, q)
    for q in range(len(diffusion)):
        for j in range(len(basis.axes)):
            add_slopes(basis, kind, q, j, diffusion[q] * slope(basis, kind, q, j, a), by_axis, j)
    for j in range(len(basis.axes)):
        diagonal += by_axis[j, a]
        add_row(row, 0, 1.0, by_axis, j, basis.functions)
    for b in range(len(row)):
        matrix[start + basis.slots[cell, a, b]] += row[b]
    return load, diagonal
