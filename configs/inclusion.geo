// A unit square with a round inclusion just off its centre line.   gmsh -2 inclusion.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
Disk(2) = {0.55, 0.55, 0, 0.12};
BooleanFragments{Surface{1}; Delete;}{Surface{2}; Delete;}

e = 1e-3;
Physical Curve("bottom") = Curve In BoundingBox{-1, -e, -e, 2, e, e};
Physical Curve("top") = Curve In BoundingBox{-1, 1 - e, -e, 2, 1 + e, e};
Physical Surface("inclusion") = {2};
Physical Surface("matrix") = {3};

Mesh.MeshSizeMax = 0.05;
Mesh.MeshSizeFromCurvature = 24;
