"""The arrows and supports of one boundary condition."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from at1sim.arrays import Floats
from at1sim.mesh.measures import side_vectors
from at1sim.problem.boundaries import Condition
from at1sim.problem.problem import Problem
from at1sim.problem.quantities import Given

_SPACING, _ARROW, _GAP = 0.08, 0.075, 0.017  # as shares of the body's size
_MOST_SYMBOLS, _LOADS_TRIED = 40, 20


def key(is_vectorial: bool) -> str:
    if is_vectorial:
        return "A triangle points along a direction that is held. Solid arrows move, and open arrows push."
    return "A square is held. A dot moves or pushes out of the page, and a cross into it."


def draw(axes: Axes, condition: Condition, problem: Problem, colour: str, size: float) -> None:
    points, outward = places(condition, problem, size, _SPACING)

    def put(at: Floats, marker: str, width: float, fill: str = colour) -> None:
        axes.plot(*at.T, marker, color=colour, markerfacecolor=fill, markersize=width, zorder=4)

    beside = points + _GAP * size * outward
    for vectors, moves in vectors_of(condition, problem, points, outward):
        if vectors.shape[1] == 1:
            put(beside[vectors[:, 0] != 0], "o", 6, "white")
            put(beside[vectors[:, 0] > 0], ".", 3)
            put(beside[vectors[:, 0] < 0], "x", 4)
            put(beside[(vectors[:, 0] == 0) & moves], "s", 4)
            continue
        quiver(axes, *arrows_at(beside, outward, _ARROW * size * vectors), colour, colour if moves else "white")
        for axis in condition.fixed_components if moves else ():
            sides = np.where(outward[:, axis] > 0.5, 1, -1)
            feet = np.where(abs(outward[:, [axis]]) > 0.5, points, beside)
            for side, marker in zip((-1, 1), ("><", "^v")[axis], strict=True):
                is_still = (vectors[:, axis] == 0) & (sides == side)
                put(feet[is_still] + side * _GAP * size * np.eye(2)[axis], marker, 5)


def vectors_of(
    condition: Condition, problem: Problem, points: Floats, outward: Floats
) -> Iterator[tuple[Floats, bool]]:
    """Its displacement and then its traction, if given: each scaled to 1, and with whether it is the displacement."""

    def values(given: Given | None, t: float) -> Floats:
        return np.nan_to_num(given.unchecked(points, t)) if given else np.zeros(len(points))

    def displacement(t: float) -> Floats:
        return np.column_stack([values(given, t) for given in condition.displacement])

    def traction(t: float) -> Floats:
        pressed = -values(condition.pressure, t)[:, None] * outward[:, : problem.case.mechanics.components]
        return pressed + (np.column_stack([values(given, t) for given in condition.traction] or [0 * points[:, 0]]))

    if condition.displacement:
        yield _normalised(displacement, problem), True
    if condition.forces:
        yield _normalised(traction, problem), False


def places(condition: Condition, problem: Problem, size: float, share: float) -> tuple[Floats, Floats]:
    """Points about a `share` of the body's size apart on its part, with the outward normal, which is 0 inside."""
    specimen, part, lone = problem.specimen, condition.part, condition.lone_nodes
    ends, rim = specimen.side_nodes[part.sides], specimen.side_nodes[specimen.on_boundary]
    at_nodes = np.zeros_like(specimen.points)
    np.add.at(at_nodes, rim, _normals(specimen.points[rim])[:, None])
    centres = specimen.points[specimen.cells[part.cells]].mean(axis=1)
    points = np.vstack([specimen.points[ends].mean(axis=1), specimen.points[lone], centres])
    outward = np.vstack(
        [
            _normals(specimen.points[ends]),
            at_nodes[lone] / np.bincount(rim.ravel(), minlength=len(at_nodes))[lone, None].clip(1),
            0 * centres,
        ]
    )
    spacing = min(share * size, np.ptp(points, axis=0).max() / 2.5)
    # The two faces of a slit lie together, and differ only in their normals.
    apart, chosen = points + spacing * outward, list[int]()
    is_free = np.ones(len(points), dtype=bool)
    order = np.lexsort(points.T)
    while is_free.any() and len(chosen) < _MOST_SYMBOLS:
        chosen.append(order[is_free[order].argmax()])
        is_free &= np.linalg.norm(apart - apart[chosen[-1]], axis=1) > max(spacing, 2 * _GAP * size)
    return points[chosen], outward[chosen]


def _normals(corners: Floats) -> Floats:
    vectors = side_vectors(corners)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _normalised(field: Callable[[float], Floats], problem: Problem) -> Floats:
    """The field at the load where it is greatest, scaled so that its longest vector is 1."""
    loads = problem.loads[::-1][:: 1 + len(problem.loads) // _LOADS_TRIED]
    vectors = max(map(field, loads), key=lambda each: abs(each).max())
    return vectors / (np.linalg.norm(vectors, axis=1).max() or 1)


def arrows_at(points: Floats, outward: Floats, vectors: Floats) -> tuple[Floats, Floats]:
    """The tails and vectors of those that are not zero. Each stands outside the body, with one end at its point."""
    points_in = (vectors * outward).sum(axis=1, keepdims=True) < -0.1 * np.linalg.norm(vectors, axis=1, keepdims=True)
    shown = vectors.any(axis=1)
    return (points - points_in * vectors)[shown], vectors[shown]


def quiver(axes: Axes, tails: Floats, vectors: Floats, colour: str, fill: str) -> None:
    if len(tails):
        scale: dict[str, Any] = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches", "width": 0.022}
        axes.quiver(*tails.T, *vectors.T, facecolor=fill, edgecolor=colour, linewidth=0.6, zorder=4, **scale)
