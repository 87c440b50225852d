"""The paper's scheme: a fixed number of staggered passes, with φ solved without its bounds and then clipped to them."""

from collections.abc import Iterator
from dataclasses import replace

from at1sim.case.sections import Solver
from at1sim.solver.solution import Solution


def passes(start: Solution, settings: Solver) -> Iterator[Solution]:
    """Yield after each pass. The displacement is not solved again after the last φ, so it lags behind."""
    body, load, bounds, now = start.body, start.load, start.bounds, start
    deformation = body.equilibrium.solve(start.deformation, load, linearised=True)
    for number in range(settings.passes):
        if number or not body.elasticity.is_linear:
            deformation = body.equilibrium.solve(deformation, load)
        phase = body.phase_field.solve_and_clip(now.crack, deformation.driving_force, bounds)
        moved = now.relative_change(deformation.displacement, now.deformation.displacement)
        change = max(now.relative_change(phase, now.crack.phase), moved)
        now = replace(replace(now, deformation=deformation).with_phase(phase), change=change)
        deformation = now.deformation
        yield now
        if change < settings.tol:
            return
