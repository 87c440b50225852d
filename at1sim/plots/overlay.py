"""Any column of the history against any other, over a measured curve or band if there is one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from at1sim.plots.curves import legend
from at1sim.plots.labels import legible
from at1sim.plots.style import PAGE_WIDTH, line_style
from at1sim.results.measured.comparison import Comparison, curve_of
from at1sim.results.measured.curve import Measured
from at1sim.results.reader import Run

_WIDTH = 0.7 * PAGE_WIDTH
_MOST_DOTS, _MOST_POINTS = 150, 10_000
_MARGIN = 0.25  # of the curves' extent


@dataclass(frozen=True)
class Overlay:
    x: str
    y: str
    data: Measured | None = None

    @property
    def name(self) -> str:
        return "compare" if self.data else "curve"

    def notes(self, runs: Mapping[str, Run]) -> list[str]:
        return [*(self.data.notes if self.data else ())] + [
            f"{label}: {text}" if len(runs) > 1 else text
            for label, comparison in self._comparisons(runs).items()
            for text in comparison.notes()
        ]

    def caption(self, runs: Mapping[str, Run]) -> str:
        agreements = "".join(f" {label} {each.agreement()}." for label, each in self._comparisons(runs).items())
        return f"{self.y} against {self.x}.{agreements}"

    def figure(self, runs: Mapping[str, Run]) -> Figure:
        figure = Figure(figsize=(_WIDTH, 3.2))
        axes = figure.subplots()
        drawn = [_measured(axes, self.data)] if self.data else []
        comparisons = self._comparisons(runs)
        for index, (label, run) in enumerate(runs.items()):
            beside = comparisons.get(label)
            x, y = (beside.data.sign * beside.x, beside.y) if beside else curve_of(run, self.x, self.y)
            drawn += axes.plot(x, y, label=label, **line_style(index))
        if self.data and self.data.left_out.size:
            drawn.append(_left_out(axes, self.data))
        flipped = {name for each in comparisons.values() for name in each.flipped}
        across, up = (f"{name} (with the data's sign)" if name in flipped else name for name in (self.x, self.y))
        axes.set(xlabel=across, ylabel=up)
        axes.grid(linewidth=0.3, alpha=0.6)
        legend(figure, drawn, _WIDTH)
        return figure

    def _comparisons(self, runs: Mapping[str, Run]) -> dict[str, Comparison]:
        return {label: Comparison.of(run, self.x, self.y, self.data) for label, run in runs.items() if self.data}


def _measured(axes: Axes, data: Measured) -> Artist:
    x, low, high = data.sign * data.x, data.low, data.high
    shown = np.unique([*range(0, len(x), len(x) // _MOST_POINTS + 1), low.argmin(), high.argmax(), len(x) - 1])
    x, low, high, label = x[shown], low[shown], high[shown], legible(data.path.name)
    if data.is_band:
        return axes.fill_between(x, low, high, color="0.8", linewidth=0, label=label)
    marker, dashes = ("o", "none") if len(x) <= _MOST_DOTS else ("none", "-")
    return axes.plot(x, low, color="0.35", marker=marker, markersize=2, linestyle=dashes, linewidth=0.8, label=label)[0]


def _left_out(axes: Axes, data: Measured) -> Artist:
    """Rows far from the curves are drawn on the frame, as the readings of a loose gauge would dwarf the rest."""
    points = data.left_out.T[:: data.left_out.shape[1] // _MOST_POINTS + 1]
    box = axes.dataLim.expanded(1 + 2 * _MARGIN, 1 + 2 * _MARGIN)
    axes.update_datalim(points[np.all((box.min <= points) & (points <= box.max), axis=1)])
    axes.autoscale_view()
    axes.set_autoscale_on(False)
    shown = np.clip(points, axes.viewLim.min, axes.viewLim.max)
    label = "left out" if np.array_equal(shown, points) else "left out (on the frame if beyond it)"
    size = 4 if len(points) <= _MOST_DOTS else 1
    return axes.plot(*shown.T, "x", color="#B2182B", markersize=size, clip_on=False, label=label)[0]
