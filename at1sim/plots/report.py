"""The report on one run or several."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from at1sim.plots import page
from at1sim.results import folder
from at1sim.results.reader import Run

_COLUMNS = {
    "status": "status", "steps": "steps", "t_onset": "damage starts", "t_peak": "strain energy peaks",
    "t_broken": "broken", "peak_strain_energy": "peak strain energy", "peak_reaction": "peak force",
    "wall_time": "seconds",
}  # fmt: skip


def on_runs(
    title: str, runs: Mapping[str, Run], pictures: Mapping[Path, str], notes: Sequence[str], slider: str
) -> str:
    """`pictures` maps each file to its caption. `notes` are warnings besides the runs' own."""
    rows = [
        [label, *("not reached" if value is None else value for value in map(run.summary.get, _COLUMNS))]
        for label, run in runs.items()
    ]
    warnings = [
        f"{label}: {text}" if len(runs) > 1 else text
        for label, run in runs.items()
        for text in filter(None, [run.summary.get("error"), *run.summary["warnings"]])
    ]
    sections = {
        "Summary": page.table(["run", *_COLUMNS.values()], rows),
        "Warnings": page.warnings([*notes, *warnings]),
        "Step by step": slider,
        "Pictures": "".join(map(page.picture, pictures, pictures.values())) or "<p>No load step has finished yet.</p>",
        "Case": "".join(case_of(label, run, len(runs) == 1) for label, run in runs.items()),
    }
    return page.document(title, sections)


def case_of(label: str, run: Run, is_open: bool = True) -> str:
    text = (run.path / folder.CASE).read_text("utf-8", errors="replace")
    return page.listing(label, text, ", ".join(map(" ".join, run.summary["versions"].items())), is_open)
