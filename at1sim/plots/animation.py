"""The animation of φ over a run's snapshots: as a GIF, and as the report's slider."""

import io
import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from at1sim.arrays import Floats
from at1sim.plots.fields import FIELDS, aspect_of, colour_bar, draw_field, paint, snapshot_of, step_title
from at1sim.plots.page import embedded
from at1sim.plots.style import line_style
from at1sim.results import atomic
from at1sim.results.reader import Run

_MOST_FRAMES = 60
_SLIDER_STYLE = """
.pair { display: flex; flex-wrap: wrap; gap: 1rem; align-items: center; justify-content: center }
.pair > div { flex: 1 1 18rem; max-width: 30rem; position: relative }
.pair img { display: block; width: 100%; max-height: none }
.pair canvas { display: block; width: 100%; aspect-ratio: 1; cursor: grab; touch-action: none }
#marker { position: absolute; width: 12px; height: 12px; margin: -6px; border-radius: 50%; background: #D55E00 }
#step { width: 100% }
"""
_SLIDER_SCRIPT = """
const part = id => document.getElementById(id);
function show() {
  const frame = steps[part("step").value];
  showCrack(frame.crack);
  Object.assign(part("marker").style, frame.place);
  part("reading").textContent = frame.text;
  part("step").setAttribute("aria-valuetext", frame.text);
}
part("step").addEventListener("input", show);
part("step").disabled = false;
show();
"""


def evenly(steps: Sequence[int], most: int = _MOST_FRAMES) -> list[int]:
    """A choice of the steps, with the first and the last."""
    return [steps[index] for index in np.unique(np.linspace(0, len(steps) - 1, most).round().astype(int))]


def frames_of(run: Run, mark: Callable[[Axes], object]) -> dict[int, Image.Image]:
    """A frame for each step, by blitting: the axes, the colour bar and what `mark` adds are drawn only once."""
    first = snapshot_of(run, run.snapshot_steps[0])
    figure = Figure(figsize=(4.8, 0.8 + 3.3 * aspect_of(first)), dpi=110)
    figure.set_layout_engine("none")
    axes = figure.add_axes((0.13, 0.45 / figure.get_figheight(), 0.69, 1 - 0.8 / figure.get_figheight()))
    colour_bar(figure, paint(axes, first, "phase"), axes, FIELDS["phase"][0])
    mark(axes)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    palette = image_of(canvas).quantize(method=Image.Quantize.MAXCOVERAGE)
    axes.collections[0].remove()
    edges = [*axes.spines.values(), *axes.lines]
    for edge in edges:
        edge.set_animated(True)
    canvas.draw()
    background, frames = canvas.copy_from_bbox(figure.bbox), {}
    for step in evenly(run.snapshot_steps):
        snapshot = run.snapshot(step)
        canvas.restore_region(background)
        for artist in (colours := draw_field(axes, snapshot, "phase"), *edges, axes.set_title(step_title(snapshot))):
            axes.draw_artist(artist)
        colours.remove()
        frames[snapshot.step] = image_of(canvas).quantize(palette=palette, dither=Image.Dither.NONE)
    return frames


def write_gif(frames: Mapping[int, Image.Image], path: Path) -> None:
    first, *others = frames.values()
    with atomic.replacing(path) as partial:
        durations = [200] * len(others) + [1500]
        first.save(partial, "GIF", save_all=True, append_images=others, duration=durations, loop=0, optimize=False)


def image_of(canvas: FigureCanvasAgg) -> Image.Image:
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def slider_of_images(run: Run, frames: Mapping[int, Image.Image]) -> str:
    """Without scripts it shows the last frame."""
    images = {step: _data_url(frame) for step, frame in frames.items()}
    panel = f'<img id="crack" alt="The phase field at the chosen step" src="{images[max(images)]}">'
    return slider(run, images, panel, 'const showCrack = image => document.getElementById("crack").src = image;')


def slider(run: Run, frames: Mapping[int, object], panel: str, script: str) -> str:
    """HTML that moves the crack and a marker on the force curve together.

    The `script` defines `showCrack`, which takes one of the `frames` and shows it in the `panel`.
    """
    (curve, places), history = _force_curve(run), run.history
    steps = [
        {
            "crack": frame,
            "place": {"left": f"{places[step - 1, 0]:.2%}", "top": f"{1 - places[step - 1, 1]:.2%}"},
            "text": f"step {step}: t = {history['t'][step - 1]:.5g}, reaction {history['reaction'][step - 1]:.5g}",
        }
        for step, frame in frames.items()
    ]
    last = len(steps) - 1
    return f"""<style>{_SLIDER_STYLE}</style><div class="pair">
<div>{panel}</div>
<div><img id="curve" alt="The force curve" src="{curve}"><span id="marker"></span></div></div>
<label for="step">Drag, or use the arrow keys.</label> <output id="reading" for="step"></output>
<input id="step" type="range" min="0" max="{last}" value="{last}" autocomplete="off" disabled>
<script>const steps = {json.dumps(steps)};
{script}{_SLIDER_SCRIPT}</script>"""


def _force_curve(run: Run) -> tuple[str, Floats]:
    """The picture as a data URL, and each step's position on it as shares of its width and height."""
    across = "displacement" if "displacement" in run.history and not run.case.mechanics.inertia else "t"
    points = np.column_stack([run.history[across], run.history["reaction"]])
    figure = Figure(figsize=(4, 3), dpi=200)
    axes = figure.subplots()
    axes.plot(*points.T, **line_style(0))
    axes.update_datalim([(0, 0)])
    axes.set(xlabel=across, ylabel="reaction")
    axes.grid(linewidth=0.3, alpha=0.6)
    figure.savefig(png := io.BytesIO(), format="png", dpi="figure")
    return embedded(png.getvalue()), axes.transData.transform(points) / figure.bbox.size


def _data_url(frame: Image.Image) -> str:
    frame.save(png := io.BytesIO(), "PNG")
    return embedded(png.getvalue())
