"""The mesh and the data of Schaefer and Turek's case 2D-3, for the two FEniCSx peers."""

from typing import Any

import gmsh
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.io import gmshio
from mpi4py import MPI

VISCOSITY, HEIGHT, END = 1e-3, 0.41, 8.0
TOLERANCE = 1e-7  # of the momentum equation; a tighter one does not change the answer
dx = ufl.dx(metadata={"quadrature_degree": 5})


class Channel:
    def __init__(self, file: str):
        gmsh.initialize()
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.open(file)
        self.tags = {gmsh.model.getPhysicalName(1, tag): tag
                     for _, tag in gmsh.model.getPhysicalGroups(1)}
        self.grid, _, self.faces = gmshio.model_to_mesh(gmsh.model, MPI.COMM_WORLD, 0, gdim=2)

    def nodes_on(self, space: Any, *names: str) -> Any:
        chosen = np.isin(self.faces.values, [self.tags[name] for name in names])
        return fem.locate_dofs_topological(space, 1, self.faces.indices[chosen])


def inflow(y: Any, t: float) -> Any:
    return 1.5 * np.sin(np.pi * t / END) * 4 * y * (HEIGHT - y) / HEIGHT**2
