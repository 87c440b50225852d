"""What the studies share: running a set of cases once, timing a process, and printing a table."""

import hashlib
import os
import shutil
import subprocess
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import yaml

import at1sim
from at1sim.runtime import resources
from benchmarks.inputs import COMMAND, ROOT, write_case
from benchmarks.provenance import code_in_use, discard_unless_from, inputs_of

RUNS = ROOT / "runs"


def config(name: str, **sections: dict) -> dict:
    """A bundled case, with some keys changed."""
    case = yaml.safe_load((ROOT / "configs" / f"{name}.yaml").read_text("utf-8"))
    if "file" in case["mesh"]:
        case["mesh"]["file"] = str(ROOT / "configs" / case["mesh"]["file"])
    return case | {section: case.get(section, {}) | keys for section, keys in sections.items()}


def run_all(out: Path, cases: dict[str, dict]) -> dict[str, at1sim.Run]:
    """Run on all cores. A run of the same case by the same code is kept, or goes on; any other is replaced."""
    out.mkdir(parents=True, exist_ok=True)
    code = code_in_use()
    # A cached kernel goes by its own file alone, although it may hold code from others.
    kernels = RUNS / "kernels" / hashlib.sha256(code.encode()).hexdigest()[:12]
    for stale in set(kernels.parent.glob("*")) - {kernels}:
        shutil.rmtree(stale)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(kernels), "AT1SIM_NUM_THREADS": "1"}

    def run(name: str) -> at1sim.Run:
        file = write_case(out / f"{name}.yaml", cases[name])
        discard_unless_from(out / name, code + inputs_of(file))
        command = [*COMMAND, "run", str(file), "--out", str(out / name), "--resume", "--quiet"]
        result = subprocess.run(command, capture_output=True, encoding="utf-8", env=environment)
        if result.returncode not in (0, at1sim.SolverError.exit_status):
            raise SystemExit(result.stderr)
        finished = at1sim.open_run(out / name)
        print(f"{name}: {finished.summary['status']}", flush=True)
        return finished

    with ThreadPoolExecutor(resources.cores()) as pool:
        return dict(zip(cases, pool.map(run, cases), strict=True))


class Cost(NamedTuple):
    seconds: float
    megabytes: float


def cost_of(command: list[str], threads: int = 1, output: Path | None = None, **variables: str) -> Cost:
    """The wall time and peak memory of a whole process. What it prints is kept in `output`, if that is given."""
    variables |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "AT1SIM_NUM_THREADS": str(threads)}
    with output.open("w+b") if output else tempfile.TemporaryFile() as log:
        began = time.perf_counter()
        child = subprocess.Popen(command, env=os.environ | variables, stdout=log, stderr=log)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if child.returncode:
            log.seek(0)
            raise SystemExit(log.read().decode())
    return Cost(seconds, usage.ru_maxrss / 1024)


def timed_run(case: dict, out: Path, threads: int = 1, **variables: str) -> tuple[Cost, at1sim.Run]:
    out.parent.mkdir(parents=True, exist_ok=True)
    file = write_case(out.with_suffix(".yaml"), case)
    command = [*COMMAND, "run", str(file), "--out", str(out), "--force", "--quiet"]
    return cost_of(command, threads, **variables), at1sim.open_run(out)


def table(header: list[str], rows: list[list]) -> str:
    """Print a Markdown table, and return it."""
    cells = [["-" if cell is None else str(cell) for cell in row] for row in [header, ["---"] * len(header), *rows]]
    text = "\n" + "".join(f"| {' | '.join(row)} |\n" for row in cells)
    print(text, flush=True)
    return text
