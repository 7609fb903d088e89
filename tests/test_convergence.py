"""Orders of theta-supg with derived sources, and agreement between numbers of ranks."""

import math

import pytest

# Everything varies in space and time. The flow enters on the left and leaves on the right.
COEFFICIENTS = {
    1: ("0.05*(1 + x + t)", "1 + x*t/2"),
    2: ("0.05*(1 + x + t), 0.02*y; 0.02*y, 0.05", "1 + x*t/2, x - y/2"),
    3: ("0.05*(1 + x + t), 0.02*y, 0; 0.02*y, 0.05, 0.01; 0, 0.01, 0.06",
        "1 + x*t/2, x - y/2, z/3"),
}
SOLUTIONS = {1: "cos(2*x + t)", 2: "cos(2*x + t)*exp(y/2)",
             3: "cos(2*x + t)*exp(y/2) + sin(z - t)"}
CELLS = [(1, "hypercube"), (2, "simplex"), (2, "hypercube"), (3, "simplex"), (3, "hypercube")]


def problem(dim, cell_type, boundary="Dirichlet", form="convective", degree=1, step="h/4"):
    diffusion, velocity = COEFFICIENTS[dim]
    return f"""
        set Dimension = {dim}
        subsection Mesh
          set Cell type = {cell_type}
          set Cells = 4
        end
        subsection Element
          set Degree = {degree}
        end
        subsection Equation
          set Capacity = 1 + x/2 + t/4
          set Diffusion = {diffusion}
          set Velocity = {velocity}
          set Advection form = {form}
          set Reaction = 1 + x*t
          set Source = exact
          set Exact solution = {SOLUTIONS[dim]}
        end
        subsection Boundary others
          set Type = {boundary}
          set Value = exact
          set Coefficient = {"1 + t" if boundary == "Robin" else 0}
        end
        subsection Time
          set End = 0.25
          set Step = {step}
        end
        subsection Output
          set Frames = 0
          set Report = false
          set Probes = {", ".join(["0.37"] * dim)}
        end
    """


def last_order(run, text, cells, settings=None):
    levels = {"Study/Mesh/Cells": f"{cells} | {2 * cells}"}
    coarse, fine = run(text + study(levels), settings).summary["runs"]
    return math.log2(coarse["errors"]["l2"] / fine["errors"]["l2"])


def study(sweeps):
    lines = [f"set {path.removeprefix('Study/')} = {values}" for path, values in sweeps.items()]
    return "\n".join(["subsection Study", *lines, "end"])


@pytest.mark.parametrize("boundary", ["Dirichlet", "Neumann", "Robin", "Total flux"])
@pytest.mark.parametrize("dim, cell_type", CELLS)
def test_degree_1_has_order_2(run, dim, cell_type, boundary):
    text = problem(dim, cell_type, boundary)
    assert last_order(run, text, {1: 64, 2: 16, 3: 10}[dim], {"Scheme/Delta": "h^2"}) > 1.8


@pytest.mark.parametrize("form", ["convective", "conservative", "skew-symmetric"])
def test_each_advection_form_has_order_2_with_the_default_supg(run, form):
    assert last_order(run, problem(2, "simplex", "Total flux", form), 32) > 1.8


@pytest.mark.parametrize("dim, cell_type, degree", [
    (1, "hypercube", 2), (1, "hypercube", 4), (2, "simplex", 2), (2, "hypercube", 2),
    (2, "hypercube", 3), (3, "simplex", 2), (3, "hypercube", 2)])
def test_degree_p_has_order_p_plus_1(run, dim, cell_type, degree):
    text = problem(dim, cell_type, "Robin", degree=degree, step="1e-4")
    assert last_order(run, text, 4 if dim < 3 else 3, {"Time/End": 1e-3}) > degree + 0.7


@pytest.mark.parametrize("boundary", ["Dirichlet", "Neumann", "Robin", "Total flux"])
def test_each_boundary_type_keeps_order_2_in_time(run, boundary):
    text = problem(1, "hypercube", boundary, degree=6) + study({"Time/Step": "1/1024 | 1/2048"})
    coarse, fine = run(text, {"Scheme/Delta": 0, "Mesh/Cells": 2, "Solver/Tolerance": 1e-14,
                              "Element/Degree": 8}).summary["runs"]
    assert math.log2(coarse["errors"]["l2"] / fine["errors"]["l2"]) > 1.8


@pytest.mark.parametrize("shape", ["disc", "annulus", "L-shape"])
@pytest.mark.parametrize("cell_type", ["simplex", "hypercube"])
def test_shapes_keep_order_3_at_degree_2(run, shape, cell_type):
    text = problem(2, cell_type, "Neumann", degree=2, step="1e-3")
    settings = {"Mesh/Shape": shape, "Time/End": 0.01, "Output/Probes": ""}
    assert last_order(run, text, 8, settings) > 2.7


@pytest.mark.parametrize("dim, cell_type, degree", [
    (1, "hypercube", 3), (2, "simplex", 2), (2, "hypercube", 1), (3, "simplex", 1),
    (3, "hypercube", 2)])
def test_ranks_agree(run, dim, cell_type, degree):
    text = problem(dim, cell_type, "Robin", degree=degree)
    settings = {"Boundary left, right/Type": "Dirichlet", "Boundary left, right/Value": "exact"}
    alone = run(text, settings).summary
    for ranks in (2, 3):
        shared = run(text, settings, ranks=ranks).summary
        assert shared["ranks"] == ranks
        for key in ("dofs", "integral", "l2_norm", "min", "max", "probes", "errors", "fluxes"):
            assert shared[key] == pytest.approx(alone[key], rel=1e-7, abs=1e-7), key


def test_threads_agree(run):
    settings = {"Mesh/Cells": 160, "Time/End": 0.01}
    text = problem(2, "simplex")
    one, two = (run(text, settings, environment={"DEAL_II_NUM_THREADS": n}).summary for n in "12")
    for key in ("integral", "l2_norm", "min", "max"):
        assert two[key] == pytest.approx(one[key], rel=1e-8)
