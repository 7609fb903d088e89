"""Bad input gets one message before the first step, and a doubtful run a warning."""

import numpy as np
import pytest

from flows import CAVITY, CHANNEL, IN_SPACE
from frames import read_frame

INLET = {"Flow/Boundary left/Type": "velocity", "Flow/Boundary left/Value": "y*(1 - y); 0"}
REFUSED = [
    (CAVITY, INLET, "net flux of 0.167 into a closed domain"),
    (CAVITY, {**INLET, "Flow/Boundary left/Value": "max(t - 0.5, 0); 0"}, "net flux"),
    (CAVITY, {"Flow/Viscosity": -1}, "Flow/Viscosity: it must not be negative"),
    (CAVITY, {"Flow/Viscosity": 0}, "must be positive"),
    (CAVITY, {"Flow/Viscosity": "1 + x"}, "must be a constant"),
    (CAVITY, {"Flow/Density": -1}, "Flow/Density"),
    (CAVITY, {"Flow/Relaxation time": 1}, "belongs to johnson-segalman"),
    (CAVITY, {"Flow/Boundary top/Stress": "1; 0; 0"}, "belongs to johnson-segalman"),
    (CAVITY, {"Flow/Viscosty": 1}, "Viscosity"),
    (CAVITY, {"Flow/Model": "navier stokes"}, "navier-stokes"),
    (CAVITY, {"Flow/Boundary top/Value": "0; 1"}, "crosses it"),
    (CAVITY, {"Flow/Boundary top/Value": 1}, "2 components"),
    (CAVITY, {"Flow/Boundary top/Value": "exact"}, "Exact velocity"),
    (CAVITY, {"Flow/Boundary top/Value": "log(x - 2); 0"}, "not a finite number"),
    (CAVITY, {"Flow/Boundary top/Type": "symmetry"}, "takes no value"),
    (CAVITY, {"Flow/Boundary top/Type": "Dirichlet"}, "wall, velocity"),
    (CAVITY, {"Flow/Boundary left, right/Type": "periodic"}, "out of the section Flow"),
    (CAVITY, {"Flow/Boundary lid/Type": "wall"}, "no boundary 'lid'"),
    (CAVITY, {"Boundary bottom, top/Type": "Periodic"}, "periodic face"),
    (CAVITY, {"Flow/Force": "0; u"}, "depends on u"),
    (CAVITY, {"Flow/Force": "exact"}, "Exact velocity"),
    (CAVITY, {"Flow/Force": "1/(x - x); 0"}, "finite"),
    (CAVITY, {"Flow/Force": "-flow_x; 0", "Flow/Density": 0}, "force is explicit"),
    (CAVITY, {"Dimension": 1}, "Equation/Velocity"),
    (CAVITY, {"Mesh/Cell type": "triangle", "Adaptivity/Levels": 1}, "quadrilaterals"),
    (CAVITY, {"Equation/Diffusion": 1, "Scheme/Name": "steady"}, "Steady tolerance"),
    (CAVITY, {"Equation/Initial value": "flow_x"}, "depends on flow_x"),
    (CAVITY, {"Equation/Exact solution": "x", "Equation/Source": "exact"}, "exact flow"),
    (CAVITY, {"Output/Probes": "2, 2"}, "outside the mesh"),
    (CAVITY, {"Study/Stability": True}, "not linear"),
    (CAVITY, {"Flow/Density": 0, "Flow/Boundary others/Type": "traction",
              "Flow/Boundary top/Type": "traction"}, "moving as a whole"),
    (CHANNEL, {"Flow/Slip parameter": 2}, "between -1 and 1"),
    (CHANNEL, {"Flow/Polymer viscosity": -1}, "Polymer viscosity"),
    (CHANNEL, {"Flow/Boundary top/Stress": "1; 0; 0"}, "Type = velocity"),
    (CHANNEL, {"Flow/Initial stress": "1; 0"}, "3 components"),
    (CHANNEL, {"Flow/Stress degree": 2, "Mesh/Cell type": "triangle"}, "degree 1"),
    (IN_SPACE, {"Flow/Exact velocity": "x*(1 - x); 0"}, "divergence"),
    ("set Flow/Viscosity = 1\n", {}, "Set Flow/Model"),
    ("set Equation/Velocity = flow_x; flow_y\n", {}, "Set Flow/Model"),
]


@pytest.mark.parametrize("prm, settings, words", REFUSED, ids=[case[2] for case in REFUSED])
def test_it_is_refused(run, prm, settings, words):
    result = run(prm, settings, status=2)
    assert words in result.stderr and result.stderr.count("\n") == 1
    assert not (result.directory / "statistics.csv").exists()


