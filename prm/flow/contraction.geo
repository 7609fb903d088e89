// The mesh of contraction.prm: gmsh -2 contraction.geo
// Half a channel that narrows from a height of 4 to 1 at x = 0, with small cells at the corner.

Point(1) = {-20, 0, 0}; Point(2) = {0, 0, 0}; Point(3) = {20, 0, 0};
Point(4) = {-20, 1, 0}; Point(5) = {0, 1, 0}; Point(6) = {20, 1, 0};
Point(7) = {-20, 4, 0}; Point(8) = {0, 4, 0};
Line(1) = {2, 1}; Line(2) = {5, 4}; Line(3) = {8, 7}; Line(4) = {2, 3}; Line(5) = {5, 6};
Line(6) = {4, 1}; Line(7) = {5, 2}; Line(8) = {6, 3}; Line(9) = {4, 7}; Line(10) = {5, 8};
Curve Loop(1) = {-1, -7, 2, 6};  Plane Surface(1) = {1};
Curve Loop(2) = {4, -8, -5, 7};  Plane Surface(2) = {2};
Curve Loop(3) = {-2, 10, 3, -9}; Plane Surface(3) = {3};

Transfinite Curve{1:5} = 21 Using Progression 1.2;
Transfinite Curve{6:8} = 7 Using Progression 1.2;
Transfinite Curve{9, 10} = 13 Using Progression 1.14;
Transfinite Surface{1:3};
Recombine Surface{1:3};

Physical Curve("inlet") = {6, 9};
Physical Curve("outlet") = {8};
Physical Curve("axis") = {1, 4};
Physical Curve("wall") = {3, 5, 10};
Physical Surface("fluid") = {1:3};
