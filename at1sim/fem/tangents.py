"""The tangents at the quadrature points from which the stiffness matrix was last assembled.

A tangent is held in Voigt's notation, over the strains that the kinematics has, as its lower triangle by rows.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.runtime.compiled import inlined, kernel, local_array

_SHARED = 1  # the row of the first intact cell. The one before it holds zeros, for cells that have no tangents yet


class Tangents(NamedTuple):
    """Intact cells of one material share a row. Others get theirs in turn, so the rest never take up memory."""

    values: Floats  # (rows, points, entries)
    rows: Indices  # of each cell
    used: Indices  # one number: how many rows
    is_hookean: (
        Mask  # which cells hold the intact material's, so that they need not be evaluated while they stay intact
    )
    voigt: tuple[int, ...]  # as long as there are strains

    @classmethod
    def unset(cls, cells: int, points: int, strains: int) -> "Tangents":
        values, rows = np.zeros((cells + 2, points, strains * (strains + 1) // 2)), np.zeros(cells, dtype=np.uint32)
        return cls(values, rows, np.array([_SHARED + 1]), np.zeros(cells, dtype=bool), tuple(range(strains)))

    def less(self, change: Floats) -> "Tangents":
        """With a change at every point of every cell."""
        rows = np.arange(len(self.rows), dtype=np.uint32)
        return self._replace(values=self.values[self.rows] - change, rows=rows, used=np.array([len(rows)]))

    def least_moduli(self) -> Floats:
        """About the least eigenvalue of each cell's mean tangent."""
        return _least_pivots(self)[self.rows]


@inlined
def packed(m: int, n: int) -> int:
    return max(m, n) * (max(m, n) + 1) // 2 + min(m, n)


@inlined
def keep(tangents: Tangents, cell: int, current: Floats, is_intact: bool) -> None:
    """Make `current` the cell's tangents."""
    values, rows, used = tangents.values, tangents.rows, tangents.used
    if rows[cell] <= _SHARED:
        is_alike = is_intact
        for q in range(len(current) if values[_SHARED, 0, 0] else 0):
            for entry in range(current.shape[1]):
                is_alike &= values[_SHARED, q, entry] == current[q, entry]
        rows[cell] = _SHARED if is_alike else used[0]
        used[0] += not is_alike
    for q in range(len(current)):
        for entry in range(current.shape[1]):
            values[rows[cell], q, entry] = current[q, entry]


@inlined
def drifts(kept: Floats, row: int, current: Floats, window: tuple[float, float], voigt: tuple[int, ...]) -> bool:
    """Whether, at any point and for any strain, the current stiffness over the kept one leaves the window."""
    is_inside = True
    for q in range(len(current)):
        above, below = local_array(voigt, voigt), local_array(voigt, voigt)
        for m in range(len(voigt)):
            for n in range(len(voigt)):
                old, new = kept[row, q, packed(m, n)], current[q, packed(m, n)]
                above[m, n], below[m, n] = new - window[0] * old, window[1] * old - new
        is_inside &= _is_positive_definite(above) & _is_positive_definite(below)
        if not is_inside:
            break
    return not is_inside


@inlined
def _is_positive_definite(a: Floats) -> bool:
    """By Gaussian elimination, which leaves the pivots on the diagonal."""
    is_positive = True
    for pivot in range(len(a)):
        is_positive &= a[pivot, pivot] > 0
        for m in range(len(a)):
            for n in range(len(a)):
                if m > pivot and n > pivot:
                    a[m, n] -= a[m, pivot] * a[pivot, n] / a[pivot, pivot]
    return is_positive


@kernel
def _least_pivots(tangents: Tangents) -> Floats:
    voigt, least = tangents.voigt, np.empty(tangents.used[0])
    for row in range(len(least)):
        mean = local_array(voigt, voigt)
        for q in range(tangents.values.shape[1]):
            for m in range(len(voigt)):
                for n in range(len(voigt)):
                    mean[m, n] += tangents.values[row, q, packed(m, n)] / tangents.values.shape[1]
        least[row] = np.inf if _is_positive_definite(mean) else 1e-100
        for m in range(len(voigt) if least[row] > 1 else 0):
            least[row] = min(least[row], mean[m, m])
    return least
