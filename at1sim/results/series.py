"""The time series of snapshots in each format, and of crack surfaces. All hold the arrays that `for_viewers` gives."""

import contextlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from at1sim.arrays import Floats
from at1sim.errors import InputError
from at1sim.results import atomic, folder, vtu, xdmf
from at1sim.results.records import Snapshot
from at1sim.runtime.distributed import mapped

FORMATS = {"xdmf": xdmf, "vtu": vtu}
_FILES = FORMATS | {folder.SURFACE: vtu}
_SHORT_INDEX = 2**15  # bytes. It is replaced whole, which no viewer can catch half done
# For each number of components that we keep, the number that viewers expect. The rest are zero.
# A symmetric tensor is in VTK's order: xx, yy, zz, xy, yz, xz.
_PADDED = {2: 3, 3: 3, 4: 6, 6: 6}
_KEPT_IN_THE_PLANE = {3: 2, 6: 4}


def read_snapshot(path: Path, kind: str, step: int, t: float) -> Snapshot:
    file = path / folder.snapshot_name(kind, step)
    try:
        snapshot: Snapshot = _FILES[kind].read(file, step, t)
    except Exception as error:  # h5py and meshio raise all kinds
        raise InputError(f"{file}: cannot read the snapshot: {error}") from None
    return snapshot


class Series:
    """Takes over the snapshots of the steps in `history`, and drops any of later steps."""

    def __init__(self, path: Path, kind: str, always_rises: bool, history: Mapping[str, Floats]) -> None:
        """Viewers sort by time, so unless the load `always_rises`, steps are timed by their numbers."""
        self._path, self._kind, self._always_rises = path, kind, always_rises
        self._entries: list[str] = []
        self._index, self._size = path / folder.INDEX[kind], 0
        files, done = folder.snapshot_files(path, kind), len(history.get("step", ()))
        like = None
        for step in filter(lambda step: step <= done, files):
            t, nodes, cells = (history[column][step - 1] for column in ("t", "nodes", "cells"))
            with contextlib.suppress(InputError):  # a damaged snapshot must not stop the run
                like = like or read_snapshot(path, kind, step, t)
                self._list(step, float(t), int(nodes), int(cells), like)
        self._publish()
        for step in filter(lambda step: step > done, files):
            files[step].unlink()

    def add(self, snapshot: Snapshot) -> None:
        file = self._path / folder.snapshot_name(self._kind, snapshot.step)
        file.parent.mkdir(exist_ok=True)
        _FILES[self._kind].write(file, snapshot)
        self._list(snapshot.step, snapshot.t, len(snapshot.points), len(snapshot.cells), snapshot)
        if self._size > _SHORT_INDEX:
            with contextlib.suppress(PermissionError, FileNotFoundError):
                if self._index.stat().st_size == self._size:
                    atomic.extend(self._index, entry := self._entries[-1].encode(), _FILES[self._kind].FOOT.encode())
                    self._size += len(entry)
                    return
        self._publish()

    def _publish(self) -> None:
        if not self._entries:
            self._index.unlink(missing_ok=True)
            return
        content = "".join([_FILES[self._kind].HEAD, *self._entries, _FILES[self._kind].FOOT]).encode()
        atomic.write(self._index, content, durable=False)
        self._size = len(content)

    def _list(self, step: int, t: float, nodes: int, cells: int, like: Snapshot) -> None:
        name, time = folder.snapshot_name(self._kind, step), t if self._always_rises else step
        self._entries.append(_FILES[self._kind].entry(name, time, nodes, cells, like))


def for_viewers(snapshot: Snapshot) -> Snapshot:
    """Pad vectors and tensors, which are known by their shapes, to three dimensions. Integers get 32 bits."""

    def widened(array: np.ndarray) -> np.ndarray:
        if array.dtype.kind == "i":
            return array.astype(np.int32)
        return np.pad(array, ((0, 0), (0, _PADDED[array.shape[1]] - array.shape[1]))) if array.ndim == 2 else array

    return _converted(snapshot, widened, widened(snapshot.cells))


def from_viewers(snapshot: Snapshot) -> Snapshot:
    def narrowed(array: np.ndarray) -> np.ndarray:
        return array[:, : _KEPT_IN_THE_PLANE[array.shape[1]]] if array.ndim == 2 and snapshot.dimension == 2 else array

    return _converted(snapshot, narrowed, snapshot.cells.astype(np.int64))


def _converted(snapshot: Snapshot, convert: Callable[[np.ndarray], np.ndarray], cells: np.ndarray) -> Snapshot:
    point_data = {name: mapped(array, convert) for name, array in snapshot.point_data.items()}
    cell_data = {name: mapped(array, convert) for name, array in snapshot.cell_data.items()}
    return replace(snapshot, points=convert(snapshot.points), cells=cells, point_data=point_data, cell_data=cell_data)
