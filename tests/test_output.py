"""The files of a run: VTK reads the frames, and a run replaces only what a run wrote."""

import json
import math
import os
import pty
import random
import subprocess
import sys
import time

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference
from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader

from harness import ENVIRONMENT, PROGRAM, ROOT

SMALL = """
subsection Mesh
  set Cells = 4
end
subsection Equation
  set Diffusion      = 0.1
  set Velocity       = 0
  set Exact solution = 1 + x
end
subsection Time
  set End   = 0.01
  set Steps = 4
end
"""


def read_grid(file):
    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(str(file))
    reader.Update()
    return reader.GetOutput()


def field(grid, name):
    return vtk_to_numpy(grid.GetPointData().GetArray(name))


def evaluate(grid, index, unit):
    """The position and the value of u that VTK gives to a point of the unit cell."""
    cell = grid.GetCell(index)
    position, weights = [0.] * 3, [0.] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(reference(0), unit, position, weights)
    nodes = [cell.GetPointId(k) for k in range(len(weights))]
    return position, np.dot(weights, field(grid, "u")[nodes])


def content(directory):
    return {file: file.read_bytes() for file in directory.rglob("*") if file.is_file()}


@pytest.mark.parametrize("dimension, cell_type, degree, ranks", [
    (1, "hypercube", 1, 1), (1, "hypercube", 5, 2),
    (2, "simplex", 1, 2), (2, "simplex", 2, 1),
    (2, "hypercube", 1, 1), (2, "hypercube", 2, 1), (2, "hypercube", 7, 2),
    (3, "simplex", 1, 1), (3, "simplex", 2, 2),
    (3, "hypercube", 1, 2), (3, "hypercube", 2, 1), (3, "hypercube", 4, 1)])
def test_vtk_sees_the_polynomial_of_the_element(run, dimension, cell_type, degree, ranks):
    slopes = [0.5, -0.3, 0.2][:dimension]
    plane = " + ".join(f"({slope})*{axis}" for slope, axis in zip(slopes, "xyz"))
    result = run(SMALL, {
        "Dimension": dimension, "Mesh/Cells": 2, "Mesh/Cell type": cell_type,
        "Element/Degree": degree, "Equation/Exact solution": f"(1 + {plane})^{degree}",
        "Equation/Velocity": ", ".join("xyz"[:dimension]), "Output/Frames": 1}, ranks=ranks)
    grid = read_grid(result.frames[0][1])
    assert grid.GetNumberOfCells() == result.summary["cells"]
    assert grid.GetBounds()[:2 * dimension] == pytest.approx((0, 1) * dimension, abs=1e-14)
    assert field(grid, "velocity") == pytest.approx(vtk_to_numpy(grid.GetPoints().GetData()))
    assert field(grid, "error") == pytest.approx(0, abs=1e-12)
    generator = random.Random(1)
    for index in range(grid.GetNumberOfCells()):
        position, value = evaluate(grid, index, [generator.uniform(0, 1 / 3) for _ in range(3)])
        assert value == pytest.approx((1 + np.dot(slopes, position[:dimension]))**degree, rel=1e-10)


@pytest.mark.parametrize("dimension, cells, degree, ranks", [
    (1, 3, 64, 2), (2, 2, 17, 2), (2, 1, 32, 1), (2, 2, 48, 1), (3, 1, 24, 1)])
def test_vtk_sees_a_smooth_field_at_high_degree(run, dimension, cells, degree, ranks):
    slopes = [2, -1, 0.5][:dimension]
    plane = " + ".join(f"({slope})*{axis}" for slope, axis in zip(slopes, "xyz"))
    result = run(SMALL, {
        "Dimension": dimension, "Mesh/Cells": cells, "Element/Degree": degree,
        "Element/Quadrature": "gauss-lobatto", "Equation/Exact solution": f"sin({plane})",
        "Time/Steps": 1, "Output/Frames": 1}, ranks=ranks)
    grid = read_grid(result.frames[0][1])
    generator = random.Random(1)
    volume = 0
    for index in range(grid.GetNumberOfCells()):
        bounds = np.reshape(grid.GetCell(index).GetBounds(), (3, 2))[:dimension]
        volume += np.prod(np.diff(bounds))
        for unit in ([generator.random() for _ in range(3)], [0.01] * 3):
            position, value = evaluate(grid, index, unit)
            assert value == pytest.approx(math.sin(np.dot(slopes, position[:dimension])), abs=1e-8)
    assert volume == pytest.approx(1)


