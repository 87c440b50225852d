"""The specimen as a case sets it up: its regions, supports, loads, cracks and probes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from at1sim.arrays import Floats
from at1sim.mesh.forest import Forest, resolved_curves
from at1sim.plots import legend, symbols
from at1sim.plots.edges import MERIDIAN, draw_axis, draw_edges, draw_mesh, outline, path_of
from at1sim.plots.solid import setup
from at1sim.plots.style import PAGE_WIDTH, line_style
from at1sim.problem.boundaries import AXIS
from at1sim.problem.problem import Problem

_MOST_CELLS = 30_000  # whose edges are drawn
_MARGIN = 0.11  # of the body's size, for the arrows


def figure(problem: Problem) -> Figure:
    specimen = problem.specimen
    if specimen.cell.dimension == 3:
        return setup.figure(problem)
    low, high = specimen.points.min(axis=0), specimen.points.max(axis=0)
    size = float((high - low).max())
    (left, bottom), (right, top) = low - _MARGIN * size, high + _MARGIN * size
    drawn = Figure(figsize=(PAGE_WIDTH, 0.5 + min(3.8, 0.9 * PAGE_WIDTH * (top - bottom) / (right - left))))
    axes = drawn.subplots()
    forest = resolved_curves(specimen)
    _tint(axes, problem, forest)
    if len(specimen.cells) <= _MOST_CELLS:
        draw_mesh(axes, specimen.points, specimen.cells, "0.7")
    draw_edges(axes, forest.points, outline(forest.cells), 0.8)
    conditions = mark(axes, problem, "black")
    for number, condition in enumerate(problem.conditions):
        if condition.key != AXIS:
            symbols.draw(axes, condition, problem, line_style(number)["color"], size)
    axes.set(aspect="equal", xlabel="x", ylabel="y", xlim=(left, right), ylim=(bottom, top))
    if specimen.is_revolved:
        axes.set(xlabel=MERIDIAN[0], ylabel=MERIDIAN[1])
        conditions += draw_axis(axes)
    axes.set_title(symbols.key(problem.case.mechanics.is_vectorial))
    legend.add(drawn, conditions, list(legend.regions(problem)), list(_cracks_and_probes(axes, problem)))
    return drawn


def mark(axes: Axes, problem: Problem, region_colour: str = "white") -> list[Artist]:
    """Outline the regions, and colour the part that each boundary condition acts on. Returns those parts."""
    forest = resolved_curves(problem.specimen)
    points, cells, owners = forest.points, forest.cells, legend.owners(problem)[forest.root]
    for number in np.unique(owners[owners > 0]):
        path = path_of(points, outline(cells[owners == number]))
        axes.plot(*path.T, color=region_colour, linewidth=0.6, scalex=False, scaley=False)
    parts: list[Artist] = []
    for number, condition in enumerate(problem.conditions):
        if condition.key == AXIS:
            continue
        ends = forest.sides_of(condition.part)
        path = np.vstack([path_of(points, ends), path_of(points, np.repeat(condition.lone_nodes[:, None], 2, axis=1))])
        look: dict[str, Any] = {"linewidth": 3, "marker": "o" if len(condition.lone_nodes) else "none", "markersize": 3}
        colour, label = line_style(number)["color"], legend.described(condition)
        parts += axes.plot(*path.T, color=colour, label=label, zorder=3, scalex=False, scaley=False, **look)
    return parts


def _tint(axes: Axes, problem: Problem, forest: Forest) -> None:
    points, cells, owners = forest.points, forest.cells, legend.owners(problem)[forest.root]
    if len(cells) <= _MOST_CELLS or owners.any():
        tints = np.where(owners > 0, 1 + (owners - 1) % (len(legend.TINTS) - 1), 0)
        fans = [cells[:, [0, corner, corner + 1]] for corner in range(1, cells.shape[1] - 1)]
        colours: dict[str, Any] = {"cmap": ListedColormap(legend.TINTS), "vmin": -0.5, "vmax": len(legend.TINTS) - 0.5}
        axes.tripcolor(
            Triangulation(points[:, 0], points[:, 1], np.vstack(fans)),
            facecolors=np.tile(tints, len(fans)),
            rasterized=True,
            **colours,
        )


def _cracks_and_probes(axes: Axes, problem: Problem) -> Iterator[Artist]:
    if problem.case.cracks:
        ends: Floats = np.array([[crack.start, crack.end] for crack in problem.case.cracks]).reshape(-1, 2)
        path = path_of(ends, np.arange(len(ends)).reshape(-1, 2))
        yield from axes.plot(*path.T, color="#b40426", linewidth=1.5, label="cracks")
    for gauge in problem.gauges:
        yield from axes.plot(*gauge.points.T, "k+:", markersize=6, linewidth=0.8, zorder=5, label=gauge.column)
