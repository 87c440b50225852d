"""Stopping on Ctrl-C and SIGTERM, at a moment when it is safe to raise.

An exception that strikes while compiled code loads, or has called back into Python, can crash the interpreter.
So such work runs under `deferred`, and every long loop calls `poll`. The processes of one run must all stop at
the same place, so they only note a signal, and act on it at the next `poll_together`.
"""

import contextlib
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from types import FrameType

from at1sim.errors import Terminated
from at1sim.runtime import processes

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_PATIENCE = 3.0  # seconds after which a repeated signal is let through, safe or not
_held: list[tuple[float, Callable[[], object]]] = []
_stopping: list[tuple[float, type[KeyboardInterrupt]]] = []


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """Inside the block, a signal's handler runs at the next `poll`, or else at the block's end."""
    numbers = _SIGNALS if _in_main_thread() else ()
    handlers = {int(number): handler for number in numbers if callable(handler := signal.getsignal(number))}

    def hold(number: int, _frame: FrameType | None) -> None:
        # A frame that is kept may hold one of HDF5's objects until after Python has ended, which crashes the exit.
        _held.append((time.monotonic(), partial(handlers[number], number, None)))
        if _held[-1][0] - _held[0][0] > _PATIENCE:
            poll()

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        poll()


def poll() -> None:
    """Act on a signal that was held back, or whose exception was lost in a destructor or a callback from C."""
    while _held and _in_main_thread():  # an inner block's handler hands the signal on to the outer block
        _, handle = _held[0]
        _held.clear()
        handle()
    if _stopping and _in_main_thread() and processes.count() == 1:
        raise _stopping[0][1]


def poll_together() -> None:
    """Collective: `poll`, and stop if any process has had a signal."""
    poll()
    for signals in processes.from_each(_stopping[:1]) if processes.count() > 1 else ():
        if signals:
            raise signals[0][1]


@contextlib.contextmanager
def stopping_on_signals() -> Iterator[None]:
    """For the whole life of a process that at1sim owns: SIGTERM unwinds as Ctrl-C does, and neither is lost."""
    report = sys.unraisablehook
    sys.unraisablehook = lambda lost: None if isinstance(lost.exc_value, KeyboardInterrupt) else report(lost)
    try:
        for number in _SIGNALS:
            signal.signal(number, _stop)
        yield
    except Exception:
        poll()  # a library may have turned the interruption into an error of its own
        raise
    finally:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)  # only the exit is left


def _stop(number: int, _frame: FrameType | None) -> None:
    _stopping.append((time.monotonic(), Terminated if number == signal.SIGTERM else KeyboardInterrupt))
    # A second signal must not cut short the recording of the first.
    if (len(_stopping) == 1 and processes.count() == 1) or _stopping[-1][0] - _stopping[0][0] > _PATIENCE:
        raise _stopping[0][1]


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