def test_cells_of_a_disc_are_curved(run):
    result = run(SMALL, {"Mesh/Shape": "disc", "Mesh/Lower corner": "-1, -1", "Element/Degree": 6})
    grid = read_grid(result.frames[-1][1])
    arcs = 0
    for index in range(grid.GetNumberOfCells()):
        for side in [lambda s: (s, 0), lambda s: (s, 1), lambda s: (0, s), lambda s: (1, s)]:
            start, end, between = (math.hypot(*evaluate(grid, index, [*side(s), 0])[0])
                                   for s in (0, 1, 0.41))
            if min(start, end) > 1 - 1e-9:
                arcs += 1
                assert between == pytest.approx(1, abs=1e-5)
    assert arcs >= 4


def test_a_large_frame_keeps_every_bit_and_the_report_stays_small(run):
    result = run(SMALL, {"Mesh/Cells": 320, "Equation/Diffusion": 1e-5, "Equation/Velocity": "y, 0",
                         "Equation/Exact solution": "sin(9*x*y)", "Output/Frames": 2})
    grid = read_grid(result.frames[-1][1])
    assert field(grid, "u").size == 321**2
    assert field(grid, "u").max() == result.summary["max"]
    assert field(grid, "velocity")[:, 0] == pytest.approx(
        vtk_to_numpy(grid.GetPoints().GetData())[:, 1])
    assert (result.directory / "report.html").stat().st_size < 200_000


@pytest.mark.parametrize("frames, steps", [
    (0, []), (3, [0, 4, 8, 12]), (100, range(13)), ("all", range(13))])
def test_frames_are_evenly_spread(run, frames, steps):
    result = run(SMALL, {"Time/Steps": 12, "Output/Frames": frames})
    assert len(list(result.directory.glob("*.vtu"))) == len(steps)
    if steps:
        assert [t for t, _ in result.frames] == pytest.approx([k / 1200 for k in steps])


@pytest.mark.parametrize("interval, steps", [(0, [0, 7]), (3, [0, 3, 6, 7])])
def test_statistics_end_on_the_summary(run, interval, steps):
    result = run(SMALL, {"Time/Steps": 7, "Output/Statistics interval": interval,
                         "Output/Probes": "0.3, 0.6; 1, 1"})
    rows, summary = result.statistics, result.summary
    assert list(rows[0])[:8] == ["step", "time", "dt", "dofs", "integral", "l2_norm", "min", "max"]
    assert [row["step"] for row in rows] == steps
    assert [rows[0]["probe_1"], rows[0]["probe_2"]] == pytest.approx([1.3, 2])
    assert [rows[-1]["probe_1"], rows[-1]["probe_2"]] == summary["probes"]
    assert all(rows[-1][key] == summary[key] for key in ["time", "integral", "min", "max"])


def test_the_written_parameters_repeat_the_run_and_stay(run):
    first = run(SMALL, {"Equation/Velocity": "1, x"}, output="here")
    statistics, file = first.statistics, first.directory / "parameters.prm"
    text = file.read_text()
    assert run(file, output="here").statistics == statistics
    assert file.read_text() == text


def test_a_run_removes_earlier_results_and_nothing_else(run):
    directory = run(SMALL, ranks=2, output="here").directory
    own = {directory / name: name.encode() for name in ["notes.txt", "solution-0099.vtu"]}
    for file, text in own.items():
        file.write_bytes(text)
    run(SMALL, {"Output/Frames": 0, "Output/Report": False}, output="here")
    left = content(directory)
    assert own.items() <= left.items()
    assert {file.name for file in left.keys() - own.keys()} == {
        "parameters.prm", "statistics.csv", "summary.json"}


@pytest.mark.parametrize("name", ["report.html", "statistics.csv", "solution-0001.vtu"])
def test_a_file_of_the_user_is_not_replaced(run, tmp_path, name):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / name).write_text("mine")
    result = run(SMALL, output="here", status=2)
    assert name in result.stderr
    assert content(result.directory) == {result.directory / name: b"mine"}


@pytest.mark.parametrize("name, text, is_study", [
    ("study.csv", "run,temperature\n1,20\n", True),
    ("study.csv", "run,status,message\n1,good,mine\n", True),
    ("summary.json", '{\n  "version": "3",\n  "status": "finished"\n}\n', False),
    ("statistics.csv", "step,time,dt,dofs\n1,0.1,0.1,25\n", False)])
