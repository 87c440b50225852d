"""Whole-process times beside FEniCSx and EasyFEA. Run it on an idle machine; docs/performance.md gives the method.

Name some rows to time only those. With --alone no peer is run.
"""

import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from benchmarks.dynamic_references import DYNAMIC_TOLERANCES, dynamic_case, dynamic_deviations
from benchmarks.inputs import ROOT
from benchmarks.plane_references import PLANE_TOLERANCES, plane_case, plane_deviations
from benchmarks.references import ADAPTIVE_TOLERANCES, UNIFORM_TOLERANCES, misses, reference
from benchmarks.solid_speed_cases import corner_crack, sheared_block
from benchmarks.speed import NO_FIELDS, OUT, case
from benchmarks.studies import cost_of, table, timed_run

SYSTEM = Path("/usr/bin/python3")


class Peer(NamedTuple):
    python: Path
    script: Path
    words: str
    briefly: str  # words for a tiny run, which compiles its forms

    def seconds(self, output: Path) -> float | None:
        command = [str(self.python), str(self.script)]
        if (
            not self.python.exists()
            or subprocess.run([*command, *self.briefly.split()], capture_output=True).returncode
        ):
            print(f"{self.script} is missing or cannot run, so it is skipped. Its first lines say what it needs.")
            return None
        return cost_of([*command, *self.words.split()], output=output).seconds


def _fenicsx(name: str, words: str, tiny: str = "--cells 8") -> Peer:
    return Peer(SYSTEM, ROOT / "benchmarks" / f"fenicsx_{name}.py", words, f"{words} {tiny} --steps 1")


PEERS = {
    "fixed_128": _fenicsx("baseline", "--cells 128"),
    "fixed_256": _fenicsx("baseline", "--cells 256"),
    "tension_256": _fenicsx("in_plane", "--cells 256 --xi 0.02 --steps 28"),
    "shear_128": _fenicsx("in_plane", "--test shear --split spectral --cells 128 --xi 0.02 --dt 5e-4 --steps 28"),
    "branching_fine": _fenicsx("branching", "--h 0.25 --xi 0.5", "--h 10"),
    "solid_tension_32": _fenicsx("solid", "--cells 32 --xi 0.0625 --dt 4e-4 --steps 18 --solver gamg"),
    # Its multigrid fails once the crack is closed.
    "solid_shear_24": _fenicsx(
        "solid", f"--test shear --split volumetric --cells 24 --xi {1 / 12} --dt 1e-3 --steps 16 --solver mumps"
    ),
    "tension_AT2_none": Peer(ROOT / ".venv-easyfea/bin/python", ROOT / "benchmarks" / "easyfea_baseline.py", "30", "1"),
}


class Row(NamedTuple):
    mesh: str
    case: dict
    misses: Callable[[dict, dict], object]


_uniform, _adaptive = (partial(misses, tolerances=each) for each in (UNIFORM_TOLERANCES, ADAPTIVE_TOLERANCES))
_plane = partial(misses, tolerances=PLANE_TOLERANCES, measure=plane_deviations)
_dynamic = partial(misses, tolerances=DYNAMIC_TOLERANCES, measure=dynamic_deviations)
ROWS = {
    "fixed_128": [
        Row("the same", case(7), _uniform),
        Row("the same, with the plain staggered iteration", case(7, solver={"acceleration": "none"}), _uniform),
    ],
    "fixed_256": [Row("the same", case(8), _uniform), Row("64² + 2", case(6, 2), _adaptive)],
    "tension_256": [
        Row("the same", plane_case("tension_256"), _plane),
        Row("32² + 3", plane_case("tension_256", 3), _plane),
    ],
    "shear_128": [Row("the same", plane_case("shear_128"), _plane)],
    "branching_fine": [
        Row("the same", dynamic_case("branching_fine"), _dynamic),
        Row("50 × 20 + 3", dynamic_case("branching_fine", 3), _dynamic),
    ],
    "solid_tension_32": [Row("the same", corner_crack(32), _plane)],
    "solid_shear_24": [Row("the same", sheared_block(), _plane)],
    "tension_AT2_none": [Row("the same", plane_case("tension_AT2_none"), _plane)],
}


def compared(name: str, is_alone: bool) -> list[list]:
    """Two of our runs go before the peer's and two after, so that a drift in the machine's speed falls on both."""

    def one_round() -> list:
        return [timed_run(row.case | NO_FIELDS, OUT / "run") for row in ROWS[name]]

    for row in ROWS[name]:  # compiles the kernels
        timed_run(row.case | NO_FIELDS, OUT / "run")
    rounds = [one_round(), one_round()]
    theirs = None if is_alone else PEERS[name].seconds(OUT / f"{name}.csv")
    rounds += [] if is_alone else [one_round(), one_round()]
    lines = []
    for row, runs in zip(ROWS[name], zip(*rounds, strict=True), strict=True):
        seconds, history = statistics.median(cost.seconds for cost, _ in runs), runs[0][1].history
        against = [f"{theirs:.0f}", f"{theirs / seconds:.0f}×"] if theirs else [None, None]
        accuracy = row.misses(history, reference(name)) or "yes"
        lines.append([f"`{name}`", row.mesh, int(history["iterations"].sum()), f"{seconds:.2f}", *against, accuracy])
        print(*lines[-1], flush=True)
    return lines


if __name__ == "__main__":
    names = [name for name in sys.argv[1:] if name != "--alone"] or ROWS
    table(
        ["reference", "at1sim's mesh", "iterations", "seconds", "the peer's", "ratio", "in tolerance"],
        [line for name in names for line in compared(name, "--alone" in sys.argv)],
    )
