// The mesh of contaminant.prm, in metres: gmsh -2 contaminant.geo

SetFactory("OpenCASCADE");
Rectangle(1) = {0, -20, 0, 100, 40};
Disk(2) = {40, 0, 0, 10};
BooleanFragments{ Surface{1}; Delete; }{ Surface{2}; Delete; }
Mesh.MeshSizeMax = 2;

Physical Surface("sand") = {3};
Physical Surface("silt") = {2};
Physical Curve("upstream") = Curve In BoundingBox{-1, -21, -1, 1, 21, 1};
Physical Curve("downstream") = Curve In BoundingBox{99, -21, -1, 101, 21, 1};
Physical Curve("sides") = {Curve In BoundingBox{-1, -21, -1, 101, -19, 1},
                           Curve In BoundingBox{-1, 19, -1, 101, 21, 1}};
