"""Starting and ending under `mpiexec` or `srun`, and loading the optional MPI and PETSc."""

import importlib.util
import os
import socket
import sys
from functools import cache
from types import ModuleType
from typing import Any

from at1sim.errors import InputError
from at1sim.runtime import processes, threads

SETTING = "AT1SIM_MPI"
HOW_TO_GET_PETSC = (
    "Get them with `conda install -c conda-forge petsc4py mpi4py` or, to build them on a cluster's own MPI, "
    "with at1sim's extra `petsc`"
)
# The count and the rank, as Open MPI, MPICH and Intel MPI, and SLURM's srun give them.
_LAUNCHERS = {
    "OMPI_COMM_WORLD_SIZE": "OMPI_COMM_WORLD_RANK",
    "PMI_SIZE": "PMI_RANK",
    "SLURM_STEP_NUM_TASKS": "SLURM_PROCID",
}
_STUDIES = ("sweep", "verify", "fit")
_APART = f"To let each process work on its own, set {SETTING}=0"


def launched() -> tuple[int, int]:
    """How many processes a launcher has started, and the rank of this one."""
    for names in _LAUNCHERS.items() if os.environ.get(SETTING) != "0" else ():
        count, rank = (os.environ.get(name, "") for name in names)
        if count.isdecimal() and rank.isdecimal():
            return int(count), int(rank)
    return 1, 0


def has_petsc() -> bool:
    return all(importlib.util.find_spec(name) for name in ("mpi4py", "petsc4py"))


@cache
def petsc() -> ModuleType:
    """petsc4py's `PETSc`. It reads PETSC_OPTIONS, but neither our command line nor our signals."""
    try:
        import petsc4py
        from mpi4py import MPI  # noqa: F401 (whichever starts MPI must end it, and mpi4py ends last)

        petsc4py.init(["at1sim", "-no_signal_handler"])
        from petsc4py import PETSc
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        if hasattr(error, "ierr") and (options := os.environ.get("PETSC_OPTIONS")):
            raise InputError(f"PETSc cannot start ({cause}). Check PETSC_OPTIONS, which is {options!r}") from None
        raise InputError(f"cannot load mpi4py and petsc4py: {cause}. {HOW_TO_GET_PETSC}") from None
    return PETSc


def petsc_communicator() -> Any:
    """That of this run's processes. It first frees their discarded objects, which they must all do together."""
    communicator = petsc().COMM_WORLD if processes.count() > 1 else petsc().COMM_SELF
    petsc().garbage_cleanup(communicator)
    return communicator


def start(words: list[str]) -> None:
    """If a launcher has started this command line several times, join those processes. Only the first one speaks."""
    count, rank = launched()
    if count == 1 or not words or words[0] not in ("run", *_STUDIES):
        return
    try:
        _join(words, count)
    except InputError:
        if rank and processes.count() == 1:  # quietly, or the launcher would end the first before it has said why
            sys.exit(0)
        raise


def _join(words: list[str], count: int) -> None:
    if words[0] in _STUDIES:
        raise InputError(
            f"`{words[0]}` was started on {count} processes, but only `run` can share its work that way. "
            f"Start it once, and use --jobs or --scheduler. {_APART}"
        )
    if not has_petsc():
        raise InputError(f"a run on {count} processes needs mpi4py and petsc4py. {HOW_TO_GET_PETSC}. {_APART}")
    petsc()
    from mpi4py import MPI

    if MPI.COMM_WORLD.size != count:
        raise InputError(
            f"{count} processes were started, but MPI has joined {MPI.COMM_WORLD.size}. Use the `mpiexec` of the MPI "
            "that mpi4py was built with or, under SLURM, `srun --mpi=pmix`"
        )
    processes.join(MPI.COMM_WORLD)
    os.environ[threads.SETTING] = os.environ.get(threads.SETTING) or "1"
    if processes.rank():
        sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115
    if len(set(map(tuple, processes.from_each(words)))) > 1:
        raise InputError(f"the {count} processes of one run were given different commands. {_APART}")


def end(message: str, status: int) -> None:
    """After a failure that the first process has reported, if it was among those that failed.

    A process that has failed alone speaks for itself, and ends the others, which would wait for it for ever.
    """
    if processes.all_stop():
        return
    if processes.rank():
        print(f"Process {processes.rank()} on {socket.gethostname()}: {message}", file=sys.__stderr__, flush=True)
    processes.communicator().Abort(status)
