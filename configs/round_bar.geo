// Half the section of a round bar of diameter 10, with a semicircular groove of radius 1.   gmsh -2 round_bar.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, -6, 0, 5, 12};
Disk(2) = {5, 0, 0, 1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};

e = 1e-3;
Physical Curve("bottom") = Curve In BoundingBox{-e, -6 - e, -e, 5 + e, -6 + e, e};
Physical Curve("top") = Curve In BoundingBox{-e, 6 - e, -e, 5 + e, 6 + e, e};
Physical Surface("bar") = {3};

Mesh.MeshSizeMax = 0.8;
Mesh.MeshSizeFromCurvature = 16;
