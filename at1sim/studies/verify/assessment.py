"""The estimate of each quantity from the runs so far, and the verdict on them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from at1sim.arrays import Floats
from at1sim.studies.verify.extrapolation import Estimate, Trend, finest_value
from at1sim.studies.verify.paths import path_deviation, rough_place
from at1sim.studies.verify.plan import QUANTITIES, Conclusion, Plan, Result, Results

_ABSENT = {
    "peak_reaction": "nothing loads the body",
    "t_broken": "the body does not break under these loads",
    "surface_energy": "the broken body has no equilibrium under a traction",
}


@dataclass(frozen=True)
class Assessment:
    by_quantity: Mapping[str, Conclusion]
    deviates_at: Floats | None  # the point where the crack paths of the finest runs differ, if they do
    finest: Result

    @classmethod
    def of(cls, plan: Plan, results: Results) -> "Assessment":
        *_, finest = sequence = [results[level] for level in plan.sequence(results)[-3:]]
        pairs, extent = itertools.pairwise(sequence), plan.problem.specimen.extent
        deviations = (path_deviation(coarse.lines, fine.lines, coarse.xi, extent) for coarse, fine in pairs)
        deviates_at = next((place for place in deviations if place is not None), None)

        def conclude(name: str) -> Conclusion:
            missing = [results[level].values[name] is None for level in plan.levels_used(results)]
            if all(missing):
                return Conclusion(None, _ABSENT[name])
            if conclusion := plan.ruled_out(results, name):
                return conclusion
            if reason := "the runs differ on whether it breaks" if any(missing) else _unreachable(plan, name, finest):
                return Conclusion(None, reason)
            estimate = plan.estimate(results, name)
            if deviates_at is not None:
                rough = finest_value([each.values[name] or 0.0 for each in sequence], 0.0)
                estimate = replace(rough, error=max(rough.error, estimate.error + abs(estimate.value - rough.value)))
            return Conclusion(estimate, _remark(name, estimate, finest))

        return cls({name: conclude(name) for name in QUANTITIES}, deviates_at, finest)

    def halvings_to(self, aim: float, given_up: set[str]) -> int:
        """How many more halvings bring the errors down to `aim`. A quantity that does not converge asks for one."""
        shares = [
            each.relative_error if each.usable else 2 * aim
            for name, each in self.by_quantity.items()
            if each.awaits_finer_runs or (each.estimate and name not in given_up)
        ]
        return max((math.ceil(math.log2(min(share / aim, 1e3))) for share in shares if share > aim), default=0)

    @property
    def unconverged(self) -> set[str]:
        return {name for name, each in self.by_quantity.items() if each.estimate and not each.usable}

    def verdict(self, aim: float, limit: str | None) -> str:
        shares = [each.relative_error for each in self.by_quantity.values() if each.usable]
        parts = list(self._caveats())
        if shares and max(shares) <= aim:
            parts.insert(0, f"reached {aim * 100:g}%" + " in the values given" * bool(parts))
        elif shares:
            parts.insert(0, f"within {per_cent(max(shares))}, short of the {aim * 100:g}% asked for")
        return sentence(
            "; ".join(parts or ["the runs give no value"]) + (f". Stopped because {limit}" if limit else "")
        )

    def _caveats(self) -> Iterator[str]:
        if self.deviates_at is not None:
            place = rough_place(self.deviates_at)
            yield f"the crack's path changes between the runs, near {place}, so nothing is extrapolated"
        if names := [label for name, label in QUANTITIES.items() if name in self.unconverged]:
            yield f"the {' and the '.join(names)} {'does' if len(names) == 1 else 'do'} not converge"


def per_cent(share: float) -> str:
    """Rounded up, so that no error reads as less than it is."""
    return f"{math.ceil(1000 * share) / 10:g}%"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _unreachable(plan: Plan, name: str, finest: Result) -> str | None:
    """Why the quantity has no limit under refinement, or None if it has one."""
    if plan.is_sharp and finest.is_still_rising:  # ξ rounds off the corner at which a sharp crack starts
        return "the force is still rising at the last load, where a sharp crack may have started; load it further"
    points = [each.column for each in plan.problem.conditions if each.column and len(each.lone_nodes)]
    depends_on_t = "surface_energy" if finest.values["t_broken"] is None else "t_broken"
    if name == depends_on_t and plan.problem.main_load.is_displacement and finest.carries_force(points):
        is_solid = plan.problem.specimen.cell.dimension == 3
        grip, cure = ("a grip on a point or a line", "a face") if is_solid else ("a point grip", "an edge")
        return f"no limit, as {grip} sinks in further on each finer mesh. Grip {cure}"
    return None


def _remark(name: str, estimate: Estimate, finest: Result) -> str:
    if not estimate.is_usable:
        return "does not converge"
    if estimate.trend is Trend.SCATTERS:
        return "not extrapolated: the finest run's value"
    return "the force is still rising at the last load" if name == "peak_reaction" and finest.is_still_rising else ""
