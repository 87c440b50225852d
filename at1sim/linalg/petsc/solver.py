"""PETSc as a `LinearSolver`.

A small matrix is factorised by MUMPS. A large one gets conjugate gradients, preconditioned by smoothed aggregation
multigrid (GAMG) if it is a stiffness, and by Gauss–Seidel if not. As in `multigrid.py`, the coarse levels lag behind
the matrix, and the nodes of closed cracks are solved for exactly, before and after each cycle.

PETSC_OPTIONS overrides any of that. The options for u have no prefix, those for φ have `phase_`, and those for the
closed cracks have `crack_`.
"""

from typing import Any

import numpy as np

from at1sim.arrays import Floats, Mask
from at1sim.errors import SolverError
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.halo import Halo
from at1sim.linalg.multigrid import Guide
from at1sim.linalg.pattern import Pattern
from at1sim.linalg.petsc.ksp import explained, factorised, new_ksp
from at1sim.linalg.petsc.matrix import PetscMatrix
from at1sim.linalg.petsc.subdomain import Subdomain
from at1sim.linalg.reductions import anywhere, greatest
from at1sim.linalg.solver import TIGHT
from at1sim.runtime import launch, resources

_LAG = 60  # iterations, after which coarse levels that are out of date are built again
# On each tolerance. PETSc's estimate of the error is low in soft modes, which would cost more staggered iterations.
_CAUTION = 0.2
_ITERATIVE = {"ksp_type": "cg", "ksp_max_it": 2000}
_GAUSS_SEIDEL = _ITERATIVE | {"pc_type": "sor"}
_MULTIGRID = _ITERATIVE | {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 600,
    "mg_fine_ksp_type": "richardson",
    "mg_fine_ksp_max_it": 1,
    "mg_fine_pc_type": "sor",  # the coarse levels keep Jacobi's method, since a small aggregate's block can be singular
}
_MOST_GAIN, _LANCZOS_STEPS = 1.5, 10  # a smoother that multiplies any mode by over 2 diverges
_ADVICE = "Check the mesh for slivers, or try a larger material.kappa, other PETSC_OPTIONS or `solver.linear: direct`"


