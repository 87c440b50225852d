"""Whole-process times of at1sim alone. Run it on an idle machine; docs/performance.md gives the method.

Name some of its parts to time only those: python -m benchmarks.speed cores first_run
"""

import shutil
import statistics
import sys
import tempfile

import numpy as np
from scipy.spatial import Delaunay

from benchmarks.dynamic_references import dynamic_case
from benchmarks.inputs import COMMAND, write_case, write_mesh
from benchmarks.plane_references import square
from benchmarks.references import REFERENCES, fixed
from benchmarks.resuming import assert_same_run
from benchmarks.solid_references import block
from benchmarks.studies import RUNS, Cost, config, cost_of, table, timed_run

OUT = RUNS / "bench"
NO_FIELDS = {"output": {"formats": []}}
CORES_HEADER = ["run", "seconds on one core", "on two", "ratio"]
STEPS = (200, 6_000, 20_000)


def case(level: int, levels: int = 0, steps: int = 30, **sections: dict) -> dict:
    base = {
        "mesh": {"level": level},
        "amr": {"levels": levels},
        "loading": {"steps": steps},
        "output": {"formats": []},
    }
    return REFERENCES["fixed_128"] | base | sections


def one_round(cases: list[dict]) -> list:
    """The cases take turns, so that a drift in the machine's speed falls on all alike."""
    return [timed_run(each, OUT / "run") for each in cases]


def medians(rounds: list[list]) -> list[tuple[float, dict]]:
    by_case = zip(*rounds, strict=True)
    return [(statistics.median(cost.seconds for cost, _ in runs), runs[0][1].history) for runs in by_case]


