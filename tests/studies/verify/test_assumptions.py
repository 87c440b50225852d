"""Cases that do not tend to Griffith's answer. The cracks' paths are drawn here, so that nothing need be solved."""

import numpy as np
import pytest
from support import rectangle, write_mesh

import at1sim
from at1sim.errors import InputError
from at1sim.results.reader import Run
from at1sim.simulation.setup import prepare
from at1sim.studies.verify.assessment import Assessment
from at1sim.studies.verify.assumptions import first_violation
from at1sim.studies.verify.plan import Level, Result
from at1sim.studies.verify.precracks import cracks_of, slits_of
from at1sim.studies.verify.xi_refinement import XiRefinement
from benchmarks.known_answers import gripped_square, miehe_tension

SQUARE, EXACT = gripped_square()
STRAIGHT = [[0, 0.5], [1, 0.5]]
XI = 1 / 64


def region(where, **values):
    return {"regions": [{"where": where, **values}]}


def formula(**values):
    return {"material": SQUARE["material"] | values}


def boundary(where, **values):
    return {"boundaries": [*SQUARE["boundaries"], {"where": where, **values}]}


def problem_with(sections):
    return prepare(at1sim.build_case(SQUARE | sections))


def violation_by(lines, sections):
    problem = problem_with(sections)
    precracks = slits_of(problem.specimen) + cracks_of(problem.specimen, problem.case.cracks)
    return first_violation(problem, precracks, [np.array(line, dtype=float) for line in lines], XI)


def test_the_conformal_map_gives_the_long_strip_in_the_limit():
    assert gripped_square(0.25).exact["t_broken"] == pytest.approx((2 * 0.25) ** 0.5, rel=1e-4)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        (region("y > 0.5", Gc=10), r"regions\.1\.Gc: .* an interface in Gc at \(0\.5, 0\.5\)"),
        (region("x > 0.5", mu=1.2), "an interface in mu"),
        (region("y > 0.5", elastic=True), "an elastic region"),
        (formula(Gc="where(y > 0.5, 10, 1)"), r"material\.Gc: .* an interface in Gc"),
        (formula(mu="2 + tanh((y - 0.5) / 0.002)"), "an interface in mu"),
        (formula(Gc="1 - 0.5 * exp(-((y - 0.507) / 1e-5)**2)"), "an interface in Gc"),
        (boundary("y == 0.5 and x >= 0.5 and x <= 0.75", phase=1), "the prescribed phase"),
    ],
)
def test_a_tip_on_an_interface_is_refused(tmp_path, sections, words):
    with pytest.raises(InputError, match=words):
        XiRefinement(problem_with(sections), tmp_path)


@pytest.mark.parametrize(
    ("lines", "sections", "words", "x"),
    [
        ([STRAIGHT], region("x > 0.75", Gc=3), "an interface in Gc", 0.75),
        ([STRAIGHT], formula(mu="where(x > 0.78125, 3, 1)"), "an interface in mu", 0.78125),
        ([STRAIGHT], formula(Gc="where(abs(x - 0.7) < 1e-4, 4, 1)"), "an interface in Gc", 0.7),
        ([STRAIGHT], region("x > 0.875", elastic=True), "an elastic region", 0.875),
        ([STRAIGHT], boundary("right", phase=1), "the prescribed phase on 'right'", 1),
        ([[[0, 0.5], [0.5, 0.5], [0.7, 0], [1, 0]]], {}, "runs along the grip 'bottom'", 0.7),
        ([[[0, 0.5], [0.5, 0.5]], [[0.8, 0.2], [0.8, 0.4]]], {}, "starts anew", 0.8),
    ],
)
def test_what_a_crack_meets_is_found(lines, sections, words, x):
    violation = violation_by(lines, sections)
    assert words in str(violation)
    assert violation.place[0] == pytest.approx(x, abs=4 * XI)


@pytest.mark.parametrize(
    ("line", "sections"),
    [
        (STRAIGHT, region("y > 0.5", Gc=1)),
        (STRAIGHT, region("x < 0.25", Gc=10, mu=3)),
        (STRAIGHT, region("y > 0.625", elastic=True)),
        (STRAIGHT, formula(Gc="exp(2 * x - 1)", mu="1 + x * (1 - x) + abs(y - 0.5)")),
        (STRAIGHT, formula(Gc="1.5 + 0.5 * sin(10 * x)") | {"mesh": SQUARE["mesh"] | {"cells": [128, 128]}}),
        (STRAIGHT, boundary("slit", phase=0)),
        (STRAIGHT, boundary("top", phase=1)),
        ([[0, 0.5], [0.5, 0.5], [0.7, 0]], {}),
    ],
)
def test_smooth_material_and_distant_things_violate_nothing(line, sections):
    assert violation_by([line], sections) is None


