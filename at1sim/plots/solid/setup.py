"""A solid as a case sets it up: its regions, supports, loads, cracks and probes."""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Patch, Polygon
from matplotlib.transforms import Affine2D

from at1sim.arrays import Floats
from at1sim.mesh.contours import Surface, tetrahedra_of, zero_set
from at1sim.mesh.curves import sides_around
from at1sim.mesh.cutting import crack_vector
from at1sim.mesh.specimen import Specimen, distinct_edges, side_ends
from at1sim.plots import legend, symbols
from at1sim.plots.solid.scene import CRACK_COLOUR, IN_FRONT, INSIDE, SLIT_COLOUR, Scene
from at1sim.plots.solid.view import View, tint
from at1sim.plots.style import PAGE_WIDTH
from at1sim.problem.boundaries import Condition
from at1sim.problem.problem import Problem

_MOST_FACES = 12_000  # whose edges are drawn
_SPACING, _ARROW, _GAP = 0.4, 0.15, 0.03  # as shares of the body's size
_INSET = 1e-4  # of the way to the body's centre: a crack in the boundary is moved just inside


def figure(problem: Problem) -> Figure:
    specimen, scene = problem.specimen, Scene.of(problem)
    view = scene.view
    drawn = Figure(figsize=(PAGE_WIDTH, 0.4 + min(4.2, 0.9 * PAGE_WIDTH * view.aspect_of(specimen.points))))
    axes, owners = drawn.subplots(), legend.owners(problem)
    scene.draw(axes)
    if len(scene.faces) <= _MOST_FACES:
        ends = side_ends(scene.faces[(scene.normals @ view.to_eye > 0) & ~scene.on_slit])
        view.lines(axes, specimen.points, distinct_edges(ends), 0.2, "0.7", 1.5)
    for number in np.unique(owners[owners > 0]):
        faces = specimen.side_nodes[sides_around(specimen, np.flatnonzero(owners == number))]
        tint(axes, view.flat(specimen.points[faces]), legend.tint_of(number), 0.7, 0.2)
    for condition, patch in zip(problem.conditions, scene.patches, strict=True):
        _symbols(axes, view, condition, problem, patch.colour)
    axes.set_title(symbols.key(is_vectorial=True))
    conditions = [
        Patch(color=patch.colour, label=legend.described(condition))
        for condition, patch in zip(problem.conditions, scene.patches, strict=True)
    ]
    slits = [Patch(color=SLIT_COLOUR, label="slits")] * bool(scene.on_slit.any())
    legend.add(drawn, conditions, list(legend.regions(problem)), [*slits, *_cracks_and_probes(axes, view, problem)])
    left, right, bottom, top = axes.axis()
    margin = _ARROW * _size(problem)
    axes.axis((left - margin / 2, right + margin, bottom - margin / 2, top + margin))
    return drawn


def arrows_of(condition: Condition, problem: Problem) -> Iterator[tuple[Floats, Floats, bool]]:
    """Its arrows' tails and vectors, and whether they are displacements."""
    points, outward = _places(condition, problem)
    for vectors, moves in symbols.vectors_of(condition, problem, points, outward):
        yield *symbols.arrows_at(points, outward, _ARROW * _size(problem) * vectors), moves


def _size(problem: Problem) -> float:
    return float(np.ptp(problem.specimen.points, axis=0).max())


def _places(condition: Condition, problem: Problem) -> tuple[Floats, Floats]:
    return symbols.places(condition, problem, _size(problem), _SPACING)


def _symbols(axes: Axes, view: View, condition: Condition, problem: Problem, colour: str) -> None:
    for tails, vectors, moves in arrows_of(condition, problem):
        symbols.quiver(axes, view.flat(tails), view.flat(vectors), colour, colour if moves else "white")
    if not condition.displacement:
        return
    points, outward = _places(condition, problem)
    (vectors, _), *_ = symbols.vectors_of(condition, problem, points, outward)
    for axis in condition.fixed_components:
        for side in (-1, 1):
            is_still = (vectors[:, axis] == 0) & (np.where(outward[:, axis] > 0.5, 1, -1) == side)
            x, y = direction = -side * view.flat(np.eye(3)[axis])
            marker = MarkerStyle(">", transform=Affine2D().scale(1, 0.6).rotate(np.arctan2(y, x)))
            places = view.flat(points[is_still]) - _GAP * _size(problem) * direction / np.hypot(x, y)
            is_near = outward[is_still] @ view.to_eye >= 0
            for chosen, zorder, alpha in ((is_near, IN_FRONT + 1, 1.0), (~is_near, 1, 0.6)):
                axes.plot(
                    *places[chosen].T, ls="", marker=marker, color=colour, ms=7, mew=0, zorder=zorder, alpha=alpha
                )


def _cracks_and_probes(axes: Axes, view: View, problem: Problem) -> Iterator[Artist]:
    for corners in problem.cracks:
        # The two lie in one plane, so clipping on the page leaves the part of the crack that is in the body.
        view.sheet(axes, section := _section(problem.specimen, corners), CRACK_COLOUR, INSIDE)
        if len(section.triangles):
            axes.collections[-1].set_clip_path(Polygon(view.flat(corners), transform=axes.transData))
    if problem.cracks:
        yield Patch(color=CRACK_COLOUR, label="cracks")
    for gauge in problem.gauges:
        yield from axes.plot(*view.flat(gauge.points).T, "k+:", ms=6, linewidth=0.8, zorder=5, label=gauge.column)


def _section(specimen: Specimen, corners: Floats) -> Surface:
    """The body's section in the plane of a polygon."""
    heights = (specimen.points - corners[0]) @ crack_vector(corners)
    heights = heights - _INSET * heights.mean()
    is_below = (heights < 0)[specimen.cells]
    tetrahedra = tetrahedra_of(specimen.cells[is_below.any(axis=1) & ~is_below.all(axis=1)])
    return zero_set(tetrahedra, heights[tetrahedra]).surface(specimen.points)
