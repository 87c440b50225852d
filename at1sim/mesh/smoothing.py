"""The smooth curve through a chain of edges: geometric Hermite interpolation, with tangents from circles.

Three circles through three nodes in a row pass through each node. Their tangents are blended as in a WENO scheme
(Jiang and Shu, 1996), so a circle that spans the joint of a line and an arc gets no weight. Arcs and lines are then
kept at any spacing, and other curves are met to at least third order.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.curves import curved_edges
from at1sim.mesh.specimen import Curves, distinct_edges

SHARPEST_TURN = 80  # degrees. A chain that turns by more at one node has a corner there
_LEAST_KINK = np.radians(2)
_JUMP_OVER_CHANGE = 10
_LINEAR_WEIGHTS = np.array([[1], [4], [1]])  # of the circles behind, about and ahead of a node
_ROUNDING = 1e-4  # radians


def smooth_curves(points: Floats, ends: Indices, corners: Indices | None = None) -> Curves:
    """The curve through these edges. It has corners at `corners`, and where they end, branch or clearly have one."""
    chains = (Chains if points.shape[1] == 2 else ChainsInSpace).of(points, ends, corners)
    return curved_edges(points, chains.ends[: len(chains.ends) // 2], chains.offsets)


@dataclass(frozen=True, eq=False)
class Chains:
    """Edges, and then the same edges reversed. A value for an edge is that at its end node, and NaN at a corner."""

    ends: Indices
    chords: np.ndarray  # as complex numbers
    following: Indices  # the edge that carries on smoothly, or −1

    @classmethod
    def of(cls, points: Floats, ends: Indices, corners: Indices | None = None) -> "Chains":
        ends = distinct_edges(ends)
        ends = np.concatenate([ends, ends[:, ::-1]])
        (start, end), edges = ends.T, np.arange(len(ends))
        # Where just two edges leave a node, their sum less one of them is the other.
        others = np.bincount(start, edges)[end].astype(np.int64) - _reversed(edges)
        is_joint = (np.bincount(start)[end] == 2) & ~np.isin(end, () if corners is None else corners)
        chains = cls(ends, cls._chords(points[end] - points[start]), np.where(is_joint, others, -1))
        chains = chains._cut(chains._size(chains.turns) > np.radians(SHARPEST_TURN))
        return chains._cut(chains._has_kink)

    @staticmethod
    def _chords(vectors: Floats) -> np.ndarray:
        return vectors @ [1, 1j]

    @staticmethod
    def _size(values: np.ndarray) -> Floats:
        return abs(values)

    def _arcsin(self, sines: Floats) -> Floats:
        return np.arcsin(np.clip(sines, -1, 1))

    def _cut(self, is_corner: Mask) -> "Chains":
        is_corner = np.isin(self.ends[:, 1], self.ends[is_corner, 1])
        return replace(self, following=np.where(is_corner, -1, self.following))

    def _ahead(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.following < 0, np.nan, values[..., self.following])

    def _behind(self, values: Floats) -> Floats:
        return _reversed(self._ahead(_reversed(values)))

    @cached_property
    def lengths(self) -> Floats:
        return self._size(self.chords)

    @cached_property
    def turns(self) -> Floats:
        """The angle from each edge to the following one."""
        return np.angle(self._ahead(self.chords) * self.chords.conj())

    @property
    def _sines(self) -> Floats:
        return np.sin(self.turns)

    @cached_property
    def _spans(self) -> Floats:
        """The distance between each node's two neighbours."""
        return self._size(self.chords + self._ahead(self.chords))

    @cached_property
    def _curvatures(self) -> Floats:
        """Of the circle through each node and its two neighbours."""
        return 2 * self._sines / self._spans

    @cached_property
    def _curvature_errors(self) -> Floats:
        """The least variation of the curvature over three nodes that include this one: 0 on a line or an arc."""
        here = self._curvatures
        variation = self._size(here - self._behind(here)) + self._size(self._ahead(here) - here)
        return np.fmin.reduce([self._size(here), self._behind(variation), variation, self._ahead(variation)])

    @property
    def _tangents(self) -> Floats:
        """The angles from each edge to the tangents of the circles behind, about and ahead of its end node."""

        def off_chord(curvatures: Floats, lengths: Floats) -> Floats:
            return self._arcsin(curvatures * lengths / 2)

        here, lengths = self._curvatures, self.lengths
        ahead = self.turns - off_chord(self._ahead(here), self._ahead(lengths))
        return np.stack([off_chord(self._behind(here), lengths), off_chord(here, lengths), ahead], axis=-2)

    @property
    def _has_kink(self) -> Mask:
        """Where the curvature stands out from that on both sides, by far more than it changes beyond them."""
        here = self._curvatures
        behind, ahead = self._behind(here), self._ahead(here)
        jump = np.minimum(self._size(here - behind), self._size(here - ahead))
        # Three nodes in a line are enough to show a straight side.
        change = np.fmin(self._size(behind), self._size(behind - self._behind(behind)))
        change += np.fmin(self._size(ahead), self._size(ahead - self._ahead(ahead)))
        return (jump - _JUMP_OVER_CHANGE * change) * self._spans / 2 > _LEAST_KINK

    @cached_property
    def end_angles(self) -> Floats:
        """From each edge to the curve's tangent at its end. An edge that ends at a corner is a circular arc."""
        errors = _ROUNDING + self._curvature_errors * self._spans
        weights = _LINEAR_WEIGHTS / np.array([self._behind(errors), errors, self._ahead(errors)]) ** 2
        total = np.nansum(weights, axis=0)
        angles = np.nansum(weights * self._tangents, axis=-2) / np.where(total > 0, total, np.nan)
        return np.nan_to_num(np.where(np.isnan(angles), -_reversed(angles), angles))

    @property
    def offsets(self) -> Floats:
        """Of the edges' curves, leaving out the reversed ones."""
        count = len(self.ends) // 2
        # A node's tangent leaves the chord by the same angle, whichever way the edge is run through.
        angles = np.column_stack([self.end_angles[count:], self.end_angles[:count]])
        # These handles give the usual Bézier approximation to a circular arc.
        offsets = self.chords[:count, None] / 3 * (np.exp(1j * angles) / np.cos(angles / 2) ** 2 - 1) * [1, -1]
        return np.stack([offsets.real, offsets.imag], axis=-1)


