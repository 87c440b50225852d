"""What several commands share."""

import contextlib
import os
import shlex
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import click

case_argument = click.argument("case_file", metavar="CASE", type=click.Path(path_type=Path))
set_option = click.option(
    "--set", "settings", multiple=True, metavar="KEY=VALUE", help="Override a key, as in material.beta=1e-3."
)
force_option = click.option("--force", is_flag=True, help="Replace the results that the folder holds.")
quiet_option = click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
FOLDER = click.Path(path_type=Path, readable=False)


def command_line(*words: object) -> str:
    """A command that is safe to paste into this system's shell."""
    arguments = ["at1sim", *map(str, words)]
    return subprocess.list2cmdline(arguments) if os.name == "nt" else shlex.join(arguments)


@contextlib.contextmanager
def offering_to_resume(out: Path) -> Iterator[None]:
    """If the block is stopped from outside, say how to go on."""
    try:
        yield
    except (KeyboardInterrupt, OSError) as error:
        words = [word for word in sys.argv[1:] if word not in ("--force", "--resume")]
        if out.is_dir():
            error.add_note(f"Finished steps are kept. To go on:\n  {command_line(*words, '--resume')}")
        raise
