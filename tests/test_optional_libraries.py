"""A build without MUMPS, ML, ARPACK and Gmsh falls back, or says what it lacks."""

import pytest

import grids
from harness import PROGRAM

WITHOUT = {"LD_PRELOAD": str(PROGRAM.parent / "libwithout_options.so")}
POISSON = """
set Scheme/Name = steady
set Mesh/Cells = 150
set Equation/Diffusion = 1
set Equation/Exact solution = 1 + x - 2*y
set Boundary others/Value = exact
"""
STABILITY = """
set Dimension = 1
set Scheme/Name = weighted
set Equation/Diffusion = 1e-6
set Equation/Reaction = 1
set Time/Step = 1
set Study/Stability = true
"""


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_large_systems_are_still_solved_on_2_ranks(run, method):
    result = run(POISSON, {"Solver/Method": method}, ranks=2, environment=WITHOUT)
    assert result.summary["errors"]["max"] < 1e-7


def test_multigrid_is_refused(run):
    assert "ML" in run(POISSON, {"Solver/Method": "multigrid"}, environment=WITHOUT,
                       status=2).stderr


def test_a_spectral_radius_is_found_on_a_small_mesh_only(run):
    summary = run(STABILITY, {"Mesh/Cells": 720}, environment=WITHOUT).summary
    assert summary["stability"]["spectral_radius"] == pytest.approx(0.5)
    assert "ARPACK" in run(STABILITY, {"Mesh/Cells": 4000}, environment=WITHOUT, status=2).stderr


def test_a_gmsh_file_is_refused(run):
    file = grids.write_mesh(run.folder / "mesh.msh", grids.nodes(2, 2), grids.squares(2, 2))
    assert "no Gmsh" in run(f"set Mesh/File = {file}", environment=WITHOUT, status=2).stderr
