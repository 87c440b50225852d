"""An adaptive run must see the case's formulas as its finest uniform mesh does."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import PINNED_ENDS, bar, fixed, outcome, rectangle, solve, steps, write_mesh

import at1sim
from at1sim.advice.implications import implications
from at1sim.simulation.setup import prepare

HELD = PINNED_ENDS[0]


def uniform(case):
    return case | {"mesh": case["mesh"] | {"refine": case["amr"]["levels"]}, "amr": {}}


def random_field(generator, is_layered):
    """Between about 0.1 and 3, and slanted any way."""
    angle, middle = generator.uniform(-1.2, 1.2), generator.uniform(0.3, 0.7)
    across = f"((x - {middle:.4f}) * {np.cos(angle):.4f} + (y - 0.125) * {np.sin(angle):.4f})"
    if is_layered:
        return f"{generator.choice([0.1, 0.3, 3])} if abs{across} < {generator.uniform(0.012, 0.06):.4f} else 1"
    wave = f"cos({generator.uniform(15, 70):.3f} * {across})"
    return f"(1 - {generator.uniform(0.3, 0.8):.3f} * {wave}) * (1 + 2 * {across}**2)"


@pytest.mark.long
@settings(max_examples=4)
@given(st.integers(0, 10_000), st.booleans(), st.sampled_from([("mu",), ("Gc",), ("mu", "Gc")]))
def test_adaptive_runs_match_uniform_ones_on_random_materials(seed, is_layered, keys):
    generator = np.random.default_rng(seed)
    material = {key: random_field(generator, is_layered) for key in keys}
    case = bar(material=material, loading={"dt": 0.1, "steps": 70, "stop_when_broken": True})
    (ours, reached, _), (theirs, expected, _) = outcome(**case), outcome(**uniform(case))
    assert ours["reaction"][0] == approx(theirs["reaction"][0], rel=5e-3)
    assert reached.t_broken == approx(expected.t_broken, abs=0.101)
    before = min(len(ours["t"]), len(theirs["t"])) - 1
    assert ours["total_energy"][:before] == approx(theirs["total_energy"][:before], rel=0.01)


@pytest.mark.parametrize(("length", "shift"), [(1, 0), (1e-6, 0), (250, 1e4)])
def test_a_thin_weak_layer_on_triangles_in_any_units(tmp_path, length, shift):
    points, cells = rectangle(8, 2, length, 0.25 * length)
    mesh = write_mesh(tmp_path / "bar.vtu", points + shift, cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))
    ends = [end | {"where": f"x == {shift + x}"} for end, x in zip(PINNED_ENDS, (0, length), strict=True)]
    toughness = f"{length} * (0.1 if abs(x - {shift + 0.46 * length}) < {0.025 * length} else 1)"
    loading = {"dt": 0.02 * length, "steps": 90, "stop_when_broken": True}
    case = bar(mesh=mesh, boundaries=ends, material={"Gc": toughness}, xi=fixed(0.04 * length), loading=loading)
    ours, theirs = outcome(**case)[1], outcome(**uniform(case))[1]
    assert ours.peak_reaction == approx(theirs.peak_reaction, rel=0.02)
    assert ours.peak_reaction < 0.5 * 0.25 * length * np.sqrt(3 / (8 * 0.04))


@pytest.mark.parametrize(
    ("material", "stiffness"),
    [
        ({"mu": "5 if y > 0.1 else 1"}, 0.1 + 5 * 0.15),
        ({"Gc": "0.2 if abs(x - 0.43) < 0.01 else 1"}, 0.25),
        ({"mu": "5 if x > 0.5 else 1"}, 0.25 / (0.5 + 0.1)),
    ],
)
def test_a_harmless_interface_is_not_refined(material, stiffness):
    history, _, warnings = outcome(**bar(material=material, amr={"levels": 6}))
    assert history["reaction"] / 0.01 == approx(stiffness, rel=5e-3)
    assert (history["cells"], warnings) == (16, [])


def test_a_displacement_that_varies_inside_an_edge():
    bump = {"where": "right", "displacement": "t * exp(-((y - 0.06) / 0.015)**2)"}
    case = bar(boundaries=[HELD, bump], amr={"levels": 5})
    assert solve(**case)["strain_energy"] == approx(solve(**uniform(case))["strain_energy"], rel=5e-3)


def test_a_traction_that_moves_with_the_load_keeps_its_force():
    patch = {"where": "right", "traction": "1 if abs(y - t) < 0.004 else 0"}
    history = solve(**bar(boundaries=[HELD, patch], loading={"times": [0.03, 0.11, 0.2]}))
    assert history["reaction_left"] == approx(-0.008, rel=1e-5)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"material": {"Gc": "0.01 if abs(x - 0.4321) < 1e-5 else 1"}}, "it reaches 0.01 near (x, y) = (0.43"),
        ({"material": {"Gc": "1 - 0.9 * exp(-((x - 0.3)**2 + (y - 0.1)**2) / 1e-7)"}}, "near (x, y) = (0.3"),
        ({"material": {"mu": "1 + 0.9 * cos(900 * x)"}}, "finest cells do not resolve"),
        (
            {"boundaries": [HELD, {"where": "right", "displacement": "t if abs(y - 0.1) < 1e-4 else 0"}]},
            "boundaries.2.displacement: it reaches 0.01",
        ),
    ],
)
def test_data_finer_than_the_finest_cells_gives_a_warning(sections, words):
    assert any(words in warning for warning in outcome(**bar(**sections))[2])


def test_check_reports_the_extremes_of_a_layer_that_no_cell_sees():
    case = at1sim.build_case(bar(material={"Gc": "0.01 if abs(x - 0.4321) < 1e-5 else 1 + x"}))
    lines = list(implications(prepare(case)))
    assert "Gc: 0.01 to 2" in lines
    assert f"strength: {np.sqrt(0.03 / 0.32):.4g} to {np.sqrt(6 / 0.32):.4g} (for β = 0)" in lines


def test_a_bad_value_in_a_thin_layer_is_refused():
    with pytest.raises(at1sim.InputError, match=r"material.mu: .* is -1 at x = 0.43"):
        steps(**bar(material={"mu": "-1 if abs(x - 0.4321) < 1e-5 else 1"}))


@pytest.mark.parametrize(("where", "place"), [("right", (1, 0.1)), ("hypot(x - 0.3, y - 0.1) < 0.01", (0.3, 0.1))])
def test_a_part_is_kept_fine_from_the_start(where, place):
    case = bar(amr={"levels": 4, "fine": [where]}, loading={"times": [0.01, 4, 5, 6]})
    for snapshot in (step.snapshot for step in steps(**case)):
        nearest = np.linalg.norm(snapshot.points[snapshot.cells].mean(axis=1) - place, axis=1).argmin()
        assert snapshot.cell_data["level"][nearest] == 4
        assert snapshot.step > 1 or len(snapshot.cells) < 500


def test_a_fine_part_that_matches_nothing_is_refused():
    with pytest.raises(at1sim.InputError, match=r"amr.fine: 'x > 7' matches no part of the body"):
        steps(**bar(amr={"levels": 1, "fine": ["x > 7"]}))


def test_a_run_on_rough_data_resumes_to_the_same_numbers(tmp_path):
    material = {"Gc": "0.1 if abs(x - 0.46) < 0.02 else 1", "mu": "1 + 0.5 * cos(50 * x)"}
    ends = [end | {"displacement": f"{end['displacement']} + 3"} for end in PINNED_ENDS]
    cases = [
        at1sim.build_case(bar(material=material, boundaries=ends, loading={"dt": 0.2, "steps": n})) for n in (4, 9)
    ]
    at1sim.run(cases[0], tmp_path / "a")
    resumed, whole = at1sim.run(cases[1], tmp_path / "a", resume=True), at1sim.run(cases[1], tmp_path / "b")
    assert whole.summary["t_broken"] == resumed.summary["t_broken"] is not None
    np.testing.assert_array_equal(resumed.history["total_energy"], whole.history["total_energy"])
