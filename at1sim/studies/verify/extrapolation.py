"""Richardson extrapolation of runs that are each twice as fine as the last, with an error estimate.

The expected order is 1. As in the grid convergence index (Roache, J. Fluids Eng. 116, 1994), the error is a multiple
of the correction, but here it is a half-width about the extrapolated value. docs/verify.md gives the formulas.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

_SLOWEST, _FIRST_ORDER, _SECOND_ORDER = 1.3, 2.0, 4.0  # the ratio of one change to the next
_SAFETY_FACTOR = 0.6  # of the correction, so that the error also covers the next finer run
_HIGHER_ORDER = 0.15  # of the correction in ξ, for the terms that three runs cannot show
_H_SAFETY_FACTOR = 0.4  # of the correction in h, whose order is under 1 for a crack not aligned with the mesh
_SQUARE_WEIGHT = 1 / 3  # of the second step, for a term in ξ². For one in ξ log ξ it is 1
_SLOW_CHANGE = 0.03  # of the value. A load that has no limit, as at a notch, changes by more
_SCATTER = 2.0  # times the range
_DRIFT = 0.005  # a relative change that is too large to be scatter
_MAX_SCATTER = 0.25
_MAX_GAP = 0.1  # a larger gap is no error: a crack on a plane of symmetry costs only half of Gc


class Trend(Enum):
    CONVERGES = "converges"
    SCATTERS = "scatters"
    DIVERGES = "diverges"


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float
    trend: Trend = Trend.CONVERGES

    @property
    def is_usable(self) -> bool:
        return self.trend is Trend.CONVERGES or (
            self.trend is Trend.SCATTERS and self.error <= _MAX_SCATTER * abs(self.value)
        )


def richardson(values: Sequence[float], noise: float) -> Estimate:
    """Extrapolate the last three values at their observed order, clipped to between 1 and 2.

    `noise` is the random error of the finest value.
    """
    *_, coarse, middle, fine = values
    first, second = middle - coarse, fine - middle
    if not _shrinks(first, second, noise):
        return finest_value(values, noise)
    ratio = first / second if first * second > 0 else float("inf")
    correction = second / (min(max(ratio, _FIRST_ORDER), _SECOND_ORDER) - 1)
    # A lower order needs a larger correction. A higher one may be chance.
    order_error = (
        abs(second / (max(ratio, _SLOWEST) - 1) - correction) if ratio < _FIRST_ORDER else abs(first / 2 - second) / 2
    )
    return Estimate(fine + correction, _SAFETY_FACTOR * abs(correction) + order_error + noise)


def sharp_limit(
    in_xi: Sequence[float], in_h: Sequence[float], earlier_gain: float, noise: float, has_log: bool
) -> Estimate:
    """Extrapolate to ξ = 0 and h/ξ = 0: two Richardson steps in ξ, and one in h/ξ.

    `in_xi` halves ξ at a fixed h/ξ. `in_h` halves h/ξ at the middle ξ, and `earlier_gain` is the change over its last
    halving at twice that ξ. The first step in ξ removes the linear term. The second removes the term in ξ², or with
    `has_log` a mix of ξ² and ξ log ξ.
    """
    *_, coarse, middle, fine = in_xi
    first, second = middle - coarse, fine - middle
    # Terms in ξ and in ξ log ξ of opposite signs make small changes that hardly shrink at first.
    is_slow = has_log and first * second > 0 and abs(second) < min(abs(first), _SLOW_CHANGE * abs(fine))
    if not (is_slow or _shrinks(first, second, 2 * noise)):
        return finest_value([*in_xi[-3:]], noise + 2 * abs(in_h[2] - in_h[1]))
    before, gain = in_h[1] - in_h[0], in_h[2] - in_h[1]
    ratio = min(max(before / gain, _FIRST_ORDER), _SECOND_ORDER) if before * gain > 0 else _FIRST_ORDER
    # The correction in h depends on ξ too. The runs show that only roughly, so half of it is applied.
    trend = (gain - earlier_gain) / 2
    greatest_weight = 1.0 if has_log else _SQUARE_WEIGHT
    weight, second_difference = (_SQUARE_WEIGHT + greatest_weight) / 2, 2 * second - first
    # If the changes reverse, the coarsest run may be off the trend. Its terms then enter only the error.
    is_steady = first * second > 0
    h_correction = (gain + is_steady * trend) * ratio / (ratio - 1)
    error_in_xi = _HIGHER_ORDER * abs(second) + (weight if is_steady else greatest_weight) * abs(second_difference)
    error_in_h = _H_SAFETY_FACTOR * abs(h_correction) + abs(trend) * ratio / (ratio - 1)
    noise_gain = math.hypot(2 + 2 * weight, 1 + 3 * weight, weight)  # the three runs' weights in the limit
    value = fine + second + is_steady * weight * second_difference + h_correction
    return Estimate(value, math.hypot(error_in_xi, error_in_h) + noise_gain * noise)


def from_afar(estimate: Estimate, finest: float) -> Estimate:
    """Widen the error of a limit far from the runs. If its correction is the share s, the terms left out go as s²."""
    share = (estimate.value - finest) / (max(abs(estimate.value), abs(finest)) or 1.0)
    return Estimate(estimate.value, estimate.error + share**2 * abs(estimate.value), estimate.trend)


def confirmed(earlier: Estimate, before: float, latest: float) -> Estimate | None:
    """Keep the earlier estimate, with a wider error, if a run that breaks the trend lies within it. Else None."""
    if earlier.trend is not Trend.CONVERGES or abs(latest - earlier.value) > earlier.error:
        return None
    return Estimate(earlier.value, earlier.error + abs(latest - before))


def reconciled(own: Estimate, other: Estimate) -> Estimate:
    """If a second estimate of the same limit lies outside the error, take the mean, with an error that covers both."""
    gap = abs(own.value - other.value)
    if own.is_usable and other.is_usable and own.error < gap < _MAX_GAP * abs(own.value):
        return Estimate((own.value + other.value) / 2, own.error + gap / 2, own.trend)
    return own


def finest_value(values: Sequence[float], noise: float) -> Estimate:
    """The finest run's value, for runs that cannot be extrapolated."""
    *_, coarse, middle, fine = values
    first, second = middle - coarse, fine - middle
    drifts = first * second > 0 and abs(second) > max(_DRIFT * abs(fine), abs(first) / _SLOWEST)
    spread = max(coarse, middle, fine) - min(coarse, middle, fine)
    return Estimate(fine, _SCATTER * spread + noise, Trend.DIVERGES if drifts else Trend.SCATTERS)


def _shrinks(first: float, second: float, noise: float) -> bool:
    return abs(second) <= 2 * noise or (first * second > 0 and abs(first) >= _SLOWEST * abs(second))
