"""A convergence study from start to end: run the plan's cases until the errors are small enough, or a limit."""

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
from at1sim.studies.executors import Executor, Task
from at1sim.studies.progress import StudyObserver, has_finished
from at1sim.studies.verify.findings import Findings, sentence
from at1sim.studies.verify.fixed_length import FixedLength
from at1sim.studies.verify.plan import QUANTITIES, Plan, Result, Rung
from at1sim.studies.verify.report import MARK, PICTURE, RESULT, Report
from at1sim.studies.verify.vanishing_length import VanishingLength

_OUTPUTS = (f"{PICTURE}.png", page.NAME, folder.SPECIMEN)
_WORK = 60.0  # of one round of runs, at an effort of 1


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
    plan: Plan = VanishingLength(problem, out) if aim.is_sharp else FixedLength(problem)
    _require_ours(out, resume or force)
    with folder.locked(out, warn=observer.warning):
        if force:
            _clear(out)
        atomic.write(out / RESULT, json.dumps({"verdict": "The study has not ended.", MARK: 1}) + "\n")
        plan.write_inputs()
        observer.begin(0, None)
        for note in plan.notes:
            observer.note(sentence(note))
        report = _Study(plan, out, executor, observer).report(aim)
        report.write(out)
    for text in report.findings.finest.run.summary["warnings"]:
        if report.findings.by_quantity["surface_energy"].estimate or "no equilibrium is left" not in text:
            observer.warning(f"{report.findings.finest.run.path.name}: {text}")
    return report


class _Study:
    def __init__(self, plan: Plan, out: Path, executor: Executor, observer: StudyObserver) -> None:
        self._plan, self._out, self._executor, self._observer = plan, out, executor, observer
        self._results: dict[Rung, Result] = {}
        self._said: set[str] = set()

    def report(self, aim: Aim) -> Report:
        plan, results = self._plan, self._results
        while rungs := plan.needed(results):
            self._run(rungs)
        findings, given_up, limit = Findings.of(plan, results), set[str](), None
        while not limit and (halvings := findings.halvings_to(aim.share, given_up)):
            limit, unsettled = self._refine(halvings, aim.effort), findings.unsettled
            findings = Findings.of(plan, results)
            given_up = unsettled & findings.unsettled
        ordered = [results[rung] for rung in sorted(results)]
        return Report(ordered, findings, aim.is_sharp, aim.share, limit, plan.notes)

    def _refine(self, halvings: int, effort: float) -> str | None:
        """Returns the limit, if it has met one."""
        rounds = self._plan.further(self._results, halvings)
        if not rounds:
            return "amr.levels can rise no further"
        efforts = [sum(work for _, work in each) / _WORK for each in rounds]
        if efforts[0] > effort:
            return f"finer runs would take too long; --effort {1.05 * efforts[0] + 0.05:.2g} --resume allows it"
        allowed = [each for each, needs in zip(rounds, efforts, strict=True) if needs <= effort]
        try:
            self._run([rung for each in reversed(allowed) for rung, _ in each])
        except SolverError as error:
            return str(error)
        return None

    def _run(self, rungs: Sequence[Rung]) -> None:
        """Raises, once the others have ended, if one fails."""
        tasks, failure = {}, None
        for rung in rungs:
            case, path = self._plan.case(rung), self._out / self._plan.name(rung)
            folder.require_usable(path, may_hold_results=True)
            if has_finished(prepare(case), path):
                self._take(rung, " (from before)")
            else:
                tasks[Task(case, path.absolute())] = rung
        with contextlib.closing(self._executor(list(tasks))) as outcomes:
            for task, outcome in outcomes:
                for text in set(outcome.warnings) - self._said:
                    self._said.add(text)
                    self._observer.warning(text)
                if not outcome.exit_status:
                    self._take(tasks[task])
                    continue
                kinds = {kind.exit_status: kind for kind in (InputError, SolverError)}
                failure = kinds.get(outcome.exit_status, At1simError)(
                    f"the run {task.folder.name} failed: {outcome.message}"
                )
        if failure:
            raise failure

    def _take(self, rung: Rung, remark: str = "") -> None:
        name = self._plan.name(rung)
        self._results[rung] = result = self._plan.result(rung, open_run(self._out / name))
        figures = (f"{QUANTITIES[key]} {value:.5g}" for key, value in result.values.items() if value is not None)
        self._observer.advance(f"{name}: {', '.join(figures)}{remark}")


def _require_ours(out: Path, may_hold_results: bool) -> None:
    with contextlib.suppress(OSError, ValueError, TypeError):
        if MARK in json.loads((out / RESULT).read_bytes()):
            if may_hold_results:
                return
            raise InputError(f"{out}: the folder holds a study. Use --resume to go on, --force to replace it, or --out")
    if folder.is_run(out) or (out / folder.SWEEP).exists():
        raise InputError(f"{out}: the folder holds a run or a sweep; choose another --out")
    for name in (RESULT, *_OUTPUTS):
        if (out / name).exists():
            raise InputError(f"{out / name}: no study wrote this, so it is not replaced; choose another --out")


def _clear(out: Path) -> None:
    for name in _OUTPUTS:
        (out / name).unlink(missing_ok=True)
    for path in filter(folder.is_run, [*out.glob("levels_*"), *out.glob("xi_*_levels_*")]):
        with folder.locked(path, patience=30):  # the runs of a killed study take a moment to notice
            folder.clear(path)
        folder.remove_if_empty(path)
