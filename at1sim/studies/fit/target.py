"""What a fit minimises: the distance of a run's curve from the data, along y, averaged over x."""

import numpy as np

from at1sim.arrays import Floats
from at1sim.results.measured.comparison import FALL, WITHIN, Comparison
from at1sim.results.measured.curve import Measured, shares

_BINS = 100
_NARROWEST = 0.25  # of a band's mean width. One that closes to a point would otherwise count for all
_SPENT = 0.1  # of the peak
_FORFEIT = 2.0  # peaks for a whole range of x that a run falls short by


class Target:
    """Residuals are means over bins of x, in units of the peak, weighted so that their squares sum to the mean square.

    So they are the same for ten times as many rows.
    """

    def __init__(self, first: Comparison, is_force: bool) -> None:
        """Only the data that the `first` run reaches counts."""
        data = first.stations
        x, middle, half_width = data.x, data.middle, data.high - data.middle
        # Where the specimens agree, the curve is better known.
        widths = np.maximum(half_width / (shares(x) @ half_width), _NARROWEST) if data.is_band else np.ones(len(x))
        if is_force and _ends_in_a_break(data):  # nothing else would show that a run breaks too late
            after = x[-1] + np.ptp(x) * np.linspace(0, 1, _BINS + 1)[1:]
            x, middle, half_width = np.append(x, after), np.append(middle, 0 * after), np.append(half_width, 0 * after)
            widths = np.append(widths, np.ones(_BINS))
        counts = (x >= first.x.min()) & (x <= first.reach)
        self.x, self._middle, self._peak = x[counts], middle[counts], data.peak
        self._shares = shares(self.x) / widths[counts] ** 2
        self._shares /= self._shares.sum()
        edges = np.linspace(self.x[0], self.x[-1], _BINS + 1)[1:-1]
        _, self._bin = np.unique(np.searchsorted(edges, self.x), return_inverse=True)
        self._roots = np.sqrt(np.bincount(self._bin, self._shares))
        self.band = self._binned(half_width[counts])

    def residuals(self, run: Comparison) -> Floats:
        """A run that ends unbroken pays for what it leaves out, so it gains nothing by stopping early."""
        off = run.at(self.x) - self._middle
        short = np.maximum(self.x - run.reach, 0) / np.ptp(self.x)
        return self._binned(np.where(short > 0, off + np.copysign(_FORFEIT * self._peak * short, off), off))

    @property
    def running_area(self) -> Floats:
        """Takes residuals to those of the area under the curve so far, which changes smoothly as a jump moves."""
        return np.tril(np.outer(self._roots, self._roots)) / FALL

    def blur(self, width: float) -> Floats:
        """Takes residuals to their local means, over this share of the range."""
        weights = self._roots**2
        centres = np.cumsum(weights) - weights / 2
        kernel = np.exp(-0.5 * (np.subtract.outer(centres, centres) / width) ** 2)
        return np.outer(self._roots / (kernel @ weights), self._roots) * kernel

    def _binned(self, values: Floats) -> Floats:
        return np.bincount(self._bin, self._shares * values) / self._roots / self._peak


def _ends_in_a_break(data: Measured) -> bool:
    just_before = np.interp(data.x[-1] - WITHIN * np.ptp(data.x), data.x, data.middle)
    return bool(abs(data.last) < _SPENT * data.peak and abs(just_before) > FALL * data.peak)
