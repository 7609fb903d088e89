"""The scheme implicit, and Newton's method in steady."""

import math

import numpy as np
import pytest
from scipy import integrate, optimize

QUIET = """
    set Output/Frames = 0
    set Output/Report = false
"""
IMPLICIT = QUIET + "set Scheme/Name = implicit\n"
STEADY = QUIET + "set Scheme/Name = steady\nset Dimension = 1\nset Mesh/Cells = 200\n"
PAIR = IMPLICIT + """
    set Equation/Diffusion = 0.1
    set Equation/Velocity = 1, 0.5*x
    set Species p/Source = -p*q + exact
    set Species p/Exact solution = 2 + cos(x + 2*y - t)
    set Species q/Source = p - q^2/(1 + q) + exact
    set Species q/Exact solution = 1 + exp(-t)*sin(x)*y
    set Species q/Capacity = 2 + x
    set Boundary left, bottom/Value = exact
    set Boundary others/Type = Robin
    set Boundary others/Coefficient = 1
    set Boundary others/Value = exact
    set Mesh/Cells = 4
    set Time/End = 0.2
"""
SORPTION = IMPLICIT + """
    set Mesh/Cells = 8
    set Species c/Diffusion = 0.02
    set Species c/Velocity = 1, 0
    set Species c/Capacity = 0.3 + 0.1*x*y
    set Species c/Source = -1e6*(c*(1 - s) - 0.5*s)
    set Species c/Boundary left/Value = y*(t > 0.01)
    set Species s/Capacity = 2
    set Species s/Source = 1e6*(c*(1 - s) - 0.5*s)
    set Time/End = 0.1
"""


def test_order_3_in_time(run):
    rows = run(IMPLICIT, {
        "Dimension": 1, "Mesh/Cells": 4, "Element/Degree": 10, "Equation/Diffusion": 0.05,
        "Boundary left, right/Type": "Periodic", "Equation/Velocity": "1 + t",
        "Equation/Source": "-u^3 + exact", "Equation/Exact solution": "2 + sin(2*pi*x - t)",
        "Time/Step": 0.005, "Study/Refine": "time", "Study/Levels": 3}).study
    assert rows[-1]["order_l2"] == pytest.approx(3, abs=0.15)


def test_order_2_at_least_with_dirichlet_data_that_move(run):
    rows = run(IMPLICIT, {
        "Dimension": 1, "Mesh/Cells": 8, "Element/Degree": 8, "Equation/Diffusion": 1,
        "Boundary others/Value": "exact", "Equation/Source": "u^2 + exact",
        "Equation/Exact solution": "cos(x + 3*t)", "Time/Step": 0.05, "Study/Refine": "time",
        "Study/Levels": 3}).study
    assert rows[-1]["order_l2"] > 2


@pytest.mark.parametrize("element, order", [
    ({}, 2), ({"Element/Degree": 2}, 3), ({"Mesh/Cell type": "hypercube"}, 2),
    ({"Element/Mass": "lumped", "Mesh/Cell type": "hypercube"}, 2),
    ({"Element/Degree": 3, "Element/Quadrature": "gauss-lobatto", "Mesh/Cells": 2}, 4),
    ({"Element/Family": "discontinuous", "Element/Degree": 2, "Mesh/Cells": 2}, 3)])
def test_order_in_space_on_each_element(run, element, order):
    rows = run(PAIR, {**element, "Time/Steps": 80 if order > 3 else 20, "Study/Refine": "space",
                      "Study/Levels": 3}).study
    assert min(rows[-1]["order_p_l2"], rows[-1]["order_q_l2"]) > order - 0.3


@pytest.mark.parametrize("rate", [1e3, 1e8, 1e13])
@pytest.mark.parametrize("source, left", [
    ("-k*u", 0), ("-k*u^2", 1), ("-k*sqrt(u)", 0), ("-k*u/(u + 1e-6)", 0), ("-k*(u > 0)", 0)])
def test_a_fast_sink_leaves_nothing_and_no_debt(run, rate, source, left):
    result = run(IMPLICIT, {"Dimension": 1, "Mesh/Cells": 4, "Definitions/k": rate,
                            "Equation/Diffusion": 1, "Equation/Source": source,
                            "Equation/Initial value": 1})
    assert result.stderr == ""
    assert result.summary["max"] == pytest.approx(left / (1 + rate), rel=0.01, abs=1e-6)
    assert min(row["min"] for row in result.statistics) > -3e-3


def test_long_given_steps_damp_a_stiff_reaction_of_two_species(run):
    species = run(IMPLICIT, {
        "Dimension": 1, "Mesh/Cells": 4, "Equation/Diffusion": 1, "Equation/Source": "-1e9*a*b",
        "Species a/Initial value": 1, "Species b/Initial value": 3,
        "Time/Steps": 4}).summary["species"]
    assert (species["a"]["max"], species["b"]["min"]) == pytest.approx((0, 2), abs=1e-8)


