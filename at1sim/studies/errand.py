"""What a cluster's worker is asked to do. It is sent by name, as code from another version of Python can crash it."""

import pickle
import sys
from dataclasses import dataclass

from at1sim.runtime import identity

Reply = tuple[str, bytes | None]  # the worker's installation, and the pickled outcome if it ran the case


def installation() -> str:
    """What must be the same on every machine."""
    return f"{identity.identity()} with Python {sys.version_info.major}.{sys.version_info.minor}"


@dataclass(frozen=True)
class Errand:
    """Unpickling it does the work. So the scheduler handles only bytes and `pickle.loads`, and needs no at1sim."""

    ours: str
    order: bytes | None = None  # the pickled arguments of `attempt`

    def __reduce__(self) -> tuple[object, ...]:
        return run_case, (self.ours, self.order)


def run_case(ours: str, order: bytes | None) -> Reply:
    if (theirs := installation()) != ours or order is None:
        return theirs, None
    from at1sim.studies.attempts import attempt

    return theirs, pickle.dumps(attempt(*pickle.loads(order)))