class ChainsInSpace(Chains):
    """A chord is a column of coordinates. An angle or a curvature is one too, along the axis of its rotation."""

    @staticmethod
    def _chords(vectors: Floats) -> np.ndarray:
        return vectors.T

    @staticmethod
    def _size(values: np.ndarray) -> Floats:
        return np.linalg.norm(values, axis=0)

    def _arcsin(self, sines: Floats) -> Floats:
        return self._scaled(sines, np.arcsin(np.minimum(self._size(sines), 1)))

    def _scaled(self, vectors: Floats, sizes: Floats) -> Floats:
        return vectors * sizes / np.maximum(self._size(vectors), np.finfo(float).tiny)

    @cached_property
    def _sines(self) -> Floats:
        return np.cross(self.chords / self.lengths, self._ahead(self.chords / self.lengths), axis=0)

    @cached_property
    def turns(self) -> Floats:
        cosines = (self.chords / self.lengths * self._ahead(self.chords / self.lengths)).sum(axis=0)
        return self._scaled(self._sines, np.arctan2(self._size(self._sines), cosines))

    @property
    def offsets(self) -> Floats:
        from scipy.spatial.transform import Rotation

        count = len(self.ends) // 2
        handles = Rotation.from_rotvec(self.end_angles.T).apply(self.chords.T)
        offsets = (self.chords.T - handles / np.cos(self._size(self.end_angles) / 2)[:, None] ** 2) / 3
        return np.stack([offsets[count:], offsets[:count]], axis=1)


def _reversed(values: np.ndarray) -> np.ndarray:
    """For each edge, the value of its reverse."""
    return np.roll(values, values.shape[-1] // 2, axis=-1)
