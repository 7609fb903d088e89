"""Runs on meshes that the gmsh program makes, and on the examples that come with one."""

import math
import subprocess

import numpy as np
import pytest

import grids
from harness import ROOT

# The rectangle (0, 2) x (0, 1). The right square is clockwise, and so are its cells.
SQUARES = """
Mesh.MeshSizeMax = 0.3;
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {2, 1, 0}; Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6};    Plane Surface(1) = {1};
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
"""
TAGS = """
Physical Curve("Inlet", 1) = {6}; Physical Curve(30) = {3}; Physical Curve("top wall", 2) = {4, 5};
Physical Curve("baffle", 4) = {7}; Physical Curve("ends", 5) = {3, 6};
Physical Surface("sand", 1) = {1}; Physical Surface("clay", 2) = {2}; Physical Surface(9) = {1, 2};
"""
OCC = 'SetFactory("OpenCASCADE");'
QUADRILATERALS = "Mesh.SubdivisionAlgorithm = 1;"
VERSION_2 = "Mesh.MshFileVersion = 2.2;"
BINARY = "Mesh.Binary = 1;"
SECOND_ORDER = "Mesh.ElementOrder = 2;"


def section(title, **keys):
    lines = [f"  set {key.replace('_', ' ')} = {value}" for key, value in keys.items()]
    return "\n".join([f"subsection {title}", *lines, "end\n"])


STEADY = (section("Mesh", File="mesh.msh") + section("Scheme", Name="steady")
          + section("Solver", Tolerance=1e-12) + section("Output", Frames=0, Report="false"))

# Each side has data that are right on that side alone.
PLANE = (STEADY + section("Equation", Diffusion=1, Exact_solution="1 + 2*x + 3*y")
         + section("Boundary inlet", Type="Dirichlet", Value="1 + 3*y")
         + section("Boundary 30", Type="Dirichlet", Value="5 + 3*y")
         + section("Boundary top wall", Type="Neumann", Value=3)
         + section("Boundary others", Type="Neumann", Value=-3))

SMOOTH = (STEADY + section("Equation", Diffusion=1, Reaction=1, Source="exact",
                           Exact_solution="sin(1 + x + 2*y)")
          + section("Boundary others", Type="Dirichlet", Value="exact"))


@pytest.fixture
def make_mesh(tmp_path):
    def make(script):
        (tmp_path / "mesh.geo").write_text(script + "\n")
        subprocess.run(["gmsh", "-3", "mesh.geo"], cwd=tmp_path, check=True, capture_output=True)
        return tmp_path / "mesh.msh"
    return make


@pytest.mark.parametrize("options, ranks", [
    ("", 1), (BINARY, 2), (VERSION_2, 1), (VERSION_2 + BINARY + SECOND_ORDER, 1),
    (QUADRILATERALS, 1), (QUADRILATERALS + SECOND_ORDER, 2), ("Recombine Surface{2};", 1)])
def test_each_tag_gets_its_own_condition(run, make_mesh, options, ranks):
    make_mesh(SQUARES + TAGS + options)
    summary = run(PLANE, ranks=ranks).summary
    assert summary["errors"]["max"] < 1e-8
    assert summary["integral"] == pytest.approx(9)


@pytest.mark.parametrize("title, keys, ranks", [
    ("clay", {}, 1), ("CLAY", {}, 2), ("2", {}, 1), ("right half", {"Where": "x > 1"}, 2)])
def test_a_region_has_its_own_diffusion(run, make_mesh, title, keys, ranks):
    make_mesh(SQUARES + TAGS + VERSION_2)
    layers = (STEADY + section("Equation", Diffusion=1, Exact_solution="x < 1 ? 4*x : 3 + x")
              + section(f"Region {title}", Diffusion=4, **keys)
              + section("Boundary ends", Type="Dirichlet", Value="2.5*x"))
    assert run(layers, ranks=ranks).summary["errors"]["max"] < 1e-8


def test_a_mesh_without_tags_is_named_by_where(run, make_mesh):
    make_mesh(SQUARES)
    prm = (STEADY + section("Equation", Diffusion=1, Exact_solution="1 + 2*x")
           + section("Boundary left", Where="x < 1e-9", Type="Dirichlet", Value=1)
           + section("Boundary right", Where="x > 2 - 1e-9", Type="Neumann", Value=2))
    assert run(prm).summary["errors"]["max"] < 1e-8


def test_two_groups_are_joined_periodically(run, make_mesh):
    make_mesh(SQUARES + TAGS + "Periodic Curve{3} = {-6};")
    prm = (STEADY + section("Boundary inlet, 30", Type="Periodic")
           + section("Equation", Diffusion=1, Reaction=1, Source="exact",
                     Exact_solution="sin(1 + pi*x)"))
    coarse, fine = (run(prm, {"Mesh/Refinements": n}).summary["errors"]["l2"] for n in (0, 1))
    assert math.log2(coarse / fine) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("options", ["", QUADRILATERALS, "Mesh.ElementOrder = 3;"])
