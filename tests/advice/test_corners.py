"""The warning that a crack starts at a corner of the polygon that stands for a curve."""

import pytest
from curved_meshes import write_ring
from support import fixed, steps

PLANE = {
    "mechanics": {"kinematics": "plane_strain"},
    "material": {"E": 2, "nu": 0.2, "Gc": 1},
    "boundaries": [{"where": "rim", "displacement": ["0.7 * t * x", 0]}],
}
CASES = {
    "AT1": {},
    "AT2": {"material": {"mu": 1, "Gc": 1, "model": "AT2"}, "loading": {"times": [0.3, 0.7]}},
    "PF-CZM": {"material": {"mu": 1, "Gc": 1, "model": "PF-CZM", "strength": 1.5}},
    "plane": PLANE,
    "inertia": {
        "mechanics": {"inertia": True},
        "material": {"mu": 1, "Gc": 1, "density": 0.01},
    },
    "soft inclusion": {"regions": [{"where": "core", "mu": 0.01}]},
}


def is_warned(path, sections, angles=16, order=1, **mesh):
    file = write_ring(path / "a.msh", [1, 1.4, 2], angles, 3, order, core="regions" in sections)
    case = {
        "mesh": {"file": file} | mesh,
        "material": {"mu": 1, "Gc": 1},
        "xi": fixed(0.08),
        "amr": {"levels": 3},
        "boundaries": [{"where": "rim", "displacement": "t * x"}],
        "loading": {"times": [0.5, 1.6]},
    }
    solved = steps(**case | sections)
    assert solved[-1].state.phase.min() < 0.95
    return any("looks like part of a curve" in text for step in solved for text in step.warnings)


@pytest.mark.parametrize("name", CASES)
def test_it_is_given_on_a_polygon(tmp_path, name):
    assert is_warned(tmp_path, CASES[name])


@pytest.mark.parametrize("options", [{"curved": ["hole"]}, {"order": 2}, {"angles": 4}, {"angles": 64}])
def test_it_is_not_given_on_a_curve_a_true_corner_or_a_fine_polygon(tmp_path, options):
    assert not is_warned(tmp_path, {}, **options)


def test_it_is_not_given_for_a_crack_that_was_there(tmp_path):
    cracks = [{"from": [0, side], "to": [0, 1.3 * side]} for side in (-1, 1)]
    assert not is_warned(tmp_path, {"cracks": cracks, "loading": {"times": [0.3, 0.6]}})
