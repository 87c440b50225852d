"""Naming the groups that a deck's sets and surfaces become.

The assembly's keep their names. A part's are called `instance.name`, and also `name` if that is unambiguous.
"""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from at1sim.arrays import Indices, Mask
from at1sim.mesh.formats.abaqus import faces
from at1sim.mesh.formats.abaqus.assembly import Scope
from at1sim.mesh.formats.abaqus.cards import name_key, unquoted
from at1sim.mesh.formats.abaqus.sets import Sets, definitions
from at1sim.mesh.formats.raw import EMPTY, RawMesh, of_dimension

_FACE_SET = re.compile(r"_(.+)_(?:[se]\d|spos|sneg)")  # what Abaqus/CAE builds a surface from


@dataclass(frozen=True)
class _NamedSets:
    """The node set, element set and surface of one name in one scope, restricted to the body."""

    spellings: list[str]
    is_internal: bool
    nodes: Indices
    elements: list[Indices]
    surface_nodes: Indices
    surface: list[Indices]
    dimension: int  # of the body

    @property
    def has_nodes_or_sides(self) -> bool:
        return bool(len(self.nodes) or len(self.surface_nodes) or of_dimension(self.surface, self.dimension - 1))


def add_groups(raw: RawMesh, sets: Sets) -> None:
    scopes, is_in_body = sets.model.scopes, sets.model.nodes_of_cells()
    owners: dict[str, dict[Scope, _NamedSets]] = defaultdict(dict)
    for scope in scopes.all:
        for key, named in _named_in(scope, sets, is_in_body).items():
            if scope is scopes.assembly or named.has_nodes_or_sides or named.elements or named.surface:
                owners[key][scope] = named

    for found in sorted(owners.values(), key=lambda found: all(named.is_internal for named in found.values())):
        in_parts = [named for scope, named in found.items() if scope is not scopes.assembly]
        full_names = [f"'{scope.name}.{found[scope].spellings[0]}'" for scope in found if scope is not scopes.assembly]
        named, advice = found.get(scopes.assembly) or in_parts[0], f"Write {' or '.join(full_names[:6])}"
        if scopes.assembly not in found and len(in_parts) > 1:
            raw.ambiguous |= dict.fromkeys(named.spellings, f"{len(in_parts)} instances have it. {advice}")
        elif in_parts and not (named.has_nodes_or_sides or named.elements or named.surface):
            raw.ambiguous |= dict.fromkeys(named.spellings, f"the assembly's holds nothing of the body. {advice}")
        else:
            if len(in_parts) == 1 and named.has_nodes_or_sides and not named.elements:
                # Only the part has cells of this name, so a region can mean no others.
                named = replace(named, elements=of_dimension(in_parts[0].elements, raw.dimension))
            _add(raw, "", named)
    for found in owners.values():
        for scope in filter(lambda scope: scope is not scopes.assembly, found):
            _add(raw, f"{scope.name}.", found[scope])


def _named_in(scope: Scope, sets: Sets, is_in_body: Mask) -> dict[str, _NamedSets]:
    model = sets.model
    typed: dict[str, tuple[str, bool]] = {}
    for card, _, name in definitions(scope):
        if typed.get(name_key(name), ("", True))[1]:
            typed[name_key(name)] = name, "internal" in card.parameters

    def on_body(blocks: list[Indices]) -> list[Indices]:
        return [block for block in blocks if is_in_body[block].any()]

    found = {}
    for key, (name, is_internal) in typed.items():
        if is_internal and (helper := _FACE_SET.fullmatch(key)) and helper[1] in typed:
            continue
        spellings = [unquoted(name), unquoted(name) if '"' in name else "".join(name.split())]
        nodes = model.merged_nodes(sets.members(scope, "nset", key))
        points, sides, whole = faces.split(model, sets.members(scope, "surface", key))
        found[key] = _NamedSets(
            list(dict.fromkeys(spellings)),
            is_internal,
            nodes[is_in_body[nodes]],
            on_body(model.blocks(sets.members(scope, "elset", key))),
            points[is_in_body[points]],
            on_body([*sides, *model.blocks(whole)]),
            3 if model.is_solid.any() else 2,
        )
    return found


def _add(raw: RawMesh, prefix: str, named: _NamedSets) -> None:
    """A node set and a surface may share a name. If they differ, the case must say which it means."""
    outline = np.concatenate([named.surface_nodes, *(block.ravel() for block in named.surface)])
    differ = len(named.nodes) and len(outline) and len(np.setxor1d(named.nodes, outline))
    for name in (prefix + spelling for spelling in named.spellings):
        if name in raw.named:  # the assembly has a quoted name with a dot
            continue
        if differ:
            raw.ambiguous[name] = f"a node set and a surface both go by it. Write 'set:{name}' or 'surface:{name}'"
            _add(raw, f"set:{prefix}", replace(named, surface_nodes=EMPTY, surface=[]))
            _add(raw, f"surface:{prefix}", replace(named, nodes=EMPTY, elements=[]))
            continue
        raw.named[name] = named.elements + named.surface
        if len(nodes := np.concatenate([named.nodes, named.surface_nodes])):
            raw.node_sets[name] = nodes
