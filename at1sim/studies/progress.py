"""What every study shares: whether a run is already done, and who is told how the study is going."""

from pathlib import Path
from typing import Protocol

from at1sim.loading.control import control_for
from at1sim.problem.problem import Problem
from at1sim.results import folder, resumption, tables
from at1sim.results.reader import summary_of


class StudyObserver(Protocol):
    def begin(self, done: int, total: int | None) -> None: ...

    def advance(self, line: str) -> None: ...

    def note(self, text: str) -> None: ...

    def warning(self, text: str) -> None: ...


def has_finished(problem: Problem, path: Path) -> bool:
    """Raises InputError if the folder holds a run of another case."""
    control = control_for(problem.case.loading)
    saved = resumption.checkpoint_for(path, problem.case, problem.original, control.conflicts)
    summary = summary_of(path) if saved else {}
    if not saved or not summary or tables.pending(path / folder.HISTORY).exists():
        return False  # resuming mends the folder
    return control.has_ended(saved.state.broken_at(summary["t_broken"])) and summary["status"] == "finished"
