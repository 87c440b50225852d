"""Speeding up the staggered iteration, by extrapolating its updates of φ, and slowing it where it oscillates.

Nesterov's momentum is best while the crack runs and the updates grow. Anderson acceleration (Walker and Ni, SIAM
J. Numer. Anal. 49, 2011) is best while they shrink. But momentum can carry a running crack off a curved path, which
over-relaxation keeps to. So the method `relaxed` uses momentum only while the crack creeps.
"""

import numpy as np

from at1sim.arrays import Floats
from at1sim.linalg.halo import Halo
from at1sim.linalg.reductions import greatest
from at1sim.model.materials.interface import Material

# In φ at any node. A longer extrapolation can land the crack on another row of cells.
_LONGEST = {"hybrid": 0.1, "momentum": 0.1, "relaxed": 0.03}
_OVER_RELAXATION = 0.8  # ω − 1
_CREEPING = 0.01  # an update of φ under which momentum keeps to the path too
_ANDERSON_DEPTH = 5
_SHRINKING_UPDATES = 2  # before Anderson takes over
_OSCILLATIONS = 4  # in a row, after which the updates are halved
_DYING = 0.5  # the share of an update that the next may take back without being an oscillation


class Accelerator:
    def __init__(self, method: str, halo: Halo) -> None:
        self._method, self._halo = method, halo
        self._count = 0
        self._last: tuple[Floats, Floats, float] | None = None
        self._update_changes: list[Floats] = []
        self._phase_changes: list[Floats] = []

    def guess(self, before: Floats, after: Floats) -> Floats | None:
        """A better φ than `after`, which a plain iteration made from `before`."""
        if self._method == "none":
            return None
        update, dot, dots = after - before, self._halo.dot, self._halo.dots
        size = dot(update, update)
        last, self._last = self._last, (after, update, size)
        self._count += 1
        if last is None:
            return None
        momentum = after - last[0]
        if dot(update, momentum) < 0:
            self._count = 1
        if self._method != "momentum" and size < last[2]:
            self._update_changes = [*self._update_changes, update - last[1]][-_ANDERSON_DEPTH:]
            self._phase_changes = [*self._phase_changes, momentum][-_ANDERSON_DEPTH:]
        else:
            self._update_changes, self._phase_changes = [], []
        if len(self._update_changes) >= _SHRINKING_UPDATES:
            changes = np.array(self._update_changes)
            mix = np.linalg.lstsq(dots(changes, changes), dots(changes, update), rcond=1e-12)[0]
            beyond = -mix @ np.array(self._phase_changes)
        elif self._count > 1 and self._method == "relaxed" and greatest(abs(update)) > _CREEPING:
            beyond = _OVER_RELAXATION * update
        elif self._count > 1:
            beyond = (self._count - 1) / (self._count + 2) * momentum
        else:
            return None
        longest = _LONGEST[self._method]
        return after + beyond * (longest / max(greatest(abs(beyond)), longest))

    def restart(self) -> None:
        """The last guess was refused."""
        self._count, self._update_changes, self._phase_changes = 1, [], []


class UnderRelaxation:
    """With a material that is not variational, the iteration can oscillate between two states for ever."""

    def __init__(self, material: Material, halo: Halo) -> None:
        self._halo = halo
        self._is_needed, self._share, self._oscillations = not material.is_variational, 1.0, 0
        self._last: Floats | None = None

    def applied(self, before: Floats, after: Floats) -> Floats:
        """The φ to go on from, when a plain iteration has made `after` from `before`."""
        if not self._is_needed:
            return after
        update, last, dot = after - before, self._last, self._halo.dot
        self._last = update
        turns_back = last is not None and -dot(update, last) > _DYING * dot(last, last)
        self._oscillations = self._oscillations + 1 if turns_back else 0
        if self._oscillations == _OSCILLATIONS:
            self._share, self._oscillations = self._share / 2, 0
        return after if self._share == 1 else before + self._share * update
