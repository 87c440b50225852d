"""What a study's plan must offer: the runs to make next, and what the finished ones say."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

from at1sim.arrays import Floats
from at1sim.case.sections import Case
from at1sim.problem.problem import Problem
from at1sim.results.reader import Run
from at1sim.studies.verify.extrapolation import Estimate
from at1sim.studies.verify.paths import lines_of
from at1sim.studies.verify.refinement import load_resolution

QUANTITIES = {"peak_reaction": "peak force", "t_broken": "failure load", "surface_energy": "surface energy"}
_PASSES_A_CELL = 12
_TRACE = 0.01  # of the peak force
_CHANCE = 5e-4  # the share by which a crack's hold on the mesh's rows moves a result


class Rung(NamedTuple):
    """How often ξ has been halved, and how often the numerical errors have."""

    xi: int
    cells: int


@dataclass(frozen=True, eq=False)
class Result:
    run: Run
    case: Case
    h: float  # of the finest cells
    width: float  # of the body
    values: Mapping[str, float | None]

    @property
    def xi(self) -> float:
        return float(self.run.summary["intact_xi_min"])

    def noise(self, quantity: str) -> float:
        """By which a value may be out by chance. Fixed steps blur a load, but not the state after the last."""
        is_at_fixed_load = quantity == "surface_energy" and self.case.loading.control == "steps"
        return abs(self.values[quantity] or 0.0) * (_CHANCE + load_resolution(self.case) * (not is_at_fixed_load))

    def bears_on(self, columns: Iterable[str]) -> bool:
        """Whether any of these reactions is more than a trace."""
        history, names = self.run.history, {column + axis for column in columns for axis in ("", "_x", "_y")}
        return any(
            abs(history[name]).max() > _TRACE * self.run.summary["peak_reaction"] for name in names & set(history)
        )

    @property
    def is_still_rising(self) -> bool:
        summary = self.run.summary
        return summary["t_broken"] is None and summary["t_peak_reaction"] == self.run.history["t"][-1]

    @property
    def work(self) -> float:
        """About the seconds that it takes on one core. Unlike those, it is the same on every machine."""
        history, components = self.run.history, self.case.mechanics.components
        passes = float(history["nodes"] @ history["iterations"]) if history else 0.0
        if history and _has_lost_equilibrium(self.run):  # that step has no row. Its crack crossed the body cell by cell
            passes += _PASSES_A_CELL * history["nodes"][-1] * self.width / self.h
        return passes * components / 2.5e6

    @cached_property
    def lines(self) -> list[Floats]:
        return lines_of(self.run)


Results = Mapping[Rung, Result]


class Objection(NamedTuple):
    """Why the runs do not lead to a quantity's limit, however smoothly they change."""

    reason: str
    may_pass: bool  # the finest run is free of it


class Plan(Protocol):
    notes: list[str]  # what it has found or changed
    problem: Problem
    is_sharp: bool

    def write_inputs(self) -> None:
        """Any file that its cases need."""

    def needed(self, results: Results) -> list[Rung]:
        """The next of the runs without which there is no estimate. Empty once they are all there."""

    def further(self, results: Results, halvings: int) -> list[list[tuple[Rung, float]]]:
        """Up to so many rounds of finer runs, which can go side by side, each with the work that it should take."""

    def case(self, rung: Rung) -> Case: ...

    def name(self, rung: Rung) -> str: ...

    def result(self, rung: Rung, run: Run) -> Result: ...

    def sequence(self, results: Results) -> list[Rung]:
        """The runs that lead to the limit, from coarse to fine."""

    def estimate(self, results: Results, quantity: str) -> Estimate:
        """Every run that it rests on has the quantity."""

    def rests_on(self, results: Results) -> list[Rung]:
        """The runs that the estimate uses."""

    def objection(self, results: Results, quantity: str) -> Objection | None: ...


def values_of(run: Run, left_out: float = 0.0) -> dict[str, float | None]:
    """Under a traction the step that breaks the body has no solution, and so no surface energy."""
    summary, history = run.summary, run.history
    surface = None if _has_lost_equilibrium(run) or not history else float(history["surface_energy"][-1]) - left_out
    return {
        "peak_reaction": summary["peak_reaction"] or None,
        "t_broken": summary["t_broken"],
        "surface_energy": surface,
    }


def _has_lost_equilibrium(run: Run) -> bool:
    return any("no equilibrium is left" in text for text in run.summary["warnings"])


def growth_of_work(coarser: Result, finer: Result) -> float:
    return min(max(finer.work / max(coarser.work, 1e-9), 3.0), 8.0)
