"""Energies and the reaction against the load, for one run or many."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from at1sim.arrays import Floats
from at1sim.physics.sharp_crack import exact_solution
from at1sim.plots.style import PAGE_WIDTH, LineStyle, line_style
from at1sim.results.reader import Run

_MOST_IN_LEGEND = 28


def energies(runs: Mapping[str, Run], styles: Sequence[LineStyle] = ()) -> Figure:
    return _panels(runs, ["strain_energy", "surface_energy", "total_energy"], PAGE_WIDTH, 2.3, styles)


def reaction(runs: Mapping[str, Run]) -> Figure:
    return _panels(runs, ["reaction"], PAGE_WIDTH * 0.6, 2.8, ())


def force(runs: Mapping[str, Run]) -> Figure:
    return _panels(runs, ["reaction"], PAGE_WIDTH * 0.6, 2.8, (), "displacement")


def _panels(
    runs: Mapping[str, Run], columns: list[str], width: float, height: float, styles: Sequence[LineStyle], x: str = "t"
) -> Figure:
    figure = Figure(figsize=(width, height))
    exact = _exact_curves(runs)
    meaning = "time t" if all(run.case.mechanics.inertia for run in runs.values()) else "load t"
    panels = figure.subplots(1, len(columns), squeeze=False)[0]
    for axes, column in zip(panels, columns, strict=True):
        for index, (label, run) in enumerate(runs.items()):
            has_dots = len(runs) == 1 and len(run.history["t"]) < 80
            axes.plot(
                run.history[x],
                run.history[column],
                label=label,
                marker="o" if has_dots else "none",
                markersize=1.8,
                **(styles[index] if styles else line_style(index)),
            )
        for (label, curve), dashes in zip(exact.items(), ["--", ":", "-."], strict=False):
            axes.plot(curve["t"], curve[column], color="black", linestyle=dashes, linewidth=0.8, label=label)
        axes.update_datalim([(0, 0)])  # a control's first step may be far from it
        axes.autoscale_view()
        axes.set(xlabel=meaning if x == "t" else x, ylabel=column.replace("_", " "))
        axes.grid(linewidth=0.3, alpha=0.6)
    legend(figure, panels[0].get_lines(), width)
    return figure


def legend(figure: Figure, lines: Sequence[Artist], width: float) -> None:
    if len(lines) > _MOST_IN_LEGEND:
        figure.suptitle(f"{len(lines)} curves: too many to label. Plot fewer runs to tell them apart")
        return
    labels = [str(line.get_label()) for line in lines]
    columns = max(1, min(len(lines), int(width * 15 / (max(map(len, labels)) + 7))))
    figure.legend(lines, labels, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=columns)


def _exact_curves(runs: Mapping[str, Run]) -> dict[str, dict[str, Floats]]:
    """The sharp crack for each distinct edge-crack specimen, if there are few enough to draw."""
    paths = {key: run.history["t"] for run in sorted(runs.values(), key=_reach) if (key := exact_solution(run.case))}
    is_nonlinear = any(run.case.material.beta != 0 for run in runs.values())
    curves = {}
    for exact, loads in paths.items() if len(paths) <= 3 else ():
        t = np.interp(np.linspace(0, len(loads), 2000), np.arange(len(loads) + 1), np.append(0, loads))
        details = ", β = 0" if is_nonlinear else ""
        details += ", without inertia" * any(run.case.mechanics.inertia for run in runs.values())
        details += f" ({exact})" if len(paths) > 1 else ""
        curves[f"exact sharp crack{details}"] = exact.history(t)
    return curves


def _reach(run: Run) -> float:
    return float(abs(run.history["t"]).max())
