"""The plan that keeps ξ: one more level of refinement at each rung."""

import math

import numpy as np

from at1sim.case.sections import Case
from at1sim.problem.problem import Problem
from at1sim.results.reader import Run
from at1sim.studies.verify.extrapolation import Estimate, limit
from at1sim.studies.verify.plan import Objection, Result, Results, Rung, growth_of_work, values_of
from at1sim.studies.verify.refinement import MOST_LEVELS, refined

_COARSEST = 1.8  # cells to ξ


class FixedLength:
    is_sharp = False

    def __init__(self, problem: Problem) -> None:
        self.problem, self._case = problem, problem.case
        self._width = float(np.ptp(problem.specimen.points, axis=0).min())
        self.notes: list[str] = []
        own = self._case.amr.levels
        self._base_size = problem.finest_size * 2**own
        resolved = math.ceil(math.log2(_COARSEST * self._base_size / np.min(problem.materials.intact_xi)))
        self._first = min(max(own - 2, resolved, 0), MOST_LEVELS - 2)

    def write_inputs(self) -> None:
        return

    def needed(self, results: Results) -> list[Rung]:
        return [rung for cells in range(3) if (rung := Rung(0, cells)) not in results]

    def further(self, results: Results, halvings: int) -> list[list[tuple[Rung, float]]]:
        *_, coarser, finest = self.sequence(results)
        growth, most = growth_of_work(results[coarser], results[finest]), MOST_LEVELS - self._first - finest.cells
        steps = range(1, min(halvings, most) + 1)
        return [[(Rung(0, finest.cells + step), results[finest].work * growth**step)] for step in steps]

    def case(self, rung: Rung) -> Case:
        return refined(self._case, self._first + rung.cells, rung.cells)

    def name(self, rung: Rung) -> str:
        return f"levels_{self._first + rung.cells}"

    def result(self, rung: Rung, run: Run) -> Result:
        h = self._base_size / 2 ** (self._first + rung.cells)
        return Result(run, self.case(rung), h, self._width, values_of(run))

    def sequence(self, results: Results) -> list[Rung]:
        return [rung for cells, rung in enumerate(sorted(results)) if rung.cells == cells]

    def rests_on(self, results: Results) -> list[Rung]:
        return self.sequence(results)[-3:]

    def objection(self, results: Results, quantity: str) -> Objection | None:
        return None

    def estimate(self, results: Results, quantity: str) -> Estimate:
        used = [results[rung] for rung in self.rests_on(results)]
        values = [each.values[quantity] or 0.0 for each in used]
        return limit(values, used[-1].noise(quantity))
