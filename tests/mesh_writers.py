"""Random bodies with groups, and writers that spell them in each mesh format."""

import gzip
from dataclasses import dataclass
from functools import partial

import meshio
import netCDF4
import numpy as np
from support import rectangle

from at1sim.mesh.measures import signed_volumes
from at1sim.mesh.rectangle import slit_rectangle
from at1sim.mesh.specimen import side_ends

NAMES = {1: "left", 2: "right", 3: "soft", 4: "hard"}
# From the Exodus II manual, by the count of corners.
EXODUS_FACES = {4: "124 234 143 132", 8: "1265 2376 3487 1584 1432 5678"}


@dataclass
class Body:
    points: np.ndarray
    cells: np.ndarray
    cell_tags: np.ndarray  # 3 or 4, in rising order
    sides: np.ndarray
    side_tags: np.ndarray  # 1 or 2, in rising order

    @property
    def kind(self):
        return ({4: "tetra", 8: "hexahedron"} if self.dimension == 3 else {3: "triangle", 4: "quad"})[
            self.cells.shape[1]
        ]

    @property
    def side_kind(self):
        return {2: "line", 3: "triangle", 4: "quad"}[self.sides.shape[1]]

    @property
    def dimension(self):
        return self.points.shape[1]

    @property
    def in_space(self):
        return np.pad(self.points, ((0, 0), (0, 3 - self.dimension)))

    def part(self, tag):
        return self.sides[self.side_tags == tag] if tag < 3 else self.cells[self.cell_tags == tag]

    def for_meshio(self, array="tag", parts=(1, 2, 3, 4), **data):
        blocks = [(self.side_kind if tag < 3 else self.kind, self.part(tag)) for tag in parts]
        tags = [np.full(len(self.part(tag)), tag) for tag in parts]
        return meshio.Mesh(self.in_space, blocks, cell_data={array: tags} if array else {}, **data)


