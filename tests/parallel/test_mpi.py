"""Runs under `mpiexec`, against the same case in one process without PETSc. `make test-mpi` runs these."""

import os
import random
import signal
import sys
from functools import cache
from pathlib import Path

import meshio
import numpy as np
import pytest
from dynamic_cases import plate
from solid_cases import CRACKED_BOX
from support import SMALL, cli, fixed, rows_written, status, strip, wait_until, write_case

import at1sim
from benchmarks import mpi
from benchmarks.solid_references import block

pytestmark = pytest.mark.mpi
LOCKSTEP = [sys.executable, str(Path(__file__).with_name("lockstep.py"))]
NOTCHED = {
    "mesh": {"rectangle": [1, 1], "cells": [4, 4], "slits": [{"from": [0, 0.5], "to": [0.5, 0.5]}]},
    "mechanics": {"kinematics": "plane_strain"},
    "material": {"E": "210 + 50 * y", "nu": 0.3, "Gc": 2.7e-3},
    "xi": fixed(0.12),
    "boundaries": [
        {"where": "bottom", "displacement": [0, "-t / 2"]},
        {"where": "top", "displacement": ["t / 5", "t / 2"]},
    ],
    "probes": [{"name": "mouth", "between": [[0, 0.45], [0, 0.55]]}],
    "amr": {"levels": 2},
    "loading": {"dt": 1e-3, "steps": 8},
}
CLOSED = block("shear", 8, 0.2, split="volumetric", dt=3e-3)
CLOSED |= {"loading": {"dt": 3e-3, "steps": 7}, "solver": {"linear": "multigrid", "tol": 1e-6}}
CASES = {
    "plane": NOTCHED,
    "solid": CRACKED_BOX,
    "adaptive": SMALL,
    "dynamic": plate(amr={"levels": 2}),
    "path": NOTCHED | {"amr": {"levels": 1}, "xi": fixed(0.2), "loading": {"control": "path"}},
}
OTHERS = {
    "a bar that must switch branches": strip(xi=fixed(0.08), amr={"levels": 2}, loading={"control": "auto"}),
    "a traction that breaks the body": NOTCHED
    | {"boundaries": [{"where": "bottom", "displacement": [0, 0]}, {"where": "top", "traction": [0, "100 * t"]}]}
    | {"loading": {"control": "auto", "tol": 0.02}},
    "more processes than nodes": strip(mesh={"rectangle": [1, 1], "cells": [1, 1]}, amr={}, xi=fixed(1.0))
    | {"loading": {"dt": 0.5, "steps": 3}},
    "parts on which plain Gauss–Seidel sweeps diverge": CRACKED_BOX
    | {"material": CRACKED_BOX["material"] | {"nu": 0.45}, "solver": {"linear": "multigrid", "tol": 1e-6}}
    | {"mesh": {"box": [1, 1, 1], "cells": [8, 8, 8]}, "loading": {"times": [1e-4, 3e-3]}},
}


def run_on(count, case, folder, *words, **variables):
    file = write_case(folder.with_suffix(".yaml"), case)
    job = mpi.started(mpi.on(count, "run", file, "--out", folder, *words, program=LOCKSTEP), **variables)
    return mpi.ended(job), job.returncode


def finished_on(count, case, folder, *words, **variables):
    printed, code = run_on(count, case, folder, *words, **variables)
    assert code == 0, printed
    assert printed.count("Finished") == 1
    return at1sim.open_run(folder)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    cases = CASES | OTHERS | {"closed": CLOSED}
    return cache(lambda name: at1sim.run(at1sim.build_case(cases[name]), tmp_path_factory.mktemp("alone")))


def assert_alike(found, expected, tolerance=1e-4):
    """The default is `solver.tol`."""
    assert {
        name: each for name, each in mpi.differences(found.history, expected.history).items() if each > tolerance
    } == {}
    assert len(found.summary["warnings"]) == len(expected.summary["warnings"])
    for name in ("t_onset", "t_peak", "t_broken"):
        assert (found.summary[name] or 0) == pytest.approx(expected.summary[name] or 0, rel=tolerance)


