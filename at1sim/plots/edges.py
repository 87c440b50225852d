"""The lines of a mesh."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.sparse import csr_array

from at1sim.arrays import Floats, Indices
from at1sim.mesh.specimen import boundary_edges_of, distinct_edges, side_ends

MERIDIAN = ("radius r", "y, along the axis")  # the names of x and y with axial symmetry


def outline(cells: Indices) -> Indices:
    """The boundary edges, with slits. Edges at a hanging node also have one cell each, but form a loop of three."""
    start, end = boundary_edges_of(cells).T
    leads_to = csr_array((np.ones(len(start)), (start, end)), shape=(cells.max() + 1,) * 2)
    closes_loop = np.asarray((leads_to @ leads_to)[end, start]).ravel() > 0
    return np.column_stack([start, end])[~closes_loop]


def draw_mesh(axes: Axes, points: Floats, cells: Indices, colour: str = "black") -> None:
    ends, width = side_ends(cells), float(np.clip(13 / math.sqrt(len(cells)), 0.03, 0.4))
    draw_edges(axes, points, distinct_edges(ends), width, colour)


def draw_edges(axes: Axes, points: Floats, ends: Indices, width: float, colour: str = "black", **look: Any) -> None:
    for part in np.array_split(ends, 1 + len(ends) // 20_000):  # Agg refuses one very long path
        path = path_of(points, part)
        axes.plot(*path.T, color=colour, linewidth=width, snap=False, rasterized=len(ends) > 200_000, **look)


def draw_axis(axes: Axes) -> list[Line2D]:
    """The axis of revolution, as a draughtsman's chain line. A ring that lies far from it is left to fill the page."""
    left, right = axes.get_xlim()
    if left > right / 2:
        return []
    axes.set_xlim(min(left, -0.06 * right), right)
    return [
        axes.axvline(0, color="black", gapcolor="white", linewidth=1, dashes=(10, 3, 2, 3), zorder=4, label="the axis")
    ]


def path_of(points: Floats, ends: Indices) -> Floats:
    return np.concatenate([points[ends], np.full((len(ends), 1, 2), np.nan)], axis=1).reshape(-1, 2)
