"""Carrying on with a run of an earlier format."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from at1sim.case.sections import Case
from at1sim.problem.load_shape import not_proportional
from at1sim.problem.problem import Problem
from at1sim.results import folder, history, resumption
from at1sim.results.checkpoint import Checkpoint
from at1sim.simulation.centre_lines import centre_lines, length_of
from at1sim.simulation.setup import prepare, restore, start


def as_begun(case: Case, problem: Problem, path: Path) -> Problem:
    """The case's `problem`, or its twin with straight edges if the run in `path` was begun on that."""
    if not resumption.began_on_polygon(path, case, problem.original):
        return problem
    polygon = prepare(replace(case, mesh=replace(case.mesh, file=str(path / folder.SPECIMEN), tags=None)))
    note = "the run was begun with straight edges, and goes on with them. --force starts it again on the curves"
    return replace(polygon, notes=(*polygon.notes, case.source.say("mesh.file", note)))


def upgraded(problem: Problem, saved: Checkpoint) -> Checkpoint:
    """With the totals that format 1 did not keep. What cannot be worked out from its history is NaN."""
    if saved.state.totals:
        return saved
    columns, totals, last = history.parse(saved.history), start(problem)[1].totals, restore(problem, saved.state)[0]
    assert totals
    t, energy = (np.append(0, columns[name]) for name in ("t", "strain_energy"))
    force = np.full(len(t), np.nan)  # that does work on t
    if not problem.case.boundaries:
        force = 2 * problem.case.loading.rate * np.append(0, columns["reaction"])
    elif last.body.elasticity.law.is_linear and not not_proportional(problem):
        force = 2 * energy / np.where(t != 0, t, 1)
    work = np.cumsum((force[1:] + force[:-1]) / 2 * np.diff(t))
    length = max(length_of(centre_lines(last)) - totals.initial_length, 0.0)
    lengths = np.where((columns["surface_energy"] == 0) | (length == 0), 0.0, np.nan)
    lengths[-1] = length
    added = [("work", "crack_length"), *zip(work.tolist(), lengths.tolist(), strict=True)]
    text = "".join(f"{old},{history.line(new)}" for old, new in zip(saved.history.splitlines(), added, strict=True))
    totals = replace(totals, work=float(work[-1]), crack_length=length, has_jumped=True)  # for all that is known
    return replace(saved, state=replace(saved.state, totals=totals), history=text)
