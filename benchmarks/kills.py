"""Kill runs and studies 275 times, resume them each time, and compare each with the same one unbroken."""

import json
import os
import random
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from at1sim.runtime import resources
from benchmarks.combinations import Choice
from benchmarks.inputs import COMMAND, write_case
from benchmarks.resuming import assert_same_run, kill_and_resume
from benchmarks.studies import RUNS, run_all, table

OUT, KILLS, KILLS_A_FOLDER = RUNS / "kills", 25, 5
_PLAIN = Choice("plane_strain", "AT1", "spectral", "linear", "fixed", "steps", "quad", 2, "linear", False, 0.3, "slits")
CASES = {
    "steps": _PLAIN._replace(kinematics="antiplane", xi="local"),
    "auto": _PLAIN._replace(control="auto", has_cures=True),
    "path": _PLAIN._replace(control="path", kinematics="antiplane", xi="global"),
    "cohesive": _PLAIN._replace(control="auto", model="PF-CZM", split="rankine"),
    "inertia": _PLAIN._replace(control="inertia"),
    "inertia_local": _PLAIN._replace(control="inertia", kinematics="antiplane", xi="local", element="triangle"),
    "solid": _PLAIN._replace(body="solid", control="auto", split="none", flaw="cracks"),
    "solid_inertia": _PLAIN._replace(body="solid", control="inertia", split="none", element="triangle"),
    "axisymmetric": _PLAIN._replace(body="axisymmetric", control="path"),
}
FITTED = ["--to", OUT / "data.csv", "--x", "t", "--y", "reaction", "--vary", "material.Gc", "--set", "material.Gc=2e-3"]
STUDIES = {"verify": ["--to", "50%"], "fit": FITTED}


def killed_runs(name: str, steps: int) -> int:
    hits = seed = 0
    while hits < KILLS:
        folder, seed = OUT / f"{name}_{seed}", seed + 1
        hits += kill_and_resume(OUT / f"{name}.yaml", folder, min(KILLS_A_FOLDER, KILLS - hits), steps, seed, 0.03)
        assert_same_run(folder, OUT / name)
    return hits


def killed_study(name: str) -> int:
    """Only the study's own process is killed, so its runs must notice for themselves."""
    dice, hits, trial = random.Random(0), 0, 0

    def command(folder: str) -> list[str]:
        words = [name, OUT / "study.yaml", *STUDIES[name], "--out", OUT / folder, "--resume", "--jobs", 2]
        return [*COMMAND, *map(str, words)]

    def result(folder: str) -> dict:
        subprocess.run(command(folder), check=True, capture_output=True)
        return json.loads((OUT / folder / f"{name}.json").read_bytes())

    began, unbroken = time.perf_counter(), result(name)
    seconds = time.perf_counter() - began
    while hits < KILLS:
        folder, trial = f"{name}_{trial}", trial + 1
        while hits < KILLS:
            with subprocess.Popen(command(folder), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as child:
                try:
                    assert child.wait(dice.uniform(0.1, 0.5) * seconds) == 0
                    break
                except subprocess.TimeoutExpired:
                    child.kill()
                    hits += 1
        assert result(folder) == unbroken
    return hits


if __name__ == "__main__":
    os.environ["AT1SIM_NUM_THREADS"] = "1"
    shutil.rmtree(OUT, ignore_errors=True)
    runs = run_all(OUT, {name: choice.case for name, choice in CASES.items()})
    write_case(OUT / "study.yaml", CASES["steps"].case)
    np.savetxt(OUT / "data.csv", np.column_stack([runs["steps"].history[name] for name in ("t", "reaction")]))
    trials = {name: partial(killed_study, name) for name in STUDIES}
    trials |= {name: partial(killed_runs, name, run.summary["steps"]) for name, run in runs.items()}
    with ThreadPoolExecutor(resources.cores()) as pool:
        counts = list(pool.map(lambda trial: trial(), trials.values()))
    table(["", *trials], [["kills that struck a running process", *counts]])
    print("Every result equals the unbroken one to the last bit.")
