"""`at1sim run`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from at1sim import process
from at1sim.cli import options
from at1sim.cli.progress import Progress

if TYPE_CHECKING:
    from at1sim.records import Step
    from at1sim.results.reader import Run


@click.command()
@options.case_argument
@click.option(
    "--out", type=options.FOLDER, metavar="DIR", help="The run folder.  [default: runs/<case name>]"
)
@options.set_option
@click.option("--resume", is_flag=True, help="Go on from the folder's last finished step.")
@options.force_option
@options.quiet_option
def run(
    case_file: Path, out: Path | None, settings: tuple[str, ...], resume: bool, force: bool, quiet: bool
) -> None:
    """Solve a case and write its results."""
    from at1sim.case.overrides import from_settings
    from at1sim.case.reader import CaseFile

    case = CaseFile(case_file).read(from_settings(settings))
    with options.offering_to_resume(), Progress(quiet) as progress:
        from at1sim.compiled import on_first_compilation
        from at1sim.runner import execute

        on_first_compilation(
            lambda: progress.note("Compiling the solver. This happens once, after installation.")
        )
        result = execute(
            case, out or Path("runs", case_file.stem), _Reporter(progress), resume=resume, force=force
        )
    if not quiet:
        click.echo(_closing_summary(result), err=True)


class _Reporter:
    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def begin(self, steps_done: int, steps: int) -> None:
        self._steps = steps
        if steps_done:
            self._progress.note(f"Resuming after step {steps_done} of {steps}.")
        self._progress.begin(steps_done, steps)

    def iteration(self, step: int, t: float, iterations: int, nodes: int) -> None:
        process.raise_if_stopped()
        self._progress.show(f"t = {t:g}, {iterations} iterations, {nodes:,} nodes")

    def step(self, step: "Step") -> None:
        row = step.row
        self._progress.advance(
            f"step {step.number}/{self._steps}  t = {step.t:<7g} iterations {row['iterations']:<4} "
            f"nodes {row['nodes']:<7} strain {row['strain_energy']:<11.5g} surface {row['surface_energy']:.5g}"
        )

    def warning(self, text: str) -> None:
        self._progress.warning(text)


def _closing_summary(result: "Run") -> str:
    summary = result.summary
    events = {"damage starts": "t_onset", "strain energy peaks": "t_peak", "broken": "t_broken"}
    lines = [f"Finished {summary['steps']} steps in {summary['wall_time']:.1f} s."]
    for event, key in events.items():
        lines.append(f"  {event:<20} " + ("not reached" if summary[key] is None else f"t = {summary[key]:g}"))
    if summary["warnings"]:
        lines.append(f"  {len(summary['warnings'])} warning(s): see above, or summary.json")
    lines.append(f"Results are in {result.path}. To see them: {options.command_line('plot', result.path)}")
    return "\n".join(lines)
