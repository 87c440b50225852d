"""Each warning across the models, kinematics and controls to which it applies."""

import re

import pytest
from pytest import approx
from support import answer, bar, fixed, outcome, saying

import at1sim

MODELS = {"AT1": {}, "AT2": {"model": "AT2"}, "PF-CZM": {"model": "PF-CZM", "strength": 2.7}}
REGIMES = {
    "steps": {"loading": {"dt": 0.25, "steps": 16}},
    "auto": {"loading": {"control": "auto", "until": 4, "tol": 0.02}},
    "path": {"loading": {"control": "path", "until": 4, "tol": 0.02}},
    "inertia": {"loading": {"dt": 0.25, "steps": 16}},
}


def pulled(model, kinematics, regime, left=None, right=None, **sections):
    """A bar with a strength of about 2.7 and a modulus of 1."""
    is_plane, is_dynamic = kinematics != "antiplane", regime == "inertia"
    material = {"Gc": 1} | MODELS[model] | ({"E": 1, "nu": 0} if is_plane else {"mu": 1})
    material |= ({"density": 0.01} if is_dynamic else {}) | sections.pop("material", {})
    ends = [
        {"where": "left", "displacement": [0, 0] if is_plane else 0} | ({"phase": 1} if left is None else left),
        {"where": "right", "displacement": ["t", 0] if is_plane else "t"} | ({"phase": 1} if right is None else right),
    ]
    case = bar(xi=fixed(0.04), amr={"levels": 3}, boundaries=ends) | REGIMES[regime] | sections
    return case | {"material": material, "mechanics": {"kinematics": kinematics, "inertia": is_dynamic}}


def everywhere(test):
    """Every model in every regime, with the two kinematics by turns."""
    rows = [
        (model, ("antiplane", "plane_stress")[(i + j) % 2], regime)
        for i, model in enumerate(MODELS)
        for j, regime in enumerate(REGIMES)
    ]
    return pytest.mark.parametrize(("model", "kinematics", "regime"), rows)(test)


def is_told(words, case):
    """Stops at the first such warning."""
    return any(saying(words, step.warnings) for step in at1sim.simulate(at1sim.build_case(case)))


@everywhere
def test_a_thin_layer(model, kinematics, regime):
    mesh, regions = {"rectangle": [1, 0.125], "cells": [32, 4]}, [{"where": "abs(x - 0.515) > 0.02", "elastic": True}]
    loading = REGIMES[regime]["loading"] | ({"dt": 0.5} if "dt" in REGIMES[regime]["loading"] else {"until": 8})
    case = pulled(model, kinematics, regime, mesh=mesh, regions=regions, amr={"levels": 1}, loading=loading)
    assert is_told("is 0.031", case)


@everywhere
def test_a_crack_along_a_grip(model, kinematics, regime):
    weak = {"strength": "2.7 - 1.5 * (x < 0.05)"} if model == "PF-CZM" else {"Gc": "1 - 0.7 * (x < 0.05)"}
    assert is_told("runs along the grip", pulled(model, kinematics, regime, left={}, material=weak))


@everywhere
def test_cells_too_coarse_for_the_stress(model, kinematics, regime):
    case = pulled(model, kinematics, regime, amr={"levels": 0}, mesh={"rectangle": [1, 0.25], "cells": [4, 1]})
    if kinematics == "antiplane":
        case["boundaries"][1]["where"] = "x == 0.25 and y == 0"
    else:
        case["boundaries"][1]["displacement"] = ["free", "t"]
    case["loading"] = case["loading"] | ({"dt": 0.02, "steps": 5} if "dt" in case["loading"] else {"until": 0.1})
    assert is_told("too coarse for the stress", case)


@everywhere
def test_a_crack_on_coarse_cells(model, kinematics, regime):
    weak = {"strength": "2.7 - abs(abs(x - 0.5) - 0.5)"} if model == "PF-CZM" else {"Gc": "0.5 + abs(x - 0.5)"}
    mesh = {"rectangle": [1, 0.25], "cells": [16, 12]}
    assert is_told("measured across it", pulled(model, kinematics, regime, mesh=mesh, amr={"levels": 0}, material=weak))


@pytest.mark.parametrize("name", ["at2-no-stiffness-warning", "dynamic-no-stiffness-warning"])
def test_a_mesh_that_is_fine_only_in_one_place(name):
    (warning,) = answer(name)[2]
    assert "too coarse for the stress" in warning


