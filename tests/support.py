"""Cases, meshes and comparisons that tests and benchmarks share."""

import json
import random
import subprocess
import sys
import time
from pathlib import Path

import meshio
import numpy as np
import yaml

import at1sim
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import Specimen
from at1sim.mesh.square import slit_square
from at1sim.results import history

ROOT = Path(__file__).parents[1]
SHARED_MESHES = ROOT.parent / "shared" / "meshes"
COMMAND = [sys.executable, "-m", "at1sim"]
MU, GC = 80.8, 2.7


def fixed(xi):
    return {"mode": "fixed", "value": xi}


def _table(level, xi, **sections):
    return {"mesh": {"level": level}, "xi": xi, **sections}


REFERENCES = {
    "fixed_64": _table(6, fixed(0.06927)),
    "global_64": _table(6, {"mode": "global", "eta": 9.36, "delta": 1975}),
    "local_64": _table(6, {"mode": "local", "eta": 9.36, "delta": 1975}),
    "paper_law_64": _table(6, fixed(0.06927), material={"law": "paper", "beta": 0.1}),
    "limiting_law_64": _table(6, fixed(0.06927), material={"law": "limiting", "beta": 1}),
    "paper_scheme_128": _table(7, {"mode": "global", "eta": 9.36, "delta": 493.75}, solver={"scheme": "paper"}),
    "fixed_128": _table(7, fixed(0.03464)),
    "fixed_256": _table(8, fixed(0.03464)),
    "fixed_512": _table(9, fixed(0.03464)),
}
# An adaptive case that breaks in about a second, and both refines and coarsens on the way.
SMALL = {
    "mesh": {"level": 3},
    "xi": {"h": 0.006},
    "amr": {"levels": 3},
    "loading": {"dt": 0.02, "steps": 15},
}


def reference(name):
    return history.parse((ROOT / "tests" / "reference" / f"{name}.csv").read_text())


def steps(**sections):
    return list(at1sim.simulate(at1sim.build_case(sections)))


def columns(solved):
    return {name: np.array([step.row[name] for step in solved]) for name in solved[0].row}


def solve(**sections):
    return columns(steps(**sections))


def deviations(ours, theirs):
    """The four measures by which two histories of a breaking body are compared."""

    def failure(table):
        stiffness = table["strain_energy"] / table["t"] ** 2
        return np.flatnonzero(stiffness < 0.01 * stiffness[0])[0]

    def total(table):
        return table["strain_energy"] + table["surface_energy"]

    before = min(failure(ours), failure(theirs))
    early = theirs["surface_energy"] < 0.04 * theirs["strain_energy"]
    return {
        "early_strain": abs(ours["strain_energy"] / theirs["strain_energy"] - 1)[early].max(),
        "total": abs(total(ours) / total(theirs) - 1)[:before].max(),
        "failure": abs(failure(ours) - failure(theirs)),
        "surface": abs(ours["surface_energy"][-1] / theirs["surface_energy"][-1] - 1),
    }


UNIFORM_TOLERANCES = {"early_strain": 0.001, "total": 0.01, "failure": 1, "surface": 0.02}
ADAPTIVE_TOLERANCES = {"total": 0.01, "failure": 1, "surface": 0.03}


def misses(ours, theirs, tolerances):
    found = deviations(ours, theirs)
    return {name: found[name] for name, allowed in tolerances.items() if not found[name] <= allowed}


def rectangle(nx, ny, width=1.0, height=1.0):
    x, y = np.meshgrid(np.linspace(0, width, nx + 1), np.linspace(0, height, ny + 1))
    node = np.arange(x.size).reshape(x.shape)
    cells = np.stack([node[:-1, :-1], node[:-1, 1:], node[1:, 1:], node[1:, :-1]], axis=-1).reshape(-1, 4)
    return np.column_stack([x.ravel(), y.ravel()]), cells


def write_mesh(path, points, cells, **data):
    points = np.column_stack([points, np.zeros((len(points), 3 - points.shape[1]))])
    meshio.write(path, meshio.Mesh(points, [("quad" if cells.shape[1] == 4 else "triangle", cells)], **data))
    return {"file": str(path)}


def random_forest(element, seed, rounds=3, level=2):
    """A distorted slit square, refined at random."""
    generator, square = np.random.default_rng(seed), slit_square(level, element)
    x, y = square.points.T
    wobble = 0.04 * np.column_stack([np.sin(7 * y) * np.sin(np.pi * x), np.sin(5 * x) * np.sin(np.pi * y)])
    forest = Forest.of(Specimen(square.points + wobble, square.cells, square.groups))
    for _ in range(rounds):
        forest, _ = forest.split(generator.random(len(forest.cells)) < 0.25)
    return forest


def cli(*words, **options):
    return subprocess.run([*COMMAND, *map(str, words)], capture_output=True, encoding="utf-8", timeout=600, **options)


def write_case(path, case):
    path.write_text(yaml.safe_dump(case), encoding="utf-8")
    return path


def rows_written(folder):
    path = folder / "history.csv"
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0


def status(folder):
    return json.loads((folder / "summary.json").read_text())["status"]


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.002)


def assert_same_run(first, second):
    """Equal to the last bit, but for the clock."""
    first, second = at1sim.open_run(first), at1sim.open_run(second)
    assert list(first.history) == list(second.history)
    for name in first.history.keys() - {"seconds"}:
        np.testing.assert_array_equal(first.history[name], second.history[name], err_msg=name)
    assert {**first.summary, "wall_time": 0} == {**second.summary, "wall_time": 0}
    assert first.snapshot_steps == second.snapshot_steps
    for step in first.snapshot_steps:
        np.testing.assert_array_equal(
            first.snapshot(step).point_data["phase"], second.snapshot(step).point_data["phase"]
        )
    for index in ("fields.xdmf", "fields.pvd"):
        assert [p.read_text() for p in first.path.glob(index)] == [p.read_text() for p in second.path.glob(index)]


def kill_and_resume(case_file, folder, kills, total_steps, seed, longest_wait):
    """Kill a run at random moments, resuming it each time, and then let it finish. Returns the kills that hit."""
    generator, hits = random.Random(seed), 0
    command = [*COMMAND, "run", str(case_file), "--out", str(folder), "--resume"]
    for target in sorted(generator.randrange(total_steps - 1) for _ in range(kills)):
        with subprocess.Popen(command, stderr=subprocess.PIPE) as child:
            child.stderr.readline()  # it is past its imports
            wait_until(lambda target=target, child=child: rows_written(folder) >= target or child.poll() is not None)
            time.sleep(generator.uniform(0, longest_wait))
            hits += child.poll() is None
            child.kill()
        run = at1sim.open_run(folder)
        assert run.snapshot_steps == list(range(1, rows_written(folder) + 1))
        if run.snapshot_steps:
            assert len(run.snapshot().points) == run.history["nodes"][-1]
    subprocess.run([*command, "--quiet"], check=True)
    return hits
