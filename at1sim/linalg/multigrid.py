"""Conjugate gradients, preconditioned by a cycle of multigrid.

The finest level always has the present matrix. The coarse ones lag: they are built again only after the iterations
have cost a few times as much as building them does. Iterations are counted, and never timed, so runs repeat exactly.
"""

from collections.abc import Callable

import numpy as np

from at1sim.arrays import Floats, Mask, over_columns
from at1sim.errors import SolverError
from at1sim.linalg import blocks
from at1sim.linalg.hierarchy import CoarseCorrection, cycle
from at1sim.linalg.pattern import Pattern
from at1sim.linalg.reductions import dot
from at1sim.linalg.solver import TIGHT

LAG = 40  # iterations
_MOST_ITERATIONS = 2000
_ADVICE = (
    "Check the mesh for slivers and very flat cells, or try a larger material.kappa, a material.nu further from 0.5, "
    "or `solver.linear: direct`"
)


class Multigrid:
    """A `LinearSolver`."""

    is_direct = False

    def __init__(self, pattern: Pattern, points: Floats, components: int, moduli: Callable[[], Floats] | None) -> None:
        """`pattern` is that of the nodes, and `moduli` gives the material's least modulus for each of its entries.

        Without them the matrix is taken to be well conditioned, and gets coarse levels only if it proves not to be.
        """
        self._pattern, self._points, self._components, self._moduli = pattern, points, components, moduli
        self._free = np.empty(0, dtype=bool)
        self._coarse: CoarseCorrection | None = None
        self._is_current = False  # whether the coarse levels are those of the present matrix
        self._age = 0  # in iterations
        self.iterations = 0  # of all solves so far

    def prepare(self, values: Floats, free: Mask, changed: Mask | None = None) -> bool:
        self._is_current = False
        if changed is None or not len(self._free):
            self.forget()
            self._free, self._nodes = free.flatten(), np.flatnonzero(self._at_nodes(free))
            self._matrix, self._places = blocks.lower_triangle(self._pattern, self._nodes, self._components)
            rows = np.arange(len(self._nodes))
        else:
            rows = np.flatnonzero(self._at_nodes(changed)[self._nodes])
        blocks.fill(self._matrix, rows, self._nodes, self._places, self._pattern, values, self._free)
        return blocks.invert_diagonal(self._matrix, rows)

    def solve(self, right_side: Floats, tolerance: float = TIGHT, negligible: float = 0.0) -> Floats:
        masked = np.where(self._free, right_side.ravel(), 0.0).reshape(-1, self._components)
        residual, solution = masked.take(self._nodes, axis=0).ravel(), np.zeros(masked.shape)
        if scale := abs(residual).max(initial=0.0):  # so that no square overflows or vanishes, whatever the units
            found = self._conjugate_gradients(residual / scale, tolerance, negligible / scale / scale)
            solution[self._nodes] = scale * found.reshape(-1, self._components)
        return solution.reshape(right_side.shape)

    def forget(self) -> None:
        self._age = 0
        if not self._is_current or not self._moduli:
            self._coarse, self._is_current = None, False

    def _conjugate_gradients(self, residual: Floats, tolerance: float, negligible: float) -> Floats:
        """With the preconditioner B, rᵀB r estimates the error's energy. The steps' gains add up to the solution's."""
        x, direction = np.zeros_like(residual), np.zeros_like(residual)
        error, energy = np.inf, 0.0
        for _ in range(_MOST_ITERATIONS):
            if not self._is_current and (self._age >= LAG or (self._moduli and not self._coarse)):
                self._coarsen()
                error = np.inf  # which restarts the directions
            smoothed = cycle(self._matrix, self._coarse, residual)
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

    def _coarsen(self) -> None:
        self._coarse = None  # to free its memory first
        moduli = self._moduli().take(self._places) if self._moduli else np.ones(len(self._places))
        self._coarse = CoarseCorrection(self._matrix, self._points[self._nodes], moduli, self._components)
        self._is_current, self._age = True, 0

    def _at_nodes(self, mask: Mask) -> Mask:
        return over_columns(np.logical_or, mask.reshape(-1, self._components))
