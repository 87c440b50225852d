"""Warnings that the mesh or ξ will spoil the answer."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.sections import Case
from at1sim.model.crack import CRACK_MODELS

_TOLERATED_EXCESS = 0.10
_WIDEST_SHARE = 0.25  # of the body's diagonal


def coarseness(case: Case, size: float, xi: float) -> str | None:
    """What cells of this size do to the toughness, and the cure. None if they are fine enough."""
    excess = CRACK_MODELS[case.material.model].toughness_excess(size, xi)
    if excess <= _TOLERATED_EXCESS:
        return None
    levels = case.amr.levels + math.ceil(math.log2(excess / _TOLERATED_EXCESS))
    held = " (give xi.h too, so that ξ stays as it is)" if case.xi.mode != "fixed" and case.xi.eta is None else ""
    return (
        f"too coarse for ξ = {xi:.4g}: h = {size:.4g} overstates the toughness by about {excess:.0%}. "
        f"amr.levels: {levels} would bring that under {_TOLERATED_EXCESS:.0%}{held}"
    )


def on_resolution(case: Case, sizes: Floats, intact_xi: Any) -> list[str]:
    """Judge the least ξ by the smallest of the cells that have it."""
    xi = float(np.min(intact_xi))
    has_least_xi = np.broadcast_to(intact_xi, (len(sizes), 1))[:, 0] <= 1.1 * xi
    verdict = coarseness(case, float(sizes[has_least_xi].min()) / 2**case.amr.levels, xi)
    return [case.source.say("amr.levels", f"the finest cells are {verdict}")] if verdict else []


def on_settings(case: Case, xi: float, extent: float) -> Iterator[str]:
    source, amr = case.source, case.amr
    if not source.places:
        yield f"{source.name}: it sets no key, so this is the default case"
    if xi > _WIDEST_SHARE * extent:
        yield source.say(
            "xi",
            f"ξ = {xi:.4g} is not small beside the body, so damage will spread instead of forming a crack",
        )
    if amr.levels and not set(amr.markers or ()) - (set() if case.xi.mode == "local" else {"xi"}):
        yield source.say("amr.markers", "no marker can refine this mesh: `xi` acts only when xi.mode is local")
    elif amr.levels and case.solver.scheme == "converged" and "damage" not in (amr.markers or ()):
        yield source.say("amr.markers", "without `damage` the crack can run on the coarse mesh, and break late")


def on_cracks(case: Case, middle: Floats, extent: float) -> Iterator[str]:
    for number, crack in enumerate(case.cracks, start=1):
        if max(math.dist(end, middle) for end in (crack.start, crack.end)) > 3 * extent:
            yield case.source.say(f"cracks.{number}", "an end lies far outside the body; check the units")