def test_curved_cells_keep_the_order_of_quadratic_elements(run, make_mesh, options):
    """The data are those of the true circle, so straight cells would give order 2."""
    prm = (STEADY + section("Element", Degree=2)
           + section("Equation", Diffusion=1, Source="exact", Exact_solution="sin(1 - x^2 - y^2)")
           + section("Boundary others", Type="Dirichlet", Value=0))
    summaries = []
    for size in 0.3, 0.1:
        make_mesh(f"{OCC} Disk(1) = {{0, 0, 0, 1}}; Mesh.MeshSizeMax = {size};"
                  + SECOND_ORDER + options)
        summaries.append(run(prm).summary)
    coarse, fine = summaries
    assert (2 * math.log(coarse["errors"]["l2"] / fine["errors"]["l2"])
            / math.log(fine["cells"] / coarse["cells"])) > 2.7


LAYERS = "Extrude {0, 0, 0.5} { Surface{1, 2}; Layers{2}; Recombine; }"


@pytest.mark.parametrize("script, dimension", [
    ("Point(1) = {2, 0, 0}; Point(2) = {0, 0, 0}; Line(1) = {1, 2};", 1),
    (SQUARES + "Recombine Surface{2};", 2),
    (SQUARES + "Extrude {0, 0, 0.5} { Surface{1, 2}; }" + BINARY, 3),
    (SQUARES + "Recombine Surface{2};" + LAYERS, 3),
    (SQUARES + "Recombine Surface{1, 2}; Mesh.RecombinationAlgorithm = 3;" + LAYERS, 3),
], ids=["lines", "mixed", "tetrahedra", "prisms and hexahedra", "hexahedra"])
def test_the_error_falls_with_the_cell_size(run, make_mesh, script, dimension):
    make_mesh(script)
    prm = SMOOTH.replace(" + 2*y", ["", " + 2*y", " + 2*y - z"][dimension - 1])
    coarse, fine = (run(prm, {"Mesh/Refinements": n}).summary for n in (0, 1))
    assert coarse["dimension"] == dimension
    assert math.log2(coarse["errors"]["l2"] / fine["errors"]["l2"]) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("addition, words", [
    (section("Boundary inlte", Type="Dirichlet"), ["inlte", "Inlet"]),
    (section("Region caly", Diffusion=2), ["caly", "clay"]),
    (section("Boundary baffle", Type="Dirichlet"), ["baffle", "between cells"]),
    (section("Boundary ends", Type="Dirichlet"), ["ends"]),
    ("set Dimension = 3", ["Dimension"]),
], ids=["misspelt boundary", "misspelt region", "inner faces", "two claims", "dimension"])
def test_what_does_not_fit_the_mesh_is_refused(run, make_mesh, addition, words):
    make_mesh(SQUARES + TAGS)
    message = run(PLANE + addition, flags=["--check"], status=2).stderr
    assert all(word in message for word in words), message


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_damaged_file_gets_one_line(run, make_mesh, ranks):
    file = make_mesh(SQUARES + BINARY)
    intact = file.read_bytes()
    file.write_bytes(intact[:intact.index(b"$EndNodes") - 99] + intact[intact.index(b"$EndNodes"):])
    result = run(PLANE, ranks=ranks, status=2, timeout=60)
    (line,) = result.stderr.splitlines()
    assert "mesh.msh" in line and "damaged" in line
    assert not result.directory.exists()


def test_no_script_at_home_or_beside_the_mesh_is_run(run, make_mesh, tmp_path):
    make_mesh(SQUARES + TAGS)
    for name in "mesh.msh.opt", ".gmshrc", ".gmsh-options", "script.geo":
        (tmp_path / name).write_text(f'Printf("ran") > "{tmp_path / "trace"}";\n')
    run(PLANE, flags=["--check"], environment={"HOME": str(tmp_path)})
    assert "never run" in run(PLANE.replace("mesh.msh", "script.geo"), status=2).stderr
    assert not (tmp_path / "trace").exists()


def test_hemker_layer_has_the_published_width(run):
    heights = np.linspace(1.1, 0.9, 101)
    probes = "; ".join(f"4, {y}" for y in heights)
    values = run("prm/examples/hemker.prm",
                 {"Output/Probes": probes, "Output/Frames": 0}).summary["probes"]
    top, bottom = np.interp([0.1, 0.9], np.maximum.accumulate(values), heights)
    assert top - bottom == pytest.approx(0.072, rel=0.05)


def test_contaminant_leaves_whole_after_the_mean_residence_time(run):
    """That time is the storage volume over the discharge, whatever the flow and the dispersion."""
    result = run("prm/examples/contaminant.prm", {"Output/Frames": 0})
    assert "warning" not in result.stderr
    logged_at, logged = np.loadtxt(ROOT / "prm/examples/contaminant-inflow.csv", delimiter=",",
                                   skiprows=2, unpack=True)
    rows = result.statistics[1:]
    times, steps, outflow = (np.array([row[name] for row in rows])
                             for name in ("time", "dt", "flux_downstream"))
    discharge, lens = 12, math.pi * 10**2
    inflow = discharge * np.interp(times, logged_at, logged)
    assert outflow @ steps == pytest.approx(inflow @ steps, rel=0.005)
    delay = np.average(times, weights=outflow) - np.average(times, weights=inflow)
    assert delay == pytest.approx((0.3 * (4000 - lens) + 0.6 * lens) / discharge, rel=0.02)


def test_a_mesh_that_folds_over_is_warned_of(run):
    points = grids.nodes(3, 3)
    points[5] = 0.8, 0.4
    file = grids.write_mesh(run.folder / "folded.msh", points, grids.triangles(3, 3))
    assert "folds over" in run(f"set Mesh/File = {file}", flags=["--check"]).stderr
