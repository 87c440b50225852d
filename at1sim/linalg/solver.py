"""What the rest of at1sim asks of a linear solver. `Space.new_solver` is the one place that chooses which."""

from typing import Protocol

from at1sim.arrays import Floats, Mask
from at1sim.linalg.blocks import BlockMatrix

TIGHT = 1e-10


class LinearSolver(Protocol):
    """For a sequence of symmetric positive definite matrices with one sparsity pattern.

    Masks and vectors may have a row of components for each node.
    """

    is_direct: bool  # so it is exact, whatever the tolerance

    def prepare(self, matrix: BlockMatrix, free: Mask, changed: Mask | None = None) -> bool:
        """Take the free rows and columns of a new matrix. Returns False if it finds them not positive definite.

        `changed` promises that the free set, and the rows of all other nodes, are as they were at the last call.
        """

    def solve(self, right_side: Floats, tolerance: float = TIGHT, negligible: float = 0.0) -> Floats:
        """The solution x on the free unknowns, with zero on the others. Raises SolverError if it is not found.

        Its error e may have eᵀA e up to about `tolerance`² xᵀA x, or up to `negligible`.
        """

    def forget(self) -> None:
        """Let no later result depend, even in its last bit, on any matrix or solve before the present matrix."""