def test_several_ranks_give_the_message_once(run):
    assert run(CAVITY, INLET, ranks=3, status=2).stderr.count("net flux") == 1


FAST = {"Flow/Viscosity": 1e-5, "Time/Step": 0.5, "Time/End": 100}
WARNED = [
    (CAVITY, {**FAST, "Time/End": 1}, "advection of momentum"),
    (CHANNEL, {"Flow/Relaxation time": 100, "Flow/Polymer viscosity": 1e-9, "Flow/Exact stress": 0,
               "Flow/Density": 0, "Time/Step": 0.4}, "transport of the stress"),
    (CHANNEL, {"Flow/Density": 0, "Flow/Viscosity": 0.02, "Time/End": 0.1}, "elasticity"),
    (CHANNEL, {"Flow/Slip parameter": 0.5, "Flow/Viscosity": 0.04, "Time/End": 0.05},
     "shear banding"),
    (CHANNEL, {"Flow/Initial stress": "-2; 0; 0", "Time/End": 0.05}, "positive definite"),
    (CAVITY, {"Flow/Boundary top/Value": "sin(20*t); 0", "Time/Step": 0.25}, "a step of 0.25"),
    (CAVITY, {"Flow/Initial velocity": "x; 0", "Time/End": 0.01}, "has a divergence"),
    (CAVITY, {"Flow/Initial velocity": "y; 0", "Flow/Density": 0}, "no effect"),
    (CAVITY, {"Boundary top/Value": 1, "Time/End": 0.01}, "solved alone"),
    (CAVITY, {"Element/Degree": 3, "Time/End": 0.01}, "solved alone"),
    (CAVITY, {"Flow/Viscosity": 0.001, "Time/End": 20}, "too coarse for this flow"),
    (CAVITY, {"Flow/Boundary jet/Where": "x == 0 && abs(y - 0.5) < 0.125", "Time/End": 0.01,
              "Flow/Boundary jet/Type": "velocity", "Flow/Boundary jet/Value": "1; 0",
              "Flow/Boundary right/Type": "outflow"}, "flux is -0.25. It takes -0.208"),
    (CAVITY, {"Flow/Model": "none"}, "no effect"),
]


@pytest.mark.parametrize("prm, settings, words", WARNED, ids=[case[2] for case in WARNED])
def test_it_draws_a_warning(run, prm, settings, words):
    assert words in run(prm, settings, status=None).stderr


def test_a_step_that_is_stable_but_inaccurate_draws_a_warning(run):
    result = run("tests/cases/flow/start-up.prm", {"Flow/Relaxation time": 10, "Time/End": 12,
                                                   "Flow/Force": "0.01; 0", "Time/Step": 1.5})
    assert "too long for the flow" in result.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_run_that_blows_up_fails_and_keeps_its_last_good_frame(run, ranks):
    result = run(CAVITY, {**FAST, "Output/Frames": "all"}, ranks=ranks, status=1)
    assert "blown up" in result.summary["message"] and result.summary["status"] == "failed"
    assert result.frames[-1][0] == result.summary["time"] > 0
    assert (result.directory / "report.html").exists()
    if ranks == 1:
        assert np.abs(read_frame(result.frames[-1][1])[1]["velocity"]).max() < 50


def test_a_slow_blow_up_under_the_automatic_step_leaves_no_wild_frame(run):
    result = run(CAVITY, {"Flow/Viscosity": 1e-6, "Time/End": 20, "Output/Frames": 400}, status=1)
    assert "too coarse" in result.summary["message"]
    assert np.abs(read_frame(result.frames[-1][1])[1]["velocity"]).max() < 50


def test_a_nozzle_is_no_blow_up(run):
    result = run(CAVITY, {"Flow/Boundary top/Value": 0, "Mesh/Upper corner": "0.005, 1",
                          "Mesh/Cells": "4, 16", "Flow/Boundary left/Type": "velocity",
                          "Flow/Boundary left/Value": "t*y*(1 - y); 0",
                          "Output/Probes": "0.0025, 1",
                          "Flow/Boundary top/Type": "outflow", "Flow/Viscosity": 1})
    assert result.summary["flow"]["flux_top"] == pytest.approx(1 / 6)
    assert result.summary["flow"]["probe_1_y"] > 150 * 0.25


def test_a_net_flux_that_comes_late_and_briefly_ends_the_run(run):
    result = run(CAVITY, {**INLET, "Flow/Boundary left/Value": "exp(-((t - 0.71)/1e-3)^2); 0"},
                 status=None)
    assert result.status != 0 and "net flux" in result.stderr
