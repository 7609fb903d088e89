// The mesh of cavity.prm: gmsh -2 cavity.geo
// The unit square, with cells that are four times thinner at the walls than in the middle.

Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1:4} = 17 Using Bump 0.25;
Transfinite Surface{1};
Recombine Surface{1};

Physical Curve("lid") = {3};
Physical Curve("walls") = {1, 2, 4};
Physical Surface("fluid") = {1};
