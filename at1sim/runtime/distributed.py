"""Arrays whose rows are shared out among the processes, and work that only the first process does."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np

from at1sim.arrays import Indices
from at1sim.runtime import processes

Array = TypeVar("Array", bound=np.ndarray)
Result = TypeVar("Result")

BLOCK = 2**20  # rows that are sent, or written to a file, at a time
_lent: list[np.ndarray] = []  # while the first process works alone


@dataclass(frozen=True, eq=False)
class _Distributed:
    """It passes for the whole array, but can only be indexed by rows, which gathers them."""

    rows: np.ndarray
    numbers: Indices  # of this process's rows, ascending
    count: int

    @property
    def shape(self) -> tuple[int, ...]:
        return self.count, *self.rows.shape[1:]

    @property
    def ndim(self) -> int:
        return self.rows.ndim

    @property
    def dtype(self) -> np.dtype:
        return self.rows.dtype

    def __len__(self) -> int:
        return self.count

    def __array__(self, *_: object, **__: object) -> np.ndarray:
        raise TypeError("the array is shared out among the processes; index it to gather rows")

    def __getitem__(self, chosen: slice | Indices) -> np.ndarray:
        """Collective, except inside `on_first`."""
        wanted = range(self.count)[chosen] if isinstance(chosen, slice) else np.ravel(chosen)
        found = np.empty((len(wanted), *self.shape[1:]), self.dtype)
        for first in range(0, len(wanted), BLOCK):
            for places, rows in self._offers(wanted[first : first + BLOCK]):
                found[first + places] = rows
        return found if isinstance(chosen, slice) else found.reshape(np.shape(chosen) + self.shape[1:])

    def offer(self, wanted: range | Indices) -> tuple[Indices, np.ndarray]:
        """The rows that this process has, with their places in `wanted`."""
        if isinstance(wanted, range):
            own = slice(*np.searchsorted(self.numbers, [wanted.start, wanted.stop]))
            return self.numbers[own] - wanted.start, self.rows[own]
        rows = np.searchsorted(self.numbers, wanted)
        places = np.flatnonzero(rows < np.searchsorted(self.numbers, wanted, side="right"))
        return places, self.rows[rows[places]]

    def _offers(self, wanted: range | Indices) -> list[tuple[Indices, np.ndarray]]:
        if not _lent:
            return processes.from_each(self.offer(wanted))
        processes.communicator().bcast(([each is self for each in _lent].index(True), wanted))
        return processes.communicator().gather(self.offer(wanted))


def distributed(rows: Array, numbers: Indices, count: int) -> Array:
    """An array of `count` rows, of which this process has those with these ascending numbers. `[:]` gathers it."""
    return cast(Array, _Distributed(rows, numbers, count))


def mapped(array: Array, function: Callable[[Array], Array]) -> Array:
    """Apply a function that treats each row alone, to an array that may be distributed."""
    if isinstance(array, _Distributed):
        return cast(Array, replace(array, rows=function(cast(Array, array.rows))))
    return function(array)


def blocks(array: Array) -> Iterator[tuple[int, Array]]:
    """`BLOCK` rows at a time, each with the number of its first row. An empty array is one block."""
    for first in range(0, max(len(array), 1), BLOCK):
        yield first, cast(Array, array[first : first + BLOCK])


def on_first(work: Callable[[], Result], arrays: Sequence[np.ndarray] = ()) -> Result:
    """Collective: the first process calls `work`, and all get a copy of its result, or its error.

    `work` sees no other process, but it may index these arrays. The others then send it the rows.
    """
    world: Any = processes.communicator()
    if world is None:
        return work()
    result = None
    with processes.failing_together():
        if processes.rank():
            while request := world.bcast(None):
                world.gather(cast(_Distributed, arrays[request[0]]).offer(request[1]))
        else:
            try:
                _lent[:] = arrays
                with processes.apart():
                    result = work()
            finally:
                _lent.clear()
                world.bcast(None)
    from mpi4py.util import pkl5  # which can send over 2 GB, as a checkpoint may be

    return pkl5.Intracomm(world).bcast(result)
