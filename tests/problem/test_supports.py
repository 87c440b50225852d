"""Supports, probes and the rectangle, as a case gives them."""

import csv

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import PULLED_STRIP, bar, cli, outcome, rectangle, solve, steps, strip, write_case, write_mesh

import at1sim
from at1sim.case.writer import to_yaml
from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.rectangle import slit_rectangle

LEFT, CORNER, RIGHT = PULLED_STRIP
SLIT = {"rectangle": [1, 0.25], "cells": [8, 2], "slits": [{"from": [0, 0.125], "to": [0.5, 0.125]}]}


def slit(start, end):
    return {"mesh": SLIT | {"slits": [{"from": start, "to": end}]}}


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"boundaries": [LEFT, RIGHT]}, "the body can still slide along y."),
        ({"boundaries": [{"where": "bottom", "displacement": ["free", 0]}]}, "slide along x."),
        ({"boundaries": [{"where": "x == 1 and y == 0.25", "displacement": [0, 0]}]}, "turn about (1, 0.25)"),
        ({"boundaries": [{"where": "bottom", "displacement": [0, "free"]}, CORNER]}, "turn about (0, 0)"),
        ({"boundaries": [CORNER]}, "slide along x and turn"),
        (slit([0.5, 0], [0.5, 0.25]), "the piece round (0.75, 0.125) can still slide along y"),
        ({"boundaries": [LEFT | {"displacement": 0}]}, "boundaries.1.displacement: in the plane it has an x and a y"),
        ({"boundaries": [LEFT | {"displacement": [0, 0, 0]}]}, "has 3 entries, but takes 2"),
        ({"boundaries": [LEFT | {"displacement": ["free", "free"]}]}, "holds nothing"),
        ({"boundaries": [LEFT | {"displacement": [0, None]}]}, "write `free`"),
        ({"boundaries": [LEFT, CORNER, {"where": "top", "traction": ["free", 1]}]}, "write 0 for a component"),
        ({"boundaries": [LEFT, CORNER, {"where": "x == 0.5", "pressure": 1}]}, "runs through the material"),
        ({"boundaries": [LEFT, CORNER, {"where": "x == 1 and y == 0", "pressure": 1}]}, "a pressure needs edges"),
        ({"boundaries": [LEFT | {"displacement": "(t, 0)"}]}, "in square brackets, as in [t, 0]"),
        ({"boundaries": []}, "nothing holds the body"),
        ({"material": {"nu": 0.5}}, "material.nu: '0.5' is out of range"),
        ({"material": {"nu": -1}}, "material.nu: '-1' is out of range"),
        ({"material": {"nu": None}}, "needs Poisson's ratio"),
        ({"material": {"nu": "0.6 if abs(x - 0.4) < 1e-4 else 0.3"}}, "is 0.6 at x = 0.4"),
        ({"material": {"nu": "-0.1 if abs(x - 0.4) < 1e-4 else 0.3"}}, "not convex where ν is negative"),
        ({"regions": [{"where": "x > 0.5", "nu": -0.2}]}, "not convex where ν is negative"),
        ({"material": {"mu": 1, "E": 1}}, "not both"),
        ({"regions": [{"where": "x > 0.5", "mu": 1}]}, "so give E here too"),
        ({"solver": {"scheme": "paper"}}, "here use `converged`"),
        (
            slit([0, 0.1], [0.5, 0.1]),
            "mesh.slits.1: y = 0.1 is off the mesh lines: the nearest are y = 0 and y = 0.125",
        ),
        (slit([0, 0], [0.5, 0.125]), "runs along x or along y"),
        (slit([0, 0], [0.5, 0]), "along the body's edge"),
        (slit([0, 0.125], [2, 0.125]), "x = 2 lies outside"),
        (slit([0.25, 0.125], [0.375, 0.125]), "one cell long"),
        ({"mesh": SLIT | {"cells": [100_000, 100_000]}}, "mesh.cells: the mesh would have about"),
        ({"mesh": {"slits": SLIT["slits"]}}, "only mesh.rectangle and mesh.box can be slit"),
        ({"probes": [{"name": "a", "at": [1.1, 0]}]}, "lies outside the body; the nearest node is at (1, 0)"),
        ({"mesh": SLIT, "probes": [{"name": "a", "at": [0.2, 0.125]}]}, "lies on a slit"),
        ({"probes": [{"name": "a"}]}, "give one of `at` and `between`"),
        ({"probes": [{"name": "a", "at": [0, 0]}, {"name": "a_x", "between": [[0, 0], [1, 0]]}]}, "probe_a_x too"),
    ],
)
def test_a_refusal_names_the_cause(sections, words):
    with pytest.raises(at1sim.InputError) as refusal:
        steps(**strip(**sections))
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize("load", [{"displacement": [0, "t"]}, {"pressure": 1}])
def test_the_planes_loads_are_refused_in_anti_plane_shear(load):
    with pytest.raises(at1sim.InputError, match=r"set mechanics\.kinematics to plane_strain"):
        steps(**bar(boundaries=[{"where": "left", "displacement": 0}, {"where": "right"} | load]))


