"""The commands: parse, call, print. Each imports the numerics only when it runs."""

import sys

from at1sim.runtime import interruptions, launch, process


def main() -> None:
    process.run_as_main(_command)


def _command() -> None:
    with interruptions.deferred():
        launch.start(sys.argv[1:])
        from at1sim.cli.group import dispatch

    dispatch()
