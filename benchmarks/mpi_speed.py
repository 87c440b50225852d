"""Times, memory and messages on several processes. Run it on an idle machine, in the environment of `make test-mpi`.

Name some of its parts to measure only those: python -m benchmarks.mpi_speed peer shared
"""

import json
import re
import sys
import time

import at1sim
from benchmarks import mpi
from benchmarks.inputs import write_case
from benchmarks.peers import PEERS
from benchmarks.plane_references import plane_case, plane_deviations
from benchmarks.references import reference
from benchmarks.solid_speed_cases import OUT, corner_crack, pulled_suddenly, sheared_block
from benchmarks.studies import table, timed_run

COUNTED = [sys.executable, "-m", "benchmarks.mpi_counts"]


def measured(case: dict, count: int) -> dict:
    """The figures of a run with PETSc. Counts and memory are those of the process that has the most."""
    OUT.mkdir(parents=True, exist_ok=True)
    file = write_case(OUT / "mpi.yaml", case | {"solver": {"linear": "petsc"}, "output": {"formats": []}})
    command, log = mpi.on(count, "run", file, "--out", OUT / "mpi", "--force", "--quiet", program=COUNTED), OUT / "log"
    began, job = time.perf_counter(), mpi.started(command, PETSC_OPTIONS=f"-log_view :{log}", AT1SIM_NUM_THREADS="1")
    printed, seconds = mpi.ended(job, 7200), time.perf_counter() - began
    assert job.returncode == 0, printed
    each = [json.loads(line) for line in re.findall("{.*?}", printed)]
    figures = {name: max(own[name] for own in each) for name in each[0]}
    for name, label in (("messages", "Msg Count"), ("bytes", r"Msg Len \(bytes\)"), ("sums", "Reductions")):
        figures[name] += float(re.search(rf"MPI {label}: +(\S+)", log.read_text())[1])
    history = at1sim.open_run(OUT / "mpi").history
    return figures | {"seconds": seconds, "history": history, "iterations": history["iterations"].sum()}


def scaling() -> None:
    """The corner crack on 64³. On a machine with two cores, the run on four shows only memory and messages."""
    measured(corner_crack(16), 2)  # compiles the kernels
    rows = []
    for cells, count in ((32, 2), (64, 1), (64, 2), (64, 4)):
        run = measured(corner_crack(cells), count)
        each = (f"{run[name] / run['iterations']:,.0f}" for name in ("cycles", "messages", "sums"))
        whole = f"{run['seconds']:.0f}", f"{run['megabytes']:.0f}", f"{run['iterations']:.0f}", *each
        rows.append(
            [f"{cells}³", count, *whole, f"{run['bytes'] / run['iterations'] / 1e6:.1f}", f"{run['unshared']:.2f}"]
        )
        print(*rows[-1], flush=True)
    counts = "iterations", "cycles in one", "messages in one", "global sums in one", "MB sent in one"
    table(["mesh", "processes", "seconds", "peak MB of one", *counts, "seconds not shared out"], rows)


def peer() -> None:
    measured(corner_crack(16), 2)
    before = measured(corner_crack(32), 2)
    theirs = PEERS["solid_tension_32"].seconds(OUT / "solid_tension_32.csv")
    ours = (before["seconds"] + measured(corner_crack(32), 2)["seconds"]) / 2
    against = [f"{theirs:.0f}", f"{theirs / ours:.0f}×"] if theirs else [None, None]
    table(["32³ on two processes, seconds", "FEniCSx on one", "ratio"], [[f"{ours:.1f}", *against]])
    print(plane_deviations(before["history"], reference("solid_tension_32")))


def others() -> None:
    """Beside at1sim's own solvers, on the same two cores."""
    cases = {
        "The corner crack, 32³": corner_crack(32),
        "A closed crack in shear, 24³": sheared_block(),
        "The corner crack with inertia, 48³": pulled_suddenly(48),
        "Miehe's tension test, 256²": plane_case("tension_256"),
    }
    rows = []
    for name, case in cases.items():
        case |= {"output": {"formats": []}}
        own = min(timed_run(case, OUT / "run", 2)[0].seconds for _ in range(2))  # the first also compiles
        rows.append([name, f"{own:.1f}", f"{min(measured(case, 2)['seconds'] for _ in range(2)):.1f}"])
    table(["case", "two threads, seconds", "two processes"], rows)


def shared() -> None:
    """Each process has 17,000 nodes, so what its memory gains with their number is the whole mesh's."""
    rows, crack = [], {"cracks": [{"centre": [0, 0.25, 0], "radius": 0.2, "normal": [0, 1, 0]}]}
    for cells, count in ((32, 2), (50, 8), (64, 16), (80, 31)):
        run = measured(corner_crack(cells) | crack | {"loading": {"times": [1e-3, 2e-3]}}, count)
        memory = f"{run['megabytes']:.0f}", f"{run['megabytes_of_others']:.0f}"
        each = (f"{run[name] / run['cycles']:,.0f}" for name in ("messages", "sums", "bytes"))
        rows.append([f"{run['history']['nodes'][-1]:,.0f}", count, *memory, run["cycles"], *each])
        print(*rows[-1], flush=True)
    memory = "peak MB of any", "of any but the first"
    table(["nodes", "processes", *memory, "cycles", "messages a cycle", "global sums", "bytes"], rows)


if __name__ == "__main__":
    OUT.mkdir(parents=True, exist_ok=True)
    for part in (scaling, peer, others, shared):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
