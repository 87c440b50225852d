import contextlib
import pickle
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from support import SMALL

import at1sim
from at1sim.runtime import identity
from at1sim.studies import cluster, dask_worker
from at1sim.studies.executors import CaseProcesses, Outcome, Task
from benchmarks.inputs import COMMAND, write_case
from benchmarks.resuming import wait_until

CASE = at1sim.build_case(SMALL)


def add_a_step(task):
    task.folder.mkdir(exist_ok=True)
    with (task.folder / "history.csv").open("a") as file:
        file.write("a row\n" if file.tell() else "header\na row\n")


@contextlib.contextmanager
def local_cluster(**options):
    """One worker, on a scheduler that gives a task up at its first loss."""
    distributed, dask = pytest.importorskip("distributed"), pytest.importorskip("dask")
    where = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **where, **options) as local,
    ):
        yield local.scheduler_address


@pytest.mark.parametrize(("makes_progress", "runs"), [(True, 12), (False, dask_worker.MAX_ATTEMPTS)])
def test_only_attempts_that_finish_no_step_count(tmp_path, monkeypatch, makes_progress, runs):
    task, began = Task(CASE, tmp_path / "case"), []

    def stopped(_, task):
        began.append(makes_progress and add_a_step(task))
        return Outcome(143)

    monkeypatch.setattr(CaseProcesses, "run", stopped)
    last = [dask_worker.attempt(task, "first") for _ in range(12)][-1]
    assert len(began) == runs
    assert last is None if makes_progress else "5 workers in a row" in last.message
    assert dask_worker.attempt(task, "resumed") is None


def test_cases_that_lose_workers_run_one_at_a_time(tmp_path, monkeypatch):
    tasks, meeting = [Task(CASE, tmp_path / name) for name in "ab"], threading.Barrier(2)
    monkeypatch.setattr(CaseProcesses, "run", lambda *_: Outcome(143))
    for task in tasks * 2:
        dask_worker.attempt(task, "sweep")
    monkeypatch.setattr(CaseProcesses, "run", lambda *_: Outcome(meeting.wait(0.2)))
    with ThreadPoolExecutor(2) as pool, pytest.raises(threading.BrokenBarrierError):
        list(pool.map(dask_worker.attempt, tasks, ["sweep"] * 2))


def test_lost_workers_fail_only_the_case_that_kills_them(tmp_path):
    preload = """
import os
from at1sim.studies import dask_worker, executors
dask_worker.MAX_ATTEMPTS = 2
executors.CaseProcesses.run = lambda _, task: os._exit(1) if task.folder.name == "killer" else executors.Outcome(0)
"""
    tasks = [Task(CASE, tmp_path / name) for name in ("a", "killer", "b", "c")]
    with local_cluster(preload=[preload]) as address, cluster.on_dask(address) as execute:
        ended = {task.folder.name: outcome for task, outcome in execute(tasks)}
    assert "2 workers in a row were lost" in ended.pop("killer").message
    assert (ended, list(tmp_path.iterdir())) == (dict.fromkeys("abc", Outcome(0)), [])


def not_installed():
    raise ModuleNotFoundError("No module named 'at1sim'")


@pytest.mark.parametrize(
    ("change", "theirs"),
    [
        ((identity, "identity", lambda: "0.0.9"), r"0\.0\.9 with Python 3\.\d+"),
        (
            (dask_worker, "sys", SimpleNamespace(version_info=SimpleNamespace(major=3, minor=99))),
            r".* with Python 3\.99",
        ),
        ((identity, "identity", not_installed), r".*not installed \(No module named 'at1sim'\)"),
    ],
)
def test_a_worker_with_another_installation_is_refused_whenever_it_joins(tmp_path, monkeypatch, change, theirs):
    ours = dask_worker.installation()
    monkeypatch.setattr(cluster, "installation", lambda: ours)
    with local_cluster(processes=False) as address:
        with cluster.on_dask(address) as execute:
            monkeypatch.setattr(*change)
            with pytest.raises(at1sim.At1simError, match=f"but {theirs} on a worker that has joined"):
                list(execute([Task(CASE, tmp_path / "case")]))
        with pytest.raises(at1sim.At1simError, match=f"but {theirs} on the worker tcp"), cluster.on_dask(address):
            pass
    assert not list(tmp_path.iterdir())


def test_no_bytecode_is_sent_to_a_worker(tmp_path, monkeypatch):
    """It could crash another Python. The standard pickle refuses any function that it cannot send by name."""
    distributed, sent = pytest.importorskip("distributed"), []

    def recording(send):
        def record(client, function, *arguments, **options):
            sent.append(pickle.dumps((function, arguments)))
            return send(client, function, *arguments, **options)

        return record

    for name in ("run", "submit"):
        monkeypatch.setattr(distributed.Client, name, recording(getattr(distributed.Client, name)))
    monkeypatch.setattr(CaseProcesses, "run", lambda *_: Outcome(0))
    with local_cluster(processes=False) as address, cluster.on_dask(address) as execute:
        assert [outcome for _, outcome in execute([Task(CASE, tmp_path / "case")])] == [Outcome(0)]
    assert len(sent) == 2


@pytest.mark.long
def test_a_lost_scheduler_ends_the_sweep_without_a_traceback(tmp_path, monkeypatch):
    began = threading.Event()
    monkeypatch.setattr(dask_worker, "attempt", lambda *_: began.set())  # no outcome, so the sweep waits for ever
    command = [*COMMAND, "sweep", write_case(tmp_path / "a.yaml", SMALL), "--vary", "material.mu=1,2"]
    with local_cluster(processes=False) as address:
        sweep = subprocess.Popen([*command, "--scheduler", address], cwd=tmp_path, stderr=subprocess.PIPE, text=True)
        wait_until(lambda: began.is_set() or sweep.poll() is not None)
    said = sweep.communicate(timeout=120)[1]
    assert (sweep.returncode, "scheduler went away" in said, "Traceback" in said) == (1, True, False), said
