import contextlib
import csv
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from support import COMMAND, SMALL, assert_same_run, cli, rows_written, status, wait_until, write_case

import at1sim
from at1sim.studies.executors import CaseProcesses, Outcome, Task
from at1sim.studies.variations import variations_of

LONG = SMALL | {"amr": {"levels": 4}, "loading": {"dt": 0.01, "steps": 28}, "output": {"every": 10}}


@pytest.fixture
def case(tmp_path):
    return write_case(tmp_path / "small.yaml", SMALL)


def table(out):
    return list(csv.DictReader((out / "sweep.csv").read_text("utf-8").splitlines()))


def assert_complete_and_right(out, case, key, values):
    assert [(row[key], row["status"]) for row in table(out)] == [(value, "finished") for value in values]
    for row in table(out):
        alone = at1sim.run(at1sim.load_case(case, {key: row[key]}), out.with_name(row["folder"]))
        assert_same_run(out / row["folder"], alone.path)
        assert float(row["t_broken"]) == alone.summary["t_broken"]


def test_a_case_runs_on_the_at1sim_that_its_sweep_has(tmp_path, monkeypatch):
    """As under `python -m at1sim` in a clone, which is on the path of this process alone."""
    (studies := tmp_path / "at1sim" / "studies").mkdir(parents=True)
    (studies.parent / "__init__.py").touch()
    (studies / "worker.py").write_text("raise SystemExit('Error: from the clone')")
    monkeypatch.syspath_prepend(tmp_path)
    assert CaseProcesses().run(Task(at1sim.build_case(SMALL), tmp_path / "run")) == Outcome(1, "from the clone")


def test_lists_multiply_and_split_outside_brackets(case):
    found = variations_of(
        case, ["Material.β = 0, 1e-2", "material.Gc=max(x, 2),3", "amr.markers=[xi,damage]"], None, []
    )
    assert [each.case.material.beta for each in found] == [0, 0, 0.01, 0.01]
    assert found[0].case.material.Gc.text == "max(x, 2)"
    assert found[3].case.amr.markers == ("xi", "damage")
    assert len({each.name for each in found}) == 4


@pytest.mark.parametrize(
    ("lists", "message"),
    [
        (["material.beta=0,1,0,2"], "decimal comma"),
        (["material.beta=0,5, 1,5"], "decimal comma"),
        (["material.beta=0,001"], "leading zero"),
        (["material.beta=1,,2"], "left empty"),
        (["material.beta=1", "material.β=2"], "more than once"),
        (["material.beta=-1,x+,2"], r"(?s)out of range.*cannot read"),
        (
            [f"material.{key}={','.join(map(str, range(1, 31)))}" for key in ("mu", "Gc", "beta")],
            "27,000 cases",
        ),
        ([], "nothing to vary"),
    ],
)
def test_bad_lists(case, lists, message):
    with pytest.raises(at1sim.InputError, match=message):
        variations_of(case, lists, None, [])


@pytest.mark.parametrize(
    "content",
    [
        b"material.beta,material.law\n0.5,limiting\n1e-3,\n",
        '\ufeff"Material.β" ; material.law;\r\n\r\n"0.5"; LIMITING;\r\n1E-03;;\r\n;;\r\n'.encode(),
        "# runs\nmaterial.beta\tmaterial.law\n.5\tlimiting\n0.001\t".encode("utf-16"),
        b"sep=;\nmaterial.beta;material.law\n0.5;limiting\n0.001;\n",
    ],
)
def test_tables_as_spreadsheets_save_them(case, tmp_path, content):
    (tmp_path / "t.csv").write_bytes(content)
    materials = [each.case.material for each in variations_of(case, [], tmp_path / "t.csv", [])]
    assert [(each.beta, each.law) for each in materials] == [(0.5, "limiting"), (0.001, "paper")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("material.beta\n0,5\n", r"t.csv:2: .*decimal comma"),
        ("material.beta;material.mu\n0,5;3\n", r"t.csv:2: material.beta: .*comma"),
        ("material.beta,material.mu\n1\n", r"t.csv:2: the row has 1 cells"),
        ("xi.h,material.mu\n#N/A,3\n1,#DIV/0!\n", r"(?s)t.csv:2: xi.h: .*error.*t.csv:3: material.mu"),
        ("material.bta\n1\n", r"t.csv:1 .*did you mean 'beta'"),
    ],
)
def test_bad_tables(case, tmp_path, text, message):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(at1sim.InputError, match=message):
        variations_of(case, [], tmp_path / "t.csv", [])


def test_every_case_is_checked_before_any_runs(case, tmp_path):
    result = cli("sweep", case, "--vary", "material.Gc=2.7,x - 0.5", "--out", tmp_path / "out")
    assert result.returncode == 2
    assert not (tmp_path / "out").exists()


