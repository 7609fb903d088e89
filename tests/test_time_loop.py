"""Steps, step control, units, fluxes, and runs that fail."""

import math

import pytest

PLUME = """
    subsection Definitions
      set L = 1
      set T = 1
      set U = 1
    end
    subsection Mesh
      set Upper corner = L, L
      set Cells = 12
    end
    subsection Equation
      set Diffusion = 0.01*L^2/T
      set Velocity = L/T, (0.5*L - x)/T
      set Reaction = 0.3/T
      set Source = U/T*x/L
      set Initial value = U*exp(-((x/L - 0.3)^2 + (y/L - 0.5)^2)/0.05)
    end
    subsection Boundary others
      set Type = Dirichlet
      set Value = U*t/T*y/L
    end
    subsection Time
      set End = 0.3*T
    end
    subsection Output
      set Frames = 0
      set Report = false
    end
"""

LINE = """
    set Dimension = 1
    subsection Mesh
      set Cells = 8
    end
    subsection Equation
      set Diffusion = 0.1
    end
    subsection Output
      set Report = false
    end
"""


@pytest.mark.parametrize("length, time, size", [(1e6, 1e15, 1), (1e-6, 1e-12, 1e-30), (1, 1, 1e40)])
@pytest.mark.parametrize("settings", [
    {}, {"Equation/Velocity": 0}, {"Scheme/Name": "flux-corrected", "Adaptivity/Levels": 1},
    {"Time/Tolerance": 1e-3}])
def test_units_do_not_matter(run, length, time, size, settings):
    plain = run(PLUME, settings).summary
    scaled = run(PLUME, {**settings, "Definitions/L": length, "Definitions/T": time,
                         "Definitions/U": size}).summary
    assert (scaled["steps"], scaled["dofs"]) == (plain["steps"], plain["dofs"])
    assert scaled["max"] / size == pytest.approx(plain["max"], rel=1e-7)
    assert scaled["l2_norm"] / (size * length) == pytest.approx(plain["l2_norm"], rel=1e-7)


@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize("scheme", ["theta-supg", "flux-corrected"])
def test_a_constant_stays(run, value, scheme):
    summary = run(PLUME, {"Equation/Source": 0, "Equation/Reaction": 0, "Scheme/Name": scheme,
                          "Equation/Initial value": value, "Boundary others/Value": value}).summary
    assert (summary["min"], summary["max"]) == pytest.approx((value, value), abs=1e-12)


@pytest.mark.parametrize("settings, steps, end", [
    ({"End": 2, "Step": 1e-3}, 2000, 2), ({"End": 1, "Step": 0.3}, 4, 1),
    ({"End": 0.3, "Step": 0.1}, 3, 0.3), ({"Steps": 7}, 7, 1),
    ({"Steps": 3, "Step": "4*h"}, 3, 1.5),
    ({"Start": 1e6, "End": 1e6 + 0.7, "Step": 0.1}, 7, 1e6 + 0.7), ({"Step": 5}, 1, 1),
    ({"Start": -1, "End": 0}, 100, 0)])
def test_steps_land_on_the_end(run, settings, steps, end):
    result = run(LINE, {f"Time/{key}": value for key, value in settings.items()})
    assert (result.summary["steps"], result.summary["time"]) == (steps, end)
    assert [row["step"] for row in result.statistics] == list(range(steps + 1))
    assert result.frames[-1][0] == end


def test_three_time_keys_must_agree(run):
    result = run(LINE, {"Time/End": 1, "Time/Step": 0.1, "Time/Steps": 11}, status=2)
    assert "Remove one of End, Step and Steps" in result.stderr


def test_the_automatic_step_follows_a_velocity_that_changes(run):
    rows = run(LINE, {"Mesh/Cells": 50, "Equation/Velocity": "1 + 20*t*(1 - t)",
                      "Boundary left/Type": "Dirichlet"}).statistics[1:]
    courants = [(1 + 20 * row["time"] * (1 - row["time"])) * row["dt"] * 50 for row in rows]
    assert max(courants) < 0.501
    assert min(courants[:-1]) > 0.2
    assert len({row["dt"] for row in rows}) < len(rows) / 10


def test_a_step_past_the_courant_limit_draws_a_warning(run):
    settings = {"Equation/Diffusion": 1e-6, "Equation/Velocity": 1,
                "Boundary left/Type": "Dirichlet"}
    assert "Courant number is 3" in run(LINE, {**settings, "Time/Step": "3*h"}).stderr
    assert run(LINE, {**settings, "Time/Step": "h"}).stderr == ""
    assert "Courant" in run(LINE, {**settings, "Time/Step": "h", "Scheme/Delta": 0}).stderr


def test_inflow_without_data_draws_a_warning(run):
    assert "flow enters through left" in run(LINE, {"Equation/Velocity": 1}).stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_solution_that_turns_nan_fails_and_keeps_its_frames(run, ranks):
    result = run(LINE, {"Equation/Source": "sqrt(0.55 - t)", "Time/Step": 0.1,
                        "Output/Frames": "all"}, ranks=ranks, status=1)
    assert result.stderr.count("step 6") == 1
    assert (result.summary["status"], result.summary["steps"]) == ("failed", 5)
    time, file = result.frames[-1]
    assert time == pytest.approx(0.5) and file.exists()


