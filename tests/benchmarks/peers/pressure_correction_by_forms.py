#!/usr/bin/python3
"""Case 2D-3 of Schaefer and Turek by the usual incremental pressure correction, in FEniCSx 0.5.

usage: pressure_correction_by_forms.py MESH.msh STEPS [STEPS TO TAKE]
Taylor-Hood elements; Crank-Nicolson, with the carrier extrapolated. Each step assembles the forms
of its three problems. The two constant matrices are assembled once, the pressure's is factorised
once, and the forces come from the residual in the cells at the cylinder. It prints their maxima.
"""

import sys

import numpy as np
import ufl
from dolfinx import fem, mesh

from channel_cylinder import END, TOLERANCE, VISCOSITY, Channel, dx, inflow
from toolkit import compiled, solver_for

channel, n_steps = Channel(sys.argv[1]), int(sys.argv[2])
grid = channel.grid
dt = fem.Constant(grid, END / n_steps)
V, Q = fem.VectorFunctionSpace(grid, ("Lagrange", 2)), fem.FunctionSpace(grid, ("Lagrange", 1))
u, v, p, q = ufl.TrialFunction(V), ufl.TestFunction(V), ufl.TrialFunction(Q), ufl.TestFunction(Q)
now, before, tentative, change, given = (fem.Function(V) for _ in range(5))
pressure, increment = fem.Function(Q), fem.Function(Q)

held = channel.nodes_on(V, "inlet", "walls", "cylinder")
inlet, cylinder = channel.nodes_on(V, "inlet"), channel.nodes_on(V, "cylinder")
heights = V.tabulate_dof_coordinates()[inlet, 1]
on_velocity = [fem.dirichletbc(given, held)]
on_change = [fem.dirichletbc(np.zeros(2), held, V)]
on_pressure = [fem.dirichletbc(np.array(0.0), channel.nodes_on(Q, "outlet"), Q)]

middle = (u + now) / 2
momentum = (ufl.dot(u - now, v) / dt + ufl.dot(ufl.grad(middle) * (1.5 * now - 0.5 * before), v)
            + VISCOSITY * ufl.inner(ufl.grad(middle), ufl.grad(v)) - pressure * ufl.div(v))
left = [compiled(form) for form in (
    ufl.lhs(momentum * dx), ufl.dot(ufl.grad(p), ufl.grad(q)) * dx, ufl.dot(u, v) * dx)]
right = [compiled(form) for form in (
    ufl.rhs(momentum * dx), -ufl.div(tentative) / dt * q * dx, dt * increment * ufl.div(v) * dx)]
conditions = [on_velocity, on_pressure, on_change]
matrices = [fem.petsc.assemble_matrix(form, bcs) for form, bcs in zip(left, conditions)]
for matrix in matrices:
    matrix.assemble()
loads = [fem.petsc.create_vector(form) for form in right]
solvers = list(map(solver_for, matrices, ("jacobi", "cholesky", "cg")))
solvers[0].setTolerances(rtol=TOLERANCE)
solvers[2].setTolerances(rtol=1e-3)  # it finds a small correction
solvers[2].setInitialGuessNonzero(False)

cells = np.flatnonzero(np.isin(V.dofmap.list.array, cylinder).reshape(-1, 9).any(axis=1))
near = ufl.dx(1, domain=grid, metadata={"quadrature_degree": 5},
              subdomain_data=mesh.meshtags(grid, 2, cells.astype(np.int32), 1))
forces = []
for axis in range(2):
    unit = fem.Function(V)
    unit.x.array[2 * cylinder + axis] = 1
    forces.append(compiled(-ufl.replace(momentum, {u: tentative, v: unit}) * near))


def solve(k: int, unknown: fem.Function) -> None:
    loads[k].zeroEntries()
    fem.petsc.assemble_vector(loads[k], right[k])
    if k == 0:
        fem.petsc.apply_lifting(loads[k], [left[k]], [conditions[k]])
    fem.petsc.set_bc(loads[k], conditions[k])
    solvers[k].solve(loads[k], unknown.vector)


largest = np.full(2, -np.inf)
for step in range(1, int(sys.argv[-1]) + 1):
    given.x.array[2 * inlet] = inflow(heights, step * END / n_steps)
    matrices[0].zeroEntries()
    fem.petsc.assemble_matrix(matrices[0], left[0], on_velocity)  # type: ignore[arg-type]
    matrices[0].assemble()
    tentative.x.array[:] = 2 * now.x.array - before.x.array
    tentative.x.array.reshape(-1, 2)[held] = given.x.array.reshape(-1, 2)[held]
    solve(0, tentative)
    solve(1, increment)
    solve(2, change)
    pressure.x.array[:] += increment.x.array
    largest = np.maximum(largest, [20 * fem.assemble_scalar(force) for force in forces])
    before.x.array[:] = now.x.array
    now.x.array[:] = tentative.x.array + change.x.array

print(f"drag={largest[0]:.6f} lift={largest[1]:.6f}")
