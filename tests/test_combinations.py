"""Features that users put on top of each other."""

import math

import pytest

LINE = """
    set Dimension = 1
    subsection Mesh
      set Cells = 16
    end
    subsection Equation
      set Initial value = 1
    end
    subsection Output
      set Frames = 0
      set Report = false
    end
"""


def test_a_face_that_where_selects_counts_in_one_flux(run):
    fluxes = run(LINE, {
        "Dimension": 2, "Equation/Velocity": "1, 0", "Boundary inlet/Where": "x == 0 && y < 0.25",
        "Boundary inlet/Value": 1, "Boundary left/Value": 1, "Time/End": 0.1}).summary["fluxes"]
    assert fluxes == pytest.approx(
        {"inlet": -0.25, "left": -0.75, "right": 1, "bottom": 0, "top": 0}, abs=1e-8)


@pytest.mark.parametrize("source", ["0", "-u", "u", "sin(u)"])
def test_an_unstable_transport_fails_between_reactions_too(run, source):
    result = run(LINE, {
        "Scheme/Name": "strang", "Scheme/Transport": "rk2", "Scheme/Allow unstable": True,
        "Equation/Source": source, "Equation/Diffusion": 1, "Equation/Initial value": "x > 0.5",
        "Time/Step": 0.003, "Time/Steps": 40}, status=1)
    assert "blown up" in result.stderr


@pytest.mark.parametrize("control", [{}, {"Time/Tolerance": 1e-3}])
@pytest.mark.parametrize("source, end", [("40*u", 1e-12 * math.exp(40)), ("1e4*u*(1 - u)", 1)])
def test_reactions_may_grow_by_any_factor(run, source, end, control):
    summary = run(LINE, {"Equation/Source": source, "Equation/Diffusion": 1,
                         "Equation/Initial value": 1e-12, **control}).summary
    assert summary["max"] == pytest.approx(end, rel=1e-3)


@pytest.mark.parametrize("scheme", ["strang", "crank-nicolson"])
def test_a_refusal_names_the_transports_that_strang_could_use(run, scheme):
    settings = {"Element/Family": "discontinuous", "Equation/Source": "-u^2",
                "Equation/Diffusion": 1}
    message = run(LINE, {**settings, "Scheme/Name": scheme}, status=2).stderr
    transports = message.split("strang with Transport = ")[1]
    assert "ssp-rk3" in transports and "theta-supg" not in transports


def test_check_refuses_a_step_that_the_adapted_mesh_does_not_allow(run):
    settings = {"Scheme/Name": "ssp-rk3", "Equation/Velocity": 1, "Boundary left/Value": 0,
                "Equation/Initial value": "exp(-200*(x - 0.3)^2)", "Time/Step": 0.04}
    run(LINE, settings, flags=["--check"])
    result = run(LINE, {**settings, "Adaptivity/Levels": 3}, flags=["--check"], status=2)
    assert "stability limit" in result.stderr and not result.directory.exists()


def test_the_automatic_step_allows_for_an_explicit_reaction(run):
    summary = run(LINE, {"Scheme/Name": "fractional-theta", "Equation/Reaction": 1e4}).summary
    assert abs(summary["max"]) < 1e-10


@pytest.mark.parametrize("approach", ["R1", "R2"])
def test_a_flow_along_a_curved_wall_suits_the_total_flux_approaches(run, approach):
    settings = {"Dimension": 2, "Mesh/Shape": "disc", "Mesh/Cells": 4, "Time/End": 0.01,
                "Time/Steps": 4, "Scheme/Name": "peaceman-rachford", "Equation/Diffusion": 0.01,
                "Scheme/Boundary approach": approach}
    summary = run(LINE, {**settings, "Equation/Velocity": "0.5 - y, x - 0.5"}).summary
    assert (summary["min"], summary["max"]) == pytest.approx((1, 1), abs=1e-5)
    run(LINE, {**settings, "Equation/Velocity": "0.51 - y, x - 0.5"}, status=2)


@pytest.mark.parametrize("interval", [0, 5])
def test_a_resumed_study_may_extend_the_end(run, interval):
    settings = {"Study/Equation/Reaction": "1 | 2", "Time/Step": 0.01,
                "Output/Checkpoint interval": interval}
    run(LINE, {**settings, "Time/End": 0.5}, output="study")
    resumed = run(LINE, {**settings, "Time/End": 1}, output="study", flags=["--resume"])
    runs = resumed.summary["runs"]
    assert [one["max"] for one in runs] == pytest.approx([math.exp(-1), math.exp(-2)], rel=1e-4)


@pytest.mark.parametrize("key, value", [
    ("Equation/Capacity", 3), ("Study/Refine", "time"),
    ("Equation/Exact solution", "log(x - 0.5)")])
def test_a_setting_that_comes_to_nothing_draws_a_warning(run, key, value):
    settings = {"Scheme/Name": "steady", "Equation/Reaction": 1, key: value}
    assert key in run(LINE, settings).stderr


def test_step_control_tells_a_formula_without_a_value(run):
    result = run(LINE, {"Equation/Source": "t < 0.5 ? 1 : sqrt(-x - 1)", "Time/Tolerance": 1e-2},
                 status=1)
    assert "NaN" in result.stderr


def test_a_limiter_has_no_spectral_radius_even_where_diffusion_hides_it(run):
    result = run(LINE, {"Scheme/Name": "flux-corrected", "Equation/Diffusion": 1,
                        "Study/Stability": True}, status=2)
    assert "not linear" in result.stderr


@pytest.mark.parametrize("step", ["auto", 0.005])
def test_a_scheme_without_a_stable_step_says_so(run, step):
    result = run(LINE, {
        "Dimension": 2, "Mesh/Shape": "disc", "Mesh/Cells": 8, "Mesh/Cell type": "hypercube",
        "Element/Degree": 2, "Equation/Velocity": "0.5 - y, x - 0.5", "Time/Step": step,
        "Scheme/Name": "lax-wendroff"}, status=2)
    assert "no step of" in result.stderr


def test_the_parameters_of_one_level_repeat_that_level_alone(run):
    study = run(LINE, {"Equation/Reaction": "x", "Study/Refine": "both", "Study/Levels": 2,
                       "Study/Norms": "h1"})
    again = run(study.directory / "run-002" / "parameters.prm")
    assert again.summary["integral"] == study.summary["runs"][1]["integral"]
    assert again.stderr == ""


def test_a_species_may_have_the_name_of_another_field(run):
    result = run(LINE, {"Species velocity/Source": 1, "Output/Frames": 1})
    frame = result.frames[-1][1].read_bytes()
    assert frame.count(b'Name="velocity"') == frame.count(b'Name="velocity_"') == 1


@pytest.mark.parametrize("start", [0, 0.5])
def test_a_source_that_the_correction_moves_to_the_transport_is_no_blow_up(run, start):
    summary = run(LINE, {
        "Species a/Source": 0, "Species b/Source": f"a*(t >= {start})", "Species b/Diffusion": 10,
        "Species b/Initial value": 1e-30, "Species b/Boundary others/Value": 0}).summary
    assert summary["species"]["b"]["max"] == pytest.approx(1 / 80, rel=1e-3)


def test_a_steady_run_has_no_norms_over_time(run):
    errors = run(LINE, {"Scheme/Name": "steady", "Equation/Reaction": 1,
                        "Equation/Exact solution": 1,
                        "Output/Errors": "every step"}).summary["errors"]
    assert errors["l2"] == pytest.approx(1) and "l2_l2" not in errors
