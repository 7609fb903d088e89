"""What the program chooses by itself, and what it says of the user's choices."""

import math
import re
import textwrap

import numpy as np
import pytest
from scipy import integrate, special

from harness import ROOT

LINE = """
    set Dimension = 1
    set Output/Frames = 0
    set Output/Report = false
    set Equation/Diffusion = 1e-3
"""
FISHER = {"Equation/Source": "u*(1 - u)", "Equation/Initial value": "0.5 + 0.4*cos(pi*x)"}
JUMP = {"Mesh/Cells": 50, "Equation/Velocity": 1, "Equation/Diffusion": 1e-5,
        "Boundary left/Value": 1, "Time/End": 0.5}


def history(result, column, times):
    rows = result.statistics
    return np.interp(times, [row["time"] for row in rows], [row[column] for row in rows])


@pytest.mark.parametrize("settings, scheme, reason", [
    ({}, "theta-supg", "linear"), ({"Equation/Source": "1 - u"}, "theta-supg", "linear"),
    (FISHER, "strang", "nonlinear"), ({"Equation/Reaction": 1e4}, "implicit", "too fast"),
    ({**FISHER, "Equation/Source": "1e5*u*(1 - u)"}, "implicit", "too fast"),
    ({"Element/Family": "discontinuous"}, "implicit", "continuous"),
    ({**JUMP, "Boundary right/Value": 0, "Time/End": 2}, "implicit", "outflow.* until t"),
    ({**FISHER, "Scheme/Transport": "crank-nicolson"}, "strang", "keys")])
def test_the_summary_says_which_scheme_and_why(run, settings, scheme, reason):
    result = run(LINE, settings)
    assert (result.summary["scheme"], result.stderr) == (scheme, "")
    assert re.search(reason, result.summary["scheme_reason"])
    assert result.summary["scheme_reason"] in result.stdout


@pytest.mark.parametrize("rate", [3, 300])
def test_two_spellings_give_one_answer(run, rate):
    common = {"Boundary left/Value": 1, "Equation/Diffusion": 1}
    first = run(LINE, {**common, "Equation/Reaction": rate, "Equation/Source": "x"}).summary
    second = run(LINE, {**common, "Equation/Source": f"x - {rate}*u"}).summary
    assert (first["scheme"], first["steps"]) == (second["scheme"], second["steps"])
    assert first["integral"] == pytest.approx(second["integral"], rel=1e-12)


def test_the_default_of_the_first_release_counts_as_not_given(run):
    marked = LINE + "set Scheme/Name = theta-supg # default\n"
    assert run(marked, FISHER).summary["scheme"] == "strang"


def test_a_resumed_run_goes_on_with_the_scheme_that_took_over(run):
    settings = {**JUMP, "Boundary right/Value": 0, "Time/End": 2,
                "Output/Checkpoint interval": 20}
    whole = run(LINE, settings, output="run").summary
    max((run.folder / "run" / "checkpoint").glob("*.head")).unlink()
    resumed = run(LINE, settings, flags=["--resume"], output="run").summary
    for key in ("scheme", "scheme_reason", "steps"):
        assert resumed[key] == whole[key]
    assert resumed["integral"] == pytest.approx(whole["integral"], rel=1e-8)


@pytest.mark.parametrize("scheme", ["auto", "implicit", "crank-nicolson"])
@pytest.mark.parametrize("source, amount", [
    ("abs(t - 417.3) < 1e-3", 2e-3), ("t - 50*floor(t/50) < 0.1", 2), ("t >= 999.5", 0.5),
    ("exp(-((t - 612)/0.01)^2)", 0.01 * math.sqrt(math.pi)), ("sin(t) > 0.999", None),
    ("max(0, (t - 100)*(101 - t))", 1 / 6), ("t > 300 + x && t < 300.5 + x", 0.5),
    ("exp(-(t - 700)^2 - (x - 0.5)^2)", math.pi * math.erf(0.5))])
def test_no_pulse_is_lost(run, scheme, source, amount):
    result = run(LINE, {"Scheme/Name": scheme, "Equation/Source": source, "Time/End": 1000})
    assert result.stderr == ""
    expected = amount or 159 * 2 * math.acos(0.999)
    assert result.summary["integral"] == pytest.approx(expected, rel=5e-3)


def test_steps_land_on_jumps_and_knots(run):
    knots = [0, 0.137, 0.2, 0.2001, 0.77, 1]
    (run.folder / "q.csv").write_text(
        "t,q\n" + "".join(f"{t},{k % 2}\n" for k, t in enumerate(knots)))
    rows = run(LINE, {"Equation/Data files": run.folder / "q.csv", "Equation/Source": "q",
                      "Boundary left/Value": "t < 0.3141"}).statistics
    assert {*knots, 0.3141} <= {row["time"] for row in rows}


def test_a_wave_in_the_data_is_followed(run):
    result = run(LINE, {"Equation/Diffusion": 1e4, "Boundary left/Value": "300 + sin(2*pi*t)",
                        "Equation/Initial value": 300, "Time/End": 100, "Output/Probes": 1})
    times = np.linspace(0.1, 100, 997)
    assert history(result, "probe_1", times) == pytest.approx(300 + np.sin(2 * np.pi * times),
                                                              abs=0.01)
    assert result.summary["steps"] < 15000


