"""Comparing a run's curve with a measured one: the misfit, and warnings on units, offsets and range."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats
from at1sim.case.kinds import nearest, quoted
from at1sim.errors import InputError
from at1sim.results.measured.cleaning import DROP, sign_of
from at1sim.results.measured.curve import Measured, is_advancing, trapezoid_weights
from at1sim.results.measured.toe import Origin, toe_compensation
from at1sim.results.reader import Run

_ZERO_AT_REST = ("t", "step", "displacement", "work", "crack_length", "crack_area", "strain_energy", "kinetic_energy")
JUMP_HEIGHT, JUMP_WIDTH = 0.4, 0.05  # a jump loses this share of the peak within this share of the range of x
_OFF_SCALE = 100
_NEGLIGIBLE = 0.01  # of the data's range


def column_named(name: str, columns: Iterable[str], place: str) -> str:
    columns = list(columns)
    matches = [name] if name in columns else [each for each in columns if each.casefold() == name.strip().casefold()]
    if len(matches) != 1:
        raise InputError(f"{place}: history.csv has no column {quoted(name)}; {nearest(name, columns)}")
    return matches[0]


def is_force(column: str) -> bool:
    return column.casefold().startswith("reaction")


def curve_of(run: Run, x: str, y: str) -> tuple[Floats, Floats]:
    """Two columns of the history, with a first point added for the unloaded body if x starts from 0."""
    names = [column_named(name, run.history, f"{run.path}: {flag}") for name, flag in ((x, "--x"), (y, "--y"))]
    along, up = (run.history[name] for name in names)
    starts_at_zero = [name in _ZERO_AT_REST or name.startswith(("reaction", "probe_")) for name in names]
    if not starts_at_zero[0] or run.history["t"][0] == 0:
        return along, up
    return np.append(0, along), np.append(0 if starts_at_zero[1] else up[0], up)


@dataclass(frozen=True, eq=False)
class Comparison:
    """The run's curve has the data's signs here, as a laboratory may count either direction as positive."""

    data: Measured
    x: Floats  # to compare with `data.x`
    y: Floats
    flipped: tuple[str, ...]  # the columns whose sign was changed
    after_break: float | None  # y from the run's end on, if the body is broken

    @classmethod
    def of(cls, run: Run, x: str, y: str, data: Measured) -> "Comparison":
        along, up = curve_of(run, x, y)
        if abs(along[0]) > abs(along[1:]).max(initial=0):  # a column that only falls, as ξ does
            along, up = along[::-1], up[::-1]
        signs = sign_of(along) * data.sign, sign_of(up) * sign_of(data.middle)
        flipped = tuple(name for name, sign in zip((x, y), signs, strict=True) if sign < 0)
        last = 0.0 if is_force(y) else float(signs[1] * up[-1])
        return cls(data, sign_of(along) * along, signs[1] * up, flipped, last if run.summary.get("t_broken") else None)

    @property
    def end(self) -> float:
        return float(self.x.max())

    @property
    def x_limit(self) -> float:
        """The x up to which y is known."""
        return self.end if self.after_break is None else np.inf

    def at(self, x: Floats) -> Floats:
        """y where the run first reaches each x. It jumps across a snap-back, as in a test that controls x."""
        kept = np.flatnonzero(is_advancing(self.x))
        resumed = kept[1:][np.diff(kept) > 1]
        furthest = np.maximum.accumulate(self.x)[resumed - 1]
        share = (furthest - self.x[resumed - 1]) / (self.x[resumed] - self.x[resumed - 1])
        landings = self.y[resumed - 1] + share * (self.y[resumed] - self.y[resumed - 1])
        places = np.searchsorted(kept, resumed)
        along = np.insert(self.x[kept], places, np.minimum(np.nextafter(furthest, np.inf), self.x[resumed]))
        return np.interp(x, along, np.insert(self.y[kept], places, landings), right=self.after_break)

    @cached_property
    def has_a_jump(self) -> bool:
        """In either curve, over the data's range."""
        along = np.linspace(self.data.x[0], self.data.x[-1], round(4 / JUMP_WIDTH))
        curves = abs(np.array([self.at(along), np.interp(along, self.data.x, self.data.middle)]))
        return bool(np.any(curves[:, :-4] - curves[:, 4:] > JUMP_HEIGHT * curves.max(axis=1, keepdims=True)))

    @cached_property
    def sampled_data(self) -> Measured:
        """The data at the points of comparison. With a jump, its own rows are too coarse a quadrature."""
        return self.data.upsampled() if self.has_a_jump else self.data

    @property
    def misfit(self) -> float | None:
        """The root mean square distance from the data's middle, as a share of its peak, where both exist."""
        data = self.sampled_data
        weights = trapezoid_weights(data.x) * (data.x >= self.x.min()) * (data.x <= self.x_limit)
        squares = ((self.at(data.x) - data.middle) / data.peak) ** 2
        return math.sqrt(np.average(squares, weights=weights)) if weights.any() else None

    @property
    def inside(self) -> float | None:
        """The share of a band's range of x over which the run is inside it."""
        data, y = self.sampled_data, self.at(self.sampled_data.x)
        holds = (data.low <= y) & (y <= data.high) & (data.x <= self.x_limit)
        return float(trapezoid_weights(data.x) @ holds) if data.is_band else None

    def agreement(self) -> str:
        if self.misfit is None:
            return "has no x in common with the data"
        band = "" if self.inside is None else f", and is inside the band over {self.inside:.0%} of its length"
        return f"is off the data by {self.misfit:.1%} of its peak (root mean square){band}"

    @cached_property
    def offset(self) -> Origin | None:
        """The data's origin after toe compensation, if it is not at x = 0 and the run's is."""
        data, kept = self.data, is_advancing(self.x)
        ours, theirs = toe_compensation(self.x[kept], self.y[kept]), toe_compensation(data.x, data.middle, data.noise)
        if not ours or not theirs or abs(ours.x) > ours.error:
            return None
        scatter = (
            trapezoid_weights(data.x) @ (data.high - data.middle) / data.peak * theirs.rise
        )  # between a band's specimens
        return theirs if abs(theirs.x) > theirs.error + scatter else None

    def offset_warnings(self) -> list[str]:
        data, origin = self.data, self.offset
        if not origin:
            return []
        (across, up), start = data.shift, data.sign * origin.x
        digits = 4 + max(0, math.ceil(math.log10(max(abs(across - start) / origin.rise, 1))))
        advice = f"--shift {across - start:.{digits}g} {up:g} would move it there"
        if abs(data.x[0]) <= origin.error and abs(data.middle[0]) > _NEGLIGIBLE * data.peak:
            advice += f", or --shift {across:g} {up - data.middle[0]:.4g} if it is y that was not zeroed"
        return [
            f"{data.path} is not zeroed, or has a toe: its straight part meets y = 0 at x = {start:.{digits}g}, which "
            f"is {abs(origin.x) / origin.rise:.0%} of its rise to the peak. The run starts from the origin; {advice}"
        ]

    def scale_warnings(self) -> list[str]:
        """Signs that the data is in other units than the case."""
        data, found = self.data, []
        sizes = {
            "x": (_extent(data.x - (self.offset.x if self.offset else 0), data.middle), _extent(self.x, self.y)),
            "y": (data.peak, float(abs(self.y).max())),
        }
        factors = dict.fromkeys(sizes, 1.0)
        for axis, (theirs, ours) in sizes.items():
            if theirs > 0 and ours > 0 and not 1 / _OFF_SCALE < theirs / ours < _OFF_SCALE:
                factors[axis] = 1000.0 ** round(math.log(ours / theirs, 1000))
                ratio = float(f"{max(theirs / ours, ours / theirs):.1g}")
                found.append(
                    f"its {axis} reaches {theirs:.3g} and the run's {ours:.3g}, "
                    f"about {ratio:,.0f} times {'less' if ours < theirs else 'more'}"
                )
        flag = f"--scale {factors['x']:g} {factors['y']:g}"
        advice = f"Check the units, the columns and the case; {flag} would convert the data"
        return [f"{data.path} is off in scale: {'; '.join(found)}. {advice}"] if found else []

    def range_warnings(self) -> list[str]:
        """The parts of the data that lie outside the run's curve."""
        data, found = self.data, []
        (first, last), length = data.x[[0, -1]], np.ptp(data.x)
        cause = "Load it further" if self.after_break is None else "The body is broken there"
        is_unloaded = self.after_break == 0 and np.all(abs(data.middle[data.x > self.end]) < 0.05 * data.peak)
        if last - self.end > _NEGLIGIBLE * length and not is_unloaded:
            found.append(
                f"the run does not reach the last {min((last - self.end) / length, 1):.0%} of {data.path}: it ends at "
                f"x = {data.sign * self.end:.4g}, and the data at {data.sign * last:.4g}. {cause}"
            )
        is_toe = self.x.min() == 0 and np.all(abs(data.middle[data.x < 0]) < DROP * data.peak)
        if self.x.min() - first > _NEGLIGIBLE * length and not is_toe:
            found.append(
                f"the run does not reach the first {min((self.x.min() - first) / length, 1):.0%} of {data.path}: "
                f"it starts at x = {data.sign * self.x.min():.4g}, and the data at {data.sign * first:.4g}"
            )
        return found

    def notes(self) -> list[str]:
        signs = [f"`{name}` has the opposite sign to the data, and is turned over to match" for name in self.flipped]
        return signs + (self.scale_warnings() or self.offset_warnings() + self.range_warnings())


def _extent(x: Floats, y: Floats) -> float:
    """The greatest x before the tail, whose length only says how long the loading went on."""
    return float(x[abs(y) >= 0.05 * abs(y).max()].max())
