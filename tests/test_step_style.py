"""The scheme of doc/step-style, built against an installation."""

import time

import numpy as np
import pytest

from frames import read_frame
from plugin_builds import install_with_plugin

QUADRATIC_IN_TIME = """
set Scheme/Name = bdf2
set Element/Degree = 2
set Mesh/Cells = 4
set Equation/Capacity = 2 + x
set Equation/Diffusion = 0.3 + 0.1*t
set Equation/Reaction = 1 + x
set Equation/Exact solution = (1 + t)*(1 + x - 2*x^2 + {others})
set Equation/Source = exact
set Boundary left/Value = exact
set Boundary others/Type = Robin
set Boundary others/Coefficient = 2
set Boundary others/Value = exact
set Time/Steps = 5
set Solver/Tolerance = 1e-13
"""


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    """A runner of the installed program, and the plugin's parameter file."""
    run, source = install_with_plugin(tmp_path_factory.mktemp("step-style"), "step-style")
    return run, source / "bdf2.prm"


def loading(file):
    return {"Plugins": file.parent / "build" / "libbdf2.so"}


@pytest.mark.parametrize("cells", ["hypercube", "triangle"])
def test_it_has_order_2_in_a_study(plugin, cells):
    run, file = plugin
    study = run(file, {"Mesh/Cells": 32, "Mesh/Cell type": cells, "Study/Refine": "both",
                       "Study/Levels": 3}).study
    assert study[-1]["order_l2"] == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("dim, cells", [(1, "hypercube"), (2, "hypercube"), (2, "simplex"),
                                        (3, "hypercube"), (3, "simplex")])
def test_it_solves_every_term_exactly_within_its_space(plugin, dim, cells, ranks):
    run, file = plugin
    text = QUADRATIC_IN_TIME.format(others=["0", "x*y", "x*y + z^2"][dim - 1])
    summary = run(text, {**loading(file), "Dimension": dim, "Mesh/Cell type": cells,
                         "Equation/Velocity": ", ".join(["1", "x", "t"][:dim])},
                  ranks=ranks).summary
    assert summary["errors"]["max"] < 1e-9
    # -D du/dx + b u on the right side, averaged over it, at t = 1.
    assert summary["fluxes"]["right"] == pytest.approx([2.4, 3, 11 / 3][dim - 1], rel=1e-7)


def test_it_runs_adaptively_and_on_2_ranks(plugin):
    run, file = plugin
    uniform = run(file).summary
    settings = {"Mesh/Cells": 16, "Adaptivity/Levels": 2}
    alone, shared = (run(file, settings, ranks=ranks).summary for ranks in (1, 2))
    assert alone["errors"]["l2"] < 2 * uniform["errors"]["l2"]
    assert alone["max_dofs"] < uniform["dofs"]
    assert shared["errors"] == pytest.approx(alone["errors"], rel=1e-5)


def test_its_state_survives_steps_that_are_thrown_away(plugin):
    run, file = plugin
    settings = {"Mesh/Cells": 32, "Time/Step": 0.3, "Equation/Initial method": "interpolate"}
    summary = run(file, {**settings, "Time/Tolerance": 1e-3}).summary
    converged = run(file, {**settings, "Time/Step": 1e-3, "Scheme/Name": "crank-nicolson",
                           "Mesh/Cell type": "hypercube"}).summary
    assert summary["rejected_steps"] > 0
    assert summary["l2_norm"] == pytest.approx(converged["l2_norm"], rel=1e-3)


def test_it_goes_on_after_a_kill(plugin):
    run, file = plugin
    settings = {"Mesh/Cells": 16, "Adaptivity/Levels": 2, "Time/Step": 0.004,
                "Output/Checkpoint interval": 7, "Solver/Tolerance": 1e-12}
    process, directory = run.start(file, settings, output="killed")
    table = directory / "statistics.csv"
    while process.poll() is None and not (table.exists() and table.read_text().count("\n") > 30):
        time.sleep(0.001)
    process.kill()
    process.communicate()
    assert process.returncode < 0
    resumed = run(file, settings, flags=["--resume"], output="killed", ranks=2).summary
    assert resumed["errors"] == pytest.approx(run(file, settings).summary["errors"], rel=1e-6)


def test_its_field_is_in_the_frames(plugin):
    run, file = plugin
    result = run(QUADRATIC_IN_TIME.format(others="x*y"), loading(file))
    points, fields, _ = read_frame(result.frames[-1][1])
    x, y = points[:, 0], points[:, 1]
    assert np.allclose(fields["rate"], 1 + x - 2 * x**2 + x * y, atol=1e-5)


def assert_first_step_is_ours(plugin, text, cells):
    run, file = plugin
    settings = {**loading(file), "Mesh/Cell type": cells, "Solver/Tolerance": 1e-13,
                "Time/End": 0.1, "Time/Steps": 1}
    theirs = run(text, {**settings, "Scheme/Name": "bdf2"}, ranks=2).summary
    ours = run(text, {**settings, "Scheme/Name": "weighted"}).summary
    assert theirs["probes"] == pytest.approx(ours["probes"], rel=1e-9)


@pytest.mark.parametrize("cells", ["hypercube", "triangle"])
def test_regions_and_curved_cells_are_as_in_our_own_assembly(plugin, cells):
    text = """
        set Mesh/Shape = annulus
        set Mesh/Cells = 12
        set Element/Degree = 2
        set Equation/Diffusion = 0.1 + h
        set Equation/Initial value = x*y
        set Equation/Initial method = interpolate
        set Region half/Where = x > 0.55
        set Region half/Diffusion = 2
        set Boundary inner/Value = 1
        set Boundary outer/Type = Neumann
        set Boundary outer/Value = x
        set Output/Probes = 0.1, 0.4; 0.8, 0.7"""
    assert_first_step_is_ours(plugin, text, cells)


@pytest.mark.parametrize("cells", ["hypercube", "triangle"])
def test_periodic_nodes_are_as_in_our_own_assembly(plugin, cells):
    text = """
        set Mesh/Cells = 6
        set Element/Degree = 2
        set Equation/Diffusion = 0.1 + y
        set Equation/Initial value = sin(2*pi*x + 1)*y
        set Equation/Initial method = interpolate
        set Boundary left, right/Type = Periodic
        set Output/Probes = 0.02, 0.4; 0.98, 0.7"""
    assert_first_step_is_ours(plugin, text, cells)


@pytest.mark.parametrize("settings, words", [
    ({"Mesh/Cell type": "triangle", "Adaptivity/Levels": 1}, "adaptivity on simplices"),
    ({"Study/Stability": True}, "keeps a state"),
    ({"Scheme/Name": "strang", "Scheme/Transport": "bdf2"}, "keeps a state"),
    ({"Element/Family": "discontinuous"}, "can be solved by")])
def test_what_cannot_be_done_is_refused(plugin, settings, words):
    run, file = plugin
    assert words in run(file, settings, status=2).stderr