def test_a_thin_layer_says_by_how_much_and_what_would_do():
    _, reached, (warning,) = answer("thin-layer-too-strong")
    assert float(re.search(r"carries (\S+) times", warning)[1]) == approx(reached.peak_reaction / 100, abs=0.05)
    assert "ξ ≤ 0.0625" in warning
    short = {"mesh": {"rectangle": [1.25, 0.25], "cells": [5, 1]}, "regions__1__where": "abs(x - 0.625) > 0.125"}
    _, reached, warnings = answer("thin-layer-too-strong", xi__value=0.0625, amr__levels=4, **short)
    assert (reached.peak_reaction, warnings) == (approx(20 * 0.25, rel=0.1), [])


@pytest.mark.parametrize("sides", [{"E": 200000}, {"Gc": 1.6}])
def test_a_thin_layer_between_stiffer_or_tougher_parts(sides):
    regions = [{"where": "x < 10 or x > 10.25"} | sides]
    brittle = {"material": {"E": 3000, "nu": 0, "Gc": 1}, "xi": fixed(1)}
    mesh, loading = {"rectangle": [20.25, 0.5], "cells": [81, 2]}, {"control": "auto", "tol": 0.01}
    _, reached, warnings = answer("thin-layer-too-strong", regions=regions, mesh=mesh, loading=loading, **brittle)
    said = float(re.search(r"carries (\S+) times", saying("thinner than", warnings)[0])[1])
    assert said == approx(reached.peak_reaction / 0.5 / (3 * 3000 / 8) ** 0.5, rel=0.07)


def bounds_in(warning):
    return [float(each) for each in re.search(r"between (\S+) and (\S+?)[,.] ", warning).groups()]


def test_steps_that_stride_over_the_peak():
    (warning,) = answer("steps-stride-over-peak")[2]
    low, high = bounds_in(warning)
    assert low < 0.833 < high < 0.86


@pytest.mark.parametrize("kinematics", ["antiplane", "plane_stress"])
@pytest.mark.parametrize("model", MODELS)
def test_the_range_of_the_peak_holds_it(model, kinematics):
    case = pulled(model, kinematics, "auto", xi=fixed(0.03), amr={"levels": 4})
    reached = outcome(**case)[1]
    strides = {"times": [share * reached.t_peak_reaction for share in (0.3, 0.6, 1.5)]}
    (warning,) = saying("stride over", outcome(**case | {"loading": strides})[2])
    low, high = bounds_in(warning)
    assert low < reached.peak_reaction < high
    short = {"times": [share * reached.t_peak_reaction for share in (0.5, 0.9, 0.97, 1.04, 1.5)]}
    assert not saying("stride over", outcome(**case | {"loading": short})[2])


def test_steps_that_stride_over_the_failure_under_a_traction(tmp_path):
    case = pulled("AT1", "antiplane", "steps", loading={"times": [1, 2, 5], "stop_when_broken": True})
    case["boundaries"][1] = {"where": "right", "traction": "t", "phase": 1}
    (warning,) = saying("stride over", at1sim.run(at1sim.build_case(case), tmp_path).summary["warnings"])
    assert bounds_in(warning) == [2, 5]


@pytest.mark.parametrize("grip", ["t", "0.04 - abs(t - 0.04)"])
def test_unloading_follows_the_secant(grip):
    times = [0.005, 0.0096, 0.015, 0.04] + ([0.02, 0.01] if grip == "t" else [0.06, 0.07])
    history, _, warnings = answer(
        "heals-on-unloading", loading__times=times, boundaries__3__displacement=[grip, "free"]
    )
    assert history["reaction"][-3:] == approx([13.47, 13.47 / 2, 3.37], rel=0.01)
    assert not saying("healed", warnings)


@pytest.mark.parametrize(("model", "xi", "pull"), [("AT1", 0.25, 1.25), ("AT2", 0.04, 1.5), ("PF-CZM", 0.04, 3)])
def test_damage_that_heals_with_inertia(model, xi, pull):
    material = {"strength": "2.7 - 0.5 * (abs(x - 0.5) < 0.1)", "Gc": 10} if model == "PF-CZM" else {}
    case = pulled(model, "antiplane", "inertia", solver={"irreversibility": "crack"}, xi=fixed(xi), material=material)
    case["boundaries"][1]["displacement"] = f"{pull} * sin(pi * t / 2)"
    assert is_told("has healed", case | {"loading": {"dt": 0.25, "steps": 8}})


@pytest.mark.parametrize(("model", "nu", "size"), [("AT1", 0.45, 0.21), ("AT1", 0.4, 0.075), ("AT1", 0.3, None)])
def test_rankine_in_a_brittle_model(model, nu, size):
    """The sizes are those of whole runs of this case, against no split."""
    warnings = answer("rankine-too-tough", material__model=model, material__nu=nu, loading__until=1e-3)[2]
    said = [int(re.search(r"about (\d+)%", text)[1]) / 100 for text in saying("too tough", warnings)]
    assert said == ([approx(size, abs=0.03)] if size else [])