@pytest.mark.parametrize("count", [2, 3, 4])
@pytest.mark.parametrize("name", CASES)
def test_the_history_and_the_fields_are_those_of_one_process(name, count, alone, tmp_path):
    found, expected = finished_on(count, CASES[name], tmp_path / "out", BLOCK="100"), alone(name)
    assert expected.history["surface_energy"][-1] > expected.history["strain_energy"][-1]
    assert_alike(found, expected)
    files = [sorted(str(file.relative_to(run.path)) for file in run.path.rglob("*")) for run in (found, expected)]
    assert files[0] == files[1]
    ours, theirs = (run.snapshot(len(run.snapshot_steps) // 2) for run in (found, expected))
    np.testing.assert_array_equal(ours.cells, theirs.cells)
    for field, values in (theirs.point_data | theirs.cell_data).items():
        np.testing.assert_allclose((ours.point_data | ours.cell_data)[field], values, atol=1e-4 * abs(values).max())
    file = meshio.read(found.path / "vtu" / f"step_{ours.step:04d}.vtu")
    np.testing.assert_array_equal(file.point_data["phase"], ours.point_data["phase"])


@pytest.mark.parametrize(("name", "count"), list(zip(OTHERS, (3, 2, 5, 8), strict=True)))
def test_cases_that_take_rare_paths(name, count, alone, tmp_path):
    assert_alike(finished_on(count, OTHERS[name], tmp_path / "out"), alone(name))


def test_a_process_with_no_boundary_and_no_crack(tmp_path):
    """Of nine, one has only the middle of the square. Uniform tension has a closed form."""
    case = strip(split="none", mesh={"rectangle": [1, 1], "cells": [15, 15]}, amr={}, loading={"times": [0.01]})
    history = finished_on(9, case | {"mesh": {"rectangle": [1, 0.9], "cells": [15, 15]}}, tmp_path / "out").history
    assert history["reaction"] == pytest.approx(10 / (1 - 0.3**2) * 0.01 * 0.9, rel=1e-9)


@pytest.mark.parametrize(("count", "options"), [(3, ""), (2, "-pc_type hypre")])
def test_multigrid_survives_a_closed_crack(count, options, alone, tmp_path):
    found = finished_on(count, CLOSED, tmp_path / "out", PETSC_OPTIONS=f"{options} -log_view :{tmp_path / 'log'}")
    assert found.history["crack_area"][-1] > 0.2
    assert_alike(found, alone("closed"), 1e-3)
    log = (tmp_path / "log").read_text()
    assert "MatCholFctrNum" in log
    assert ("PCSetUp_GAMG" in log) == (not options)


@pytest.mark.parametrize("options", ["", "-ksp_type preonly -pc_type lu"])
def test_petsc_in_one_process(options, alone, tmp_path):
    file, settings = write_case(tmp_path / "case.yaml", NOTCHED), mpi.SETTINGS | {"PETSC_OPTIONS": options}
    result = cli("run", file, "--out", tmp_path / "out", "--set", "solver.linear=petsc", env=os.environ | settings)
    assert result.returncode == 0, result.stderr
    assert_alike(found := at1sim.open_run(tmp_path / "out"), alone("plane"))
    assert "petsc4py" in found.summary["versions"]


@pytest.mark.parametrize("name", ["adaptive", "dynamic"])
def test_a_run_resumes_on_any_number_of_processes(name, alone, tmp_path):
    case, steps = CASES[name], CASES[name]["loading"]["steps"]
    at1sim.run(at1sim.build_case(case | {"loading": case["loading"] | {"steps": steps // 3}}), tmp_path / "out")
    finished_on(3, case, tmp_path / "out", "--resume", "--set", f"loading.steps={steps // 2}")
    finished_on(2, case, tmp_path / "out", "--resume", "--set", f"loading.steps={steps - 1}")
    assert_alike(at1sim.run(at1sim.build_case(case), tmp_path / "out", resume=True), alone(name))


@pytest.mark.parametrize(
    ("changes", "options", "code", "words"),
    [
        ({"material": {"E": -1}}, "", 2, "material.E"),
        ({"boundaries": [{"where": "nowhere", "displacement": [0, 0]}]}, "", 2, "nowhere"),
        ({}, "-pc_type nonsense", 2, "PETSC_OPTIONS is '-pc_type nonsense'"),
        ({}, "-pc_type jacobi -ksp_max_it 2", 3, "PETSc's solver stopped after 2 iterations"),
    ],
)
def test_a_failure_has_one_message(changes, options, code, words, tmp_path):
    printed, found = run_on(3, NOTCHED | changes, tmp_path / "out", PETSC_OPTIONS=options)
    assert (found, printed.count("Error: "), "Traceback" in printed) == (code, 1, False), printed
    assert words in printed


def test_a_folder_that_holds_results_is_refused_once(alone, tmp_path):
    printed, code = run_on(2, NOTCHED, alone("plane").path)
    assert (code, printed.count("the folder holds results")) == (2, 1)


def test_a_process_that_runs_out_of_memory_alone_stops_them_all(alone, tmp_path):
    printed, code = run_on(2, NOTCHED, tmp_path / "out", FAULT="MemoryError")
    assert (code, printed.count("Error: out of memory"), rows_written(tmp_path / "out")) == (1, 1, 2), printed
    assert_alike(at1sim.run(at1sim.build_case(NOTCHED), tmp_path / "out", resume=True), alone("plane"))


def test_a_signal_to_one_process_stops_them_all_and_the_run_resumes(tmp_path):
    case = SMALL | {"loading": {"dt": 0.005, "steps": 50}}
    job = mpi.started(mpi.on(2, "run", write_case(tmp_path / "case.yaml", case), "--out", tmp_path / "out"))
    wait_until(lambda: rows_written(tmp_path / "out") >= 5)
    mpi.ranks_of(job, 2)[1].send_signal(signal.SIGTERM)
    printed = mpi.ended(job, mpi.PATIENCE)
    assert (job.returncode, printed.count("Interrupted."), status(tmp_path / "out")) == (143, 1, "interrupted")
    unbroken = at1sim.run(at1sim.build_case(case), tmp_path / "unbroken")
    assert_alike(finished_on(2, case, tmp_path / "out", "--resume"), unbroken)


def test_kills_hang_nothing_and_lose_no_step(alone, tmp_path):
    file, dice = write_case(tmp_path / "case.yaml", SMALL), random.Random(0)
    assert sum(mpi.kill_one(file, tmp_path / "out", dice, row, 0.05) for row in (2, 6, 9)) >= 2
    assert_alike(at1sim.run(at1sim.load_case(file), tmp_path / "out", resume=True), alone("adaptive"))


def test_all_processes_may_compile_into_an_empty_cache_at_once(alone, tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "kernels"), "XDG_CACHE_HOME": str(tmp_path / "user")}
    first, second = (run_on(2, SMALL, tmp_path / name, **cache)[0] for name in ("first", "second"))
    assert (first.count("Compiling the solver"), second.count("Compiling the solver")) == (1, 0)
    assert_alike(at1sim.open_run(tmp_path / "first"), alone("adaptive"))
