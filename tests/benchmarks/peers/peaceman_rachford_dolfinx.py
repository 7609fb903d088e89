#!/usr/bin/python3
"""Peaceman-Rachford with spectral elements in FEniCSx, on the rotating pulse.

usage: peaceman_rachford_dolfinx.py N STEPS [METHOD [METHOD]]
N x N cells of degree 8 with Gauss-Lobatto quadrature, to T = 0.3. That rule leaves five of six
entries of a cell's matrix zero, and they are dropped. Prints the final L2 error.
"""

import sys
from typing import Any

import ufl
from dolfinx import fem, mesh
from petsc4py import PETSc
from scipy.sparse import csr_matrix

from toolkit import boundary_nodes, compiled, l2_error, matrix_of, pulse, solver_for, square

n, steps = int(sys.argv[1]), int(sys.argv[2])
methods = (sys.argv[3:5] + ["krylov", "krylov"])[:2]
degree, k, dt = 8, 1e-4, 0.3 / steps
exact = pulse(0.0447, k, 2)

grid = square(-0.5, n, mesh.CellType.quadrilateral)
space = fem.FunctionSpace(grid, ("Lagrange", degree))
x = ufl.SpatialCoordinate(grid)
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
dx = ufl.dx(metadata={"quadrature_rule": "GLL", "quadrature_degree": 2 * degree - 2})
mass = fem.petsc.assemble_vector(compiled(fem.Constant(grid, 2 / dt) * v * dx))
edge, edge_points = boundary_nodes(space)
scale = mass.max()[1]


def without_zeros(form: Any) -> Any:
    full = matrix_of(compiled(form))
    rows = csr_matrix(full.getValuesCSR()[::-1])
    full.destroy()
    rows.setdiag(rows.diagonal() + mass.array)
    rows.data[abs(rows.data) < 1e-13 * scale] = 0
    rows.eliminate_zeros()
    return PETSc.Mat().createAIJ(rows.shape, csr=(rows.indptr, rows.indices, rows.data))


matrices = [without_zeros(k * ufl.inner(ufl.grad(u), ufl.grad(v)) * dx),
            without_zeros((-4 * x[1] * u.dx(0) + 4 * x[0] * u.dx(1)) * v * dx)]
solution = fem.Function(space)
solution.interpolate(lambda points: exact(points, 0))
w, rhs = solution.vector, mass.duplicate()

# A right-hand side is 2 M w less the one before, so only the first needs a product.
matrices[1].mult(w, rhs)
for matrix in matrices:
    matrix.zeroRows(edge, scale)
solvers = [solver_for(matrix, method) for matrix, method in zip(matrices, methods)]
for half in range(2 * steps):
    rhs.array[:] = 2 * mass.array * w.array - rhs.array
    rhs.array[edge] = scale * exact(edge_points, (half + 1) * dt / 2)
    solvers[half % 2].solve(rhs, w)

print(f"L2={l2_error(solution, exact(x, 0.3, ufl), 2 * degree + 3):.6e}")
