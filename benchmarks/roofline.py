"""How near a product with the stiffness matrix comes to one core's memory bandwidth and arithmetic peak."""

import os
import timeit

import numpy as np
from threadpoolctl import threadpool_limits

import at1sim
from at1sim.fem.space import Space
from at1sim.fem.stiffness import Stiffness
from at1sim.mesh.forest import Forest
from at1sim.model.kinematics import KINEMATICS
from at1sim.runtime import threads
from at1sim.simulation.setup import prepare
from benchmarks.solid_speed_cases import corner_crack
from benchmarks.studies import table


def _least_seconds(action) -> float:
    return min(timeit.repeat(action, number=1, repeat=20))


def limits() -> tuple[float, float]:
    """In bytes and operations a second, from BLAS: a dot product of 1 GB, and a product of dense matrices."""
    (first, second), square = np.ones((2, 2**26)), np.ones((1500, 1500))
    return 2**30 / _least_seconds(lambda: first @ second), 2 * 1500**3 / _least_seconds(lambda: square @ square.copy())


def products(bandwidth: float, peak: float) -> list[list]:
    """The bytes are the least that must be moved: each distinct block, the indices, and the two vectors."""
    space = Space(Forest.of(prepare(at1sim.build_case(corner_crack(64))).specimen))
    shape, x, rows = space.basis.weights.shape, np.ones((space.size, 3)), []
    moduli = {"intact, so that blocks are shared": np.ones((1, shape[1])), "different in every cell": None}
    for name, mu in moduli.items():
        mu = 1 + np.random.default_rng(0).random(shape) if mu is None else mu
        stiffness = Stiffness(space, KINEMATICS["solid"], mu, mu)
        seconds, (*indices, _, _) = _least_seconds(lambda each=stiffness: each.times(x)), stiffness.matrix
        moved = 72 * len(np.unique(stiffness.matrix.places)) + sum(each.nbytes for each in indices) + 2 * x.nbytes
        shares = moved / seconds / bandwidth, 18 * len(space.pattern.columns) / seconds / peak
        rows.append([name, f"{1e9 * seconds / space.size:.0f}", *(f"{share:.0%}" for share in shares)])
    return rows


if __name__ == "__main__":
    os.environ[threads.SETTING] = "1"
    with threadpool_limits(1):
        bandwidth, peak = limits()
        header = ["the material of 64³", "ns a node", f"of {bandwidth / 1e9:.0f} GB/s", f"of {peak / 1e9:.0f} GFlop/s"]
        table(header, products(bandwidth, peak))
