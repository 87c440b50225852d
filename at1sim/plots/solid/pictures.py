"""The crack, the mesh and the fields of a solid."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from at1sim.arrays import Floats, Indices
from at1sim.errors import InputError
from at1sim.mesh.contours import Surface
from at1sim.mesh.forest import Forest
from at1sim.mesh.measures import side_vectors
from at1sim.mesh.specimen import Group
from at1sim.plots import animation, fields
from at1sim.plots.edges import draw_edges
from at1sim.plots.solid.cuts import Cut
from at1sim.plots.solid.scene import CRACK_COLOUR, INSIDE, SLIT_COLOUR, Scene, rim_of, triangles_of
from at1sim.plots.solid.view import View, tint
from at1sim.plots.style import PAGE_WIDTH, Picture
from at1sim.results.reader import Run
from at1sim.results.records import Snapshot

_MOST_FRONTS = 12
_SLENDER = 0.45  # height over width, under which a flat view goes beneath the other
_PHASE_TITLE, _PHASE_COLOURS = fields.FIELDS["phase"]


def of_run(
    run: Run, scene: Scene, step: int | None, zoom: Sequence[float] | None, cut: Cut | None
) -> Iterator[Picture]:
    yield "crack", "The crack's surface, and its fronts seen along an axis. Slits are grey.", crack(run, scene, step)
    if not run.snapshot_steps:
        return
    shown = run.snapshot(step)
    snapshot = run.snapshot(fields.peak_step(run)) if step is None else shown
    cut = (cut or Cut.across_the_front(shown if snapshot.point_data["phase"].min() == 1 else snapshot)).inside(
        shown.points
    )
    low, high = shown.points[:, cut.shown].min(axis=0), shown.points[:, cut.shown].max(axis=0)
    if zoom and not ((low <= zoom) & (zoom <= high)).all():
        spans = (f"{'xyz'[axis]} = {a:g} to {b:g}" for axis, a, b in zip(cut.shown, low, high, strict=True))
        raise InputError(f"--zoom: the cut at {cut} spans {' and '.join(spans)}")
    forest = _forest(scene, shown)
    yield (
        "mesh",
        f"The mesh, outside and on the cut at {cut}: red is broken, blue intact.",
        mesh(scene.view, forest, shown, cut),
    )
    yield "deformed", "The deformed body, without its broken cells.", deformed(scene.view, forest, shown)
    section, surface = cut.section(snapshot), run.crack_surface(snapshot.step)
    for name in (name for name in fields.FIELDS if name in {*snapshot.point_data, *snapshot.cell_data}):
        caption = f"The {fields.legend_of(snapshot, name)[0]} at t = {snapshot.t:g}, on the cut at {cut}."
        yield name, caption, field_on_cut(scene, section, surface, name, cut, zoom)


def crack(run: Run, scene: Scene, step: int | None) -> Figure:
    """The surface in the body. Beside it, the fronts up to then, along the axis that shows the most of it."""
    surface, points = run.crack_surface(step), scene.specimen.points
    steps = [each for each in run.crack_surface_steps if step is None or each <= step]
    shadows = abs(side_vectors(surface.points[surface.triangles])).sum(axis=0)
    facing = Cut(int(shadows.argmax()) if shadows.any() else 2, 0)
    figure, whole, flat = _pair(scene.view, points, facing)
    scene.draw(whole, surface)
    whole.set_title(crack_title(run, steps[-1], surface))
    tint(flat, points[scene.faces[scene.on_slit]][..., facing.shown], SLIT_COLOUR, 0.5, 0)
    tint(flat, surface.points[surface.triangles][..., facing.shown], CRACK_COLOUR, 0.15, 0)
    ends, faces = scene.edges
    is_turning = np.not_equal(*(scene.normals[faces.T, facing.axis] > 1e-6))
    draw_edges(flat, points[:, facing.shown], ends[scene.is_feature | is_turning], 0.5, "0.3")
    # One front for each area that the crack has had.
    grown = np.array(steps)[np.unique(run.history["crack_area"][np.array(steps) - 1], return_index=True)[1]]
    colours = ScalarMappable(Normalize(min(grown) - 0.5, max(grown) + 0.5), "viridis")
    for number in animation.evenly(grown.tolist(), _MOST_FRONTS)[::-1]:
        earlier, colour = run.crack_surface(number), to_hex(tuple(colours.to_rgba(np.array([number]))[0]))
        draw_edges(flat, earlier.points[:, facing.shown], rim_of(earlier), 1, colour, clip_on=False, zorder=3)
    _frame(flat, points, facing)
    flat.set_title(f"the fronts, seen along {'xyz'[facing.axis]}")
    figure.colorbar(colours, cax=fields.bar_beside(flat), label="step", ticks=MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def crack_title(run: Run, step: int, surface: Surface) -> str:
    return f"step {step}, t = {run.history['t'][step - 1]:g}; area {surface.area:.3g}"


def cracks(runs: Mapping[str, tuple[Run, Scene]], step: int | None) -> Figure:
    """The cracks of several runs, side by side."""
    figure, panels = fields.grid(
        len(runs), max(scene.view.aspect_of(scene.specimen.points) for _, scene in runs.values())
    )
    for axes, (label, (run, scene)) in zip(panels.ravel(), runs.items(), strict=False):
        scene.draw(axes, surface := run.crack_surface(step))
        fields.title_in_grid(axes, label, crack_title(run, step or run.crack_surface_steps[-1], surface))
    return figure


def frames_of(run: Run, scene: Scene) -> dict[int, Image.Image]:
    """A frame for each step. What lies behind the crack is drawn only once."""
    figure = Figure(figsize=(4.8, 0.5 + 4.0 * scene.view.aspect_of(scene.specimen.points)), dpi=110)
    figure.set_layout_engine("none")
    axes, canvas = figure.add_axes((0, 0, 1, 1 - 0.3 / figure.get_figheight())), FigureCanvasAgg(figure)
    scene.draw(axes)
    still = [*axes.collections, *axes.lines]
    in_front = [each for each in still if each.zorder > INSIDE]
    for each in in_front:
        each.set_animated(True)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), {}
    for step in animation.evenly(run.crack_surface_steps):
        canvas.restore_region(background)
        scene.draw_crack(axes, surface := run.crack_surface(step))
        added = [each for each in (*axes.collections, *axes.lines) if each not in still]
        for artist in (*added, *in_front, axes.set_title(crack_title(run, step, surface))):
            axes.draw_artist(artist)
        for artist in added:
            artist.remove()
        frames[step] = animation.image_of(canvas).quantize(dither=Image.Dither.NONE)
    return frames


def mesh(view: View, forest: Forest, snapshot: Snapshot, cut: Cut) -> Figure:
    figure, whole, flat = _pair(view, snapshot.points, cut)
    _opaque(whole, view, snapshot.points, forest.boundary_sides, snapshot.point_data["phase"])
    whole.set_title(f"{len(snapshot.cells):,} cells, {len(snapshot.points):,} nodes")
    section, cells = cut.section(snapshot), snapshot.cells[cut.cells_of(snapshot)]
    colours = fields.draw_field(flat, replace(section, points=section.points[:, cut.shown]), "phase")
    sides = cells[:, forest.cell.sides].reshape(-1, forest.cell.sides.shape[1])
    for faces, width in ((sides, _line_width(len(cells))), (forest.boundary_sides, 0.7)):
        points, ends = cut.trace(Surface(snapshot.points, triangles_of(faces)))
        draw_edges(flat, points[:, cut.shown], ends, width)
    _frame(flat, snapshot.points, cut)
    flat.set_title(f"{fields.step_title(snapshot)}; {cut}")
    fields.colour_bar(figure, colours, flat, _PHASE_TITLE)
    return figure


def deformed(view: View, forest: Forest, snapshot: Snapshot) -> Figure:
    """With the displacement magnified, and the broken cells left out so that the crack opens."""
    points, is_kept, scale = fields.warped(snapshot)
    cell, side = forest.sides_on(Group(sides=np.flatnonzero(forest.specimen.on_boundary)))
    is_shown = np.zeros((len(forest.cells), len(forest.cell.sides)), dtype=bool)
    is_shown[cell, side] = True
    is_shown |= np.isin(np.arange(len(points)), forest.cells[~is_kept])[forest.cells][:, forest.cell.sides].all(axis=2)
    cell, side = np.nonzero(is_shown & is_kept[:, None])
    figure = Figure(figsize=(0.75 * PAGE_WIDTH, 0.4 + 0.55 * PAGE_WIDTH * view.aspect_of(points)))
    axes = figure.subplots()
    _opaque(axes, view, points, forest.cells[cell[:, None], forest.cell.sides[side]], snapshot.point_data["phase"])
    axes.set_title(f"{fields.step_title(snapshot)}; displacement × {scale:g}")
    colours = ScalarMappable(Normalize(0, 1), _PHASE_COLOURS)
    figure.colorbar(colours, cax=axes.inset_axes((1.02, 0.1, 0.04, 0.8)), label=_PHASE_TITLE)
    return figure


def field_on_cut(
    scene: Scene, section: Snapshot, surface: Surface, name: str, cut: Cut, zoom: Sequence[float] | None
) -> Figure:
    """The cut where it lies in the body, with the crack through it, and beside that laid flat."""
    figure, whole, flat = _pair(view := scene.view, scene.specimen.points, cut)
    scene.draw(whole)
    slits = Surface(scene.specimen.points, triangles_of(scene.faces[scene.on_slit]))
    order = 1 if view.to_eye[cut.axis] > 0 else -1
    (behind, in_front), (_, slits) = cut.halves(surface)[::order], cut.halves(slits)[::order]
    tint(whole, view.flat(slits.points[slits.triangles]), SLIT_COLOUR, 0.6, INSIDE + 0.15)
    scene.draw_crack(whole, behind)
    fields.draw_field(whole, replace(section, points=view.flat(section.points)), name).set_zorder(INSIDE + 0.1)
    scene.draw_crack(whole, in_front, INSIDE + 0.2)
    points, ends = cut.trace(Surface(scene.specimen.points, triangles_of(scene.faces)))
    view.lines(whole, points, ends, 0.5, "black", INSIDE + 0.1)
    whole.set_title(fields.step_title(section))
    colours = fields.draw_field(flat, replace(section, points=section.points[:, cut.shown]), name)
    draw_edges(flat, points[:, cut.shown], ends, 0.7)
    _frame(flat, scene.specimen.points, cut)
    if zoom:
        (x, y), half = zoom, fields.ZOOM * float(np.ptp(section.points, axis=0).max())
        flat.set(xlim=(x - half, x + half), ylim=(y - half, y + half))
    flat.set_title(str(cut))
    fields.colour_bar(figure, colours, flat, fields.legend_of(section, name)[0])
    return figure


def _forest(scene: Scene, snapshot: Snapshot) -> Forest:
    """The snapshot's mesh, which then knows its boundary from its faces with hanging nodes."""
    if scene.conditions:
        return Forest.rebuilt(scene.specimen, snapshot.cell_data["level"])
    return Forest.of(replace(scene.specimen, points=snapshot.points, cells=snapshot.cells))


