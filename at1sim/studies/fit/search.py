"""SciPy's trust-region least squares, for residuals that are costly, slightly rough, and sometimes missing.

A run's load steps and mesh change with the unknowns, so slopes are taken over 5%, not over a rounding error. Earlier
trials nearby give what slopes they can, and the rest are run together with the point itself. Nothing depends on the
number of cores or on the order in which trials end, so a resumed fit asks for the same trials again.
"""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from at1sim.arrays import Floats
from at1sim.studies.fit.uncertainty import DEAD, STEP, Slopes, freedom

TOLERANCE = 0.002
_ROUGHLY = 0.02  # the tolerance until central differences are taken
_NEARBY = 0.35
_FIRST_RADIUS = 0.8
_ANCHOR = 1e-3  # a pull to the start, which only a direction that the data doesn't feel gives in to
_NEGLIGIBLE = 0.03  # a step's gain, as a share of that of one standard error
_MOST_STEPS, _MOST_ROUNDS = 25, 4
_FAR_TRIES, _LEAP = (0.5, 1.5), 1.5
_SLACK = 1e-4  # SciPy would start from a bound with a tiny trust region


class Residuals(Protocol):
    def __call__(self, positions: Sequence[Floats]) -> list[Floats | None]:
        """Side by side. None for a trial that failed."""

    def refuses(self, position: Floats) -> bool:
        """Whether it is known without a run that this trial fails."""


@dataclass(frozen=True)
class Found:
    position: Floats
    residuals: Floats
    slopes: Slopes
    remaining: Floats  # the step that the slopes still ask for
    has_converged: bool
    is_blocked: bool  # by trials that fail


class _SettledError(Exception):
    """Ends SciPy's loop, whose own tests take another trial to see this."""


