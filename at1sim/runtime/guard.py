"""Running the numerics with BLAS on one thread, with signals held back, and only while they work."""

import functools
from collections.abc import Callable, Iterator
from typing import ParamSpec, TypeVar

from threadpoolctl import ThreadpoolController

from at1sim.runtime import interruptions

Arguments = ParamSpec("Arguments")
Item = TypeVar("Item")


def guarded(generator: Callable[Arguments, Iterator[Item]]) -> Callable[Arguments, Iterator[Item]]:
    """The caller's own code, between two items, runs with its own threads and signal handlers."""

    @functools.wraps(generator)
    def wrapper(*arguments: Arguments.args, **options: Arguments.kwargs) -> Iterator[Item]:
        items, blas = generator(*arguments, **options), ThreadpoolController()
        while True:
            # The dense blocks are small, so more threads only slow them down, and change their round-off.
            with blas.limit(limits=1), interruptions.deferred():
                item = next(items, None)
            if item is None:
                return
            yield item

    return wrapper
