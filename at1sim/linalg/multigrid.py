"""Conjugate gradients, preconditioned by a cycle of multigrid.

The finest level always has the present matrix. The coarse ones lag: they are built again only after the iterations
have cost a few times as much as building them does. Iterations are counted, and never timed, so runs repeat exactly.
"""

from functools import partial
from typing import Protocol

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, counting, listed, over_columns
from at1sim.errors import SolverError
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.dissection import Dissection
from at1sim.linalg.gauss_seidel import Level
from at1sim.linalg.hierarchy import CoarseCorrection, cycle
from at1sim.linalg.pattern import Pattern
from at1sim.linalg.reductions import dot
from at1sim.linalg.solver import TIGHT
from at1sim.linalg.subdomain import Subdomain
from at1sim.runtime import resources, threads
from at1sim.runtime.compiled import in_place

_LAG = 40  # iterations
_MOST_ITERATIONS = 2000
_ADVICE = (
    "Check the mesh for slivers and very flat cells, or try a larger material.kappa, a material.nu further from 0.5, "
    "or `solver.linear: direct`"
)


class Guide(Protocol):
    """What multigrid needs to know of a stiffness matrix, as it was last prepared, beyond its values."""

    def moduli(self) -> Floats:
        """The material's least modulus, for each block of the matrix."""

    def closed_nodes(self) -> Mask:
        """Those of the cells that are far stiffer in some directions than in others, as in a closed crack."""


class Multigrid:
    """A `LinearSolver`."""

    is_direct = False

    def __init__(self, pattern: Pattern, tree: Dissection, points: Floats, guide: Guide | None) -> None:
        """`pattern` is the whole one of the nodes, which are in the order of `tree`.

        With no guide the matrix is taken to be well conditioned, and gets coarse levels only if it proves not to be.
        Few of its nodes are free as a rule, so the others are left out.
        """
        self._pattern, self._tree, self._points, self._guide = pattern, tree, points, guide
        self._level: Level | None = None
        self._subdomain: Subdomain | None = None
        self._coarse: CoarseCorrection | None = None
        self._is_current = False  # whether the coarse levels are those of the present matrix
        self._age = 0  # in iterations
        self.iterations = 0  # of all solves so far

    def prepare(self, matrix: BlockMatrix, free: Mask, changed: Mask | None = None) -> bool:
        self._is_current = False
        if self._level and self._guide and changed is not None:
            self._level.matrix = matrix
            return self._level.invert_diagonal(listed(changed)) and self._prepare_subdomain(self._level)
        self.forget()
        self._subdomain, free = None, free.reshape(-1, len(matrix.block))
        self._nodes = nodes = counting(len(free)) if self._guide else listed(over_columns(np.logical_or, free))
        matrix = matrix if self._guide else matrix.within(nodes)
        self._level = level = Level(matrix, self._tree.branches(nodes), free.take(nodes, axis=0).ravel())
        return level.invert_diagonal(level.nodes) and self._prepare_subdomain(level)

    def solve(self, right_side: Floats, tolerance: float = TIGHT, negligible: float = 0.0) -> Floats:
        level = self._level
        assert level
        by_node = right_side.reshape(-1, len(level.matrix.block))
        chosen = slice(None) if len(self._nodes) == len(by_node) else self._nodes
        residual, solution = np.where(level.free, by_node[chosen].ravel(), 0.0), np.zeros(by_node.shape)
        # Scaled, so that no square overflows or vanishes, whatever the units.
        if scale := max(residual.max(initial=0.0), -residual.min(initial=0.0)):
            residual /= scale
            found = self._conjugate_gradients(level, residual, tolerance, negligible / scale / scale)
            found *= scale
            solution[chosen] = found.reshape(-1, by_node.shape[1])
        return solution.reshape(right_side.shape)

    def forget(self) -> None:
        self._age = 0
        if not self._is_current or not self._guide:
            self._coarse, self._is_current = None, False

    def _conjugate_gradients(self, level: Level, residual: Floats, tolerance: float, negligible: float) -> Floats:
        """With the preconditioner B, rᵀB r estimates the error's energy. The steps' gains add up to the solution's."""
        x, direction = np.zeros(len(residual)), np.zeros(len(residual))
        error, energy, size = np.inf, 0.0, len(level.matrix.block)
        for _ in range(_MOST_ITERATIONS):
            if not self._is_current and (self._age >= _LAG or (self._guide and not self._coarse)):
                self._coarsen(level)
                error = np.inf  # which restarts the directions
            whole = partial(cycle, level, self._coarse)
            smoothed = self._subdomain.around(whole, residual) if self._subdomain else whole(residual)
            before, error = error, dot(residual, smoothed)
            if 0 <= error <= negligible:
                return x
            threads.over(_turn, level.nodes, size, smoothed, error / before, direction)
            image = level.product(direction)
            if not ((curvature := dot(direction, image)) > 0 and error > 0):
                raise SolverError(f"the multigrid solver found the matrix singular. {_ADVICE}")
            threads.over(_advance, level.nodes, size, error / curvature, direction, image, x, residual)
            energy += (gain := error * (error / curvature))
            self._age, self.iterations = self._age + 1, self.iterations + 1
            # The estimate is from before this step, which spares a cycle. A gain above it shows that it was too low.
            if max(error, gain) <= tolerance**2 * energy:
                return x
        raise SolverError(f"the multigrid solver did not converge in {_MOST_ITERATIONS} iterations. {_ADVICE}")

    def _prepare_subdomain(self, level: Level) -> bool:
        if not (self._guide and len(chosen := listed(self._guide.closed_nodes()))):
            self._subdomain = None
            return True
        if not (self._subdomain and np.array_equal(chosen, self._subdomain.chosen)):
            self._subdomain = None  # to free its memory first
            self._subdomain = Subdomain(self._pattern, self._tree, self._points, chosen, len(level.matrix.block))
        return self._subdomain.prepare(level.matrix, level.free)

    def _coarsen(self, level: Level) -> None:
        self._coarse = None  # to free its memory first
        resources.release_free_memory()
        moduli = self._guide.moduli() if self._guide else np.ones(len(level.matrix.columns))
        points = self._points.take(self._nodes, axis=0)
        self._coarse = CoarseCorrection(level, points, moduli, len(level.matrix.block))
        self._is_current, self._age = True, 0


@in_place
def _turn(nodes: Indices, size: int, smoothed: Floats, share: float, direction: Floats) -> None:
    for n in range(np.uint64(size * nodes[0]), np.uint64(size * (nodes[-1] + 1))):
        direction[n] = smoothed[n] + share * direction[n]


@in_place
def _advance(
    nodes: Indices, size: int, length: float, direction: Floats, image: Floats, x: Floats, residual: Floats
) -> None:
    for n in range(np.uint64(size * nodes[0]), np.uint64(size * (nodes[-1] + 1))):
        x[n] += length * direction[n]
        residual[n] -= length * image[n]