class Search:
    def __init__(self, residuals: Residuals, lower: Floats, upper: Floats, start: Floats) -> None:
        """The trial at `start` must not fail."""
        self._residuals, self._lower, self._upper = residuals, lower, upper
        self._known: dict[tuple[float, ...], Floats | None] = {}
        self._free = np.ones(len(start), dtype=bool)
        self._is_blocked = self._has_run_out = False
        self._nearby = _NEARBY
        self.best = start

    def approach(self, lens: Floats | None = None) -> None:
        """Get near the least of the residuals, or, for a curve with a jump, of `lens` times them."""
        self._free[:] = True
        self._nearby = _NEARBY if lens is None else 2 * STEP  # slopes change quickly near a jump
        dead = np.linalg.norm(self._jacobian(self.best), axis=0) < DEAD
        if dead.any() and self._finds_better_far_along(np.eye(len(dead))[dead], lens):
            dead = np.linalg.norm(self._jacobian(self.best), axis=0) < DEAD
        self._free = ~dead
        self._descend(_ROUGHLY if lens is None else TOLERANCE, lens)

    def finish(self) -> Found:
        for _ in range(_MOST_ROUNDS):
            centre, slopes = self.best, self._central_slopes()
            self._free = np.linalg.norm(slopes.mean, axis=0) >= DEAD
            self._descend(TOLERANCE, None, slopes)
            if self._is_blocked:
                self._get_around(slopes.mean)
            if is_near := bool(abs(self.best - centre).max() < STEP):
                break
        residuals = self._at(self.best)
        remaining = self._step(self.best, residuals, slopes.mean)
        is_blocked = self._is_blocked and abs(remaining).max() > _ROUGHLY
        return Found(self.best, residuals, slopes, remaining, is_near and not self._has_run_out, bool(is_blocked))

    def _descend(self, tolerance: float, lens: Floats | None, slopes: Slopes | None = None) -> None:
        origin, free = self.best, self._free
        view = np.eye(len(self._at(origin))) if lens is None else lens
        pull, rejections = _ANCHOR * np.eye(free.sum()), 0
        self._is_blocked = self._has_run_out = False

        def placed(offset: Floats) -> Floats:
            position = origin.copy()
            position[free] += offset
            return np.clip(position, self._lower, self._upper)

        def has_slopes(position: Floats) -> bool:
            return slopes is not None and bool(abs(position - origin).max() < STEP)

        def residuals(offset: Floats) -> Floats:
            nonlocal rejections
            position = placed(offset)
            length = float(abs(position - self.best).max())
            if offset.any() and (length < tolerance or rejections >= (2 if tolerance < _ROUGHLY else 1)):
                raise _SettledError
            is_refused = self._residuals.refuses(position)
            found, *_ = self._tried([position, *([] if is_refused or has_slopes(position) else self._probes(position))])
            self._is_blocked |= found is None and length < _NEARBY
            if found is None:
                return np.full(len(view) + len(pull), np.nan)
            rejections += length < STEP and _cost(view @ found) > _cost(view @ self._at(self.best))
            return np.append(view @ found, pull @ offset)

        def jacobian(offset: Floats) -> Floats:
            self.best = position = placed(offset)  # SciPy asks for it only at a point that it accepts
            here = view @ self._at(position)
            matrix = view @ (slopes.mean if slopes and has_slopes(position) else self._jacobian(position))
            step = self._step(position, here, matrix)
            gain = _cost(here) - _cost(here + matrix @ step)
            if abs(step).max() < tolerance or gain <= _NEGLIGIBLE * _cost(here) / freedom(here, len(pull)):
                raise _SettledError
            return np.vstack([matrix[:, free], pull])

        # SciPy stretches the trust region towards a bound that is far off, so it is told only of near ones.
        below, above = (self._lower - origin)[free] - _SLACK, (self._upper - origin)[free] + _SLACK
        bounds = np.where(below > -3, below, -np.inf), np.where(above < 3, above, np.inf)
        with contextlib.suppress(_SettledError):
            if free.any():
                result = least_squares(
                    residuals, np.zeros(len(pull)), jacobian, bounds, x_scale=_FIRST_RADIUS, max_nfev=_MOST_STEPS
                )
                self._has_run_out = result.status == 0

    def _step(self, position: Floats, residuals: Floats, matrix: Floats) -> Floats:
        """Gauss and Newton's, within the bounds."""
        size = len(position)
        system = np.vstack([matrix * self._free, _ANCHOR * np.eye(size)])
        return lsq_linear(
            system, -np.pad(residuals, (0, size)), (self._lower - position, self._upper - position), "bvls"
        ).x

    def _tried(self, positions: Sequence[Floats]) -> list[Floats | None]:
        new = list({tuple(each): each for each in positions if tuple(each) not in self._known}.values())
        self._known.update(zip(map(tuple, new), self._residuals(new), strict=True))
        return [self._known[tuple(each)] for each in positions]

    def _at(self, position: Floats) -> Floats:
        (found,) = self._tried([position])
        assert found is not None
        return found

    def _neighbours(self, position: Floats) -> list[Floats]:
        """The ways to the trials that are near enough to give a slope, and not so near that it would be noise."""
        offsets = [np.array(each) - position for each, found in self._known.items() if found is not None]
        return [offset for offset in offsets if 0.3 * STEP < np.linalg.norm(offset) < self._nearby]

    def _probes(self, position: Floats, length: float = STEP) -> list[Floats]:
        """A trial in each direction that the neighbours leave out."""
        axes = np.eye(len(position))[self._free]
        if known := [offset / np.linalg.norm(offset) for offset in self._neighbours(position)]:
            cover, directions = np.linalg.eigh(axes @ np.transpose(known) @ known @ axes.T)
            axes = directions.T[cover < 0.2] @ axes
        return [
            max(self._either_side(position, length * axis), key=lambda each: round(np.linalg.norm(each - position), 9))
            for axis in axes
        ]

    def _either_side(self, position: Floats, offset: Floats) -> list[Floats]:
        return [np.clip(position + sign * offset, self._lower, self._upper) for sign in (1, -1)]

    def _jacobian(self, position: Floats) -> Floats:
        for length in (STEP, -STEP, 1.7 * STEP, -1.7 * STEP):  # while probes fail
            self._tried([position, *self._probes(position, length)])
        here = self._at(position)
        trials = {each: found for each, found in self._known.items() if found is not None}
        offsets = np.array(list(trials)) - position
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
        # The error of a difference is noise plus curvature, which are taken to be equal at STEP.
        weights = (lengths < self._nearby) / (1 + (lengths / STEP) ** 2)
        changes = np.array(list(trials.values())) - here
        return np.linalg.lstsq(weights * offsets, weights * changes, rcond=1e-3)[0].T

    def _finds_better_far_along(self, axes: Floats, lens: Floats | None) -> bool:
        """A key may be idle only where it starts, as Gc is in a body that is too tough to crack."""
        return any(
            self._moves_to_best_of([each for axis in axes for each in self._either_side(self.best, far * axis)], lens)
            for far in _FAR_TRIES
        )

    def _get_around(self, matrix: Floats) -> None:
        """SciPy only backs away from trials that fail. Try beyond them, and along them with one unknown held."""
        position, here = self.best, self._at(self.best)
        steps = [self._step(position, here, matrix * held) for held in 1 - np.eye(len(position))]
        steps.append(_LEAP * self._step(position, here, matrix))
        steps = [step / abs(step).max(initial=1) for step in steps if abs(step).max() > TOLERANCE]
        self._moves_to_best_of([np.clip(position + step, self._lower, self._upper) for step in steps], None)

    def _moves_to_best_of(self, positions: Sequence[Floats], lens: Floats | None) -> bool:
        here, *costs = (
            np.inf if found is None else _cost(found if lens is None else lens @ found)
            for found in self._tried([self.best, *positions])
        )
        if is_better := min(costs, default=np.inf) < 0.99 * here - DEAD**2:
            self.best = positions[int(np.argmin(costs))]
        return is_better

    def _central_slopes(self) -> Slopes:
        centre, here = self.best, self._at(self.best)
        sides = [self._either_side(centre, STEP * axis) for axis in np.eye(len(centre))]
        self._tried([each for pair in sides for each in pair])
        columns = []
        for index, pair in enumerate(sides):
            slopes = [
                (found - here) / (position - centre)[index]
                for position, found in zip(pair, self._tried(pair), strict=True)
                if found is not None and abs(position - centre)[index] > 0.3 * STEP
            ]
            columns.append((slopes[0], slopes[-1]) if slopes else (0 * here, 0 * here))
        untried = np.array([all(found is None for found in self._tried(pair)) for pair in sides])
        forward, backward = np.transpose(columns, (1, 2, 0))
        return Slopes((forward + backward) / 2, (forward - backward) / 2, untried)


def _cost(residuals: Floats) -> float:
    return float(residuals @ residuals)
