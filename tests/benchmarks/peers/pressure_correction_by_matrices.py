#!/usr/bin/python3
"""The method of pressure_correction_by_forms.py, rewritten for speed as sums of matrices.

usage: pressure_correction_by_matrices.py MESH.msh STEPS [STEPS TO TAKE]
Both components share one scalar matrix, of which only the advection is assembled in each step. All
right sides and the forces are products with matrices.
"""

import sys

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from channel_cylinder import END, TOLERANCE, VISCOSITY, Channel, dx, inflow
from toolkit import compiled, matrix_of, solver_for

channel, dt = Channel(sys.argv[1]), END / int(sys.argv[2])
V, Q = (fem.FunctionSpace(channel.grid, ("Lagrange", degree)) for degree in (2, 1))
held = channel.nodes_on(V, "inlet", "walls", "cylinder")
inlet, cylinder = channel.nodes_on(V, "inlet"), channel.nodes_on(V, "cylinder")
outlet = channel.nodes_on(Q, "outlet")
heights = V.tabulate_dof_coordinates()[inlet, 1]

u, v, p, q = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.TrialFunction(Q), ufl.TestFunction(Q)
carrier = [fem.Function(V), fem.Function(V)]
advection = compiled(0.5 * ufl.dot(ufl.as_vector(carrier), ufl.grad(u)) * v * dx)
mass = matrix_of(compiled(u * v * dx))
steady_part = matrix_of(compiled(VISCOSITY / 2 * ufl.dot(ufl.grad(u), ufl.grad(v)) * dx))
steady_part.axpy(1 / dt, mass)
divergence = [matrix_of(compiled(u.dx(i) * q * dx)) for i in range(2)]
laplace = matrix_of(compiled(ufl.dot(ufl.grad(p), ufl.grad(q)) * dx))
laplace.zeroRowsColumns(outlet)
held_mass = mass.copy()
held_mass.zeroRowsColumns(held)
system = matrix_of(advection)

momentum_solver, mass_solver = solver_for(system, "jacobi"), solver_for(held_mass, "cg")
momentum_solver.setTolerances(rtol=TOLERANCE)
mass_solver.setTolerances(rtol=1e-3)  # it finds a small correction
mass_solver.setInitialGuessNonzero(False)
pressure_solver = solver_for(laplace, "cholesky")

now, before, loads = ([mass.createVecRight() for _ in range(2)] for _ in range(3))
work, change, on_cylinder, weights = (mass.createVecRight() for _ in range(4))
pressure, increment, source = (laplace.createVecRight() for _ in range(3))
on_cylinder.array[cylinder] = 1
pressure_weights = [laplace.createVecRight() for _ in range(2)]
for i in range(2):
    divergence[i].mult(on_cylinder, pressure_weights[i])

largest = np.full(2, -np.inf)
for step in range(1, int(sys.argv[-1]) + 1):
    for i in range(2):
        carrier[i].x.array[:] = 1.5 * now[i].array - 0.5 * before[i].array
    matrix_of(advection, system)
    system.axpy(1, steady_part, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
    system.multTranspose(on_cylinder, weights)
    force = np.zeros(2)
    for i in range(2):
        mass.mult(now[i], loads[i])
        system.mult(now[i], work)
        loads[i].axpby(-1, 2 / dt, work)
        divergence[i].multTransposeAdd(pressure, loads[i], loads[i])
        force[i] = loads[i].dot(on_cylinder)
    system.zeroRows(held, 1e-4 / dt)

    source.zeroEntries()
    for i in range(2):
        now[i], before[i] = before[i], now[i]
        now[i].axpby(2, -1, before[i])
        now[i].array[held] = 0
        if i == 0:
            now[i].array[inlet] = inflow(heights, step * dt)
        loads[i].array[held] = 1e-4 / dt * now[i].array[held]
        momentum_solver.solve(loads[i], now[i])
        force[i] -= weights.dot(now[i])
        divergence[i].multAdd(now[i], source, source)

    source.scale(-1 / dt)
    source.array[outlet] = 0
    pressure_solver.solve(source, increment)
    pressure.axpy(1, increment)
    for i in range(2):
        divergence[i].multTranspose(increment, work)
        work.array[held] = 0
        mass_solver.solve(work, change)
        now[i].axpy(dt, change)
        force[i] += pressure_weights[i].dot(increment)
    largest = np.maximum(largest, 20 * force)

print(f"drag={largest[0]:.6f} lift={largest[1]:.6f}")
