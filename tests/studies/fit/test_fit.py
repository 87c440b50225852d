import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import BAR, bar, cli, strip, write_case

import at1sim
from at1sim.errors import At1simError, InputError
from at1sim.results.measured.reader import read_measured
from at1sim.runner import Observer, execute
from at1sim.studies.executors import Outcome
from at1sim.studies.fit.study import run_fit
from at1sim.studies.fit.unknowns import CaseFamily

# A bar 1 × 0.25 that stays elastic, so its force is μ × thickness × t / 4.
ELASTIC = bar(amr={}, xi={"mode": "fixed", "value": 0.3}, loading={"dt": 0.05, "steps": 2})


class Listener:
    def __init__(self):
        self.lines, self.warnings = [], []
        self.advance, self.warning = self.lines.append, self.warnings.append

    def begin(self, done, total):
        pass


class Bench:
    """Fits in this process, which spares each trial the start of another."""

    def __init__(self, folder):
        self.case, self.data, self.out = folder / "bar.yaml", folder / "test.csv", folder / "out"
        self.ran, self.fault = [], lambda task: None
        write_case(self.case, ELASTIC)
        self.measure(0.1, 0.05)

    def measure(self, x, y):
        np.savetxt(self.data, np.linspace((0, 0), (x, y), 20), delimiter=",")

    def executor(self, tasks):
        for task in tasks:
            if not (outcome := self.fault(task)):
                execute(task.case, task.folder, Observer(), resume=True)
            self.ran.append(task.folder.name)
            yield task, outcome or Outcome(0)

    def fit(self, *keys, x="t", settings=(), **options):
        self.heard, family = Listener(), CaseFamily(self.case, keys or ["material.mu"], settings)
        run_fit(family, read_measured(self.data), x, "reaction", self.out, self.executor, self.heard, **options)
        return json.loads((self.out / "fit.json").read_text(), parse_constant=pytest.fail)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_finds_a_modulus_and_writes_a_case_that_runs(bench, tmp_path):
    shutil.copy(BAR, tmp_path)
    write_case(bench.case, ELASTIC | {"mesh": {"file": BAR.name}})
    np.savetxt(bench.data, np.linspace((-7, 0), (-107, -0.05), 20), delimiter=",")
    words = ["--x", "t", "--y", "reaction", "--vary", "Material.μ", "--set", "material.mu=1.9", "--scale", 0.001, 1]
    words += ["--shift", 0.007, 0, "--lines", 1, 20, "--encoding", "cp1250"]
    done = cli("fit", "bar.yaml", "--to", "test.csv", *words, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("material.mu = 2.00")
    assert "trial 1 " in done.stderr
    out = tmp_path / "runs" / "bar_fit"
    assert (out / "fit.png").stat().st_size
    fitted = at1sim.run(at1sim.load_case(out / "case.yaml"), tmp_path / "again")
    assert fitted.history["reaction"][-1] == pytest.approx(0.05, rel=3e-3)
    assert "solver" not in (out / "case.yaml").read_text("utf-8")


def test_data_that_is_not_zeroed_is_pointed_out_once_with_its_shift(bench):
    np.savetxt(bench.data, np.linspace((0.02, 0), (0.1, 0.04), 20), delimiter=",")
    (warning,) = (text for text in bench.fit()["warnings"] if "not zeroed" in text)
    assert "--shift -0.02 0 " in warning
    assert bench.heard.warnings.count(warning) == 1


def test_toughness_is_found_from_a_curve_that_snaps_back(bench):
    case = ELASTIC | {"xi": {"mode": "fixed", "value": 0.15}, "loading": {"control": "path"}}
    rows = [step.row for step in at1sim.simulate(at1sim.load_case(write_case(bench.case, case)))]
    assert min(np.diff([row["t"] for row in rows])) < 0
    np.savetxt(bench.data, [(row["t"], row["reaction"]) for row in rows])
    assert bench.fit("material.Gc", settings=["material.Gc=1.5"])["values"]["material.Gc"] == pytest.approx(1, rel=0.02)


def test_keys_that_the_data_cannot_fix_are_named(bench):
    result = bench.fit("material.mu", "mechanics.thickness", "material.Gc", settings=["material.Gc=100"])
    values = result["values"]
    assert values["material.mu"] * values["mechanics.thickness"] == pytest.approx(2, rel=3e-3)
    assert sorted(values) == result["undetermined"]
    assert all(result["errors"][key] > value for key, value in values.items())
    assert any("cannot tell material.mu and mechanics.thickness apart" in text for text in result["warnings"])
    assert any("does not depend on material.Gc" in text for text in result["warnings"])


def test_a_key_of_a_region_is_fitted_over_as_much_as_the_run_reaches(bench):
    write_case(bench.case, ELASTIC | {"regions": [{"where": "x > 0.5", "mu": 1}]})
    bench.measure(0.2, 0.075)  # two halves in series: 1/1.5 = (1/1 + 1/3) / 2
    result = bench.fit("regions.1.mu")
    assert result["values"]["regions.1.mu"] == pytest.approx(3, rel=0.01)
    assert any("does not reach the last 50%" in text for text in result["warnings"])


def test_a_stopped_fit_resumes_without_repeating_a_trial_even_one_that_failed(bench):
    def fault(task):
        if len(bench.ran) == stop:
            raise KeyboardInterrupt
        if 1.04 < task.case.material.mu < 1.06:
            task.folder.mkdir()
            return Outcome(3, "no convergence")
        return None

    bench.fault, stop = fault, None
    whole, trials = bench.fit(), list(bench.ran)
    assert whole["values"]["material.mu"] == pytest.approx(2, rel=3e-3)
    assert "no convergence" in (bench.out / "trials.csv").read_text()
    bench.out, bench.ran = bench.out.with_name("stopped"), []
    for stop in (1, 4):  # noqa: B007
        with pytest.raises(KeyboardInterrupt):
            bench.fit(resume=True)
    stop = None
    assert bench.fit(resume=True) == whole
    assert bench.ran == trials


def test_values_that_the_case_refuses_are_survived_and_reported(bench):
    material = {"model": "PF-CZM", "E": 10, "strength": 5}  # ξ ≤ 0.3 E Gc / strength² needs E over 4
    write_case(bench.case, strip("plane_stress", "rankine", material=material, amr={}))
    bench.measure(0.01, 0.005)  # E = 2
    result = bench.fit("material.E")
    assert 2.5 < result["values"]["material.E"] < 5
    assert any("better values may lie where the trials fail or are refused" in text for text in result["warnings"])
    assert not result["converged"]
    assert "refused: " in (bench.out / "trials.csv").read_text("utf-8")


def test_a_fit_whose_trials_are_all_lost_stops_and_says_why(bench):
    bench.fault = lambda task: Outcome(1, "the scheduler went away") if len(bench.ran) > 1 else None
    with pytest.raises(At1simError, match="were lost: the scheduler went away"):
        bench.fit()
    assert not (bench.out / "fit.json").exists()


def test_data_in_other_units_is_refused_after_one_trial_and_needs_no_force_once_mended(bench):
    for x, y in [(100, 0.05), (1e-4, 0.05), (0.1, 50), (0.1, 5e-5)]:
        bench.measure(x, y)
        with pytest.raises(InputError, match="off in scale"):
            bench.fit()
    assert len(bench.ran) == 1
    bench.measure(0.1, 0.025)
    assert bench.fit()["values"] == {"material.mu": 1}


def test_nothing_in_a_folder_is_lost(bench):
    bench.out.mkdir()
    (bench.out / "case.yaml").write_text("mine")
    with pytest.raises(InputError, match="no fit wrote this"):
        bench.fit(force=True)
    assert contents(bench.out) == {bench.out / "case.yaml": b"mine"}
    (bench.out / "case.yaml").rename(bench.out / "notes.txt")
    bench.measure(0.1, 0.025)
    bench.fit()
    before = contents(bench.out)
    with pytest.raises(InputError, match="holds a fit"):
        bench.fit()
    with pytest.raises(InputError, match=r"differs in material\.Gc"):
        bench.fit(settings=["material.Gc=3"], resume=True)
    bench.measure(0.1, 0.026)
    with pytest.raises(InputError, match="differs in the data, --vary"):
        bench.fit("mechanics.thickness", resume=True)
    case, bench.case = bench.case, bench.out / "case.yaml"
    with pytest.raises(InputError, match="its own input"):
        bench.fit(force=True)
    assert contents(bench.out) == before
    bench.case = case
    assert bench.fit("mechanics.thickness", force=True)["values"] == {"mechanics.thickness": pytest.approx(1.04, 3e-3)}
    assert (bench.out / "notes.txt").read_text() == "mine"


def test_an_unknown_column_is_refused_before_any_trial(bench):
    with pytest.raises(InputError, match=r"--x: history.csv has no column 'wrok'; did you mean 'work'"):
        bench.fit(x="wrok")
    assert not bench.out.exists()


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("material.Gx", "did you mean 'Gc'"),
        ("material.Gc=1,2", "one key alone"),
        ("material", "only a key that holds a number"),
        ("material.model", "only a key that holds a number"),
        ("amr.levels", "a whole number"),
        ("material.beta", "it is 0.*--set material.beta="),
        ("regions.1.Gc", "no value"),
        ("regions.2.Gc", "no entry 2"),
        ("regions.1.E", "the expression '1 \\+ x'"),
        ("boundaries.3.displacement.1", "the expression 't'"),
        ("mesh.rectangle", "as in mesh.rectangle.1"),
        ("xi.h", "no effect, as xi.mode is fixed"),
        ("material.ν", "more than once"),
    ],
)
def test_a_key_that_cannot_be_fitted_is_refused(bench, key, message):
    write_case(bench.case, strip(regions=[{"where": "x > 0.5", "E": "1 + x"}]))
    with pytest.raises(InputError, match=message):
        CaseFamily(bench.case, ["material.nu", key], [])


