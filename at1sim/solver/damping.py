"""Under-relaxation, for a split that has no one energy. Alternation can then swing between two states for ever."""

from at1sim.arrays import Floats

_SWINGS = 4  # in a row, after which the steps are halved
_DYING = 0.5  # the share of an update that the next may take back without being a swing


class Damper:
    def __init__(self, is_needed: bool) -> None:
        self._is_needed, self._share, self._swings = is_needed, 1.0, 0
        self._last: Floats | None = None

    def damped(self, before: Floats, after: Floats) -> Floats:
        """The φ to go on from, when plain alternation has made `after` from `before`."""
        if not self._is_needed:
            return after
        update, last = after - before, self._last
        self._last = update
        self._swings = self._swings + 1 if last is not None and -update @ last > _DYING * (last @ last) else 0
        if self._swings == _SWINGS:
            self._share, self._swings = self._share / 2, 0
        return after if self._share == 1 else before + self._share * update
