// A 65 × 120 mm plate with a notch, a hole and two pin holes.   gmsh -2 notched_plate.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 65, 120};
Disk(2) = {36.5, 51, 0, 10};
Disk(3) = {20, 20, 0, 5};
Disk(4) = {20, 100, 0, 5};
BooleanDifference(5) = {Surface{1}; Delete;}{Surface{2, 3, 4}; Delete;};

Physical Curve("lower_pin") = Curve In BoundingBox{14, 14, -1, 26, 26, 1};
Physical Curve("upper_pin") = Curve In BoundingBox{14, 94, -1, 26, 106, 1};
Physical Surface("plate") = {5};

Mesh.MeshSizeMax = 2;
Mesh.Algorithm = 5;  // irregular, so that the crack has no straight mesh lines to follow
