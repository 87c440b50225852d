import json

import numpy as np
import pytest
from support import PULLED_STRIP, bar, cli, fixed, strip, write_case

import at1sim
from at1sim.errors import InputError
from at1sim.runner import Observer, execute
from at1sim.simulation.setup import prepare
from at1sim.studies.executors import Outcome
from at1sim.studies.verify.precracks import cracks_of, slits_of, smallest_feature
from at1sim.studies.verify.study import Aim, run_verify
from benchmarks import known_answers

# It breaks where the stress is greatest, at AT1's strength, and takes Gc across a width of 0.25.
BAR = bar(xi=fixed(0.1), amr={"levels": 2}, loading={"control": "auto"})
EDGE = {"mesh": {"level": 3}, "xi": fixed(0.125), "amr": {"levels": 2}, "loading": {"dt": 0.05, "steps": 8}}


class Bench:
    """Studies in this process, which spares each run the start of another."""

    def __init__(self, out):
        self.out, self.ran, self.said, self.fails = out, [], [], ()
        self.advance = self.note = self.warning = self.said.append

    def begin(self, done, total):
        pass

    def executor(self, tasks):
        for task in tasks:
            self.ran.append(task.folder.name)
            if task.folder.name in self.fails:
                yield task, Outcome(3, "too many nodes")
                continue
            execute(task.case, task.folder, Observer(), resume=True)
            yield task, Outcome(0)

    def verify(self, case, share=0.5, sharp=False, effort=1.0, resume=False, force=False):
        case, aim = at1sim.build_case(case), Aim(share, sharp, effort)
        run_verify(case, aim, self.out, self.executor, self, resume=resume, force=force)
        return json.loads((self.out / "verify.json").read_bytes(), parse_constant=pytest.fail)


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path / "out")


def covers(found, truth):
    return abs(found["value"] - truth) <= found["error"]


