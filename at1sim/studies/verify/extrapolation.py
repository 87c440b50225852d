"""The limit of a sequence of runs, each twice as fine as the last, and how far that limit may be out.

The errors that at1sim makes are of first order. So this is Richardson's extrapolation, with an error that grows as
the runs depart from that order. All errors are half-widths.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

_SLOWEST, _FIRST_ORDER, _SECOND_ORDER = 1.3, 2.0, 4.0  # the ratio of one change to the next
_NEXT_RUN = 0.6  # of what is left to go. A run twice as fine has half of it left
_HIGHER_ORDER = 0.15  # of what is left to go, for the terms that three runs cannot show
_UNSURE_ORDER = 0.4  # of what finer cells would gain. Off the mesh's lines their order is under 1
_SQUARE_WEIGHT = 1 / 3  # of the second step, for a term in ξ². For one in ξ log ξ it is 1
_CREEP = 0.03  # of the value. A load that has no limit, as at a notch, changes by more
_SCATTER = 2.0  # times the range
_DRIFT = 0.005  # a change that is too large to be scatter
_MEANINGLESS = 0.25
_SAME_THING = 0.1  # a crack on a plane of symmetry costs half of Gc, and that is no error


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
            self.trend is Trend.SCATTERS and self.error <= _MEANINGLESS * abs(self.value)
        )


def limit(values: Sequence[float], noise: float) -> Estimate:
    """From the last three values, of which the last may be out by `noise` by chance."""
    *_, coarse, middle, fine = values
    first, second = middle - coarse, fine - middle
    if not _shrinks(first, second, noise):
        return without_limit(values, noise)
    ratio = first / second if first * second > 0 else float("inf")
    left = second / (min(max(ratio, _FIRST_ORDER), _SECOND_ORDER) - 1)
    # A slower order leaves more to go. A faster one may be luck.
    doubt = abs(second / (max(ratio, _SLOWEST) - 1) - left) if ratio < _FIRST_ORDER else abs(first / 2 - second) / 2
    return Estimate(fine + left, _NEXT_RUN * abs(left) + doubt + noise)


def sharp_limit(
    in_xi: Sequence[float], in_h: Sequence[float], earlier_gain: float, noise: float, has_log: bool
) -> Estimate:
    """The limit as both ξ and h/ξ vanish, by Richardson's extrapolation: twice in ξ, and once in h/ξ.

    `in_xi` has ξ halved each time, at one h/ξ. `in_h` has h/ξ at twice that, at that, and at half of that.
    `earlier_gain` is what the last halving of h/ξ changed at twice its ξ. The first step in ξ takes out the term of
    first order. The second takes out that in ξ², and with `has_log` one in ξ log ξ.
    """
    *_, coarse, middle, fine = in_xi
    first, second = middle - coarse, fine - middle
    # Terms in ξ and in ξ log ξ of opposite signs make small changes that hardly shrink at first.
    creeps = has_log and first * second > 0 and abs(second) < min(abs(first), _CREEP * abs(fine))
    if not (creeps or _shrinks(first, second, 2 * noise)):
        return without_limit([*in_xi[-3:]], noise + 2 * abs(in_h[2] - in_h[1]))
    before, gain = in_h[1] - in_h[0], in_h[2] - in_h[1]
    ratio = min(max(before / gain, _FIRST_ORDER), _SECOND_ORDER) if before * gain > 0 else _FIRST_ORDER
    # What finer cells gain changes with ξ too. So few runs show that only roughly, so half of it is taken.
    trend = (gain - earlier_gain) / 2
    greatest_weight = 1.0 if has_log else _SQUARE_WEIGHT
    weight, bend = (_SQUARE_WEIGHT + greatest_weight) / 2, 2 * second - first
    # If the changes reverse, the coarsest run may be off the trend. What rests on it then counts in the error alone.
    is_steady = first * second > 0
    of_cells = (gain + is_steady * trend) * ratio / (ratio - 1)
    error_in_xi = _HIGHER_ORDER * abs(second) + (weight if is_steady else greatest_weight) * abs(bend)
    error_in_h = _UNSURE_ORDER * abs(of_cells) + abs(trend) * ratio / (ratio - 1)
    noise_gain = math.hypot(2 + 2 * weight, 1 + 3 * weight, weight)  # the three runs' weights in the limit
    value = fine + second + is_steady * weight * bend + of_cells
    return Estimate(value, math.hypot(error_in_xi, error_in_h) + noise_gain * noise)


def confirmed(earlier: Estimate, before: float, latest: float) -> Estimate | None:
    """A run that breaks the trend, but lands within the earlier runs' limit, widens its error by its own change."""
    if earlier.trend is not Trend.CONVERGES or abs(latest - earlier.value) > earlier.error:
        return None
    return Estimate(earlier.value, earlier.error + abs(latest - before))


def reconciled(own: Estimate, other: Estimate) -> Estimate:
    """If another way to the same limit lands outside the error, the truth may be at either or between them."""
    gap = abs(own.value - other.value)
    if own.is_usable and other.is_usable and own.error < gap < _SAME_THING * abs(own.value):
        return Estimate((own.value + other.value) / 2, own.error + gap / 2, own.trend)
    return own


def without_limit(values: Sequence[float], noise: float) -> Estimate:
    """The finest run's value, for runs that cannot be extrapolated."""
    *_, coarse, middle, fine = values
    first, second = middle - coarse, fine - middle
    drifts = first * second > 0 and abs(second) > max(_DRIFT * abs(fine), abs(first) / _SLOWEST)
    spread = max(coarse, middle, fine) - min(coarse, middle, fine)
    return Estimate(fine, _SCATTER * spread + noise, Trend.DIVERGES if drifts else Trend.SCATTERS)


def _shrinks(first: float, second: float, noise: float) -> bool:
    return abs(second) <= 2 * noise or (first * second > 0 and abs(first) >= _SLOWEST * abs(second))
