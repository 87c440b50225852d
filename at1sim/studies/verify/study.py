"""A convergence study: run the plan's cases until the errors are small enough, or a limit is reached."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from at1sim.case.sections import Case
from at1sim.errors import At1simError, InputError, SolverError
from at1sim.plots import page
from at1sim.results import atomic, folder
from at1sim.results.reader import open_run
from at1sim.simulation.setup import prepare
from at1sim.studies import StudyObserver
from at1sim.studies.executors import Executor, Task
from at1sim.studies.folders import has_finished, refuse_foreign_files, remove_runs
from at1sim.studies.verify.assessment import Assessment, sentence
from at1sim.studies.verify.cost import WORK_OF_A_ROUND, lack_of_memory
from at1sim.studies.verify.h_refinement import HRefinement
from at1sim.studies.verify.plan import QUANTITIES, Level, Plan, Result
from at1sim.studies.verify.report import MARK, PICTURE, RESULT, Report
from at1sim.studies.verify.xi_refinement import XiRefinement

_OUTPUTS = (f"{PICTURE}.png", page.NAME, folder.SPECIMEN)
_FIRST_ROUNDS = 10  # in a solid, the first estimate may take the work of so many
_SCOUT = 0.25  # of the work allowed: the most for a run that is made to improve a forecast


@dataclass(frozen=True)
class Aim:
    share: float = 0.01
    is_sharp: bool = False
    effort: float = 1.0


def run_verify(
    case: Case, aim: Aim, out: Path, executor: Executor, observer: StudyObserver, *, resume: bool, force: bool
) -> Report:
    folder.require_one_of(resume, force)
    if case.solver.scheme == "paper":
        cause = "the `paper` scheme lags behind equilibrium by design, so it has no answer to converge to"
        raise case.source.error("solver.scheme", f"{cause}; use `converged`")
    problem = prepare(case)
    plan = XiRefinement(problem, out) if aim.is_sharp else HRefinement(problem)
    _require_ours(out, resume or force)
    with folder.locked(out, warn=observer.warning):
        if force:
            for name in _OUTPUTS:
                (out / name).unlink(missing_ok=True)
            remove_runs([*out.glob("levels_*"), *out.glob("xi_*_levels_*")], patience=30)
        atomic.write(out / RESULT, json.dumps({"verdict": "The study has not ended.", MARK: 1}) + "\n")
        plan.write_inputs()
        observer.begin(0, None)
        for note in plan.notes:
            observer.note(sentence(note))
        report = _Study(plan, out, executor, observer).report(aim)
        report.write(out)
    finest = report.assessment.finest.run
    for text in finest.summary["warnings"]:
        if report.assessment.by_quantity["surface_energy"].estimate or "no equilibrium is left" not in text:
            observer.warning(f"{finest.path.name}: {text}")
    return report


class _Study:
    def __init__(self, plan: Plan, out: Path, executor: Executor, observer: StudyObserver) -> None:
        self._plan, self._out, self._executor, self._observer = plan, out, executor, observer
        self._results: dict[Level, Result] = {}
        self._warned: set[str] = set()

    def report(self, aim: Aim) -> Report:
        plan, results = self._plan, self._results
        while levels := plan.needed(results):
            self._run(self._affordable(levels, aim.effort) if plan.problem.specimen.cell.dimension == 3 else levels)
        assessment, given_up, limit = Assessment.of(plan, results), set[str](), None
        while not limit and (halvings := assessment.halvings_to(aim.share, given_up)):
            limit, unconverged = self._refine(halvings, aim.effort), assessment.unconverged
            assessment = Assessment.of(plan, results)
            given_up = unconverged & assessment.unconverged
        ordered = [results[level] for level in sorted(results)]
        return Report(ordered, assessment, aim.is_sharp, aim.share, limit, plan.notes)

    def _affordable(self, levels: Sequence[Level], effort: float) -> Sequence[Level]:
        """Of the runs for a first estimate: all, or else a cheap one that improves the forecast of the others."""
        if finished := [level for level in levels if self._has_finished(level)]:
            return finished
        outstanding = [level for level in self._plan.first if level in levels or level not in self._results]
        limit = self._limit(outstanding, effort, _FIRST_ROUNDS)
        if self._results and not limit:  # a forecast from no run at all is only a guess
            return levels
        cheapest = min(levels, key=lambda level: self._plan.forecast(self._results, level))
        if limit and self._limit([cheapest], _SCOUT * effort, _FIRST_ROUNDS):
            raise SolverError(f"there is no estimate yet, and {limit}")
        return [cheapest]

    def _limit(self, levels: Sequence[Level], effort: float, rounds: int = 1) -> str | None:
        """Why these runs cannot be made, or None if they can."""
        costs = [self._plan.forecast(self._results, level) for level in levels]
        nodes, needs = max(cost.nodes for cost in costs), sum(cost.work for cost in costs) / WORK_OF_A_ROUND / rounds
        if cause := lack_of_memory(self._plan.problem.case, nodes):
            return f"finer runs would have about {float(f'{nodes:.2g}'):,.0f} nodes, {cause}"
        enough = float(f"{1.05 * needs + 0.05:.2g}")
        return f"finer runs would take too long; --effort {enough:g} --resume allows it" if needs > effort else None

    def _refine(self, halvings: int, effort: float) -> str | None:
        """Make the finer runs that `effort` and the memory allow. Returns the reason if the study cannot go on."""
        rounds = self._plan.further(self._results, halvings)
        if not rounds:
            return "amr.levels can rise no further"
        if limit := self._limit(rounds[0], effort):
            return limit
        try:
            self._run([level for each in reversed(rounds) if not self._limit(each, effort) for level in each])
        except SolverError as error:
            return str(error)
        return None

    def _run(self, levels: Sequence[Level]) -> None:
        """Raises, once the others have ended, if one fails."""
        nodes = sum(self._plan.forecast(self._results, level).nodes for level in levels)
        if len(levels) > 1 and lack_of_memory(self._plan.problem.case, nodes):  # they fit only one at a time
            for level in reversed(levels):
                self._run([level])
            return
        tasks, failure = {}, None
        for level in levels:
            if self._has_finished(level):
                self._record(level, " (from before)")
            else:
                tasks[Task(self._plan.case(level), (self._out / self._plan.name(level)).absolute())] = level
        with contextlib.closing(self._executor(list(tasks))) as outcomes:
            for task, outcome in outcomes:
                for text in set(outcome.warnings) - self._warned:
                    self._warned.add(text)
                    self._observer.warning(text)
                if not outcome.exit_status:
                    self._record(tasks[task])
                    continue
                kinds = {kind.exit_status: kind for kind in (InputError, SolverError)}
                failure = kinds.get(outcome.exit_status, At1simError)(
                    f"the run {task.folder.name} failed: {outcome.message}"
                )
        if failure:
            raise failure

    def _has_finished(self, level: Level) -> bool:
        path = self._out / self._plan.name(level)
        folder.require_usable(path, may_hold_results=True)
        return has_finished(prepare(self._plan.case(level)), path)

    def _record(self, level: Level, remark: str = "") -> None:
        name = self._plan.name(level)
        self._results[level] = result = self._plan.result(level, open_run(self._out / name))
        figures = (f"{QUANTITIES[key]} {value:.5g}" for key, value in result.values.items() if value is not None)
        self._observer.advance(f"{name}: {', '.join(figures)}{remark}")


def _require_ours(out: Path, may_hold_results: bool) -> None:
    with contextlib.suppress(OSError, ValueError, TypeError):
        if MARK in json.loads((out / RESULT).read_bytes()):
            if may_hold_results:
                return
            raise InputError(f"{out}: the folder holds a study. Use --resume to go on, --force to replace it, or --out")
    refuse_foreign_files(out, (RESULT, *_OUTPUTS), "study")
