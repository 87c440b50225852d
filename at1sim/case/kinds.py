"""The kinds of value that a parameter can take: how each is read, described and given a schema."""

import difflib
import itertools
import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from at1sim.case.commas import refuse_decimal_commas
from at1sim.case.document import Node
from at1sim.case.expression import Expression
from at1sim.case.text import HALF_WIDTH

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][+-]?[0-9]+)?"
_POWER_OF_TEN = re.compile(r"(?:([+-]?[0-9]+\.?[0-9]*) *[x×*·] *)?10 *(?:\^|\*\*) *\(?([+-]?[0-9]+)\)?")
_SUPERSCRIPT = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# Squares and products of values outside this range would overflow or underflow.
_SMALLEST, _LARGEST = 1e-60, 1e60

STRAY_COMMAS = "quote an expression that has a comma, and use decimal points"

Schema = dict[str, object]  # a piece of JSON Schema


class Kind(Protocol):
    def read(self, node: Node) -> object:
        """The typed value. Raises ValueError with the cause."""

    def describe(self) -> str:
        """The allowed values, in words."""

    def schema(self) -> Schema:
        """The allowed values, as JSON Schema."""


def nearest(word: str, names: Iterable[str]) -> str:
    """The end of a message: the closest of `names`, and all of them."""
    by_folded = {name.casefold(): name for name in names}
    close = difflib.get_close_matches(word.casefold()[:60], by_folded, n=1, cutoff=0.4)
    guess = f"did you mean '{by_folded[close[0]]}'? " if close else ""
    return f"{guess}Valid: {', '.join(by_folded.values())}"