class PetscSolver:
    def __init__(self, pattern: Pattern, halo: Halo, points: Floats, guide: Guide | None, is_iterative: bool) -> None:
        self._pattern, self._halo, self._points, self._guide = pattern, halo, points, guide
        self._prefix = "" if guide else "phase_"
        options = launch.petsc().Options(self._prefix)
        self.is_direct = not (is_iterative or options.hasName("pc_type") or options.hasName("ksp_type"))
        self._matrix: PetscMatrix | None = None
        self._ksp: Any = None
        self._pc: Any = None
        self._closed: Subdomain | None = None
        self._is_current, self._age = False, 0  # of the preconditioner, whose age is in iterations
        self.iterations = 0  # of all solves so far

    def prepare(self, matrix: BlockMatrix, free: Mask, changed: Mask | None = None) -> bool:
        with explained():
            if self._matrix is None or changed is None:
                self._matrix = self._ksp = self._pc = self._closed = changed = None  # to free their memory first
                self._matrix = PetscMatrix(self._pattern, self._halo, free.reshape(-1, len(matrix.block)))
            self._matrix.fill(matrix, changed)
            self._is_current = False
            if self._matrix.is_empty:
                return True
            if self.is_direct:
                self._ksp = factorised(self._matrix.mat, self._prefix, self._ksp)
                return self._ksp is not None
            if not (self._guide and anywhere(nodes := self._guide.closed_nodes())):
                self._closed = None
                return True
            if not self._closed or anywhere(nodes != self._closed.nodes):
                self._closed = None
                self._closed = Subdomain(self._matrix, nodes)
            return self._closed.prepare()

    def solve(self, right_side: Floats, tolerance: float = TIGHT, negligible: float = 0.0) -> Floats:
        assert self._matrix
        with explained():
            b, x = self._matrix.vector(right_side), self._matrix.mat.createVecRight()
            # Scaled, so that no square overflows or vanishes, whatever the units.
            if (scale := greatest(abs(b.array_r))) > 0:
                b.scale(1 / scale)
                if self.is_direct:
                    self._ksp.solve(b, x)
                else:
                    self._iterate(b, x, tolerance, negligible**0.5 / scale)
                x.scale(scale)
            return self._matrix.field(x).reshape(right_side.shape)

    def forget(self) -> None:
        self._age = 0
        if not (self._is_current or self.is_direct):
            self._ksp = None

    def _iterate(self, b: Any, x: Any, tolerance: float, negligible: float) -> None:
        """An old preconditioner has what is left of `_LAG` to converge in. Then a new one takes over."""
        reasons, has_guess = launch.petsc().KSP.ConvergedReason, False
        while True:
            if self._ksp is None or (not self._is_current and (self._age >= _LAG or not self._guide)):
                self._set_up()
            most = self._most if self._is_current else _LAG - self._age
            self._ksp.setTolerances(_CAUTION * tolerance, negligible, max_it=most)
            self._ksp.setInitialGuessNonzero(has_guess)
            self._ksp.setPC(self._preconditioner())
            self._ksp.solve(b, x)
            count, reason = self._ksp.its, self._ksp.reason
            self._age, self.iterations = self._age + count, self.iterations + count
            if reason > 0:
                return
            if self._is_current:
                name = next(name for name, number in vars(reasons).items() if number == reason)
                raise SolverError(f"PETSc's solver stopped after {count} iterations, with {name}. {_ADVICE}")
            self._age, has_guess = _LAG, reason == reasons.DIVERGED_MAX_IT

    def _preconditioner(self) -> Any:
        if not self._closed:
            return self._pc
        self._closed.whole = self._pc
        around = launch.petsc().PC().createPython(self._closed, launch.petsc_communicator())
        around.setOperators(*self._pc.getOperators())
        return around

    def _set_up(self) -> None:
        assert self._matrix
        petsc, mat = launch.petsc(), self._matrix.mat
        self._ksp = self._pc = None  # to free their memory first
        if self._closed:
            self._closed.whole = None
        if self._guide:
            petsc.garbage_cleanup(mat.comm)
            resources.release_free_memory()
        if self._guide and mat.block_size > 1:
            mat.setNearNullSpace(_rigid_motions(self._matrix, self._points))
        defaults = _MULTIGRID | {"mg_fine_ksp_richardson_scale": _damping(mat)} if self._guide else _GAUSS_SEIDEL
        self._ksp = ksp = new_ksp(mat, self._prefix, defaults)
        if ksp.type in ("cg", "preonly"):  # a preconditioner alone would never notice that it is out of date
            ksp.setType("cg")
            ksp.setNormType(petsc.KSP.NormType.NATURAL)  # which estimates the error's energy
        self._pc, self._most, self._is_current, self._age = ksp.pc, ksp.max_it, True, 0
        self._pc.setReusePreconditioner(True)


def _damping(mat: Any) -> float:
    """The factor on a Gauss–Seidel sweep, from its greatest eigenvalue by Lanczos's method.

    Each process sweeps only its own rows. Between processes that is Jacobi's method, which diverges unless damped.
    """
    petsc, (noise, x) = launch.petsc(), mat.createVecs()
    ksp = petsc.KSP().create(mat.comm)
    ksp.setOperators(mat)
    ksp.setType("cg")
    ksp.pc.setType("sor")
    ksp.setTolerances(max_it=_LANCZOS_STEPS)
    ksp.setComputeSingularValues(True)
    noise.array[:] = np.random.default_rng(0).standard_normal(noise.local_size) * np.sqrt(mat.getDiagonal().array_r)
    ksp.solve(noise, x)
    return _MOST_GAIN / max(ksp.computeExtremeSingularValues()[0], _MOST_GAIN)


def _rigid_motions(matrix: PetscMatrix, points: Floats) -> Any:
    """The translations and rotations, which multigrid's coarse levels must be able to represent."""
    coordinates = matrix.mat.createVecRight()
    coordinates.array[:] = points.take(matrix.nodes, axis=0).ravel()
    return launch.petsc().NullSpace().createRigidBody(coordinates)
