"""`at1sim run`."""

from pathlib import Path

import click

from at1sim.cli import options
from at1sim.cli.progress import Progress
from at1sim.runtime import interruptions


@click.command()
@options.case_argument
@click.option("--out", type=options.FOLDER, metavar="DIR", help="The run folder.  [default: runs/<case name>]")
@options.set_option
@click.option("--resume", is_flag=True, help="Go on from the folder's last finished step.")
@options.force_option
@options.quiet_option
def run(case_file: Path, out: Path | None, settings: tuple[str, ...], resume: bool, force: bool, quiet: bool) -> None:
    """Solve a case and write its results."""
    from at1sim.case.overrides import from_settings
    from at1sim.case.reader import CaseFile
    from at1sim.runtime.distributed import on_first

    case = on_first(lambda: CaseFile(case_file).read(from_settings(settings)))
    out = out or Path("runs", case_file.stem)
    with options.offering_to_resume(out), Progress(quiet) as progress:
        with interruptions.deferred():
            from at1sim.cli.reporter import Reporter, closing_summary
            from at1sim.results import folder, tables
            from at1sim.runner import execute

        result = execute(case, out, Reporter(progress, resume), resume=resume, force=force)
        for text in tables.warnings_on(out / folder.HISTORY):
            progress.warning(text)
    if not quiet:
        click.echo(closing_summary(result), err=True)
