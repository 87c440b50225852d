"""Jobs that hold the interpreter's lock, such as drawing, on several cores. Only Linux can fork safely."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence

from at1sim.runtime import threads

_MOST_JOBS = 256  # each is a byte in a pipe


@contextlib.contextmanager
def meanwhile(jobs: Sequence[Callable[[], object]]) -> Iterator[None]:
    """The jobs are done when the block ends. They must only write files, and bear being done twice."""
    can_fork = sys.platform == "linux" and threading.active_count() == 1 and len(jobs) <= _MOST_JOBS
    if not can_fork or threads.count() == 1:
        yield
        for job in jobs:
            job()
        return
    waiting, entry = os.pipe()
    os.write(entry, bytes(range(len(jobs))))
    os.close(entry)

    def serve() -> None:
        while taken := os.read(waiting, 1):
            jobs[taken[0]]()

    children = []
    try:
        with contextlib.suppress(OSError):  # at a limit on processes, this one does the rest
            for _ in range(min(threads.count() - 1, len(jobs))):
                children.append(_forked(serve))
        yield
        serve()
    finally:
        os.read(waiting, _MOST_JOBS)
        os.close(waiting)
        statuses = [os.waitpid(child, 0)[1] for child in children]
    for job in jobs if any(statuses) else ():  # so that the failure is raised here
        job()


def _forked(work: Callable[[], None]) -> int:
    if child := os.fork():
        return child
    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)