def test_parts_that_meet_in_one_node_can_fold(tmp_path):
    points, cells = rectangle(2, 2)
    mesh, clamp = write_mesh(tmp_path / "bow.vtu", points, cells[[0, 3]]), {"where": "x == 0", "displacement": [0, 0]}
    with pytest.raises(at1sim.InputError, match=r"fold where its parts meet in a single node, as at \(0.5, 0.5\)"):
        steps(**strip(mesh=mesh, boundaries=[clamp]))
    roller = {"where": "x == 1 and y == 1", "displacement": ["t", "free"]}
    assert solve(**strip(mesh=mesh, boundaries=[clamp, roller], amr={}))["reaction"] == approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (strip(material={"nu": 0.49}), "linear elements lock"),
        (strip(regions=[{"where": "x > 0.5", "nu": 0.499}]), "linear elements lock"),
        (strip() | {"mechanics": {"kinematics": "plane_stress", "gamma": 1}}, "mechanics.gamma: ignored"),
        (bar(mechanics={"split": "none"}), "mechanics.split: ignored, because mechanics.kinematics is antiplane"),
        (bar(material={"nu": 0.3}), "material.nu: ignored"),
        (strip(mesh=SLIT | {"level": 3}), "mesh.level: ignored"),
        (strip(boundaries=[LEFT, CORNER, RIGHT, {"where": "right", "traction": [1, 0]}]), "traction does nothing"),
        (strip(split="none", mesh=SLIT, boundaries=[*PULLED_STRIP, {"where": "slit", "pressure": 0.01}]), "no split"),
        (
            strip(cracks=[{"from": [0.1, 0], "to": [0.1, 0.1]}], regions=[{"where": "x < 0.25", "elastic": True}]),
            "open",
        ),
        (
            strip(
                boundaries=[LEFT, CORNER, {"where": "x == 1", "pressure": 1}, {"where": "right", "traction": ["t", 0]}]
            ),
            "To get those on 'right', list that entry first",
        ),
    ],
)
def test_one_warning(case, words):
    (warning,) = outcome(**case)[2]
    assert words in warning


def test_a_point_support_may_lie_inside_the_body():
    centre = {"where": "x == 0.5 and y == 0.125", "displacement": ["free", 0]}
    history = solve(**strip("plane_stress", boundaries=[LEFT, centre, RIGHT], probes=[{"name": "a", "at": [1, 0]}]))
    assert history["probe_a_y"] == approx(0.3 * 0.01 * 0.125)


def test_a_traction_acts_on_the_component_that_a_grip_leaves_free():
    boundaries = [{"where": "left", "displacement": [0, 0]}, RIGHT, {"where": "right", "traction": [0, 0.01]}]
    history, _, warnings = outcome(**strip(boundaries=boundaries))
    assert (history["reaction_left_y"], history["reaction_right_y"], warnings) == (approx(-0.0025), 0, [])


