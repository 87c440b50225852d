"""How pictures look, and saving them."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypedDict, cast

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from at1sim.results import atomic

PAGE_WIDTH = 7.2  # inches: two columns of a journal
Picture = tuple[str, str, Figure]  # file name, caption, figure
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555"]  # safe for colour blindness
_DASHES = ["-", "--", ":", "-."]
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1.0,  # finding a free place for each title would take a fifth of the time
    "axes.linewidth": 0.6,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "savefig.dpi": 250,
    "path.simplify": False,  # it drops pieces of a slit, whose faces double back
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "text.parse_math": False,  # labels hold users' text
    "text.usetex": False,
}


class LineStyle(TypedDict):
    color: str
    linestyle: str


@contextlib.contextmanager
def journal_style() -> Iterator[None]:
    defaults = {key: matplotlib.rcParamsDefault[key] for key in matplotlib.rcParamsDefault if key != "backend"}
    with matplotlib.rc_context(cast(Any, defaults | _STYLE)):  # its type lists every key by name
        yield


def line_style(index: int) -> LineStyle:
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index // len(_COLOURS) % len(_DASHES)]}


def save(figure: Figure, out: Path, name: str, formats: Sequence[str] = ()) -> Path:
    """Write a PNG and any other formats, and return the PNG's path."""
    write(figure, *(out / f"{name}.{suffix}" for suffix in dict.fromkeys(["png", *formats])))
    return out / f"{name}.png"


def write(figure: Figure, *paths: Path) -> None:
    """Lay the figure out once for all the paths. By itself, `savefig` would draw each file twice."""
    figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
    renderer = FigureCanvasAgg(figure).get_renderer()
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with matplotlib.rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    box = figure.get_tightbbox(renderer).padded(0.04)
    for path in paths:
        kind = path.suffix[1:].lower()
        options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
        with atomic.replacing(path, durable=False) as partial:
            figure.savefig(partial, format=kind, bbox_inches=box, **options)
