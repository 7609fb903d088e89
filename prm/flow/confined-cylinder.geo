// The mesh of confined-cylinder.prm: gmsh -2 confined-cylinder.geo
// Half a channel: three blocks around the cylinder, and one each up and down the stream.

DefineConstant[ side = 8, radial = 16, radial_growth = 8 ];

Point(1) = {2, 0, 0}; Point(2) = {2, 2, 0}; Point(3) = {-2, 2, 0}; Point(4) = {-2, 0, 0};
Point(5) = {15, 0, 0}; Point(6) = {15, 2, 0}; Point(7) = {-15, 2, 0}; Point(8) = {-15, 0, 0};
Point(10) = {0, 0, 0};
Point(11) = {1, 0, 0}; Point(12) = {Sqrt(0.5), Sqrt(0.5), 0};
Point(13) = {-Sqrt(0.5), Sqrt(0.5), 0}; Point(14) = {-1, 0, 0};
For i In {1:4}
  Line(20 + i) = {10 + i, i};
EndFor
For i In {1:3}
  Line(i) = {i, i + 1};
  Circle(10 + i) = {10 + i, 10, 11 + i};
  Curve Loop(i) = {20 + i, i, -(21 + i), -(10 + i)};
  Plane Surface(i) = {i};
EndFor
Line(4) = {1, 5}; Line(5) = {5, 6}; Line(6) = {2, 6};
Line(7) = {3, 7}; Line(8) = {7, 8}; Line(9) = {4, 8};
Curve Loop(4) = {4, 5, -6, -1}; Plane Surface(4) = {4};
Curve Loop(5) = {7, 8, -9, -3}; Plane Surface(5) = {5};

Transfinite Curve{1, 3, 5, 8, 11, 13} = side + 1;
Transfinite Curve{2, 12} = 2 * side + 1;
Transfinite Curve{21:24} = radial + 1 Using Progression radial_growth^(1 / radial);
Transfinite Curve{4, 6} = 2 * side + 1 Using Progression 12^(1 / (2 * side));
Transfinite Curve{7, 9} = side + 1 Using Progression 12^(1 / side);
Transfinite Surface{1:5};
Recombine Surface{1:5};
Mesh.ElementOrder = 2;

Physical Curve("inlet") = {8};
Physical Curve("outlet") = {5};
Physical Curve("wall") = {2, 6, 7};
Physical Curve("axis") = {4, 9, 21, 24};
Physical Curve("cylinder") = {11:13};
Physical Surface("fluid") = {1:5};
