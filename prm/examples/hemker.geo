// The mesh of hemker.prm: gmsh -2 hemker.geo

Point(1) = {-3, -3, 0}; Point(2) = {9, -3, 0}; Point(3) = {9, -1, 0};
Point(4) = {9, 1, 0};   Point(5) = {9, 3, 0};  Point(6) = {-3, 3, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor

Point(10) = {0, 0, 0};
Point(11) = {1, 0, 0}; Point(12) = {0, 1, 0}; Point(13) = {-1, 0, 0}; Point(14) = {0, -1, 0};
For i In {1:4}
  Circle(10 + i) = {10 + i, 10, 11 + i % 4};
EndFor

Curve Loop(1) = {1:6};
Curve Loop(2) = {11:14};
Plane Surface(1) = {1, 2};

// Edges along the two layers that leave the cylinder, and small cells near them.
Point(21) = {0.3, 1, 0};  Line(21) = {21, 4};
Point(22) = {0.3, -1, 0}; Line(22) = {22, 3};
Curve{21, 22} In Surface{1};
Field[1] = Distance;
Field[1].CurvesList = {11:14, 21, 22};
Field[1].NumPointsPerCurve = 400;
Field[2] = MathEval;
Field[2].F = "min(0.05 + 0.03 * sqrt(abs(x)) + 0.6 * F1, 1)";
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;

Mesh.ElementOrder = 2; // curved cells, so that refinement follows the circle

Physical Curve("inlet") = {6};
Physical Curve("cylinder") = {11:14};
Physical Surface("fluid") = {1};
