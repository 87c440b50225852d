"""Telling one copy of at1sim from another, even between two releases."""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from at1sim.version import __version__


def identity(package: Path = Path(__file__).parents[1]) -> str:
    """The version, and a digest of the source as it is on the disk now."""
    digest = hashlib.sha256()
    for name, path in sorted(_sources(package)):
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123 (every run comes here, and pathlib is slower)
            digest.update(name.encode() + b"\0" + file.read().replace(b"\r\n", b"\n"))
    return f"{__version__} (source {digest.hexdigest()[:12]})"


def _sources(folder: str | Path, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each module's name within the package, and its path."""
    for entry in os.scandir(folder) if Path(folder).is_dir() else ():  # it may be in a zip file
        if entry.name.removesuffix(".py").isidentifier() and entry.name != "__pycache__":  # not an editor's copy
            if entry.is_dir():
                yield from _sources(entry.path, f"{prefix}{entry.name}/")
            elif entry.name.endswith(".py"):
                yield prefix + entry.name, entry.path
