"""The figures of docs/dynamics.md. Run it on an idle machine. Exits with an error if any is out of tolerance."""

from benchmarks.dynamic_references import (
    DYNAMIC_REFERENCES,
    DYNAMIC_TOLERANCES,
    MOST_DRIFT,
    angle,
    drift,
    dynamic_case,
    dynamic_deviations,
    fork,
)
from benchmarks.references import reference
from benchmarks.studies import RUNS, config, table, timed_run

OUT = RUNS / "dynamics"
LAST_FIELDS = {"output": {"formats": ["xdmf"], "every": 1000}}
EXAMPLES = ("branching", "kalthoff", "fast_square")


def against_fenicsx() -> bool:
    rows, forks, passed = [], {}, True
    for name, levels in [*((name, 0) for name in DYNAMIC_REFERENCES), ("branching_fine", 3)]:
        cost, run = timed_run(dynamic_case(name, levels) | LAST_FIELDS, OUT / f"{name}_{levels}")
        found, forks[name, levels] = dynamic_deviations(run.history, reference(name)), fork(run.snapshot())
        passed &= all(found[each] <= allowed for each, allowed in DYNAMIC_TOLERANCES.items())
        passed &= drift(run.history) < MOST_DRIFT and abs(forks[name, levels] - forks[name, 0]) <= 3
        mesh = f"50 × 20 + {levels}, {run.history['nodes'][-1]:,.0f} nodes" if levels else "the same"
        shares = (f"{share:.2%}" for share in (*found.values(), drift(run.history)))
        rows.append([f"`{name}`", mesh, *shares, f"{forks[name, levels]:g}", f"{cost.seconds:.1f}"])
    table(["reference", "mesh", "kinetic", "strain", "surface", "balance", "fork, mm", "seconds"], rows)
    return passed


def examples() -> bool:
    rows, passed = [], True
    for name in EXAMPLES:
        cost, run = timed_run(config(name), OUT / name)
        limit = run.summary.get("rayleigh_speed_max") or run.summary["shear_speed_max"]
        speed = run.history["crack_speed"].max() / limit
        passed &= speed < 1 and drift(run.history) < MOST_DRIFT and not run.summary["warnings"]
        rows.append([f"`{name}`", f"{speed:.2f}", f"{drift(run.history):.1%}", f"{cost.seconds:.1f}"])
        if name == "kalthoff":
            first, whole = (angle(run.snapshot(), (50, 25), reach) for reach in (20, 100))
            print(f"Kalthoff's crack leaves at {first:.1f}° over its first 20 mm, and {whole:.1f}° over all of it.")
            passed &= 60 <= first <= 75
    table(["example", "fastest tip, of the limiting wave", "balance", "seconds"], rows)
    return passed


if __name__ == "__main__":
    for example in EXAMPLES:  # compiles the kernels
        timed_run(config(example, amr={"levels": 1}), OUT / "first")
    results = against_fenicsx(), examples()
    if not all(results):
        raise SystemExit("Some figure above is out of tolerance.")
