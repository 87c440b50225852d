"""The checkpoint's copy of the history. A long one goes on in a file beside it, so that a step's cost stays flat."""

import contextlib
import zlib
from pathlib import Path

from at1sim.errors import InputError
from at1sim.results import atomic, folder

_MOST_RECENT = 2**15  # characters


class Rows:
    """The checkpoint holds `recent`, and the size and checksum of what came before."""

    def __init__(self, run: Path, text: str) -> None:
        self._file, self.recent, self.earlier = run / folder.EARLIER_ROWS, text, (0, 0)
        self._moved: list[str] = []

    def add(self, lines: str) -> None:
        if len(self.recent) > _MOST_RECENT:
            content, (size, checksum) = self.recent.encode(), self.earlier
            if size and self._file.exists() and self._file.stat().st_size == size:
                atomic.extend(self._file, content, durable=True)
            else:
                atomic.write(self._file, self.whole())
            self._moved.append(self.recent)
            self.recent, self.earlier = "", (size + len(content), zlib.crc32(content, checksum))
        self.recent += lines

    def whole(self) -> str:
        return "".join([*self._moved, self.recent])


def earlier_rows(run: Path, size: int, checksum: int) -> str:
    """Either file will do, and may go on past the checkpoint."""
    if not size:
        return ""
    for name in (folder.EARLIER_ROWS, folder.HISTORY):
        with contextlib.suppress(FileNotFoundError):
            if zlib.crc32(content := (run / name).read_bytes()[:size]) == checksum:
                return content.decode()
    raise InputError(
        f"{run / folder.EARLIER_ROWS}: it and {folder.HISTORY} are both damaged or missing, so the run cannot be "
        "resumed; --force starts it again"
    )
