"""Keys that contradict each other, or that another key requires."""

import itertools
from collections.abc import Iterator

from at1sim.case.dimensions import dimension_conflicts
from at1sim.case.expression import Expression
from at1sim.case.kinds import STRAY_COMMAS
from at1sim.case.parameter import parameters
from at1sim.case.sections import Boundary, Case, Region
from at1sim.case.unused import ADAPTIVE_CONTROLS

Conflict = tuple[str, str]  # the dotted key to report, and the cause
_CRACK_KEYS = ({"from", "to"}, {"centre", "radius", "normal"}, {"corners"})
_NOT_HELD = "nothing holds the body: add `boundaries`, with at least one displacement"
_IN_THE_PLANE = "For a body loaded in its plane, set mechanics.kinematics to plane_strain or plane_stress"


def conflicts(case: Case, failed: set[str]) -> Iterator[Conflict]:
    """Every conflict that does not involve the `failed` sections, where "" is the top level.

    A key that failed to read has taken its default, which says nothing of the user's intent.
    """
    for key, cause in _general(case):
        if not failed & {key.partition(".")[0], *(["", "boundaries"] if cause == _NOT_HELD else [])}:
            yield key, cause
    if not failed & {"", "mechanics", "material"}:
        for key, cause in itertools.chain(_kinematics(case), () if "mesh" in failed else dimension_conflicts(case)):
            if not failed & {key.partition(".")[0], *(["mesh"] if key == "boundaries" else [])}:
                yield key, cause


def _general(case: Case) -> Iterator[Conflict]:
    mesh, xi = case.mesh, case.xi
    cells = 2**mesh.level
    depth = mesh.slit * cells
    ends_on_node = abs(depth - round(depth)) <= 1e-9 and 0 < round(depth) < cells
    if mesh.is_edge_crack and not ends_on_node:
        closest = min(max(round(depth), 1), cells - 1) / cells
        yield "mesh.slit", f"the slit must end on a node: at level {mesh.level} the nearest depth is {closest}"
    bodies = [f"mesh.{name}" for name in ("box", "rectangle", "file") if getattr(mesh, name) is not None]
    if len(bodies) > 1:
        yield bodies[0], f"give {bodies[0]} or {bodies[1]}, not both"
    elif bodies and not (case.boundaries or case.mechanics.inertia):
        yield bodies[0], _NOT_HELD
    if mesh.box and mesh.extrude:
        yield "mesh.extrude", "it makes a solid of a plane mesh, and mesh.box is a solid already"
    if mesh.curved and mesh.file is None:
        yield "mesh.curved", "it needs mesh.file: the square, the rectangle and the box have no curves"
    if mesh.slits and mesh.size is None:
        yield "mesh.slits", "only mesh.rectangle and mesh.box can be slit. In another body, use `cracks`"
    if case.loading.control in ADAPTIVE_CONTROLS and case.solver.scheme == "paper":
        yield "loading.control", "the `paper` scheme's answer depends on its step, so it needs `steps` and loading.dt"
    if case.material.is_cohesive:
        yield from _cohesive(case)
    if case.mechanics.inertia:
        yield from ((key, f"with inertia {cause}") for key, cause in _inertia(case))
    if xi.mode == "fixed" and xi.value is None and not case.material.is_cohesive:
        yield "xi.mode", "`fixed` needs xi.value"
    if xi.mode != "fixed" and (xi.eta is None) != (xi.delta is None):
        yield ("xi.delta" if xi.eta is None else "xi.eta"), "give both xi.eta and xi.delta, or neither"
    for number, boundary in enumerate(case.boundaries, start=1):
        has_force = boundary.traction is not None or boundary.pressure is not None
        if boundary.displacement is not None and has_force:
            force = "traction" if boundary.pressure is None else "pressure"
            both = "; to load a free component, add an entry" * isinstance(boundary.displacement, tuple)
            yield f"boundaries.{number}", f"give a displacement or a {force}, not both{both}"
        if boundary.displacement is None and not has_force and boundary.phase is None:
            yield f"boundaries.{number}", "give a displacement, a traction, a pressure or a phase"
    *others, last = settable = [name for name in parameters(Region) if name != "where"]
    for number, region in enumerate(case.regions, start=1):
        if all(getattr(region, name) is None for name in settable):
            yield f"regions.{number}", f"give {', '.join(others)} or {last}"
    for number, probe in enumerate(case.probes, start=1):
        if (probe.at is None) == (probe.between is None):
            yield f"probes.{number}", "give one of `at` and `between`"
        if probe.between and probe.between[0] == probe.between[1]:
            yield f"probes.{number}.between", "the two points are the same; put one on each side of the opening"
    for number, crack in enumerate(case.cracks, start=1):
        given = {key for key, declared in parameters(crack).items() if getattr(crack, declared.attribute) is not None}
        if given not in _CRACK_KEYS:
            yield (
                f"cracks.{number}",
                "give `from` and `to`, or `centre`, `radius` and `normal`, or `corners`",
            )
        elif crack.start and crack.start == crack.end:
            yield f"cracks.{number}", "`from` and `to` are the same point"


