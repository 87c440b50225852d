"""`at1sim plot`."""

import re
from pathlib import Path
from typing import Any

import click

from at1sim.cli import options
from at1sim.plots import load_matplotlib
from at1sim.runtime import interruptions


def _plane(text: str) -> tuple[int, float]:
    if not (match := re.fullmatch(r"\s*([xyz])\s*=+\s*([-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?)\s*", text.lower())):
        raise ValueError(f"{text} is not an axis and a position, such as z=0.5")
    return "xyz".index(match[1]), float(match[2])


@click.command()
@click.argument("runs", metavar="RUN...", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option("--out", type=options.FOLDER, metavar="DIR", help="[default: RUN/plots, or runs/comparison]")
@click.option(
    "--format", "formats", type=click.Choice(["png", "pdf", "svg"], case_sensitive=False), multiple=True,
    help="Write this format as well as PNG; repeatable.",
)  # fmt: skip
@click.option("--step", type=int, help="The load step whose fields are drawn.  [default: that of peak strain energy]")
@click.option("--zoom", type=(float, float), metavar="X Y", help="The centre of the zoom.  [default: the tip]")
@click.option(
    "--cut", type=_plane, metavar="z=0.5", help="The plane that shows a solid's fields.  [default: across the front]"
)
@click.option("--x", metavar="COLUMN", help="Also draw --y against this column of history.csv.  [default: t]")
@click.option("--y", metavar="COLUMN", help="[default: reaction]")
@click.option(
    "--compare", type=click.Path(path_type=Path), metavar="DATA.csv", help="Lay a measured curve or band over those."
)
@options.data_options
def plot(
    runs: tuple[Path, ...],
    out: Path | None,
    formats: tuple[str, ...],
    step: int | None,
    zoom: tuple[float, float] | None,
    cut: tuple[int, float] | None,
    x: str | None,
    y: str | None,
    compare: Path | None,
    **reading: Any,
) -> None:
    """Draw a run, or compare several runs or a sweep, and write report.html."""
    if not compare and (given := [name for name, value in reading.items() if value]):
        raise click.UsageError(f"--{given[0]} describes the file of --compare, which is not given")
    with interruptions.deferred():
        load_matplotlib()
        from at1sim.plots.gallery import draw
        from at1sim.plots.overlay import Overlay
        from at1sim.results.measured.reader import read_measured

    data = read_measured(compare, **reading) if compare else None
    overlay = Overlay(x or "t", y or "reaction", data) if x or y or data else None
    report = draw(runs, out, formats, step, zoom, lambda text: click.echo(f"Warning: {text}", err=True), overlay, cut)
    click.echo(f"The pictures are in {report.parent}. Open {report} to see them all.", err=True)
