"""Fields and meshes, drawn from snapshots."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle
from matplotlib.tri import Triangulation

from at1sim.arrays import Floats, Mask
from at1sim.plots.edges import MERIDIAN, draw_axis, draw_edges, draw_mesh, outline, path_of
from at1sim.plots.style import PAGE_WIDTH
from at1sim.results.reader import Run
from at1sim.results.records import Snapshot

FIELDS = {
    "phase": ("phase field φ", "coolwarm_r"),  # red is broken, blue intact
    "displacement": ("displacement Φ", "PuOr_r"),
    "stress": ("stress magnitude", "inferno"),
    "xi": ("length ξ", "viridis"),
    "velocity": ("velocity", "PuOr_r"),
}
_VECTORIAL = {
    "displacement": ("size of the displacement", "cividis"),
    "velocity": ("size of the velocity", "cividis"),
    "stress": ("greatest principal stress", "inferno"),
}
ZOOM = 0.08  # half the zoom's width, as a share of the body's
_WARP = 0.06  # of the body's size
_BROKEN_PHASE = 0.05


class Meridian(Snapshot):
    """A snapshot of a body of revolution."""


def snapshot_of(run: Run, step: int | None) -> Snapshot:
    snapshot = run.snapshot(step)
    return Meridian(**vars(snapshot)) if run.case.mechanics.model.has_hoop else snapshot


def peak_step(run: Run) -> int:
    """A broken body has no tip and no stress, so fields are shown at the peak of the strain energy."""
    return max(run.snapshot_steps, key=lambda number: run.history["strain_energy"][number - 1])


def legend_of(snapshot: Snapshot, name: str) -> tuple[str, str]:
    """A field's title and its colour map."""
    return (FIELDS | _VECTORIAL if is_vectorial(snapshot) else FIELDS)[name]


def is_vectorial(snapshot: Snapshot) -> bool:
    return snapshot.point_data["displacement"].ndim == 2


def field_with_zoom(
    snapshot: Snapshot, name: str, centre: Sequence[float] | None, part: SubFigure | None = None
) -> Figure:
    """The whole body, and beside it the neighbourhood of `centre`: by default the crack's tip."""
    figure = part or Figure(figsize=(PAGE_WIDTH, 3.2))
    whole, close = figure.subplots(1, 2, width_ratios=[1 / aspect_of(snapshot), 1])
    if centre is None:
        # The most stressed cell of the crack's core, or of the whole body if it is intact.
        damage = 1 - _values(snapshot, "phase")[snapshot.cells].mean(axis=1)
        tip = (_values(snapshot, "stress") * (damage >= 0.8 * damage.max())).argmax()
        centre = snapshot.points[snapshot.cells[tip]].mean(axis=0).tolist()
    (x, y), half = centre, ZOOM * float(np.ptp(snapshot.points, axis=0).max())
    paint(whole, snapshot, name)
    colours = paint(close, snapshot, name)
    whole.add_patch(Rectangle((x - half, y - half), 2 * half, 2 * half, fill=False, edgecolor="lime", linewidth=0.6))
    whole.set_title(step_title(snapshot))
    close.set(xlim=(x - half, x + half), ylim=(y - half, y + half), title="zoom")
    colour_bar(figure, colours, close, legend_of(snapshot, name)[0])
    return cast(Figure, figure.figure)


def mesh_and_crack(snapshot: Snapshot, part: SubFigure | None = None) -> Figure:
    figure = part or Figure(figsize=(PAGE_WIDTH, 0.3 + 3 * aspect_of(snapshot)))
    left, right = figure.subplots(1, 2)
    draw_mesh(left, snapshot.points, snapshot.cells)
    _frame(left, snapshot)
    left.set_title(f"{len(snapshot.cells):,} cells, {len(snapshot.points):,} nodes")
    colour_bar(figure, paint(right, snapshot, "phase"), right, FIELDS["phase"][0])
    right.set_title(step_title(snapshot))
    return cast(Figure, figure.figure)


def deformed(snapshot: Snapshot) -> Figure:
    """The deformed body, with the displacement magnified and the broken cells left out so that the crack opens."""
    points, is_kept, scale = warped(snapshot)
    moved = replace(snapshot, points=points, cells=snapshot.cells[is_kept])
    figure = Figure(figsize=(0.75 * PAGE_WIDTH, 0.5 + 0.55 * PAGE_WIDTH * min(aspect_of(moved), 1.1)))
    axes = figure.subplots()
    colour_bar(figure, paint(axes, moved, "phase"), axes, FIELDS["phase"][0])
    axes.plot(*path_of(snapshot.points, outline(snapshot.cells)).T, color="grey", linewidth=0.4, zorder=0)
    both = np.vstack([snapshot.points, points])
    (left, bottom), (right, top) = both.min(axis=0), both.max(axis=0)
    margin = 0.02 * max(right - left, top - bottom)
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
    axes.set_title(f"{step_title(snapshot)}; displacement × {scale:g}")
    return figure


