"""Finding edges, faces and cells by their nodes, in any order."""

from functools import cached_property

import numpy as np

from at1sim.arrays import Indices, Mask
from at1sim.mesh.specimen import Specimen


def set_keys(rows: Indices) -> Indices:
    """One integer for each row's set of nodes, in which a repeated node counts once.

    Eight nodes do not fit in an integer, so it is the sum of their SplitMix64 hashes. The chance that any two of
    a million different sets share a key is 3e-8.
    """
    keys, last = np.zeros(len(rows), dtype=np.uint64), None
    for nodes in np.sort(rows, axis=1).T:
        mixed = (nodes.astype(np.uint64) + np.uint64(2)) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            mixed ^= mixed >> np.uint64(shift)
            mixed *= np.uint64(factor)
        keys += mixed if last is None else mixed * (nodes != last)
        last = nodes
    return keys.view(np.int64)


class Lookup:
    """Sorts the `set_keys` of some items once, so that others are found among them by binary search."""

    def __init__(self, keys: Indices) -> None:
        self._order = np.argsort(keys, kind="stable")
        self._keys = keys[self._order]

    def first(self, rows: Indices) -> Indices:
        """The first item that has each row's nodes, or −1."""
        wanted = set_keys(rows)
        found = np.minimum(np.searchsorted(self._keys, wanted), len(self._keys) - 1)
        return np.where(self._keys[found] == wanted, self._order[found], -1)

    def every(self, rows: Indices) -> Indices:
        """All the items that have the nodes of any row, in rising order."""
        wanted = np.sort(set_keys(rows))
        start, end = np.searchsorted(self._keys, wanted), np.searchsorted(self._keys, wanted, side="right")
        counts = end - start
        return np.unique(self._order[np.arange(counts.sum()) + np.repeat(end - np.cumsum(counts), counts)])

    @cached_property
    def pairs(self) -> Indices:
        """Items that have the same nodes, each with the next such."""
        at = np.flatnonzero(self._keys[1:] == self._keys[:-1])
        return np.column_stack([self._order[at], self._order[at + 1]])

    @cached_property
    def is_alone(self) -> Mask:
        return np.bincount(self.pairs.ravel(), minlength=len(self._keys)) == 0


def side_lookup(specimen: Specimen) -> Lookup:
    return Lookup(set_keys(specimen.side_nodes))
