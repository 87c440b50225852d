"""From a file or a dictionary to a checked case, reporting every fault at once."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from at1sim.case import defaults, document, limits, names, overrides
from at1sim.case.conflicts import conflicts
from at1sim.case.document import Node
from at1sim.case.kinds import quoted
from at1sim.case.overrides import Override
from at1sim.case.parameter import REQUIRED, Parameter, parameters
from at1sim.case.sections import Case, Source
from at1sim.case.text import read_text
from at1sim.errors import Faults

Section = TypeVar("Section")


def load_case(path: str | os.PathLike[str], changes: Mapping[str, object] | None = None) -> Case:
    """Read a case file. `changes` overrides dotted keys, as in `{"material.beta": 0.1}`."""
    changed = [
        Override(overrides.spelled(key, "changes"), document.from_python(value, "changes"))
        for key, value in (changes or {}).items()
    ]
    return CaseFile(Path(path)).read(changed)


def build_case(values: Mapping[str, object]) -> Case:
    """Make a case from nested dictionaries laid out like a case file."""
    return _read(document.from_python(values, "case"), "case", Path())


class CaseFile:
    """A parsed file, from which many variations can be read."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._root = document.parse(read_text(path), str(path))

    def read(self, changes: Iterable[Override] = ()) -> Case:
        root, changes = self._root, list(changes)
        for change in [*overrides.implied_by(changes), *changes]:
            root = overrides.apply(root, change)
        return _read(root, str(self.path), self.path.parent)


def _read(root: Node, name: str, folder: Path) -> Case:
    reader = _Reader()
    case = reader.section(Case, root, "")
    assert case is not None  # it has no required key
    case = replace(case, source=Source(name, reader.places))
    case = defaults.with_cohesive_defaults(defaults.with_solid_defaults(case))
    for key, cause in conflicts(case, reader.failed):
        reader.faults.add(case.source.say(key, cause))
    reader.faults.raise_any()
    if case.mesh.file is not None:
        tags = tuple(_absolute(name, folder) for name in case.mesh.tags or ())
        case = replace(case, mesh=replace(case.mesh, file=_absolute(case.mesh.file, folder), tags=tags or None))
    return defaults.with_mechanics_defaults(defaults.with_scheme_defaults(case))


def _absolute(name: str, folder: Path) -> str:
    return str((folder / os.path.expanduser(name.replace("\\", "/"))).absolute())  # noqa: PTH111 (never raises)


class _Reader:
    def __init__(self) -> None:
        self.faults = Faults()
        self.places: dict[str, str] = {}
        self.failed: set[str] = set()  # the top-level sections that hold a fault

    def _fault(self, place: str, path: str, cause: str) -> None:
        self.failed.add(path.partition(".")[0])
        self.faults.add(f"{place}: {path}: {cause}" if path else f"{place}: {cause}")

    def section(self, cls: type[Section], node: Node, path: str) -> Section | None:
        """The section, with defaults for faulty keys; None if a required key is missing."""
        if node.pairs is None and not node.is_empty and node.items != []:
            found = "a list" if node.text is None else quoted(node.text)
            self._fault(node.place, path, f"expected `key: value` lines, but found {found}")
        values: dict[str, object] = {}
        seen: dict[str, str] = {}
        for key, value in node.pairs or []:
            try:
                declared = names.find(cls, key.text or "")
            except ValueError as error:
                self._fault(key.place, path, str(error))
                continue
            inner = f"{path}.{declared.key}".lstrip(".")
            if declared.key in seen:
                self._fault(key.place, inner, f"the key is repeated; it is first given at {seen[declared.key]}")
                continue
            seen[declared.key] = key.place
            if value.is_empty and declared.default is None:
                continue
            self.places[inner] = key.place
            try:
                values[declared.attribute] = self._value(declared, value, inner)
            except ValueError as error:
                self._fault(key.place, inner, str(error))
        required = [each for each in parameters(cls).values() if each.default is REQUIRED]
        for each in required:
            if each.key not in seen and (node.pairs is not None or node.is_empty or node.items == []):
                self._fault(node.place, path, f"`{each.key}` is missing")
        return cls(**values) if all(each.attribute in values for each in required) else None

    def _value(self, declared: Parameter, node: Node, path: str) -> object:
        if declared.kind is not None:
            return declared.kind.read(node)
        assert declared.section is not None
        if not declared.many:
            return self.section(declared.section, node, path)
        items = node.items if node.items is not None else [] if node.is_empty or node.pairs == [] else [node]
        if len(items) > limits.LIST_ENTRIES:
            raise ValueError(f"the list is over the limit of {limits.LIST_ENTRIES:,} entries")
        self.places.update({f"{path}.{n}": item.place for n, item in enumerate(items, start=1)})
        read: list[object] = [
            self.section(declared.section, item, f"{path}.{n}") for n, item in enumerate(items, start=1)
        ]
        return tuple(entry for entry in read if entry is not None)