@pytest.mark.parametrize("direction", [1, -1])
def test_the_reaction_is_along_the_motion_and_scales_with_the_thickness(direction):
    case = strip(boundaries=[LEFT, CORNER, RIGHT | {"displacement": [f"{direction} * t", "free"]}])
    case |= {"mechanics": {"kinematics": "plane_stress", "thickness": 3}, "loading": {"times": [0.1, 0, -0.05]}}
    history, reached, _ = outcome(**case)
    assert history["reaction"] == approx(3 * 0.25 * 10 * history["t"]) == direction * history["reaction_right_x"]
    assert history["displacement"] == approx(history["t"])
    assert history["strain_energy"] == approx(history["reaction"] * history["t"] / 2)
    assert reached.peak_strain_energy == history["strain_energy"].max()


NOTCHED = {
    "cracks": [{"from": [0.5, 0], "to": [0.5, 0.0625]}],
    "amr": {"levels": 3},
    "loading": {"dt": 0.1, "steps": 8},
}


@pytest.mark.parametrize("rigid", [("3", "-2"), ("0", "5 * t"), ("-2 * t - 4 * t * y", "4 * t * x")])
def test_a_rigid_motion_of_all_grips_changes_nothing(rigid):
    def clamped(x, y):
        return [{"where": side, "displacement": [f"{move} + {x}", y]} for side, move in (("left", 0), ("right", "t"))]

    (still, expected, _), (moved, reached, _) = (
        outcome(**strip(boundaries=clamped(*motion), **NOTCHED)) for motion in (("0", "0"), rigid)
    )
    assert reached.t_broken == expected.t_broken is not None
    for name in ("reaction", "displacement", "total_energy", "work"):
        assert moved[name] == approx(still[name], rel=1e-3, abs=1e-5), name


def test_the_reaction_is_that_of_what_loads_the_body():
    idle = CORNER | {"displacement": ["free", "2 * t"]}
    assert solve(**strip("plane_stress", boundaries=[LEFT, idle, RIGHT]))["reaction"] == approx(0.025)
    platens = [{"where": "bottom", "displacement": ["free", 0]}, {"where": "top", "displacement": ["free", -0.01]}]
    assert solve(**strip(boundaries=[LEFT, *platens, {"where": "right", "traction": ["t", 0]}]))["reaction"] == approx(
        0.0025
    )
    both_ends = [{"where": "right", "pressure": "-t"}, {"where": "left", "pressure": "-t"}]
    pins = [{"where": "x == 1 and y == 0", "displacement": [0, 0]}, CORNER]
    assert solve(**strip("plane_stress", boundaries=both_ends + pins))["displacement"] == approx(0.001)


def test_the_reaction_turns_with_the_motion():
    staged = [
        {"where": "bottom", "displacement": [0, 0]},
        {"where": "top", "displacement": ["max(t - 0.01, 0)", "-min(t, 0.01)"]},
    ]
    history = solve(**strip(boundaries=staged, loading={"times": [0.005, 0.012, 0.014]}))
    assert history["reaction"] == approx([-history["reaction_top_y"][0], *history["reaction_top_x"][1:]])
    assert history["displacement"] == approx([0.005, 0.002, 0.004])


@pytest.mark.parametrize("squeeze", [-0.02, "-0.05 * t"])
def test_a_body_is_broken_although_platens_still_squeeze_its_pieces(squeeze):
    platens = [{"where": "bottom", "displacement": ["free", 0]}, {"where": "top", "displacement": ["free", squeeze]}]
    history, reached, _ = outcome(**strip(boundaries=[LEFT, RIGHT, *platens], **NOTCHED))
    assert reached.t_broken == history["t"][history["reaction"].argmax() + 1]


