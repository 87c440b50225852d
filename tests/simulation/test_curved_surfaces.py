"""Runs on solids with curved surfaces, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from curved_meshes import write_ring
from curved_solids import octant, second_order, tube, write_solid
from support import fixed, outcome, saying, steps

import at1sim
from at1sim.adapt.remeshing import with_initial_cracks
from at1sim.adapt.transfer import Remeshing
from at1sim.mesh.specimen import Curves
from at1sim.problem.problem import Problem
from at1sim.solver.solution import DISPLACEMENT

ELASTIC = {
    "mechanics": {"kinematics": "solid", "split": "none"},
    "material": {"E": 1, "nu": 0.3, "Gc": 1e3},
    "xi": fixed(0.2),
    "loading": {"times": [1]},
    "amr": {"levels": 0},
}
INFLATED = [
    {"where": "hole", "pressure": "t"},
    {"where": "left", "displacement": [0, "free", "free"]},
    {"where": "bottom", "displacement": ["free", 0, "free"]},
    {"where": "back", "displacement": ["free", "free", 0]},
]
STRETCHED = [{"where": "rim", "displacement": ["t * x", 0, 0]}]
each_element = pytest.mark.parametrize("element", ["hexahedron", "tetrahedron"])


def hollow_sphere(path, element, order, **options):
    solid = octant(element, **options)
    if order == 2:
        return {"file": write_solid(path / "a.msh", second_order(solid))}
    return {"file": write_solid(path / "a.msh", solid), "curved": ["hole", "rim"]}


def lame(radius):
    """The radial displacement under a unit pressure, with radii of 1 and 2."""
    return (0.4 * radius + 1.3 * 4 / radius**2) / 7


def lame_errors(mesh):
    """In the strain energy, and the root mean square of that in the nodes' displacements."""
    (step,) = steps(**ELASTIC, mesh=mesh, boundaries=INFLATED)
    points, found = step.snapshot.points, step.snapshot.point_data["displacement"]
    radii = np.linalg.norm(points, axis=1, keepdims=True)
    misses = found - lame(radii) * points / radii
    return 1 - step.row["strain_energy"] / (np.pi / 4 * lame(1)), np.sqrt((misses**2).sum(axis=1).mean())


@pytest.mark.parametrize(("element", "order"), [("hexahedron", 1), ("tetrahedron", 2)])
def test_lames_thick_sphere_converges_at_second_order(tmp_path, element, order):
    mesh = hollow_sphere(tmp_path, element, order, layers=2)
    coarse, fine = (lame_errors(mesh | {"refine": refine}) for refine in (1, 2))
    np.testing.assert_allclose(np.log2(np.divide(coarse, fine)), 2, atol=0.25)


@each_element
def test_an_extruded_ring_repeats_lames_cylinder_on_an_adapted_mesh(tmp_path, element):
    file = write_ring(tmp_path / "a.msh", [1, 1.4, 2], 12, 4 if element == "hexahedron" else 3)
    supports = [
        {"where": "abs(x) < 1e-6", "displacement": [0, "free", "free"]},
        {"where": "abs(y) < 1e-6", "displacement": ["free", 0, "free"]},
        *({"where": end, "displacement": ["free", "free", 0]} for end in ("back", "front")),
    ]
    (step,) = steps(
        **ELASTIC | {"amr": {"levels": 2}},
        mesh={"file": file, "curved": ["hole", "rim"], "extrude": {"depth": 0.5, "cells": 1}},
        boundaries=[{"where": "hole", "pressure": "t"}, *supports],
        probes=[{"name": "p", "at": [2 * np.cos(0.26), 2 * np.sin(0.26), 0.2]}],
    )
    assert step.row["strain_energy"] == pytest.approx(np.pi / 2 * 1.3 * 4.4 / 3, rel=0.025)  # the polygon's is 7% less
    assert step.row["probe_p_x"] == pytest.approx(1.3 * 2.8 / 3 * np.cos(0.26), rel=0.025)


@each_element
def test_remeshing_keeps_a_uniform_strain(tmp_path, element):
    case = ELASTIC | {"mesh": hollow_sphere(tmp_path, element, 1), "boundaries": INFLATED}
    problem, gradient = Problem.of(at1sim.build_case(case), [1], are_certain=True), np.arange(9.0).reshape(3, 3)
    solution = with_initial_cracks(problem, [])
    solution = solution.moved_to(solution.body, solution.fields | {DISPLACEMENT: problem.specimen.points @ gradient})
    mesh = Remeshing(problem, solution)
    for step in (3, 5):
        mesh.split(np.arange(len(mesh.forest.cells)) % step == 0)
    np.testing.assert_allclose(mesh.solution().fields[DISPLACEMENT], mesh.forest.points @ gradient, atol=1e-12)


def faceted(path, element, **options):
    return write_solid(path / "a.msh", replace(tube(element, **options), curves=Curves()))


def test_a_cell_that_would_invert_is_refused_or_straightened(tmp_path):
    thin, case = {"radii": (1, 1.01, 2), "angles": 16}, ELASTIC | {"boundaries": STRETCHED}
    solid = {"file": faceted(tmp_path, "hexahedron", **thin)}
    plane = {"file": write_ring(tmp_path / "b.msh", thin["radii"]), "extrude": {"depth": 1}}
    for mesh in (solid, plane):
        with pytest.raises(at1sim.InputError, match=r"mesh.curved: the cell near \(.*\) is too thin"):
            steps(**case, mesh=mesh | {"curved": ["hole"], "refine": 1})
    mesh = {"file": write_solid(tmp_path / "c.msh", tube("hexahedron", **thin)), "refine": 1}
    assert saying("32 curved edge(s) were made straight", outcome(**case, mesh=mesh)[2])


def test_a_group_with_nothing_to_curve_is_reported(tmp_path):
    mesh = {"file": faceted(tmp_path, "hexahedron", angles=4), "curved": ["body"]}
    assert saying("'body' stays as it is", outcome(**ELASTIC, mesh=mesh, boundaries=STRETCHED)[2])


@pytest.mark.parametrize("curved", [[], ["hole"]])
def test_a_crack_that_starts_between_facets_is_reported(tmp_path, curved):
    mesh = {"file": faceted(tmp_path, "hexahedron", radii=(1, 1.4, 2), angles=8, depth=0.5), "curved": curved}
    case = {
        "material": {"E": 1, "nu": 0.3, "Gc": 1},
        "xi": fixed(0.3),
        "loading": {"times": [0.6, 0.9]},
        "solver": {"tol": 1e-2},
    }
    _, step = steps(**ELASTIC | case, mesh=mesh | {"refine": 1}, boundaries=STRETCHED)
    assert step.state.phase.min() < 0.95
    assert bool(saying("looks like part of a curve", step.warnings)) == (not curved)
