"""One load step: coarsen, then iterate and refine until the solution has converged on a mesh that suits it."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from at1sim.adapt import remeshing
from at1sim.case.sections import Solver
from at1sim.linalg.reductions import greatest
from at1sim.problem.problem import Problem
from at1sim.results.records import State
from at1sim.runtime import interruptions
from at1sim.simulation import failures
from at1sim.simulation.milestones import is_broken
from at1sim.simulation.steady_growth import SteadyGrowth
from at1sim.solver import paper
from at1sim.solver.solution import Scheme, Solution
from at1sim.solver.stability import stabilised
from at1sim.solver.staggered import staggered

# Called at each iteration with the step, its load, the iterations so far and the nodes.
Monitor = Callable[[int, float, int, int], None]
Watch = Callable[[Solution], None]


class StepSolver:
    """Solves the step after `last`, which ended the step that `state` records. Controls know it as `Solve`."""

    def __init__(self, problem: Problem, last: Solution, state: State, monitor: Monitor) -> None:
        self.problem, self.last, self._state, self._monitor = problem, last, state, monitor
        thickness, reached = problem.case.mechanics.thickness, state.milestones
        self.peak_energy, self.peak_force = reached.peak_strain_energy / thickness, reached.peak_reaction / thickness
        self.iterations = 0  # of all its trials
        self._starts: dict[bool, Solution] = {}
        self._predictor: Solution | None = None

    def __call__(self, t: float, scheme: Scheme | None = None, watch: Watch | None = None) -> Solution:
        t, problem, case, number = float(t), self.problem, self.problem.case, self._state.step + 1

        def report(iterate: Solution) -> None:
            self.iterations += 1
            self._monitor(number, iterate.load.t, self.iterations, iterate.body.partition.whole.node_count)
            if watch:
                watch(iterate)

        with failures.in_step(number, t):
            first_xi = case.xi.value if case.xi.mode == "global" and number == 1 else None
            start = remeshing.refined_for_data(problem, self._start(t).under(t, first_xi))
            if scheme is None and case.solver.scheme == "paper":
                return deque(_iterations(paper.passes, start, case.solver, report), maxlen=1).pop()
            if scheme is None and case.solver.irreversibility == "crack":
                start = _without_healing_if_elastic(start, case.solver)
            solve_from = partial(converge, problem, scheme=scheme or staggered, report=report)
            solution = solve_from(start)
            return stabilised(solution, solve_from) if self._state.milestones.t_broken is None else solution

    def elastic(self, t: float) -> Solution:
        if self._predictor is None or self._predictor.t != t:
            self._predictor = replace(self.last, t=t).in_equilibrium()
        return self._predictor

    def breaks(self, solution: Solution) -> bool:
        return is_broken(solution, self._state.milestones, self.peak_force)

    def _start(self, t: float) -> Solution:
        # Unloading and reloading keep the mesh, so that they are exactly elastic.
        is_higher = abs(t) > self._state.highest_load
        if is_higher not in self._starts:
            last = replace(self.last, peak_energy=self.peak_energy)
            self._starts[is_higher] = _between_steps(self.problem, last, self._state, is_higher)
        return self._starts[is_higher]


def converge(problem: Problem, solution: Solution, scheme: Scheme, report: Watch = lambda _: None) -> Solution:
    """Iterate until converged on a mesh with no cell marked."""
    settings, progress = problem.case.solver, failures.Progress(solution)
    may_extend = scheme is staggered and settings.acceleration != "none" and problem.case.mechanics.dimension == 2
    steady = SteadyGrowth(problem, report)
    while True:
        start, watched, restart = solution, remeshing.watched_unknowns(solution, problem), None
        for solution in _iterations(scheme, start, settings, report):
            progress.require(solution, settings)
            # Start again early if a creeping crack has been extended, or if damage has left the fine mesh.
            restart = steady.extended(solution) if may_extend else None
            if restart or remeshing.is_cracked_at(solution, watched):
                break
        restart = restart or remeshing.refined(problem, solution)
        if restart is None and solution.change < settings.tol:
            return solution
        solution = (restart or solution).under(solution.t)


def _iterations(scheme: Scheme, start: Solution, settings: Solver, report: Watch) -> Iterator[Solution]:
    """A scheme's iterates, counted, reported and checked."""
    for count, iterate in enumerate(failures.explained(scheme(start, settings)), start=start.iterations + 1):
        interruptions.poll_together()
        report(iterate)
        failures.require_equilibrium(iterate, settings)
        yield replace(iterate, iterations=count)


def _without_healing_if_elastic(start: Solution, settings: Solver) -> Solution:
    """With `irreversibility: crack`, diffuse damage may heal as a tip moves on. In an elastic step, forbid that."""
    capped = replace(start, cap=start.previous_phase)
    phase = start.body.phase_field.minimise(start.crack, start.in_equilibrium().driving_force, capped.bounds)
    return capped if greatest(start.crack.phase - phase) < settings.tol else start


def _between_steps(problem: Problem, last: Solution, state: State, may_coarsen: bool) -> Solution:
    """The `paper` scheme's late refinement, coarsening, and the new bound on φ, which `crack_threshold` rounds to 0."""
    amr, solver = problem.case.amr, problem.case.solver
    solution = replace(last, previous_phase=last.crack.phase, iterations=0, cap=None)
    if state.step and solver.scheme == "paper":
        solution = remeshing.refined(problem, solution) or solution
    if amr.levels and amr.coarsen and state.damage_grew and may_coarsen:
        solution = remeshing.coarsened(problem, solution)
    phase = solution.crack.phase
    return replace(solution, previous_phase=np.where(phase < solver.crack_threshold, 0.0, phase))
