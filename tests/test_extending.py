"""Parts from another package: those of docs/extending.md, as its reader would install them, and faulty ones."""

import json
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from dynamic_cases import plate
from support import ROOT, SMALL, assert_same_run, bar, cli, fixed, saying, solve, steps, strip, write_case

import at1sim
from at1sim import registry
from at1sim.simulation.load_step import StepSolver
from at1sim.simulation.setup import prepare, restore

MANUAL = dict(re.findall(r"```\w+\n# (\S+)\n(.*?)```", (ROOT / "docs" / "extending.md").read_text("utf-8"), re.S))
NOTCHED = {
    "mesh": {"rectangle": [1, 1], "cells": [4, 4], "slits": [{"from": [0, 0.5], "to": [0.5, 0.5]}]},
    "material": {"E": 210, "nu": 0.3, "Gc": 2.7e-3},
    "xi": fixed(0.15),
    "boundaries": [{"where": "bottom", "displacement": [0, 0]}, {"where": "top", "displacement": ["t / 2", "t"]}],
    "amr": {"levels": 2},
    "loading": {"dt": 1e-3, "steps": 10},
}


def notched(split, **mechanics):
    return NOTCHED | {"mechanics": {"kinematics": "plane_strain", "split": split, **mechanics}}


@pytest.mark.long
def test_the_split_of_the_manual_from_its_installation_to_an_error_bar(tmp_path):
    (project := tmp_path / "project").mkdir()
    for name in ("friction_split.py", "pyproject.toml"):
        (project / name).write_text(MANUAL[name], encoding="utf-8")
    site, pip = tmp_path / "site", [sys.executable, "-m", "pip", "install", "--quiet", "--no-index"]
    subprocess.run([*pip, "--no-build-isolation", "--target", site, project], check=True)
    settings = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))}

    def command(name, case, *words):
        result = cli(
            name, write_case(tmp_path / "case.yaml", case), "--out", tmp_path / name, "--force", *words, env=settings
        )
        assert result.returncode == 0, result.stderr
        return result.stdout + result.stderr

    def history(case):
        command("run", case)
        return at1sim.open_run(tmp_path / "run").history

    moving = plate(mechanics={"split": "drucker_prager"}, amr={"levels": 2})
    for own, built_in in (
        (notched("drucker_prager"), notched("volumetric")),
        (moving, plate(mechanics={"split": "volumetric"}, amr={"levels": 2})),
    ):
        found, expected = history(own), solve(**built_in)
        assert expected["surface_energy"][-1] > expected["strain_energy"][-1] / 2
        for column in ("strain_energy", "surface_energy"):
            np.testing.assert_allclose(found[column], expected[column], atol=1e-4 * expected[column].max())
    assert at1sim.open_run(tmp_path / "run").summary["versions"]["friction-split"] == "1.0"

    # In uniaxial plane stress, damage starts where 2ψ⁺ = 3 Gc/8ξ, and ψ⁻ = k/2 (γ|e| − tr ε)².
    mu, bulk, shear, volume = 10 / 2.6, 10 / 1.4, 1.3 / 2**0.5, -0.7
    negative = 2 * mu * bulk / (2 * mu + 0.25 * bulk) * (0.5 * shear - volume) ** 2
    onset = (3 / (8 * 0.05) / (10 - negative)) ** 0.5
    squeezed = strip(
        "plane_stress", "drucker_prager", amr={"levels": 0}, loading={"times": [-0.99 * onset, -1.01 * onset]}
    )
    squeezed["mechanics"]["gamma"] = 0.5
    assert (history(squeezed)["surface_energy"] > 0).tolist() == [False, True]

    assert "Compiling" not in command("run", squeezed)
    (site / "friction_split.py").write_text(MANUAL["friction_split.py"].replace("constants.gamma", "0.0"), "utf-8")
    assert "Compiling" in command("run", squeezed)
    assert at1sim.open_run(tmp_path / "run").history["surface_energy"].all()

    command("verify", notched("drucker_prager") | {"amr": {"levels": 1}, "loading": {"control": "auto"}}, "--to", "0.2")
    found = json.loads((tmp_path / "verify" / "verify.json").read_text())
    assert 0 < found["peak_reaction"]["error"] < 0.2 * found["peak_reaction"]["value"]


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a package's files where pip would."""

    def installed(group, entry, source=None, package="mine"):
        module = entry.split("=")[1].split(":")[0].strip()
        (tmp_path / f"{module}.py").write_text(source or MANUAL[f"{module}.py"], encoding="utf-8")
        (folder := tmp_path / f"{package}-2.0.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 2.0\n")
        (folder / "entry_points.txt").write_text(f"[at1sim.{group}]\n{entry}\n")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, module, raising=False)
        registry._installed.cache_clear()

    yield installed
    registry._installed.cache_clear()