@pytest.mark.parametrize("element", ["quad", "triangle"])
def test_probes_read_the_field_between_the_nodes(element):
    probes = [{"name": "a b", "at": [0.33, 0.21]}, {"name": "gap", "between": [[0.1, 0.05], [0.5, 0.2]]}]
    mesh, amr = {"rectangle": [1, 0.25], "element": element}, {"levels": 2, "fine": ["x < 0.35"]}
    history = solve(**strip("plane_stress", mesh=mesh, amr=amr, probes=probes))
    assert (history["probe_a_b_x"], history["probe_a_b_y"]) == (approx(0.0033), approx(-0.3 * 0.0021))
    assert history["probe_gap"] == approx(0.01 * (0.4**2 - 0.3 * 0.15**2) / np.hypot(0.4, 0.15))
    history = solve(**bar(mesh=mesh, amr=amr, probes=probes, mechanics={"thickness": 2}))
    assert [history[name].item() for name in ("probe_a_b", "probe_gap", "reaction")] == approx([0.0033, 0.004, 0.005])


def test_a_rectangle_is_the_edge_crack_square_if_it_is_slit_so():
    grips = [{"where": f"y == 1 and x {side} 0.5", "displacement": move} for side, move in (("<", "-t"), (">", "t"))]
    mesh = {"rectangle": [1, 1], "cells": [16, 16], "slits": [{"from": [0.5, 1], "to": [0.5, 0.5]}]}
    common = {"amr": {"levels": 2}, "xi": {"h": 0.005}, "loading": {"times": [0.1, 0.2]}}
    ours = solve(mesh=mesh, boundaries=grips, material={"E": 80.8 * 2.5, "nu": 0.25}, **common)
    assert ours["total_energy"] == approx(solve(mesh={"level": 4}, **common)["total_energy"], rel=1e-6)


@given(
    st.lists(st.tuples(st.booleans(), st.integers(1, 5), st.integers(0, 4), st.integers(2, 6)), min_size=1, max_size=5),
    st.sampled_from(["quad", "triangle"]),
)
def test_slits_that_cross_and_touch_open_along_their_whole_length(lines, element):
    ends = [((start, at), (min(start + length, 6), at)) for _, at, start, length in lines]
    slits = [tuple(end[::-1] for end in pair) if line[0] else pair for pair, line in zip(ends, lines, strict=True)]
    cut = {(is_upright, at, k) for is_upright, at, start, length in lines for k in range(start, min(start + length, 6))}
    specimen = slit_rectangle([6, 12], [6, 6], slits, element)
    faces = specimen.groups["slit"].sides
    assert len(faces) == 2 * len(cut) == specimen.on_boundary.sum() - 24
    assert specimen.on_boundary[faces].all()
    assert signed_volumes(specimen.points, specimen.cells).sum() == approx(72)
    assert len(np.unique(specimen.cells)) == len(specimen.points)


def test_the_resolved_case_reads_back_the_same():
    probes = [{"name": "a", "between": [[0, 0], [1, 0]]}]
    case = at1sim.build_case(strip(mesh=SLIT, probes=probes, regions=[{"where": "x > 0.5", "E": 3}]))
    assert at1sim.build_case(yaml.safe_load(to_yaml(case))) == case


def test_a_sweep_varies_the_size_and_the_slits(tmp_path):
    case = write_case(
        tmp_path / "a.yaml", strip(mesh=SLIT | {"slits": [{"from": [0.5, 0], "to": [0.5, 0.125]}], "cells": [8, 4]})
    )
    lists = ["mesh.rectangle=[1, 0.25],[2, 0.25]", "mesh.slits.1.to.2=0.0625,0.125"]
    result = cli("sweep", case, *(f"--vary={each}" for each in lists), "--out", tmp_path / "out")
    assert result.returncode == 0, result.stderr
    with (tmp_path / "out" / "sweep.csv").open() as table:
        short, short_deep, long, long_deep = (float(row["peak_reaction"]) for row in csv.DictReader(table))
    assert short > short_deep > long_deep < long < short
