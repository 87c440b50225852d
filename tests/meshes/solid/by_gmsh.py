"""Writes this folder's small solid meshes. Run it here, with the gmsh package."""

from pathlib import Path

import gmsh

# A quarter of a ring with radii 1 and 2 and height 1: one half of wedges, and one of hexahedra.
RING = """
Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Line(1) = {1, 2};
a[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 4} {Curve{1}; Layers{1}; Recombine;};
b[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 4} {Curve{a[0]}; Layers{1};};
Transfinite Curve{1} = 2;
c[] = Extrude {0, 0, 1} {Surface{a[1], b[1]}; Layers{1}; Recombine;};
Physical Surface("base") = {a[1], b[1]}; Physical Curve("spoke") = {1}; Physical Volume("ring") = Volume{:};
"""
# A hexahedron, a pyramid on its face, and tetrahedra.
HYBRID = """
SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Box(2) = {1, 0, 0, 1, 1, 1}; Coherence;
Transfinite Curve{:} = 2; Transfinite Surface{1:6}; Recombine Surface{1:6}; Transfinite Volume{1};
Physical Surface("left") = {1}; Physical Surface("between") = {2};
Physical Volume("brick") = {1}; Physical Volume("rest") = {2};
"""
# A unit cube, cracked half way through from x = 0.
CRACK = """
SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Rectangle(100) = {0, 0, 0.5, 0.5, 1};
BooleanFragments{Volume{1}; Delete;}{Surface{100}; Delete;}
MeshSize{PointsOf{Volume{1};}} = 1;
Physical Surface("crack", 1) = Surface In BoundingBox{-1, -1, 0.4, 2, 2, 0.6};
rim[] = Curve In BoundingBox{-1, -1, 0.4, 2, 2, 0.6};
rim[] -= Curve In BoundingBox{0.4, -1, 0.4, 2, 2, 0.6};
Physical Curve("mouth", 2) = rim[]; Physical Volume("cube", 3) = {1};
"""
BOX = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; Transfinite Curve{:} = 2;'


def write(drawing, names, order=1, cracked=False, **options):
    gmsh.initialize()
    Path("drawing.geo").write_text(drawing + "\n")
    gmsh.open("drawing.geo")
    Path("drawing.geo").unlink()
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    if cracked:
        for name, value in {"Dimension": 2, "PhysicalGroup": 1, "OpenBoundaryPhysicalGroup": 2}.items():
            gmsh.plugin.setNumber("Crack", name, value)
        gmsh.plugin.run("Crack")
    for name in names.split():
        gmsh.write(name)
    gmsh.finalize()


write(RING, "ring_complete.msh ring_complete.inp ring_complete.vtk", order=2)
write(RING, "ring.msh ring.inp ring.med ring.bdf", order=2, SecondOrderIncomplete=1)
write(HYBRID, "hybrid.msh", order=2, Binary=1, MshFileVersion=2.2)
write(HYBRID, "hybrid.su2 hybrid.bdf")
write(CRACK, "crack_plugin.msh", cracked=True)
write(BOX + 'Physical Surface("ends") = {1, 2};', "no_volume.msh")
write(BOX + 'Physical Surface("top") = {6};', "one_face.msh")