def test_a_control_remembers_across_a_resume(install, tmp_path):
    install("controls", "halving = halving:Halving")
    for name, counts in (("whole", [6]), ("resumed", [3, 6])):
        for count in counts:
            case = at1sim.build_case(SMALL | {"loading": {"control": "halving", "dt": 0.04, "steps": count}})
            run = at1sim.run(case, tmp_path / name, resume=True)
    assert_same_run(tmp_path / "whole", run.path)
    halvings = np.cumsum(np.diff(run.history["surface_energy"], prepend=0) > 0)
    assert halvings[2] > 0
    np.testing.assert_allclose(np.diff(run.history["t"]), 0.04 / 2 ** halvings[:-1])


def test_a_marker(install):
    install("markers", "left_half = left_half:marker")
    snapshot = steps(**bar(amr={"levels": 1, "markers": ["left_half"]}))[0].snapshot
    np.testing.assert_array_equal(snapshot.cell_data["level"], snapshot.points[snapshot.cells][..., 0].mean(1) < 0.5)


@pytest.mark.parametrize("result", ["0.1", "lambda margin: np.nan", "lambda margin: True", "lambda margin: np.ones(3)"])
def test_a_marker_that_gives_no_sizes(install, result):
    install("markers", "odd = odd:marker", f"import numpy as np\ndef marker(solution, settings): return {result}")
    with pytest.raises(at1sim.InputError, match="`odd` must return a function of the margin"):
        steps(**bar(amr={"levels": 1, "markers": ["odd"]}))


LOGARITHMIC = """
import numpy as np

class Logarithmic:
    elliptic_limit = 1.0
    def __init__(self, alpha): pass
    def weight(self, beta_s): return 1 / (1 + beta_s)
    def mean_weight(self, beta_s, weight): return np.where(beta_s > 0, np.log1p(beta_s) / beta_s, 1)
"""


def test_a_law(install):
    install("laws", "logarithmic = logarithmic:Logarithmic", LOGARITHMIC)
    history = solve(**bar(material={"law": "logarithmic", "beta": 0.5}, loading={"times": [1]}))
    assert (history["reaction"], history["strain_energy"]) == pytest.approx((0.25 / 1.5, 0.25 * np.log(1.5)))


def test_a_crack_functional(install, tmp_path):
    """In a uniform bar, 3/2 μ ε² φ² = 3 Gc/8ξ. With ξ = 1 it is too short to localise."""
    install("crack_functionals", "cubic = cubic:CUBIC")
    ends = [{"where": "left", "displacement": 0}, {"where": "right", "displacement": "t"}]
    case = bar(
        material={"model": "cubic"}, xi=fixed(1), boundaries=ends, amr={"levels": 0}, loading={"times": [0.49, 0.6]}
    )
    run = at1sim.run(at1sim.build_case(case), tmp_path / "run")
    assert run.summary["strength_min"] == pytest.approx(0.5)
    np.testing.assert_allclose(run.history["reaction"], [0.25 * 0.49, 0.25 * 0.6 * (0.5 / 0.6) ** 3], rtol=1e-5)
    with pytest.raises(at1sim.InputError, match="solves a linear problem for φ"):
        steps(**case | {"solver": {"scheme": "paper"}})


