"""Keys that do not agree on whether the body is plane or solid."""

from collections.abc import Iterator

from at1sim.case import limits
from at1sim.case.expression import Expression
from at1sim.case.parameter import parameters
from at1sim.case.sections import Case, Point

_SOLID_CELLS = ("hexahedron", "tetrahedron")


def dimension_conflicts(case: Case) -> Iterator[tuple[str, str]]:
    """The dotted key and the cause of each. A mesh file's own dimension is checked when it is read."""
    mesh, mechanics, is_solid = case.mesh, case.mechanics, case.mechanics.dimension == 3
    if (mesh.box or mesh.extrude) and not is_solid:
        yield "mechanics.kinematics", f"mesh.{'box' if mesh.box else 'extrude'} makes a solid, so it must be `solid`"
        return
    if is_solid and not (mesh.box or mesh.extrude or mesh.file):
        yield (
            "mechanics.kinematics",
            "`solid`, with three components, needs mesh.box, mesh.extrude or a solid mesh.file",
        )
        return
    if mechanics.thickness != 1 and (is_solid or mechanics.model.has_hoop):
        yield "mechanics.thickness", f"`{mechanics.kinematics}` gives the whole body's forces and energies; remove it"
    if is_solid and case.amr.levels > limits.LEVELS[3]:
        yield "amr.levels", f"a solid allows at most {limits.LEVELS[3]}"
    yield from _of_mesh(case)
    yield from _of_cracks(case)
    for number, probe in enumerate(case.probes, start=1):
        for point in (probe.at,) if probe.at else probe.between or ():
            yield from _of_point(f"probes.{number}.{'at' if probe.at else 'between'}", point, mechanics.dimension)
    for key in () if is_solid else _keys_with_z(case, ""):
        yield key, "unknown name 'z': the body is plane, so give an expression in x and y"


def _of_mesh(case: Case) -> Iterator[tuple[str, str]]:
    mesh, dimension = case.mesh, 3 if case.mesh.box else 2
    if mesh.box and mesh.element not in _SOLID_CELLS:
        yield "mesh.element", "a box takes `hexahedron` or `tetrahedron`"
    if not (mesh.box or mesh.file or mesh.extrude) and mesh.element in _SOLID_CELLS:
        yield (
            "mesh.element",
            f"a `{mesh.element}` needs mesh.box or mesh.extrude. Use `quad` or `triangle`",
        )
    if mesh.size and mesh.cells:
        yield from _of_point("mesh.cells", mesh.cells, dimension)
    for number, slit in enumerate(mesh.slits if mesh.size else (), start=1):
        yield from _of_point(f"mesh.slits.{number}.from", slit.start, dimension)
        yield from _of_point(f"mesh.slits.{number}.to", slit.end, dimension)


def _of_cracks(case: Case) -> Iterator[tuple[str, str]]:
    dimension = case.mechanics.dimension
    for number, crack in enumerate(case.cracks, start=1):
        if crack.start and crack.end:
            yield from _of_point(f"cracks.{number}.from", crack.start, min(len(crack.start), dimension))
            yield from _of_point(f"cracks.{number}.to", crack.end, min(len(crack.start), dimension))
        elif dimension == 2 and (crack.centre or crack.corners):
            revolved = " With axial symmetry, a disc is a segment from the axis" * case.mechanics.model.has_hoop
            yield f"cracks.{number}", f"a disc or a polygon needs a solid, so give `from` and `to`.{revolved}"
            continue
        for name, points in {"centre": [crack.centre], "normal": [crack.normal], "corners": crack.corners}.items():
            if wrong := next((each for each in points or () if each and len(each) != 3), None):
                yield from _of_point(f"cracks.{number}.{name}", wrong, 3)


def _of_point(key: str, point: Point, dimension: int) -> Iterator[tuple[str, str]]:
    if len(point) > dimension:
        yield key, "the list has 3 entries, but the body is plane, so it takes 2, for x and y"
    elif len(point) < dimension:
        yield key, "the list has 2 entries, but takes 3, for x, y and z"


def _keys_with_z(section: object, path: str) -> Iterator[str]:
    for key, declared in parameters(section).items():
        value = getattr(section, declared.attribute)
        items = value if isinstance(value, tuple) else (value,)
        if declared.section and value:
            for number, item in enumerate(items, start=1):
                yield from _keys_with_z(item, f"{path}{key}.{f'{number}.' * declared.many}")
        elif any(isinstance(item, Expression) and "z" in item.variables for item in items):
            yield path + key
