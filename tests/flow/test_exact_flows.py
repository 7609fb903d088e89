"""Errors against exact flows. The tabled ones are from an independent solver of the method."""

import numpy as np
import pytest

from flows import (CHANNEL, FROM_EXACT, IN_SPACE, IN_TIME, NEWTONIAN_IN_TIME, POLYMER,
                   TAYLOR_GREEN, errors, orders)

KOVASZNAY = "tests/cases/flow/kovasznay.prm"
TRACTION = {"Flow/Boundary right/Type": "traction", "Flow/Boundary right/Value": "exact"}
LONGER_STEP, COARSER = {"Time/Step": 1 / 40}, {"Mesh/Cells": 8, "Time/Step": 1 / 32}

# The settings, those of half the resolution, and the errors and orders of u, s and p.
TABLE = {
    "time": (IN_TIME, {}, LONGER_STEP, [1.767e-6, 3.133e-5, 2.107e-4], [2, 2, 2]),
    "traction": (IN_TIME, TRACTION, LONGER_STEP, [7.817e-6, 2.904e-5, 2.580e-4], [1.9, 2, 2]),
    "no solvent": (IN_TIME, {"Flow/Viscosity": 0, "Flow/Polymer viscosity": 1}, LONGER_STEP,
                   [2.200e-5, 1.011e-4, 2.251e-4], [2, 1.9, 2]),
    "no relaxation": (IN_TIME, {"Flow/Relaxation time": 0}, LONGER_STEP, [1.161e-6, 2.100e-5],
                      [1.9, 2]),
    "creeping": (IN_TIME, {"Flow/Density": 0}, LONGER_STEP, [3.243e-7, 3.057e-5], [2.1, 2]),
    "Newtonian": (NEWTONIAN_IN_TIME, {}, LONGER_STEP, [1.161e-6], [1.9]),
    "space": (IN_SPACE, {}, COARSER, [2.184e-5, 2.903e-4, 1.021e-3], [3, 2.5, 2]),
    "linear stress": (IN_SPACE, {"Flow/Stress degree": 1}, COARSER, [7.443e-5, 3.664e-3, 1.537e-3],
                      [2.4, 2, 2.1]),
    "Taylor-Green": (TAYLOR_GREEN, {"Time/Step": 0.025}, {"Mesh/Cells": 8, "Time/Step": 0.05},
                     [3.413e-3, 2.601e-1], [4.3, 2.3]),
    "Kovasznay": (KOVASZNAY, {}, {"Mesh/Cells": 8}, [3.195e-3, 5.247e-2], [3, 2.8]),
}


@pytest.mark.parametrize("name", TABLE)
def test_the_errors_are_those_of_the_independent_solver(run, name):
    prm, settings, coarser, expected, expected_orders = TABLE[name]
    result = run(prm, settings)
    fine = np.array(errors(result)[:len(expected)])
    coarse = np.array(errors(run(prm, {**settings, **coarser}))[:len(expected)])
    assert result.stderr == ""
    assert fine == pytest.approx(expected, rel=1e-2)
    assert np.log2(coarse / fine) == pytest.approx(expected_orders, abs=0.08)


@pytest.mark.parametrize("slip", [1, 0.6, 0, -1])
@pytest.mark.parametrize("cells", ["hypercube", "triangle"])
def test_steady_shear(run, slip, cells):
    flow = run(f"""
        set Mesh/Cells = 2
        set Mesh/Cell type = {cells}
        set Boundary left, right/Type = Periodic
        set Flow/Model = johnson-segalman
        set Flow/Density = 0
        set Flow/Viscosity = 0.2
        set Flow/Polymer viscosity = 0.8
        set Flow/Relaxation time = 1
        set Flow/Slip parameter = {slip}
        set Flow/Boundary top/Value = 2; 0
        set Time/Step = 0.05
        set Time/End = 16
        set Output/Probes = 0.3, 0.6
        """).summary["flow"]
    shear = 0.8 * 2 / (1 + (1 - slip**2) * 4)
    assert [flow[f"probe_1_stress_{name}"] for name in ("xx", "xy", "yy")] == pytest.approx(
        [(1 + slip) * 2 * shear, shear, -(1 - slip) * 2 * shear], abs=2e-5)
    assert flow["force_bottom_x"] == pytest.approx(0.2 * 2 + shear, abs=2e-5)


