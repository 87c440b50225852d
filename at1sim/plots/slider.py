"""The report's slider, which moves the crack and a marker on the force curve together."""

import io
import json
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from at1sim.arrays import Floats
from at1sim.plots.page import embedded
from at1sim.plots.style import line_style
from at1sim.results.reader import Run

_STYLE = """
.pair { display: flex; flex-wrap: wrap; gap: 1rem; align-items: center; justify-content: center }
.pair > div { flex: 1 1 18rem; max-width: 30rem; position: relative }
.pair img { display: block; width: 100%; max-height: none }
#marker { position: absolute; width: 12px; height: 12px; margin: -6px; border-radius: 50%; background: #D55E00 }
#step { width: 100% }
"""
_SCRIPT = """
const part = id => document.getElementById(id);
function show() {
  const frame = steps[part("step").value];
  part("crack").src = frame.image;
  Object.assign(part("marker").style, frame.place);
  part("reading").textContent = frame.text;
  part("step").setAttribute("aria-valuetext", frame.text);
}
part("step").addEventListener("input", show);
part("step").disabled = false;
show();
"""


def of(run: Run, frames: Mapping[int, Image.Image]) -> str:
    """Without scripts it shows the last frame."""
    (curve, places), history = _force_curve(run), run.history
    steps = [
        {
            "image": _source(frame),
            "place": {"left": f"{places[step - 1, 0]:.2%}", "top": f"{1 - places[step - 1, 1]:.2%}"},
            "text": f"step {step}: t = {history['t'][step - 1]:.5g}, reaction {history['reaction'][step - 1]:.5g}",
        }
        for step, frame in frames.items()
    ]
    last = len(steps) - 1
    return f"""<style>{_STYLE}</style><div class="pair">
<div><img id="crack" alt="The phase field at the chosen step" src="{steps[last]["image"]}"></div>
<div><img id="curve" alt="The force curve" src="{curve}"><span id="marker"></span></div></div>
<label for="step">Drag, or use the arrow keys.</label> <output id="reading" for="step"></output>
<input id="step" type="range" min="0" max="{last}" value="{last}" autocomplete="off" disabled>
<script>const steps = {json.dumps(steps)};{_SCRIPT}</script>"""


def _force_curve(run: Run) -> tuple[str, Floats]:
    """With each step's place on it, as shares of its width and height."""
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


def _source(frame: Image.Image) -> str:
    frame.save(png := io.BytesIO(), "PNG")
    return embedded(png.getvalue())