def test_every_value_within_the_bounds_is_a_valid_case(bench):
    write_case(bench.case, strip(material={"nu": 0}, cracks=[{"from": [0.5, 0], "to": [0.5, 0.1]}]))
    family = CaseFamily(Path(bench.case), ["material.nu", "material.kappa", "mesh.rectangle.2", "cracks.1.to.2"], [])
    for position in np.transpose([each.bounds for each in family.unknowns]):
        values = family.values(position)
        case = family.case(values)
        found = case.cracks[0].end[1], case.material.kappa, case.material.nu, case.mesh.rectangle[1]
        assert found == tuple(values.values())
        assert abs(case.material.nu) > 0.49


BLOCK = [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "displacement": [0, "t", 0]}]
ROD = [{"where": "bottom", "displacement": [0, 0]}, {"where": "top", "displacement": [0, "t"]}]


@pytest.mark.parametrize(
    ("mesh", "kinematics", "key", "size"),
    [
        ({"box": [1, 1, 0.4], "cells": [2, 2, 1]}, "solid", "mesh.box.3", 0.5),
        ({"rectangle": [1, 1], "cells": [2, 2], "extrude": {"depth": 0.4}}, "solid", "mesh.extrude.depth", 0.5),
        ({"rectangle": [0.5, 1], "cells": [2, 2]}, "axisymmetric", "mesh.rectangle.1", (0.5 / np.pi) ** 0.5),
    ],
)
def test_the_section_of_a_solid_or_a_rod_is_found_from_its_stiffness(bench, mesh, kinematics, key, size):
    sections = {"mesh": mesh, "mechanics": {"kinematics": kinematics, "split": "none"}, "material": {"E": 1, "nu": 0}}
    write_case(bench.case, ELASTIC | sections | {"boundaries": BLOCK if kinematics == "solid" else ROD})
    assert bench.fit(key)["values"][key] == pytest.approx(size, rel=0.005)


def test_a_key_in_a_section_that_the_case_lacks_asks_for_a_first_guess(bench):
    with pytest.raises(InputError, match=r"--set mesh\.extrude\.depth="):
        bench.fit("mesh.extrude.depth")
