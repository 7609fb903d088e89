"""What the FEniCSx 0.5 peers share: forms compiled for this machine, and PETSc's solvers."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI
from petsc4py import PETSc

logging.disable(logging.INFO)
NATIVE = {"cffi_extra_compile_args": ["-O3", "-march=native"]}


def compiled(form: Any) -> Any:
    return fem.form(form, jit_params=NATIVE)


def matrix_of(form: Any, into: Any = None) -> Any:
    """Assemble a compiled form, into the old matrix if there is one."""
    if into is None:
        into = fem.petsc.create_matrix(form)
        into.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
    into.zeroEntries()
    fem.petsc.assemble_matrix(into, form)
    into.assemble()
    return into


def square(low: float, n: int, cell_type: Any = mesh.CellType.triangle) -> Any:
    return mesh.create_rectangle(MPI.COMM_WORLD, [[low] * 2, [low + 1] * 2], [n, n], cell_type)


def boundary_nodes(space: Any) -> tuple[Any, Any]:
    """Their numbers, and their coordinates by axis."""
    topology = space.mesh.topology
    topology.create_connectivity(topology.dim - 1, topology.dim)
    nodes = fem.locate_dofs_topological(space, topology.dim - 1,
                                        mesh.exterior_facet_indices(topology))
    return nodes, space.tabulate_dof_coordinates()[nodes].T


def solver_for(matrix: Any, method: str) -> Any:
    """The method is krylov, jacobi, lu, or for a symmetric matrix cg, cholesky or multigrid."""
    kind, preconditioner, package = {
        "krylov": ("bcgs", "bjacobi", None), "jacobi": ("bcgs", "jacobi", None),
        "lu": ("preonly", "lu", "mumps"), "cg": ("cg", "jacobi", None),
        "cholesky": ("preonly", "cholesky", "cholmod"), "multigrid": ("cg", "hypre", None)}[method]
    solver = PETSc.KSP().create(matrix.comm)
    solver.setOperators(matrix)
    solver.setType(kind)
    solver.getPC().setType(preconditioner)
    if package:
        solver.getPC().setFactorSolverType(package)
    else:
        solver.setTolerances(rtol=1e-10)
        solver.setInitialGuessNonzero(True)
    return solver


def pulse(sigma: float, k: float, dim: int) -> Callable[..., Any]:
    """A Gaussian that turns about the z axis and spreads."""
    def at(x: Any, t: float, lib: Any = np) -> Any:
        width = 2 * sigma**2 + 4 * k * t
        distance = (x[0] + np.cos(4 * t) / 4) ** 2 + (x[1] + np.sin(4 * t) / 4) ** 2
        distance += x[2] ** 2 if dim == 3 else 0
        return (2 * sigma**2 / width) ** (dim / 2) * lib.exp(-distance / width)
    return at


def l2_error(solution: Any, exact: Any, degree: int) -> float:
    square_of_error = (solution - exact) ** 2 * ufl.dx(metadata={"quadrature_degree": degree})
    return float(np.sqrt(fem.assemble_scalar(compiled(square_of_error))))
