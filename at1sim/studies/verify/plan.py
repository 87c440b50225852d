"""The interface of a refinement plan, which chooses a study's runs and extrapolates their results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from at1sim.case.sections import Case
from at1sim.mesh.specimen import Specimen
from at1sim.problem.problem import Problem
from at1sim.results.reader import Run
from at1sim.studies.verify.cost import Cost, cost_of, cost_of_breaking, growth_between, has_lost_equilibrium
from at1sim.studies.verify.extrapolation import Estimate
from at1sim.studies.verify.paths import Lines, lines_of
from at1sim.studies.verify.refinement import load_resolution

QUANTITIES = {"peak_reaction": "peak force", "t_broken": "failure load", "surface_energy": "surface energy"}
_NEGLIGIBLE_FORCE = 0.01  # of the peak force
_MESH_NOISE = 5e-4  # relative; from the crack's position among the cells


class Level(NamedTuple):
    """How many times ξ has been halved, and how many times h/ξ and the other numerical errors have."""

    xi: int
    h: int


@dataclass(frozen=True, eq=False)
class Result:
    run: Run
    case: Case
    h: float  # of the finest cells
    specimen: Specimen
    values: Mapping[str, float | None]

    @property
    def xi(self) -> float:
        return float(self.run.summary["intact_xi_min"])

    def noise(self, quantity: str) -> float:
        """The random error of a value. Fixed load steps add to that of a load, but not to that of the final state."""
        is_at_fixed_load = quantity == "surface_energy" and self.case.loading.control == "steps"
        return abs(self.values[quantity] or 0.0) * (_MESH_NOISE + load_resolution(self.case) * (not is_at_fixed_load))

    def carries_force(self, columns: Iterable[str]) -> bool:
        """Whether any of these reaction columns is more than negligible."""
        history, names = self.run.history, {column + axis for column in columns for axis in ("", "_x", "_y", "_z")}
        return any(
            abs(history[name]).max() > _NEGLIGIBLE_FORCE * self.run.summary["peak_reaction"]
            for name in names & set(history)
        )

    @property
    def is_still_rising(self) -> bool:
        summary = self.run.summary
        return summary["t_broken"] is None and summary["t_peak_reaction"] == self.run.history["t"][-1]

    @property
    def cost(self) -> Cost:
        return cost_of(self.run, self.case, self.specimen, self.h)

    @cached_property
    def lines(self) -> Lines:
        return lines_of(self.run, self.specimen.cell.dimension)


Results = Mapping[Level, Result]


@dataclass(frozen=True)
class Conclusion:
    estimate: Estimate | None
    remark: str = ""
    awaits_finer_runs: bool = False

    @property
    def usable(self) -> Estimate | None:
        """The estimate, if the runs support one."""
        return self.estimate if self.estimate and self.estimate.is_usable else None

    @property
    def relative_error(self) -> float:
        assert self.estimate
        return self.estimate.error / abs(self.estimate.value or 1e-300) if self.estimate.error else 0.0


class Plan(Protocol):
    notes: list[str]  # what it has found or changed
    problem: Problem
    is_sharp: bool
    first: Sequence[Level]  # the runs of a first estimate

    def write_inputs(self) -> None:
        """Write any file that the cases need."""
        return

    def needed(self, results: Results) -> list[Level]:
        """The next runs needed for a first estimate. Empty once all are done."""

    def further(self, results: Results, halvings: int) -> list[list[Level]]:
        """Up to `halvings` rounds of finer runs, which can run in parallel."""

    def scales(self, level: Level) -> tuple[float, float]:
        """The size of the finest cells, and the least ξ."""

    def forecast(self, results: Results, level: Level) -> Cost:
        """The cost of a run, scaled from that of the most similar one so far."""
        specimen = self.problem.specimen
        if not results:
            return cost_of_breaking(self.case(level), specimen, len(specimen.points), *self.scales(level))
        *_, coarser, finer = None, None, *(results[each].cost for each in self.sequence(results) if each in results)
        source = min(results, key=lambda other: (abs(other.h - level.h), abs(other.xi - level.xi)))
        growth = growth_between(coarser, finer or results[source].cost, specimen.cell.dimension)
        return results[source].cost.after(sum(level) - sum(source), growth)

    def case(self, level: Level) -> Case: ...

    def name(self, level: Level) -> str: ...

    def result(self, level: Level, run: Run) -> Result: ...

    def sequence(self, results: Results) -> list[Level]:
        """The runs that lead to the limit, from coarse to fine."""

    def estimate(self, results: Results, quantity: str) -> Estimate:
        """Requires a value of the quantity from each of `levels_used`."""

    def levels_used(self, results: Results) -> list[Level]:
        """The runs that the estimate uses."""

    def ruled_out(self, results: Results, quantity: str) -> Conclusion | None:
        """A conclusion with no estimate, if the runs cannot give the limit however smoothly they change."""
        return None


def values_of(run: Run, left_out: float = 0.0) -> dict[str, float | None]:
    """The quantities of a run. Under a traction the breaking step has no solution, and so no surface energy."""
    summary, history = run.summary, run.history
    surface = None if has_lost_equilibrium(run) or not history else float(history["surface_energy"][-1]) - left_out
    return {
        "peak_reaction": summary["peak_reaction"] or None,
        "t_broken": summary["t_broken"],
        "surface_energy": surface,
    }
