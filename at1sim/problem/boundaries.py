"""A case's boundary conditions, matched to the base mesh and checked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from at1sim.arrays import Floats, Indices, Mask, point_text
from at1sim.case.expression import Expression
from at1sim.case.sections import Boundary, Case, Quantity
from at1sim.errors import InputError
from at1sim.mesh.forest import Forest
from at1sim.mesh.selection import TOLERANCE, slit_faces
from at1sim.mesh.specimen import Group, Specimen, connected_components, group_name
from at1sim.problem.quantities import Given
from at1sim.problem.rigid import free_motion
from at1sim.problem.where import boundary_part

AXIS = "mechanics.kinematics"  # the key of the condition that axial symmetry adds


@dataclass(frozen=True, eq=False)
class Condition:
    key: str
    where: str
    column: str | None  # of its reaction in history.csv
    part: Group
    warnings: list[str]
    displacement: tuple[Given | None, ...]  # by component, with None where it is free; empty if not given
    traction: tuple[Given | None, ...]
    pressure: Given | None
    phase: Given | None
    slit_faces: Indices  # those of its sides on which a formula may differ from one face to the other
    lone_nodes: Indices  # those of its nodes, on lines too, that lie on none of its sides or cells

    @property
    def forces(self) -> list[Given]:
        return [given for given in (*self.traction, self.pressure) if given]

    @property
    def has_growing_force(self) -> bool:
        return any(given.varies_with_load for given in self.forces)

    @property
    def formulas(self) -> list[Given]:
        """Those of its values that vary in space."""
        return [given for given in (*self.displacement, *self.forces, self.phase) if given and given.varies_in_space]

    @property
    def fixed_components(self) -> Indices:
        """The components that it prescribes."""
        return np.flatnonzero([given is not None for given in self.displacement])

    def displacement_at(self, points: Floats, t: float) -> Floats:
        """The displacement, as (points, components), with NaN where one is free."""
        free = np.full(len(points), np.nan)
        return np.column_stack([given.at(points, t) if given else free for given in self.displacement])


def column_name(kind: str, name: str) -> str:
    return f"{kind}_" + re.sub(r"[^\w.-]", "_", name)


def conditions_on(case: Case, refined: Forest, specimen: Specimen) -> tuple[Condition, ...]:
    conditions: list[Condition] = []
    for number, entry in enumerate(case.boundaries or _default_grips(case.loading.rate), start=1):
        condition = _matched(case, refined, specimen, f"boundaries.{number}", entry)
        column = column_name("reaction", entry.name or group_name(specimen.groups, entry.where) or str(number))
        while any(column == other.column for other in conditions):
            column += f"_{number}"
        conditions.append(
            replace(condition, column=column) if case.boundaries and condition.displacement else condition
        )
    if specimen.is_revolved and (axis := _on_axis(case, refined, specimen)):
        conditions.append(axis)
    if case.boundaries and not case.mechanics.inertia:
        _require_supported(case, specimen, conditions)
    return tuple(conditions)


def _on_axis(case: Case, refined: Forest, specimen: Specimen) -> Condition | None:
    """A point on the axis of a body of revolution stays on it."""
    if specimen.points[:, 0].min() > TOLERANCE * specimen.extent:
        return None
    return replace(_matched(case, refined, specimen, AXIS, Boundary("x == 0", (0.0, None))), warnings=[])


def _matched(case: Case, refined: Forest, specimen: Specimen, key: str, entry: Boundary) -> Condition:
    def given(name: str, quantity: Quantity | None) -> Given | None:
        return None if quantity is None else Given(case.source, f"{key}.{name}", quantity)

    def components(name: str) -> tuple[Given | None, ...]:
        value = getattr(entry, name)
        parts = value if isinstance(value, tuple) else () if value is None else (value,)
        return tuple(given(name, part) for part in parts)

    part, warnings = boundary_part(case, refined, specimen, f"{key}.where", entry.where)
    vectors = components("displacement"), components("traction")
    scalars = given("pressure", entry.pressure), given("phase", entry.phase)
    covered = np.append(specimen.side_nodes[part.sides], specimen.cells[part.cells])
    lone = np.setdiff1d(np.append(part.nodes, part.edges), covered)
    condition = Condition(key, entry.where, None, part, warnings, *vectors, *scalars, part.sides[:0], lone)
    if condition.forces and not len(part.sides):
        kind = "traction" if condition.traction else "pressure"
        raise case.source.error(
            f"{key}.where", f"a {kind} needs {specimen.cell.side_name}s, and {entry.where!r} has none"
        )
    if condition.pressure and not specimen.on_boundary[part.sides].all():
        raise case.source.error(
            f"{key}.where", f"a pressure needs a free face to push on, but {entry.where!r} runs through the material"
        )
    return replace(condition, slit_faces=slit_faces(specimen, part.sides)) if condition.formulas else condition


def usable_loads(
    conditions: Sequence[Condition], specimen: Specimen, loads: Sequence[float], need_all: bool
) -> list[float]:
    """The loads before the first at which a boundary value is out of range.

    Raises InputError if that is the very first load or, with `need_all`, any load.
    """
    forest, places = Forest.of(specimen), []
    for condition in conditions:
        nodes = specimen.points[forest.nodes_of(condition.part)]
        middles = specimen.points[specimen.side_nodes[condition.part.sides]].mean(axis=1)
        places += [(given, nodes) for given in (*condition.displacement, condition.phase) if given]
        places += [(given, middles) for given in condition.forces]
    for count, t in enumerate(loads):
        try:
            for given, points in places:
                given.at(points, t)
        except InputError:
            if need_all or not count:
                raise
            return list(loads[:count])
    return list(loads)


def _default_grips(rate: float) -> tuple[Boundary, ...]:
    sides = {"top_left": -rate, "top_right": rate}
    return tuple(Boundary(where, Expression.parse(f"{c!r} * t", "t")) for where, c in sides.items())


def fixed_dofs(conditions: Sequence[Condition], forest: Forest, components: int) -> Mask:
    """The mask of the Dirichlet degrees of freedom, as (nodes, components)."""
    is_fixed = np.zeros((len(forest.points), components), dtype=bool)
    for condition in conditions:
        is_fixed[np.ix_(forest.nodes_of(condition.part), condition.fixed_components)] = True
    return is_fixed


def _require_supported(case: Case, specimen: Specimen, conditions: list[Condition]) -> None:
    piece = connected_components(specimen.cells, len(specimen.points))
    pieces, is_fixed = piece.max() + 1, fixed_dofs(conditions, Forest.of(specimen), case.mechanics.components)
    if not is_fixed.any():
        raise case.source.error("boundaries", "nothing holds the body: give some boundary a displacement")
    if (is_unsupported := np.bincount(piece, is_fixed.any(axis=1)) == 0).any():
        middle = point_text(specimen.points[is_unsupported[piece]].mean(axis=0))
        raise case.source.error(
            "boundaries",
            f"the mesh is in {pieces} separate pieces, and nothing holds what lies round {middle}. "
            "Give each piece a displacement, or mesh them with shared nodes",
        )
    for nodes in (piece == number for number in range(pieces if case.mechanics.is_vectorial else 0)):
        if motion := free_motion(specimen, nodes, is_fixed):
            z = specimen.cell.dimension == 3
            example = "[free, 0]" if specimen.is_revolved else f"[0, free{', free' * z}]"
            what = "the body" if pieces == 1 else f"the piece round {point_text(specimen.points[nodes].mean(axis=0))}"
            raise case.source.error(
                "boundaries",
                f"{what} can still {motion}. Hold it against that too; one component at one point is enough, as in "
                f'{{where: "x == 0 and y == 0{" and z == 0" * z}", displacement: {example}}}',
            )
