"""Writing a run as it goes. A step's snapshots come first, then the checkpoint that commits it."""

import contextlib
import importlib.metadata
import json
import platform
import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from at1sim.arrays import Floats
from at1sim.case.extensions import extension_versions
from at1sim.case.sections import Case
from at1sim.case.writer import to_yaml
from at1sim.mesh.formats.stored import specimen_bytes
from at1sim.mesh.specimen import Specimen
from at1sim.results import atomic, checkpoint, folder, history, tables
from at1sim.results.checkpoint import Checkpoint, Rows
from at1sim.results.records import Milestones, Snapshot, Step
from at1sim.results.series import FORMATS, Series, for_viewers
from at1sim.runtime import processes
from at1sim.runtime.distributed import on_first
from at1sim.version import __version__

_PACKAGES = ("numpy", "scipy", "scikit-fem", "numba", "meshio", "h5py")
_PARALLEL_PACKAGES = ("mpi4py", "petsc4py")


class RunWriter:
    """The caller holds the folder's lock. Every process calls each method, but only the first touches the folder."""

    def __init__(
        self, path: Path, case: Case, notes: tuple[str, ...], figures: Mapping[str, float], saved: Checkpoint | None
    ) -> None:
        """`figures` follow from the case alone, and go into the summary."""
        self._path, self._case, self._notes, self._figures = path, case, notes, figures
        self.state = saved.state if saved else None
        self._rows = Rows(path, saved.history if saved else "")
        self._began = time.perf_counter() - (saved.wall_time if saved else 0)
        self._unwritten: Step | None = None
        self._closing_warnings: list[str] = []
        self._length_written: float | None = None
        self._is_solid = case.mechanics.dimension == 3
        self._versions = {"at1sim": __version__, "python": platform.python_version()}
        packages = _PACKAGES + _PARALLEL_PACKAGES * (processes.count() > 1 or case.solver.linear == "petsc")
        self._versions |= {name: importlib.metadata.version(name) for name in packages} | extension_versions(case)
        stored = replace(case, mesh=replace(case.mesh, file=folder.SPECIMEN, tags=None)) if case.mesh.file else case
        self._case_text = f"# The case as at1sim {__version__} ran it, with every default resolved.\n{to_yaml(stored)}"

    def begin(self, specimen: Specimen, always_rises: bool) -> None:
        """Bring the folder into line with the checkpoint, or with a run of no steps."""
        on_first(partial(self._begin, specimen, always_rises))

    def _begin(self, specimen: Specimen, always_rises: bool) -> None:
        path, columns = self._path, history.parse(self._rows.whole())
        folder.remove_partial_files(path)
        self._write_summary("running")
        if self._case.mesh.file:
            atomic.write(path / folder.SPECIMEN, specimen_bytes(specimen))
        atomic.write(path / folder.CASE, self._case_text)
        tables.write(path / folder.HISTORY, self._rows.whole())
        every_series = {kind: Series(path, kind, always_rises, columns) for kind in FORMATS}
        self._series = [every_series[kind] for kind in self._case.output.formats]
        if self._is_solid:
            self._surfaces = Series(path, folder.SURFACE, always_rises, columns)

    def add(self, step: Step, is_last: bool) -> None:
        state = step.state
        is_due = is_last or step.number % self._case.output.every == 0
        self._unwritten = None if is_due else step
        if is_due:
            self._write_snapshots(step)
        if not self._is_solid and state.totals and (is_last or state.totals.crack_length != self._length_written):
            on_first(partial(self._write_crack_lines, step.crack_lines, is_last))
            self._length_written = state.totals.crack_length
        on_first(partial(self._commit, step), [state.displacement, state.phase, *state.fields.values()])
        self.state = state

    def _commit(self, step: Step) -> None:
        state, lines = step.state, history.lines_for(step.row, step.number == 1)
        self._rows.add(lines)
        seconds = time.perf_counter() - self._began
        checkpoint.write(self._path / folder.CHECKPOINT, state, self._case_text, self._rows, seconds)
        self.state = state
        tables.append(self._path / folder.HISTORY, lines, self._rows.whole)
        self._write_summary("running")

    def warn(self, text: str) -> None:
        """A warning that belongs to no step, and so to no checkpoint."""
        self._closing_warnings.append(text)

    def finish(self, status: str, **details: str | float | None) -> None:
        """End in good order, with a snapshot of the last step that was solved."""
        if self._unwritten:
            self._write_snapshots(self._unwritten)
        on_first(partial(self._write_summary, status, **details))

    def abandon(self, status: str, **details: str | float | None) -> None:
        """Record the status if that is at all possible. It waits for no other process."""
        if processes.rank():
            return
        try:
            self._write_summary(status, **details)
        except OSError:  # on a full disk, the blocks that the old summary holds can still be used
            with contextlib.suppress(OSError), (self._path / folder.SUMMARY).open("r+b") as file:
                file.write(self._summary(status, **details).encode())
                file.truncate()

    def _write_snapshots(self, step: Step) -> None:
        if self._is_solid:
            crack = step.crack_surface
            surface = Snapshot(step.number, step.t, crack.points, crack.triangles, {}, {"area": crack.areas})
            on_first(lambda: self._surfaces.add(for_viewers(surface)))
        if self._case.output.formats:
            snapshot = for_viewers(step.snapshot)
            fields = [*snapshot.point_data.values(), *snapshot.cell_data.values()]
            on_first(partial(self._add_to_series, snapshot), fields)

    def _add_to_series(self, snapshot: Snapshot) -> None:
        for series in self._series:
            series.add(snapshot)

    def _write_crack_lines(self, lines: list[Floats], durable: bool) -> None:
        rows = [(number, *point) for number, line in enumerate(lines, start=1) for point in line.tolist()]
        text = "".join(map(history.line, [("line", "x", "y"), *rows]))
        with contextlib.suppress(PermissionError):  # open in a spreadsheet, which is no reason to stop
            atomic.write(self._path / folder.LINES, text, durable=durable, patience=0)

    def _write_summary(self, status: str, **details: str | float | None) -> None:
        atomic.write(self._path / folder.SUMMARY, self._summary(status, **details), durable=status != "running")

    def _summary(self, status: str, **details: str | float | None) -> str:
        reached = self.state.milestones if self.state else Milestones()
        raised = self.state.warnings.values() if self.state else ()
        summary = {
            "status": status,
            "t_onset": reached.t_onset,
            "t_peak": reached.t_peak,
            "t_broken": reached.t_broken,
            "peak_strain_energy": reached.peak_strain_energy,
            "peak_reaction": reached.peak_reaction,
            "t_peak_reaction": reached.t_peak_reaction,
            **self._figures,
            "steps": self.state.step if self.state else 0,
            "warnings": [*self._notes, *raised, *self._closing_warnings],
            "error": None,
            "format_version": folder.FORMAT_VERSION,
            "versions": self._versions,
            "wall_time": round(time.perf_counter() - self._began, 3),
        }
        return json.dumps(summary | details, indent=2) + "\n"