def _cohesive(case: Case) -> Iterator[Conflict]:
    if case.material.strength is None:
        yield "material.strength", "it is missing: PF-CZM needs the stress at which a crack starts"
    if case.xi.mode != "fixed":
        yield (
            "xi.mode",
            "PF-CZM needs `fixed`: its degradation is built on ξ so that the answer does not depend on it, which "
            "leaves no length to optimise",
        )
    elif case.xi.value is None:
        yield "xi.value", "it is missing: PF-CZM needs a fixed ξ, such as a fiftieth of the ligament"
    for key in _nonzero_betas(case):
        yield key, "PF-CZM needs 0: its strength and its softening laws are derived for linear elasticity"
    if case.solver.scheme == "paper":
        yield "solver.scheme", "the `paper` scheme solves a linear problem for φ, which PF-CZM has not; use `converged`"


def _inertia(case: Case) -> Iterator[Conflict]:
    loading, solver = case.loading, case.solver
    if case.material.density is None:
        yield "material.density", "it is required: a mass per volume, such as 7.85e-9 for steel in N, mm and s"
    if not case.mesh.is_edge_crack and not case.boundaries:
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
    for key in _nonzero_betas(case):
        yield key, "it must be 0: a nonlinear law steepens waves into shocks, which the time stepping cannot follow"
    for number, boundary in enumerate(case.boundaries, start=1):
        if isinstance(boundary.phase, Expression) and "t" in boundary.phase.variables:
            yield f"boundaries.{number}.phase", "it cannot depend on t, as no work would pay for that crack"


def _nonzero_betas(case: Case) -> list[str]:
    betas = {"material.beta": case.material.beta} | {f"regions.{n}.beta": r.beta for n, r in enumerate(case.regions, 1)}
    return [key for key, beta in betas.items() if beta]


def _kinematics(case: Case) -> Iterator[Conflict]:
    mechanics, material = case.mechanics, case.material
    if material.E is not None and "material.mu" in case.source.places:
        yield "material.E", "give material.E or material.mu, not both"
    if material.nu is None and (mechanics.is_vectorial or material.E is not None):
        user = "material.E" if material.E is not None else f"`{mechanics.kinematics}`"
        yield "material.nu", f"it is missing: {user} needs Poisson's ratio"
    own, other = ("mu", "E") if material.E is None else ("E", "mu")
    for number, region in enumerate(case.regions, start=1):
        if getattr(region, other) is not None:
            yield f"regions.{number}.{other}", f"the material's stiffness is given as {own}, so give {own} here too"
    if mechanics.is_vectorial and case.solver.scheme == "paper":
        yield "solver.scheme", "the `paper` scheme reproduces a study of anti-plane shear; here use `converged`"
    if mechanics.is_vectorial and not case.boundaries and case.mesh.is_edge_crack:
        yield "boundaries", "the square's own grips are for anti-plane shear; here, list the supports and loads"
    for number, boundary in enumerate(case.boundaries, start=1):
        for name, cause in _components(boundary, mechanics.components):
            yield f"boundaries.{number}.{name}", cause


def _components(boundary: Boundary, count: int) -> Iterator[Conflict]:
    is_vector, z = count > 1, ", 0" * (count == 3)
    wanted = "in a solid it has an x, a y and a z" if z else "in the plane it has an x and a y"
    examples = {"displacement": f"[0, t{z}] or [free, t{z}]", "traction": f"[t, 0{z}], or a `pressure`"}
    for name, example in examples.items():
        if isinstance(value := getattr(boundary, name), tuple) and not is_vector:
            yield name, f"in anti-plane shear it is one value, not a list. {_IN_THE_PLANE}"
        elif isinstance(value, tuple) and len(value) > count:
            yield name, f"the list has 3 entries, but takes 2, for x and y. If only 2 were meant, {STRAY_COMMAS}"
        elif value is not None and is_vector and not (isinstance(value, tuple) and len(value) == count):
            yield name, f"{wanted} component, such as {example}"
    if boundary.displacement == (None,) * count:
        yield "displacement", f"{'all' if z else 'both'} components are free, so it holds nothing; remove it"
    if boundary.pressure is not None and not is_vector:
        yield "pressure", f"it means nothing in anti-plane shear, where a load is a `traction`. {_IN_THE_PLANE}"
