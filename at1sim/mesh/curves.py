"""Curved edges as cubic Bézier curves: making them, finding them, and halving them."""

import numpy as np

from at1sim.arrays import Floats, Indices, Mask
from at1sim.mesh.specimen import Curves, Specimen, cross, edge_keys, find_edges, set_labels

# An edge is straight if it bulges by less than either of these, as rounding in a file makes it do.
_LEAST_BULGE = 1e-3  # of its length
_SINGLE_PRECISION = 5e-7  # of the body's size


def curved_edges(points: Floats, ends: Indices, offsets: Floats) -> Curves:
    """The Bézier curves with these control offsets, leaving out those that are straight to within rounding."""
    curves = Curves(ends, offsets)[chord_lengths(points, ends) > 0]  # a side may be collapsed, as at a crack's tip
    least = np.maximum(
        _LEAST_BULGE * chord_lengths(points, curves.ends), _SINGLE_PRECISION * np.ptp(points, axis=0).max()
    )
    return curves[bulges(points, curves) > least]


def parabolas(points: Floats, ends: Indices, middles: Floats) -> Curves:
    """The curved sides of second-order cells, each through its mid-side node."""
    offset = 4 / 3 * (middles - points[ends].mean(axis=1))
    return curved_edges(points, ends, np.stack([offset, offset], axis=1))


def union(*parts: Curves) -> Curves:
    """An edge that is listed more than once keeps its first curve."""
    parts = tuple(filter(len, parts)) or parts[:1]  # an empty one may be of another dimension
    curves = Curves(np.concatenate([part.ends for part in parts]), np.concatenate([part.offsets for part in parts]))
    return curves[np.unique(edge_keys(curves.ends), return_index=True)[1]]


def curve_of(curves: Curves, ends: Indices) -> Indices:
    """The row in `curves` of each edge, or −1 if it is straight."""
    return find_edges(curves.ends, ends)


def sides_around(specimen: Specimen, cells: Indices) -> Indices:
    """The sides that belong to only one of these cells."""
    count = len(specimen.cell.sides)
    sides = (cells[:, None] * count + np.arange(count)).ravel()
    label = set_labels(specimen.side_nodes[sides])
    return sides[np.bincount(label)[label] == 1]


def chord_lengths(points: Floats, ends: Indices) -> Floats:
    return np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1)


def bulges(points: Floats, curves: Curves) -> Floats:
    """A bound on each curve's distance from its chord. It is exact for an arc."""
    if not len(curves):
        return np.empty(0)
    chords, offsets = np.diff(points[curves.ends], axis=1), curves.offsets
    areas = abs(cross(chords, offsets)) if points.shape[1] == 2 else np.linalg.norm(np.cross(chords, offsets), axis=2)
    return 3 / 4 * areas.max(axis=1) / chord_lengths(points, curves.ends)


def off_chord(curves: Curves, along: float) -> Floats:
    """The vector from the chord to the curve, at the Bézier parameter `along`."""
    return 3 * along * (1 - along) * ((1 - along) * curves.offsets[:, 0] + along * curves.offsets[:, 1])


def halved(curves: Curves, chosen: Mask, middles: Indices) -> Curves:
    """With each chosen curve cut in two at a new node, by de Casteljau's algorithm."""
    (start, end), (first, second) = curves.ends[chosen].T, curves.offsets[chosen].transpose(1, 0, 2)
    return union(
        curves[~chosen],
        Curves(np.column_stack([start, middles]), np.stack([(3 * first - second) / 8, first / 4], axis=1)),
        Curves(np.column_stack([middles, end]), np.stack([second / 4, (3 * second - first) / 8], axis=1)),
    )
