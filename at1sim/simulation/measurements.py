"""What is reported of a solved load step."""

import time
from dataclasses import replace
from functools import cache, partial

import numpy as np

from at1sim.advice.review import review
from at1sim.loading.control import Control
from at1sim.results.records import Snapshot, State, Step
from at1sim.simulation.centre_lines import centre_lines
from at1sim.simulation.load_step import StepSolver
from at1sim.simulation.regime import Regime
from at1sim.solver.solution import Solution


def measure(
    regime: Regime, solve: StepSolver, control: Control, solution: Solution, before: State, began: float
) -> Step:
    problem, t = solve.problem, float(solution.load.t)
    body, strain, crack = solution.body, solution.strain, solution.crack
    thickness = problem.case.mechanics.thickness
    forces = body.physics.columns(strain, solution.load, solution.grip_forces, thickness)
    milestones = regime.milestones(before.milestones, solution, forces["reaction"])
    if milestones.t_broken != before.milestones.t_broken:
        milestones = replace(milestones, t_broken=control.failure_load(before, t))
    assert before.ledger
    lines = cache(partial(centre_lines, solution))  # the ledger and the run folder both want them
    ledger = regime.ledger(before.ledger, solve.last, solution, lines)
    (displacement, phase, *_), extras = solution.nodal, regime.extras(before, solution, ledger)
    state = State(
        before.step + 1,
        body.forest.level,
        displacement,
        phase,
        body.merged,
        milestones,
        ledger,
        t=t,
        highest_load=max(before.highest_load, abs(t)),
        damage_grew=solution.has_cracked_further,
        plan=solution.plan,
        fields=extras.fields,
    )
    own_checks = regime.checks(solution, before, state, control.has_ended(state))
    standing, raised = review(problem, control, solve.last, solution, before, state, own_checks)
    state = replace(state, warnings=standing | raised)
    row = {
        "step": state.step,
        "t": t,
        "strain_energy": thickness * strain.energy,
        "surface_energy": thickness * crack.surface_energy,
        "total_energy": thickness * (strain.energy + crack.surface_energy),
        "regularisation_energy": thickness * (body.damage.intact_regularisation + crack.regularisation_excess),
        "reaction": forces["reaction"],
        "xi_min": float(np.min(crack.xi)),
        "xi_max": float(np.max(crack.xi)),
        "cells": len(body.forest.cells),
        "nodes": len(body.forest.points),
        "iterations": solve.iterations,
        "seconds": time.perf_counter() - began,
    } | forces
    for gauge in problem.gauges:
        row |= gauge.read(body.forest, displacement, solution.load.datum)
    row |= {"work": thickness * ledger.work, "crack_length": ledger.crack_length, **extras.columns}
    return Step(row, tuple(raised.values()), state, partial(_snapshot, solution, state), lines)


def _snapshot(solution: Solution, state: State) -> Snapshot:
    body, strain, xi = solution.body, solution.strain, solution.crack.xi
    forest, space = body.forest, body.space
    cell_data = {
        "xi": space.cell_means(xi) if np.ndim(xi) else np.full(len(forest.cells), xi),
        **body.physics.cell_fields(strain),
        "energy_density": space.cell_means(body.physics.energy_density(strain)),
        "level": forest.level,
    }
    point_data = {"displacement": state.displacement + solution.load.datum, "phase": state.phase, **state.fields}
    return Snapshot(state.step, state.t, forest.points, forest.cells, point_data, cell_data)