def test_a_history_moves_on_only_when_a_step_is_accepted_and_survives_remeshing_and_resuming(install, tmp_path):
    install("materials", "history = history_field:HISTORY")
    times = [2e-3, 4e-3, 1e-3, 9e-3, 1.2e-2, 1.3e-2, 0.0]
    for name, counts in (("whole", [7]), ("resumed", [3, 5, 7])):
        for count in counts:
            case = at1sim.build_case(
                notched("history")
                | {
                    "amr": {"levels": 3, "markers": ["damage", "driving_force"]},
                    "xi": fixed(0.06),
                    "loading": {"times": times[:count]},
                }
            )
            run = at1sim.run(case, tmp_path / name, resume=True)
    assert_same_run(tmp_path / "whole", run.path)
    assert np.diff(run.history["cells"]).min() < 0 < np.diff(run.history["cells"]).max()
    _, loaded, unloaded, *_ = solved = list(at1sim.simulate(case))
    assert loaded.state.fields["greatest_energy"].min() > 0
    np.testing.assert_array_equal(unloaded.state.fields["greatest_energy"], loaded.state.fields["greatest_energy"])
    assert solved[-1].snapshot.cell_data["greatest_energy"].min() > 0 == solved[-1].row["strain_energy"]

    problem = prepare(case)
    last, state = restore(problem, loaded.state)
    trial = StepSolver(problem, last, state, lambda *_: None)(4.1e-3)
    (before,), (in_trial,), (after,) = (each.state.values() for each in (last, trial, trial.accepted()))
    np.testing.assert_array_equal(before, loaded.state.fields["greatest_energy"])
    assert in_trial.max() == before.max() < after.max()


@pytest.mark.parametrize(
    ("source", "changes", "words"),
    [
        ("import no_such_module", {}, "ModuleNotFoundError: No module named 'no_such_module'"),
        ("HISTORY = 3", {}, "must name a `Material`"),
        (
            MANUAL["history_field.py"].replace("energy, stress, tangent, g", "energy, 2 * stress, tangent, g"),
            {},
            "at ν = 0.3 its stress is not",
        ),
        (MANUAL["history_field.py"].replace("[0]", "[1]"), {}, "IndexError"),
        (MANUAL["history_field.py"].replace("greatest_energy", "phase"), {}, "names of their own"),
        (
            MANUAL["history_field.py"].replace("= max(", "= larger(") + "def larger(a, b): return max(a, b)",
            {},
            "Numba cannot compile it. Untyped global name 'larger'",
        ),
        (MANUAL["history_field.py"], {"loading": {"control": "path"}}, "it has a history"),
    ],
    ids=["import", "kind", "stress", "raises", "name", "helper", "path"],
)
def test_a_faulty_material_is_refused_with_its_key_and_package(install, source, changes, words):
    install("materials", "history = history_field:HISTORY", source)
    with pytest.raises(
        at1sim.InputError, match=r"mechanics.split: `history`, from the package mine, cannot be"
    ) as error:
        steps(**notched("history") | changes)
    assert words in str(error.value)


STIFFENING = """
from at1sim.extend import Field, Material, Response, Transfer, hooke

def respond(strain, constants, state):
    whole, g = hooke(strain, constants), state.degradation
    energy, stress, tangent = (g + (1 - g) * min(state.history[0], 1.0)) * whole
    return Response(energy, stress, tangent, whole.energy, (1.0,))

HISTORY = Material(respond, is_linear=True, is_variational=False, history=(Field("healed", Transfer.POINT_MEAN),))
"""


def test_a_row_is_of_the_state_that_was_solved_and_not_of_its_new_history(install):
    """This material heals after its first step. A uniform bar has φ = 3 Gc / (8 ξ E ε²)."""
    install("materials", "history = history_field:HISTORY", STIFFENING)
    history = solve(**strip("plane_stress", "history", xi=fixed(3), amr={"levels": 0}, loading={"times": [0.15, 0.1]}))
    np.testing.assert_allclose(history["reaction"] / 2.5, [0.15 * (3 / (8 * 3 * 10 * 0.15**2)) ** 2, 0.1], rtol=1e-3)


def test_a_name_that_is_taken(install):
    install("markers", "damage = left_half:marker\nhalf = left_half:marker")
    install("markers", "half = left_half:marker", package="other")
    assert saying("not that of the package mine", steps(**bar(amr={"levels": 1}))[0].warnings)
    with pytest.raises(at1sim.InputError, match=r"amr.markers: `half` cannot be used: both mine and other register it"):
        steps(**bar(amr={"levels": 1, "markers": ["half"]}))


def test_a_case_cannot_name_code():
    with pytest.raises(at1sim.InputError, match="unknown choice"):
        at1sim.build_case(notched("at1sim.model.materials.spectral:SPECTRAL"))
