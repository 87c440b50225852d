"""What is reported of a solved load step."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from at1sim.advice.review import review
from at1sim.arrays import squeezed
from at1sim.linalg.reductions import greatest, least
from at1sim.loading.control import Control
from at1sim.problem.probes import by_component
from at1sim.results.records import Milestones, Snapshot, State, Step, Totals
from at1sim.runtime.distributed import mapped
from at1sim.simulation.crack_geometry import CrackGeometry
from at1sim.simulation.load_step import StepSolver
from at1sim.simulation.regime import Regime
from at1sim.solver.solution import DISPLACEMENT, PHASE, Solution


def state_of(solution: Solution, step: int, milestones: Milestones, totals: Totals) -> State:
    body, fields = solution.body, solution.fields
    declared = {field.name: mapped(fields[field], squeezed) for field in solution.state}
    own = mapped(fields[DISPLACEMENT], squeezed), fields[PHASE]
    return State(step, body.partition.whole.level, *own, body.merged, milestones, totals, fields=declared)


def measure(
    regime: Regime,
    solve: StepSolver,
    control: Control,
    solution: Solution,
    before: State,
    memory: Mapping[str, object],
    began: float,
) -> Step:
    """The step that this solution ends. `memory` is the control's."""
    problem, t = solve.problem, float(solution.load.t)
    body, energy, crack = solution.body, solution.deformation.energy, solution.crack
    thickness, whole = problem.case.mechanics.thickness, body.partition.whole
    milestones = regime.milestones(before.milestones, solution, thickness * solution.reaction)
    if milestones.t_broken != before.milestones.t_broken:
        milestones = replace(milestones, t_broken=control.failure_load(before, t))
    assert before.totals
    geometry = CrackGeometry(solution)
    totals = regime.totals(before.totals, solve.last, solution, geometry)
    state = replace(
        state_of(solution.accepted(), before.step + 1, milestones, totals),
        t=t,
        highest_load=max(before.highest_load, abs(t)),
        damage_grew=solution.has_cracked_further,
        control=memory,
    )
    own_checks = regime.checks(solution, before, state, control.has_ended(state))
    standing, raised = review(problem, control, solve.last, solution, before, state, own_checks)
    state = replace(state, warnings=standing | raised)
    row = {
        "step": state.step,
        "t": t,
        "strain_energy": thickness * energy,
        "surface_energy": thickness * crack.surface_energy,
        "total_energy": thickness * (energy + crack.surface_energy),
        "regularisation_energy": thickness * (body.phase_field.intact_regularisation + crack.regularisation_excess),
        "reaction": thickness * solution.reaction,
        "xi_min": least(crack.xi),
        "xi_max": greatest(crack.xi),
        "cells": len(whole.cells),
        "nodes": whole.node_count,
        "iterations": solve.iterations,
        "seconds": time.perf_counter() - began,
    }
    if problem.case.mechanics.is_vectorial:
        row["displacement"] = solution.response[1]
    for grip in problem.conditions:
        if grip.column:
            row |= by_component(
                grip.column, thickness * body.supports.forces_of(grip, solution.support_forces).sum(axis=0)
            )
    for gauge in problem.gauges:
        row |= gauge.read(whole, state.displacement, solution.load.datum)
    row |= {
        "work": thickness * totals.work,
        geometry.column: totals.crack_length,
        **regime.columns(before, solution, totals),
    }
    return Step(row, tuple(raised.values()), state, partial(_snapshot, solution, state), geometry)


def _snapshot(solution: Solution, state: State) -> Snapshot:
    body, deformation, xi = solution.body, solution.deformation, solution.crack.xi
    forest, space = body.forest, body.space
    cell_data = {
        "xi": space.cell_means(xi) if np.ndim(xi) else np.full(len(forest.cells), xi),
        "stress": space.cell_means(body.elasticity.stresses(deformation, body.elasticity.kinematics.stresses)).T,
        "energy_density": space.cell_means(body.elasticity.energy_density(deformation)),
        "level": forest.level,
    }
    displacement = mapped(state.displacement, lambda rows: rows + solution.load.datum)
    point_data, whole = {"displacement": displacement, "phase": state.phase}, body.partition.whole
    for field, values in solution.state.items():
        if field.is_nodal:
            point_data[field.name] = state.fields[field.name]
        else:
            cell_data[field.name] = space.cell_means(values)
    cell_data = {name: body.partition.by_cell(values) for name, values in cell_data.items()}
    return Snapshot(state.step, state.t, whole.points, whole.cells, point_data, cell_data, whole.cell.dimension)
