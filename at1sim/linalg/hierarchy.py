"""The levels of smoothed aggregation multigrid (Vaněk, Mandel and Brezina, Computing 56, 1996), and its cycle."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import lapack

from at1sim.arrays import Floats
from at1sim.linalg.aggregation import aggregate, coarse_moduli, graph_of
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.galerkin import coarse_level
from at1sim.linalg.gauss_seidel import Level
from at1sim.linalg.prolongation import prolong, restrict, smoothed

_COARSEST = 600  # unknowns, up to which a level is factorised
_SHIFTS = (1e-13, 1e-11, 1e-9, 1e-6, 1e-3, 1.0)
_TWICE_UNDER = 0.4  # the share of a level's entries under which the next is visited twice, as in a W-cycle


class CoarseCorrection:
    """Approximates P (Pᵀ A P)⁻¹ Pᵀ. It stays positive semidefinite, and so of use, when A has changed."""

    def __init__(self, level: Level, points: Floats, moduli: Floats, axes: int) -> None:
        """`moduli` are those of `aggregate`, and `axes` is the number of translations."""
        lower, graph = level.matrix.pattern, graph_of(level.matrix.pattern)
        aggregates = aggregate(level, graph, points, moduli)
        self._nodes, self._prolongation = level.nodes, smoothed(level, graph, points, aggregates, axes)
        del graph  # to free its memory first
        self._level, aggregates = coarse_level(level.matrix, self._prolongation, aggregates)
        coarse, self._size = self._level.matrix, len(self._level.free)
        share = len(coarse.columns) * len(coarse.block) ** 2 / (len(lower.columns) * len(level.matrix.block) ** 2)
        self._is_repeated = self._size > _COARSEST and share < _TWICE_UNDER
        if self._size <= _COARSEST:
            self._solve = _dense_inverse(coarse) if self._size else np.copy
        else:
            moduli = coarse_moduli(lower, moduli, aggregates.of_node, coarse.pattern)
            self._solve = partial(cycle, self._level, CoarseCorrection(self._level, aggregates.centres, moduli, axes))

    def add(self, residual: Floats, x: Floats) -> None:
        right_side = restrict(self._prolongation, self._nodes, residual, self._size)
        solution = self._solve(right_side)
        if self._is_repeated:
            solution += self._solve(right_side - self._level.product(solution))
        prolong(self._prolongation, self._nodes, solution, x)


def cycle(level: Level, coarse: CoarseCorrection | None, right_side: Floats) -> Floats:
    """A symmetric positive definite approximation to A⁻¹. With no coarse level, it is symmetric Gauss–Seidel."""
    x, residual = level.sweep_forward(right_side)
    if coarse:
        coarse.add(residual, x)
    level.sweep_backward(right_side, x)
    return x


def _dense_inverse(matrix: BlockMatrix) -> Callable[[Floats], Floats]:
    """By Cholesky's method, with a shift: the motions of a small or a supported aggregate need not be independent."""
    dense = matrix.dense()
    diagonal = np.where(dense.diagonal() > 0, dense.diagonal(), 1.0)
    for shift in _SHIFTS:
        np.fill_diagonal(dense, diagonal * (1 + shift))
        factor, failure = lapack.dpotrf(dense.T)
        if not failure:
            return lambda right_side: lapack.dpotrs(factor, right_side)[0]
    return np.zeros_like  # A is indefinite, which conjugate gradients will report
