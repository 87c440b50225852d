"""Following curves in the plane: a node that bisects a curved edge lies on the curve.

A hanging node must lie on its straight edge, or a linear field would not be continuous. So the two cells at a curved
edge are split together.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, over_columns
from at1sim.mesh.curves import bulges, chord_lengths, curve_of, halved, off_chord
from at1sim.mesh.outline import Outline
from at1sim.mesh.specimen import Curves, cross, side_ends

if TYPE_CHECKING:
    from at1sim.mesh.forest import Forest

# A cell cannot invert at any depth if it is this many times as thick as its sides bulge.
_SAFE_THICKNESS = 8
_ROUND_OFF = 1e-8  # a quadrilateral may have a straight angle


@dataclass(frozen=True, eq=False)
class CurvedSides(Outline):
    sides: Curves  # of the leaves
    cells: Indices

    @cached_property
    def rows(self) -> Indices:
        """The row in `sides` of each leaf's sides, or −1."""
        found, on_curve = np.full(self.cells.shape, -1), np.zeros(self.cells.max() + 1, dtype=bool)
        on_curve[self.sides.ends] = True
        near = np.flatnonzero(on_curve[self.cells]) // self.cells.shape[1]
        found[near] = curve_of(self.sides, side_ends(self.cells[near])).reshape(-1, self.cells.shape[1])
        return found

    def curves(self, forest: "Forest") -> Curves:
        return self.sides

    def is_curved(self, forest: "Forest") -> Mask:
        return over_columns(np.logical_or, self.rows >= 0)

    def is_coarse(self, forest: "Forest", tolerance: float) -> Mask:
        is_coarse = bulges(forest.points, self.sides) > tolerance * chord_lengths(forest.points, self.sides.ends)
        return over_columns(np.logical_or, np.append(is_coarse, False)[self.rows])

    def tied_to(self, cells: Indices) -> Indices:
        own = self.rows[cells]
        return np.flatnonzero(np.isin(self.rows, own[own >= 0])) // self.rows.shape[1]

    def split(self, marked: Mask, midpoints: Indices, centres: Indices, points: Floats) -> Outline:
        rows, shifts, middles = self.rows[marked], off_chord(self.sides, 0.5), np.full(len(self.sides), -1)
        middles[rows[rows >= 0]] = midpoints[rows >= 0]
        is_cut = middles >= 0
        points[middles[is_cut]] += shifts[is_cut]
        if rows.shape[1] == 4:  # transfinite interpolation
            points[centres] += np.pad(shifts, ((0, 1), (0, 0)))[rows].sum(axis=1) / 2
        return replace(self, sides=halved(self.sides, is_cut, middles[is_cut]))

    def renumbered(self, number: Indices, cells: Indices) -> Outline:
        return CurvedSides(replace(self.sides, ends=number[self.sides.ends]), cells)

    def inverted_cells(self, base: "Forest", levels: int) -> Indices:
        forest, is_inverted = base, np.zeros(len(base.cells), dtype=bool)
        for level in range(levels, -1, -1):
            corners, outline = forest.points[forest.cells], forest.outline
            assert isinstance(outline, CurvedSides)
            sides = np.roll(corners, -1, axis=1) - corners
            longest = np.linalg.norm(sides, axis=2).max(axis=1)
            thickness = cross(sides, np.roll(sides, -1, axis=1)).min(axis=1) / longest
            is_inverted[forest.root[thickness < -_ROUND_OFF * longest]] = True
            bulge = np.append(bulges(forest.points, outline.sides), 0)[outline.rows].max(axis=1)
            at_risk = (np.maximum(thickness, 0) < _SAFE_THICKNESS * bulge) & ~is_inverted[forest.root]
            if not (level and at_risk.any()):
                break
            forest, _ = forest.split(at_risk)
        return np.flatnonzero(is_inverted)
