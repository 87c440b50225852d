"""The processes that share one run, through MPI. Until `join` there is one, and each function here is trivial.

A function that says "collective" must be called by every process, in the same order.
"""

import contextlib
import socket
import time
from collections.abc import Iterator
from typing import Any, TypeVar

Item = TypeVar("Item")

_PATIENCE = 5.0  # seconds for which a process that has failed waits for the others to fail too
_world: Any = None
_exit: Any = None  # a communicator for `all_stop` alone, so that it never meets another collective call
_hosts: list[str] = []  # of each process
_is_apart = False  # while it works on its own
_has_failed_alone = False


def join(world: Any) -> None:
    global _world, _exit
    _world, _exit, _hosts[:] = world, world.Dup(), world.allgather(socket.gethostname())


def communicator() -> Any:
    """mpi4py's, or None."""
    return _world


def count() -> int:
    return 1 if _world is None else _world.size


def rank() -> int:
    return 0 if _world is None else _world.rank


def from_each(item: Item) -> list[Item]:
    """Collective: every process's item, by rank."""
    return [item] if _world is None or _is_apart else _world.allgather(item)


def on_this_machine() -> int:
    """How many of the processes share this one's memory."""
    return max(_hosts.count(socket.gethostname()), 1)


@contextlib.contextmanager
def apart() -> Iterator[None]:
    """In the block this process works on its own, so `from_each` has only its item."""
    global _is_apart
    _is_apart = True
    try:
        yield
    finally:
        _is_apart = False


@contextlib.contextmanager
def failing_together() -> Iterator[None]:
    """Collective: if the block fails in any process, all raise the first one's error. It must not communicate."""
    own = None
    try:
        yield
    except Exception as error:
        own = error
    for number, failure in enumerate(from_each(own)):
        if failure:
            raise own if own and number == rank() else failure


def all_stop() -> bool:
    """After a failure: whether every other process has failed too. If not, they are waiting for this one."""
    global _has_failed_alone
    if _world is not None and not _has_failed_alone:
        arrival, deadline = _exit.Ibarrier(), time.monotonic() + _PATIENCE
        while not (arrival.Test() or (_has_failed_alone := time.monotonic() > deadline)):
            time.sleep(0.001)
    return not _has_failed_alone
