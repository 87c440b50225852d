"""How time and memory grow with the mesh, and the direct solver beside multigrid and SuperLU."""

import time

import numpy as np
import pyamg
from scipy.sparse import csr_matrix
from scipy.sparse.linalg import splu

from at1sim.fem.scalar_problem import Coefficients, assemble
from at1sim.fem.space import Space
from at1sim.linalg.blocks import BlockMatrix
from at1sim.mesh.forest import Forest
from at1sim.mesh.rectangle import slit_square
from benchmarks.plane_references import square
from benchmarks.solid_speed_cases import corner_crack
from benchmarks.speed import NO_FIELDS, OUT, case
from benchmarks.studies import table, timed_run


def _in_the_plane(cells: int) -> dict:
    return square("tension", cells, 0.02) | NO_FIELDS | {"loading": {"times": [0.004, 0.0045, 0.005]}}


def _with_inertia(cells: int) -> dict:
    plane = _in_the_plane(cells)
    moving = {"mechanics": plane["mechanics"] | {"inertia": True}, "material": plane["material"] | {"density": 1}}
    return plane | moving | {"loading": {"dt": 2.5 / cells, "steps": 3}}


# Each case has steps in which damage grows, and is made from the cells along a side.
SERIES = {
    "anti-plane": (lambda n: case(n.bit_length() - 1, loading={"times": [0.16, 0.18, 0.2]}), (128, 512, 1024, 2048)),
    "in the plane": (_in_the_plane, (128, 512, 1024, 2048)),
    "with inertia": (_with_inertia, (128, 512, 1024, 2048)),
    "solid": (lambda n: corner_crack(n, xi=1 / 16) | {"loading": {"times": [0.004, 0.0044, 0.0048]}}, (32, 64, 128)),
}


def growth() -> None:
    """Iterations are timed in the steps after the first."""
    rows = []
    for name, (case_of, sides) in SERIES.items():
        for linear in ("direct", "multigrid"):  # compiles the kernels
            timed_run(case_of(16 if name == "solid" else 128) | {"solver": {"linear": linear}}, OUT / "run")
        first = None
        for side in sides:
            cost, run = timed_run(case_of(side), OUT / "run")
            history = run.history
            nodes, each = history["nodes"][0], history["seconds"][1:].sum() / history["iterations"][1:].sum()
            power = f"N^{np.log(each / first[1]) / np.log(nodes / first[0]):.2f}" if first else None
            first = first or (nodes, each)
            figures = (f"{float(f'{value:.3g}'):g}" for value in (cost.seconds, cost.megabytes, 1e3 * each))
            rows.append([name, f"{side}{'³' if name == 'solid' else '²'}", f"{nodes:,.0f}", *figures, power])
            print(*rows[-1], flush=True)
    table(["case", "mesh", "nodes", "seconds in all", "peak MB", "ms an iteration", "its growth"], rows)


def seconds_of(action):
    began = time.perf_counter()
    result = action()
    return time.perf_counter() - began, result


def solvers(level: int) -> list:
    """One solve of the intact stiffness matrix from nothing, which is the direct solver's worst case."""
    space = Space(Forest.of(slit_square(level)), linear="direct")
    pattern, values = space.pattern, np.zeros(len(space.pattern.columns))
    laplacian = Coefficients(space.spread(1.0), space.spread(0.0), space.spread(0.0))
    assemble(space, laplacian, space.all_rows, values, np.zeros(space.size))
    free, load = space.forest.points[space.nodes, 1] < 1, np.random.default_rng(0).random(space.size)
    # The libraries get the mesh's own numbering, which suits them better than ours.
    natural = np.flatnonzero(free)[np.argsort(space.nodes[free])]
    matrix = csr_matrix((values, pattern.columns.astype(np.int32), pattern.row_start.astype(np.int32)))[natural][
        :, natural
    ]
    matrix.sort_indices()
    factor, lower = space.new_solver(), BlockMatrix(*space.lower, space.lower_entries, values.reshape(-1, 1), (0,))
    times = [seconds_of(lambda: factor.prepare(lower, free))[0], seconds_of(lambda: factor.solve(load))[0]]
    set_up, multigrid = seconds_of(lambda: pyamg.ruge_stuben_solver(matrix))
    times += [set_up, seconds_of(lambda: multigrid.solve(load[natural], tol=1e-8, accel="cg"))[0]]
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    times.append(seconds_of(lambda: splu(matrix.tocsc(), **symmetric))[0])
    return [f"{2**level}²", *(f"{seconds:.3f}" for seconds in times)]


if __name__ == "__main__":
    from threadpoolctl import threadpool_limits

    growth()
    with threadpool_limits(1):
        solvers(4)  # loads the kernels
        header = ["mesh", "at1sim: factorise", "solve", "PyAMG: set up", "CG to 1e-8", "SuperLU: factorise"]
        table(header, [solvers(level) for level in (7, 8, 9, 10)])
