"""Cases whose numbers would mislead, and what the user is told."""

import pytest
from support import fixed

import at1sim

BASE = {
    "mesh": {"level": 4},
    "xi": fixed(0.07),
    "amr": {"levels": 2},
    "loading": {"steps": 1},
    "output": {"formats": []},
}
HELD, PULLED = {"where": "left", "displacement": 0}, {"where": "right", "displacement": "t"}


def summary(path, **sections):
    return at1sim.run(at1sim.build_case(BASE | sections), path).summary


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"loading": {"dt": 0.25, "steps": 3}}, "cracked in its first loaded step"),
        ({"loading": {"times": [0.1, 0.3, 0.32]}, "material": {"kappa": 1e-3}}, "cracked through"),
        ({"boundaries": [HELD, {"where": "x == 1 and y < 0.12", "traction": 1}]}, "ends inside an edge near (1, 0.09"),
        ({"boundaries": [HELD, {"where": "x == 1 and y * (1 - y) == 0", "displacement": "t"}]}, "2 separate nodes"),
        ({"boundaries": [HELD, {"where": "left", "traction": 1}]}, "the traction does nothing"),
        (
            {"solver": {"scheme": "paper", "passes": 2}, "amr": {}, "mesh": {}, "loading": {"times": [0.1, 0.28]}},
            "all 2 passes",
        ),
        ({"boundaries": [HELD]}, "nothing loads the body"),
        ({"cracks": [{"from": [0.9, 0.1], "to": [40, 20]}]}, "check the units"),
        ({"amr": {"levels": 2, "markers": ["error"]}}, "without `damage`"),
    ],
)
def test_one_warning(tmp_path, sections, words):
    (warning,) = [text for text in summary(tmp_path, **sections)["warnings"] if "stride over" not in text]
    assert words in warning


def test_a_rigid_motion_is_no_load(tmp_path):
    result = summary(tmp_path, boundaries=[HELD | {"displacement": 0.05}, PULLED], loading={"times": [0.05, 0.1, 0.5]})
    assert (result["t_peak"], result["t_broken"]) == (0.1, 0.5)


def test_a_body_that_only_softens_is_not_broken(tmp_path):
    material = {"law": "limiting", "beta": 100, "Gc": 1000}
    assert summary(tmp_path, material=material, loading={"times": [0.01, 20]})["t_broken"] is None


def test_gripped_pieces_keep_their_equilibrium_under_a_traction(tmp_path):
    boundaries = [HELD, PULLED, {"where": "y == 0 and x > 0.75", "traction": "t"}]
    result = summary(tmp_path, boundaries=boundaries, material={"kappa": 1e-4}, loading={"dt": 0.05, "steps": 8})
    assert (result["status"], result["steps"]) == ("finished", 8)
