"""Running cracks: against FEniCSx, against Kalthoff's experiment, and in every model."""

import numpy as np
import pytest
from dynamic_cases import PULLED, SLIT, plate
from support import ROOT, columns, outcome, reference, solve, steps

import at1sim
from benchmarks.dynamic_references import (
    DYNAMIC_TOLERANCES,
    MOST_DRIFT,
    angle,
    drift,
    dynamic_case,
    dynamic_deviations,
    fork,
)

RAYLEIGH = 2.125e6
COHESIVE = {"model": "PF-CZM", "strength": 3.4}
SHEARED = {
    "mechanics": {"kinematics": "antiplane"},
    "boundaries": [{"where": "top", "traction": 0.8}, {"where": "bottom", "traction": -0.8}],
}
LOCAL, GLOBAL = ({"xi": {"mode": mode, "value": None, "h": 0.1}} for mode in ("local", "global"))
VARIANTS = {
    "AT2": {"material": {"model": "AT2"}},
    "PF-CZM": {"material": COHESIVE},
    "Cornelissen": {"material": COHESIVE | {"softening": "cornelissen"}, "mechanics": {"split": "spectral"}},
    "no split": {"mechanics": {"split": "none", "thickness": 7}},
    "star convex": {"mechanics": {"split": "star_convex", "gamma": 1}},
    "local": LOCAL,
    "global AT2": GLOBAL | {"material": {"model": "AT2"}},
    "anti-plane": SHEARED,
    "anti-plane local": SHEARED | LOCAL,
    "anti-plane PF-CZM": SHEARED | {"material": COHESIVE},
    "triangles": {"mesh": {"element": "triangle"}},
    "healing": {"solver": {"irreversibility": "crack"}},
    "initial crack": {"mesh": {"slits": None}, "cracks": SLIT},
    "broken slit": {"boundaries": [*PULLED, {"where": "slit", "phase": 0}]},
    "pressure": {"boundaries": [{"where": "slit", "pressure": "3 * min(t / 5e-6, 1)"}]},
    "regions": {"regions": [{"where": "x > 28", "density": 2e-7, "E": 3e5}, {"where": "y > 12", "elastic": True}]},
}


@pytest.mark.parametrize(("name", "levels", "forks_at"), [("branching_coarse", 0, 68.5), ("branching_other", 2, None)])
def test_the_branching_plate_matches_fenicsx(name, levels, forks_at):
    solved = steps(**dynamic_case(name, levels))
    history = columns(solved)
    for curve, share in dynamic_deviations(history, reference(name)).items():
        assert share <= DYNAMIC_TOLERANCES[curve], curve
    assert drift(history) < MOST_DRIFT
    if forks_at:
        assert fork(solved[-1].snapshot) == pytest.approx(forks_at, abs=1)
        assert 0.4 * RAYLEIGH < history["crack_speed"].max() < 0.6 * RAYLEIGH


def test_kalthoffs_crack_leaves_at_about_70_degrees():
    changes = {"xi.value": 1.25, "amr.levels": 2, "loading.dt": 5e-6, "loading.steps": 9}
    solved = list(at1sim.simulate(at1sim.load_case(ROOT / "configs" / "kalthoff.yaml", changes)))
    history = columns(solved)
    assert 60 < angle(solved[-1].snapshot, (50, 25), 20) < 75
    assert history["crack_speed"].max() < 2.803e6
    # It has one tip, so two measures that share no code must agree.
    assert history["crack_speed"][-3:].sum() * 5e-6 == pytest.approx(np.ptp(history["crack_length"][-4:]), rel=0.05)


@pytest.mark.parametrize("name", VARIANTS)
def test_every_variant_cracks_and_keeps_its_balance(name):
    history, milestones, warnings = outcome(**plate(**VARIANTS[name]))
    assert history["crack_length"][-1] > 4
    assert milestones.t_onset <= history["t"][history["crack_length"] > 0][0]
    gained = history["total_energy"] + history["kinetic_energy"]
    lost = history["work"] - history["work"][0] - (gained - gained[0])
    assert (abs(lost) < 0.03 * history["total_energy"]).all()
    np.testing.assert_allclose(history["unaccounted_energy"] - history["unaccounted_energy"][0], lost, atol=0.003)
    expected = ["too coarse", "along the grip", *["starts late"] * (name not in ("initial crack", "broken slit"))]
    assert not [text for text in warnings if not any(words in text for words in expected)]


def test_the_units_do_not_matter():
    material = {"E": 32e9, "density": 2450, "Gc": 3}
    mesh = {"rectangle": [0.04, 0.016], "slits": [{"from": [0, 0.008], "to": [0.016, 0.008]}]}
    pulled = [{"where": "top", "traction": [0, 1.5e6]}, {"where": "bottom", "traction": [0, -1.5e6]}]
    in_mm, in_m = solve(**plate()), solve(**plate(mesh=mesh, material=material, boundaries=pulled, xi={"value": 1e-3}))
    for name, factor in {"nodes": 1, "kinetic_energy": 1, "surface_energy": 1, "crack_speed": 1e-3}.items():
        np.testing.assert_allclose(in_m[name], factor * in_mm[name], rtol=1e-4, err_msg=name)


def test_the_body_is_broken_once_it_is_in_pieces():
    solved = steps(**plate(loading={"steps": 12}))
    t_broken = solved[-1].state.milestones.t_broken

    def has_reached_an_edge(step):
        (x, y), phase = step.snapshot.points.T, step.snapshot.point_data["phase"]
        return phase[(x == 40) | (y == 0) | (y == 16)].min() < 0.05

    assert t_broken == pytest.approx(next(step.t for step in solved if has_reached_an_edge(step)), abs=4.1e-6)
    assert solve(**plate(loading={"steps": 12, "stop_when_broken": True}))["t"][-1] == t_broken


def test_a_load_far_over_the_strength_warns_of_drift():
    blast = [{"where": "top", "traction": [0, 30]}]
    assert "balance of energy has drifted" in " ".join(outcome(**plate(boundaries=blast, loading={"steps": 1}))[2])


def test_short_rows_do_not_warn_of_drift_at_a_sudden_load():
    assert not outcome(**plate(amr={"levels": 2}, xi={"value": 2}, loading={"dt": 1e-7, "steps": 60}))[2]


def test_a_front_that_outruns_the_waves_is_reported():
    peeled = [
        {"where": "top", "traction": [0, "2 * min(t / 4e-6, 1) * (1 + x / 40)"]},
        {"where": "bottom", "displacement": [0, "-10 * t * x"]},
    ]
    warnings = outcome(**plate(boundaries=peeled, loading={"dt": 2e-6, "steps": 7}))[2]
    assert "times the speed of the Rayleigh wave" in " ".join(warnings)