def test_a_file_that_only_opens_like_ours_is_kept(run, tmp_path, name, text, is_study):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / name).write_text(text)
    run(SMALL, output="here", status=0 if is_study else 2)
    run(SMALL, {"Study/Mesh/Cells": "2 | 3"}, output="here", status=2)
    assert (tmp_path / "here" / name).read_text() == text


def test_repeating_a_run_of_a_study_keeps_the_study(run, tmp_path):
    study = tmp_path / "study"
    (tmp_path / "sweep.prm").write_text(
        SMALL + f"set Output/Directory = {study}\nset Study/Mesh/Cells = 2 | 3\n")
    run(None, flags=["sweep.prm"])
    before = content(study)
    run(None, flags=[str(study / "run-002" / "parameters.prm")])
    assert (tmp_path / "output" / "parameters" / "summary.json").exists()
    refusal = run(study / "run-002" / "parameters.prm", output=study, status=2).stderr
    assert "belongs to the study" in refusal
    assert content(study) == before


@pytest.mark.parametrize("first, ranks, flags", [
    ({}, 1, []), ({}, 2, ["--overwrite"]), ({"Output/Checkpoint interval": 1000}, 1, ["--resume"]),
    ({"Study/Mesh/Cells": "2 | 3"}, 1, [])])
def test_a_directory_serves_one_run_at_a_time(run, first, ranks, flags):
    endless = {"Time/Steps": 10**9, "Output/Statistics interval": 0, **first}
    process, directory = run.start(SMALL, endless, output="here")
    try:
        while not (directory / "parameters.prm").exists():
            assert process.poll() is None
            time.sleep(0.01)
        before = (directory / "parameters.prm").read_text()
        refusal = run(SMALL, output="here", ranks=ranks, flags=flags, status=2).stderr
        assert refusal.count("in use by another run") == 1
        assert (directory / "parameters.prm").read_text() == before
    finally:
        process.kill()
        process.communicate()
    run(SMALL, {"Output/Frames": 0, "Output/Report": False}, output="here", flags=["--overwrite"])
    assert {file.name for file in directory.iterdir()} == {
        "parameters.prm", "statistics.csv", "summary.json"}


def test_bad_input_and_a_check_leave_earlier_results(run):
    directory = run(SMALL, output="here").directory
    before = content(directory)
    run(SMALL, {"Output/Probes": "2, 2"}, output="here", status=2)
    run(SMALL, {"Mesh/Cells": 3}, output="here", flags=["--check"])
    assert content(directory) == before


def test_a_directory_that_cannot_be_made_is_named_once(run, tmp_path):
    (tmp_path / "file").touch()
    result = run(SMALL, output="file/below", ranks=2, status=2)
    assert result.stderr.count("cannot write to the output directory") == 1


def test_names_stay_text_in_csv_and_json(run):
    name = '=<b>"it\'s"&'
    result = run(SMALL + f"""
        subsection Boundary {name}
          set Where = x < 1e-9
          set Type  = Dirichlet
        end
        subsection Study
          subsection Case {name}, too
            set Mesh/Cells = 2
          end
        end""")
    assert f"'{name}, too" in result.study[0].values()
    assert f"flux_{name}" in result.study[0]
    assert name in result.summary["runs"][0]["fluxes"]
    assert json.loads((result.directory / "run-001" / "summary.json").read_text())["fluxes"][name]


def test_a_terminal_gets_a_bar_and_a_pipe_does_not(run, tmp_path):
    assert "\r" not in run(SMALL).stdout
    (tmp_path / "small.prm").write_text(SMALL)
    screen, terminal = pty.openpty()
    subprocess.run([PROGRAM, "small.prm"], cwd=tmp_path, stdout=terminal, check=True, timeout=60,
                   env={**os.environ, **ENVIRONMENT, "TERM": "xterm"})
    shown = os.read(screen, 4096).decode()
    os.close(screen)
    os.close(terminal)
    assert "[######." in shown and " left\r" in shown


def test_a_reader_that_goes_away_does_not_end_the_run(run):
    process, _ = run.start(SMALL)
    process.stdout.close()
    assert process.wait(60) == 0


def test_the_picture_script_draws_a_run(run, tmp_path):
    result, picture = run(SMALL, {"Element/Degree": 2}), tmp_path / "picture.png"
    subprocess.run([sys.executable, ROOT / "doc" / "pictures.py", result.directory, picture,
                    "--mesh", "--frames", "0", "-1"], check=True)
    assert picture.read_bytes().startswith(b"\x89PNG")
