"""`at1sim` itself, and the list of its commands."""

import click

from at1sim.cli.calibrate import calibrate
from at1sim.cli.cases import check, init, schema
from at1sim.cli.fit import fit
from at1sim.cli.plot import plot
from at1sim.cli.run import run
from at1sim.cli.sweep import sweep
from at1sim.cli.verify import verify
from at1sim.version import __version__


@click.group(
    commands=[run, check, init, calibrate, plot, sweep, verify, fit, schema],
    context_settings={"max_content_width": 100},
)
@click.version_option(__version__, prog_name="at1sim")
def commands() -> None:
    """Adaptive phase-field fracture in two and three dimensions, with an error bar on the answer.

    \b
    To start:  at1sim init miehe_tension
               at1sim run miehe_tension.yaml
               at1sim plot runs/miehe_tension
    """


def dispatch() -> None:
    try:
        commands(prog_name="at1sim", standalone_mode=False)
    except click.Abort as abort:
        raise abort.__cause__ or KeyboardInterrupt from None
    except click.ClickException as error:
        error.show()
        raise SystemExit(error.exit_code) from None
