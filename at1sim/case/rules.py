"""Rules that tie keys together: what must go with what, and what a mode ignores."""

from collections.abc import Iterator
from dataclasses import replace

from at1sim.case import cohesive_rules, inertia_rules, mechanics_rules
from at1sim.case.parameter import parameters
from at1sim.case.sections import Case, Region
from at1sim.model.calibration import calibrate
from at1sim.model.crack import CRACK_MODELS

NOT_HELD = "nothing holds the body: add `boundaries`, with at least one displacement"
_OPEN_ENDED = ("auto", "path")
_USUAL_MARKERS = ("xi", "damage", "driving_force")


def conflicts(case: Case) -> Iterator[tuple[str, str]]:
    """Each key that contradicts another, with the cause."""
    mesh, xi = case.mesh, case.xi
    cells = 2**mesh.level
    depth = mesh.slit * cells
    if (
        mesh.file is None
        and mesh.rectangle is None
        and (abs(depth - round(depth)) > 1e-9 or not 0 < round(depth) < cells)
    ):
        closest = min(max(round(depth), 1), cells - 1) / cells
        yield (
            "mesh.slit",
            f"the slit must end on a node: at level {mesh.level} the nearest depth is {closest}",
        )
    if mesh.file is not None and mesh.rectangle is not None:
        yield "mesh.rectangle", "give mesh.rectangle or mesh.file, not both"
    elif (mesh.file or mesh.rectangle) and not (case.boundaries or case.mechanics.inertia):
        yield ("mesh.file" if mesh.file else "mesh.rectangle"), NOT_HELD
    if mesh.curved and mesh.file is None:
        yield "mesh.curved", "it needs mesh.file: the square and the rectangle have no curves"
    if mesh.slits and mesh.rectangle is None:
        yield "mesh.slits", "only mesh.rectangle can be slit. In another body, use `cracks`"
    if case.loading.control in _OPEN_ENDED and case.solver.scheme == "paper":
        yield "loading.control", "the `paper` scheme's answer depends on its step, so it needs `steps` and loading.dt"
    yield from cohesive_rules.conflicts(case)
    yield from inertia_rules.conflicts(case)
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
        if crack.start == crack.end:
            yield f"cracks.{number}", "`from` and `to` are the same point"


def unused_keys(case: Case) -> dict[str, str]:
    """The keys that have no effect on this case, each with the reason."""
    xi, solver, loading = case.xi, case.solver, case.loading
    chooses_loads = loading.control in _OPEN_ENDED
    deltas = " ".join(f"regions.{number + 1}.delta" for number in range(len(case.regions)))
    rules = [
        (case.mesh.file is not None, "mesh.level mesh.element mesh.slit", "mesh.file is given"),
        (case.mesh.rectangle is not None, "mesh.level mesh.slit", "mesh.rectangle is given"),
        (case.mesh.rectangle is None, "mesh.cells", "mesh.rectangle is not given"),
        *mechanics_rules.unused_keys(case),
        *cohesive_rules.unused_keys(case),
        *inertia_rules.unused_keys(case),
        (case.mesh.file is None, "mesh.tags", "mesh.file is not given"),
        (xi.mode == "fixed", f"xi.calibration xi.h xi.eta xi.delta {deltas}", "xi.mode is fixed"),
        (xi.mode == "local", "xi.value", "xi.mode is local"),
        (
            xi.eta is not None and not _is_calibrated(case),
            "xi.calibration xi.h",
            "xi.eta and xi.delta are given",
        ),
        (case.amr.levels == 0, "amr.markers amr.xi_refine amr.coarsen amr.fine amr.scale", "amr.levels is 0"),
        (xi.mode != "local", "amr.xi_refine", f"xi.mode is {xi.mode}"),
        ("xi" not in (case.amr.markers or ()), "amr.xi_refine", "amr.markers has no xi"),
        (chooses_loads, "loading.dt loading.steps loading.times", f"loading.control is {loading.control}"),
        (
            chooses_loads and not loading.stop_when_broken,
            "loading.stop_when_broken",
            f"`{loading.control}` always stops there",
        ),
        (loading.control == "steps", "loading.until loading.tol", "loading.control is steps"),
        (case.loading.times is not None, "loading.dt loading.steps", "loading.times is given"),
        (bool(case.boundaries), "loading.rate", "`boundaries` sets the load"),
        (solver.scheme == "converged", "solver.passes", "solver.scheme is converged"),
        (solver.scheme == "paper", "solver.max_iterations solver.acceleration", "solver.scheme is paper"),
        (solver.scheme == "paper" and solver.passes == 1, "solver.tol", "the paper scheme makes one pass"),
        (not case.output.formats, "output.every", "output.formats is empty"),
    ]
    return {key: reason for applies, keys, reason in reversed(rules) if applies for key in keys.split()}


def _is_calibrated(case: Case) -> bool:
    """Whether η and δ are those that h gives, as they are in a resolved case."""
    xi, material = case.xi, case.material
    if xi.h is None or not isinstance(material.Gc, float):
        return False
    return calibrate(xi.calibration, xi.h, material.Gc / CRACK_MODELS[material.model].cv) == (
        xi.eta,
        xi.delta,
    )


def with_scheme_defaults(case: Case) -> Case:
    """Fill in the defaults that depend on the scheme."""
    paper, amr = case.solver.scheme == "paper", case.amr
    usual = (*_USUAL_MARKERS, "waves" if case.mechanics.inertia else "error")
    markers = amr.markers if amr.markers is not None else ("xi",) if paper else usual
    coarsen = amr.coarsen if amr.coarsen is not None else not (paper or case.mechanics.inertia)
    return replace(case, amr=replace(amr, markers=markers, coarsen=coarsen))
