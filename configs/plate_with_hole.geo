// A 2 × 1 plate with a round hole.   gmsh -2 plate_with_hole.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {-1, -0.5, 0, 2, 1};
Disk(2) = {0, 0.05, 0, 0.2};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};

e = 1e-3;
Physical Curve("left") = Curve In BoundingBox{-1 - e, -1, -e, -1 + e, 1, e};
Physical Curve("right") = Curve In BoundingBox{1 - e, -1, -e, 1 + e, 1, e};
Physical Surface("plate") = {3};

Mesh.MeshSizeMax = 0.08;
Mesh.MeshSizeFromCurvature = 48;
