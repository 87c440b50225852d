"""The exact minimiser of ½ xᵀA x − bᵀx between bounds.

Projected Gauss-Seidel sweeps find the active set, and a linear solve on the rest finishes (Morales,
Nocedal and Smelyanskiy, Numer. Math. 111, 2008). Every stage lowers the energy, so the method cannot
cycle as a plain primal-dual active set does when A is not an M-matrix.

Processes sweep at the same time, each with its ghosts held still. So that this too lowers the energy, a row's couplings
to ghosts are added to its diagonal: the ℓ1 smoother of Baker, Falgout, Kolev and Yang (SIAM J. Sci. Comput. 33, 2011).
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.errors import SolverError
from at1sim.linalg import reductions
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.dissection import Branches
from at1sim.linalg.halo import Halo
from at1sim.linalg.pattern import Pattern
from at1sim.linalg.solver import LinearSolver
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, inlined

# The optimality conditions hold to round-off. The unknowns are of order 1.
EXACT = 1e-12
_TOLERANCE = 1e-4  # of an iterative solve. The active set may yet change, and the next round corrects what is left
_SWEEPS = 6
_OVER_RELAXATION = 1.7
_MOST_ROUNDS = 2000
_MOST_HALVINGS = 20


class BoxProblem(NamedTuple):
    pattern: Pattern
    values: Floats
    source: Floats
    lower: Floats
    upper: Floats


class Window(NamedTuple):
    """The unknowns that this process may move. Only their rows of the matrix and of the source are read."""

    rows: Indices
    branches: Branches
    halo: Halo


def minimise(
    problem: BoxProblem, window: Window, x: Floats, matrix: BlockMatrix, solver: LinearSolver, forcing: float = 0.0
) -> bool:
    """Move the feasible `x` to the minimiser. Returns whether it got there. `matrix` is a view of the problem's.

    An iterative solver may leave the share `forcing` of the first violation of the optimality conditions.
    """
    residual, free, halo = np.zeros(len(x)), np.zeros(len(x), dtype=bool), window.halo

    def violation() -> float:
        return reductions.greatest(threads.over(_violation, window.rows, problem, x, residual, free))

    left = violation()
    allowed, tolerance = max(EXACT, 0.0 if solver.is_direct else forcing * left), max(_TOLERANCE, forcing / 10)
    for _ in range(_MOST_ROUNDS):
        if left <= allowed:
            return True
        for relaxation in [_OVER_RELAXATION] * (_SWEEPS - 1) + [1.0]:
            window.branches.upwards(_sweep, problem, x, relaxation, halo.owned)
            halo.updated(x)
        violation()
        if solver.prepare(matrix, halo.updated(free)):
            with suppress(SolverError):  # the free rows may be singular, until the sweeps bring one to its bound
                _projected_search(problem, window, x, residual, solver.solve(residual, tolerance))
        left = violation()
    return False


def _projected_search(problem: BoxProblem, window: Window, x: Floats, residual: Floats, direction: Floats) -> None:
    """Take the longest of the halved steps along `direction`, cut at the bounds, that lowers the energy."""
    rows, halo = window.rows, window.halo
    start, lower, upper, along = (each.take(rows) for each in (x, problem.lower, problem.upper, direction))
    step, changes = np.zeros(len(x)), np.zeros(len(x))
    for halvings in range(_MOST_HALVINGS):
        reached = np.minimum(np.maximum(start + along / 2**halvings, lower), upper)
        step.put(rows, reached - start)
        threads.over(_energy_changes, rows, problem, residual, halo.updated(step), changes)
        if halo.total(changes) <= 0:
            x.put(rows, reached)
            halo.updated(x)
            return


@inlined
def _row_times(problem: BoxProblem, i: int, x: Floats) -> float:
    (row_start, columns), product = problem.pattern, 0.0
    for k in range(row_start[i], row_start[i + 1]):
        product += problem.values[k] * x[columns[k]]
    return product


@inlined
def _relaxed(problem: BoxProblem, i: int, x: Floats, residual: float, added: float) -> float:
    """Where unknown i would move alone, with so much added to its diagonal."""
    diagonal = problem.values[problem.pattern.row_start[i]] + added
    return min(max(x[i] + residual / diagonal, problem.lower[i]), problem.upper[i])


@inlined
def ghost_coupling(pattern: Pattern, values: Floats, i: int, owned: int) -> float:
    """The sum of the sizes of row i's entries in the columns of ghosts."""
    coupling = 0.0
    if owned < len(pattern.row_start) - 1:
        for k in range(pattern.row_start[i], pattern.row_start[i + 1]):
            coupling += abs(values[k]) * (pattern.columns[k] >= owned)
    return coupling


@in_place
def _sweep(rows: Indices, problem: BoxProblem, x: Floats, relaxation: float, owned: int) -> None:
    for i in rows:
        added = relaxation * ghost_coupling(problem.pattern, problem.values, i, owned)
        x[i] = _relaxed(problem, i, x, relaxation * (problem.source[i] - _row_times(problem, i, x)), added)


@in_place
def _violation(rows: Indices, problem: BoxProblem, x: Floats, residual: Floats, free: Mask) -> float:
    """The furthest that one unknown would move alone. Also fills in b − A x and the free set."""
    worst = 0.0
    for i in rows:
        residual[i] = problem.source[i] - _row_times(problem, i, x)
        move = _relaxed(problem, i, x, residual[i], 0.0) - x[i]
        free[i], worst = problem.lower[i] < x[i] < problem.upper[i] or move != 0, max(worst, abs(move))
    return worst


@in_place
def _energy_changes(rows: Indices, problem: BoxProblem, residual: Floats, step: Floats, changes: Floats) -> None:
    for i in rows:
        changes[i] = step[i] * (_row_times(problem, i, step) / 2 - residual[i]) if step[i] != 0 else 0.0
