"""The parameter declarations as a JSON Schema and as the manual's key reference."""

import json

from at1sim.case.kinds import Schema
from at1sim.case.parameter import REQUIRED, Parameter, parameters
from at1sim.case.sections import Case


def json_schema() -> Schema:
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "at1sim case", **_section(Case)}


def _section(cls: type) -> Schema:
    declared = parameters(cls)
    required = [key for key, each in declared.items() if each.default is REQUIRED]
    schema: Schema = {
        "type": "object" if required else ["object", "null"],
        "properties": {key: {"description": each.meaning, **_value(each)} for key, each in declared.items()},
        "additionalProperties": False,
    }
    return schema | ({"required": required} if required else {})


def _value(declared: Parameter) -> Schema:
    if declared.kind is None:
        assert declared.section is not None
        section = _section(declared.section)
        return {"type": ["array", "null"], "items": section} if declared.many else section
    has_default = declared.default not in (None, REQUIRED)
    return declared.kind.schema() | ({"default": declared.default} if has_default else {})


def key_reference() -> str:
    """The text of docs/keys.md."""
    lines = ["# Keys of a case file", "", "`at1sim schema --format markdown` writes this page from the code."]
    for name, outer in parameters(Case).items():
        lines += ["", f"## {name}", "", ("A list. " if outer.many else "") + outer.meaning, ""]
        lines += ["| key | value | default | meaning |", "|---|---|---|---|"]
        for key, each in parameters(outer.section).items():
            lines.append(f"| `{key}` | {_kind(each)} | {_default(each)} | {each.meaning} |")
    return "\n".join(lines) + "\n"


def _kind(declared: Parameter) -> str:
    return declared.kind.describe() if declared.kind else "a list" if declared.many else "a mapping"


def _default(declared: Parameter) -> str:
    if declared.default is REQUIRED:
        return "required"
    return "" if declared.default in (None, ()) else f"`{json.dumps(declared.default)}`".replace('"', "")
