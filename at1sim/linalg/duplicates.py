"""Keeping equal rows of a table only once, by hashing. It only saves memory, so it may miss a few."""

import numpy as np

from at1sim.arrays import Floats, Indices
from at1sim.runtime.compiled import in_place

_BITS = 16  # of a hash
_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, as in Knuth's multiplicative hashing


class DistinctRows:
    """The first `count` rows of `table`."""

    def __init__(self, table: Floats) -> None:
        self._bits, self._latest, self.count = table.view(np.uint64), np.zeros(2**_BITS, dtype=np.uint32), 0

    def absorb(self, new: int) -> Indices:
        """Take in the next `new` rows, and move them up over any duplicates. Returns where each one now is."""
        places = np.empty(new, dtype=np.uint32)
        self.count = _absorb(self._bits, self.count, self._latest, places)
        return places


@in_place
def _absorb(bits: Indices, count: int, latest: Indices, places: Indices) -> int:
    first = count
    for n in range(len(places)):
        row, key = np.uint64(first + n), np.uint64(0)
        for k in range(bits.shape[1]):
            key = (key ^ bits[row, k] ^ (key >> np.uint64(32))) * _ODD
        key >>= np.uint64(64 - _BITS)
        is_known = latest[key] < count
        for k in range(bits.shape[1]):
            is_known = is_known and bits[latest[key], k] == bits[row, k]
        if not is_known:
            for k in range(bits.shape[1]):
                bits[np.uint64(count), k] = bits[row, k]
            latest[key] = count
            count += 1
        places[n] = latest[key]
    return count
