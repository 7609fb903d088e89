"""deal.II's side of the plugin interface, through the schemes of plugins/deal_probe.cc."""

import math

import pytest

from harness import PROGRAM

PLUGINS = {"Plugins": PROGRAM.parent / "libdeal_probe.so"}
HEAT = """
set Mesh/Cell type = hypercube
set Equation/Diffusion = 0.02
set Equation/Initial value = exp(-30*(x - 0.2)^2)*(1 + {y})
set Equation/Source = t*x
set Solver/Tolerance = 1e-13
set Time/End = 0.2
set Time/Steps = 4
"""
BALL = """
set Scheme/Name = all-deal
set Scheme/Grid = ball
set Element/Degree = 2
set Equation/Diffusion = 1
set Equation/Exact solution = (1 + t)*cos(x + y)
set Equation/Source = exact
set Boundary 7/Value = exact
set Time/Steps = 2
"""
ADAPTED = {"Adaptivity/Levels": 2, "Adaptivity/Interval": 1, "Adaptivity/Refine threshold": 0.01}
PERIODIC = {"Boundary left, right/Type": "Periodic"}


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("settings", [
    {"Dimension": 1, "Mesh/Cells": 10, **ADAPTED, **PERIODIC},
    {"Mesh/Cells": 6, "Element/Degree": 3, "Boundary top/Value": "x*(1 - x)", **ADAPTED,
     **PERIODIC},
    {"Mesh/Shape": "disc", "Mesh/Cells": 6, **ADAPTED},
    {"Mesh/Shape": "disc", "Mesh/Cells": 4, "Element/Degree": 2, **ADAPTED},
    {"Dimension": 3, "Mesh/Cells": 3, **ADAPTED, **PERIODIC},
    {"Dimension": 3, "Mesh/Shape": "disc", "Mesh/Cells": 4, "Mesh/Cell type": "simplex",
     "Element/Degree": 1}], ids=range(6))
def test_assembly_by_deal_ii_agrees_with_ours(run, settings, ranks):
    text = HEAT.format(y=0 if settings.get("Dimension") == 1 else "y")
    ours = run(text, {**settings, **PLUGINS, "Scheme/Name": "on-forms"}).summary
    theirs = run(text, {**settings, **PLUGINS, "Scheme/Name": "all-deal"}, ranks=ranks).summary
    for key in ("dofs", "integral", "l2_norm", "min", "max"):
        assert theirs[key] == pytest.approx(ours[key], rel=1e-8, abs=1e-10), key


def test_a_grid_of_its_own_is_curved_and_can_be_studied(run):
    assert run(BALL, {**PLUGINS, "Equation/Exact solution": 1}).summary["integral"] == (
        pytest.approx(math.pi, rel=1e-3))
    study = run(BALL, {**PLUGINS, "Study/Refine": "space", "Study/Levels": 3}, ranks=2).study
    assert study[-1]["order_l2"] == pytest.approx(3, abs=0.2)
    assert "comes from the scheme" in run(BALL, {**PLUGINS, "Mesh/Cells": 8}).stderr
    assert "hanging" in run(BALL, {**PLUGINS, "Scheme/Grid": "hanging"}, status=2).stderr


def test_it_runs_inside_strang(run):
    text = HEAT.format(y="y")
    settings = {**PLUGINS, "Scheme/Name": "strang", "Equation/Source": "u*(1 - u)",
                "Boundary left/Value": 0.3, "Mesh/Cells": 8}
    ours, theirs = (run(text, {**settings, "Scheme/Transport": name}).summary
                    for name in ("on-forms", "all-deal"))
    assert theirs["l2_norm"] == pytest.approx(ours["l2_norm"], rel=1e-8)


@pytest.mark.parametrize("ranks", [1, 2])
def test_an_exception_of_deal_ii_is_one_message(run, ranks):
    result = run(BALL, {**PLUGINS, "Scheme/Iterations": 1}, ranks=ranks, status=1)
    assert result.stderr.count("deal.II stops the scheme") == 1
    assert "Stacktrace" not in result.stderr and result.summary["status"] == "failed"


def test_each_species_has_a_state_that_is_rolled_back_moved_and_resumed(run):
    text = """
        set Scheme/Name = tally
        set Mesh/Cells = 8
        set Species a/Initial value = tanh(20*(x - 0.5))
        set Species b/Initial value = 2
        set Adaptivity/Levels = 1
        set Time/Step = 0.5
        set Time/Tolerance = 1e-3
        set Output/Checkpoint interval = 10"""
    first = run(text, {**PLUGINS, "Time/End": 0.5}, output="same").summary
    assert first["rejected_steps"] > 0
    summary = run(text, PLUGINS, flags=["--resume"], output="same", ranks=2).summary
    a, b = (summary["species"][name]["integral"] for name in "ab")
    assert b - a == pytest.approx(2, abs=1e-9)
    assert a == pytest.approx(math.e - 1, rel=3e-3)