def random_body(seed, triangles=False):
    """Distorted, with nodes and cells in any order and sense. Coordinates are short, so every format keeps them."""
    generator = np.random.default_rng(seed)
    nx, ny = generator.integers(2, 5, 2)
    grid, cells = rectangle(nx, ny, nx, ny)
    if triangles or generator.random() < 0.5:
        cells = cells[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    cells = generator.permutation(cells)
    cells = np.where(generator.random((len(cells), 1)) < 0.5, cells, cells[:, ::-1])
    sides = side_ends(cells)
    edges = np.concatenate([sides[(grid[sides, 0] == x).all(axis=1)] for x in (0, nx)])
    cell_tags = np.where(np.arange(len(cells)) < generator.integers(1, len(cells)), 3, 4)
    points = grid + generator.integers(-2, 3, grid.shape) / 16 + generator.integers(-9, 9, 2)
    order = generator.permutation(len(points))
    number = np.argsort(order)
    return Body(points[order], number[cells], cell_tags, number[edges], np.repeat([1, 2], ny))


def random_solid(seed, element):
    """As `random_body`, with half of its cells inside out."""
    generator = np.random.default_rng(seed)
    box = slit_rectangle((3, 2, 2), (3, 2, 2), [], element)
    cells = generator.permutation(box.cells)
    cells = np.where(generator.random((len(cells), 1)) < 0.5, cells, np.roll(cells, 4 if cells.shape[1] == 8 else 1, 1))
    left, right = (box.side_nodes[box.groups[name].sides] for name in ("left", "right"))
    cell_tags = np.where(np.arange(len(cells)) < generator.integers(1, len(cells)), 3, 4)
    points = box.points + generator.integers(-2, 3, box.points.shape) / 16 + generator.integers(-9, 9, 3)
    order = generator.permutation(len(points))
    number = np.argsort(order)
    return Body(points[order], number[cells], cell_tags, number[np.vstack([left, right])], np.repeat([1, 2], len(left)))


def outlines(points, elements):
    """What elements cover, whatever the numbering."""
    return sorted(sorted(map(tuple, corners)) for corners in points[elements].tolist())


def assert_same_body(specimen, body, names):
    assert outlines(specimen.points, specimen.cells) == outlines(body.points, body.cells)
    assert (signed_volumes(specimen.points, specimen.cells) > 0).all()
    for tag, name in names.items():
        group = specimen.groups[name]
        found = specimen.side_nodes[group.sides] if tag < 3 else specimen.cells[group.cells]
        assert outlines(specimen.points, found) == outlines(body.points, body.part(tag)), name


def tagged(array, tags=NAMES):
    return {tag: f"{array}:{tag}" for tag in tags}


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


# Each writer returns the names of the body's parts, then any files of tags.


def by_meshio(path, body, array="tag", parts=(1, 2, 3, 4), **options):
    meshio.write(path, body.for_meshio(array, parts), **options)
    return [tagged(array, parts) if array else {}]


def cells_alone(path, body, **options):
    meshio.write(path, meshio.Mesh(body.in_space, [(body.kind, body.cells.astype(np.int32))]), **options)
    return [{}]


def gmsh2(path, body, binary):
    mesh = body.for_meshio(
        "gmsh:physical", field_data={name: [tag, body.dimension - (tag < 3)] for tag, name in NAMES.items()}
    )
    mesh.cell_data["gmsh:geometrical"] = mesh.cell_data["gmsh:physical"]
    meshio.write(path, mesh, "gmsh22", binary=binary)
    return [NAMES]


def gmsh4(path, body, encoding="utf-8", newline="\n"):
    """With parametric nodes that have sparse numbers, and groups that have no names."""
    count, total = len(body.points), len(body.cells) + len(body.sides)
    text = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Comments\n$Nodes are next\n$EndComments\n$Entities\n"
    text += "0 2 2 0\n" if body.dimension == 2 else "0 0 2 2\n"
    text += lines([10 + tag, 0, 0, 0, 1, 1, 0, 1, tag, 0] for tag in NAMES) + "$EndEntities\n$Nodes\n"
    text += lines([[1, count, 5, 7 * count - 2], [2, 13, 1, count], *([7 * node + 5] for node in range(count))])
    text += lines([*point, 0.5, 0.5] for point in body.in_space) + f"$EndNodes\n$Elements\n4 {total} 1 {total}\n"
    labels = iter(range(1, total + 1))
    for tag in NAMES:
        rows = body.part(tag)
        kind = {"tetra": 4, "hexahedron": 5}[body.kind] if body.dimension == 3 and tag > 2 else rows.shape[1] - 1
        text += lines([[body.dimension - (tag < 3), 10 + tag, kind, len(rows)]])
        text += lines([next(labels), *(7 * row + 5)] for row in rows)
    path.write_text(text + "$EndElements\n", encoding, newline=newline)
    return [{tag: str(tag) for tag in NAMES}]


def pieces(path, body):
    """Two pieces, each of which numbers its own nodes."""
    for half, parts in enumerate([(1, 3), (2, 4)]):
        mesh = body.for_meshio(parts=parts)
        used = np.unique(np.concatenate([block.data.ravel() for block in mesh.cells]))
        blocks = [(block.type, np.searchsorted(used, block.data)) for block in mesh.cells]
        meshio.Mesh(mesh.points[used], blocks, cell_data=mesh.cell_data).write(path.with_name(f"{half}.vtu"))
    listed = '<PUnstructuredGrid><Piece Source="0.vtu"/><Piece Source="1.vtu"/></PUnstructuredGrid>'
    path.write_text(f'<VTKFile type="PUnstructuredGrid">{listed}</VTKFile>')
    return [tagged("tag")]


def xdmf_grids(path, body):
    """As dolfinx writes them in its text encoding, with no type on the values."""

    def item(rows, kind=""):
        return f'<DataItem Dimensions="{len(rows)} {len(rows[0])}" {kind} Format="XML">{lines(rows)}</DataItem>'

    def topology(rows):
        kind = {2: "PolyLine", 3: "Triangle", 4: "Quadrilateral", 8: "Hexahedron"}[rows.shape[1]]
        kind = "Tetrahedron" if body.kind == "tetra" and rows.shape[1] == 4 else kind
        data = item(rows, 'NumberType="Int"')
        return f'<Topology TopologyType="{kind}" NumberOfElements="{len(rows)}">{data}</Topology>'

    points = f'<Geometry GeometryType="{"XYZ"[: body.dimension]}">{item(body.points)}</Geometry>'
    text = f'<Grid Name="m">{topology(body.cells)}{points}</Grid>'
    for name, rows, tags, geometry in [
        ("f", body.sides, body.side_tags, '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'),
        (
            "c",
            body.cells[::-1],
            body.cell_tags[::-1],
            '<Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry>',
        ),
    ]:
        values = f'<Attribute Name="{name}" Center="Cell">{item(tags[:, None])}</Attribute>'
        text += f'<Grid Name="{name}">{geometry}{topology(rows)}{values}</Grid>'
    path.write_text(f'<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>{text}</Domain></Xdmf>')
    return [tagged("f", (1, 2)) | tagged("c", (3, 4))]


def xdmf_and_facets(path, body, renumbered):
    """As the FEniCS tutorials convert a Gmsh mesh."""
    meshio.Mesh(body.points, [(body.kind, body.cells)], cell_data={"f": [body.cell_tags]}).write(path)
    used = np.unique(body.sides) if renumbered else np.arange(len(body.points))
    blocks, facets = [(body.side_kind, np.searchsorted(used, body.sides))], path.with_name("facets.xdmf")
    meshio.Mesh(body.in_space[used], blocks, cell_data={"f": [body.side_tags]}).write(facets)
    return [tagged("f"), facets]


def med(path, body):
    blocks = [(body.side_kind, body.sides), (body.kind, body.cells)]
    mesh = meshio.Mesh(body.points, blocks, cell_data={"cell_tags": [-body.side_tags, -body.cell_tags]})
    mesh.cell_tags = {-tag: [name, "everything"] for tag, name in NAMES.items()}
    mesh.write(path)
    return [NAMES]


def owners(body, local_sides, cells):
    """The cell and the side of each tagged edge."""
    sides = np.sort(cells[:, local_sides], axis=2)
    return np.array([np.argwhere((sides == edge).all(axis=2))[0] for edge in np.sort(body.sides)])


def exodus(path, body, layout="NETCDF3_64BIT_OFFSET", shells=False, named=True):
    corners = body.cells.shape[1]
    with netCDF4.Dataset(path, "w", format=layout) as file:

        def put(name, values, kind="i4"):
            values = np.asarray(values)
            axes = [file.createDimension(f"{name}_{axis}", size) for axis, size in enumerate(values.shape)]
            file.createVariable(name, kind, axes)[:] = values

        file.title = "cubit" if shells else "moose"
        file.createDimension("time_step", None)
        file.createDimension("num_elem", len(body.cells))
        file.createVariable("time_whole", "f8", ["time_step"])
        for axis, values in zip("xyz", body.in_space.T, strict=True):
            put(f"coord{axis}", values, "f8")
        local, kind = side_ends(np.arange(corners)[None]), "TRI3" if corners == 3 else "SHELL4" if shells else "QUAD4"
        if body.dimension == 3:
            local, kind = (
                [[int(node) - 1 for node in face] for face in EXODUS_FACES[corners].split()],
                body.kind.upper(),
            )
        cell, side = owners(body, local, body.cells).T
        for place in (1, 2):
            put(f"connect{place}", body.part(place + 2) + 1)
            file[f"connect{place}"].elem_type = kind
            put(f"elem_ss{place}", cell[body.side_tags == place] + 1)
            put(f"side_ss{place}", side[body.side_tags == place] + 1 + 2 * shells)
            put(f"node_ns{place}", np.unique(body.part(place)) + 1)
        for prefix, tags in {"eb": (3, 4), "ss": (1, 2), "ns": (1, 2)}.items():
            put(f"{prefix}_prop1", tags)
            names = np.array([NAMES[tag] * named for tag in tags], dtype="S33")
            put(f"{prefix}_names", names.view("S1").reshape(2, 33), "S1")
    return [NAMES if named else {1: "1", 2: "sideset:2", 3: "3", 4: "block:4"}]


def dolfin(path, body, facets):
    """`facets` is "domains" to keep them in the mesh's file, or how a file of their own numbers them."""

    def entries(tag, names, rows):
        return "".join(f"<{tag} {' '.join(map('{}={!r}'.format, names.split(), map(str, row)))}/>\n" for row in rows)

    def listed(tag, names, rows):
        return entries(tag, f"index {names}", ([index, *row] for index, row in enumerate(rows)))

    def function(name, dimension, values):
        text = f'<mesh_function type="uint" dim="{dimension}" size="{len(values)}">'
        text += listed("entity", "value", [[value] for value in values])
        path.with_name(name).write_text(f"<dolfin>{text}</mesh_function></dolfin>")
        return path.with_name(name)

    local, cells, domains = [[1, 2], [0, 2], [0, 1]], np.sort(body.cells), ""
    local, size = (local, 2) if body.dimension == 2 else ([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]], 3)
    kind, corners = ("triangle", "v0 v1 v2") if size == 2 else ("tetrahedron", "v0 v1 v2 v3")
    files = [function("physical_region.xml", size, body.cell_tags)]
    if facets == "domains":
        rows = np.column_stack([owners(body, local, cells), body.side_tags])
        domains = f'<domains><mesh_value_collection type="uint" dim="{size - 1}" size="{len(rows)}">'
        domains += entries("value", "cell_index local_entity value", rows) + "</mesh_value_collection></domains>"
    else:
        edges = list(dict.fromkeys(map(tuple, cells[:, local].reshape(-1, size))))
        marks = dict(zip(map(tuple, np.sort(body.sides)), body.side_tags, strict=True))
        values = [marks.get(edge, 0) for edge in (sorted(edges) if facets == "sorted" else edges)]
        files.append(function("facet_region.xml", size - 1, values))
    text = f'<dolfin xmlns:dolfin="http://fenicsproject.org"><mesh celltype="{kind}" dim="{size}">'
    text += f'<vertices size="{len(body.points)}">{listed("vertex", "x y z"[: 2 * size], body.points)}</vertices>'
    text += f'<cells size="{len(cells)}">{listed(kind, corners, body.cells)}</cells>{domains}</mesh></dolfin>'
    path.write_bytes(gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode())
    return [tagged("facets", (1, 2)) | tagged("cells", (3, 4)), *files]


