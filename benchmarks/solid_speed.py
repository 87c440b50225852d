"""Whole-process times of solids. Run it on an idle machine; docs/performance.md gives the method.

Name some of its parts to time only those: python -m benchmarks.solid_speed tetrahedra pore
"""

import sys

import at1sim
from benchmarks import solid_speed_cases as cases
from benchmarks.plane_references import plane_deviations
from benchmarks.speed import CORES_HEADER, OUT, on_one_and_two
from benchmarks.studies import Cost, table, timed_run

HEADER = ["run", "nodes", "iterations", "seconds", "peak MB", "peak force", "surface energy"]


def _row(name: str, cost: Cost, run: at1sim.Run) -> list:
    history = run.history
    counts = f"{history['nodes'].max():,.0f}", f"{history['iterations'].sum():.0f}"
    answers = f"{history['reaction'].max():.4g}", f"{history['surface_energy'][-1]:.4g}"
    return [name, *counts, f"{cost.seconds:.1f}", f"{cost.megabytes:.0f}", *answers]


def _compiled(case: dict) -> None:
    """Compile the kernels that a large case needs, by a small one."""
    timed_run(case | {"solver": {"linear": "multigrid"}}, OUT / "run")


def corner_crack() -> None:
    """64³ on one core and on two, and the adaptive mesh with the same finest cells."""
    _compiled(cases.corner_crack(8, 1))
    adaptive = timed_run(cases.corner_crack(16, 2), OUT / "adaptive")
    row, cost = on_one_and_two("The corner crack on 64³", cases.corner_crack(64), 2)
    uniform = at1sim.open_run(OUT / "on_1")
    table(CORES_HEADER, [row])
    table(HEADER, [_row("64³", cost, uniform), _row("16³ + 2", *adaptive)])
    found = plane_deviations(adaptive[1].history, uniform.history)
    print(f"The adaptive run is {cost.seconds / adaptive[0].seconds:.1f} times as fast. Its deviations: {found}")


def inertia() -> None:
    _compiled(cases.pulled_suddenly(8))
    runs = {"The corner crack on 48³": cases.pulled_suddenly(48), "The branching slab": cases.branching_slab()}
    table(CORES_HEADER, [on_one_and_two(f"{name}, with inertia", case, 2)[0] for name, case in runs.items()])


def tetrahedra() -> None:
    if not (small := cases.notched_cubes(8)):
        print("gmsh is not on the PATH, so the tetrahedra are skipped.")
        return
    for case in small:
        _compiled(case)
    both = zip(("hexahedra", "tetrahedra"), cases.notched_cubes(32), strict=True)
    table(HEADER, [_row(name, *timed_run(case, OUT / "run")) for name, case in both])


def pore() -> None:
    _compiled(cases.pore(8, 20))
    table(HEADER, [_row("The pore, on two cores", *timed_run(cases.pore(), OUT / "run", 2))])


if __name__ == "__main__":
    for part in (corner_crack, inertia, tetrahedra, pore):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
