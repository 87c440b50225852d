"""φ at a run's snapshots, as frames for the animation and the report's slider."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from at1sim.plots.pictures import FIELDS, aspect_of, colour_bar, coloured, paint, when
from at1sim.results import atomic
from at1sim.results.reader import Run

_MOST_FRAMES = 60


def frames_of(run: Run, mark: Callable[[Axes], object]) -> dict[int, Image.Image]:
    """By step. The axes, the colour bar and what `mark` adds are made once, and each frame is laid over them."""
    steps, first = run.snapshot_steps, run.snapshot(run.snapshot_steps[0])
    figure = Figure(figsize=(4.8, 0.8 + 3.3 * aspect_of(first)), dpi=110)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0.13, 0.45 / figure.get_figheight(), 0.69, 1 - 0.8 / figure.get_figheight()))
    colour_bar(figure, paint(axes, first, "phase"), axes, FIELDS["phase"][0])
    mark(axes)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    palette = _image(canvas).quantize(method=Image.Quantize.MAXCOVERAGE)
    axes.collections[0].remove()
    edges = [*axes.spines.values(), *axes.lines]
    for edge in edges:
        edge.set_animated(True)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), {}
    for index in np.unique(np.linspace(0, len(steps) - 1, _MOST_FRAMES).round().astype(int)):
        snapshot = run.snapshot(steps[index])
        canvas.restore_region(background)
        for artist in (colours := coloured(axes, snapshot, "phase"), *edges, axes.set_title(when(snapshot))):
            axes.draw_artist(artist)
        colours.remove()
        frames[snapshot.step] = _image(canvas).quantize(palette=palette, dither=Image.Dither.NONE)
    return frames


def write_gif(frames: Mapping[int, Image.Image], path: Path) -> None:
    first, *others = frames.values()
    with atomic.replacing(path) as partial:
        durations = [200] * len(others) + [1500]
        first.save(partial, "GIF", save_all=True, append_images=others, duration=durations, loop=0, optimize=False)


def _image(canvas: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
