"""A simulation written to a run folder. The API, the command line and sweeps all come through here."""

import contextlib
import os
from functools import partial
from pathlib import Path

from at1sim.advice.implications import figures
from at1sim.case.sections import Case
from at1sim.errors import At1simError, EquilibriumLostError, describe
from at1sim.loading.control import Control, control_for
from at1sim.problem.problem import Problem
from at1sim.results import folder, resumption
from at1sim.results.reader import Run, open_run
from at1sim.results.records import Milestones, Step
from at1sim.results.writer import RunWriter
from at1sim.runtime import interruptions, processes
from at1sim.runtime.distributed import on_first
from at1sim.simulation.loop import steps_of
from at1sim.simulation.setup import prepare
from at1sim.simulation.upgrade import as_begun, upgraded


class Observer:
    """Told how a run is going. This one takes no notice."""

    def begin(self, steps_done: int, steps: int | None) -> None:
        return

    def iteration(self, step: int, t: float, iterations: int, nodes: int) -> None:
        return

    def step(self, step: Step) -> None:
        return

    def warning(self, text: str) -> None:
        return


def run(case: Case, out: str | os.PathLike[str], *, resume: bool = False, force: bool = False) -> Run:
    """Solve a case into the folder `out`, as `at1sim run` does. Look at `summary["warnings"]` afterwards."""
    return execute(case, Path(out), Observer(), resume=resume, force=force)


def execute(
    case: Case,
    path: Path,
    observer: Observer,
    *,
    resume: bool = False,
    force: bool = False,
    patience: float = 0,
) -> Run:
    """`patience` is how many seconds to wait for the folder's lock."""
    folder.require_one_of(resume, force)
    problem, control = on_first(partial(_prepared, case)), control_for(case.loading)
    with contextlib.ExitStack() as lock:
        on_first(lambda: lock.enter_context(folder.locked(path, patience, observer.warning)))
        on_first(partial(folder.require_usable, path, may_hold_results=resume or force))
        problem = on_first(partial(as_begun, case, problem, path)) if resume else problem
        read = partial(resumption.checkpoint_for, path, problem.case, problem.original, control.conflicts)
        saved = on_first(read) if resume else None
        if saved is None:
            on_first(partial(folder.clear, path))
        else:
            saved = upgraded(problem, saved)
        for warning in (*problem.notes, *(saved.state.warnings.values() if saved else ())):
            observer.warning(warning)
        _solve(problem, control, RunWriter(path, problem.case, problem.notes, figures(problem), saved), observer)
    return on_first(partial(open_run, path))


def _prepared(case: Case) -> Problem:
    """Searching a whole mesh takes several times its memory, so the first process does that for all."""
    problem = prepare(case)
    _ = problem.slit_tips, problem.specimen.on_boundary, problem.specimen.depth_at(problem.specimen.points[0])
    return problem


def _solve(problem: Problem, control: Control, writer: RunWriter, observer: Observer) -> None:
    try:
        try:
            writer.begin(problem.original, control.always_rises)
            observer.begin(writer.state.step if writer.state else 0, control.steps)
            for step in steps_of(problem, writer.state, observer.iteration):
                with interruptions.deferred():
                    writer.add(step, control.has_ended(step.state))
                observer.step(step)
                for warning in step.warnings:
                    observer.warning(warning)
            writer.finish("finished")
        except EquilibriumLostError as error:
            before = writer.state
            reached = (
                before.broken_at(control.failure_load(before, error.t)).milestones
                if before
                else Milestones().broken_at(error.t)
            )
            loads = {"t_onset": reached.t_onset, "t_broken": reached.t_broken}
            for warning in (*error.warnings, *[str(error)] * control.stops_when_broken):
                writer.warn(warning)
                observer.warning(warning)
            if not control.stops_when_broken:
                writer.finish("failed", error=str(error), **loads)
                raise
            writer.finish("finished", **loads)
        except At1simError as error:
            (writer.finish if processes.all_stop() else writer.abandon)("failed", error=str(error))
            raise
    except At1simError:
        raise
    except KeyboardInterrupt:
        writer.abandon("interrupted")
        raise
    except BaseException as error:
        writer.abandon("failed", error=describe(error))
        raise
