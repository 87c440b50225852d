"""The three ways to give a crack that exists from the start: `cracks`, a slit, and `phase: 0` on an inner line."""

import re

import numpy as np
import pytest
from dynamic_cases import plate
from pytest import approx
from support import BAR, answer, fixed, outcome, saying, solve

import at1sim
from benchmarks.known_answers import pulled_centre, sheared_centre

CLAMPED = {"where": "bottom", "displacement": [0, 0]}
CUT = {"from": [0, 4], "to": [8, 4]}


def block(motion, split="spectral", element="quad", **sections):
    return {
        "mesh": {"rectangle": [8, 8], "cells": [4, 4], "element": element} | sections.pop("mesh", {}),
        "mechanics": {"kinematics": "plane_stress", "split": split},
        "material": {"E": 1, "nu": 0, "Gc": 1},
        "xi": fixed(0.5),
        "amr": {"levels": 3},
        "boundaries": [CLAMPED, {"where": "top", "displacement": motion}, *sections.pop("boundaries", [])],
        "loading": {"times": [1e-3]},
    } | sections


def test_an_open_crack_in_shear_peaks_as_a_slit_does():
    _, reached, warnings = answer("initial-crack-locked-in-shear", loading__until=0.08)
    assert (reached.peak_reaction, warnings) == (approx(57, rel=0.02), [])


@pytest.mark.parametrize("element", ["quad", "triangle"])
@pytest.mark.parametrize("split", ["spectral", "volumetric"])
@pytest.mark.parametrize("slope", [0, 0.37])
def test_a_crack_slides_freely_along_itself(split, element, slope):
    cut = {"from": [-1, 2.1], "to": [9, 2.1 + 10 * slope]}
    history = solve(**block(["t", f"{slope} * t"], split, element, cracks=[cut]))
    assert abs(history["reaction"][0]) < 1e-4 * 1e-3


@pytest.mark.parametrize("way", [{"cracks": [CUT]}, {"boundaries": [{"where": "y == 4", "phase": 0}]}])
def test_a_closed_crack_bears_compression_but_no_shear(way):
    history = solve(**block(["t / 5", "-t"], **way))
    assert history["reaction_top_y"][0] == approx(-1e-3, rel=0.02)
    assert abs(history["reaction_top_x"][0]) < 1e-4 * 1e-3


@pytest.mark.parametrize(
    "cracks",
    [
        [CUT, {"from": [3, 3], "to": [5, 5]}],
        [{"from": [3, 3], "to": [5, 5]}, CUT],
        [{"from": [0, 4], "to": [4, 4]}, {"from": [8, 4], "to": [4, 4]}],
    ],
)
def test_cracks_that_meet_do_not_lock(cracks):
    assert abs(solve(**block(["t", 0], cracks=cracks))["reaction"][0]) < 1e-4 * 1e-3


def test_a_crack_that_just_misses_an_edge_lies_on_it():
    on, off = (solve(**block([0, "t"], cracks=[{"from": [0, 0], "to": [4, y]}]))["reaction"] for y in (0, -2e-5))
    assert off == approx(on, rel=1e-3)
    assert on < 0.9e-3


def test_with_inertia_a_crack_passes_a_push_and_no_shear():
    def beyond(traction):
        case = plate(mesh={"slits": None}, cracks=[{"from": [0, 8], "to": [40, 8]}], amr={"levels": 2})
        case |= {"boundaries": [{"where": "top", "traction": traction}], "probes": [{"name": "foot", "at": [20, 0]}]}
        history = solve(**case | {"loading": {"dt": 2e-6, "steps": 4}})
        return history["probe_foot_x"][-1], history["probe_foot_y"][-1]

    (_, pushed), (_, pulled), (sheared, _) = beyond([0, -0.1]), beyond([0, 0.1]), beyond([0.1, 0])
    speed = (32000 * 0.8 / (1.2 * 0.6 * 2.45e-9)) ** 0.5
    assert pushed == approx(
        -2 * 0.1 / (2.45e-9 * speed) * (8e-6 - 16 / speed), rel=0.1
    )  # a free face doubles the speed
    assert max(abs(pulled), abs(sheared)) < 0.02 * abs(pushed)


