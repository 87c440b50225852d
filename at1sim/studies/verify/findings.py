"""What the runs so far say of each quantity, and the words for it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from at1sim.arrays import Floats
from at1sim.studies.verify.extrapolation import Estimate, Trend, without_limit
from at1sim.studies.verify.paths import parting
from at1sim.studies.verify.plan import QUANTITIES, Plan, Result, Results

_UNBROKEN = "the body does not break under these loads"
_ABSENT = {
    "peak_reaction": "nothing loads the body",
    "t_broken": _UNBROKEN,
    "surface_energy": "the broken body has no equilibrium under a traction",
}


@dataclass(frozen=True)
class Finding:
    estimate: Estimate | None
    remark: str = ""
    awaits_finer_runs: bool = False

    @property
    def given(self) -> Estimate | None:
        """None unless the runs support a value."""
        return self.estimate if self.estimate and self.estimate.is_usable else None

    @property
    def share(self) -> float:
        """The error as a share of the value."""
        assert self.estimate
        return self.estimate.error / abs(self.estimate.value or 1e-300) if self.estimate.error else 0.0


@dataclass(frozen=True)
class Findings:
    by_quantity: Mapping[str, Finding]
    parted_at: Floats | None  # if the crack's path changes between the finest runs
    finest: Result

    @classmethod
    def of(cls, plan: Plan, results: Results) -> "Findings":
        *_, finest = sequence = [results[rung] for rung in plan.sequence(results)[-3:]]
        pairs = itertools.pairwise(sequence)
        partings = (
            parting(coarse.lines, fine.lines, coarse.xi, plan.problem.specimen.extent) for coarse, fine in pairs
        )
        parted_at = next((place for place in partings if place is not None), None)
        found = {}
        for name in QUANTITIES:
            missing = [results[rung].values[name] is None for rung in plan.rests_on(results)]
            if not all(missing) and (objection := plan.objection(results, name)):
                found[name] = Finding(None, *objection)
                continue
            if any(missing):
                found[name] = Finding(None, _ABSENT[name] if all(missing) else "the runs differ on whether it breaks")
                continue
            if reason := _unreachable(plan, name, finest):
                found[name] = Finding(None, reason)
                continue
            estimate = plan.estimate(results, name)
            if parted_at is not None:
                rough = without_limit([each.values[name] or 0.0 for each in sequence], 0.0)
                estimate = replace(rough, error=max(rough.error, estimate.error + abs(estimate.value - rough.value)))
            found[name] = Finding(estimate, _remark(name, estimate, finest))
        return cls(found, parted_at, finest)

    def halvings_to(self, aim: float, given_up: set[str]) -> int:
        """How often the errors must still be halved. A quantity that does not converge asks for one more try."""
        shares = [
            each.share if each.given else 2 * aim
            for name, each in self.by_quantity.items()
            if each.awaits_finer_runs or (each.estimate and name not in given_up)
        ]
        return max((math.ceil(math.log2(min(share / aim, 1e3))) for share in shares if share > aim), default=0)

    @property
    def unsettled(self) -> set[str]:
        return {name for name, each in self.by_quantity.items() if each.estimate and not each.given}

    def verdict(self, aim: float, limit: str | None) -> str:
        shares = [each.share for each in self.by_quantity.values() if each.given]
        parts = list(self._doubts())
        if shares and max(shares) <= aim:
            parts.insert(0, f"reached {aim * 100:g}%" + " in the values given" * bool(parts))
        elif shares:
            parts.insert(0, f"within {per_cent(max(shares))}, short of the {aim * 100:g}% asked for")
        return sentence(
            "; ".join(parts or ["the runs give no value"]) + (f". Stopped because {limit}" if limit else "")
        )

    def _doubts(self) -> Iterator[str]:
        if self.parted_at is not None:
            x, y = self.parted_at
            yield f"the crack's path changes between the runs, near ({x:.4g}, {y:.4g}), so nothing is extrapolated"
        if names := [label for name, label in QUANTITIES.items() if name in self.unsettled]:
            yield f"the {' and the '.join(names)} {'does' if len(names) == 1 else 'do'} not converge"


def per_cent(share: float) -> str:
    """Rounded up, so that no error reads as less than it is."""
    return f"{math.ceil(1000 * share) / 10:g}%"


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def _unreachable(plan: Plan, name: str, finest: Result) -> str | None:
    """Why no finer run would lead to the limit."""
    if plan.is_sharp and finest.is_still_rising:  # ξ rounds off the corner at which a sharp crack starts
        return "the force is still rising at the last load, where a sharp crack may have started; load it further"
    points = [each.column for each in plan.problem.conditions if each.column and len(each.lone_nodes)]
    depends_on_t = "surface_energy" if finest.values["t_broken"] is None else "t_broken"
    if name == depends_on_t and plan.problem.main_grip and finest.bears_on(points):
        return "no limit, as a point grip sinks in further on each finer mesh. Grip an edge"
    return None


def _remark(name: str, estimate: Estimate, finest: Result) -> str:
    if not estimate.is_usable:
        return "does not converge"
    if estimate.trend is Trend.SCATTERS:
        return "not extrapolated: the finest run's value"
    return "the force is still rising at the last load" if name == "peak_reaction" and finest.is_still_rising else ""