def test_an_unstable_run_fails_long_before_it_overflows(run):
    result = run("prm/chrispell/rotating-pulse.prm", {
        "Mesh/Cells": 32, "Time/End": 5, "Time/Step": 0.025, "Scheme/Delta": 0}, status=1)
    assert "blown up" in result.stderr


@pytest.mark.parametrize("settings, largest", [
    ({"Equation/Reaction": -30, "Equation/Initial value": 1, "Time/Step": 1e-4}, math.exp(30)),
    ({"Equation/Source": "t > 0.5 ? 1e9 : 0", "Equation/Initial value": 1e-9}, 0.5e9)])
def test_growth_that_the_equation_asks_for_is_no_blow_up(run, settings, largest):
    assert run(LINE, settings).summary["max"] == pytest.approx(largest, rel=0.02)


FAST_START = LINE + """
    subsection Element
      set Degree = 6
    end
    subsection Equation
      set Exact solution = exp(-t/50) + exp(-20*t)*cos(2*pi*x) + cos(pi*x)/(0.1 + t)
      set Source = exact
    end
    subsection Time
      set End = 20
    end
    subsection Output
      set Errors = every step
    end
"""


@pytest.mark.parametrize("scheme", ["theta-supg", "crank-nicolson"])
def test_the_error_follows_the_tolerance_in_few_steps(run, scheme):
    settings = {"Scheme/Name": scheme, "Output/Frames": 0}
    results = [run(FAST_START, {**settings, "Time/Tolerance": tol}) for tol in (1e-2, 1e-3, 1e-4)]
    errors = [result.summary["errors"]["linf_l2"] for result in results]
    for coarse, fine in zip(errors, errors[1:]):
        assert 5 < coarse / fine < 20
    steps = results[-1].summary["steps"]
    assert len({row["dt"] for row in results[-1].statistics}) < steps / 10
    fixed = run(FAST_START, {**settings, "Time/Steps": 3 * steps}).summary
    assert fixed["errors"]["linf_l2"] > errors[-1]


def test_steady_tolerance_stops_the_run_or_fails_it(run):
    settings = {"Boundary left/Type": "Dirichlet", "Boundary left/Value": 2, "Time/Step": 1,
                "Time/Steady tolerance": 1e-9}
    summary = run(LINE, {**settings, "Time/End": 1000}).summary
    assert summary["status"] == "steady"
    assert summary["min"] == pytest.approx(2, abs=1e-8)
    assert "no steady state" in run(LINE, {**settings, "Time/End": 3}, status=1).stderr


@pytest.mark.parametrize("scheme", ["theta-supg", "flux-corrected", "crank-nicolson"])
@pytest.mark.parametrize("ranks", [1, 2])
def test_fluxes_balance_the_integral(run, scheme, ranks):
    rows = run(PLUME, {
        "Scheme/Name": scheme, "Equation/Reaction": 0, "Boundary right/Type": "Robin",
        "Boundary right/Coefficient": 2, "Boundary right/Value": "y",
        "Boundary top/Type": "Total flux", "Boundary top/Value": "t",
        "Solver/Tolerance": 1e-13}, ranks=ranks).statistics
    for old, new in zip(rows, rows[1:]):
        outflow = sum(value for key, value in new.items() if key.startswith("flux_"))
        storage = (new["integral"] - old["integral"]) / new["dt"]
        assert storage + outflow == pytest.approx(0.5, abs=1e-8)


@pytest.mark.parametrize("cell_type", ["simplex", "hypercube"])
def test_each_dirichlet_side_gets_its_own_flux(run, cell_type):
    result = run(PLUME, {
        "Mesh/Cell type": cell_type, "Equation/Diffusion": 3, "Equation/Velocity": 0,
        "Equation/Reaction": 0, "Equation/Source": 0, "Equation/Initial value": "x + 2*y",
        "Boundary others/Value": "x + 2*y"})
    expected = {"left": 3, "right": -3, "bottom": 6, "top": -6}
    assert result.summary["fluxes"] == pytest.approx(expected)
    start = result.statistics[0]
    assert {side: start[f"flux_{side}"] for side in expected} == pytest.approx(expected)


def test_a_linear_source_needs_no_splitting_scheme(run):
    summary = run(LINE, {"Scheme/Name": "theta-supg", "Equation/Source": "2*(3 - u)"}).summary
    assert summary["max"] == pytest.approx(3 * (1 - math.exp(-2)), rel=1e-4)


@pytest.mark.parametrize("source", ["u*(1 - u)", "u > 0.5 ? 1 : u"])
def test_a_nonlinear_source_is_refused_with_the_scheme_that_takes_it(run, source):
    result = run(LINE, {"Scheme/Name": "theta-supg", "Equation/Source": source}, status=2)
    assert "solved by strang" in result.stderr


@pytest.mark.parametrize("degree", [1, 5])
def test_a_flow_along_a_curved_wall_draws_no_warning(run, degree):
    assert run(LINE, {"Dimension": 2, "Mesh/Shape": "annulus", "Element/Degree": degree,
                      "Equation/Velocity": "0.5 - y, x - 0.5", "Time/End": 0.01}).stderr == ""