def test_a_failure_stops_no_other_case_and_resume_runs_only_the_rest(case, tmp_path):
    out = tmp_path / "out"
    sweep = ["sweep", case, "--vary", "material.Gc=2.7,+1000*1", "--out", out]
    assert cli(*sweep, "--set", "solver.max_iterations=8").returncode == 3
    failed, done = table(out)
    assert (failed["status"], done["status"]) == ("failed", "finished")
    assert "no convergence" in failed["error"]
    assert done["material.Gc"] == "'+1000*1"  # not a spreadsheet formula
    assert cli(*sweep).returncode == 2
    written = (out / done["folder"] / "summary.json").stat().st_mtime_ns
    assert cli(*sweep, "--resume").returncode == 0
    assert (out / done["folder"] / "summary.json").stat().st_mtime_ns == written
    assert [row["status"] for row in table(out)] == ["finished"] * 2
    assert cli("sweep", case, "--vary", "loading.steps=2", "--out", out, "--resume").returncode == 0
    assert [(row["material.Gc"], row["loading.steps"]) for row in table(out)] == [
        ("2.7", ""),
        ("'+1000*1", ""),
        ("", "2"),
    ]
    assert cli("run", case, "--out", out, "--force").returncode == 2
    assert cli("sweep", case, "--vary", "loading.steps=1", "--out", out, "--force").returncode == 0
    assert [path.name for path in out.iterdir() if path.is_dir()] == ["loading.steps=1"]


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize(("victim", "exit_status"), [("case", 1), ("sweep", 143)])
def test_a_crashed_case_or_a_stopped_sweep(tmp_path, victim, exit_status):
    out, case = tmp_path / "out", write_case(tmp_path / "long.yaml", SMALL | {"output": {"every": 10}})
    sweep = ["sweep", str(case), "--vary", "material.Gc=2.7,2.5", "--out", str(out), "--jobs", "1"]
    with subprocess.Popen([*COMMAND, *sweep], stderr=subprocess.DEVNULL) as parent:
        wait_until(lambda: rows_written(out / "material.Gc=2.7") >= 2)
        if victim == "case":
            psutil.Process(parent.pid).children()[0].kill()
        else:
            parent.send_signal(signal.SIGTERM)
    assert parent.returncode == exit_status
    assert [row["status"] for row in table(out)] == (
        ["failed", "finished"] if victim == "case" else ["interrupted", "pending"]
    )
    assert cli(*sweep, "--resume").returncode == 0
    assert_complete_and_right(out, case, "material.Gc", ["2.7", "2.5"])


@pytest.mark.long
def test_a_dask_worker_dies_in_mid_case(tmp_path):
    distributed = pytest.importorskip("distributed")
    out, case, contact = (
        tmp_path / "out",
        write_case(tmp_path / "long.yaml", LONG),
        tmp_path / "scheduler.json",
    )
    dask = shutil.which("dask", path=Path(sys.executable).parent)
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        str(contact),
    ]
    with contextlib.ExitStack() as stack:

        def start(*words):
            process = stack.enter_context(subprocess.Popen(words, stderr=subprocess.DEVNULL, cwd=tmp_path))
            stack.callback(process.kill)
            return process

        start(dask, "scheduler", "--port", "0", *local)
        workers = [start(dask, "worker", "--nthreads", "1", "--no-nanny", *local) for _ in range(2)]
        with distributed.Client(scheduler_file=str(contact), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        sweep = start(
            *COMMAND, "sweep", case, "--vary", "material.Gc=2.7,2.5,2.3", "--out", out, "--scheduler", address
        )
        wait_until(lambda: sum(rows_written(path) >= 5 for path in out.glob("material*")) == 2)
        assert {status(path) for path in out.glob("material*")} == {"running"}
        workers[0].kill()
        assert sweep.wait(300) == 0
    assert_complete_and_right(out, case, "material.Gc", ["2.7", "2.5", "2.3"])


def test_the_entries_of_a_box_and_of_a_disc_can_be_varied(tmp_path):
    solid = {
        "mesh": {"box": [1, 1, 1]},
        "material": {"E": 1, "nu": 0.3},
        "cracks": [{"centre": [0, 0.5, 0], "radius": 0.4, "normal": [0, 1, 0]}],
        "boundaries": [{"where": "bottom", "displacement": [0, 0, 0]}, {"where": "top", "displacement": [0, "t", 0]}],
    }
    lists = ["mesh.box.3=0.5,2", "cracks.1.radius=0.3", "cracks.1.centre.3=0.1"]
    first, second = (each.case for each in variations_of(write_case(tmp_path / "box.yaml", solid), lists, None, []))
    assert (first.mesh.box, second.mesh.box) == ((1, 1, 0.5), (1, 1, 2))
    assert (second.cracks[0].radius, second.cracks[0].centre) == (0.3, (0, 0.5, 0.1))
