"""The failures that at1sim explains to its user, each with its exit status."""

import contextlib
from collections.abc import Iterator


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

    def __init__(self, message: str, t: float = 0.0) -> None:
        super().__init__(message)
        self.t = t
        self.warnings: list[str] = []  # on the last step that had a solution


class Terminated(KeyboardInterrupt):
    """SIGTERM arrived. It unwinds as Ctrl-C does."""


def describe(error: BaseException) -> str:
    """Any failure as one message."""
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "out of memory: try a coarser mesh or fewer amr.levels"
    return str(error) if isinstance(error, At1simError) else f"{type(error).__name__}: {error}"


class Faults:
    """Collects input errors, so that the user hears of all of them at once, and of each only once."""

    _MOST_SHOWN = 50

    def __init__(self) -> None:
        self._lines: dict[str, None] = {}

    def add(self, message: str) -> None:
        self._lines.update(dict.fromkeys(message.split("\n")))
        if len(self._lines) > self._MOST_SHOWN:
            raise InputError("\n".join([*list(self._lines)[: self._MOST_SHOWN], "and more"]))

    @contextlib.contextmanager
    def collected(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add(str(error))

    def raise_any(self) -> None:
        if self._lines:
            raise InputError("\n".join(self._lines))
