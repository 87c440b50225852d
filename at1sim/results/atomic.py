"""Writing a file so that a reader, or a crash, finds the old one or the new one and never a part."""

import contextlib
import errno
import io
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

PARTIAL_SUFFIX = ".partial"
_PATIENCE = 5.0  # seconds; Windows refuses a rename while a viewer has the file open


@contextlib.contextmanager
def replacing(path: Path, durable: bool = True, patience: float = _PATIENCE) -> Iterator[Path]:
    """Yield a name to write to, which becomes `path` if the block ends well.

    A `durable` file also survives a power cut. One that resuming would write again need not wait for that.
    """
    partial = path.with_name(f".{path.name}{PARTIAL_SUFFIX}")
    try:
        yield partial
        if durable:
            with partial.open("r+b") as file:
                os.fsync(file.fileno())
        _rename(partial, path, patience)
        if durable:
            _sync_folder(path.parent)
    except OSError as error:
        error.filename = str(path)
        raise
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write(path: Path, content: str | bytes, durable: bool = True, patience: float = _PATIENCE) -> None:
    with replacing(path, durable, patience) as partial:
        partial.write_bytes(content.encode(errors="backslashreplace") if isinstance(content, str) else content)


class _Patient(io.FileIO):
    """A file that keeps its first failure to itself, since HDF5 cannot recover from one."""

    failure: OSError | None = None

    def write(self, content: Any) -> int:
        rest = view = memoryview(content).cast("B")
        with self._noting():
            while rest and not self.failure:
                rest = rest[super().write(rest) :]
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        with self._noting():
            super().truncate(size)
        return size or 0

    @contextlib.contextmanager
    def _noting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error


@contextlib.contextmanager
def hdf5(path: Path) -> Iterator[Any]:
    """Yield a new HDF5 file to fill, which then becomes `path`. A full disk is an ordinary OSError."""
    import h5py

    with replacing(path) as partial, _Patient(partial, "w+") as stream:
        try:
            with h5py.File(stream, "w") as file:
                yield file
        finally:
            if stream.failure:
                raise stream.failure


def extend(path: Path, content: bytes, ending: bytes = b"", durable: bool = False) -> None:
    """Put all of `content`, or nothing, before the `ending` that the file has, in one write."""
    with path.open("r+b" if ending else "ab", buffering=0) as file:
        place, content = file.seek(-len(ending), os.SEEK_END), content + ending
        try:
            while content:
                content = content[file.write(content) :]
            if durable:
                os.fsync(file.fileno())
        except OSError as error:
            file.truncate(file.seek(place) + len(ending))
            file.write(ending)
            error.filename = str(path)
            raise


def _rename(partial: Path, path: Path, patience: float) -> None:
    for _ in range(round(patience / 0.1)):
        with contextlib.suppress(PermissionError):
            partial.replace(path)
            return
        time.sleep(0.1)
    partial.replace(path)


def _sync_folder(folder: Path) -> None:
    """A rename is on the disk only once its folder is."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        # Windows and some network file systems cannot sync a folder. Only a fault of the disk matters.
        if error.errno in (errno.EIO, errno.ENOSPC, errno.EDQUOT):
            raise
