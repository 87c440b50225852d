"""A fit from start to end: check, try the start, search, and report."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from at1sim.arrays import Floats
from at1sim.errors import InputError, SolverError
from at1sim.plots.overlay import Overlay
from at1sim.problem.problem import Problem
from at1sim.results.measured.comparison import Comparison, column_named, is_force
from at1sim.results.measured.curve import Measured
from at1sim.simulation.loop import steps_of
from at1sim.simulation.setup import prepare
from at1sim.studies.executors import Executor
from at1sim.studies.fit.findings import Findings, write_trials
from at1sim.studies.fit.home import TABLE, TRIALS, Home
from at1sim.studies.fit.search import TOLERANCE, Search
from at1sim.studies.fit.target import Target
from at1sim.studies.fit.trials import Trial, Trials
from at1sim.studies.fit.uncertainty import STEP, assess
from at1sim.studies.fit.unknowns import Family
from at1sim.studies.progress import StudyObserver

_LEAST_REACH = 0.1  # of the data's range
_SAME_REACH = 0.02
_MOST_RANGES = 5
_MOST_CAUSES = 3  # that are printed
_BLUR = 0.04


def run_fit(
    family: Family,
    data: Measured,
    x: str,
    y: str,
    out: Path,
    executor: Executor,
    observer: StudyObserver,
    *,
    resume: bool = False,
    force: bool = False,
) -> Findings:
    problem = prepare(family.first)
    x, y = _columns(problem, x, y)
    if len(data.x) <= len(family.unknowns):
        raise InputError(f"{data.path}: {len(data.x)} rows are too few to fit {len(family.unknowns)} keys")
    home = Home(out, family, data, x, y)
    with home.taken(resume, force, observer.warning):
        return _Fit(family, data, x, y, home, executor, observer).run(problem.notes)


def _columns(problem: Problem, x: str, y: str) -> tuple[str, str]:
    """Only a solved step lists every column, so one is solved unless the names are plainly right."""
    case = problem.case
    names = {"t", "reaction", *(f"probe_{probe.name}" for probe in case.probes if probe.between)}
    if not {x, y} <= names:
        names = set(next(iter(steps_of(problem))).row)
    x, y = column_named(x, sorted(names), "--x"), column_named(y, sorted(names), "--y")
    if x == y:
        raise InputError(f"--x and --y are both {x}, so every run would give the same line")
    return x, y


class _Fit:
    def __init__(
        self, family: Family, data: Measured, x: str, y: str, home: Home, executor: Executor, observer: StudyObserver
    ) -> None:
        self._family, self._data, self._x, self._y = family, data, x, y
        self._home, self._observer = home, observer
        self._trials = Trials(family, home.path / TRIALS, executor, self._report)
        self._lower, self._upper = np.transpose([each.bounds for each in family.unknowns])
        self._said: dict[str, None] = {}
        self._misfits: dict[Path, float | None] = {}

    def run(self, notes: Iterable[str]) -> Findings:
        self._warn([*notes, *self._data.notes])
        self._observer.begin(0, None)
        start, first = self._first()
        self._home.settle()
        search, target = self._approached(start)
        found = search.finish()
        uncertainty = assess(
            found.residuals, found.slopes, target.band, np.hypot(found.remaining, TOLERANCE), target.blur(_BLUR)
        )
        (best,) = self._trials([found.position])
        findings = Findings(self._family.unknowns, found, uncertainty, best, self.compared(best))
        if failures := sum(trial.run is None for trial in self._trials.ended.values()):
            self._warn([f"{failures} of {len(self._trials.ended)} trials failed or were refused; see {TABLE}"])
        assert best.run
        self._warn([*best.run.summary["warnings"], *findings.comparison.notes(), *findings.warnings()])
        overlay = Overlay(self._x, self._y, self._data)
        findings.write(self._home.path, self._family.case(best.values), overlay, first, list(self._said))
        return findings

    def compared(self, trial: Trial) -> Comparison:
        assert trial.run
        return Comparison.of(trial.run, self._x, self._y, self._data)

    def _first(self) -> tuple[Floats, Trial]:
        """The start, with the neighbours that its slopes will need. If it fails, one of them takes its place."""
        size = len(self._lower)
        steps = np.where(self._upper >= STEP, STEP, -STEP) * np.eye(size)
        positions = [np.zeros(size), *np.clip(steps, self._lower, self._upper)]
        trials = self._trials(positions)
        for position, trial in zip(positions, trials, strict=True):
            if trial.run:
                return position, trial
        raise SolverError(f"the case fails at its starting values, and near them. {trials[0]}: {trials[0].error}")

    def _require_comparable(self, run: Comparison) -> None:
        x = self._data.x
        shared = x[(x >= run.x.min()) & (x <= run.reach)]
        is_apart = len(shared) <= len(self._lower) or np.ptp(shared) < _LEAST_REACH * np.ptp(x)
        if not np.ptp(run.x) or not run.y.any():
            raise InputError(
                f"`{self._y if np.ptp(run.x) else self._x}` never changes in the run, so nothing can be fitted"
            )
        if faults := run.off_scale() or (run.not_zeroed() + run.unreached()) * bool(is_apart):
            raise InputError("\n".join(faults))

    def _approached(self, start: Floats) -> tuple[Search, Target]:
        """The data counts as far as the case's loads take the best run so far, and that is fixed during a search."""
        data, position, searched = self._data, start, None
        for _ in range(_MOST_RANGES):
            run = self.compared(self._trials([position])[0])
            self._require_comparable(run)
            target = Target(run, is_force(self._y))
            if searched and abs(target.x[-1] - searched[1].x[-1]) <= _SAME_REACH * np.ptp(data.x):
                break
            search = Search(_Residuals(self, self._trials, target), self._lower, self._upper, position)
            search.approach(target.running_area if run.has_a_jump else None)
            position, searched = search.best, (search, target)
        assert searched
        return searched

    def _report(self, trial: Trial, warnings: Sequence[str]) -> None:
        ended = list(self._trials.ended.values())
        misfit = self._misfit(trial)
        result = trial.error.partition(":")[0] or ("no overlap" if misfit is None else f"misfit {misfit:.2%}")
        line = f"trial {len(ended)}  {trial}: {result}" + " (from before)" * trial.is_replayed
        self._observer.advance(line)
        self._warn(warnings)
        if trial.error and sum(each.run is None for each in ended) <= _MOST_CAUSES:
            self._observer.warning(f"{trial}: {trial.error}")
        write_trials(self._home.path, ended, self._misfit)
        if trial.run and all(trial.values[each.key] == each.start for each in self._family.unknowns):
            self._require_comparable(run := self.compared(trial))  # now, and not when its neighbours have ended
            self._warn(run.not_zeroed())
            for text in run.unreached() if run.after_break is None else ():
                self._observer.warning(f"at the start, {text}. The data beyond a run's reach is left out")

    def _misfit(self, trial: Trial) -> float | None:
        if trial.path not in self._misfits:
            self._misfits[trial.path] = self.compared(trial).misfit if trial.run else None
        return self._misfits[trial.path]

    def _warn(self, texts: Iterable[str]) -> None:
        for text in texts:
            if text not in self._said:
                self._said[text] = None
                self._observer.warning(text)


@dataclass(frozen=True)
class _Residuals:
    fit: _Fit
    trials: Trials
    target: Target

    def __call__(self, positions: Sequence[Floats]) -> list[Floats | None]:
        return [self.target.residuals(self.fit.compared(each)) if each.run else None for each in self.trials(positions)]

    def refuses(self, position: Floats) -> bool:
        return self.trials.refuses(position)
