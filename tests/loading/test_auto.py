import itertools
import re

import numpy as np
import pytest
from pytest import approx
from support import (
    PINNED_ENDS,
    SMALL,
    assert_same_run,
    bar,
    cli,
    fixed,
    kill_and_resume,
    outcome,
    strip,
    write_case,
)

import at1sim
from at1sim.simulation.loop import steps_of
from at1sim.simulation.setup import prepare

AUTO = {"control": "auto"}
NOTCH = [{"from": [0.5, 0], "to": [0.5, 0.0625]}]
HELD, PULLED = PINNED_ENDS


def notched(move="t", **sections):
    return bar(cracks=NOTCH, boundaries=[HELD, PULLED | {"displacement": move}], loading=AUTO) | sections


@pytest.fixture(scope="module")
def failure():
    return outcome(**notched())[1].t_broken


@pytest.mark.parametrize(
    "case",
    [
        SMALL,
        SMALL | {"material": {"law": "limiting", "beta": 10}, "xi": fixed(0.06)},
        bar(material={"model": "AT2", "Gc": "1 + 4 * (x - 0.4)**2"}),
        strip(cracks=NOTCH, xi=fixed(0.06), amr={"levels": 3}),
    ],
)
def test_it_gives_the_failure_load_and_the_peak_force_of_tiny_steps(case):
    history, reached, warnings = outcome(**case | {"loading": AUTO})
    assert (len(history["t"]) <= 80, warnings, history["t"][-1]) == (True, [], reached.t_broken)
    assert (np.diff(history["t"]) > 0).all()
    times = reached.t_broken * np.append(np.linspace(0.3, 0.98, 35), np.linspace(0.981, 1.02, 40))
    expected = outcome(**case | {"loading": {"times": times.tolist(), "stop_when_broken": True}})[1]
    assert reached.t_broken == approx(expected.t_broken, rel=0.003)
    assert reached.peak_reaction == approx(expected.peak_reaction, rel=0.004)


@pytest.mark.parametrize(
    ("move", "inverse"),
    [
        ("1e-12 * t", lambda u: 1e12 * u),
        ("3e9 * t", lambda u: u / 3e9),
        ("-t**3", np.cbrt),
        ("exp(50 * t) - 1", lambda u: np.log1p(u) / 50),
        ("max(t - 700, 0) / 100", lambda u: 700 + 100 * u),
        ("0.5 + t", lambda u: u - 0.5),
        ("5 * sin(900 * t)", lambda u: np.arcsin(u / 5) / 900),
        ("5 - 5 * sqrt(1 - t)", lambda u: 1 - (1 - u / 5) ** 2),
        ("0.1 if t < 3 else 9", lambda u: 3),
        ("9 * max(1 - 50 * abs(t - 7), 0) + 1e-3 * t", lambda u: 7 - (1 - (u - 7e-3) / 9) / 50),
    ],
)
def test_it_takes_any_load_expression(failure, move, inverse):
    history, reached, _ = outcome(**notched(move))
    assert reached.t_broken == approx(inverse(failure), rel=0.005)
    assert len(history["t"]) <= 80


def test_a_late_load_is_found_as_closely_as_any(failure):
    assert outcome(**notched("max(t - 100, 0)"))[1].t_broken - 100 == approx(failure, rel=0.005)


def test_the_first_step_does_not_break_a_body_whose_base_mesh_is_far_too_coarse():
    case = {"mesh": {"level": 1}, "xi": fixed(0.004), "amr": {"levels": 9}, "loading": AUTO}
    assert next(at1sim.simulate(at1sim.build_case(case))).t < 0.18


def test_a_traction_on_a_law_with_a_limit(tmp_path):
    ends = [HELD, {"where": "right", "traction": "t", "phase": 1}]
    case = notched(boundaries=ends, material={"mu": 1, "Gc": 1, "law": "limiting", "beta": 1})
    found = at1sim.run(at1sim.build_case(case), tmp_path / "a").summary["t_broken"]
    times = [0.5 * found, 0.9 * found, 0.99 * found, 1.01 * found]
    stepped = at1sim.build_case(case | {"loading": {"times": times, "stop_when_broken": True}})
    assert at1sim.run(stepped, tmp_path / "b").summary["t_broken"] == times[-1] < 1


def test_a_tighter_tolerance_finds_the_strength_of_a_plain_bar():
    ends = [{"where": "left", "displacement": 0}, {"where": "right", "displacement": "t"}]
    history, reached, _ = outcome(**bar(boundaries=ends, amr={}, xi=fixed(0.1), loading=AUTO | {"tol": 1e-5}))
    assert reached.peak_reaction == approx(0.25 * np.sqrt(3 / 0.8), rel=1e-4)
    assert (history["surface_energy"] == 0).argmin() < 30


