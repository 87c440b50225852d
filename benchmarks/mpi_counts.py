"""at1sim's command line, which prints each process's memory and counts as it ends. `mpi_speed.py` runs it.

PETSc's log has its own messages. These are the others.
"""

import json
import pickle
import resource
import sys
import time
from collections import Counter

from at1sim.cli import main
from at1sim.linalg.petsc.solver import PetscSolver
from at1sim.results import checkpoint
from at1sim.runtime import processes
from at1sim.simulation import crack_geometry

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


processes.join, PetscSolver.solve = join, solve
crack_geometry.mid_surface, checkpoint.write = timed(crack_geometry.mid_surface), timed(checkpoint.write)
main()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
counts.update(megabytes=peak, megabytes_of_others=peak * bool(processes.rank()))
print(json.dumps(counts), file=sys.__stdout__)
