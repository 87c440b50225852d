"""Setting up solids and bodies of revolution: what is refused, and which cells and nodes are chosen."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import BAR, fixed, saying

import at1sim
from at1sim.advice.implications import implications
from at1sim.case.writer import to_data
from at1sim.mesh.cutting import cells_cut_by
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_measures
from at1sim.mesh.rectangle import slit_rectangle
from at1sim.mesh.specimen import connected_components
from at1sim.simulation.setup import prepare

GRIPS = [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "displacement": [0, "t", 0]}]
BOX = {"box": [1, 1, 1], "cells": [4, 4, 4]}
PLANE = {
    "mesh": {"rectangle": [1, 1], "cells": [4, 4]},
    "mechanics": {"kinematics": "plane_strain"},
    "boundaries": [{"where": "bottom", "displacement": [0, 0]}],
}
REVOLVED = PLANE | {"mechanics": {"kinematics": "axisymmetric"}}
DISC = {"centre": [0.5, 0.5, 0.5], "radius": 0.3, "normal": [0, 1, 0]}


def problem_of(**sections):
    plain = {"mesh": BOX, "material": {"E": 1, "nu": 0.3}, "xi": fixed(0.3), "boundaries": GRIPS}
    return prepare(at1sim.build_case(plain | sections))


def slit(start, end):
    return {"mesh": BOX | {"slits": [{"from": start, "to": end}]}}


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"mechanics": {"kinematics": "plane_strain"}}, "mesh.box makes a solid"),
        ({"mechanics": {"thickness": 2}}, "whole body's forces"),
        ({"mesh": BOX | {"cells": [4, 4]}}, "mesh.cells: the list has 2 entries, but takes 3"),
        ({"mesh": BOX | {"element": "quad"}}, "a box takes `hexahedron`"),
        ({"mesh": BOX | {"extrude": {"depth": 1}}}, "a solid already"),
        ({"mesh": BOX | {"cells": [900, 900, 900]}}, "GB of memory"),
        ({"mesh": {"file": str(BAR)}}, "it is a plane mesh"),
        ({"amr": {"levels": 11}}, "at most 10"),
        (slit([0, 0.5, 0], [0.5, 0.75, 0.5]), "share one coordinate"),
        (slit([0, 0.5, 0], [0.5, 0.5, 0.6]), "z = 0.6 is off the mesh lines"),
        (slit([0.25, 0.5, 0], [0.5, 0.5, 1]), "no node to open"),
        ({"boundaries": [{"where": "top", "displacement": [0, "t"]}]}, "an x, a y and a z component"),
        ({"boundaries": [{"where": "top", "displacement": ["free", 0, "free"]}]}, "slide along x and z and turn"),
        (
            {"boundaries": [{"where": "x == 1 and y == 0", "displacement": [0, 0, 0]}]},
            "turn about the line through (1, 0, 0) along (0, 0, 1)",
        ),
        ({"boundaries": [*GRIPS, {"where": "x == 1 and z == 0", "pressure": 1}]}, "a pressure needs faces"),
        ({"probes": [{"name": "p", "at": [0.5, 0.5]}]}, "takes 3"),
        ({"probes": [{"name": "p", "at": [0.5, 0.5, 2]}]}, "(0.5, 0.5, 2) lies outside"),
        ({"cracks": [{"centre": [0, 0, 0], "radius": 1}]}, "`radius` and `normal`"),
        ({"cracks": [DISC | {"normal": [0, 0, 0]}]}, "no direction"),
        ({"cracks": [DISC | {"centre": [2, 0.5, 0.5]}]}, "outside the body"),
        ({"cracks": [{"corners": [[0, 0, 0], [1, 0, 0], [1, 1, 1], [0, 0, 1]]}]}, "not flat"),
        ({"cracks": [{"corners": [[0, 0, 0], [1, 0, 1], [1, 0, 0], [0, 0, 2]]}]}, "crosses itself"),
        ({"cracks": [{"corners": [[0, 0, 0], [1, 1, 1], [2, 2, 2]]}]}, "no area"),
        (PLANE | {"mechanics": {"kinematics": "solid"}}, "needs mesh.box, mesh.extrude or"),
        (PLANE | {"material": {"E": "1 + z", "nu": 0.3}}, "material.E: unknown name 'z'"),
        (PLANE | {"boundaries": [{"where": "z == 0", "displacement": [0, 0]}]}, "unknown name 'z'"),
        (PLANE | {"boundaries": GRIPS}, "takes 2, for x and y"),
        (REVOLVED | {"cracks": [DISC]}, "a segment from the axis"),
        (REVOLVED | {"boundaries": [{"where": "right", "displacement": ["t", "free"]}]}, "slide along y"),
    ],
)
def test_a_refusal_names_the_cause(sections, words):
    with pytest.raises(at1sim.InputError) as refusal:
        problem_of(**sections)
    assert words in str(refusal.value)


def test_a_fault_in_the_box_is_the_only_message():
    with pytest.raises(at1sim.InputError, match=r"mesh\.box") as refusal:
        problem_of(mesh={"box": [1, 1]})
    assert "anti-plane" not in str(refusal.value)


@pytest.mark.parametrize(
    ("wrong", "right", "words"),
    [
        ({"cracks": [DISC | {"radius": 0.003}]}, {"cracks": [DISC]}, "smaller than the finest cells"),
        (REVOLVED | {"boundaries": [{"where": "left", "displacement": [0, 0]}]}, REVOLVED, "holds y along the axis"),
        ({}, {"mesh": {"box": [1, 1, 1], "cells": [16, 16, 1]}}, "too coarse for ξ"),
    ],
)
def test_a_warning_comes_only_with_its_cause(wrong, right, words):
    assert saying(words, problem_of(**wrong).notes) and not saying(words, problem_of(**right).notes)


def test_a_solid_case_resolves_to_itself_and_is_described():
    mesh = {"rectangle": [2, 1], "cells": [4, 2], "element": "triangle", "extrude": {"depth": 3}}
    problem = problem_of(mesh=mesh, cracks=[DISC], material={"E": "1 + z", "nu": 0.48})
    assert to_data(prepare(at1sim.build_case(to_data(problem.case))).case) == to_data(problem.case)
    text = "\n".join(implications(problem))
    assert "288 tetrahedra" in text and "z = 0 to 3" in text and "area 6" in text and "E: 1 to 4" in text
    assert saying("on tetrahedra", problem.notes)
    assert problem.specimen.depth_at(np.zeros(3)) == pytest.approx(1)


@pytest.mark.parametrize("element", ["hexahedron", "tetrahedron"])
def test_a_crack_between_cells_takes_one_layer_whichever_way_it_is_given(element):
    mesh, corners = BOX | {"element": element}, [[0, 0.5, 0], [0, 0.5, 0.75], [0.5, 0.5, 0.75], [0.5, 0.5, 0]]
    layers = []
    for sections in (
        {"cracks": [{"from": corners[0], "to": corners[2]}]},
        {"cracks": [{"corners": [*corners, corners[0]]}]},
        {"boundaries": [*GRIPS, {"where": "y == 0.5 and x <= 0.5 and z <= 0.75", "phase": 0}]},
    ):
        problem = problem_of(mesh=mesh, **sections)
        normals, specimen = problem.crack_normals(Forest.of(problem.specimen)), problem.specimen
        layers.append(np.unique(specimen.points[specimen.cells[normals.any(axis=1)]].reshape(-1, 3), axis=0))
        np.testing.assert_allclose(abs(normals[normals.any(axis=1)]) - [0, 1, 0], 0)
        assert [*layers[-1].min(axis=0), *layers[-1].max(axis=0)] == [0, 0.5, 0, 0.5, 0.75, 0.75]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sampled_from(["hexahedron", "tetrahedron"]), st.lists(st.integers(-3, 3), min_size=2, max_size=2))
def test_a_polygon_through_the_body_leaves_no_bridge(element, slopes):
    body, square = slit_rectangle((1, 1, 1), (4, 8, 4), [], element), np.array([[0, 0], [0, 1], [1, 1], [1, 0]])
    corners = np.insert(square.astype(float), 1, 0.5 + (square - 0.5) @ slopes / 16, axis=1)
    piece = connected_components(body.cells[~cells_cut_by(body.points, body.cells, corners, body.extent)], 225)
    assert not set(piece[body.points[:, 1] == 0]) & set(piece[body.points[:, 1] == 1])


@pytest.mark.parametrize("element", ["hexahedron", "tetrahedron"])
def test_the_cells_of_a_disc_have_its_area(element):
    problem = problem_of(
        mesh={"box": [1, 1 / 12, 1], "cells": [24, 2, 24], "element": element},
        cracks=[DISC | {"centre": [0.5, 1 / 24, 0.5]}],
    )
    specimen = problem.specimen
    faces = specimen.points[
        specimen.cells[problem.crack_normals(Forest.of(specimen)).any(axis=1)][:, specimen.cell.sides]
    ]
    assert side_measures(faces[(faces[..., 1] == 1 / 24).all(axis=2)]).sum() == pytest.approx(np.pi * 0.3**2, rel=0.04)


def test_the_front_of_a_slit_and_of_its_half_model_advance_outwards():
    whole = problem_of(**slit([0, 0.5, 0], [0.5, 0.5, 0.5]))
    ligament = {"where": "y == 0 and (x >= 0.5 or z >= 0.5)", "displacement": ["free", 0, "free"]}
    for problem in (whole, problem_of(boundaries=[ligament, GRIPS[1]])):
        assert {tuple(tip.direction.round(9)) for tip in problem.slit_tips} == {(1, 0, 0), (0, 0, 1)}
        assert np.linalg.norm(np.diff(problem.slit_tips[0].front, axis=1), axis=2).sum() == pytest.approx(1)
