"""Writing a file so that a reader, or a crash, finds the old one or the new one and never a part."""

import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


@contextlib.contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` if the block ends well.

    A `durable` file also survives a power cut. One that resuming would write again need not wait for that.
    """
    partial = path.with_name(f".{path.name}{PARTIAL_SUFFIX}")
    try:
        yield partial
        if durable:
            with partial.open("r+b") as file:
                os.fsync(file.fileno())
        _rename(partial, path)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write(path: Path, content: str | bytes, durable: bool = True) -> None:
    with replacing(path, durable) as partial:
        partial.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)


def _rename(partial: Path, path: Path) -> None:
    for _ in range(50):
        with contextlib.suppress(PermissionError):  # Windows refuses while a viewer has the file open
            partial.replace(path)
            return
        time.sleep(0.1)
    partial.replace(path)
