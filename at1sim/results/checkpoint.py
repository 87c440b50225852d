"""checkpoint.h5: all that a run needs to go on. docs/outputs.md describes the format."""

import contextlib
import dataclasses
import io
import json
import zlib
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from at1sim.errors import InputError
from at1sim.results import atomic, folder, history, migrations
from at1sim.results.records import Milestones, State, Totals
from at1sim.runtime.distributed import blocks

_ARRAYS = ("level", "displacement", "phase", "merged", "record")
_MOST_RECENT = 2**15  # characters


@dataclass(frozen=True, eq=False)
class Checkpoint:
    state: State
    case: str  # the text of case.yaml
    history: str  # the text of history.csv
    wall_time: float


class Rows:
    """The checkpoint's copy of the history: the `recent` rows, and the size and checksum of the `earlier` ones.

    The earlier rows move to a file beside the checkpoint, so that the cost of a step does not grow with the run.
    """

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


def write(path: Path, state: State, case: str, rows: Rows, wall_time: float) -> None:
    record = {
        "step": state.step,
        "damage_grew": state.damage_grew,
        "milestones": dataclasses.asdict(state.milestones),
        "totals": state.totals and dataclasses.asdict(state.totals),
        "control": dict(state.control),
        "warnings": dict(state.warnings),
        "case": case,
        "history": rows.recent,
        "earlier_rows": rows.earlier,
        "wall_time": wall_time,
    }
    text = np.frombuffer(json.dumps(record, default=lambda number: number.tolist()).encode(), dtype=np.uint8)
    arrays = [state.level.astype(np.int8), state.displacement, state.phase, state.merged, text]
    with atomic.hdf5(path) as file:
        file.attrs["format_version"] = folder.FORMAT_VERSION
        file.attrs["crc32"] = _stored(file, dict(zip(_ARRAYS, arrays, strict=True)))
        if state.fields:
            file.attrs["fields_crc32"] = _stored(file.create_group("fields"), dict(sorted(state.fields.items())))


def _stored(group: h5py.Group, arrays: dict[str, np.ndarray]) -> int:
    """Write the arrays, a block of rows at a time. Returns their checksum."""
    checksum = 0
    for name, array in arrays.items():
        dataset = group.create_dataset(name, array.shape, array.dtype)
        for first, block in blocks(array):
            dataset[first : first + len(block)], checksum = block, _checksum([block], checksum)
    return checksum


def read(path: Path) -> Checkpoint:
    content = io.BytesIO(path.read_bytes())
    try:
        with h5py.File(content, "r") as file:
            require_known_version(path, version := int(file.attrs["format_version"]))
            arrays = [file[name][()] for name in _ARRAYS]
            is_whole = _checksum(arrays) == file.attrs["crc32"]
            fields = {name: file["fields"][name][()] for name in sorted(file.get("fields", ()))}
            is_whole &= _checksum(list(fields.values())) == file.attrs.get("fields_crc32", 0)
    except (OSError, KeyError, ValueError, RuntimeError):
        is_whole = False
    if not is_whole:
        raise InputError(f"{path}: the checkpoint is damaged, so the run cannot be resumed; --force starts it again")
    level, displacement, phase, merged, text = arrays
    record = json.loads(text.tobytes())
    record = migrations.record_of_format_4(record) if version <= 4 else record
    table = _earlier_rows(path.parent, *record.get("earlier_rows", (0, 0))) + record["history"]
    columns = history.parse(table)
    reached, loads = record["milestones"], columns["t"]
    milestones = (
        migrations.milestones_of_format_1(reached, record["case"], columns) if version == 1 else Milestones(**reached)
    )
    state = State(
        record["step"],
        level,
        displacement,
        phase,
        merged,
        milestones,
        Totals(**record["totals"]) if record["totals"] else None,
        t=float(loads[-1]),
        highest_load=float(abs(loads).max()),
        damage_grew=record["damage_grew"],
        warnings=record["warnings"],
        control=record["control"],
        fields=fields,
    )
    return Checkpoint(state, record["case"], table, record["wall_time"])


def require_known_version(path: Path, version: int) -> None:
    if version > folder.FORMAT_VERSION:
        raise InputError(f"{path}: written in format {version} by a newer at1sim; upgrade to open it")


def _checksum(arrays: list[np.ndarray], checksum: int = 0) -> int:
    for array in arrays:
        checksum = zlib.crc32(np.ascontiguousarray(array).data, checksum)
    return checksum


def _earlier_rows(run: Path, size: int, checksum: int) -> str:
    """Read the rows that were moved out of the checkpoint, from their own file or else from history.csv."""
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
