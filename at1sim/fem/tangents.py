"""The tangents at the quadrature points from which the stiffness matrix was last assembled.

A tangent is held in Voigt's notation, over the strains that the kinematics has, as its lower triangle by rows.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.basis import CellBasis
from at1sim.linalg.pattern import Pattern
from at1sim.runtime.compiled import inlined, kernel, local_array

_SHARED = 1  # the row of the first intact cell. The one before it holds zeros, for cells that have no tangents yet
_CLOSED = 0.05  # of the intact material's ratio of its moduli, under which a cell counts as part of a closed crack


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


@dataclass
class TangentGuide:
    """The `Guide` for multigrid. Whoever assembles the matrix keeps `tangents` up to date."""

    basis: CellBasis
    pattern: Pattern
    intact_ratios: Floats  # of the intact material's least modulus to its greatest: one for each cell, or one for all
    tangents: Tangents

    def moduli(self) -> Floats:
        least = _extreme_moduli(self.tangents)[0]
        return _greatest_at_slots(self.basis.slots, least[self.tangents.rows], len(self.pattern.columns))

    def closed_nodes(self) -> Mask:
        (least, greatest), nodes = _extreme_moduli(self.tangents), np.zeros(len(self.pattern.row_start) - 1, dtype=bool)
        rows = self.tangents.rows
        nodes[self.basis.unknowns[least[rows] < _CLOSED * self.intact_ratios * greatest[rows]]] = True
        return nodes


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
def _extreme_moduli(tangents: Tangents) -> tuple[Floats, Floats]:
    """The least and greatest pivot of each row's mean tangent, which stand in for its eigenvalues."""
    voigt, least, greatest = tangents.voigt, np.empty(tangents.used[0]), np.empty(tangents.used[0])
    for row in range(len(least)):
        mean = local_array(voigt, voigt)
        for q in range(tangents.values.shape[1]):
            for m in range(len(voigt)):
                for n in range(len(voigt)):
                    mean[m, n] += tangents.values[row, q, packed(m, n)]
        is_regular, low, high = _is_positive_definite(mean), np.inf, 0.0
        for m in range(len(voigt)):
            low, high = min(low, mean[m, m]), max(high, mean[m, m])
        least[row], greatest[row] = (low, high) if is_regular else (1e-16 * mean[0, 0], mean[0, 0])
    return least, greatest


@kernel
def _greatest_at_slots(slots: Indices, of_cells: Floats, entries: int) -> Floats:
    """For each entry of the pattern, the greatest value among the cells that add to it."""
    result = np.zeros(entries)
    for cell in range(len(slots)):
        for a in range(slots.shape[1]):
            for b in range(slots.shape[2]):
                result[slots[cell, a, b]] = max(result[slots[cell, a, b]], of_cells[cell])
    return result