def test_it_stops_at_until_and_can_be_taken_further(tmp_path, failure):
    first = at1sim.run(at1sim.build_case(notched(loading=AUTO | {"until": 1.5})), tmp_path)
    assert (first.history["t"][-1], first.summary["t_broken"], first.summary["warnings"]) == (1.5, None, [])
    with pytest.raises(at1sim.InputError, match=r"loading\.until: the run has already reached t = 1\.5"):
        at1sim.run(at1sim.build_case(notched(loading=AUTO | {"until": 1})), tmp_path, resume=True)
    assert at1sim.run(at1sim.build_case(notched()), tmp_path, resume=True).summary["t_broken"] == approx(failure, 3e-3)


def test_a_traction_ends_the_run_in_good_order_at_its_peak(tmp_path):
    case = notched(boundaries=[HELD, {"where": "right", "traction": "t", "phase": 1}])
    result = cli("run", write_case(tmp_path / "a.yaml", case), "--out", tmp_path / "run")
    summary = at1sim.open_run(tmp_path / "run").summary
    assert (result.returncode, summary["status"]) == (0, "finished")
    assert "step 2  t = " in result.stderr
    assert 0.25 * summary["t_broken"] == approx(outcome(**notched())[1].peak_reaction, rel=0.005)


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (notched("min(t, 0.5)"), "the load rises no further"),
        (notched("0.5 * sin(t)"), "the load rises no further"),
        (notched("0.5 * t / (1 + t)"), "the load rises no further"),
        (notched(boundaries=[HELD | {"displacement": "t"}, PULLED]), "no load of this pattern drives a crack"),
        (notched(regions=[{"where": "y > 0.125", "elastic": True}]), "elastic regions carry the load"),
        (notched(material={"mu": 1, "Gc": 1, "law": "paper", "beta": 5}), "its law has lost ellipticity"),
        (bar(regions=[{"where": "x < 2", "elastic": True}]), "no load of this pattern drives a crack"),
        (
            strip("plane_stress", boundaries=[{"where": "x > -1", "displacement": ["-t * x", "-t * y"]}]),
            "no load of this pattern drives a crack",
        ),
    ],
)
def test_it_says_if_the_body_will_never_break(case, words):
    history, reached, warnings = outcome(**case | {"loading": AUTO})
    assert (reached.t_broken, len(history["t"]) < 100) == (None, True)
    assert f"the body will never break: {words}" in warnings[-1]


def test_steps_that_are_set_over_a_file_are_taken(tmp_path):
    file = write_case(tmp_path / "a.yaml", notched())
    assert at1sim.load_case(file, {"loading.steps": 3}).loading.control == "steps"
    assert at1sim.load_case(file, {"loading.steps": 3, "loading.control": "path"}).loading.control == "path"


def test_keys_that_it_cannot_use():
    warnings = outcome(**notched(loading=AUTO | {"dt": 0.1, "until": 0.1, "stop_when_broken": True}))[2]
    assert warnings == ["case: loading.dt: ignored, because loading.control is auto"]
    assert "loading.until: ignored" in outcome(**bar(loading={"steps": 1, "until": 1}))[2][0]
    with pytest.raises(at1sim.InputError, match=r"loading\.control: the `paper` scheme"):
        at1sim.build_case({"loading": AUTO, "solver": {"scheme": "paper"}})


@pytest.mark.parametrize("control", ["auto", "path"])
def test_every_step_resumes_to_the_same_numbers(control):
    case = at1sim.build_case(strip(cracks=NOTCH, amr={"levels": 2}, xi={"h": 0.006}, loading={"control": control}))
    whole, problem = list(at1sim.simulate(case)), prepare(case)
    for before, after in list(itertools.pairwise(whole))[:: 1 if control == "auto" else 3]:
        again = next(steps_of(problem, before.state))
        assert again.row | {"seconds": 0} == after.row | {"seconds": 0}


@pytest.mark.parametrize("control", ["auto", "path"])
def test_a_killed_run_ends_as_an_unbroken_one(tmp_path, control):
    case = write_case(
        tmp_path / "a.yaml",
        SMALL | {"amr": {"levels": 2}, "loading": {"control": control}, "output": {"formats": ["xdmf"]}},
    )
    at1sim.run(at1sim.load_case(case), tmp_path / "whole")
    assert kill_and_resume(case, tmp_path / "killed", 2, 12, seed=0, longest_wait=0.02)
    assert_same_run(tmp_path / "killed", tmp_path / "whole")
    assert (tmp_path / "killed" / "crack_lines.csv").read_text() == (tmp_path / "whole" / "crack_lines.csv").read_text()
    times = [
        float(time) for time in re.findall(r'Time Value="(.*?)"', (tmp_path / "killed" / "fields.xdmf").read_text())
    ]
    assert len(times) > 10
    assert (np.diff(times) > 0).all()
