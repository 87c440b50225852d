"""at1sim's command line, which prints each process's memory and counts as it ends. `mpi_speed.py` runs it.

PETSc's log has its own messages. These are the others. `set-up CASE` does only what each of 256 processes would repeat.
"""

import json
import pickle
import resource
import sys
import time
from collections import Counter

import psutil

import at1sim
from at1sim.cli import main
from at1sim.linalg.petsc.solver import PetscSolver
from at1sim.mesh.forest import Forest
from at1sim.mesh.partition import SharedPartition
from at1sim.results import checkpoint
from at1sim.runtime import processes, resources
from at1sim.simulation import crack_geometry
from at1sim.simulation.setup import prepare

counts = Counter(cycles=0, messages=0, bytes=0, sums=0, unshared=0)


def join(world, real=processes.join):
    class Counted(type(world)):
        def allgather(self, item):
            counts.update(sums=1, bytes=len(pickle.dumps(item)))
            return super().allgather(item)

    real(Counted(world))


def solve(solver, *arguments, real=PetscSolver.solve):
    before, solution = solver.iterations, real(solver, *arguments)
    counts["cycles"] += (solver.iterations - before) * (solution.ndim == 2)  # those for u
    return solution


def timed(function):
    def wrapper(*arguments):
        began, result = time.perf_counter(), function(*arguments)
        counts["unshared"] += time.perf_counter() - began
        return result

    return wrapper


if sys.argv[1] == "set-up":
    problem = prepare(at1sim.load_case(sys.argv[2]))
    partition = SharedPartition(Forest.of(problem.specimen), 256, 0)
    resources.release_free_memory()
    print(psutil.Process().memory_info().rss // 2**20)
else:
    processes.join, PetscSolver.solve = join, solve
    crack_geometry.mid_surface, checkpoint.write = timed(crack_geometry.mid_surface), timed(checkpoint.write)
    main()
    counts["megabytes"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps(counts), file=sys.__stdout__)
