"""The paper's scheme: a fixed number of passes over Φ, φ and ξ, with φ clipped to its bounds."""

from collections.abc import Iterator
from typing import Any

from at1sim.arrays import Floats
from at1sim.problem.loads import Load
from at1sim.solver.damage import Bounds
from at1sim.solver.staggered import Iterate, System, relative_change


def passes(
    system: System, load: Load, bounds: Bounds, displacement: Floats, phase: Floats, xi: Any = None
) -> Iterator[Iterate]:
    """Yield after each pass. Φ is not solved again after the last φ, so it lags behind."""
    mechanics, damage, settings = system.mechanics, system.damage, system.body.case.solver
    crack = damage.crack(bounds.clip(phase), xi)
    strain = mechanics.equilibrate(displacement, crack.degradation, 1.0, load)
    for number in range(settings.passes):
        if number or not mechanics.is_linear:
            strain = mechanics.equilibrate(strain.displacement, crack.degradation, strain.weight, load)
        phase = damage.solve_and_clip(crack, mechanics.driving_force(strain), bounds)
        change = max(relative_change(phase, crack.phase), relative_change(strain.displacement, displacement))
        crack, displacement = damage.crack(phase), strain.displacement
        strain = mechanics.strain(displacement, crack.degradation)
        yield Iterate(strain, crack, change)
        if change < settings.tol:
            return
