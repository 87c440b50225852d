"""Turning a user's case into one that converges to Griffith's solution as ξ goes to zero."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from at1sim.arrays import Indices
from at1sim.case.expression import Expression
from at1sim.case.sections import PLANE_KAPPA, Boundary, Case, Material, Mesh, Xi
from at1sim.errors import InputError
from at1sim.mesh.forest import Forest
from at1sim.mesh.formats.stored import specimen_bytes
from at1sim.mesh.measures import side_measures, signed_volumes
from at1sim.mesh.specimen import Group, Specimen
from at1sim.physics.uniform import material_of
from at1sim.problem.geometry import cell_counts
from at1sim.problem.problem import Problem
from at1sim.results import atomic
from at1sim.simulation.setup import prepare
from at1sim.studies.verify.assumptions import first_violation
from at1sim.studies.verify.fronts import fronts_of
from at1sim.studies.verify.mode_mixity import sheared_tip
from at1sim.studies.verify.paths import rough_place
from at1sim.studies.verify.precracks import NO_SIDES, Precrack, half_slits_of, precracks_of, slits_of

_SLITS = "at1sim_slits"
_INSTEAD = "Without --sharp, verify gives the answer at the case's own ξ"


def find_precracks(problem: Problem) -> list[Precrack]:
    return fronts_of(problem) if problem.specimen.cell.dimension == 3 else precracks_of(problem)


def require_a_limit(problem: Problem) -> None:
    case = problem.case
    if case.mechanics.inertia:
        cause = "a fast crack widens and forks on the scale of ξ, so it has no known limit as ξ falls"
        raise case.source.error("mechanics.inertia", f"{cause}. {_INSTEAD}")
    if case.material.is_cohesive:
        cause = "PF-CZM has no sharp-crack limit: its strength stays as ξ falls, so it tends to a cohesive crack"
        raise case.source.error("material.model", f"{cause}. {_INSTEAD}")
    if np.any(problem.properties.beta) or problem.keys["beta"].has_formula:
        cause = "--sharp needs 0: these laws bound the stress, so as ξ falls they do not tend to Griffith's crack"
        raise case.source.error("material.beta", f"{cause}. {_INSTEAD}")
    if not material_of(case).is_variational:
        cause = (
            f"`{case.mechanics.split}` has no single energy, so it does not tend to Griffith's crack; use another split"
        )
        raise case.source.error("mechanics.split", f"{cause}. {_INSTEAD}")
    faces = [side for precrack in find_precracks(problem) for side in precrack.sides]
    for condition in problem.conditions:
        if (condition.forces or condition.displacement) and np.isin(condition.part.sides, faces).any():
            cause = "--sharp breaks the material along each slit, which then cannot bear a load on its faces"
            raise case.source.error(condition.key, f"{cause}. {_INSTEAD}")


def require_clear_tips(problem: Problem, precracks: list[Precrack], xi: float) -> None:
    if violation := first_violation(problem, precracks, [], xi):
        cause = f"a crack's tip {violation}, so the runs would not tend to Griffith's answer as ξ falls"
        raise problem.case.source.error(violation.key, f"{cause}. {_INSTEAD}")


def require_opening(problem: Problem, precracks: list[Precrack], t: float) -> None:
    if (tip := sheared_tip(problem, precracks, t)) is not None:
        cause = (
            f"the load shears a crack's tip at {rough_place(tip)}, so it kinks or twists, which starts late at any ξ"
        )
        raise problem.case.source.error("boundaries", f"{cause}. {_INSTEAD}")


def slit_sides(problem: Problem, precracks: list[Precrack]) -> Indices:
    """The sides of the original mesh that are given φ = 0 as one group. A plane half model's are chosen by formulas."""
    if problem.specimen.cell.dimension == 2:
        return np.concatenate([NO_SIDES, *(slit.sides for slit in slits_of(problem.original))])
    refine, per_cell = problem.case.mesh.refine, len(problem.specimen.cell.sides)
    cell, side = np.divmod(np.concatenate([NO_SIDES, *(each.sides for each in precracks if each.is_slit)]), per_cell)
    sides, children = np.unique(cell // 8**refine * per_cell + side, return_counts=True)  # a child's keeps its number
    if (children != 4**refine).any():
        cause = "--sharp needs each slit to be made of whole faces of the mesh before it is refined; use a finer mesh"
        raise problem.case.source.error("mesh.refine", cause)
    return sides


def sharp_crack_case(problem: Problem, has_slits: bool, specimen_file: Path) -> Case:
    """The case with AT1, the mesh correction of Gc, and φ = 0 on the slits. ξ is fixed, and is chosen later.

    AT1 has the same limit as AT2, and approaches it sooner.
    """
    case, is_solid = problem.case, problem.specimen.cell.dimension == 3
    grips = {"top_left": -case.loading.rate, "top_right": case.loading.rate}
    boundaries = case.boundaries or tuple(Boundary(at, Expression.parse(f"{c!r} * t", "t")) for at, c in grips.items())
    mesh = replace(case.mesh, file=str(specimen_file), tags=None) if case.mesh.file and has_slits else case.mesh
    if is_solid and has_slits:  # no `where` can select a half model's free faces
        mesh = Mesh(file=str(specimen_file), refine=mesh.refine)
        places = {key: place for key, place in case.source.places.items() if not key.startswith("mesh.")}
        case = replace(case, source=replace(case.source, places=places))
    faces = (Boundary(_SLITS if mesh.file else "slit", phase=0.0),) * has_slits
    faces += tuple(
        Boundary(_where_on(precrack), phase=0.0) for precrack in ([] if is_solid else half_slits_of(problem))
    )
    # A crack keeps a stiffness of κμ/h, which grows as the cells shrink with ξ.
    kappa = min(case.material.kappa, PLANE_KAPPA if case.mechanics.is_vectorial else Material().kappa)
    return replace(
        case,
        mesh=mesh,
        material=replace(case.material, model="AT1", mesh_correction=True, kappa=kappa),
        xi=Xi("fixed", case.xi.value or 1.0),
        amr=replace(case.amr, xi_refine=None),
        solver=replace(case.solver, irreversibility="crack", crack_threshold=0.0),
        boundaries=boundaries + faces,
    )


def _where_on(precrack: Precrack) -> str:
    """A `where` expression that selects a straight precrack."""
    (x, y), chord = precrack.tips[0].tolist(), precrack.far_end - precrack.tips[0]
    dx, dy = (chord / np.linalg.norm(chord)).tolist()
    along, across = f"{dx!r} * (x - {x!r}) + {dy!r} * (y - {y!r})", f"{dx!r} * (y - {y!r}) - {dy!r} * (x - {x!r})"
    return f"{across} == 0 and {along} >= 0 and {along} <= {float(precrack.length)!r}"


def write_specimen(original: Specimen, sides: Indices, path: Path) -> None:
    """Write the user's mesh, with a group for the faces of its slits."""
    atomic.write(path, specimen_bytes(replace(original, groups={**original.groups, _SLITS: Group(sides=sides)})))


def coarsest(problem: Problem, size: float) -> Problem:
    """The problem on the coarsest base mesh, with cells up to `size`, that keeps every boundary and region."""
    while 2 * Forest.of(problem.specimen).sizes.max() <= size * 1.001:
        try:
            coarser = prepare(_halved(problem.case))
        except InputError:
            break
        own, other = (np.array(list(_moments(each))) for each in (problem, coarser))
        if own.shape != other.shape or not np.allclose(own, other, rtol=1e-9, atol=1e-9):
            break
        if coarser.specimen.aspect.max() > 1.001 * problem.specimen.aspect.max():  # it has run out of layers
            break
        problem = coarser
    return problem


def _halved(case: Case) -> Case:
    mesh = case.mesh
    if mesh.refine:
        return replace(case, mesh=replace(mesh, refine=mesh.refine - 1))
    if mesh.extrude and mesh.extrude.cells:
        mesh = replace(mesh, extrude=replace(mesh.extrude, cells=max(mesh.extrude.cells // 2, 1)))
    if mesh.size and not any(count % 2 for count in cell_counts(mesh)):
        return replace(case, mesh=replace(mesh, cells=tuple(count // 2 for count in cell_counts(mesh))))
    if mesh.file or mesh.size or (mesh.slit * 2 ** (mesh.level - 1)) % 1:
        raise InputError("it has no coarser mesh")
    return replace(case, mesh=replace(mesh, level=mesh.level - 1))


def _moments(problem: Problem) -> Iterator[float]:
    """The size and first moments of each boundary part and region, with lengths scaled by the body's extent."""
    specimen = problem.specimen
    points = (specimen.points - specimen.points.min(axis=0)) / specimen.extent
    areas, centres = signed_volumes(points, specimen.cells), points[specimen.cells].mean(axis=1)
    for condition in problem.conditions:
        ends = points[specimen.side_nodes[condition.part.sides]]
        lengths = side_measures(ends)
        yield from (lengths.sum(), *lengths @ ends.mean(axis=1), *points[condition.part.nodes].ravel())
        yield float(areas[condition.part.cells].sum())
    for owner in problem.regions.values():
        yield from (float(areas @ owner), *(areas * owner) @ centres)