def test_a_crack_that_joins_a_notch_may_have_started_there(tmp_path):
    points, cells = rectangle(16, 16)
    x, y = points[cells].mean(axis=1).T
    used, cells = np.unique(cells[(x < 0.75) | (abs(y - 0.53) > 0.03)], return_inverse=True)
    sections = {
        "mesh": write_mesh(tmp_path / "notch.vtu", points[used], cells.reshape(-1, 4)),
        "cracks": [{"from": [0, 0.5], "to": [0.25, 0.5]}],
        "boundaries": [{"where": "y == 0", "displacement": 0}, {"where": "y == 1", "displacement": "t"}],
    }
    assert "re-entrant corner" in str(violation_by([[[0, 0.5], [0.75, 0.5]]], sections))
    assert violation_by([[[0, 0.5], [0.25, 0.5], [1, 0.2]]], sections) is None


@pytest.mark.parametrize(("degrees", "expected"), [(0, False), (4, False), (20, True), (-70, True)])
def test_a_kink_is_told_from_a_straight_start(degrees, expected):
    angle = np.radians(degrees)
    line = [[0, 0.5], [0.5, 0.5], [0.5 + 0.3 * np.cos(angle), 0.5 + 0.3 * np.sin(angle)]]
    assert ("kinks at (0.5, 0.5)" in str(violation_by([line], miehe_tension().case))) is expected


def test_the_stiffness_that_a_crack_keeps_goes_to_zero_too(tmp_path):
    assert XiRefinement(problem_with(formula(kappa=1e-3)), tmp_path).case(Level(0, 1)).material.kappa < 1e-9


def assessment_of(folder, sections, rounds=0, forces=(1.0, 0.9, 0.8, 0.0), chance=0.0):
    """Of runs that converge faultlessly. Their cracks have these forces as they grow by 0, 0.1, 0.2 and 0.5.

    The finest is out by the share `chance`.
    """
    plan, results = XiRefinement(problem_with(sections), folder), {}
    history = {"reaction": np.array(forces), "crack_length": np.array([0, 0.1, 0.2, 0.5])}
    for level in (Level(xi, cells) for xi in range(3 + rounds) for cells in range(3)):
        case = plan.case(level)
        values = {
            name: exact * (1 - case.xi.value + chance * (level.xi == 2 + rounds)) for name, exact in EXACT.items()
        }
        run = Run(folder, values | {"intact_xi_min": case.xi.value}, history)
        results[level] = Result(run, case, case.xi.value / 4, plan.problem.specimen, values)
        vars(results[level])["lines"] = [np.array(STRAIGHT, dtype=float)]
    return Assessment.of(plan, results)


def test_runs_that_converge_past_an_interface_give_no_value_and_are_not_refined(tmp_path):
    found = assessment_of(tmp_path, region("x > 0.75", Gc=3))
    assert all(not each.usable and "an interface in Gc" in each.remark for each in found.by_quantity.values())
    assert not found.halvings_to(0.01, set())


def test_an_interface_beside_the_crack_takes_runs_whose_band_is_clear_of_it(tmp_path):
    layer = region("y > 0.625", Gc=10)
    first = assessment_of(tmp_path, layer)
    assert not any(each.usable for each in first.by_quantity.values())
    assert first.halvings_to(0.5, set(EXACT)) == 1
    assert assessment_of(tmp_path, layer, rounds=1).by_quantity["t_broken"].usable.value == pytest.approx(
        1.476, abs=1e-3
    )


@pytest.mark.parametrize(
    ("forces", "stands"), [((1, 0.4, 0.3, 0), True), ((1, 0.9, 0.8, 0), False), ((1, 0.4, 0.3, 0.7), False)]
)
def test_the_peak_stands_only_if_the_force_has_fallen_for_good_before_the_violation(tmp_path, forces, stands):
    found = assessment_of(tmp_path, region("x > 0.875", elastic=True), forces=forces).by_quantity
    assert bool(found["peak_reaction"].usable) is stands
    assert not found["t_broken"].usable


def test_a_finest_run_that_is_out_by_chance_does_not_overrule_the_round_before(tmp_path):
    found = assessment_of(tmp_path, {}, rounds=1, chance=-0.005).by_quantity["t_broken"].usable
    assert abs(found.value - EXACT["t_broken"]) < found.error