def _opaque(axes: Axes, view: View, points: Floats, faces: Indices, phase: Floats) -> None:
    vectors = side_vectors(points[faces])
    is_near = vectors @ view.to_eye > 0
    faces, light = faces[is_near], 0.6 + 0.4 * view.brightness(vectors[is_near])[:, None]
    colours = light * (0.25 + 0.75 * colormaps[_PHASE_COLOURS](phase[faces].mean(axis=1))[:, :3])
    view.polygons(axes, points[faces], colours, INSIDE, edgecolors="0.1", linewidths=_line_width(len(faces)))
    view.frame(axes, points)


def _line_width(count: int) -> float:
    return float(np.clip(7 / math.sqrt(count), 0.03, 0.25))


def _pair(view: View, points: Floats, cut: Cut) -> tuple[Figure, Axes, Axes]:
    """Axes for a view in space, and for one along the cut's axis."""
    width, height = np.ptp(points[:, cut.shown], axis=0)
    if height < _SLENDER * width:
        heights = [0.6 * view.aspect_of(points), 0.8 * max(height / width, 0.15)]
        figure = Figure(figsize=(PAGE_WIDTH, 0.8 + PAGE_WIDTH * sum(heights)))
        whole, flat = figure.subplots(2, height_ratios=heights)
        return figure, whole, flat
    aspects = np.array([view.aspect_of(points), 1.15 * min(height / width, 1.6)])
    figure = Figure(figsize=(PAGE_WIDTH, min(0.4 + 0.92 * PAGE_WIDTH / (1 / aspects).sum(), 4)))
    whole, flat = figure.subplots(1, 2, width_ratios=1 / aspects)
    return figure, whole, flat


def _frame(axes: Axes, points: Floats, cut: Cut) -> None:
    fields.fit_axes(axes, points[:, cut.shown], *("xyz"[axis] for axis in cut.shown))
