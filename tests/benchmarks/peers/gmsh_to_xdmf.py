#!/usr/bin/python3
"""Makes an unstructured mesh of the pulse's square, for both programs: NAME.msh and NAME.xdmf.

usage: gmsh_to_xdmf.py N NAME
Edges are 1/N long. FEniCSx reads XDMF much faster than Gmsh's files, so it is spared those.
"""

import sys

import gmsh
from dolfinx import io
from dolfinx.io import gmshio
from mpi4py import MPI

n, name = int(sys.argv[1]), sys.argv[2]
gmsh.initialize()
for option, value in {"General.Terminal": 0, "Mesh.Binary": 1, "Mesh.MeshSizeMin": 1 / n,
                      "Mesh.MeshSizeMax": 1 / n, "Mesh.Algorithm": 5}.items():
    gmsh.option.setNumber(option, value)
surface = gmsh.model.occ.addRectangle(-0.5, -0.5, 0, 1, 1)
gmsh.model.occ.synchronize()
gmsh.model.addPhysicalGroup(2, [surface])
gmsh.model.mesh.generate(2)
gmsh.write(f"{name}.msh")
grid = gmshio.model_to_mesh(gmsh.model, MPI.COMM_WORLD, 0, gdim=2)[0]
with io.XDMFFile(MPI.COMM_WORLD, f"{name}.xdmf", "w") as file:
    file.write_mesh(grid)