def warped(snapshot: Snapshot) -> tuple[Floats, Mask, float]:
    """The points under a magnified displacement, the cells that are not broken, and the magnification."""
    moved, phase = snapshot.point_data["displacement"], snapshot.point_data["phase"]
    datum = moved[np.linalg.norm(moved, axis=1).argmin()]
    moved = moved - (datum * [0, 1] if isinstance(snapshot, Meridian) else datum)
    furthest = np.linalg.norm(moved, axis=1).max()
    scale = max(float(f"{_WARP * np.ptp(snapshot.points, axis=0).max() / furthest:.1g}"), 1) if furthest else 1
    is_intact = phase[snapshot.cells].min(axis=1) > _BROKEN_PHASE
    return snapshot.points + scale * moved, is_intact | ~is_intact.any(), scale


def cracks(snapshots: Mapping[str, Snapshot]) -> Figure:
    """φ of several runs, side by side."""
    figure, panels = grid(len(snapshots), max(map(aspect_of, snapshots.values())))
    for axes, (label, snapshot) in zip(panels.ravel(), snapshots.items(), strict=False):
        colours = paint(axes, snapshot, "phase")
        title_in_grid(axes, label, step_title(snapshot))
    figure.colorbar(colours, ax=panels.ravel(), label=FIELDS["phase"][0], shrink=0.8 / len(panels))
    return figure


def grid(count: int, aspect: float) -> tuple[Figure, np.ndarray]:
    """Rows of axes, of which those after the first `count` are blank."""
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(PAGE_WIDTH, rows * (0.35 + 0.8 * PAGE_WIDTH / columns * aspect)))
    panels = figure.subplots(rows, columns, squeeze=False)
    for axes in panels.ravel()[count:]:
        axes.set_axis_off()
    return figure, panels


def title_in_grid(axes: Axes, label: str, detail: str) -> None:
    lines = re.split(r", (?=\S+ = )", label) if len(label) > 36 else [label]
    axes.set_title("\n".join([*lines, detail]))


def paint(axes: Axes, snapshot: Snapshot, name: str) -> Collection:
    """Draw a field with the body's outline and the axes. Returns the artist for a colour bar."""
    colours = draw_field(axes, snapshot, name)
    _frame(axes, snapshot)
    return colours


def draw_field(axes: Axes, snapshot: Snapshot, name: str) -> Collection:
    values, points, cells = _values(snapshot, name), snapshot.points, snapshot.cells
    low, high = (0.0, 1.0) if name == "phase" else (float(values.min()), float(values.max()))
    if name == "xi":  # it tends to 0 at a sharp tip, and those few cells would take the whole scale
        low = float(np.quantile(values, 0.005))
    if high - low <= 1e-9 * abs(high):
        low, high = low - 0.01 * abs(low), high + 0.01 * abs(high)
    if name in snapshot.cell_data:  # give each cell its own nodes, which is far quicker to draw than polygons
        values, points = np.repeat(values, cells.shape[1]), points[cells.ravel()]
        cells = np.arange(cells.size).reshape(cells.shape)
    triangles = cells if cells.shape[1] == 3 else np.concatenate([cells[:, :3], cells[:, [0, 2, 3]]])
    mesh, colour_map = Triangulation(points[:, 0], points[:, 1], triangles), legend_of(snapshot, name)[1]
    return axes.tripcolor(mesh, values, shading="gouraud", cmap=colour_map, vmin=low, vmax=high, rasterized=True)


def _values(snapshot: Snapshot, name: str) -> Floats:
    """A field as one number: a vector's size, or a tensor's greatest principal value."""
    values = {**snapshot.point_data, **snapshot.cell_data}[name]
    if values.shape[1:] == (6,):
        return np.linalg.eigvalsh(values[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]])[:, -1]
    if values.shape[1:] == (4,):
        xx, yy, hoop, xy = values.T
        in_plane = (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
        return np.maximum(in_plane, hoop) if isinstance(snapshot, Meridian) else in_plane
    return np.hypot.reduce(values, axis=1) if values.ndim == 2 else values


def _frame(axes: Axes, snapshot: Snapshot) -> None:
    draw_edges(axes, snapshot.points, outline(snapshot.cells), 0.7)
    is_revolved = isinstance(snapshot, Meridian)
    fit_axes(axes, snapshot.points, *MERIDIAN if is_revolved else "xy")
    if is_revolved:
        draw_axis(axes)


def fit_axes(axes: Axes, points: Floats, across: str, up: str) -> None:
    (left, bottom), (right, top) = points.min(axis=0), points.max(axis=0)
    axes.set(aspect="equal", xlabel=across, ylabel=up, xlim=(left, right), ylim=(bottom, top))
    axes.locator_params(nbins=4, steps=[1, 2, 2.5, 5, 10])


def colour_bar(figure: Figure | SubFigure, colours: Collection, beside: Axes, label: str) -> None:
    extend = "min" if np.asarray(colours.get_array()).min() < colours.get_clim()[0] else "neither"
    figure.colorbar(colours, cax=bar_beside(beside), label=label, extend=extend)


def bar_beside(axes: Axes) -> Axes:
    return axes.inset_axes((1.04, 0, 0.045, 1))


def aspect_of(snapshot: Snapshot) -> float:
    width, height = np.ptp(snapshot.points, axis=0)
    return float(np.clip(height / width, 0.3, 1.6))


def step_title(snapshot: Snapshot) -> str:
    return f"step {snapshot.step}, t = {snapshot.t:g}"
