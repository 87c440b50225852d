// An L-shaped panel of 500 mm, in quadrilaterals of about 20 mm.   gmsh -2 l_panel.geo
Point(1) = {0, 0, 0};     Point(2) = {250, 0, 0};
Point(3) = {0, 250, 0};   Point(4) = {250, 250, 0}; Point(5) = {470, 250, 0}; Point(6) = {500, 250, 0};
Point(7) = {0, 500, 0};   Point(8) = {250, 500, 0}; Point(9) = {470, 500, 0}; Point(10) = {500, 500, 0};
Line(1) = {1, 2}; Line(2) = {3, 4}; Line(3) = {7, 8}; Line(4) = {4, 5}; Line(5) = {8, 9}; Line(6) = {5, 6};
Line(7) = {9, 10}; Line(8) = {1, 3}; Line(9) = {2, 4}; Line(10) = {3, 7}; Line(11) = {4, 8}; Line(12) = {5, 9};
Line(13) = {6, 10};
Curve Loop(1) = {1, 9, -2, -8}; Curve Loop(2) = {2, 11, -3, -10};
Curve Loop(3) = {4, 12, -5, -11}; Curve Loop(4) = {6, 13, -7, -12};
For k In {1:4}
  Plane Surface(k) = {k};
EndFor
Transfinite Curve{1:3, 8:13} = 13; Transfinite Curve{4, 5} = 12; Transfinite Curve{6, 7} = 2;
Transfinite Surface{1:4};
Recombine Surface{1:4};

Physical Curve("base") = {1};
Physical Point("load") = {5};
Physical Surface("panel") = {1:4};