def test_robertson_over_eleven_decades(run):
    species = run(IMPLICIT, {
        "Dimension": 1, "Mesh/Cells": 2, "Equation/Diffusion": 1e-3, "Time/End": 1e6,
        "Species a/Source": "-0.04*a + 1e4*b*c", "Species a/Initial value": 1,
        "Species b/Source": "0.04*a - 1e4*b*c - 3e7*b^2",
        "Species c/Source": "3e7*b^2"}).summary["species"]

    def rates(t, y):
        first, second = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
        return [-first, first - second, second]

    expected = integrate.solve_ivp(rates, (0, 1e6), [1, 0, 0], "Radau", rtol=1e-9,
                                   atol=1e-16).y[:, -1]
    assert [species[name]["max"] for name in "abc"] == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize("settings", [
    {}, {"Element/Degree": 2, "Species c/Capacity": 0.3}, {"Element/Family": "discontinuous"}])
def test_fluxes_balance_what_two_species_hold(run, settings):
    rows = run(SORPTION, settings).statistics
    entered = -sum(row["dt"] * value for row in rows[1:] for key, value in row.items()
                   if key.startswith("c_flux"))
    assert rows[-1]["c_integral"] + rows[-1]["s_integral"] == pytest.approx(entered, rel=1e-6)


@pytest.mark.parametrize("problem, settings", [
    (SORPTION, {}), (PAIR, {"Mesh/Cell type": "hypercube", "Time/End": 0.05, "Time/Step": 0.005})])
def test_ranks_adaptivity_and_resuming_agree(run, problem, settings):
    settings = {**settings, "Adaptivity/Levels": 1, "Output/Checkpoint interval": 7}
    alone = run(problem, settings).summary
    shared = run(problem, settings, ranks=2, output="shared")
    max((shared.directory / "checkpoint").glob("*.head")).unlink()
    resumed = run(problem, settings, ranks=3, flags=["--resume"], output="shared").summary
    assert resumed["steps"] == alone["steps"]
    for name, species in alone["species"].items():
        assert resumed["species"][name]["integral"] == pytest.approx(species["integral"], rel=1e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_reaction_that_blows_up_fails_at_its_time(run, ranks):
    result = run(IMPLICIT, {"Dimension": 1, "Mesh/Cells": 4, "Equation/Diffusion": 1,
                            "Equation/Source": "u^2", "Equation/Initial value": 2}, ranks=ranks,
                 status=1)
    assert result.stderr.count("error:") == 1
    assert result.summary["time"] == pytest.approx(0.5, rel=1e-3)


def test_steady_bratu(run):
    theta = optimize.brentq(lambda z: z - math.sqrt(6) * math.cosh(z / 4), 0, 4)
    result = run(STEADY, {"Equation/Diffusion": 1, "Equation/Source": "3*exp(u)",
                          "Boundary others/Value": 0})
    assert result.stderr == ""
    assert result.summary["max"] == pytest.approx(2 * math.log(math.cosh(theta / 4)), rel=2e-4)


def test_steady_fails_where_there_is_no_steady_state(run):
    result = run(STEADY, {"Equation/Diffusion": 1, "Equation/Source": "4*exp(u)",
                          "Boundary others/Value": 0}, status=1)
    assert "no steady state" in result.stderr


@pytest.mark.parametrize("source, flux", [
    ("-200*(u > 0)", 20), ("-300*sqrt(u)", 20),
    ("-200*u/(u + 1e-4)", 20 * math.sqrt(1 - 1e-4 * math.log(1e4)))])
def test_steady_dead_cores(run, source, flux):
    result = run(STEADY, {"Equation/Diffusion": 1, "Equation/Source": source,
                          "Boundary left/Value": 1})
    assert result.stderr == ""
    assert result.summary["fluxes"]["left"] == pytest.approx(-flux, rel=3e-3)
    assert result.summary["min"] > -1e-8


def test_steady_takes_the_state_that_a_seed_grows_into(run):
    summary = run(STEADY, {"Equation/Diffusion": 1e-3, "Equation/Source": "u*(1 - u)",
                           "Equation/Initial value": 0.01}).summary
    assert (summary["min"], summary["max"]) == pytest.approx((1, 1), abs=1e-6)


@pytest.mark.parametrize("ranks", [1, 2])
def test_steady_keeps_the_amount_of_a_closed_system(run, ranks):
    species = run(STEADY, {"Equation/Diffusion": 1, "Species a/Source": "b - 2*a^2",
                           "Species a/Initial value": "2*x", "Species b/Source": "2*a^2 - b"},
                  ranks=ranks).summary["species"]
    assert [species[name]["min"] for name in "ab"] == pytest.approx([0.5, 0.5], abs=1e-5)


def test_steady_chain_in_a_flow(run):
    species = run(STEADY, {
        "Equation/Velocity": 1, "Species a/Source": "-2*a", "Species a/Boundary left/Value": 1,
        "Species b/Source": "2*a - b", "Species b/Boundary left/Value": 0,
        "Output/Probes": 0.5}).summary["species"]
    expected = [np.exp(-1), 2 * (np.exp(-0.5) - np.exp(-1))]
    assert [species[name]["probes"][0] for name in "ab"] == pytest.approx(expected, rel=1e-3)
