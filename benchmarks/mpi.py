"""Starting at1sim under `mpiexec`, and killing one of its processes."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path

import psutil

import at1sim
from benchmarks.inputs import COMMAND
from benchmarks.resuming import rows_written, wait_until

# Open MPI on shared memory alone, with more processes than cores if need be, and in a container whose user is root.
SETTINGS = {
    "OMPI_MCA_btl": "self,sm",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
PATIENCE = 30  # seconds, after which a job that should have stopped counts as hung


def on(count: int, *words: object, program: list[str] = COMMAND) -> list[str]:
    """The command line for so many processes, with the `mpiexec` that lies beside this Python."""
    return [str(Path(sys.executable).with_name("mpiexec")), "-n", str(count), *program, *map(str, words)]


def started(command: list[str], **variables: str) -> subprocess.Popen:
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    return subprocess.Popen(command, env=os.environ | SETTINGS | variables, encoding="utf-8", **pipes)


def ranks_of(job: subprocess.Popen, count: int) -> list[psutil.Process]:
    """The job's processes, in the order in which they were started."""
    wait_until(lambda: len(psutil.Process(job.pid).children()) == count)
    return sorted(psutil.Process(job.pid).children(), key=lambda child: child.pid)


def ended(job: subprocess.Popen, seconds: float = 600) -> str:
    """What the job has printed. If it has not ended in time, it is stopped, and that is an error."""
    try:
        return job.communicate(timeout=seconds)[0]
    except subprocess.TimeoutExpired:
        job.terminate()
        raise


def kill_one(case_file: Path, folder: Path, dice: random.Random, row: int, longest_wait: float) -> bool:
    """Go on with a run on 2 to 4 processes, and kill one of them some time after this row. Returns whether it hit."""
    count = dice.randint(2, 4)
    job = started(on(count, "run", case_file, "--out", folder, "--resume"))
    ranks, before = ranks_of(job, count), rows_written(folder)
    wait_until(lambda: rows_written(folder) >= row or job.poll() is not None)
    time.sleep(dice.uniform(0, longest_wait))
    finished = max(before, rows_written(folder))
    try:
        dice.choice(ranks).kill()
    except psutil.NoSuchProcess:
        ended(job)
        return False
    ended(job, PATIENCE)
    assert not psutil.wait_procs(ranks, PATIENCE)[1], "a process has outlived the job"
    assert rows_written(folder) >= finished, "a finished step was lost"
    if finished:
        run = at1sim.open_run(folder)
        assert run.snapshot_steps == list(range(1, rows_written(folder) + 1))
        assert len(run.snapshot().points) == run.history["nodes"][-1]
    return job.returncode != 0


def differences(found: dict, expected: dict) -> dict[str, float]:
    """For each column of two histories, the greatest difference as a share of the column's size."""
    assert list(found) == list(expected)
    assert len(found["t"]) == len(expected["t"])
    scales = {"reaction": abs(expected["reaction"]).max(), "unaccounted": abs(expected["work"]).max()}
    return {
        name: abs(found[name] - values).max() / (scales.get(name.partition("_")[0]) or abs(values).max() or 1)
        for name, values in expected.items()
        if name not in ("seconds", "iterations")
    }
