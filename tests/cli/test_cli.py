import json
import os
import subprocess
import sys

import pytest
import yaml
from support import ROOT, SMALL, cli, write_case

import at1sim


def test_help_and_reading_a_case_import_no_numerics():
    code = (
        "import sys, at1sim.cli.group, at1sim.case.reader; print({'numpy', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
    assert at1sim.__version__ in cli("--version").stdout


def test_public_names():
    names = "At1simError Case InputError Run Snapshot SolverError Step __version__"
    assert at1sim.__all__ == [*names.split(), "build_case", "load_case", "open_run", "run", "simulate"]
    assert all(callable(getattr(at1sim, name)) for name in at1sim.__all__ if name != "__version__")


def test_layers():
    code = "from importlinter.cli import lint_imports; raise SystemExit(lint_imports(no_cache=True))"
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stdout


def test_calibrate():
    rows = json.loads(cli("calibrate", "--h", "0.002", "--h", "4e-3", "--format", "json").stdout)
    assert [(row["h"], row["rule"]) for row in rows] == [
        (h, rule) for h in (0.002, 0.004) for rule in ("formula", "table")
    ]
    assert [rows[1][key] for key in ("eta", "delta", "xi_intact", "xi_max")] == pytest.approx(
        [9.36, 7900, 0.03464, 0.03644], rel=2e-4
    )
    pasted = at1sim.build_case(
        yaml.safe_load(cli("calibrate", "--h", "0.002", "--Gc", "5.4", "--format", "yaml").stdout)
    )
    assert (pasted.xi.eta, pasted.xi.delta) == (3.125, 2 * 7910.15625)
    assert [cli("calibrate", "--h", h).returncode for h in ("0", "nan", "0,1")] == [2] * 3


def test_init_never_replaces_a_users_file(tmp_path):
    assert "plate_with_hole" in cli("init").stdout
    assert cli("init", "inclusion", cwd=tmp_path).returncode == 0
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [".geo", ".msh", ".yaml"]
    checked = cli("check", "inclusion.yaml", cwd=tmp_path).stdout
    assert "boundary 'top': 20 edges, 21 nodes, length 1" in checked
    assert yaml.safe_load(checked)["solver"]["scheme"] == "converged"
    (tmp_path / "inclusion.yaml").write_text("mine")
    assert cli("init", "inclusion", cwd=tmp_path).returncode == 2
    assert (tmp_path / "inclusion.yaml").read_text() == "mine"


def test_bad_input_gives_exit_2_and_one_line(tmp_path):
    (tmp_path / "a.yaml").write_text("mesh:\n  levle: 3\n")
    for name, message in (("a.yaml", "a.yaml:2: mesh: unknown key"), ("b.yaml", "b.yaml: cannot read")):
        result = cli("run", name, cwd=tmp_path)
        assert (result.returncode, result.stderr.count("\n")) == (2, 1)
        assert result.stderr.startswith(f"Error: {message}")
    assert not (tmp_path / "runs").exists()


def test_spaces_and_accents_in_an_ascii_locale(tmp_path):
    case = write_case(tmp_path / "pièce d'essai.yaml", SMALL | {"amr": {"levels": 1}, "loading": {"steps": 2}})
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    }
    folder = tmp_path / "runs" / case.stem
    for words in (
        ["check", case],
        ["run", case],
        ["plot", folder],
        ["sweep", case, "--vary", "xi.h=0.01"],
        ["--help"],
    ):
        result = cli(*words, **options)
        assert result.returncode == 0, result.stderr
    assert "too coarse for ξ" in at1sim.open_run(folder).summary["warnings"][0]