@pytest.mark.parametrize("element", ["quad", "triangle"])
def test_an_inner_line_with_phase_0_is_a_crack(element):
    line, crack = (answer(f"phase-line-carries-load{each}", mesh__element=element)[0] for each in ("", ".twin"))
    assert line["reaction"] == approx(crack["reaction"], rel=1e-9)
    assert line["reaction"] == approx(10.22, rel=0.01)


@pytest.mark.parametrize("element", ["quad", "triangle"])
def test_a_line_that_turns_leaves_no_hinge(element):
    stairs = "(y == 2 and x <= 4) or (x == 4 and y >= 2 and y <= 6) or (y == 6 and x >= 4)"
    history = solve(**block([0, "t"], "none", element, boundaries=[{"where": stairs, "phase": 0}]))
    assert history["reaction"][0] < 1e-5 * 1e-3


@pytest.mark.parametrize(
    "entry", [{"where": "x == y and x > 1 and x < 7", "phase": 0}, {"where": "y == 4", "phase": "max(1 - 1e4 * t, 0)"}]
)
def test_any_other_low_phase_inside_points_to_cracks(entry):
    assert saying("For any other crack, use `cracks`", outcome(**block([0, "t"], boundaries=[entry]))[2])


def excess(warning):
    return int(re.search(r"about (\d+)% over", warning)[1]) / 100


def test_a_plain_slit_says_how_late_it_starts():
    _, reached, (warning,) = answer("slit-starts-late")
    assert excess(warning) == approx(reached.peak_reaction / 0.6447 - 1, abs=0.02)
    assert "`phase: 0`" in warning


@pytest.mark.parametrize("known", [pulled_centre(), sheared_centre()])
def test_a_late_start_is_told_although_the_traction_leaves_no_last_step(tmp_path, known):
    case = known.case | {"xi": fixed(0.0125), "amr": {"levels": 5}, "loading": {"control": "auto", "tol": 0.01}}
    summary = at1sim.run(at1sim.build_case(case | {"output": {"formats": []}}), tmp_path).summary
    late = summary["peak_reaction"] / known.exact["peak_reaction"] - 1
    said = [excess(text) for text in saying("starts late", summary["warnings"])]
    assert said == ([approx(late, abs=0.04)] if late > 0.13 else [])


@pytest.mark.parametrize("changes", [{"loading.control": "path"}, {"mesh.element": "triangle"}])
def test_a_late_start_under_other_settings(changes):
    case = at1sim.load_case(BAR.with_name("slit-starts-late.yaml"), changes)
    for step in at1sim.simulate(case):
        if step.warnings:
            break
    (warning,) = saying("starts late", step.warnings)
    assert excess(warning) == approx(step.state.milestones.peak_reaction / 0.6447 - 1, abs=0.06)


def test_the_faces_of_a_slit_pass_through_each_other_with_a_warning():
    slit = {"slits": [{"from": [0, 4], "to": [4, 4]}]}
    warnings = {motion: outcome(**block([0, motion], mesh=slit))[2] for motion in ("t", "-t")}
    assert [len(saying("pass through each other", each)) for each in warnings.values()] == [0, 1]
    assert not saying("starts late", outcome(**block([0, "-t"], mesh=slit, loading={"times": [9.0]}))[2])


@pytest.mark.parametrize(
    "cracks", [[{"from": [0, 5], "to": [50, 5]}], [{"from": [x, 3], "to": [x, 7]} for x in range(5, 60, 5)]]
)
def test_auto_finds_the_scale_of_the_load_whatever_the_cracks(cracks):
    history, _, warnings = answer("long-strip", cracks=cracks, xi__value=0.4, amr__levels=5, loading__until=0.008)
    assert history["t"][0] > 1e-3
    assert (history["t"][-1], warnings) == (0.008, [])
    assert np.ptp(history["surface_energy"]) < 1e-3 * history["surface_energy"][0]