def su2(path, body):
    codes = {"line": 3, "triangle": 5, "quad": 9, "tetra": 10, "hexahedron": 12}
    text = f"% a comment\nNDIME= {body.dimension}\nNPOIN= {len(body.points)}\n{lines(body.points)}"
    text += f"NELEM= {len(body.cells)}\n" + lines([codes[body.kind], *row] for row in body.cells) + "NMARK= 2\n"
    for tag in (1, 2):
        text += f"MARKER_TAG= {NAMES[tag]}\nMARKER_ELEMS= {len(body.part(tag))}\n"
        text += lines([codes[body.side_kind], *row] for row in body.part(tag))
    path.write_text(text)
    return [{1: "left", 2: "right"}]


WRITERS = {
    "text2.msh": partial(gmsh2, binary=False),
    "binary2.msh": partial(gmsh2, binary=True),
    "text4.msh": gmsh4,
    "windows4.MSH": partial(gmsh4, encoding="utf-16", newline="\r\n"),
    "binary4.msh": partial(cells_alone, file_format="gmsh"),
    "fluent.msh": partial(cells_alone, file_format="ansys", binary=False),
    "fluent_binary.msh": partial(cells_alone, file_format="ansys"),
    "text.vtu": partial(by_meshio, binary=False),
    "plain.vtu": partial(by_meshio, compression=None),
    "zlib.vtu": by_meshio,
    "lzma.vtu": partial(by_meshio, compression="lzma", header_type="UInt64"),
    "pieces.pvtu": pieces,
    "text51.vtk": partial(by_meshio, binary=False),
    "binary51.vtk": by_meshio,
    "text42.vtk": partial(by_meshio, file_format="vtk42", binary=False),
    "binary42.vtk": partial(by_meshio, file_format="vtk42"),
    "hdf.xdmf": by_meshio,
    "text.xmf": partial(by_meshio, data_format="XML"),
    "binary.xdmf": partial(by_meshio, data_format="Binary"),
    "grids.xdmf": xdmf_grids,
    "two_files.xdmf": partial(xdmf_and_facets, renumbered=False),
    "renumbered.xdmf": partial(xdmf_and_facets, renumbered=True),
    "families.med": med,
    "moose.e": exodus,
    "numbered.e-s002": partial(exodus, layout="NETCDF3_CLASSIC", named=False),
    "cubit.g": partial(exodus, layout="NETCDF4", shells=True),
    "wide.exo": partial(exodus, layout="NETCDF3_64BIT_DATA"),
    "meshio.exo": cells_alone,
    "domains.xml.gz": partial(dolfin, facets="domains"),
    "sorted.xml": partial(dolfin, facets="sorted"),
    "as_met.xml": partial(dolfin, facets="as met"),
    "markers.su2": su2,
    "medit.mesh": partial(by_meshio, array="medit:ref"),
    "medit.meshb": cells_alone,
    "nastran.bdf": partial(by_meshio, array="nastran:ref"),
    "netgen.vol": partial(by_meshio, array="netgen:index"),
    "tecplot.dat": partial(by_meshio, parts=(3, 4)),
    "text.ply": partial(cells_alone, binary=False),
    "binary.stl": partial(cells_alone, binary=True),
} | {f"a.{suffix}": cells_alone for suffix in ("avs", "post", "mdpa", "h5m", "ply", "obj", "off", "stl", "wkt")}


def write_random(folder, name, seed):
    """The body, the names of its parts, its file and its files of tags."""
    body = random_body(seed, triangles=name.endswith((".xml", ".gz", ".off", ".stl", ".wkt", ".h5m")))
    names, *tags = WRITERS[name](folder / name, body)
    return body, names, folder / name, tags
