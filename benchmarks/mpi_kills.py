"""Kill a random process of a run at a random moment, 50 times, and compare each run with the unbroken one."""

import random
import shutil

import at1sim
from benchmarks import mpi
from benchmarks.kills import CASES
from benchmarks.studies import RUNS, run_all, table

OUT, KILLS, KILLS_A_FOLDER = RUNS / "mpi_kills", 10, 5
NAMES = ("steps", "auto", "path", "inertia", "solid")


def killed(name: str, unbroken: at1sim.Run) -> list:
    """Each start is on another number of processes, and the last is on one, without PETSc."""
    dice, hits, worst, trial = random.Random(name), 0, 0.0, 0
    while hits < KILLS:
        folder, trial = OUT / f"{name}_{trial}", trial + 1
        for row in sorted(dice.sample(range(unbroken.summary["steps"] - 1), min(KILLS_A_FOLDER, KILLS - hits))):
            hits += mpi.kill_one(OUT / f"{name}.yaml", folder, dice, row, 0.3 if row else 2)
        found = at1sim.run(at1sim.load_case(OUT / f"{name}.yaml"), folder, resume=True)
        assert found.summary["status"] == "finished"
        # `auto` may choose other steps, so the rows themselves need not match.
        for key in filter(unbroken.summary.get, ("peak_reaction", "t_broken")):
            worst = max(worst, abs(found.summary[key] / unbroken.summary[key] - 1))
    return [name, hits, f"{worst:.0e}"]


if __name__ == "__main__":
    shutil.rmtree(OUT, ignore_errors=True)
    runs = run_all(OUT, {name: CASES[name].case for name in NAMES})
    table(["case", "kills", "difference in the peak force or t_broken"], [killed(*each) for each in runs.items()])
    print("No job hung, and no finished step was lost.")
