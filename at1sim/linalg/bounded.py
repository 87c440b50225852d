"""The exact minimiser of ½ xᵀA x − bᵀx between bounds.

Projected Gauss-Seidel sweeps find the active set, and a linear solve on the rest finishes (Morales,
Nocedal and Smelyanskiy, Numer. Math. 111, 2008). Every stage lowers the energy, so the method cannot
cycle as a plain primal-dual active set does when A is not an M-matrix.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.errors import SolverError
from at1sim.linalg import reductions
from at1sim.linalg.pattern import Pattern
from at1sim.linalg.solver import LinearSolver
from at1sim.runtime.compiled import kernel

# The optimality conditions hold to round-off. The unknowns are of order 1.
EXACT = 1e-12
_TOLERANCE = 1e-4  # of an iterative solve. The active set may yet change, and the next round corrects what is left
_SWEEPS = 6
_OVER_RELAXATION = 1.7
_MOST_ROUNDS = 2000
_MOST_HALVINGS = 20


class BoxProblem(NamedTuple):
    """Only the listed `rows` of the matrix and the source are read, and only those unknowns move."""

    pattern: Pattern
    values: Floats
    source: Floats
    lower: Floats
    upper: Floats
    rows: Indices


def minimise(problem: BoxProblem, x: Floats, solver: LinearSolver) -> bool:
    """Move the feasible `x` to the minimiser. Returns whether it got there."""
    residual, free = np.zeros(len(x)), np.zeros(len(x), dtype=bool)
    if reductions.greatest(_violation(problem, x, residual, free)) <= EXACT:
        return True
    for _ in range(_MOST_ROUNDS):
        _sweep(problem, x, _SWEEPS)
        _violation(problem, x, residual, free)
        if solver.prepare(problem.values, free):
            with suppress(SolverError):  # the free rows may be singular, until the sweeps bring one to its bound
                _projected_search(problem, x, residual, solver.solve(residual, _TOLERANCE))
        if reductions.greatest(_violation(problem, x, residual, free)) <= EXACT:
            return True
    return False


@kernel
def _sweep(problem: BoxProblem, x: Floats, sweeps: int) -> None:
    (row_start, columns), values, source, lower, upper, rows = problem
    for sweep in range(sweeps):
        relaxation = _OVER_RELAXATION if sweep < sweeps - 1 else 1.0
        for i in rows:
            left = source[i]
            for k in range(row_start[i], row_start[i + 1]):
                left -= values[k] * x[columns[k]]
            x[i] = min(max(x[i] + relaxation * left / values[row_start[i]], lower[i]), upper[i])


@kernel
def _violation(problem: BoxProblem, x: Floats, residual: Floats, free: Mask) -> float:
    """The furthest that one unknown would move alone. Also fills in b − A x and the free set."""
    (row_start, columns), values, source, lower, upper, rows = problem
    worst = 0.0
    for i in rows:
        left = source[i]
        for k in range(row_start[i], row_start[i + 1]):
            left -= values[k] * x[columns[k]]
        move = min(max(x[i] + left / values[row_start[i]], lower[i]), upper[i]) - x[i]
        residual[i], free[i] = left, lower[i] < x[i] < upper[i] or move != 0
        worst = max(worst, abs(move))
    return worst


@kernel
def _projected_search(problem: BoxProblem, x: Floats, residual: Floats, direction: Floats) -> None:
    """Take the longest of the halved steps along `direction`, cut at the bounds, that lowers the energy."""
    (row_start, columns), values, _, lower, upper, rows = problem
    step, length = np.zeros(len(x)), 1.0
    for _ in range(_MOST_HALVINGS):
        for i in rows:
            step[i] = min(max(x[i] + length * direction[i], lower[i]), upper[i]) - x[i]
        change = 0.0
        for i in rows:
            if step[i] != 0:
                product = 0.0
                for k in range(row_start[i], row_start[i + 1]):
                    product += values[k] * step[columns[k]]
                change += step[i] * (product / 2 - residual[i])
        if change <= 0:
            for i in rows:
                x[i] = min(max(x[i] + length * direction[i], lower[i]), upper[i])
            return
        length /= 2
