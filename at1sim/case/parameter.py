"""Declaring a parameter: one statement gives its kind, default and meaning."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from at1sim.case.kinds import Kind

REQUIRED = dataclasses.MISSING


@dataclass(frozen=True)
class Parameter:
    """A key of the case file. It holds a value (`kind`), a section, or a list of sections (`many`)."""

    key: str
    attribute: str
    default: object
    meaning: str
    kind: Kind | None = None
    section: type | None = None
    many: bool = False


# Like dataclasses.field, these stand for a value of whichever type the attribute declares.
def parameter(kind: Kind, default: object, meaning: str, key: str | None = None) -> Any:
    return dataclasses.field(default=default, metadata={"kind": kind, "meaning": meaning, "key": key})


def section(cls: type, meaning: str) -> Any:
    return dataclasses.field(default=cls(), metadata={"section": cls, "meaning": meaning})


def optional(cls: type, meaning: str) -> Any:
    return dataclasses.field(default=None, metadata={"section": cls, "meaning": meaning})


def entries(cls: type, meaning: str) -> Any:
    return dataclasses.field(default=(), metadata={"section": cls, "many": True, "meaning": meaning})


def parameters(cls: object) -> dict[str, Parameter]:
    """The declarations of a section class or instance, by key."""
    assert dataclasses.is_dataclass(cls)
    declared = {}
    for field in dataclasses.fields(cls):
        if details := dict(field.metadata):
            key = details.pop("key", None) or field.name
            declared[key] = Parameter(key, field.name, field.default, **details)
    return declared
