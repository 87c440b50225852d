"""Killing and resuming a run, and comparing it with the unbroken one."""

import random
import subprocess
import time

import numpy as np

import at1sim
from benchmarks.inputs import COMMAND


def rows_written(folder):
    path = folder / "history.csv"
    return max(path.read_bytes().count(b"\n") - 1, 0) if path.exists() else 0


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
            wait_until((folder / "summary.json").exists)  # a warning on the case comes before the folder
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
