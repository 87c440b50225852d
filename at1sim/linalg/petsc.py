"""The linear solvers of PETSc, on any number of processes.

A small matrix is factorised by MUMPS. A large one gets conjugate gradients, preconditioned by smoothed aggregation
multigrid (GAMG) if it is a stiffness, and by Gauss–Seidel if not. As in `multigrid.py`, the coarse levels lag behind
the matrix, and the nodes of closed cracks are solved for exactly, before and after each cycle.

PETSC_OPTIONS overrides any of that. The options for u have no prefix, those for φ have `phase_`, and those for the
closed cracks have `crack_`.
"""

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any

from at1sim.arrays import Floats, Mask
from at1sim.errors import SolverError
from at1sim.linalg.blocks import BlockMatrix
from at1sim.linalg.halo import Halo
from at1sim.linalg.multigrid import Guide
from at1sim.linalg.pattern import Pattern
from at1sim.linalg.petsc_matrix import PetscMatrix
from at1sim.linalg.reductions import anywhere, greatest
from at1sim.linalg.solver import TIGHT
from at1sim.runtime import launch

_LAG = 60  # iterations, after which coarse levels that are out of date are built again
_ITERATIVE = {"ksp_type": "cg", "ksp_max_it": 2000}
_GAUSS_SEIDEL = _ITERATIVE | {"pc_type": "sor"}
_MULTIGRID = _ITERATIVE | {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.0,
    "pc_gamg_coarse_eq_limit": 600,
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}
_ADVICE = "Check the mesh for slivers, or try a larger material.kappa, other PETSC_OPTIONS or `solver.linear: direct`"


def _direct() -> dict[str, Any]:
    """Without MUMPS, every process factorises the whole matrix."""
    if launch.petsc().Sys.hasExternalPackage("mumps"):
        return {"ksp_type": "preonly", "pc_type": "cholesky", "pc_factor_mat_solver_type": "mumps"}
    return {"ksp_type": "preonly", "pc_type": "redundant"}


class PetscSolver:
    """A `LinearSolver`. All its methods are collective."""

    def __init__(self, pattern: Pattern, halo: Halo, points: Floats, guide: Guide | None, is_iterative: bool) -> None:
        self._pattern, self._halo, self._points, self._guide = pattern, halo, points, guide
        self._prefix = "" if guide else "phase_"
        options = launch.petsc().Options(self._prefix)
        self.is_direct = not (is_iterative or options.hasName("pc_type") or options.hasName("ksp_type"))
        self._defaults = _direct() if self.is_direct else _MULTIGRID if guide else _GAUSS_SEIDEL
        self._matrix: PetscMatrix | None = None
        self._ksp: Any = None
        self._pc: Any = None
        self._shell: Any = None
        self._closed: _ClosedCracks | None = None
        self._is_current, self._age = False, 0  # of the preconditioner, whose age is in iterations
        self.iterations = 0  # of all solves so far

    def prepare(self, matrix: BlockMatrix, free: Mask, changed: Mask | None = None) -> bool:
        with _explained():
            if self._matrix is None or changed is None:
                self._matrix = self._ksp = self._closed = changed = None  # to free their memory first
                self._matrix = PetscMatrix(self._pattern, self._halo, free.reshape(-1, len(matrix.block)))
            self._matrix.fill(matrix, changed)
            self._is_current = False
            if self._matrix.is_empty:
                return True
            if self.is_direct:
                self._ksp = self._ksp or _new_ksp(self._matrix.mat, self._prefix, self._defaults)
                return _is_factorised(self._ksp)
            if not (self._guide and anywhere(nodes := self._guide.closed_nodes())):
                self._closed = None
                return True
            if not self._closed or anywhere(nodes != self._closed.nodes):
                self._closed = None
                self._closed = _ClosedCracks(self._matrix, nodes)
            return self._closed.prepare()

    def solve(self, right_side: Floats, tolerance: float = TIGHT, negligible: float = 0.0) -> Floats:
        assert self._matrix
        with _explained():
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
        while True:
            if self._ksp is None or (not self._is_current and (self._age >= _LAG or not self._guide)):
                self._set_up()
            ksp, most = self._ksp, self._most if self._is_current else _LAG - self._age
            ksp.setTolerances(rtol=tolerance, atol=negligible, max_it=most)
            ksp.setInitialGuessNonzero(False)
            self._shell.setPythonContext(_Around(self._closed, self._pc))
            ksp.setPC(self._shell if self._closed else self._pc)
            ksp.solve(b, x)
            self._age, self.iterations = self._age + ksp.its, self.iterations + ksp.its
            if ksp.is_converged:
                return
            if self._is_current:
                reasons = {number: name for name, number in vars(type(ksp).ConvergedReason).items() if name.isupper()}
                raise SolverError(
                    f"PETSc's solver stopped after {ksp.its} iterations: {reasons[ksp.reason]}. {_ADVICE}"
                )
            self._age = _LAG

    def _set_up(self) -> None:
        assert self._matrix
        petsc, mat = launch.petsc(), self._matrix.mat
        self._ksp = self._pc = self._shell = None
        if self._guide and mat.block_size > 1:
            mat.setNearNullSpace(_rigid_motions(self._matrix, self._points))
        self._ksp = ksp = _new_ksp(mat, self._prefix, self._defaults)
        if ksp.type == "cg":
            ksp.setNormType(petsc.KSP.NormType.NATURAL)  # which estimates the error's energy
        self._pc, self._most, self._is_current, self._age = ksp.pc, ksp.max_it, True, 0
        self._pc.setReusePreconditioner(True)
        self._shell = petsc.PC().createPython(None, comm=mat.comm)
        self._shell.setOperators(mat)
        if self._pc.type == "gamg":
            self._pc.getMGSmoother(self._pc.getMGLevels() - 1).pc.setReusePreconditioner(False)


