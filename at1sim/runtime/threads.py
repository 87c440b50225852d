"""Kernels side by side. Work is only ever split where no sum changes its order, so no number depends on the count."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar

from at1sim.runtime import resources

if TYPE_CHECKING:  # this module is imported before NumPy may be
    from at1sim.arrays import Indices

Item = TypeVar("Item")
Result = TypeVar("Result")

SETTING = "AT1SIM_NUM_THREADS"
_MOST_BY_DEFAULT = 4  # memory's speed limits the gain
LEAST_PART = 3000  # cells or rows. Waking a thread takes as long as a light kernel needs for so many
_PARTS_A_THREAD = 4  # so that the threads end together, although cells differ in cost


@cache
def count() -> int:
    asked = os.environ.get(SETTING, os.environ.get("OMP_NUM_THREADS", "")).partition(",")[0].strip()
    if asked.isdecimal() and int(asked):
        return min(int(asked), resources.cores())
    return min(resources.cores(), _MOST_BY_DEFAULT)


def share_out(work: Callable[[Item, int], object], items: Sequence[Item]) -> None:
    """Call `work` on each item, with the number of the thread. Each thread takes the next item as it comes free."""
    waiting = iter(items)

    def serve(thread: int) -> None:
        for item in waiting:
            work(item, thread)

    others = [_pool(os.getpid()).submit(serve, thread) for thread in range(1, min(count(), len(items)))]
    try:
        serve(0)
    finally:
        wait(others)
    for other in others:
        other.result()


def parts_of(items: Indices, per_thread: int = _PARTS_A_THREAD, cost: int = 1) -> list[Indices]:
    """Runs of about equal length, or one if they are not worth sharing out. An item counts as `cost` light ones."""
    rounds = min(cost * len(items) // (LEAST_PART * count()), per_thread) if count() > 1 else 0
    parts = max(min(rounds * count(), len(items)), 1)
    return [items[len(items) * n // parts : len(items) * (n + 1) // parts] for n in range(parts)]


def each(kernel: Callable[..., Result], parts: Sequence[Any], *arguments: object) -> list[Result]:
    """`kernel(part, *arguments)` for each part, side by side. They must write to different places."""
    if len(parts) == 1:
        return [kernel(parts[0], *arguments)]
    results: dict[int, Result] = {}
    share_out(lambda n, _: results.__setitem__(n, kernel(parts[n], *arguments)), range(len(parts)))
    return [results[n] for n in range(len(parts))]


def over(kernel: Callable[..., Result], items: Indices, *arguments: object) -> list[Result]:
    """For a kernel that takes a list of cells or rows first, and treats each one alone."""
    return each(kernel, parts_of(items), *arguments)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """A forked process has none of its parent's threads."""
    return ThreadPoolExecutor(resources.cores())