def test_a_jump_at_the_boundary_is_right_from_early_on_and_stays_in_bounds(run):
    result = run(LINE, {"Mesh/Cells": 400, "Equation/Diffusion": 1, "Boundary left/Value": 50,
                        "Time/End": 10, "Output/Probes": 0.05})
    times = np.geomspace(3e-4, 0.05, 12)
    assert history(result, "probe_1", times) == pytest.approx(
        50 * special.erfc(0.05 / (2 * np.sqrt(times))), abs=0.25)
    assert min(row["min"] for row in result.statistics) > -0.1
    assert (result.stderr, result.summary["steps"] < 500) == ("", True)


@pytest.mark.parametrize("scheme", ["auto", "implicit"])
def test_the_error_of_twenty_oscillations_does_not_add_up(run, scheme):
    species = run(LINE, {
        "Mesh/Cells": 2, "Scheme/Name": scheme, "Time/End": 130,
        "Species a/Source": "a*(1 - b)", "Species a/Initial value": 2,
        "Species b/Source": "b*(a - 1)", "Species b/Initial value": 1}).summary["species"]
    expected = integrate.solve_ivp(lambda t, y: [y[0] * (1 - y[1]), y[1] * (y[0] - 1)], (0, 130),
                                   [2, 1], rtol=1e-10, atol=1e-12).y[:, -1]
    assert [species[name]["max"] for name in "ab"] == pytest.approx(expected, abs=0.016)


def test_the_readme_example_takes_few_more_steps_than_its_courant_number_needs(run):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    text = textwrap.dedent(re.findall(r"\n(    subsection Equation\n(?:    .*\n)+)", readme)[0])
    result = run(text)
    assert (result.summary["scheme"], result.stderr) == ("theta-supg", "")
    assert result.summary["steps"] + result.summary["rejected_steps"] < 115
    assert -1e-3 < result.summary["min"] < result.summary["max"] < 1.001


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("element", [
    {}, {"Element/Degree": 2}, {"Mesh/Cell type": "hypercube", "Adaptivity/Levels": 1}])
def test_the_limiter_keeps_bounds_and_the_amount(run, element, ranks):
    rows = run(LINE, {
        **element, "Dimension": 2, "Mesh/Cells": 16, "Equation/Diffusion": 0, "Time/End": 0.2,
        "Equation/Velocity": "1, 0.5", "Boundary left, right/Type": "Periodic",
        "Boundary bottom, top/Type": "Periodic",
        "Equation/Initial value": "2 + (abs(x - 0.5) < 0.25 && abs(y - 0.5) < 0.25)"},
        ranks=ranks).statistics
    assert 1.99 < rows[-1]["min"] < rows[-1]["max"] < 3.01
    assert rows[-1]["integral"] == pytest.approx(rows[0]["integral"], rel=1e-10)


def test_a_named_scheme_that_stays_out_of_bounds_is_told_so(run):
    settings = {**JUMP, "Scheme/Name": "crank-nicolson", "Time/Step": 1e-3}
    assert "the equation keeps it" in run(LINE, settings).stderr
    limited = run(LINE, {**settings, "Element/Limiter": True})
    assert (limited.stderr, limited.summary["max"] < 1.001) == ("", True)


@pytest.mark.parametrize("settings", [
    {"Equation/Advection form": "conservative", "Equation/Velocity": "x < 0.5 ? 1 : 0.5"},
    {"Equation/Reaction": -1}, {"Equation/Source": "sin(9*t)"},
    {"Boundary right/Type": "Total flux", "Equation/Diffusion": 0.1, "Time/End": 2}])
def test_an_equation_that_keeps_no_upper_bound_is_not_limited(run, settings):
    result = run(LINE, {**JUMP, "Time/End": 0.8, **settings})
    assert (result.stderr, result.summary["max"] > 1.05) == ("", True)


@pytest.mark.parametrize("settings, words", [
    ({"Equation/Source": "sin(2*pi*t)^2", "Time/End": 50, "Time/Step": 0.5}, "misses"),
    ({"Boundary left/Value": "t > 0.3 && t < 0.5", "Time/Step": 0.05}, "misreads"),
    ({**JUMP, "Boundary left/Value": 0, "Scheme/Name": "theta-supg", "Time/Step": 1e-3,
      "Equation/Velocity": "1 + 99*exp(-((t - 0.31)/0.02)^2)"}, "Courant number is 5"),
    ({"Scheme/Name": "weighted", "Equation/Velocity": 1, "Mesh/Cells": 100, "Time/Step": 0.01,
      "Boundary left, right/Type": "Periodic", "Equation/Initial value": "sin(2*pi*x)"},
     "error in time"),
    ({"Scheme/Name": "weighted", "Equation/Velocity": 1, "Mesh/Cells": 20000, "Time/Step": 0.01,
      "Boundary left, right/Type": "Periodic", "Equation/Initial value": "sin(2*pi*x)"},
     "error in time"),
    ({"Scheme/Name": "strang", "Equation/Diffusion": 1, "Equation/Source": "-1e4*u",
      "Mesh/Cells": 1000, "Boundary left/Value": 1, "Time/End": 10, "Time/Step": 0.1},
     "too long for strang")])
