"""Matching a `where`, which is a group's name or a condition on the coordinates, to nodes, edges, faces or cells."""

from collections.abc import Iterable, Iterator

import numpy as np

from at1sim.arrays import Indices, Mask, point_text
from at1sim.case.expression import Expression
from at1sim.case.intervals import enclose
from at1sim.case.kinds import nearest, quoted
from at1sim.case.sections import Case
from at1sim.errors import InputError
from at1sim.mesh import selection
from at1sim.mesh.forest import Forest
from at1sim.mesh.specimen import Group, Specimen, group_name
from at1sim.problem.quantities import coordinates


def boundary_part(case: Case, refined: Forest, specimen: Specimen, key: str, where: str) -> tuple[Group, list[str]]:
    """The part of the base mesh that `where` selects, and any warnings. `specimen` is the leaves of `refined`."""
    _refuse_if_ambiguous(case, refined.specimen, key, where)
    if (name := group_name(specimen.groups, where)) is not None:
        part, warnings = specimen.groups[name], []
        if len(part.nodes) or len(part.sides) or len(part.edges):
            # Abaqus gives one name to nodes and to the cells beside them.
            part = Group(part.nodes, part.sides, edges=part.edges)
    else:
        condition = _condition(case, specimen, key, where)
        part = selection.part_where(specimen, condition)
        if case.mesh.refine:  # new nodes on a boundary lie only near the true curve, so the condition may fail there
            coarse = refined.inherited(selection.part_where(refined.specimen, condition))
            sides, edges = np.union1d(part.sides, coarse.sides), np.vstack([part.edges, coarse.edges])
            part = Group(part.nodes, sides, part.cells, edges)
        warnings = [case.source.say(key, f"{quoted(where)} {text}") for text in _warnings(specimen, condition, part)]
    if not (len(part.nodes) or len(part.sides) or len(part.cells) or len(part.edges)):
        raise case.source.error(
            key, f"{quoted(where)} matches no {specimen.cell.side_name} or boundary node. {_hints(specimen)}"
        )
    return part, warnings


def region_cells(case: Case, specimen: Specimen, key: str, where: str) -> Indices:
    # A number that is ambiguous between a point and a curve still has only one meaning as a region.
    found = where if where in specimen.groups else _group_or_condition(case, specimen, key, where)
    if isinstance(found, Expression):
        centres = specimen.points[specimen.cells].mean(axis=1)
        holds = selection.holds_on(found, centres[None], specimen.extent)
        cells: Indices = np.flatnonzero(holds)
    else:
        cells = specimen.groups[found].cells
    if not len(cells):
        raise case.source.error(key, f"{quoted(where)} matches no cell. {_hints(specimen)}")
    return cells


def named_group(case: Case, specimen: Specimen, key: str, where: str) -> str:
    _refuse_if_ambiguous(case, specimen, key, where)
    if (name := group_name(specimen.groups, where)) is None:
        raise _no_group(case, specimen, key, where)
    return name


def _warnings(specimen: Specimen, condition: Expression, part: Group) -> Iterator[str]:
    side = specimen.cell.side_name
    if len(part.nodes) > 1 and not (len(part.sides) or len(part.edges)):
        yield f"picks {len(part.nodes)} separate nodes and no edge, so it acts only at those points"
    elif len(missed := selection.partly_taken(specimen, condition, part)):
        yield (
            f"ends inside {'an edge' if side == 'edge' else 'a face'} near {point_text(missed[0])}. Only whole "
            f"{side}s are taken, so the boundary is {'shorter' if side == 'edge' else 'smaller'} than written; "
            "put a node there"
        )


def _refuse_if_ambiguous(case: Case, specimen: Specimen, key: str, where: str) -> None:
    name = group_name({*specimen.groups, *specimen.ambiguous}, where)
    if name is not None and name in specimen.ambiguous:
        raise case.source.error(key, f"{quoted(where)} is ambiguous: {specimen.ambiguous[name]}")
    if name is None and (why := specimen.absent.get(where) or specimen.absent.get(where.rpartition(":")[0])):
        raise case.source.error(key, f"the mesh has no group named {quoted(where)}: {why}")


def _group_or_condition(case: Case, specimen: Specimen, key: str, where: str) -> str | Expression:
    """The name of the group that `where` means, or else `where` as a condition."""
    _refuse_if_ambiguous(case, specimen, key, where)
    name = group_name(specimen.groups, where)
    return _condition(case, specimen, key, where) if name is None else name


def _no_group(case: Case, specimen: Specimen, key: str, where: str) -> InputError:
    advice = nearest(where, specimen.groups) if specimen.groups else _hints(specimen)
    return case.source.error(key, f"the mesh has no group named {quoted(where)}; {advice}")


def _condition(case: Case, specimen: Specimen, key: str, where: str) -> Expression:
    if not any(sign in where for sign in "<>=≤≥≠"):
        raise _no_group(case, specimen, key, where)
    try:
        condition = Expression.parse(where, "xyz"[: specimen.cell.dimension])
    except ValueError as error:
        raise case.source.error(key, f"{error}. {_hints(specimen)}") from None
    if not condition.is_condition:
        raise case.source.error(key, f"{quoted(where)} is not a condition, such as 'y == 0 and x < 0.5'")
    return condition


def _hints(specimen: Specimen) -> str:
    *others, last = (f"{axis} = {at.min():g} to {at.max():g}" for axis, at in coordinates(specimen.points).items())
    names = f"its groups are: {', '.join(specimen.groups)}" if specimen.groups else "it has no named groups"
    return f"The mesh spans {', '.join(others)} and {last}; {names}"


def fine_parts(case: Case, original: Specimen, forest: Forest) -> tuple[Group | Expression, ...]:
    """The parts that `amr.fine` keeps at the finest level. `forest` is the unrefined base mesh."""
    parts = []
    for where in (case.amr.fine or ()) if case.amr.levels else ():
        found = _group_or_condition(case, original, "amr.fine", where)
        parts.append(forest.specimen.groups[found] if isinstance(found, str) else found)
        if not cells_in(parts[-1:], forest).any():
            raise case.source.error("amr.fine", f"{where!r} matches no part of the body. {_hints(original)}")
    return tuple(parts)


def cells_in(parts: Iterable[Group | Expression], forest: Forest) -> Mask:
    """The cells that touch a group, or in which a condition may hold anywhere."""
    chosen = np.zeros(len(forest.cells), dtype=bool)
    for part in parts:
        if isinstance(part, Expression):
            corners, pad = forest.points[forest.cells], selection.TOLERANCE * forest.specimen.extent
            box = {axis: (at.min(axis=1) - pad, at.max(axis=1) + pad) for axis, at in coordinates(corners).items()}
            chosen |= enclose(part, box).high > 0
        else:
            chosen |= np.isin(forest.cells, forest.nodes_of(part)).any(axis=1)
    return chosen
