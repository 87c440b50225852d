"""The plan of a mesh convergence study: h is halved at each level, and ξ is fixed."""

import math

import numpy as np

from at1sim.case.limits import LEVELS
from at1sim.case.sections import Case
from at1sim.problem.problem import Problem
from at1sim.results.reader import Run
from at1sim.studies.verify.extrapolation import Estimate, richardson
from at1sim.studies.verify.plan import Level, Plan, Result, Results, values_of
from at1sim.studies.verify.refinement import refined

_COARSEST = 1.8  # ξ/h


class HRefinement(Plan):
    is_sharp = False
    first = tuple(Level(0, halvings) for halvings in range(3))

    def __init__(self, problem: Problem) -> None:
        self.problem, self._case = problem, problem.case
        self._most = LEVELS[problem.specimen.cell.dimension]
        self.notes: list[str] = []
        own = self._case.amr.levels
        self._base_size = problem.finest_size * 2**own
        self._xi = float(np.min(problem.properties.intact_xi))
        resolved = math.ceil(math.log2(_COARSEST * self._base_size / self._xi))
        self._least_levels = min(max(own - 2, resolved, 0), self._most - 2)

    def needed(self, results: Results) -> list[Level]:
        return [level for level in self.first if level not in results]

    def further(self, results: Results, halvings: int) -> list[list[Level]]:
        finest = self.sequence(results)[-1].h
        return [[Level(0, h)] for h in range(finest + 1, min(finest + halvings, self._most - self._least_levels) + 1)]

    def scales(self, level: Level) -> tuple[float, float]:
        return self._base_size / 2 ** (self._least_levels + level.h), self._xi

    def case(self, level: Level) -> Case:
        return refined(self._case, self._least_levels + level.h, level.h)

    def name(self, level: Level) -> str:
        return f"levels_{self._least_levels + level.h}"

    def result(self, level: Level, run: Run) -> Result:
        return Result(run, self.case(level), self.scales(level)[0], self.problem.specimen, values_of(run))

    def sequence(self, results: Results) -> list[Level]:
        return [level for halvings, level in enumerate(sorted(results)) if level.h == halvings]

    def levels_used(self, results: Results) -> list[Level]:
        return self.sequence(results)[-3:]

    def estimate(self, results: Results, quantity: str) -> Estimate:
        used = [results[level] for level in self.levels_used(results)]
        values = [each.values[quantity] or 0.0 for each in used]
        return richardson(values, used[-1].noise(quantity))
