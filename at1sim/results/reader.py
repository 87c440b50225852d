"""Reading a run folder, finished or not."""

import contextlib
import csv
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from at1sim.arrays import Floats
from at1sim.case.reader import load_case
from at1sim.case.sections import Case
from at1sim.case.text import tidy
from at1sim.errors import InputError
from at1sim.mesh.contours import Surface
from at1sim.results import folder, history, tables
from at1sim.results.checkpoint import require_known_version
from at1sim.results.records import Snapshot
from at1sim.results.series import FORMATS, from_viewers, read_snapshot


@dataclass(frozen=True, eq=False)
class Run:
    """A run as it stood when it was opened."""

    path: Path
    summary: Mapping[str, Any]
    history: Mapping[str, Floats] = field(repr=False)  # the columns of history.csv; empty before step 1

    @cached_property
    def case(self) -> Case:
        return load_case(self.path / folder.CASE)

    @property
    def snapshot_steps(self) -> list[int]:
        return sorted(self._snapshot_kinds)

    @property
    def crack_surface_steps(self) -> list[int]:
        return self._steps_of(folder.SURFACE)

    def snapshot(self, step: int | None = None) -> Snapshot:
        """The fields of a load step; by default of the last that has any."""
        if not self.snapshot_steps:
            raise InputError(f"{self.path}: the run has no snapshots; see output.formats")
        step = self._one_of(self.snapshot_steps, step, "snapshot")
        t = float(self.history["t"][step - 1])
        return from_viewers(read_snapshot(self.path, self._snapshot_kinds[step], step, t))

    def crack_surface(self, step: int | None = None) -> Surface:
        """The mid-surface of a solid's cracks at a load step; by default at the last that has one."""
        if not (steps := self.crack_surface_steps):
            raise InputError(f"{self.path}: the run has no crack surfaces; only a solid has, from its first snapshot")
        step = self._one_of(steps, step, "crack surface")
        stored = read_snapshot(self.path, folder.SURFACE, step, float(self.history["t"][step - 1]))
        return Surface(stored.points, stored.cells.astype(int))

    def _one_of(self, steps: list[int], step: int | None, what: str) -> int:
        if step is not None and step not in steps:
            closest = min(steps, key=lambda other: abs(other - step))
            raise InputError(f"{self.path}: step {step} has no {what}; the nearest that has is {closest}")
        return steps[-1] if step is None else step

    def _steps_of(self, kind: str) -> list[int]:
        done = len(self.history.get("step", ()))
        return [step for step in folder.snapshot_files(self.path, kind) if step <= done]

    @cached_property
    def _snapshot_kinds(self) -> dict[int, str]:
        return {step: kind for kind in reversed(FORMATS) for step in self._steps_of(kind)}


def open_run(path: str | os.PathLike[str]) -> Run:
    """Open a run folder. It may still be running, or have been moved."""
    path = Path(path)
    if not folder.is_run(path):
        raise InputError(f"{path}: not a run folder: it has no {folder.SUMMARY} from at1sim")
    file = path / folder.SUMMARY
    try:
        summary = json.loads(file.read_bytes())
        require_known_version(file, summary["format_version"])
        file = path / folder.HISTORY
        columns = history.parse(tidy(tables.read(file)))
        # Rows are not waited for on their way to the disk, as the checkpoint holds them too.
        if summary.get("status") == "finished" and (rows := len(columns.get("step", ()))) < summary.get("steps", 0):
            raise ValueError(f"it has {rows} of the run's {summary['steps']} steps")
    except (OSError, ValueError, LookupError, TypeError, csv.Error) as error:
        raise InputError(f"{file}: the file is damaged or was edited ({error}); --resume writes it again") from None
    return Run(path, summary, columns)


def summary_of(path: Path) -> Mapping[str, Any]:
    """The summary of a run whose files are in order. It is empty if the run has not begun, or resuming must mend it."""
    try:
        run = open_run(path)
    except InputError:
        return {}
    if run.summary.get("status") == "finished" and run.history:
        with contextlib.suppress(FileNotFoundError):
            if not all(file.stat().st_size for file in folder.own_files(path) if file.name != folder.HISTORY):
                return {}
    return run.summary if {"status", "warnings"} <= run.summary.keys() else {}
