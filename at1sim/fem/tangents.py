"""The tangents at the quadrature points from which the stiffness matrix was last assembled.

A tangent is held in Voigt's notation, over the strains that the kinematics has, as its lower triangle by rows. It is
multiplied by its point's weight and, where a cell's strain is uniform, summed over the points. The points are the last
axis, so that one vector instruction serves all those of a cell.
"""

from typing import NamedTuple

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.fem.basis import CellBasis, at, strain_point
from at1sim.linalg.lanes import add_row, add_rows_product
from at1sim.model.kinematics import NORMAL, Kinematics
from at1sim.runtime import threads
from at1sim.runtime.compiled import in_place, inlined, local_array


class Tangents(NamedTuple):
    """Those of intact material follow from Hooke's law. Other cells get a row in turn, so few take up any memory."""

    is_hookean: Mask  # of each cell
    mu: Floats  # as `at` takes them
    lame: Floats
    hooke: Floats  # (2, entries): the tangents that μ and λ multiply
    values: Floats  # (rows, entries, strain points)
    extremes: Floats  # (rows, 2): those of `extreme_moduli`, or 0 until they are next asked for
    rows: Indices  # of each cell, or 0 if it has none
    used: Indices  # one number: the last row so far
    voigt: tuple[int, ...]  # as long as there are strains
    entries: tuple[int, ...]

    @classmethod
    def intact(cls, basis: CellBasis, kinematics: Kinematics, mu: Floats, lame: Floats) -> "Tangents":
        is_normal, cells = np.isin(kinematics.strains, NORMAL), len(basis.kinds)
        m, n = np.tril_indices(len(is_normal))
        hooke = np.array([(m == n) * (1.0 + is_normal[m]), is_normal[m] & is_normal[n]])
        values, rows = np.empty((cells + 1, len(m), len(basis.strain_points))), np.zeros(cells, dtype=np.uint32)
        sizes = tuple(range(len(is_normal))), tuple(range(len(m)))
        return cls(
            np.ones(cells, dtype=bool),
            mu,
            lame,
            hooke,
            values,
            np.zeros((cells + 1, 2)),
            rows,
            np.zeros(1, dtype=np.uint32),
            *sizes,
        )

    def cells_to_evaluate(self, cells: Indices, degradation: Floats, weight: Floats) -> Indices:
        """All but those that have stayed intact. Each is given a row."""
        is_wanted = np.empty(len(cells), dtype=bool)
        threads.over(_differs_from_intact, cells, self.is_hookean, degradation, weight, is_wanted)
        wanted = cells[is_wanted]
        new = wanted[self.rows[wanted] == 0]
        self.rows[new] = self.used[0] + 1 + np.arange(len(new))
        self.used[0] += len(new)
        return wanted

    def extreme_moduli(self, cells: Indices) -> Floats:
        """Of cells that are not Hookean: the least and greatest pivots of their integrals, in place of eigenvalues."""
        threads.over(_extreme_moduli, cells, self)
        return self.extremes.take(self.rows.take(cells), axis=0).T


@inlined
def packed(m: int, n: int) -> int:
    return max(m, n) * (max(m, n) + 1) // 2 + min(m, n)


@inlined
def load_kept(tangents: Tangents, basis: CellBasis, cell: int, zeros: Floats) -> None:
    """Fill `zeros` with the cell's tangents."""
    lanes = basis.strain_points
    if tangents.is_hookean[cell]:
        moduli = local_array((tangents.mu, tangents.lame), lanes)
        for q in range(len(basis.points)):
            moduli[0, strain_point(basis, q)] += basis.weights[cell, q] * at(tangents.mu, cell, q)
            moduli[1, strain_point(basis, q)] += basis.weights[cell, q] * at(tangents.lame, cell, q)
        for entry in range(len(zeros)):
            for term in range(len(moduli)):
                add_row(zeros, entry, tangents.hooke[term, entry], moduli, term, lanes)
    else:
        for entry in range(len(zeros)):
            add_row(zeros, entry, 1.0, tangents.values, len(zeros) * tangents.rows[cell] + entry, lanes)


@inlined
def keep(tangents: Tangents, cell: int, current: Floats, is_intact: bool) -> None:
    """Make `current` the cell's tangents."""
    tangents.is_hookean[cell], row = is_intact, tangents.values[tangents.rows[cell]]
    tangents.extremes[tangents.rows[cell], 1] = 0.0
    for entry in range(len(current)):
        for q in range(current.shape[1]):
            row[entry, q] = current[entry, q]


@inlined
def drifts(
    kept: Floats,
    current: Floats,
    window: tuple[float, float],
    voigt: tuple[int, ...],
    entries: tuple[int, ...],
    lanes: tuple[int, ...],
) -> bool:
    """Whether, at any point and for any strain, the current stiffness over the kept one leaves the window."""
    is_inside = True
    for of_current, of_kept in ((1.0, -window[0]), (-1.0, window[1])):
        margin = local_array(entries, lanes)
        for entry in range(len(margin)):
            add_row(margin, entry, of_current, current, entry, lanes)
            add_row(margin, entry, of_kept, kept, entry, lanes)
        is_inside = is_inside and _is_positive_definite(margin, voigt, lanes)
    return not is_inside


@inlined
def _is_positive_definite(a: Floats, voigt: tuple[int, ...], lanes: tuple[int, ...]) -> bool:
    """In every lane, by Gaussian elimination, which leaves the pivots on the diagonal."""
    is_positive = True
    for pivot in range(len(voigt)):
        inverse = local_array(lanes)
        for q in range(len(lanes)):
            is_positive &= a[packed(pivot, pivot), q] > 0
            inverse[q] = -1 / a[packed(pivot, pivot), q]
        for m in range(pivot + 1, len(voigt)):
            factor = local_array(lanes)
            add_rows_product(factor, 0, a, packed(m, pivot), inverse, 0, lanes)
            for n in range(pivot + 1, m + 1):
                add_rows_product(a, packed(m, n), a, packed(n, pivot), factor, 0, lanes)
    return is_positive


@in_place
def _differs_from_intact(cells: Indices, is_hookean: Mask, degradation: Floats, weight: Floats, result: Mask) -> None:
    for cell in cells:
        is_intact = is_hookean[cell]
        for q in range(degradation.shape[1]):
            is_intact &= (degradation[cell, q] == 1) & (at(weight, cell, q) == 1)
        result[cell] = not is_intact


@in_place
def _extreme_moduli(cells: Indices, tangents: Tangents) -> None:
    voigt, result = tangents.voigt, tangents.extremes
    for cell in cells:
        row, mean = tangents.rows[cell], local_array(tangents.entries, (0,))
        if result[row, 1]:
            continue
        for entry in range(len(mean)):
            for q in range(tangents.values.shape[2]):
                mean[entry, 0] += tangents.values[row, entry, q]
        is_regular, low, high = _is_positive_definite(mean, voigt, (0,)), np.inf, 0.0
        for m in range(len(voigt)):
            low, high = min(low, mean[packed(m, m), 0]), max(high, mean[packed(m, m), 0])
        result[row, 0], result[row, 1] = (low, high) if is_regular else (1e-16 * mean[0, 0], mean[0, 0])
