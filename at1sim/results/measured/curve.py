"""A measured curve or band, as one y for each x."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from at1sim.arrays import Floats, Mask

_TURN = 0.02  # of the range of x. A smaller step back is the gauge's noise
_FILLING = 2000
_SHORTER = 0.95
_ZIGZAG, _MOST_ZIGZAGS = 0.2, 10  # as a share of the range of y


@dataclass(frozen=True, eq=False)
class Measured:
    path: Path
    sign: float  # of the file's x. `x` is that times this, and rises
    x: Floats
    low: Floats
    high: Floats
    drawn: tuple[Floats, Floats, Floats]  # x as in the file, and the edges, with any unloading
    notes: tuple[str, ...]

    @classmethod
    def of(cls, path: Path, x: Floats, one: Floats, other: Floats, notes: Sequence[str] = ()) -> "Measured":
        """The rows may be in any order. Those that share an x are averaged."""
        sign = sign_of(x)
        rows = np.array([sign * x, np.minimum(one, other), np.maximum(one, other)])
        if _turns_back(rows[0], one + other):
            drawn, rows = rows, rows[:, is_advancing(rows[0])]
            left_out = f"{len(x) - len(rows[0]):,} of its {len(x):,} rows are left out, as x has been further before"
            notes = [*notes, f"{path}: x turns back, as it does in unloading or if the columns are swapped. {left_out}"]
        else:
            drawn = rows = rows[:, np.lexsort([-abs(one + other), rows[0]])]
            if _zigzags(rows[1] + rows[2]):
                notes = [*notes, f"{path}: in order of x, its y jumps up and down, as if several curves were mixed"]
        along, group, counts = np.unique(rows[0], return_inverse=True, return_counts=True)
        low, high = (np.bincount(group, edge) / counts for edge in rows[1:])
        return cls(path, sign, along, low, high, (sign * drawn[0], drawn[1], drawn[2]), tuple(notes))

    def filled_in(self) -> "Measured":
        """With rows added along the straight lines between the measured ones."""
        x = np.union1d(self.x, np.linspace(self.x[0], self.x[-1], _FILLING))
        return replace(self, x=x, low=np.interp(x, self.x, self.low), high=np.interp(x, self.x, self.high))

    @property
    def middle(self) -> Floats:
        return (self.low + self.high) / 2

    @property
    def is_band(self) -> bool:
        return bool(np.any(self.low < self.high))

    @property
    def peak(self) -> float:
        return float(abs(self.middle).max() or self.high.max())


def sign_of(values: Floats) -> float:
    """That of the greatest in size."""
    return -1.0 if -values.min() > values.max() else 1.0


def is_advancing(x: Floats) -> Mask:
    return x >= np.maximum.accumulate(x)


def shares(x: Floats) -> Floats:
    """The part of the range that each x stands for, so that a stretch counts alike however densely it is sampled."""
    widths = np.diff(np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]]))
    return widths / widths.sum()


def _zigzags(y: Floats) -> bool:
    changes = np.diff(y)
    return bool(np.count_nonzero(np.diff(np.sign(changes[abs(changes) > _ZIGZAG * np.ptp(y)]))) > _MOST_ZIGZAGS)


def _turns_back(x: Floats, y: Floats) -> bool:
    """Rows in the order of a test trace a shorter line than they do when sorted. Shuffled rows trace a longer one."""
    points = (x / np.ptp(x)) + 1j * (y / (np.ptp(y) or 1))
    has_turned = (np.maximum.accumulate(x) - x).max() > _TURN * np.ptp(x) and x[0] < x.max()
    return bool(has_turned and abs(np.diff(points)).sum() < _SHORTER * abs(np.diff(np.sort(points))).sum())
