"""The keys that a fit varies, and their scaling.

The optimiser works on a position: log(value / start) for a positive key, and a linear scaling for any other.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from at1sim.arrays import Floats
from at1sim.case import limits, overrides
from at1sim.case.expression import Expression
from at1sim.case.kinds import Components, Formula, Kind, ListOf, Number
from at1sim.case.parameter import parameters
from at1sim.case.reader import CaseFile
from at1sim.case.sections import Case
from at1sim.case.unused import unused_keys
from at1sim.errors import Faults, InputError

_DIGITS = 7
_MARGIN = 1e-3  # from a bound that the key may not take
_FURTHEST = 30.0


@dataclass(frozen=True)
class Unknown:
    key: str
    start: float
    allowed: Number

    @property
    def is_logarithmic(self) -> bool:
        return self.start > 0 and self._range[0] >= 0

    def value(self, position: float) -> float:
        if not position:
            return self.start
        value = self.start * math.exp(position) if self.is_logarithmic else self.start + self._scale * position
        least, most = self._range
        return min(max(float(f"{value:.{_DIGITS}g}"), least), most)

    def change(self, position: float, by: float) -> float:
        """Convert a small change of position to the key's units."""
        return by * (self.value(position) if self.is_logarithmic else self._scale)

    @property
    def bounds(self) -> tuple[float, float]:
        least, most = map(self._position, self._range)
        least += _MARGIN * (self.allowed.above is not None)
        most -= _MARGIN * (self.allowed.below is not None)
        return min(max(least, -_FURTHEST), 0), max(min(most, _FURTHEST), 0)

    @property
    def _range(self) -> tuple[float, float]:
        allowed = self.allowed
        least = next(each for each in (allowed.minimum, allowed.above, -math.inf) if each is not None)
        return least, next(each for each in (allowed.maximum, allowed.below, math.inf) if each is not None)

    @property
    def _scale(self) -> float:
        """A key with two bounds, such as ν, has no units, so it can start from 0."""
        least, most = self._range
        return max(abs(self.start), 0.5 if math.isfinite(most - least) else 0)

    def _position(self, value: float) -> float:
        if self.is_logarithmic:
            return math.log(value / self.start) if value else -math.inf
        return (value - self.start) / self._scale


class CaseFamily:
    """A case file as a function of the unknowns."""

    def __init__(self, case_file: Path, keys: Sequence[str], settings: Sequence[str]) -> None:
        self.file, self._settings = CaseFile(case_file), overrides.from_settings(settings)
        self.first = self.file.read(self._settings)
        if len(keys) > limits.FITTED_KEYS:
            raise InputError(f"--vary: {len(keys)} keys are over the limit of {limits.FITTED_KEYS}")
        faults, found = Faults(), {}
        for text in keys:
            with faults.collected():
                unknown = _unknown(self.first, text)
                if unknown.key in found:
                    raise InputError(f"--vary {unknown.key}: given more than once")
                found[unknown.key] = unknown
        faults.raise_any()
        self.unknowns = [found[key] for key in sorted(found)]

    def values(self, position: Floats) -> dict[str, float]:
        return {each.key: each.value(at) for each, at in zip(self.unknowns, position.tolist(), strict=True)}

    def case(self, values: Mapping[str, float], *settings: str) -> Case:
        changes = [overrides.from_text(key, repr(value), "--vary") for key, value in values.items()]
        return self.file.read([*self._settings, *changes, *overrides.from_settings(settings)])


def _unknown(case: Case, text: str) -> Unknown:
    place = f"--vary {text[:80]}"
    if "=" in text or "," in text:
        raise InputError(f"{place}: give one key alone to each --vary. It starts from the case's value, or from --set")
    key = overrides.spelled(text, place)
    value, kind = _look_up(case, key, place)
    start = f"give it a first guess with --set {key}=VALUE"
    if reason := next((why for unused, why in unused_keys(case).items() if f"{key}.".startswith(f"{unused}.")), None):
        raise InputError(f"{place}: the key has no effect, as {reason}")
    if isinstance(value, tuple):
        raise InputError(f"{place}: this is a list; pick one number in it, as in {key}.1")
    number = _number(kind)
    if number is None:
        raise InputError(f"{place}: only a key that holds a number can be fitted; `at1sim sweep` can try its choices")
    if number.integer:
        raise InputError(f"{place}: a whole number cannot be fitted; `at1sim sweep` can try its values")
    if isinstance(value, Expression):
        raise InputError(f"{place}: it is the expression {value.text[:60]!r}. To fit one number in its place, {start}")
    if not isinstance(value, float | int):
        raise InputError(f"{place}: the case gives it no value; {start}")
    if value == 0 and number.maximum is None and number.below is None:
        raise InputError(f"{place}: it is 0, which says nothing of its size; {start}")
    return Unknown(key, float(value), number)


def _look_up(case: Case, key: str, place: str) -> tuple[object, Kind | None]:
    value: object = case
    kind: Kind | None = None
    for part in key.split("."):
        if value is None:
            raise InputError(f"{place}: the case gives it no value; give it a first guess with --set {key}=VALUE")
        if not part.isdigit():
            declared = parameters(value)[part]
            value, kind = getattr(value, declared.attribute), declared.kind
        elif isinstance(value, tuple) and int(part) <= len(value):
            value, kind = value[int(part) - 1], kind.item if isinstance(kind, ListOf) else kind
        else:
            raise InputError(f"{place}: the case has no entry {part} there")
    return value, kind


def _number(kind: Kind | None) -> Number | None:
    kind = kind.formula if isinstance(kind, Components) else kind
    kind = kind.number if isinstance(kind, Formula) else kind
    return kind if isinstance(kind, Number) else None
