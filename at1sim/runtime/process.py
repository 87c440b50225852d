"""The life of a process that at1sim owns: the command line's, or a sweep's worker."""

import contextlib
import gc
import io
import os
import sys
import traceback
from collections.abc import Callable
from typing import NoReturn

from at1sim.errors import At1simError, Terminated, describe
from at1sim.runtime import interruptions, launch, processes, threads

INTERRUPTED, TERMINATED = 130, 143  # exit statuses


def run_as_main(work: Callable[[], None]) -> None:
    """Turn every foreseeable failure into a message and an exit status. Call before NumPy is imported."""
    try:
        with interruptions.stopping_on_signals():
            _prepare()
            work()
    except KeyboardInterrupt as stop:
        _leave("Interrupted.", stop, TERMINATED if isinstance(stop, Terminated) else INTERRUPTED)
    except (At1simError, OSError, MemoryError) as error:
        _leave(f"Error: {describe(error)}", error, getattr(error, "exit_status", 1))
    except Exception as error:
        if processes.count() == 1:
            raise
        _leave(traceback.format_exc(), error, 1)
    # This spares a last collection, which takes a tenth of a short run. After a failure, HDF5's objects need that one.
    gc.freeze()


def _prepare() -> None:
    os.environ.setdefault(threads.SETTING, os.environ.get("OMP_NUM_THREADS", ""))
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # Greek letters, in a locale that has none
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")  # a file, which must read back anywhere
    gc.set_threshold(1_000_000)  # importing the numerics makes many objects and no garbage


def _leave(message: str, error: BaseException, status: int) -> NoReturn:
    message = "\n".join([message, *getattr(error, "__notes__", ())])
    with contextlib.suppress(OSError):
        print(message, file=sys.stderr, flush=True)
    launch.end(message, status)
    sys.exit(status)
