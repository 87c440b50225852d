"""Solids with curved surfaces, of hexahedra or tetrahedra."""

from dataclasses import replace

import meshio
import numpy as np
from curved_meshes import ring

from at1sim.mesh.curves import curve_of, off_chord, parabolas, union
from at1sim.mesh.extrusion import extruded
from at1sim.mesh.measures import ordered_tetrahedra, signed_volumes
from at1sim.mesh.rectangle import slit_rectangle
from at1sim.mesh.smoothing import smooth_curves
from at1sim.mesh.specimen import Group, Specimen, side_ends
from at1sim.mesh.surfaces import smooth_surface


def with_groups(points, cells, **tests):
    """Each group has the boundary's sides whose nodes all pass its test."""
    bare = Specimen(points, cells)
    sides = {name: bare.on_boundary & is_on[bare.side_nodes].all(axis=1) for name, is_on in tests.items()}
    return replace(bare, groups={name: Group(sides=np.flatnonzero(each)) for name, each in sides.items()})


def octant(element, count=2, layers=1, outer=2.0):
    """Of a hollow sphere of inner radius 1. It is three faces of a cube, each of count × count squares, blown up."""
    size = count + layers
    box = slit_rectangle((size,) * 3, (size,) * 3, [], "hexahedron")
    grid = box.points[box.cells[box.points[box.cells].max(axis=(1, 2)) <= count]]
    squares = grid[:, box.cell.sides[[1, 3, 5]]].reshape(-1, 4, 3)
    places, faces = np.unique(squares[(squares == count).all(1).any(1)].reshape(-1, 3), axis=0, return_inverse=True)
    directions, faces = np.tan(np.pi / 4 * places / count), faces.reshape(-1, 4)
    if element == "tetrahedron":
        faces = faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
    solid = extruded(Specimen(places[:, :2], faces), 1, layers)  # only for its topology
    radii = np.geomspace(1, outer, layers + 1).repeat(len(places))
    points = np.tile(directions / np.linalg.norm(directions, axis=1)[:, None], (layers + 1, 1)) * radii[:, None]
    cells = ordered_tetrahedra(points, solid.cells) if element == "tetrahedron" else solid.cells
    assert signed_volumes(points, cells).min() > 0
    planes = dict(zip(("left", "bottom", "back"), points.T == 0, strict=True))
    return with_groups(points, cells, hole=radii == 1, rim=radii == radii.max(), **planes)


def tube(element, radii=(1, 2), angles=12, layers=1, depth=1.0):
    """An extruded ring, whose curves are those of the plane."""
    points, cells, circles = ring(radii, angles, 4 if element == "hexahedron" else 3)
    on_circle = [np.isin(np.arange(len(points)), circles[each]) for each in (0, -1)]
    plane = with_groups(points, cells, hole=on_circle[0], rim=on_circle[1])
    return extruded(replace(plane, curves=smooth_curves(points, circles[[0, -1]].reshape(-1, 2))), depth, layers)


def smoothed(specimen, *names):
    """As `mesh.curved` makes it. With no names, its whole boundary is one group."""
    groups = [specimen.groups[name].sides for name in names] or [np.flatnonzero(specimen.on_boundary)]
    return replace(specimen, curves=union(*(smooth_surface(specimen, sides) for sides in groups)))


def second_order(octant):
    """With parabolic edges, whose middles lie on the two spheres."""
    ends = side_ends(octant.side_nodes[np.concatenate([octant.groups[name].sides for name in ("hole", "rim")])])
    middles = octant.points[ends].mean(axis=1)
    middles *= (np.linalg.norm(octant.points[ends[:, 0]], axis=1) / np.linalg.norm(middles, axis=1))[:, None]
    return replace(octant, curves=union(parabolas(octant.points, ends, middles)))


def write_solid(path, specimen):
    """A Gmsh file with the groups' faces. It is of second order if the specimen has curves."""
    points, cells, cell = specimen.points, specimen.cells, specimen.cell
    kind, face = ("tetra", "triangle") if cell.is_simplex else ("hexahedron", "quad")
    if len(specimen.curves):
        ends, edge = np.unique(np.sort(cells[:, cell.edges]).reshape(-1, 2), axis=0, return_inverse=True)
        shifts = np.pad(off_chord(specimen.curves, 0.5), ((0, 1), (0, 0)))[curve_of(specimen.curves, ends)]
        cells = np.hstack([cells, len(points) + edge.reshape(len(cells), -1)])
        points, kind = np.vstack([points, points[ends].mean(axis=1) + shifts]), f"{kind}{cells.shape[1]}"
    faces = [specimen.side_nodes[group.sides] for group in specimen.groups.values()]
    tags = [np.repeat(np.arange(len(faces)) + 1, list(map(len, faces))), np.full(len(cells), 99)]
    names = {name: [number, 2] for number, name in enumerate(specimen.groups, start=1)} | {"body": [99, 3]}
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    mesh = meshio.Mesh(points, [(face, np.vstack(faces)), (kind, cells)], cell_data=data, field_data=names)
    meshio.write(path, mesh, "gmsh22", binary=False)
    return str(path)
