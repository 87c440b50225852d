"""Elastic motion against closed forms."""

import numpy as np
import pytest
from support import columns, fixed, solve, steps

MU, NU, DENSITY, HEIGHT, THICKNESS = 3.0, 0.25, 0.75, 0.125, 2.0
PULSE = "1e-3 * sin(pi * min(t / 0.4, 1))**4"
# The kinematics, the component that moves, and the modulus of its wave over μ.
WAVES = {
    "anti-plane": ("antiplane", 0, 1),
    "shear": ("plane_strain", 1, 1),
    "pressure": ("plane_strain", 0, 3),
    "plate": ("plane_stress", 0, 8 / 3),
}


def pulse(t):
    return 1e-3 * np.sin(np.pi * np.clip(t / 0.4, 0, 1)) ** 4


def rate(t):
    return (pulse(t + 1e-6) - pulse(t - 1e-6)) / 2e-6


def rod(wave, cells, element="quad", motion=PULSE, **sections):
    """Two long, driven at its left end, and held so that the wave stays plane."""
    kinematics, component, _ = WAVES[wave]
    boundaries = [{"where": "left", "displacement": motion}]
    if kinematics != "antiplane":
        order = -1 if component else 1
        boundaries = [{"where": side, "displacement": ["free", 0][::order]} for side in ("top", "bottom")]
        boundaries.append({"where": "left", "displacement": [motion, 0][::order]})
    return {
        "mesh": {"rectangle": [2, HEIGHT], "cells": [cells, 1], "element": element},
        "mechanics": {"kinematics": kinematics, "inertia": True, "thickness": THICKNESS},
        "material": {"mu": MU, "nu": NU, "density": DENSITY, "Gc": 1e3},
        "xi": fixed(0.1),
        "boundaries": boundaries,
        "loading": {"dt": 0.05, "steps": 10},
    } | sections


def errors(wave, case):
    """Of the displacement, the velocity and the grip's force, as shares of their peaks."""
    _, component, modulus = WAVES[wave]
    speed, solved = np.sqrt(modulus * MU / DENSITY), steps(**case)
    last, history = solved[-1].snapshot, columns(solved)
    delayed = last.t - last.points[:, 0] / speed
    found = [last.point_data[name].reshape(len(delayed), -1)[:, component] for name in ("displacement", "velocity")]
    force = DENSITY * speed * HEIGHT * THICKNESS * rate(history["t"])
    pairs = zip([*found, history["reaction"]], [pulse(delayed), rate(delayed), force], strict=True)
    return np.array([abs(ours - exact).max() / abs(exact).max() for ours, exact in pairs])


@pytest.mark.parametrize("wave", WAVES)
def test_a_pulse_meets_its_closed_form_at_second_order(wave):
    coarse, fine = (errors(wave, rod(wave, cells, solver={"courant": 0.3})) for cells in (100, 200))
    assert (fine < 0.01).all()
    assert (coarse / fine > 3.3).all()


def test_a_pulse_crosses_triangles():
    mesh = {"rectangle": [2, HEIGHT], "cells": [160, 10], "element": "triangle"}
    assert (errors("pressure", rod("pressure", 0, mesh=mesh)) < 0.02).all()


def test_refinement_follows_a_pulse():
    base, adaptive = (errors("anti-plane", rod("anti-plane", 16, amr={"levels": levels})) for levels in (0, 3))
    assert adaptive[0] < 0.03 < 0.1 < base[0]


def test_the_work_goes_half_into_motion_and_half_into_strain():
    history = solve(**rod("anti-plane", 200))
    t = np.linspace(0, 0.4, 4001)
    energy = np.sqrt(MU * DENSITY) * HEIGHT * THICKNESS * (rate(t) ** 2).sum() * t[1]
    last = [history[name][-1] for name in ("work", "kinetic_energy", "strain_energy")]
    np.testing.assert_allclose(last, [energy, energy / 2, energy / 2], rtol=0.005)


def test_a_denser_region_reflects_by_its_impedance():
    case = rod("anti-plane", 400, regions=[{"where": "x > 1", "density": 9 * DENSITY}], loading={"times": [0.95]})
    last = steps(**case)[-1].snapshot
    displacement, is_beyond = last.point_data["displacement"], last.points[:, 0] > 1
    assert displacement[is_beyond].max() == pytest.approx(0.5e-3, rel=0.01)
    assert displacement[~is_beyond].min() == pytest.approx(-0.5e-3, rel=0.01)


def test_the_error_in_time_is_of_second_order():
    """On one mesh, with rows so short that each is one time step."""

    def end(count):
        return steps(**rod("pressure", 8, loading={"dt": 0.5 / count, "steps": count}))[-1]

    ends = [end(count) for count in (20, 40, 80)]
    assert [each.row["iterations"] for each in ends] == [1, 1, 1]
    for values in (
        [each.state.displacement for each in ends],
        [each.state.fields["velocity"] for each in ends],
        [each.row["work"] for each in ends],
    ):
        first, second = (np.linalg.norm(change) for change in np.diff(values, axis=0))
        assert first / second == pytest.approx(4, rel=0.1)


def test_a_body_with_no_support_obeys_newton():
    pushed = [{"where": "left", "traction": ["0.01 * (1 + 4 * t * y)", 0]}]
    last = steps(**rod("pressure", 16, boundaries=pushed))[-1].snapshot
    x, t = last.points[:, 0], last.t
    mean = np.average(last.point_data["velocity"], axis=0, weights=np.where((x == 0) | (x == 2), 0.5, 1))
    np.testing.assert_allclose(mean, [0.01 * (t + t**2 * HEIGHT) / (2 * DENSITY), 0], atol=1e-14)


def test_a_grip_on_the_whole_body_feels_its_mass():
    carried = [{"where": side, "displacement": "t**3"} for side in ("top", "bottom")]
    history, mass = solve(**rod("anti-plane", 4, boundaries=carried)), 2 * HEIGHT * THICKNESS * DENSITY
    np.testing.assert_allclose(history["reaction_top"] + history["reaction_bottom"], mass * 6 * history["t"], rtol=1e-6)
    np.testing.assert_allclose(history["work"][-1], mass * (3 * 0.5**2) ** 2 / 2, rtol=0.005)


@pytest.mark.parametrize("model", ["AT1", "AT2"])
def test_a_slow_load_gives_the_quasi_static_answer(model):
    common = {"mesh": {"level": 3}, "xi": fixed(0.2), "loading": {"dt": 0.02, "steps": 8}}
    static = solve(**common, material={"model": model})
    slow = solve(**common, material={"model": model, "density": 2e-4}, mechanics={"inertia": True})
    assert static["surface_energy"][-1] > 0.01 * static["strain_energy"][-1]
    for name in ("strain_energy", "surface_energy", "work"):
        np.testing.assert_allclose(slow[name], static[name], atol=0.01 * static[name].max())
    np.testing.assert_allclose(slow["reaction"], static["reaction"], atol=0.02 * static["reaction"].max())
    assert slow["kinetic_energy"].max() < 1e-3 * slow["strain_energy"].max()