def test_the_command_finds_the_strength_and_the_toughness_of_a_bar(tmp_path):
    done = cli("verify", write_case(tmp_path / "bar.yaml", BAR), "--format", "json", "--to", "20%", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found, strain = json.loads(done.stdout), np.sqrt(3 / 8 / 0.1)
    assert covers(found["t_broken"], strain)
    assert covers(found["peak_reaction"], strain / 4)
    assert covers(found["surface_energy"], 0.25)
    assert found["t_broken"]["error"] < 0.005 * strain
    assert (tmp_path / "runs" / "bar_verify" / "convergence.png").stat().st_size


@pytest.mark.long
def test_the_error_covers_a_finer_run_and_a_tighter_aim_goes_on_from_it(bench):
    first = bench.verify(EDGE)
    assert first["verdict"].startswith("Reached")
    assert bench.ran == ["levels_1", "levels_2", "levels_3"]
    with pytest.raises(InputError, match="--resume"):
        bench.verify(EDGE)
    assert bench.verify(EDGE, resume=True) == first
    assert len(bench.ran) == 3

    stopped = bench.verify(EDGE, share=1e-4, effort=1e-3, resume=True)
    assert "short of the 0.01% asked for" in stopped["verdict"]
    assert "--effort" in stopped["limit"]
    bench.fails = ["levels_4"]
    assert "too many nodes" in bench.verify(EDGE, share=1e-4, effort=0.12, resume=True)["limit"]
    bench.fails = ()
    finer = bench.verify(EDGE, share=1e-4, effort=0.12, resume=True)["runs"][3]
    assert all(covers(first[name], finer[name]) for name in ("peak_reaction", "t_broken", "surface_energy"))
    with pytest.raises(InputError, match=r"material\.Gc"):
        bench.verify(EDGE | {"material": {"Gc": 3}}, resume=True)


def test_a_body_that_stays_whole_has_no_failure_load(bench):
    found = bench.verify(BAR | {"loading": {"times": [0.5]}})
    assert found["t_broken"] is None
    assert found["peak_reaction"]["value"] == pytest.approx(0.125)
    assert "still rising" in found["remarks"]["peak_reaction"]


@pytest.mark.parametrize("grip", ["right", "x == 1 and y == 0"])
def test_a_point_that_carries_force_leaves_no_limit_at_a_given_load(bench, grip):
    ends = [*PULLED_STRIP[:2], {"where": grip, "displacement": ["t", "free"]}]
    found = bench.verify(strip(boundaries=ends, xi=fixed(0.25), loading={"times": [1e-3]}))
    assert (
        (found["surface_energy"] is None)
        == ("point grip" in found["remarks"].get("surface_energy", ""))
        == (grip != "right")
    )


@pytest.mark.long
def test_sharp_gives_griffiths_answer(bench):
    known = known_answers.edge_crack(0.5)
    found = bench.verify(known.case | {"material": {"model": "AT2"}}, sharp=True)
    assert "Found a slit of length 0.5 from (0.5, 1) to (0.5, 0.5)." in bench.said
    for name, exact in known.exact.items():
        assert covers(found[name], exact)
        assert found[name]["error"] < 0.03 * exact


def test_sharp_refuses_a_slanted_crack_whose_run_leaves_no_path_to_show_its_kink(bench):
    case = known_answers.penny(radius=3).case | {"cracks": [{"from": [0, 2.5], "to": [0.8, 3.1]}]}
    with pytest.raises(InputError, match=r"shears a crack's tip at \(0.8, 3.1\)"):
        bench.verify(case, sharp=True)


def test_sharp_gives_no_value_if_the_loads_end_before_the_peak(bench):
    found = bench.verify(EDGE | {"loading": {"times": [0.03]}}, sharp=True)
    assert found["peak_reaction"] is found["surface_energy"] is None
    assert "load it further" in found["remarks"]["peak_reaction"]


@pytest.mark.parametrize(
    ("case", "words"),
    [
        (BAR, "no slit and no crack"),
        (bar(material={"model": "PF-CZM", "strength": 1}), "PF-CZM has no sharp-crack limit"),
        (EDGE | {"material": {"beta": 0.1, "law": "limiting"}}, r"material\.beta"),
        (EDGE | {"solver": {"scheme": "paper"}}, r"solver\.scheme"),
        (
            EDGE | {"boundaries": [{"where": "bottom", "displacement": 0}, {"where": "slit", "traction": "t"}]},
            "its faces",
        ),
    ],
)
def test_what_has_no_limit_is_refused_before_anything_is_written(bench, case, words):
    with pytest.raises(InputError, match=words):
        bench.verify(case, sharp=True)
    assert not bench.out.exists()


def test_slits_are_found_in_a_file_that_does_not_name_them(tmp_path):
    specimen = prepare(at1sim.build_case(known_answers.edge_crack_from_a_file(tmp_path / "m.vtu").case)).specimen
    (slit,) = slits_of(specimen)
    assert slit.length == pytest.approx(0.5)
    assert slit.tips == pytest.approx(np.array([[3**0.5 - 1, 3**0.5 + 1]]) / 4)
    assert smallest_feature(specimen, [slit]) == pytest.approx(0.5)


def test_tips_are_counted_and_one_on_the_rim_is_none():
    slits = [{"from": [0.25, 0.125], "to": [0.5, 0.125]}]
    cracks = [{"from": [0.8, 0], "to": [0.8, 0.05]}, {"from": [0.1, 0], "to": [0.1, 0.25]}]
    problem = prepare(
        at1sim.build_case(strip(mesh={"rectangle": [1, 0.25], "cells": [8, 2], "slits": slits}, cracks=cracks))
    )
    precracks = slits_of(problem.specimen) + cracks_of(problem.specimen, problem.case.cracks)
    assert [len(precrack.tips) for precrack in precracks] == [2, 1]
    assert smallest_feature(problem.specimen, precracks) == pytest.approx(0.05)


def test_force_leaves_other_files_alone(bench):
    bench.out.mkdir()
    (bench.out / "verify.json").write_text("{}")
    with pytest.raises(InputError, match="no study wrote this"):
        bench.verify(BAR, force=True)
    assert (bench.out / "verify.json").read_text() == "{}"
