"""The curves of runs with inertia."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from at1sim.arrays import Floats
from at1sim.plots.curves import legend
from at1sim.plots.style import PAGE_WIDTH, line_style
from at1sim.results.reader import Run

_ENERGIES = ("work", "kinetic_energy", "strain_energy", "surface_energy")
_WINDOW = 4.0  # ξ, that the limiting wave travels. Over less, a front's speed is that of its changing shape


def balance(runs: Mapping[str, Run]) -> Figure:
    """One run's energies, or several runs' kinetic energy; and beside them what the work leaves unexplained."""
    figure = Figure(figsize=(PAGE_WIDTH, 2.6))
    energies, drift = figure.subplots(1, 2)
    for index, (label, run) in enumerate(runs.items()):
        t = run.history["t"]
        if len(runs) == 1:
            for number, column in enumerate(_ENERGIES):
                energies.plot(t, run.history[column], label=column.replace("_", " "), **line_style(number))
        else:
            energies.plot(t, run.history["kinetic_energy"], label=label, **line_style(index))
        drift.plot(t, 100 * run.history["unaccounted_energy"] / _scale(run), **line_style(index))
    energies.set(ylabel="energy" if len(runs) == 1 else "kinetic energy")
    drift.axhline(0, color="black", linewidth=0.6)
    drift.set(ylabel="work less the energy gained,\n% of the greatest strain + surface")
    for axes in (energies, drift):
        axes.set(xlabel="time t", xlim=(0, None))
        axes.grid(linewidth=0.3, alpha=0.6)
    legend(figure, energies.get_lines(), PAGE_WIDTH)
    return figure


def crack_speed(runs: Mapping[str, Run]) -> Figure:
    figure = Figure(figsize=(PAGE_WIDTH * 0.6, 2.8))
    axes, limits = figure.subplots(), dict[float, str]()
    for index, (label, run) in enumerate(runs.items()):
        name = "Rayleigh" if run.case.mechanics.is_plane else "shear"
        ends = [run.summary[f"{name.lower()}_speed_{end}"] for end in ("min", "max")]
        limits |= {speed: f"{name} wave, {speed:.4g}" for speed in ends}
        speed = _smoothed(run, _WINDOW * run.summary["intact_xi_max"] / ends[1])
        axes.plot(run.history["t"], speed, label=label if len(runs) > 1 else "fastest tip", **line_style(index))
    for limit, label in limits.items():
        axes.axhline(limit, color="black", linestyle="--", linewidth=0.8, label=label)
    axes.set(xlabel="time t", ylabel="speed", xlim=(0, None), ylim=(0, None))
    axes.grid(linewidth=0.3, alpha=0.6)
    legend(figure, axes.get_lines(), PAGE_WIDTH * 0.6)
    return figure


def _scale(run: Run) -> float:
    return float(run.history["total_energy"].max()) or 1.0


def _smoothed(run: Run, window: float) -> Floats:
    """The mean over that time before each row, or over the row's own interval if that is longer."""
    t = np.append(0, run.history["t"])
    distance = np.append(0, np.cumsum(run.history["crack_speed"] * np.diff(t)))
    since = np.clip(t[1:] - window, 0, t[:-1])
    return (distance[1:] - np.interp(since, t, distance)) / (t[1:] - since)
