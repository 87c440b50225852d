"""The names in a run folder, and taking possession of one."""

import contextlib
import json
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from at1sim.errors import InputError
from at1sim.results import lock, tables
from at1sim.results.atomic import PARTIAL_SUFFIX
from at1sim.runtime import interruptions

FORMAT_VERSION = 5
CASE, HISTORY, SUMMARY = "case.yaml", "history.csv", "summary.json"
CHECKPOINT, SPECIMEN, LINES = "checkpoint.h5", "specimen.h5", "crack_lines.csv"
EARLIER_ROWS = "checkpoint.rows"
SURFACE = "crack_surface"  # a series like those of the snapshots
INDEX = {"xdmf": "fields.xdmf", "vtu": "fields.pvd", SURFACE: "crack_surface.pvd"}
PLOTS, SWEEP = "plots", "sweep.csv"
_SNAPSHOTS = {"xdmf": ("fields", "h5"), "vtu": ("vtu", "vtu"), SURFACE: ("crack_surface", "vtu")}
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
        return "format_version" in json.loads((folder / SUMMARY).read_bytes()) or _has_our_checkpoint(folder)
    except (OSError, ValueError, TypeError):
        return _has_our_checkpoint(folder) or _is_remnant(folder)


def _has_our_checkpoint(folder: Path) -> bool:
    content = _content(folder / CHECKPOINT)
    return content.startswith(b"\x89HDF") and b"format_version" in content and b"crc32" in content


def _is_remnant(folder: Path) -> bool:
    """Whether these are a run's files, although a crash has left neither a summary nor a checkpoint to say so."""
    files = {path.name for path in own_files(folder)}
    if _content(folder / CASE).startswith(b"# The case as at1sim"):
        return bool(files & {SUMMARY, CHECKPOINT})  # alone, it may be the user's copy
    if files == {HISTORY}:
        return tables.pending(folder / HISTORY).exists()
    opening, written = b'{\n  "status": "running",\n  "t_onset": null', _content(folder / SUMMARY).rstrip(b"\0")
    return files - {SPECIMEN} == {SUMMARY} and opening.startswith(written[: len(opening)])


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError:
        return b""


def own_files(folder: Path) -> list[Path]:
    """The files that have names which a run uses."""
    names = CHECKPOINT, EARLIER_ROWS, HISTORY, LINES, *INDEX.values(), SPECIMEN, CASE, SUMMARY
    named = [folder / name for name in names]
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
    tables.remove(folder / HISTORY)
    for path in own_files(folder):
        if path.name != HISTORY:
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
def locked(folder: Path, patience: float = 0, warn: Callable[[str], None] = lambda _: None) -> Iterator[None]:
    """Make the folder and keep other runs out, waiting `patience` seconds for one that is there."""
    make(folder)
    deadline = time.monotonic() + patience
    with (folder / _LOCK).open("ab") as file:
        try:
            while not lock.take(file):
                if time.monotonic() >= deadline:
                    raise InputError(
                        f"{folder}: the folder is in use by another run; wait for it, or choose another --out"
                    )
                interruptions.poll()
                time.sleep(0.05)
        except lock.NoLocksError as error:  # as on some clusters, where a run is better than a refusal
            warn(f"{folder}: the file system has no locks ({error}), so nothing keeps a second run out of this folder")
        yield
