"""Warnings that ξ, the markers or an initial crack are probably not what was meant."""

import math
from collections.abc import Iterator

import numpy as np

from at1sim.arrays import span
from at1sim.case.sections import Case
from at1sim.mesh.cutting import crack_width
from at1sim.mesh.forest import Forest
from at1sim.problem.initial_cracks import crack_cells
from at1sim.problem.problem import Problem
from at1sim.solver.load_path import OPEN_PHASE

_LOCKING_RATIO = 0.45
_TOLERATED_ERROR = 0.03
_LEAST_CELLS = 0.7  # across a crack. Less than 1, since h is only a mean width
_WIDEST_SHARE = 0.25  # of the body's diagonal


def on_settings(problem: Problem) -> Iterator[str]:
    case, xi, extent = problem.case, float(np.min(problem.properties.intact_xi)), problem.specimen.extent
    source, amr = case.source, case.amr
    # A key's place is `name:line` if the file gave it, and the flag if the command line did.
    is_blank = not any(source.name in (place, place.rpartition(":")[0]) for place in source.places.values())
    if is_blank or not any("." in key for key in source.places):  # or it has only empty sections
        yield f"{source.name}: it sets no key, so it stands for the default case, a square with an edge crack"
    if xi > _WIDEST_SHARE * extent:
        yield source.say(
            "xi", f"ξ = {xi:.4g} is not small beside the body, so damage will spread instead of forming a crack"
        )
    if amr.levels and not set(amr.markers or ()) - (set() if case.xi.mode == "local" else {"xi"}):
        yield source.say("amr.markers", "no marker can refine this mesh: `xi` acts only when xi.mode is local")
    elif amr.levels and case.solver.scheme == "converged" and "damage" not in (amr.markers or ()):
        yield source.say("amr.markers", "without `damage` the crack can run on the coarse mesh, and break late")


def on_default_xi(problem: Problem, as_written: Case) -> Iterator[str]:
    """Warn that the default ξ, and so the strength, depends on the mesh. The edge-crack square is exempt."""
    xi, is_own_body = as_written.xi, as_written.mesh.file is not None or as_written.boundaries
    if is_own_body and xi.mode != "fixed" and xi.h is None and xi.eta is None:
        yield as_written.source.say(
            "xi",
            f"the default ξ = {span(problem.properties.intact_xi)} follows the finest cell of the mesh, and so does "
            "the strength: each further step of amr.levels halves ξ and makes the material 41% stronger. "
            f"To keep it as it is, give xi.h: {problem.finest_size:.4g}, or a fixed xi.value",
        )


def on_locking(problem: Problem) -> Iterator[str]:
    if _is_confined(problem.case) and (nu := problem.poisson_range[1]) > _LOCKING_RATIO:
        is_solid = problem.specimen.cell.dimension == 3
        yield problem.case.source.say(
            "material.nu",
            f"ν = {nu:.6g} is near 0.5, where linear elements lock: the body is too stiff, most of all in bending and "
            f"on {'tetrahedra' if is_solid else 'triangles'}. Compare with a run that has a higher mesh.refine",
        )


def _is_confined(case: Case) -> bool:
    """Whether the material around a point resists its change of volume, as it does not in plane stress."""
    return case.mechanics.is_vectorial and not case.mechanics.model.is_plane_stress


def on_rankine(problem: Problem) -> Iterator[str]:
    """Warn that `rankine` overstates the toughness at a high ν. The estimate is a fit to runs in docs/model.md."""
    case = problem.case
    if not _is_confined(case) or case.mechanics.split != "rankine" or case.material.is_cohesive:
        return
    nu = problem.poisson_range[1]
    confinement = (1 - nu) ** 2 / (1 - 2 * nu)  # λ + 2μ, over E′
    if (error := 0.21 * math.log(confinement / 1.25)) > _TOLERATED_ERROR:
        yield case.source.say(
            "mechanics.split",
            f"`rankine` leaves much of the energy at a tip out of the driving force when ν = {nu:.3g}, so with "
            f"{case.material.model} a crack is too tough: it needs a load about {error:.0%} over Griffith's, or more. "
            "Use `spectral`",
        )


def on_inner_phases(problem: Problem) -> Iterator[str]:
    """Warn of a low `phase` on inner nodes that makes no crack. Only a line with φ = 0 from the start does."""
    specimen = problem.specimen
    sheet = "a line of the mesh's edges" if specimen.cell.dimension == 2 else "a surface of the mesh's faces"
    for condition in problem.conditions:
        if not condition.phase or len(condition.part.cells):
            continue
        inner = condition.part.sides[~specimen.on_boundary[condition.part.sides]]
        middles = specimen.points[specimen.side_nodes[inner]].mean(axis=1)
        later = np.min([condition.phase.unchecked(middles, t) for t in (0.0, *problem.loads)], axis=0)
        lone = np.setdiff1d(condition.lone_nodes, specimen.side_nodes[specimen.on_boundary])
        is_dotted = (condition.phase.unchecked(specimen.points[lone]) < OPEN_PHASE).sum() > 1
        if is_dotted or ((later < OPEN_PHASE) & (condition.phase.unchecked(middles) > 0)).any():
            yield problem.case.source.say(
                condition.key,
                "a low `phase` on inner nodes does not part the body, which goes on carrying load there. Only "
                f"{sheet} with exactly `phase: 0` becomes a crack. For any other crack, use `cracks`",
            )


def on_cracks(problem: Problem) -> Iterator[str]:
    case, middle, extent = problem.case, problem.specimen.points.mean(axis=0), problem.specimen.extent
    breakable = np.broadcast_to(problem.properties.breakable, (len(problem.specimen.cells), 1))
    cuts = crack_cells(problem.cracks, forest := Forest.of(problem.specimen))
    for number, (corners, cut) in enumerate(zip(problem.cracks, cuts, strict=True), start=1):
        if not breakable[cut].all():
            yield case.source.say(f"cracks.{number}", "it runs into an `elastic` region, where it cannot open")
        if max(math.dist(end, middle) for end in corners) > 3 * extent:
            yield case.source.say(f"cracks.{number}", "an end lies far outside the body; check the units")
        width, size = crack_width(corners), forest.sizes[cut].min() / 2**case.amr.levels
        if width < _LEAST_CELLS * size:
            yield case.source.say(
                f"cracks.{number}",
                f"it is {width:.3g} across, which is smaller than the finest cells, so it acts as a crack of "
                f"{size:.3g} or more. Check the units, or raise amr.levels",
            )
