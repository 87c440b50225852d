"""Defaults that depend on other keys."""

from dataclasses import replace

from at1sim.case.sections import PLANE_KAPPA, Case

_USUAL_MARKERS = ("xi", "damage", "driving_force")


def with_solid_defaults(case: Case) -> Case:
    """A box's cells, and the kinematics of a solid. A mesh file is not read yet, so its supports must tell."""
    mesh, places = case.mesh, case.source.places
    if mesh.box and "mesh.element" not in places:
        case = replace(case, mesh=replace(mesh, element="hexahedron"))
    vectors = [vector for each in case.boundaries for vector in (each.displacement, each.traction)]
    has_z = any(isinstance(vector, tuple) and len(vector) == 3 for vector in vectors)
    if "mechanics.kinematics" not in places and (mesh.box or mesh.extrude or has_z):
        return replace(case, mechanics=replace(case.mechanics, kinematics="solid"))
    return case


def with_cohesive_defaults(case: Case) -> Case:
    """PF-CZM's ξ and split. Apply these and a solid's before looking for conflicts, and the others after."""
    if not case.material.is_cohesive:
        return case
    xi = case.xi if "xi.mode" in case.source.places else replace(case.xi, mode="fixed")
    mechanics = case.mechanics if "mechanics.split" in case.source.places else replace(case.mechanics, split="rankine")
    return replace(case, xi=xi, mechanics=mechanics)


def with_mechanics_defaults(case: Case) -> Case:
    material, solver = case.material, case.solver
    if material.E is not None:
        material = replace(material, mu=None)
    if case.mechanics.is_vectorial and "material.kappa" not in case.source.places:
        material = replace(material, kappa=PLANE_KAPPA)
    if case.mechanics.is_vectorial and "solver.acceleration" not in case.source.places:
        solver = replace(solver, acceleration="relaxed")  # most cracks in the plane curve
    return replace(case, material=material, solver=solver)


def with_scheme_defaults(case: Case) -> Case:
    """The markers and the coarsening, which depend on the scheme and on inertia."""
    paper, amr = case.solver.scheme == "paper", case.amr
    usual = (*_USUAL_MARKERS, "waves" if case.mechanics.inertia else "error")
    markers = amr.markers if amr.markers is not None else ("xi",) if paper else usual
    coarsen = amr.coarsen if amr.coarsen is not None else not (paper or case.mechanics.inertia)
    return replace(case, amr=replace(amr, markers=markers, coarsen=coarsen))
