"""Conjugate gradients, preconditioned by a cycle of multigrid.

The finest level always has the present matrix. The coarse ones lag: they are built again only after the iterations
have cost a few times as much as building them does. Iterations are counted, and never timed, so runs repeat exactly.
"""

from functools import partial
from typing import Protocol

import numpy as np

from at1sim.arrays import Floats, Mask, over_columns
from at1sim.errors import SolverError
from at1sim.linalg import blocks
from at1sim.linalg.hierarchy import CoarseCorrection, cycle
from at1sim.linalg.pattern import Pattern
from at1sim.linalg.reductions import dot
from at1sim.linalg.solver import TIGHT
from at1sim.linalg.subdomain import Subdomain

_LAG = 40  # iterations
_MOST_ITERATIONS = 2000
_ADVICE = (
    "Check the mesh for slivers and very flat cells, or try a larger material.kappa, a material.nu further from 0.5, "
    "or `solver.linear: direct`"
)


class Guide(Protocol):
    """What multigrid needs to know of a stiffness matrix, as it was last prepared, beyond its values."""

    def moduli(self) -> Floats:
        """The material's least modulus, for each entry of the nodes' pattern."""

    def closed_nodes(self) -> Mask:
        """Those of the cells that are far stiffer in some directions than in others, as in a closed crack."""


class Multigrid:
    """A `LinearSolver`."""

    is_direct = False

    def __init__(self, pattern: Pattern, points: Floats, components: int, guide: Guide | None) -> None:
        """`pattern` is that of the nodes.

        With no guide the matrix is taken to be well conditioned, and gets coarse levels only if it proves not to be.
        """
        self._pattern, self._points, self._components, self._guide = pattern, points, components, guide
        self._subdomain: Subdomain | None = None
        self._free = np.empty(0, dtype=bool)
        self._coarse: CoarseCorrection | None = None
        self._is_current = False  # whether the coarse levels are those of the present matrix
        self._age = 0  # in iterations
        self.iterations = 0  # of all solves so far

    def prepare(self, values: Floats, free: Mask, changed: Mask | None = None) -> bool:
        self._is_current = False
        if changed is None or not len(self._free):
            self.forget()
            self._subdomain = None
            self._free, self._nodes = free.flatten(), np.flatnonzero(self._at_nodes(free))
            self._matrix, self._places = blocks.lower_triangle(self._pattern, self._nodes, self._components)
            rows = np.arange(len(self._nodes))
        else:
            rows = np.flatnonzero(self._at_nodes(changed)[self._nodes])
        blocks.fill(self._matrix, rows, self._nodes, self._places, self._pattern, values, self._free)
        return blocks.invert_diagonal(self._matrix, rows) and self._prepare_subdomain(values)

    def solve(self, right_side: Floats, tolerance: float = TIGHT, negligible: float = 0.0) -> Floats:
        masked = np.where(self._free, right_side.ravel(), 0.0).reshape(-1, self._components)
        residual, solution = masked.take(self._nodes, axis=0).ravel(), np.zeros(masked.shape)
        if scale := abs(residual).max(initial=0.0):  # so that no square overflows or vanishes, whatever the units
            found = self._conjugate_gradients(residual / scale, tolerance, negligible / scale / scale)
            solution[self._nodes] = scale * found.reshape(-1, self._components)
        return solution.reshape(right_side.shape)

    def forget(self) -> None:
        self._age = 0
        if not self._is_current or not self._guide:
            self._coarse, self._is_current = None, False

    def _conjugate_gradients(self, residual: Floats, tolerance: float, negligible: float) -> Floats:
        """With the preconditioner B, rᵀB r estimates the error's energy. The steps' gains add up to the solution's."""
        x, direction = np.zeros_like(residual), np.zeros_like(residual)
        error, energy = np.inf, 0.0
        for _ in range(_MOST_ITERATIONS):
            if not self._is_current and (self._age >= _LAG or (self._guide and not self._coarse)):
                self._coarsen()
                error = np.inf  # which restarts the directions
            smoothed = self._preconditioned(residual)
            before, error = error, dot(residual, smoothed)
            if 0 <= error <= negligible:
                return x
            direction *= error / before
            direction += smoothed
            image = blocks.product(self._matrix, direction)
            if not ((curvature := dot(direction, image)) > 0 and error > 0):
                raise SolverError(f"the multigrid solver found the matrix singular. {_ADVICE}")
            x += error / curvature * direction
            residual -= error / curvature * image
            energy += (gain := error * (error / curvature))
            self._age, self.iterations = self._age + 1, self.iterations + 1
            # The estimate is from before this step, which spares a cycle. A gain above it shows that it was too low.
            if max(error, gain) <= tolerance**2 * energy:
                return x
        raise SolverError(f"the multigrid solver did not converge in {_MOST_ITERATIONS} iterations. {_ADVICE}")

    def _preconditioned(self, residual: Floats) -> Floats:
        whole = partial(cycle, self._matrix, self._coarse)
        return self._subdomain.around(whole, residual) if self._subdomain else whole(residual)

    def _prepare_subdomain(self, values: Floats) -> bool:
        chosen = self._nodes[self._guide.closed_nodes()[self._nodes]] if self._guide else self._nodes[:0]
        if not len(chosen):
            self._subdomain = None
            return True
        if not (self._subdomain and np.array_equal(chosen, self._subdomain.chosen)):
            self._subdomain = None  # to free its memory first
            self._subdomain = Subdomain(self._pattern, self._points, self._nodes, chosen, self._components)
        return self._subdomain.prepare(values, self._free)

    def _coarsen(self) -> None:
        self._coarse = None  # to free its memory first
        moduli = self._guide.moduli().take(self._places) if self._guide else np.ones(len(self._places))
        self._coarse = CoarseCorrection(self._matrix, self._points[self._nodes], moduli, self._components)
        self._is_current, self._age = True, 0

    def _at_nodes(self, mask: Mask) -> Mask:
        return over_columns(np.logical_or, mask.reshape(-1, self._components))