def test_the_start_up_of_waters_and_king(run):
    result = run("tests/cases/flow/start-up.prm", {"Time/Step": 0.02, "Time/End": 5})
    speeds = [result.statistics[round(t / 0.02)]["flow_probe_1_x"] for t in (0.2, 0.5, 1, 2, 3, 5)]
    assert speeds == pytest.approx([0.599998, 1.489469, 2.466302, 2.058015, 1.321391, 1.523701],
                                   abs=2e-6)


def test_an_outflow_keeps_a_developed_flow_and_zero_traction_does_not(run):
    result = run(CHANNEL)
    assert max(errors(result)) < 1e-9
    assert result.summary["flow"]["probe_1_pressure"] == pytest.approx(12, abs=1e-9)
    assert errors(run(CHANNEL, {"Flow/Boundary right/Type": "traction"}))[0] > 0.05


def test_triangles_have_the_orders_of_their_elements(run):
    found = orders(run(IN_SPACE, {"Mesh/Cell type": "triangle", "Mesh/Cells": 8, "Time/End": 0.25,
                                  "Study/Refine": "space", "Study/Levels": 2}))
    assert found["flow_velocity"] > 2 and found["flow_pressure"] > 1.8
    assert found["flow_stress"] > 1.5


BELTRAMI = FROM_EXACT + """
set Dimension = 3
set Flow/Exact velocity = cos(t)*(sin(2*z) + cos(2*y)); cos(t)*(sin(2*x) + cos(2*z)); \
cos(t)*(sin(2*y) + cos(2*x))
set Flow/Exact pressure = sin(2*x)*cos(2*y)*exp(z - t)
set Mesh/Cells = 3
set Time/End = 0.1
set Time/Step = 0.02
set Study/Refine = space
set Study/Levels = 2
"""
STRESS_IN_3D = """
set Flow/Exact stress = sin(x+y); x*cos(z); exp(y-t); cos(x+z); sin(2*y); z*exp(x)
"""


@pytest.mark.parametrize("cells", ["hypercube", "tetrahedron"])
def test_a_3d_flow_has_its_orders_in_space(run, cells):
    found = orders(run(BELTRAMI, {"Flow/Model": "navier-stokes", "Mesh/Cell type": cells}))
    assert found["flow_velocity"] == pytest.approx(3, abs=0.2)
    assert found["flow_pressure"] > 1.9


@pytest.mark.parametrize("cells, least", [("hypercube", 2), ("tetrahedron", 1.5)])
def test_a_3d_stress_has_its_order_in_space(run, cells, least):
    mesh = {"Mesh/Cell type": cells, "Mesh/Cells": 2}
    found = orders(run(BELTRAMI + POLYMER + STRESS_IN_3D, mesh))
    assert found["flow_stress"] > least and found["flow_velocity"] > 2.5


def test_a_3d_flow_has_order_2_in_time(run):
    found = orders(run(FROM_EXACT + POLYMER + """
        set Dimension = 3
        set Flow/Exact velocity = (1+x^2)*cos(t) + z*y; (x+z)*sin(2*t) - x*y*cos(t); y - x*z*cos(t)
        set Flow/Exact pressure = (x-y+z)*cos(3*t)
        set Flow/Exact stress = (1+x)*sin(2*t); (x-y)*cos(t); z*t^2; y*exp(-t); x*sin(t); z*cos(2*t)
        set Mesh/Cells = 2
        set Time/End = 0.5
        set Time/Step = 1/80
        set Study/Refine = time
        set Study/Levels = 2
        """))
    assert list(found.values()) == pytest.approx([2, 2, 2], abs=0.15)


@pytest.mark.parametrize("ends", [{"Boundary front, back/Type": "Periodic"},
                                  {"Flow/Boundary front, back/Type": "symmetry"}])
def test_an_extruded_flow_is_the_plane_one(run, ends):
    prm = POLYMER + "set Time/Steps = 10\nset Time/End = 0.3\n"
    plane = run(prm, {"Mesh/Cells": 4, "Flow/Force": "y; 3*x^2", "Output/Probes": "0.3, 0.6"})
    solid = run(prm, {"Dimension": 3, "Mesh/Cells": "4, 4, 2", "Flow/Force": "y; 3*x^2; 0",
                      "Output/Probes": "0.3, 0.6, 0.2", **ends}).summary["flow"]
    expected = {name: plane.summary["flow"].get(name, 0) for name in solid}
    assert solid == pytest.approx(expected, abs=1e-8)