def unstructured_square(cells: int) -> dict:
    """The edge-crack case on Delaunay triangles of scattered points, with no symmetry."""
    generator, halves = np.random.default_rng(0), []
    x, y = (axis.ravel() / cells for axis in np.meshgrid(np.arange(cells // 2 + 1), np.arange(cells + 1)))
    inner = (x > 0) & (x < 0.5) & (y > 0) & (y < 1)
    for sign in (-1, 1):
        scatter = generator.uniform(-0.35, 0.35, (len(x), 2)) / cells * inner[:, None]
        halves.append(np.column_stack([0.5 + sign * x, y]) + scatter)
    right = np.arange(len(x)) + len(x) * ~((x == 0) & (y <= 0.5))
    triangles = np.vstack([Delaunay(halves[0]).simplices, right[Delaunay(halves[1]).simplices]])
    grips = [{"where": f"y == 1 and x {side} 0.5", "displacement": value} for side, value in (("<", "-t"), (">", "t"))]
    return {"mesh": write_mesh(OUT / "unstructured.vtu", np.vstack(halves), triangles), "boundaries": grips}


def variations() -> None:
    local = {"xi": {"eta": 9.36, "delta": 7900}}
    limiting = {"material": {"law": "limiting", "beta": 0.1}}
    rows = []
    for name, level, levels, steps in (("256²", 8, 0, 30), ("64² + 3", 6, 3, 25)):
        changes = {
            "as above": {},
            "local ξ": local,
            "`limiting`, β = 0.1": limiting,
            "triangles": {"mesh": {"level": level, "element": "triangle"}},
            "unstructured triangles": unstructured_square(2**level),
            "XDMF and VTU at every step": {"output": {}},
        }
        cases = [case(level, levels, steps, **each) for each in changes.values()]
        results = medians([one_round(cases) for _ in range(3)])
        for change, (seconds, history) in zip(changes, results, strict=True):
            rows.append(
                [
                    name,
                    change,
                    f"{seconds:.2f}",
                    f"{seconds / results[0][0]:.2f}",
                    int(history["iterations"].sum()),
                ]
            )
    table(["mesh", "change", "seconds", "relative", "iterations"], rows)


def cores() -> None:
    cases = {"512² in tension": large_square(512), "`branching_fine`": dynamic_case("branching_fine") | NO_FIELDS}
    table(CORES_HEADER, [*(on_one_and_two(name, each, 2)[0] for name, each in cases.items()), _sweep()])


def on_one_and_two(name: str, each: dict, rounds: int) -> tuple[list, Cost]:
    """A row of the table of cores, and the cost on one. The two runs must agree to the last bit."""
    pairs = [[_on_cores(each, count) for count in (1, 2)] for _ in range(rounds)]
    assert_same_run(OUT / "on_1", OUT / "on_2")
    one, two = map(min, zip(*pairs, strict=True))
    return [name, f"{one.seconds:.1f}", f"{two.seconds:.1f}", f"{one.seconds / two.seconds:.2f}"], one


def _on_cores(each: dict, count: int) -> Cost:
    cost = timed_run(each, OUT / "run", count)[0]
    shutil.rmtree(OUT / f"on_{count}", ignore_errors=True)
    (OUT / "run").rename(OUT / f"on_{count}")
    return cost


def large_square(cells: int) -> dict:
    return square("tension", cells, 0.02) | NO_FIELDS | {"loading": {"dt": 2.5e-4, "steps": 28}}


def path() -> None:
    """`solver.acceleration: none` is the plain arc-length iteration."""
    loading = {"loading": {"control": "path"}} | NO_FIELDS
    cases = {
        "Edge crack, 16² + 4": {"mesh": {"level": 4}, "amr": {"levels": 4}, "xi": fixed(0.04)},
        "Miehe's shear test, 64²": square("shear", 64, 0.04, "spectral"),
        "`concrete_beam`": config("concrete_beam"),
        "The corner crack, 16³": block(),
    }
    rows = []
    for name, each in cases.items():
        solver = each.get("solver", {})
        pair = [each | loading | {"solver": solver | own} for own in ({"acceleration": "none"}, {})]
        timed_run(pair[1], OUT / "run")  # compiles the kernels
        (plain, before), (fast, after) = medians([one_round(pair)])
        counts = (int(history["iterations"].sum()) for history in (before, after))
        work = f"{after['work'][-1] / before['work'][-1] - 1:+.2%}"
        rows.append([name, *counts, f"{plain:.1f}", f"{fast:.1f}", f"{plain / fast:.1f}", work])
    table(["case", "plain iterations", "accelerated", "plain seconds", "accelerated", "ratio", "work"], rows)


def first_run() -> None:
    """Each case is a step or two on a tiny mesh, from an empty cache and then again."""
    brief = {"loading": {"times": [1e-6, 5e-6]}} | NO_FIELDS
    cases = {
        "anti-plane": case(3, 1, 1),
        "in the plane": square("tension", 8, 0.1, "spectral") | {"amr": {"levels": 1}, "loading": {"times": [0.01]}},
        "with inertia": dynamic_case("branching_coarse", 2) | {"amr": {"levels": 1}} | brief,
    }
    rows = []
    for name, each in cases.items():
        with tempfile.TemporaryDirectory() as cache:
            first, *later = (timed_run(each, OUT / "run", NUMBA_CACHE_DIR=cache)[0].seconds for _ in range(6))
        rows.append([name, f"{first - min(later):.1f}", f"{statistics.median(later):.2f}"])
    table(["case", "compiling, seconds", "start-up"], rows)
    print(f"at1sim --help: {min(cost_of([*COMMAND, '--help']).seconds for _ in range(3)):.2f} s")


def long_run() -> None:
    start_up, rows = timed_run(case(3, loading={"dt": 1e-6, "steps": 1}), OUT / "run")[0].seconds, []
    for output, name in (({"formats": []}, "none"), ({}, "XDMF and VTU")):
        costs = (timed_run(case(3, loading={"dt": 1e-6, "steps": n}, output=output), OUT / "run")[0] for n in STEPS)
        rows.append(
            [name, *(f"{1e3 * (cost.seconds - start_up) / n:.1f}" for cost, n in zip(costs, STEPS, strict=True))]
        )
    table(["snapshots of 64 cells", *(f"ms a step, of {n:,}" for n in STEPS)], rows)


def output() -> None:
    cases = [config("local", **NO_FIELDS), config("local")]
    (bare, _), (whole, history) = medians([one_round(cases) for _ in range(3)])
    megabytes = sum(file.stat().st_size for file in (OUT / "run").rglob("*") if file.is_file()) / 1e6
    command = [*COMMAND, "plot", str(OUT / "run"), "--out", str(OUT / "plots")]
    plots = [statistics.median(cost_of(command, count).seconds for _ in range(3)) for count in (1, 2)]
    print(
        f"The example `local` writes {megabytes:.0f} MB in {len(history['t'])} steps. It takes {whole:.1f} s, or "
        f"{bare:.1f} s with no snapshots. Its plots take {plots[0]:.1f} s on one core, and {plots[1]:.1f} s on two."
    )


def _sweep() -> list:
    file = write_case(OUT / "equal.yaml", case(6, 2))
    command = [*COMMAND, "sweep", str(file), "--vary", "material.Gc=" + ",".join(["2.7"] * 8), "--force"]
    one, two = (cost_of([*command, "--out", str(OUT / "sweep"), "--jobs", jobs]).seconds for jobs in "12")
    return ["a sweep of eight equal cases", f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}"]


if __name__ == "__main__":
    timed_run(case(4, 2), OUT / "run")  # compiles the kernels
    for part in (variations, cores, path, first_run, long_run, output):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