def test_a_given_step_that_cannot_be_right_is_named(run, settings, words):
    assert words in run(LINE, settings).stderr


@pytest.mark.parametrize("settings", [
    {"Equation/Source": "sin(2*pi*t)", "Time/End": 5.5, "Time/Step": 0.02},
    {"Boundary left/Value": "t > 0", "Equation/Diffusion": 1, "Time/Step": 0.01},
    {**FISHER, "Scheme/Name": "strang", "Time/End": 5, "Time/Step": 0.1}])
def test_a_sound_given_step_draws_no_warning(run, settings):
    assert run(LINE, settings).stderr == ""


def test_a_given_step_gets_the_scheme_that_can_take_it(run):
    result = run(LINE, {"Equation/Diffusion": 1, "Equation/Source": "-100*u^2", "Time/End": 10,
                        "Mesh/Cells": 200, "Boundary left/Value": 1, "Time/Step": 0.1})
    assert (result.summary["scheme"], result.stderr) == ("implicit", "")
    assert result.summary["fluxes"]["left"] == pytest.approx(-math.sqrt(200 / 3), rel=5e-3)


@pytest.mark.parametrize("cells, is_coarse", [(16, True), (400, False)])
def test_a_reaction_layer_within_a_cell_is_noticed(run, cells, is_coarse):
    result = run(LINE, {"Equation/Diffusion": 1, "Equation/Reaction": 1e4, "Mesh/Cells": cells,
                        "Boundary left/Value": 1})
    assert ("layer" in result.stderr) == is_coarse
    assert (result.summary["fluxes"]["left"] == pytest.approx(-100, rel=0.01)) != is_coarse


REST = {"Equation/Diffusion": 1, "Boundary left/Value": 1, "Time/End": 10,
        "Time/Steady tolerance": 1e-3}


def test_a_short_step_is_not_taken_for_a_steady_state(run):
    result = run(LINE, REST)
    assert (result.summary["status"], result.stderr) == ("steady", "")
    assert result.summary["min"] > 0.99
    assert "from its steady state" in run(LINE, {**REST, "Time/Step": 1e-3}).stderr
    assert "no steady state" in run(LINE, {**REST, "Time/End": 0.01}, status=1).stderr


def test_a_run_is_not_steady_before_its_data_are(run):
    result = run(LINE, {**REST, "Boundary left/Value": "t > 5"})
    assert (result.summary["status"], result.summary["min"] > 0.99) == ("steady", True)


def test_the_boundary_correction_leaves_the_far_field_to_the_kinetics(run):
    result = run(LINE, {"Scheme/Name": "strang", "Mesh/Upper corner": 100, "Mesh/Cells": 500,
                        "Equation/Diffusion": 1, "Equation/Source": "-u^2", "Time/Step": 0.05,
                        "Equation/Initial value": 1, "Boundary left/Value": 1,
                        "Output/Probes": 50})
    assert result.summary["probes"][0] == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("scheme", ["strang", "implicit"])
def test_a_weight_that_vanishes_on_an_axis(run, scheme):
    summary = run(LINE, {"Scheme/Name": scheme, "Equation/Capacity": "x^2",
                         "Equation/Diffusion": "1e-3*x^2", "Equation/Source": "-x^2*u^2",
                         "Equation/Initial value": 1}).summary
    assert (summary["min"], summary["max"]) == pytest.approx((0.5, 0.5), rel=1e-3)


def test_the_limiter_does_not_move_a_front_that_enters(run):
    result = run(LINE, {**JUMP, "Mesh/Cells": 100, "Equation/Diffusion": 0.005,
                        "Output/Probes": "0.4; 0.5; 0.6"})
    x = np.array([0.4, 0.5, 0.6])
    ogata_banks = (special.erfc(10 * x - 5)
                   + np.exp(-(10 * x - 5) ** 2) * special.erfcx(10 * x + 5)) / 2
    assert result.summary["probes"] == pytest.approx(ogata_banks, abs=4e-3)
    rows = result.statistics
    assert min(row["min"] for row in rows) > -3e-3
    entered = -sum(row["dt"] * (row["flux_left"] + row["flux_right"]) for row in rows[1:])
    assert rows[-1]["integral"] == pytest.approx(entered, rel=1e-7)


def test_a_thermostat_rests_on_its_switch(run):
    result = run(LINE, {"Equation/Diffusion": 1, "Equation/Initial value": "10 + 5*x",
                        "Equation/Source": "(u < 20 ? 50 : 0) - 0.1*u", "Time/End": 10})
    assert (result.summary["min"], result.summary["max"]) == pytest.approx((20, 20), abs=1e-3)
    assert (result.stderr, result.summary["steps"] < 2000) == ("", True)
