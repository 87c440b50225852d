"""Roughness and extremes of a formula inside patches, from samples and interval arithmetic together."""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Coefficient, Floats, Indices, Mask, over_columns
from at1sim.mesh.patches import inner_weights, inset, subdivided
from at1sim.problem.quantities import Given

_MAX_DEPTH = 22
_MAX_BRANCHES = 2000
_RINGS = 2
_UNSEEN_SHARE = 0.3  # of the range nearby; a smooth extreme stays far under it


class Samples(NamedTuple):
    least: Floats
    greatest: Floats
    interpolation_error: Floats  # the greatest error of interpolation from the corners

    @classmethod
    def of(cls, given: Given, patches: Floats, t: float = 0.0) -> "Samples":
        weights = inner_weights(patches)
        at_corners, inside = given.unchecked(inset(patches), t), given.unchecked(weights @ patches, t)
        every = np.hstack([at_corners, inside])
        interpolation_error = over_columns(np.fmax, abs(inside - at_corners @ weights.T))
        return cls(over_columns(np.fmin, every), over_columns(np.fmax, every), interpolation_error)


def is_rough(given: Given, patches: Floats, seen: Samples, tolerance: Coefficient, t: float = 0.0) -> Mask:
    """Whether, in each patch, the formula may jump, or depart by over `slack` from its interpolant or samples."""
    tolerance = np.broadcast_to(tolerance, len(patches))
    rough, candidates = seen.interpolation_error > tolerance, np.arange(len(patches))
    for times in (0, 2):  # bounds on the pieces are tighter
        candidates = candidates[~rough[candidates]]
        if not len(candidates):
            break
        bounds = given.over(subdivided(inset(patches[candidates]), times), t)
        low, high, may_jump = (each.reshape(len(candidates), -1) for each in bounds)
        beyond = np.maximum(seen.least[candidates] - low.min(axis=1), high.max(axis=1) - seen.greatest[candidates])
        candidates = candidates[may_jump.any(axis=1) | (beyond > tolerance[candidates])]
    rough[candidates] = True
    return rough


class Extremes(NamedTuple):
    least: Floats
    greatest: Floats
    places: Floats  # (2, groups, coordinates): where each is reached
    patches: Indices  # (2, groups): in which of the patches


def extremes(given: Given, patches: Floats, group: Indices, share: float, t: float = 0.0) -> Extremes:
    """The minimum and maximum in each group of patches, to the relative tolerance `share`.

    By interval branch and bound (Hansen, Global Optimization Using Interval Analysis, 1992).
    """
    groups = group.max(initial=-1) + 1
    best, found_in = np.full((2, groups), np.inf), np.zeros((2, groups), dtype=int)  # the greatest is negated
    places, origin, patches = np.zeros((2, groups, patches.shape[2])), np.arange(len(patches)), inset(patches)
    for _ in range(_MAX_DEPTH):
        if not len(patches):
            break
        points, owner = np.concatenate([patches, inner_weights(patches) @ patches], axis=1), group[origin]
        values, (low, high, _) = given.unchecked(points, t), given.over(patches, t)
        gain = np.full(len(patches), -np.inf)
        for end, (signed, bound) in enumerate([(values, low), (-values, -high)]):
            np.fmin.at(best[end], owner, over_columns(np.fmin, signed))
            patch, point = np.nonzero(signed == best[end, owner, None])
            places[end, owner[patch]], found_in[end, owner[patch]] = points[patch, point], origin[patch]
            reached = np.nan_to_num(best[end, owner], posinf=0)
            gain = np.maximum(gain, reached - share * abs(reached) - bound)
        branches = np.flatnonzero(gain > 0)
        branches = branches[np.argsort(-gain[branches], kind="stable")[:_MAX_BRANCHES]]
        patches = subdivided(patches[branches])
        origin = np.repeat(origin[branches], len(patches) // max(len(branches), 1))
    best[np.isinf(best)] = np.nan
    return Extremes(best[0], -best[1], places, found_in)


def too_narrow(elements: Indices, means: Floats, least: Floats, greatest: Floats, rtol: float) -> tuple[Mask, Mask]:
    """The elements whose minimum, and whose maximum, is far from the mean of every element nearby.

    This finds thin layers but not plain jumps, since beside a jump some element has the extreme value throughout.
    """

    def nearby(operation: np.ufunc, values: Floats) -> Floats:
        for _ in range(_RINGS):
            at_nodes = np.full(elements.max() + 1, np.nan)
            operation.at(at_nodes, elements.ravel(), np.repeat(values, elements.shape[1]))
            values = over_columns(operation, at_nodes[elements])
        return values

    low, high = nearby(np.fmin, means), nearby(np.fmax, means)
    allowed = _UNSEEN_SHARE * (np.fmax(high, greatest) - np.fmin(low, least))
    return low - least > np.maximum(allowed, rtol * abs(low)), greatest - high > np.maximum(allowed, rtol * abs(high))