def quoted(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _scalar(node: Node, wanted: Kind) -> str:
    if node.text is None or not node.text.strip():
        found = "a list" if node.items is not None else "a mapping" if node.pairs is not None else "no value"
        raise ValueError(f"expected {wanted.describe()}, but found {found}")
    text = node.text.strip()
    return text if isinstance(wanted, Text) else text.translate(HALF_WIDTH)


def _literal(text: str) -> float | None:
    """The number that `text` spells, or None. Raises ValueError where it could mean two."""
    text = _SUPERSCRIPT.sub(lambda match: "^" + unicodedata.normalize("NFKC", match[0]), text)
    text = text.replace("\u2212", "-").replace("\u2013", "-")
    if re.fullmatch(r"[+-]?0[0-9]+", text):
        raise ValueError(f"{quoted(text)} has a leading zero, which some programs read as octal; remove it")
    if re.fullmatch(r"[+-]?[0-9.]*,[0-9.,]+(?:[eE][+-]?[0-9]+)?", text):
        raise ValueError(f"{quoted(text)} has a comma; use a decimal point, and no thousands separator")
    if text.lower().lstrip("+-.") in {"nan", "inf", "infinity"}:
        raise ValueError(f"{quoted(text)} is not a finite number")
    if len(text) > 100:
        return None
    if match := _POWER_OF_TEN.fullmatch(text):
        return float(f"{match[1] or 1}e{match[2]}")
    text = re.sub(r"(?<=[0-9])_(?=[0-9])", "", text)
    return float(text.lower().replace("d", "e")) if re.fullmatch(_NUMBER, text) else None


@dataclass(frozen=True)
class Number:
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None
    integer: bool = False

    def read(self, node: Node) -> float | int:
        text = _scalar(node, self)
        value = _literal(text)
        if value is None:
            raise ValueError(f"expected {self.describe()}, but found {quoted(text)}")
        return self.checked(value, text)

    def checked(self, value: float, text: str) -> float | int:
        if not math.isfinite(value):
            raise ValueError(f"{quoted(text)} is too large, or is not a finite number")
        if not self.admits(value) or (self.integer and not value.is_integer()):
            raise ValueError(f"{quoted(text)} is out of range: expected {self.describe()}")
        if value and not _SMALLEST <= abs(value) <= _LARGEST:
            raise ValueError(f"{quoted(text)} is out of range: sizes run from {_SMALLEST} to {_LARGEST}")
        return int(value) if self.integer else value

    def admits(self, value: float) -> bool:
        return (
            (self.minimum is None or value >= self.minimum)
            and (self.maximum is None or value <= self.maximum)
            and (self.above is None or value > self.above)
            and (self.below is None or value < self.below)
        )

    def describe(self) -> str:
        bounds = {">=": self.minimum, ">": self.above, "<=": self.maximum, "<": self.below}
        span = " and ".join(f"{sign} {bound}" for sign, bound in bounds.items() if bound is not None)
        return f"{'a whole number' if self.integer else 'a number'} {span}".strip()

    def schema(self) -> Schema:
        bounds = {
            "minimum": self.minimum,
            "maximum": self.maximum,
            "exclusiveMinimum": self.above,
            "exclusiveMaximum": self.below,
        }
        # YAML 1.1 tools hand 1e-10 to a validator as text.
        real: Schema = {"type": ["number", "string"], "pattern": f"^{_NUMBER}$"}
        kinds: Schema = {"type": "integer"} if self.integer else real
        return kinds | {name: bound for name, bound in bounds.items() if bound is not None}


@dataclass(frozen=True)
class Formula:
    """A number, or an expression in the one-letter `variables`."""

    variables: str
    number: Number = Number()

    def read(self, node: Node) -> float | Expression:
        text = _scalar(node, self)
        value = _literal(text)
        if value is None:
            expression = Expression.parse(text, self.variables)
            if expression.variables:
                return expression
            value = float(expression({}))
        return self.number.checked(value, text)

    def describe(self) -> str:
        return f"{self.number.describe()}, or an expression in {', '.join(self.variables)}"

    def schema(self) -> Schema:
        return {name: rule for name, rule in self.number.schema().items() if name != "pattern"}


@dataclass(frozen=True)
class Components:
    """One formula, or a list with one for each axis. If `may_be_free`, None stands for `free`."""

    formula: Formula
    may_be_free: bool = False

    def read(self, node: Node) -> float | Expression | tuple[float | Expression | None, ...]:
        if node.pairs is not None or re.fullmatch(r"\(?[^(),]+(, [^(),]+){1,2}\)?", (node.text or "").strip()):
            raise ValueError("write the components in square brackets, as in [t, 0]")
        if node.items is None:
            return self.formula.read(node)
        if not 2 <= len(node.items) <= 3:
            commas = f"; {STRAY_COMMAS}" * (len(node.items) > 2)
            raise ValueError(f"the list has {len(node.items):,} entries, but takes 2, or 3 in a solid{commas}")
        return tuple(self._component(item) for item in node.items)

    def _component(self, node: Node) -> float | Expression | None:
        word = (node.text or "").strip().casefold()
        if word == "free" and self.may_be_free:
            return None
        if node.is_empty or word in {"free", "none", "fixed"}:
            advice = "write `free` for a component that is not held, and 0 for one that is"
            raise ValueError(advice if self.may_be_free else "write 0 for a component that has no load")
        return self.formula.read(node)

    def describe(self) -> str:
        free = ", each of which may be free" * self.may_be_free
        return f"{self.formula.describe()}; for a vector, a list of 2 or 3{free}"

    def schema(self) -> Schema:
        one = self.formula.schema()
        return {"anyOf": [one, {"type": "array", "items": one, "minItems": 2, "maxItems": 3}]}


class Choice:
    def __init__(self, names: Iterable[str]) -> None:
        self.names = names

    def read(self, node: Node) -> str:
        text = _scalar(node, self)
        for name in self.names:
            if name.casefold() == text.casefold():
                return name
        raise ValueError(f"unknown choice {quoted(text)}; {nearest(text, self.names)}")

    def describe(self) -> str:
        return f"one of {', '.join(self.names)}"

    def schema(self) -> Schema:
        return {"enum": list(self.names)}


class Flag:
    def read(self, node: Node) -> bool:
        text = _scalar(node, self)
        if text.lower() not in _FLAGS:
            raise ValueError(f"expected {self.describe()}, but found {quoted(text)}")
        return _FLAGS[text.lower()]

    def describe(self) -> str:
        return "true or false"

    def schema(self) -> Schema:
        return {"type": "boolean"}


class Text:
    def read(self, node: Node) -> str:
        text = " ".join(_scalar(node, self).split("\n"))
        if not text.isprintable():
            raise ValueError(f"{quoted(text)} has a control character; write a backslash as /")
        return text

    def describe(self) -> str:
        return "text"

    def schema(self) -> Schema:
        return {"type": ["string", "integer"]}


@dataclass(frozen=True)
class ListOf:
    item: Kind
    fewest: int = 0
    most: int = 100
    unique: bool = False

    def read(self, node: Node) -> tuple[object, ...]:
        if node.is_empty or node.pairs is not None:
            raise ValueError(f"expected {self.describe()}, in square brackets")
        if node.text and "," in node.text and isinstance(self.item, Number | Choice):
            raise ValueError(f"{quoted(node.text)} has a comma; put a list in square brackets, and use decimal points")
        items = [node] if node.items is None else node.items
        is_tight = [b.span[0] == a.span[1] + 1 for a, b in itertools.pairwise(items)]
        refuse_decimal_commas([item.text or "" for item in items], is_tight)
        if not self.fewest <= len(items) <= self.most:
            wanted = self.most if self.most == self.fewest else f"{self.fewest} to {self.most:,}"
            raise ValueError(f"the list has {len(items):,} entries, but takes {wanted}")
        values = [self.item.read(item) for item in items]
        return tuple(dict.fromkeys(values) if self.unique else values)

    def describe(self) -> str:
        count = {0: f" of {self.most}", 1: f" of {self.fewest} or {self.most}"}.get(self.most - self.fewest, "")
        return f"a list{count}, each {self.item.describe()}"

    def schema(self) -> Schema:
        return {"type": "array", "items": self.item.schema(), "minItems": self.fewest, "maxItems": self.most}
