import numpy as np
import pytest
from pytest import approx
from support import PINNED_ENDS, PULLED_STRIP, bar, columns, fixed, outcome, reference, steps, strip

import at1sim
from at1sim.plots import curves

PATH = {"control": "path"}
NOTCH = [{"from": [0.5, 0], "to": [0.5, 0.0625]}]
HELD, PULLED = PINNED_ENDS


def imbalance(history):
    gained = history["total_energy"] - history["surface_energy"][0]
    return (abs(history["work"] - gained) / history["work"]).max()


def test_the_edge_crack_follows_griffith_round_its_turning_point(tmp_path):
    exact, gaps = reference("griffith"), []
    for xi, levels in ((0.08, 3), (0.04, 4)):
        case = {"mesh": {"level": 4}, "xi": fixed(xi), "amr": {"levels": levels}, "output": {"formats": []}}
        run = at1sim.run(at1sim.build_case(case | {"loading": PATH}), tmp_path, force=True)
        history = run.history
        # The resistance t²μ/U tells the sharp crack that is as stiff, so no tip need be located.
        resistance = 80.8 * history["t"] ** 2 / history["strain_energy"]
        on_path = np.interp(exact["resistance"], resistance, history["t"])
        gaps.append(abs(on_path / exact["t"] - 1)[exact["crack_length"] > 0.6].mean())
        assert history["t"][history["t"][:-1].argmax() :].min() < 0.5 * run.summary["t_broken"]
        assert (imbalance(history) < 0.02, run.summary["warnings"]) == (True, [])
    assert gaps[1] < 0.75 * gaps[0]
    assert run.summary["t_broken"] == approx(0.2189, rel=0.04)
    assert run.summary["t_broken"] == approx(outcome(**case, loading={"control": "auto"})[1].t_broken, rel=0.005)
    ours, sharp = (line.get_xdata() for line in curves.reaction({"path": run}).axes[0].get_lines())
    assert (np.diff(ours) < 0).any()
    assert sharp.max() == approx(0.2189, rel=1e-3) and sharp[-1] < 0.15


def test_acceleration_follows_the_same_path_in_fewer_iterations():
    case = {"mesh": {"level": 5}, "xi": fixed(0.08), "amr": {"levels": 0}, "loading": PATH}
    plain, fast = (columns(steps(**case, solver=each)) for each in ({"acceleration": "none"}, {}))
    assert fast["iterations"].sum() < 0.7 * plain["iterations"].sum()
    assert fast["reaction"].max() == approx(plain["reaction"].max(), rel=2e-3)
    assert fast["surface_energy"][-1] == approx(plain["surface_energy"][-1], rel=0.01)


def test_a_centre_crack_under_a_traction_weakens_as_the_root_of_its_length():
    """Half of a wide plate. With the correction for its width, τ = √(2 μ Gc / πa)."""
    mesh = {"rectangle": [4, 8], "cells": [16, 32], "slits": [{"from": [0, 4], "to": [0.5, 4]}]}
    loads = [{"where": "bottom", "displacement": 0}, {"where": "top", "traction": "t"}]
    case = at1sim.build_case(bar(mesh=mesh, boundaries=loads, xi=fixed(0.04), amr={"levels": 5}, loading=PATH))
    rows = []
    for step in at1sim.simulate(case):
        rows.append((step.t, 0.5 + step.row["crack_length"]))
        if rows[-1][1] > 1.5:
            break
    traction, length = np.array([row for row in rows if row[1] > 0.7]).T
    exact = np.sqrt(2 / (8 * np.tan(np.pi * length / 8)))
    np.testing.assert_allclose(traction, exact, rtol=0.04)
    assert len(length) > 10


@pytest.mark.parametrize(
    "case",
    [
        *(
            strip(split=split, cracks=NOTCH, xi=fixed(0.06), amr={"levels": 3})
            for split in ("none", "volumetric", "spectral")
        ),
        strip(cracks=NOTCH, xi=fixed(0.06), amr={"levels": 3})
        | {"mechanics": {"kinematics": "plane_stress", "split": "star_convex", "gamma": 2}},
        strip(
            cracks=NOTCH,
            xi=fixed(0.06),
            amr={"levels": 3},
            boundaries=[*PULLED_STRIP[:2], {"where": "right", "pressure": "-1e6 * t"}],
        ),
        bar(mesh={"rectangle": [2, 0.25], "cells": [16, 2]}, xi=fixed(0.06), amr={"levels": 3}),
        bar(cracks=NOTCH, xi={"h": 0.004}, material={"model": "AT2"}),
        bar(xi={"mode": "global", "h": 0.004}, material={"Gc": "1 + 4 * (x - 0.4)**2"}),
        bar(boundaries=[end | {"displacement": f"{end['displacement']} + 50"} for end in PINNED_ENDS]),
    ],
)
def test_it_breaks_the_body_where_auto_does_and_loses_no_energy(tmp_path, case):
    history, reached, warnings = outcome(**case | {"loading": PATH})
    warnings = [warning for warning in warnings if "too coarse" not in warning]
    jumped = at1sim.run(at1sim.build_case(case | {"loading": {"control": "auto"}}), tmp_path).summary
    assert reached.t_broken == approx(jumped["t_broken"], rel=0.01)
    assert (imbalance(history) < 0.02, warnings) == (True, [])
    if history["t"][-1] > 0.5 * reached.t_broken:  # under a pressure, a hinge is left
        assert history["crack_length"][-1] == approx(0.25 - 0.0625 * ("cracks" in case), rel=0.03)


def test_it_stops_at_until():
    history, reached, _ = outcome(**bar(cracks=NOTCH, loading=PATH | {"until": 1.5}))
    assert (history["t"][-1], history["t"].max(), reached.t_broken) == (1.5, 1.5, None)


@pytest.mark.parametrize(
    ("sections", "words"),
    [
        ({"material": {"beta": 0.1}}, "loading.control: `path` needs linear elasticity"),
        ({"regions": [{"where": "x > 0.5", "beta": 1}]}, "needs linear elasticity"),
        ({"boundaries": [HELD, PULLED | {"displacement": "t**2"}]}, "boundaries.2.displacement: `path` needs every"),
        ({"boundaries": [HELD | {"displacement": 0.1}, PULLED]}, "boundaries.1.displacement"),
        ({"boundaries": [HELD, PULLED | {"displacement": "min(t, 5)"}]}, "proportional to t"),
        ({"boundaries": [HELD, PULLED, {"where": "top", "traction": 0.1}]}, "boundaries.3.traction"),
        ({"boundaries": [HELD, PULLED | {"phase": "1 / (1 + t)"}]}, "boundaries.2.phase"),
    ],
)
def test_where_it_cannot_apply_it_says_why(sections, words):
    with pytest.raises(at1sim.InputError) as refusal:
        steps(**bar(**sections, loading=PATH))
    assert words in str(refusal.value)
