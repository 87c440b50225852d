"""Rules that tie the other keys to PF-CZM."""

from collections.abc import Iterator
from dataclasses import replace

from at1sim.case.sections import Case


def with_defaults(case: Case) -> Case:
    if not case.material.is_cohesive:
        return case
    xi = case.xi if "xi.mode" in case.source.places else replace(case.xi, mode="fixed")
    mechanics = case.mechanics if "mechanics.split" in case.source.places else replace(case.mechanics, split="rankine")
    return replace(case, xi=xi, mechanics=mechanics)


def conflicts(case: Case) -> Iterator[tuple[str, str]]:
    """Each key that contradicts another, with the cause."""
    if not case.material.is_cohesive:
        return
    if case.material.strength is None:
        yield "material.strength", "it is missing: PF-CZM needs the stress at which a crack starts"
    if case.xi.mode != "fixed":
        yield (
            "xi.mode",
            "PF-CZM needs `fixed`: its degradation is built on ξ so that the answer does not depend on it, which "
            "leaves no length to optimise",
        )
    elif case.xi.value is None:
        yield "xi.value", "it is missing: PF-CZM needs a fixed ξ, such as a fiftieth of the ligament"
    betas = {"material.beta": case.material.beta} | {f"regions.{n}.beta": r.beta for n, r in enumerate(case.regions, 1)}
    for key in (key for key, beta in betas.items() if beta):
        yield key, "PF-CZM needs 0: its strength and its softening laws are derived for linear elasticity"
    if case.solver.scheme == "paper":
        yield "solver.scheme", "the `paper` scheme solves a linear problem for φ, which PF-CZM has not; use `converged`"


def unused_keys(case: Case) -> list[tuple[bool, str, str]]:
    """Whether each rule applies, the keys that it makes idle, and why."""
    strengths = " ".join(f"regions.{number + 1}.strength" for number in range(len(case.regions)))
    reason = f"material.model is {case.material.model}, whose strength follows from ξ; PF-CZM takes one"
    return [(not case.material.is_cohesive, f"material.strength material.softening {strengths}", reason)]
