#!/usr/bin/python3
"""Lumped Lax-Wendroff in FEniCSx, on Vabishchevich's model problem.

usage: lax_wendroff_dolfinx.py N STEPS
N x N squares cut into triangles, to T = 1. A step is one product with one matrix, which is
assembled once. There is no exact solution, so it prints the final value at (0.25, 0.625).
"""

import sys

import numpy as np
import ufl
from dolfinx import fem

from toolkit import compiled, matrix_of, square

n, steps = int(sys.argv[1]), int(sys.argv[2])
grid = square(0, n)
dt = fem.Constant(grid, 1 / steps)
space = fem.FunctionSpace(grid, ("Lagrange", 1))
x, y = ufl.pi * ufl.SpatialCoordinate(grid)
velocity = ufl.as_vector([ufl.sin(x) * ufl.cos(y), -ufl.cos(x) * ufl.sin(y)])
u, v = ufl.TrialFunction(space), ufl.TestFunction(space)
dx = ufl.dx(metadata={"quadrature_degree": 2})
along_u, along_v = ufl.dot(velocity, ufl.grad(u)), ufl.dot(velocity, ufl.grad(v))

step = matrix_of(compiled(-dt / 2 * (along_u * v - u * along_v + dt * along_u * along_v) * dx))
mass = fem.petsc.assemble_vector(compiled(v * dx))
mass.reciprocal()
step.diagonalScale(L=mass)
step.shift(1)

points = space.tabulate_dof_coordinates()[:, :2]
old, new = step.createVecs()
old.array[:] = 2000 * np.prod(points**2 * (1 - points) ** 4, axis=1)
for _ in range(steps):
    step.mult(old, new)
    old, new = new, old

print(f"probe={old.array[np.abs(points - (0.25, 0.625)).sum(axis=1).argmin()]:.6e}")
