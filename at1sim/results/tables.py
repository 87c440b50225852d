"""history.csv and sweep.csv on disk. People open them in spreadsheets, and Windows then lets nobody write to them.

Meanwhile the table is kept in a pending file beside it, which readers prefer. The next write that is let in ends that.
"""

import contextlib
from collections.abc import Callable
from pathlib import Path

from at1sim.case.text import decode
from at1sim.results import atomic


def pending(path: Path) -> Path:
    return path.with_name(f"{path.name}.pending")


def read(path: Path) -> str:
    """The table's latest text, which is empty if there is no file."""
    for file in (pending(path), path):
        with contextlib.suppress(FileNotFoundError):
            return decode(file.read_bytes()).removeprefix("\ufeff")
    return ""


def write(path: Path, text: str) -> None:
    if pending(path).exists():
        atomic.write(pending(path), text)  # so that it is never older than the table
    try:
        atomic.write(path, text, patience=0)
    except PermissionError:
        atomic.write(pending(path), text)
    else:
        pending(path).unlink(missing_ok=True)


def append(path: Path, lines: str, whole: Callable[[], str]) -> None:
    """Add all of `lines`, or nothing. `whole` gives the table's text with them."""
    if not pending(path).exists():
        with contextlib.suppress(PermissionError):
            return atomic.extend(path, lines.encode())
    return write(path, whole())


def remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        atomic.write(pending(path), "")
    else:
        pending(path).unlink(missing_ok=True)


def warnings_on(path: Path) -> list[str]:
    """What to tell the user once the last row is written."""
    advice = "Close it and repeat the command with --resume to bring it up to date"
    cause = f"{path} is held open by another program, so the full table is in {pending(path).name}"
    return [f"{cause}. {advice}"] if pending(path).exists() else []
