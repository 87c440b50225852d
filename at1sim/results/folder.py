"""The names in a run folder, and taking possession of one."""

import contextlib
import json
import re
from collections.abc import Iterator
from pathlib import Path

from at1sim.errors import InputError
from at1sim.results.atomic import PARTIAL_SUFFIX

FORMAT_VERSION = 1
CASE, HISTORY, SUMMARY = "case.yaml", "history.csv", "summary.json"
CHECKPOINT, SPECIMEN = "checkpoint.h5", "specimen.h5"
INDEX = {"xdmf": "fields.xdmf", "vtu": "fields.pvd"}
PLOTS, SWEEP = "plots", "sweep.csv"
_SNAPSHOTS = {"xdmf": ("fields", "h5"), "vtu": ("vtu", "vtu")}
_LOCK = ".at1sim.lock"


def snapshot_name(kind: str, step: int) -> str:
    directory, suffix = _SNAPSHOTS[kind]
    return f"{directory}/step_{step:04d}.{suffix}"


def snapshot_files(folder: Path, kind: str) -> dict[int, Path]:
    directory, suffix = _SNAPSHOTS[kind]
    found = {
        int(match[1]): path
        for path in (folder / directory).glob("step_*")
        if (match := re.fullmatch(rf"step_(\d{{4,}})\.{suffix}", path.name))
    }
    return dict(sorted(found.items()))


def is_run(folder: Path) -> bool:
    """Whether at1sim wrote this folder. The summary is written first and removed last."""
    try:
        return "format_version" in json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, TypeError):
        return (folder / _LOCK).exists() and (folder / CHECKPOINT).exists()


def own_files(folder: Path) -> list[Path]:
    """The files that have names which a run uses."""
    named = [folder / name for name in (CHECKPOINT, HISTORY, *INDEX.values(), SPECIMEN, CASE, SUMMARY)]
    snapshots = [path for kind in INDEX for path in snapshot_files(folder, kind).values()]
    return [path for path in named[:1] + snapshots + named[1:] if path.exists()]


def require_one_of(resume: bool, force: bool) -> None:
    if resume and force:
        raise InputError("--resume keeps a folder's results and --force removes them: give only one")


def require_usable(folder: Path, may_hold_results: bool) -> None:
    if (folder / SWEEP).exists():
        raise InputError(f"{folder}: the folder holds a sweep; choose another --out")
    if files := own_files(folder):
        if not is_run(folder):
            raise InputError(
                f"{files[-1]}: at1sim did not write this file and will not replace it; choose another --out"
            )
        if not may_hold_results:
            raise InputError(
                f"{folder}: the folder holds results. Use --resume to go on, --force to replace them, or --out"
            )


def clear(folder: Path) -> None:
    """Remove what a run wrote, and nothing else."""
    for path in own_files(folder):
        path.unlink()
    remove_partial_files(folder)
    for directory, _ in _SNAPSHOTS.values():
        with contextlib.suppress(OSError):
            (folder / directory).rmdir()


def remove_if_empty(folder: Path) -> None:
    if {path.name for path in folder.iterdir()} <= {_LOCK}:
        (folder / _LOCK).unlink(missing_ok=True)
        folder.rmdir()


def remove_partial_files(folder: Path) -> None:
    for directory in (".", *(directory for directory, _ in _SNAPSHOTS.values())):
        for path in (folder / directory).glob(f".*{PARTIAL_SUFFIX}"):
            path.unlink()


def make(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{folder}: a file is in the way of this output folder") from None


@contextlib.contextmanager
def locked(folder: Path, patience: float = 0) -> Iterator[None]:
    """Make the folder and keep other runs out. The system drops the lock when its process dies."""
    import filelock

    make(folder)
    lock = filelock.FileLock(folder / _LOCK, timeout=patience)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: the folder is in use by another run; wait for it, or choose another --out"
        ) from None
    except NotImplementedError:
        pass  # some cluster file systems have no locks, and a run is better than a refusal
    try:
        yield
    finally:
        lock.release()
