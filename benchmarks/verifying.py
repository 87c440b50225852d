"""Whether `verify`'s errors hold. Name some problems or examples to try only those.

With --sharp they must cover the known answer. Without it, they must cover a run one level finer than any it made.
"""

import json
import subprocess
import sys
import time

import yaml

from benchmarks.inputs import COMMAND, write_case
from benchmarks.known_answers import problems
from benchmarks.studies import RUNS, config, run_all, table

OUT = RUNS / "verifying"
QUANTITIES = {"peak_reaction": "peak force", "t_broken": "failure load", "surface_energy": "surface energy"}
EXAMPLES = ("fixed", "local", "limiting", "plate_with_hole", "two_cracks", "miehe_tension")
ROUGHLY = ("--to", "3%")  # which rests on fewer runs, and so is the harder test of the errors
AIMS = {"edge_crack": (), "miehe_tension": (), "miehe_slice": ("--to", "10%"), "solid_penny": ("--to", "10%")}


def verified(name: str, case: dict, *flags: str) -> tuple[dict, float]:
    command = [*COMMAND, "verify", write_case(OUT / f"{name}.yaml", case), "--out", OUT / name, "--format", "json"]
    began = time.perf_counter()
    result = subprocess.run([*map(str, command), "--force", "--quiet", *flags], stdout=subprocess.PIPE, check=True)
    print(f"{name}: {json.loads(result.stdout)['verdict']}", flush=True)
    return json.loads(result.stdout), time.perf_counter() - began


def compared(name: str, found: dict, truths: dict[str, float], seconds: float) -> list[list]:
    rows = []
    for key, truth in truths.items():
        row = [None, None, None, "no value"]
        if found[key]:
            value, error = found[key]["value"], found[key]["error"]
            inside = "yes" if abs(value - truth) <= error else "no"
            row = [f"{value:.5g}", f"{value / truth - 1:+.2%}", f"±{error / abs(value):.2%}", inside]
        lead = ["", ""] if rows else [f"`{name}`", round(seconds)]
        rows.append([*lead, QUANTITIES[key], f"{truth:.5g}", *row])
    return rows


def against_the_known(names: list[str]) -> list[list]:
    rows = []
    for name, known in problems(OUT).items():
        if name in names or not names:
            found, seconds = verified(name, known.case, "--sharp", *AIMS.get(name, ROUGHLY))
            rows += compared(name, found, known.exact, seconds)
    return rows


def against_a_finer_run(names: list[str]) -> list[list]:
    studies = {
        name: verified(f"own_{name}", config(name), *ROUGHLY)
        for name in EXAMPLES
        if f"own_{name}" in names or not names
    }
    cases, rows = {}, []
    for name, (found, _) in studies.items():
        finest = OUT / f"own_{name}" / found["runs"][-1]["folder"]
        case = cases[name] = yaml.safe_load((finest / "case.yaml").read_bytes())
        case["amr"]["levels"] += 1
        case["mesh"] = config(name)["mesh"]
    for name, run in run_all(OUT / "finer", cases).items():
        truths = {key: run.summary[key] for key in ("peak_reaction", "t_broken")}
        truths["surface_energy"] = run.history["surface_energy"][-1]
        found, seconds = studies[name]
        rows += compared(name, found, truths, seconds)
    return rows


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    results = ["found", "out by", "claimed", "inside"]
    sharp, finer = against_the_known(sys.argv[1:]), against_a_finer_run(sys.argv[1:])
    table(["problem", "seconds", "", "exact", *results], sharp)
    table(["example", "seconds", "", "a level finer", *results], finer)
    if sum(row[-1] != "yes" for row in sharp + finer) > len(sharp + finer) / 10:
        raise SystemExit("more than one in ten lies outside its error")
