"""Flows with known solutions, as the text of parameter files."""

from typing import Any

from harness import Result

FROM_EXACT = """
set Flow/Force = exact
set Flow/Boundary others/Type = velocity
set Flow/Boundary others/Value = exact
set Output/Frames = 0
set Output/Report = false
"""

POLYMER = """
set Flow/Model = johnson-segalman
set Flow/Viscosity = 0.5
set Flow/Polymer viscosity = 0.5
set Flow/Relaxation time = 0.5
set Flow/Slip parameter = 0.5
"""

# The elements hold this one exactly, so all its error is that in time.
VELOCITY_IN_TIME = """
set Flow/Exact velocity = (1+x^2)*cos(t) + y^2*sin(2*t); x*sin(2*t) - 2*x*y*cos(t)
set Flow/Exact pressure = (x-y)*cos(3*t)
set Mesh/Cells = 4
set Time/Step = 1/80
"""
NEWTONIAN_IN_TIME = FROM_EXACT + VELOCITY_IN_TIME + "set Flow/Model = navier-stokes\n"
IN_TIME = FROM_EXACT + POLYMER + VELOCITY_IN_TIME + """
set Flow/Exact stress = (1+x)*sin(2*t); (x-y)*cos(t); y*exp(-t)
"""

IN_SPACE = FROM_EXACT + POLYMER + """
set Flow/Exact velocity = 1 + sin(pi*x)*cos(pi*y)/2; -cos(pi*x)*sin(pi*y)/2
set Flow/Exact pressure = cos(pi*x)*cos(pi*y)
set Flow/Exact stress = sin(pi*x)*sin(pi*y); cos(pi*x)*exp(y)/2; sin(pi*(x+y))
set Mesh/Cells = 16
set Time/Step = 1/64
set Time/End = 0.5
"""

TAYLOR_GREEN = """
set Mesh/Upper corner = 2*pi
set Mesh/Cells = 16
set Boundary left, right/Type = Periodic
set Boundary bottom, top/Type = Periodic
set Flow/Model = navier-stokes
set Flow/Density = 10
set Flow/Exact velocity = -cos(x)*sin(y)*exp(-t/5); sin(x)*cos(y)*exp(-t/5)
set Flow/Exact pressure = -2.5*(cos(2*x) + cos(2*y))*exp(-2*t/5)
set Output/Frames = 0
set Output/Report = false
"""

# A developed flow of an Oldroyd-B fluid.
CHANNEL = """
set Definitions/rate = -3*y
set Mesh/Lower corner = 0, -1
set Mesh/Upper corner = 4, 1
set Mesh/Cells = 8, 4
set Flow/Model = johnson-segalman
set Flow/Viscosity = 0.59
set Flow/Polymer viscosity = 0.41
set Flow/Relaxation time = 0.5
set Flow/Exact velocity = 1.5*(1 - y^2); 0
set Flow/Exact pressure = 12 - 3*x
set Flow/Exact stress = 0.41*rate^2; 0.41*rate; 0
set Flow/Boundary left/Type = velocity
set Flow/Boundary left/Value = exact
set Flow/Boundary right/Type = outflow
set Time/Step = 0.05
set Time/End = 2
set Output/Probes = 0, 0
"""

CAVITY = """
set Mesh/Cells = 8
set Flow/Model = navier-stokes
set Flow/Viscosity = 0.02
set Flow/Boundary top/Value = 1; 0
set Output/Probes = 0.5, 0.7
"""

CONVECTION = """
set Mesh/Cells = 8
set Flow/Model = navier-stokes
set Flow/Viscosity = 0.71
set Flow/Force = 0; 2000*u
set Equation/Diffusion = 1
set Equation/Initial value = 1 - x
set Boundary left/Value = 1
set Boundary right/Value = 0
set Time/End = 0.1
set Output/Probes = 0.5, 0.8
"""


def errors(result: Result) -> list[float]:
    flow = result.summary["flow"]
    return [flow[f"error_{name}"] for name in ("velocity", "stress", "pressure")
            if f"error_{name}" in flow]


def orders(result: Result) -> Any:
    """Of the last level of a study."""
    return result.summary["runs"][-1]["orders"]


def assert_same_flow(a: Result, b: Result, tolerance: float) -> None:
    first, second = a.summary["flow"], b.summary["flow"]
    assert first.keys() == second.keys()
    size = max(abs(value) for value in first.values())
    assert {name: second[name] for name in first
            if abs(first[name] - second[name]) > tolerance * size} == {}
