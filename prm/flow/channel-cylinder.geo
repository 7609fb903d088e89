// The mesh of the Schaefer-Turek examples: gmsh -2 channel-cylinder.geo
// A ring of four blocks around the cylinder, and one block for the wake.

DefineConstant[ across = 14, along = 6, radial = 8, radial_growth = 4, wake = 22, wake_growth = 16 ];

Point(1) = {0, 0, 0}; Point(2) = {0.4, 0, 0}; Point(3) = {0.4, 0.41, 0}; Point(4) = {0, 0.41, 0};
Point(5) = {2.2, 0, 0}; Point(6) = {2.2, 0.41, 0};
Point(10) = {0.2, 0.2, 0};
For i In {1:4}
  angle = (2 * i - 5) * Pi / 4;
  Point(10 + i) = {0.2 + 0.05 * Cos(angle), 0.2 + 0.05 * Sin(angle), 0};
EndFor
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
  Circle(10 + i) = {10 + i, 10, 11 + i % 4};
  Line(20 + i) = {10 + i, i};
EndFor
Line(5) = {2, 5}; Line(6) = {5, 6}; Line(7) = {3, 6};
For i In {1:4}
  Curve Loop(i) = {20 + i, i, -(21 + i % 4), -(10 + i)};
  Plane Surface(i) = {i};
EndFor
Curve Loop(5) = {5, 6, -7, -2};
Plane Surface(5) = {5};

Transfinite Curve{2, 6, 12} = across + 1;
Transfinite Curve{1, 3, 4, 11, 13, 14} = along + 1;
Transfinite Curve{21:24} = radial + 1 Using Progression radial_growth^(1 / radial);
Transfinite Curve{5, 7} = wake + 1 Using Progression wake_growth^(1 / wake);
Transfinite Surface{1:5};
Recombine Surface{1:5};
Mesh.ElementOrder = 2;

Physical Curve("inlet") = {4};
Physical Curve("outlet") = {6};
Physical Curve("walls") = {1, 3, 5, 7};
Physical Curve("cylinder") = {11:14};
Physical Surface("fluid") = {1:5};