class _ClosedCracks:
    """A factorisation of the rows and columns of some nodes."""

    def __init__(self, matrix: PetscMatrix, nodes: Mask) -> None:
        self.nodes, self._mat, self.unknowns = nodes, matrix.mat, matrix.index_set(nodes)
        self.rows = self._square = self.ksp = None

    def prepare(self) -> bool:
        petsc, mat = launch.petsc(), self._mat
        first, end = mat.getOwnershipRange()
        everything = petsc.IS().createStride(end - first, first, 1, comm=mat.comm)
        self.rows = mat.createSubMatrix(self.unknowns, everything, self.rows)
        self._square = mat.createSubMatrix(self.unknowns, self.unknowns, self._square)
        self._square.setOption(petsc.Mat.Option.SPD, True)
        self.ksp = self.ksp or _new_ksp(self._square, "crack_", _direct())
        return _is_factorised(self.ksp)


class _Around:
    """A PETSc preconditioner: an exact solve in the closed cracks, then `whole`, then that solve again."""

    def __init__(self, closed: Any, whole: Any) -> None:
        self._closed, self._whole = closed, whole

    def apply(self, _pc: Any, residual: Any, x: Any) -> None:
        rows, ksp = self._closed.rows, self._closed.ksp
        places = self._closed.unknowns.indices - residual.getOwnershipRange()[0]
        left, own, found = residual.duplicate(), rows.createVecLeft(), rows.createVecLeft()
        own.array[:] = residual.array_r[places]
        ksp.solve(own, found)
        rows.multTranspose(found, left)
        left.aypx(-1, residual)
        self._whole.apply(left, x)
        rows.mult(x, found)
        own.axpy(-1, found)
        ksp.solve(own, found)
        x.array[places] += found.array_r  # the first solve drops out of this sum
        for each in (left, own, found):
            each.destroy()


def _new_ksp(mat: Any, prefix: str, defaults: Mapping[str, Any]) -> Any:
    """A solver that is set up. The defaults are in PETSc's table of options only for as long as that takes."""
    petsc = launch.petsc()
    options, ksp = petsc.Options(prefix), petsc.KSP().create(launch.petsc_communicator())
    ours = [name for name in defaults if not options.hasName(name)]
    try:
        for name in ours:
            options[name] = defaults[name]
        ksp.setOptionsPrefix(prefix)
        ksp.setOperators(mat)
        ksp.setFromOptions()
        ksp.setUp()
    finally:
        for name in ours:
            del options[name]
    return ksp


def _is_factorised(ksp: Any) -> bool:
    ksp.setUp()
    return not ksp.pc.getFailedReason()


def _rigid_motions(matrix: PetscMatrix, points: Floats) -> Any:
    """The translations and rotations, which multigrid's coarse levels must be able to represent."""
    coordinates = matrix.mat.createVecRight()
    coordinates.array[:] = points.take(matrix.nodes, axis=0).ravel()
    return launch.petsc().NullSpace().createRigidBody(coordinates)


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    """Turn PETSc's own errors into one line."""
    try:
        yield
    except launch.petsc().Error as error:
        raise SolverError(f"PETSc has failed: {error}") from None
