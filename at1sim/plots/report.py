"""report.html: one page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from at1sim.results import folder
from at1sim.results.reader import Run

_COLUMNS = {
    "status": "status", "steps": "steps", "t_onset": "damage starts", "t_peak": "strain energy peaks",
    "t_broken": "broken", "peak_strain_energy": "peak strain energy", "peak_reaction": "peak force",
    "wall_time": "seconds",
}  # fmt: skip
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: 2rem auto; padding: 0 1rem; color: #222;
       background: white; overflow-wrap: anywhere }
table { border-collapse: collapse; display: block; overflow-x: auto; overflow-wrap: normal }
th, td { padding: .25rem .7rem; text-align: left; border-bottom: 1px solid #ccc }
figure { margin: 2rem 0; text-align: center } figcaption { color: #555 } img { max-width: 100%; max-height: 30rem }
pre { background: #f4f4f4; padding: 1rem; overflow-x: auto }
li { background: #fff3d6; margin: .3rem 0; padding: .3rem .6rem } ul { list-style: none; padding: 0 }
"""


def page(title: str, runs: Mapping[str, Run], pictures: Mapping[Path, str], notes: Sequence[str] = ()) -> str:
    """`pictures` maps each file to its caption. `notes` are warnings besides the runs' own."""
    header = "".join(f"<th>{name}</th>" for name in ["run", *_COLUMNS.values()])
    rows = "".join(
        "<tr>" + "".join(f"<td>{_cell(value)}</td>" for value in [label, *map(run.summary.get, _COLUMNS)]) + "</tr>"
        for label, run in runs.items()
    )
    warnings = "".join(f"<li>{escape(text)}</li>" for text in notes) + "".join(
        f"<li>{escape(f'{label}: {text}' if len(runs) > 1 else text)}</li>"
        for label, run in runs.items()
        for text in filter(None, [run.summary.get("error"), *run.summary["warnings"]])
    )
    figures = "".join(
        f'<figure><img alt="{escape(caption)}" src="data:image/{path.suffix[1:]};base64,'
        f'{base64.b64encode(path.read_bytes()).decode()}"><figcaption>{escape(caption)}</figcaption></figure>\n'
        for path, caption in pictures.items()
    )
    cases = "".join(
        f"<details{' open' * (len(runs) == 1)}><summary>{escape(label)}</summary>"
        f"<pre>{escape((run.path / folder.CASE).read_text('utf-8', errors='replace'))}</pre>"
        f"<p>{escape(', '.join(map(' '.join, run.summary['versions'].items())))}</p></details>\n"
        for label, run in runs.items()
    )
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>at1sim: {escape(title)}</title><style>{_STYLE}</style></head><body>
<h1>{escape(title)}</h1>
<h2>Summary</h2><table><tr>{header}</tr>{rows}</table>
<h2>Warnings</h2>{f"<ul>{warnings}</ul>" if warnings else "<p>None.</p>"}
<h2>Pictures</h2>{figures or "<p>No load step has finished yet.</p>"}
<h2>Case</h2>{cases}
</body></html>
"""


def _cell(value: object) -> str:
    return "not reached" if value is None else escape(f"{value:.5g}" if isinstance(value, float) else str(value))
