"""What a forest asks of the shape of its body, with the answers for a body that has no curves."""

from typing import TYPE_CHECKING

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.specimen import Curves

if TYPE_CHECKING:
    from at1sim.mesh.forest import Forest


class Outline:
    """`CurvedSides` follows curves in the plane, and `CurvedCells` in a solid."""

    def points(self, forest: "Forest") -> Floats:
        return forest.unmapped_points

    def curves(self, forest: "Forest") -> Curves:
        """Those of the leaves' edges."""
        return Curves()

    def is_curved(self, forest: "Forest") -> Mask:
        """The leaves that are never merged, since that would change the body's shape."""
        return np.zeros(len(forest.cells), dtype=bool)

    def is_coarse(self, forest: "Forest", tolerance: float) -> Mask:
        """The leaves with an edge on the outline that bulges by more than this share of its length."""
        return np.zeros(len(forest.cells), dtype=bool)

    def tied_to(self, cells: Indices) -> Indices:
        """The leaves that must be split with these."""
        return cells[:0]

    def is_distorted(self, forest: "Forest") -> Mask:
        """The leaves whose hanging corners must be freed."""
        return np.zeros(len(forest.cells), dtype=bool)

    def split(self, marked: Mask, midpoints: Indices, centres: Indices, points: Floats) -> "Outline":
        """After the marked leaves have been split at these nodes, which it may move in `points`."""
        return self

    def renumbered(self, number: Indices, cells: Indices) -> "Outline":
        """For these leaves, once each node has its new `number`."""
        return self

    def inverted_cells(self, base: "Forest", levels: int) -> Indices:
        """The cells of an unrefined forest that so many levels of refinement would make inverted or non-convex."""
        return np.empty(0, dtype=np.int64)
