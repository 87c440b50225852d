"""Guesses at where the alternation is heading. The scheme keeps one only if the energy falls.

Momentum is best while the crack runs and the updates grow. Anderson mixing (Walker and Ni, SIAM
J. Numer. Anal. 49, 2011) is best while they shrink. But momentum can carry a running crack off a curved
path, which over-relaxation keeps to. So `relaxed` uses momentum only while the crack creeps.
"""

import numpy as np

from at1sim.arrays import Floats

# In φ at any node; a longer leap can land the crack on another row of cells.
_LONGEST_LEAP = {"hybrid": 0.1, "momentum": 0.1, "relaxed": 0.03}
_OVER_RELAXATION = 0.8
_CREEPING = 0.01  # an update of φ under which momentum keeps to the path too
_ANDERSON_DEPTH = 5
_SHRINKING_UPDATES = 2  # before Anderson takes over


class Accelerator:
    def __init__(self, method: str) -> None:
        self._method = method
        self._count = 0
        self._last: tuple[Floats, Floats, float] | None = None
        self._update_changes: list[Floats] = []
        self._phase_changes: list[Floats] = []

    def guess(self, before: Floats, after: Floats) -> Floats | None:
        """A better φ than `after`, which plain alternation made from `before`."""
        if self._method == "none":
            return None
        update = after - before
        size = float(update @ update)
        last, self._last = self._last, (after, update, size)
        self._count += 1
        if last is None:
            return None
        momentum = after - last[0]
        if update @ momentum < 0:
            self._count = 1
        if self._method != "momentum" and size < last[2]:
            self._update_changes = [*self._update_changes, update - last[1]][-_ANDERSON_DEPTH:]
            self._phase_changes = [*self._phase_changes, momentum][-_ANDERSON_DEPTH:]
        else:
            self._update_changes, self._phase_changes = [], []
        if len(self._update_changes) >= _SHRINKING_UPDATES:
            changes = np.array(self._update_changes)
            mix = np.linalg.lstsq(changes @ changes.T, changes @ update, rcond=1e-12)[0]
            leap = -mix @ np.array(self._phase_changes)
        elif self._count > 1 and self._method == "relaxed" and abs(update).max() > _CREEPING:
            leap = _OVER_RELAXATION * update
        elif self._count > 1:
            leap = (self._count - 1) / (self._count + 2) * momentum
        else:
            return None
        longest = _LONGEST_LEAP[self._method]
        return after + leap * (longest / max(abs(leap).max(), longest))

    def restart(self) -> None:
        """The last guess was refused."""
        self._count, self._update_changes, self._phase_changes = 1, [], []
