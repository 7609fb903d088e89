"""Species in a computed flow."""

import pytest

from flows import CAVITY, CONVECTION, orders
from frames import read_frame

# Each of the two drives the other, and the elements hold both exactly.
BOTH_WAYS = """
set Mesh/Cells = 4
set Element/Degree = 2
set Flow/Model = navier-stokes
set Flow/Viscosity = 0.1
set Flow/Exact velocity = (1+x^2)*cos(t) + y^2*sin(2*t); x*sin(2*t) - 2*x*y*cos(t)
set Flow/Exact pressure = (x-y)*cos(3*t)
set Flow/Force = exact - 2*flow_y; 20*u*x + exact
set Flow/Boundary others/Type = velocity
set Flow/Boundary others/Value = exact
set Equation/Diffusion = 0.1
set Equation/Exact solution = x*y*cos(3*t) + y^2*sin(t)
set Equation/Source = exact
set Boundary others/Value = exact
set Time/End = 0.5
set Time/Step = 1/40
set Solver/Tolerance = 1e-13
set Study/Refine = time
set Study/Levels = 2
set Output/Frames = 0
"""


@pytest.mark.parametrize("settings", [
    {"Scheme/Name": "theta-supg", "Scheme/Delta": 0},
    {"Scheme/Name": "implicit"},
    {"Scheme/Name": "crank-nicolson", "Flow/Density": 0, "Flow/Force": "exact; 20*u*x + exact"},
    {"Scheme/Name": "implicit", "Element/Family": "discontinuous"},
    {"Scheme/Name": "implicit", "Equation/Source": "exact - pressure*flow_x*u^2",
     "Equation/Diffusion": "0.1 + flow_y^2/10"},
], ids=lambda settings: "-".join(map(str, settings.values())))
def test_the_coupled_step_has_order_2(run, settings):
    found = orders(run(BOTH_WAYS, settings))
    assert found["flow_velocity"] > 1.85 and found["l2"] > 1.85


ELEMENTS = [{}, {"Element/Degree": 2}, {"Element/Degree": 3}, {"Mesh/Cell type": "triangle"},
            {"Element/Family": "discontinuous"}, {"Scheme/Name": "flux-corrected"},
            {"Scheme/Name": "strang", "Equation/Source": "u*(3 - u)"}, {"Scheme/Name": "ssp-rk3"}]


@pytest.mark.parametrize("form", ["convective", "conservative"])
@pytest.mark.parametrize("settings", ELEMENTS, ids=str)
def test_a_constant_stays_constant(run, settings, form):
    summary = run(CAVITY, {"Equation/Initial value": 3, "Equation/Advection form": form,
                           "Time/End": 0.2, "Time/Steps": 40, **settings}).summary
    assert [summary["min"], summary["max"]] == pytest.approx([3, 3], abs=1e-8)


@pytest.mark.parametrize("settings", [
    {}, {"Element/Degree": 2, "Equation/Advection form": "conservative"},
    {"Element/Family": "discontinuous", "Equation/Advection form": "conservative"}], ids=str)
def test_a_closed_cavity_keeps_its_amount(run, settings):
    result = run(CAVITY, {"Equation/Initial value": "y^2", "Equation/Diffusion": 0.05,
                          "Scheme/Name": "crank-nicolson", "Scheme/Delta": 0, "Time/Steps": 50,
                          **settings})
    amounts = [row["integral"] for row in result.statistics]
    assert amounts == pytest.approx([amounts[0]] * 51, abs=1e-9)
    assert abs(result.summary["probes"][0] - 0.49) > 0.01  # the flow has moved it


def test_the_computed_flow_carries_a_species_as_its_formula_does(run):
    channel = """
        set Mesh/Upper corner = 3, 1
        set Mesh/Cells = 24, 8
        set Mesh/Cell type = hypercube
        set Species a/Diffusion = 0.01
        set Species a/Source = -a^2
        set Species b/Source = a^2
        set Boundary left/Value = 1
        set Time/End = 2
        set Time/Step = 0.02
        set Scheme/Delta = 0.02
        set Output/Probes = 1.5, 0.4
        """
    given = run(channel, {"Equation/Velocity": "4*y*(1 - y); 0"}).summary["species"]
    computed = run(channel, {
        "Flow/Model": "navier-stokes", "Flow/Density": 0, "Flow/Boundary left/Type": "velocity",
        "Flow/Boundary left/Value": "4*y*(1 - y); 0", "Flow/Boundary right/Type": "outflow"})
    for name, field in computed.summary["species"].items():
        assert field["probes"] == pytest.approx(given[name]["probes"], abs=1e-7)
        assert field["fluxes"] == pytest.approx(given[name]["fluxes"], abs=1e-7)


def test_a_species_may_have_a_velocity_of_its_own(run):
    result = run(CAVITY, {"Species heat/Diffusion": 0.1, "Species sand/Diffusion": 0.1,
                          "Species sand/Velocity": "flow_x; flow_y - 0.25",
                          "Boundary top/Value": 1, "Time/End": 0.2})
    fields = read_frame(result.frames[-1][1])[1]
    assert set(fields) == {"heat", "sand", "velocity", "pressure", "sand_velocity"}
    assert (fields["sand_velocity"] - fields["velocity"]).mean(axis=0) == pytest.approx(
        [0, -0.25, 0], abs=0.03)


def test_a_stable_layering_stays_at_rest_in_few_steps(run):
    result = run(CONVECTION, {"Equation/Initial value": "y", "Boundary left/Value": "y",
                              "Boundary right/Value": "y", "Boundary others/Value": "y",
                              "Time/End": 1})
    assert result.stderr == "" and result.summary["steps"] < 400
    assert result.summary["flow"]["kinetic_energy"] < 1e-5


def test_the_automatic_step_holds_the_error_of_a_coupled_run(run):
    fine = run(CONVECTION, {"Time/Steps": 1000}).summary
    automatic = run(CONVECTION).summary
    assert automatic["flow"]["probe_1_x"] == pytest.approx(fine["flow"]["probe_1_x"], rel=1e-3)
    assert automatic["fluxes"]["right"] == pytest.approx(fine["fluxes"]["right"], rel=1e-3)


def test_a_scheme_that_needs_a_steady_velocity_refuses(run):
    result = run(CONVECTION, {"Scheme/Name": "lax-wendroff", "Equation/Diffusion": 0}, status=2)
    assert "can be solved by" in result.stderr


def test_an_inlet_without_data_for_a_species_draws_a_warning(run):
    result = run("""
        set Mesh/Cells = 4
        set Flow/Model = navier-stokes
        set Flow/Boundary left/Type = velocity
        set Flow/Boundary left/Value = t*y*(1 - y); 0
        set Flow/Boundary right/Type = outflow
        set Equation/Initial value = x
        """)
    assert "flow enters through left" in result.stderr


def test_the_users_own_names_win(run):
    result = run(CAVITY, {"Definitions/pressure": 7, "Equation/Source": "pressure",
                          "Time/Steps": 20})
    assert result.summary["probes"] == pytest.approx([7])
