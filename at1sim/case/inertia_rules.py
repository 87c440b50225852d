"""Rules that tie the other keys to `mechanics.inertia`."""

import itertools
from collections.abc import Iterator

from at1sim.case.expression import Expression
from at1sim.case.sections import Case


def conflicts(case: Case) -> Iterator[tuple[str, str]]:
    """Each key that contradicts another, with the cause."""
    if case.mechanics.inertia:
        yield from ((key, f"with inertia {cause}") for key, cause in _conflicts(case))


def _conflicts(case: Case) -> Iterator[tuple[str, str]]:
    loading, solver = case.loading, case.solver
    if case.material.density is None:
        yield "material.density", "it is required: a mass per volume, such as 7.85e-9 for steel in N, mm and s"
    if (case.mesh.file or case.mesh.rectangle) and not case.boundaries:
        yield "boundaries", "the body starts at rest, and nothing loads it: add a traction or a moving grip"
    if loading.control != "steps":
        yield "loading.control", f"t is time, which `{loading.control}` cannot choose; use `steps` and loading.dt"
    for earlier, later in itertools.pairwise((0.0, *(loading.times or ()))):
        if later <= earlier:
            yield "loading.times", f"t is time, so it must rise from 0, but {later:g} follows {earlier:g}"
            break
    if solver.scheme == "paper":
        yield "solver.scheme", "the `paper` scheme's lag behind equilibrium has no meaning; use `converged`"
    if solver.crack_threshold:
        yield "solver.crack_threshold", "it must be 0: cutting φ off would break the balance of energy"
    if case.amr.coarsen and case.amr.levels:
        yield "amr.coarsen", "cells are never merged, as that would take the energy of the short waves in them"
    betas = {"material.beta": case.material.beta} | {f"regions.{n}.beta": r.beta for n, r in enumerate(case.regions, 1)}
    for key in (key for key, beta in betas.items() if beta):
        yield key, "it must be 0: a nonlinear law steepens waves into shocks, which the time stepping cannot follow"
    for number, boundary in enumerate(case.boundaries, start=1):
        if isinstance(boundary.phase, Expression) and "t" in boundary.phase.variables:
            yield f"boundaries.{number}.phase", "it cannot depend on t, as no work would pay for that crack"


def unused_keys(case: Case) -> list[tuple[bool, str, str]]:
    """Whether each rule applies, the keys that it makes idle, and why."""
    densities = " ".join(f"regions.{number + 1}.density" for number in range(len(case.regions)))
    return [(not case.mechanics.inertia, f"material.density solver.courant {densities}", "mechanics.inertia is false")]
