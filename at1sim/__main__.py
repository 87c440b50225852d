"""`python -m at1sim`."""

from at1sim.cli import main

main()
