"""The failures that at1sim explains to its user, each with its exit status."""


class At1simError(Exception):
    """A failure whose message is complete without a traceback."""

    exit_status = 1


class InputError(At1simError):
    """The case, the mesh or the command line is at fault."""

    exit_status = 2


class SolverError(At1simError):
    """A load step has no answer that can be trusted."""

    exit_status = 3


class EquilibriumLostError(SolverError):
    """A body under traction has broken, so nothing balances the load."""


class FolderInUseError(InputError):
    """Another process is writing to the folder."""
