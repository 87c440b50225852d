"""An exact solve on the nodes of closed cracks, before and after a preconditioner, as in `linalg/subdomain.py`."""

from typing import Any

from at1sim.arrays import Mask
from at1sim.linalg.petsc.ksp import factorised
from at1sim.linalg.petsc.matrix import PetscMatrix
from at1sim.runtime import launch


class Subdomain:
    """PETSc takes it as a preconditioner, once `whole` is set."""

    whole: Any = None

    def __init__(self, matrix: PetscMatrix, nodes: Mask) -> None:
        self.nodes, self._mat, self._unknowns = nodes, matrix.mat, matrix.index_set(nodes)
        self._rows: Any = None
        self._square: Any = None
        self._ksp: Any = None

    def prepare(self) -> bool:
        """As `LinearSolver.prepare`."""
        petsc, mat = launch.petsc(), self._mat
        first, end = mat.getOwnershipRange()
        everything = petsc.IS().createStride(end - first, first, 1, comm=mat.comm)
        self._rows = mat.createSubMatrix(self._unknowns, everything, self._rows)
        self._square = mat.createSubMatrix(self._unknowns, self._unknowns, self._square)
        self._square.setOption(petsc.Mat.Option.SPD, True)
        self._places, self._vectors = self._unknowns.indices - first, (*self._square.createVecs(), mat.createVecLeft())
        self._ksp = factorised(self._square, "crack_", self._ksp)
        return self._ksp is not None

    def apply(self, _pc: Any, residual: Any, x: Any) -> None:
        own, found, left = self._vectors
        own.array[:] = residual.array_r[self._places]
        self._ksp.solve(own, found)
        self._rows.multTranspose(found, left)
        left.aypx(-1, residual)
        self.whole.apply(left, x)
        self._rows.mult(x, found)
        own.axpy(-1, found)
        self._ksp.solve(own, found)
        x.array[self._places] += found.array_r  # the first solve drops out of this sum
