"""Solids against the independent tables, the plane, and closed forms."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import columns, fixed, misses, outcome, reference, saying, solve, steps

import at1sim
from at1sim.mesh.measures import ordered_tetrahedra
from at1sim.mesh.specimen import Group, Specimen
from at1sim.problem import geometry
from benchmarks.plane_references import PLANE_TOLERANCES, plane_deviations, square
from benchmarks.solid_references import block, cantilever, sliced, solid_case

ELEMENTS = ["hexahedron", "tetrahedron"]
ROLLERS = [
    {"where": "left", "displacement": [0, "free", "free"]},
    {"where": "bottom", "displacement": ["free", 0, "free"]},
    {"where": "back", "displacement": ["free", "free", 0]},
]


def cube(element="hexahedron", **sections):
    plain = {
        "mesh": {"box": [1, 2, 3], "cells": [2, 2, 2], "element": element},
        "mechanics": {"split": "none"},
        "material": {"E": 10, "nu": 0.25, "Gc": 1e3},
        "xi": fixed(0.2),
        "loading": {"times": [0.01]},
    }
    return plain | sections


def test_the_corner_crack_meets_its_table():
    case = solid_case("solid_tension_16")
    assert not misses(solve(**case), reference("solid_tension_16"), PLANE_TOLERANCES, plane_deviations)


@pytest.mark.parametrize("crack", ["slit", "slanted", "inner phase"])
def test_a_slice_on_rollers_repeats_the_plane(crack):
    plane = square("shear", 8, 0.2, "spectral") | {"loading": {"dt": 3e-3, "steps": 5}, "solver": {"tol": 1e-7}}
    if crack != "slit":
        del plane["mesh"]["slits"]
    if crack == "slanted":
        plane["cracks"] = [{"from": [0, 0.4], "to": [0.45, 0.55]}]
    if crack == "inner phase":
        plane["boundaries"].append({"where": "y == 0.5 and x <= 0.5", "phase": 0})
    expected, found = solve(**plane), solve(**sliced(plane, 0.125))
    assert expected["surface_energy"][-1] > 1.2 * expected["surface_energy"][0]
    for name in ("reaction", "strain_energy", "surface_energy", "work"):
        np.testing.assert_allclose(found[name] / 0.125, expected[name], rtol=1e-4)


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_uniform_stress_is_exact_across_hanging_nodes(element):
    loads = [{"where": "top", "traction": [0, "t", 0]}, {"where": "front", "pressure": "2 * t"}]
    amr = {"levels": 2, "fine": ["x > 0.9 and y > 1.9 and z > 2.9"], "markers": ["damage"]}
    probes = [{"name": "p", "at": [0.9, 1.7, 2.3]}]
    (step,) = steps(**cube(element, boundaries=ROLLERS + loads, amr=amr, probes=probes))
    stress = 0.01 * np.array([0, 1, -2])
    strain = (1.25 * stress - 0.25 * stress.sum()) / 10
    assert set(step.snapshot.cell_data["level"]) == {0, 1, 2}
    np.testing.assert_allclose(step.snapshot.cell_data["stress"] - [*stress, 0, 0, 0], 0, atol=1e-12)
    np.testing.assert_allclose([step.row[f"probe_p_{axis}"] for axis in "xyz"], strain * [0.9, 1.7, 2.3])
    assert (step.row["reaction"], step.row["reaction_back_z"]) == pytest.approx((0.03, 0.04))


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_traction_that_jumps_inside_a_face_is_integrated(element):
    load = {"where": "top", "traction": [0, "t * x if z < 1.1 else 0", 0]}
    assert solve(**cube(element, boundaries=[*ROLLERS, load]))["reaction"] == pytest.approx(0.01 * 1.1 / 2, rel=5e-3)


@pytest.mark.parametrize(("element", "layers"), [("hexahedron", (2, 4)), ("tetrahedron", (4, 8))])
def test_a_cantilever_converges_at_second_order_and_warns_while_it_locks(element, layers):
    (coarse, _, warnings), (fine, _, later) = (outcome(**cantilever(element, each, 0.3)) for each in layers)
    errors = [1 / (6 * each["strain_energy"][0]) - 1 for each in (coarse, fine)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.1)
    assert saying("too stiff", warnings) and not saying("too stiff", later)
    assert bool(saying("Tetrahedra lock", warnings)) == (element == "tetrahedron")


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_turned_and_renumbered_mesh_gives_the_same_energies(element, monkeypatch):
    case = block(cells=4, xi=0.3, dt=2e-3) | {"loading": {"dt": 2e-3, "steps": 2}, "solver": {"tol": 1e-8}}
    case["mesh"]["element"] = element
    plain, generator = geometry.original_mesh(at1sim.build_case(case)), np.random.default_rng(0)
    expected, turn = solve(**case), Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
    number = generator.permutation(len(plain.points))
    points, cells = (plain.points @ turn.T + 5)[np.argsort(number)], generator.permutation(number[plain.cells])
    is_simplex = plain.cell.is_simplex
    cells = ordered_tetrahedra(points, cells[:, ::-1]) if is_simplex else cells[:, [1, 5, 6, 2, 0, 4, 7, 3]]
    groups = {name: Group(np.unique(number[plain.side_nodes[part.sides]])) for name, part in plain.groups.items()}
    monkeypatch.setattr(geometry, "_built", lambda _: Specimen(points, cells, groups))
    case["boundaries"][1]["displacement"] = [f"{each:.17g} * t" for each in turn[:, 1]]
    found = solve(**case)
    assert expected["surface_energy"][-1] > 1e-3 * expected["strain_energy"][-1]
    for name in ("reaction", "strain_energy", "surface_energy"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5)


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_line_support_holds_the_nodes_that_refinement_puts_on_it(element):
    line = {"where": "x == 1 and y == 2", "displacement": ["free", "t", "free"]}
    (step,) = steps(**cube(element, boundaries=[*ROLLERS, line], amr={"levels": 1, "fine": ["x > 0.9"]}))
    on_line = (step.snapshot.points[:, :2] == [1, 2]).all(axis=1)
    assert step.snapshot.point_data["displacement"][on_line, 1] == pytest.approx([0.01] * 5)


@pytest.mark.parametrize("element", ELEMENTS)
def test_a_slanted_polygon_parts_the_body(element):
    cut = {"corners": [[-1, 0.5, -1], [2, 0.8, -1], [2, 1.3, 4], [-1, 1, 4]]}
    grips = [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "displacement": [0, "t", 0]}]
    case = cube(element, boundaries=grips) | {"mesh": {"box": [1, 2, 3], "cells": [3, 8, 5], "element": element}}
    assert solve(**case, cracks=[cut])["reaction"] < 1e-6 * solve(**case)["reaction"]


def test_a_wave_crosses_a_solid_at_the_speed_of_pressure_waves():
    walls = [{"where": each, "displacement": ["free", 0, 0]} for each in ("bottom", "top", "back", "front")]
    history = columns(
        steps(
            mesh={"box": [1, 0.05, 0.05], "cells": [40, 2, 2]},
            mechanics={"split": "none", "inertia": True},
            material={"E": 10, "nu": 0.25, "Gc": 1e3, "density": 3},
            xi=fixed(0.1),
            boundaries=[{"where": "left", "displacement": ["0.5 * t^2", "free", "free"]}, *walls],
            loading={"times": [0.3]},
        )
    )
    impedance = np.sqrt(3 * 12)  # √(ρ (λ + 2μ))
    assert history["reaction"] == pytest.approx(impedance * 0.3 * 0.05**2, rel=0.01)
    assert history["kinetic_energy"] == pytest.approx(history["strain_energy"], rel=0.02)


def test_the_faces_of_a_slit_that_pass_through_each_other_are_reported():
    case = block(cells=4, xi=0.3)
    assert saying("pass through", outcome(**case | {"loading": {"times": [-1e-4]}})[2])
    assert not saying("pass through", outcome(**case | {"loading": {"times": [1e-4]}})[2])
