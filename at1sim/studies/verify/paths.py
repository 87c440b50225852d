"""Crack paths as polylines: reading, sampling and comparing them.

In the plane they are the centre lines. In a solid they are the edges of the mid-surface's triangles.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from scipy.spatial import KDTree

from at1sim.arrays import Floats, Indices
from at1sim.mesh.contours import Surface
from at1sim.mesh.specimen import cross, side_ends
from at1sim.results import folder, history, tables
from at1sim.results.reader import Run

_NEAR_XI, _NEAR_SHARE = 2.0, 0.03  # in ξ, and of the body's diagonal

Lines: TypeAlias = Sequence[Floats] | Floats  # in a solid, one array of (edges, 2, 3)


def lines_of(run: Run, dimension: int) -> Lines:
    if dimension == 3:
        surface = run.crack_surface() if run.history else Surface()
        return surface.points[side_ends(surface.triangles)]
    columns = history.parse(tables.read(run.path / folder.LINES))
    if not len(columns.get("line", ())):
        return []
    points = np.column_stack([columns["x"], columns["y"]])
    return [points[columns["line"] == number] for number in np.unique(columns["line"])]


def points_along(lines: Lines, spacing: float) -> Floats:
    """Evenly spaced points, so that their number measures length. In a solid, one in each cube of that size."""
    if isinstance(lines, np.ndarray) and lines.shape[2] == 3:
        points = divided(lines, spacing)[0]
        return points[np.unique(np.floor(points / spacing), axis=0, return_index=True)[1]]
    found = [np.empty((0, 2))]
    for line in lines:
        run = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
        found.append(np.column_stack([np.interp(np.arange(0, run[-1], spacing), run, axis) for axis in line.T]))
    return np.concatenate(found)


def divided(edges: Floats, longest: float) -> tuple[Floats, Indices, Floats]:
    """Cut edges into equal pieces. Returns the middle, the edge and the length of each piece."""
    along = edges[:, 1] - edges[:, 0]
    counts = np.ceil((lengths := np.linalg.norm(along, axis=1)) / longest).astype(int)
    edge = np.arange(len(edges)).repeat(counts)
    shares = (np.arange(len(edge)) - (np.cumsum(counts) - counts)[edge] + 0.5) / counts[edge]
    return edges[edge, 0] + shares[:, None] * along[edge], edge, lengths[edge] / counts[edge]


def path_deviation(first: Lines, second: Lines, xi: float, extent: float) -> Floats | None:
    """The point of either path that is furthest from the other, or None if they differ only over a short length."""
    near = max(_NEAR_XI * xi, _NEAR_SHARE * extent)
    pair = [points_along(lines, near / 10) for lines in (first, second)]
    if not all(map(len, pair)):
        return None  # the surface energies show whether one has a crack and the other none
    for own, other in (pair, pair[::-1]):
        gaps = KDTree(other).query(own)[0]
        if (gaps > near).sum() > 15 ** (own.shape[1] - 1):
            return own[gaps.argmax()]
    return None


def rough_place(point: Floats) -> str:
    return f"({', '.join(f'{each:.4g}' for each in point)})"


def are_straight(lines: Lines, xi: float) -> bool:
    """In a solid, whether they lie in one plane."""
    if len(points := points_along(lines, xi)) and points.shape[1] == 3:
        offsets = points - points.mean(axis=0)
        return bool(abs(offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, 0]).max() <= xi)
    chords = [(line - line[0], line[-1] - line[0]) for line in lines]
    return all(abs(cross(chord, offsets)).max() <= xi * np.linalg.norm(chord) for offsets, chord in chords)
