"""Plain bars with closed-form answers, on which a plausible solver goes wrong without a word."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import at1sim


@pytest.fixture
def run(tmp_path):
    def solved(name, **changes):
        changes = {key.replace("__", "."): value for key, value in changes.items()}
        case = at1sim.load_case(Path(__file__).with_name("answers") / f"{name}.yaml", changes)
        return at1sim.run(case, tmp_path / name, force=True)

    return solved


def but_for_the_steps(result):
    """The warnings of a case whose steps are meant to be long."""
    return [text for text in result.summary["warnings"] if "stride over the peak" not in text]


def test_a_layer_thinner_than_a_cell_sets_the_strength(run):
    summary = run("thin-weak-layer").summary
    assert (summary["peak_reaction"], summary["warnings"]) == (approx(0.360, rel=2e-3), [])
    assert summary["strength_min"] == approx(np.sqrt(3 * 0.1 / (8 * 0.02)))


def test_a_periodic_modulus_acts_by_its_harmonic_mean(run):
    result = run("periodic-mu")
    assert result.history["reaction"] / 0.01 == approx(0.25 * np.sqrt(1 - 0.9**2), rel=0.01)
    assert result.summary["warnings"] == []


def test_a_narrow_traction_is_integrated_exactly(run):
    history = run("narrow-traction").history
    assert history["reaction"] == approx(0.04, rel=1e-6) == -history["reaction_left"]


def test_two_moving_grips_break_the_body_by_their_difference(run):
    assert run("false-broken-two-grips").summary["t_broken"] == 3.0
    assert run("false-broken-two-grips", boundaries__1__displacement=0).summary["t_broken"] == 2.0


def test_a_body_is_whole_while_a_soft_layer_holds(run):
    result = run("false-broken-contrast")
    assert (result.summary["t_onset"], result.summary["t_broken"], result.summary["steps"]) == (4.4, None, 60)
    assert result.history["reaction"][-1] < 1e-3


def test_an_offset_grip_does_not_hide_an_unconverged_step(run):
    history = run("offset-false-convergence").history
    assert history["strain_energy"][1] == approx(0.25 * (1 / np.sqrt(1 - 0.9**2) - 1), rel=1e-3)
    assert history["reaction_left"] == approx(-0.25 * history["t"], rel=1e-4)


def test_each_face_of_a_slit_takes_its_own_traction(run):
    history = run("slit-face-traction").history
    assert history["reaction_bottom"] == approx(0, abs=1e-9)
    assert history["strain_energy"] > 0.1


def test_a_fuse_breaks_along_one_line_and_leaves_the_body_whole(run):
    result = run("fuse-smeared")
    assert result.history["surface_energy"][-1] == approx(0.125 * (1 + 3 / (8 * 256 * 0.02)), rel=0.01)
    assert (result.summary["t_onset"], result.summary["t_broken"]) == (1.5, None)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("region-snaps-to-file-cells", "its area is 0.125 and not 0.1"),
        ("stretched-cells", "overstates the toughness by about 59%"),
        ("tough-neighbour-bridge", "the crack is bridged near (x, y) = (0.49"),
        ("default-xi-levels", "follows the finest cell of the mesh, and so does the strength"),
    ],
)
def test_what_the_model_gets_wrong_is_said(run, name, words):
    (warning,) = but_for_the_steps(run(name))
    assert words in warning


def test_a_bar_breaks_in_its_middle_unless_it_is_weaker_at_a_grip(run):
    whole = run("crack-on-grip")
    assert (whole.history["surface_energy"][-1], whole.summary["warnings"]) == (
        approx(0.25 * (1 + 3 / (8 * 256 * 0.02)), rel=0.03),
        [],
    )
    (warning,) = run("crack-on-grip", material__Gc="1 + x / 10").summary["warnings"]
    assert "runs along the grip" in warning


def test_the_expression_that_the_warning_suggests_gives_the_region_as_written(run):
    result = run("region-snaps-to-file-cells", regions=[], material__mu="0.1 if x<0.44 else 1", mesh__refine=0)
    assert result.history["reaction"] / 0.01 == approx(0.25 / (0.44 / 0.1 + 0.56), rel=5e-3)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("toughness", [{}, {"Gc": 1e4}])
def test_a_crack_runs_right_up_to_an_elastic_neighbour(run, toughness):
    regions = [{"where": "y > 0.125", "mu": 1e-4, "elastic": True} | toughness]
    grown = run("tough-neighbour-bridge", regions=regions)
    assert (grown.summary["t_broken"], but_for_the_steps(grown)) == (None, [])
    cut = run("tough-neighbour-bridge", regions=regions, cracks=[{"from": [0.5, 0], "to": [0.5, 0.125]}])
    assert grown.history["reaction"][-1] == approx(cut.history["reaction"][-1], rel=0.02)
    assert grown.history["reaction"][1] < 0.01 * grown.summary["peak_reaction"]
