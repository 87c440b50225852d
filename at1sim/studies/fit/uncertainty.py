"""How well the data fixes each unknown. docs/fit.md says what the errors mean."""

from dataclasses import dataclass

import numpy as np

from at1sim.arrays import Floats, Mask

STEP = 0.05  # over which slopes are taken
DEAD = 1e-3  # a slope under which doubling a key moves the curve by less than a thousandth of its peak
UNKNOWABLE = 10.0  # the error of a key that the data doesn't fix
_ALIKE = 0.02  # the share of a key's effect that must be its own
_PARTNER = 0.15


@dataclass(frozen=True)
class Slopes:
    """Of the residuals, with a column for each unknown."""

    mean: Floats  # of the forward and the backward difference
    doubt: Floats  # half the gap between them: the runs' roughness, and the curvature
    untried: Mask  # the trials on both sides failed


@dataclass(frozen=True)
class Uncertainty:
    errors: Floats  # of the positions
    correlations: Floats
    idle: list[int]  # the unknowns that the curve doesn't depend on
    confounded: list[list[int]]  # groups in which each can stand in for the others


def freedom(residuals: Floats, unknowns: int) -> float:
    """How many independent values the residuals are worth, less those that the fit has used.

    Neighbours on a smooth misfit say the same thing, so the count is divided by the autocorrelation's length.
    """
    if not residuals.any():
        return 1.0
    lags = np.correlate(residuals, residuals, "full")[len(residuals) :] / (residuals @ residuals)
    length = 1 + 2 * lags[np.logical_and.accumulate(lags > 0)].sum()
    return max(float(len(residuals) / length) - unknowns, 1.0)


def assess(residuals: Floats, slopes: Slopes, band: Floats, unsettled: Floats, blur: Floats) -> Uncertainty:
    """`band` is half its width, as residuals are scaled. `unsettled` is how far the search may be from the least."""
    is_live = np.linalg.norm(slopes.mean, axis=0) >= DEAD
    confounded = _confounded(blur @ slopes.mean * is_live, blur @ slopes.doubt, is_live)
    inverse = np.linalg.pinv(slopes.mean * is_live, rcond=1e-3 if confounded else 1e-9)
    spread = inverse @ inverse.T
    variances = (
        np.diag(spread) * (residuals @ residuals) / freedom(residuals, int(is_live.sum()))
        + (inverse @ band) ** 2
        + ((inverse @ slopes.doubt * STEP) ** 2).sum(axis=1)
        + unsettled**2
    )
    errors = np.minimum(np.sqrt(variances), UNKNOWABLE)
    idle = np.flatnonzero(~is_live).tolist()
    errors[idle + [index for group in confounded for index in group]] = UNKNOWABLE
    sizes = np.sqrt(np.diag(spread)) + ~is_live
    return Uncertainty(errors, spread / np.outer(sizes, sizes), idle, confounded)


def _confounded(slopes: Floats, doubt: Floats, is_live: Mask) -> list[list[int]]:
    """A key is confounded if the others can copy its effect to within the doubt on the slopes."""
    sizes, groups = np.linalg.norm(slopes, axis=0), list[set[int]]()
    for index in np.flatnonzero(is_live).tolist():
        others = slopes * (np.arange(len(sizes)) != index)
        mix = np.linalg.lstsq(others, slopes[:, index], rcond=1e-3)[0]
        own = np.linalg.norm(slopes[:, index] - others @ mix)
        if mix.any() and own < np.clip(0.5 * np.linalg.norm(doubt[:, index]), *sizes[index] * np.array([_ALIKE, 0.1])):
            group = {index, *np.flatnonzero(abs(mix) * sizes > _PARTNER * sizes[index]).tolist()}
            groups = [each for each in groups if not each & group] + [group.union(*(g for g in groups if g & group))]
    return sorted(map(sorted, groups))
