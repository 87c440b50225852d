"""The figures of docs/fit.md. Name some of the fits to make only those: python -m benchmarks.fitting measured"""

import json
import subprocess
import sys
import time

import at1sim
from benchmarks.inputs import COMMAND, ROOT
from benchmarks.studies import RUNS, table

OUT = RUNS / "fitting"
BEAM = ROOT / "configs" / "concrete_beam.yaml"
SHARP = ROOT / "benchmarks" / "reference" / "cohesive_beam.csv"
MEASURED = ROOT.parent / "shared" / "reference" / "beams" / "gregoire_half_notched.csv"
CONSTANTS = {"material.strength": 3.9, "material.Gc": 0.1432}  # behind the sharp crack's curve
FITS = {"above": (SHARP, 1.5), "below": (SHARP, 0.5), "measured": (MEASURED, 1)}  # the data, and the start's factor


def fitted(name: str) -> list:
    (data, factor), out = FITS[name], OUT / name
    words = ["fit", BEAM, "--to", data, "--x", "probe_cmod", "--y", "reaction", "--out", out, "--force"]
    for key, value in CONSTANTS.items():
        words += ["--vary", key, "--set", f"{key}={factor * value:g}"]
    began = time.perf_counter()
    subprocess.run([*COMMAND, *map(str, words)], check=True)
    seconds = time.perf_counter() - began
    result = json.loads((out / "fit.json").read_bytes())
    return [
        name,
        *(f"{result['values'][key]:.4g} ± {result['errors'][key]:.2g}" for key in CONSTANTS),
        f"{result['misfit']:.1%}",
        result["inside_band"] and f"{result['inside_band']:.0%}",
        round(at1sim.open_run(out / result["run"]).summary["peak_reaction"]),
        len((out / "trials.csv").read_bytes().splitlines()) - 1,
        round(seconds),
    ]


if __name__ == "__main__":
    names = sys.argv[1:] or [name for name, (data, _) in FITS.items() if data.exists()]
    table(["fit", "strength", "Gc", "misfit", "inside the band", "peak", "trials", "seconds"], list(map(fitted, names)))
