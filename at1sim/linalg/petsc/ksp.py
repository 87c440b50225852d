"""PETSc's solver object, the KSP: our defaults under the user's PETSC_OPTIONS, factorisations, and errors."""

import contextlib
import os
from collections.abc import Iterator, Mapping
from typing import Any

from at1sim.errors import At1simError, InputError, SolverError
from at1sim.linalg.reductions import greatest
from at1sim.runtime import launch

_OUT_OF_MEMORY, _BAD_OPTIONS = 55, (56, 62, 63, 86)  # PETSc's error codes
_NEGATIVE_PIVOTS = 12  # the place of their count in MUMPS's INFOG
_MARGINS = (30, 200, 1000, 10_000)  # per cent. MUMPS only estimates its work space, and fails if that is too small


def new_ksp(mat: Any, prefix: str, defaults: Mapping[str, Any]) -> Any:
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


def factorised(mat: Any, prefix: str, earlier: Any) -> Any:
    """A direct solver for the matrix's present values, or None if it is not positive definite.

    `earlier` is None, or what this gave for the same matrix before, whose analysis is then used again.
    """
    petsc = launch.petsc()
    for margin in _MARGINS:
        ksp, earlier = earlier or new_ksp(mat, prefix, _direct(margin)), None
        ksp.setUp()
        if (failure := greatest(abs(ksp.pc.getFailedReason()))) != petsc.PC.FailedReason.FACTOR_OUTMEMORY:
            is_mumps = ksp.pc.type == "cholesky" and ksp.pc.getFactorSolverType() == "mumps"
            return None if failure or (is_mumps and ksp.pc.getFactorMatrix().getMumpsInfog(_NEGATIVE_PIVOTS)) else ksp
    raise MemoryError


def _direct(margin: int) -> dict[str, Any]:
    """Without MUMPS, every process factorises the whole matrix."""
    if not launch.petsc().Sys.hasExternalPackage("mumps"):
        return {"ksp_type": "preonly", "pc_type": "redundant"}
    mumps = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": margin}
    return {"ksp_type": "preonly", "pc_type": "cholesky", **mumps}


@contextlib.contextmanager
def explained() -> Iterator[None]:
    """Turn PETSc's own errors into one line. No caller may catch it, since it can strike one process alone."""
    try:
        yield
    except launch.petsc().Error as error:
        if error.ierr == _OUT_OF_MEMORY:
            raise MemoryError from None
        lines = [line.partition("] ")[2] for line in str(error).splitlines()[1:] if "() at " not in line]
        cause, options = ". ".join(lines[-2:]) or f"error {error.ierr}", os.environ.get("PETSC_OPTIONS")
        failure = At1simError(f"PETSc has failed: {cause}" + f". PETSC_OPTIONS is {options!r}" * bool(options))
        failure.exit_status = (InputError if options and error.ierr in _BAD_OPTIONS else SolverError).exit_status
        raise failure from None
