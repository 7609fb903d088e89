"""Gervasio's tables and her boundary layer, from the files in prm/gervasio."""

import pytest

from papers.published import assert_reproduced, entries

ACCURACY = "prm/gervasio/accuracy.prm"
LAYER = "prm/gervasio/boundary-layer.prm"
SCHEMES = {"PR": "peaceman-rachford", "DR": "douglas-rachford", "theta": "fractional-theta"}


def is_run_of(case, run):
    swept = run["parameters"]
    field = case.get("b", "--")
    numbers = {"Definitions/dt": case["dt"], "Time/Step": case["dt"],
               "Definitions/nu": case.get("nu"), f"Definitions/{field[0]}": field[1]}
    return (run["scheme"] == SCHEMES[case["scheme"]]
            and run["dofs"] == (int(case["N"]) + 1) ** 2
            and swept.get("Case", "R2") == case["approach"]
            and all(float(swept[key]) == float(value)
                    for key, value in numbers.items() if key in swept))


def measure(quantity, run):
    if quantity == "h1_error":
        return run["errors"]["nodal_h1_relative"]
    return run["stability"]["spectral_radius" if quantity == "rho_step" else "published_radius"]


@pytest.mark.parametrize("table", "12345678")
def test_table(run, table):
    runs = run(f"prm/gervasio/table-{table}.prm").summary["runs"]
    assert_reproduced(entries("gervasio", table), runs, is_run_of, measure)


@pytest.mark.parametrize("scheme, error", [("PR", 8.4526e-5), ("DR", 2.0748e-2),
                                           ("theta", 1.5232e-5)])
def test_algebraic_approach(run, scheme, error):
    settings = {"Scheme/Name": SCHEMES[scheme], "Scheme/Boundary approach": "algebraic"}
    assert measure("h1_error", run(ACCURACY, settings).summary) == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize("ranks", [1, 2])
def test_many_cells(run, ranks):
    summary = run(ACCURACY, {"Mesh/Cells": 2, "Definitions/dt": 0.001, "Output/Frames": 0,
                             "Solver/Tolerance": 1e-13}, ranks=ranks).summary
    assert measure("h1_error", summary) == pytest.approx(2.58765e-7, rel=1e-4)


def test_three_dimensions(run):
    summary = run(ACCURACY, {
        "Dimension": 3, "Mesh/Cells": 2, "Element/Degree": 6, "Definitions/dt": 0.001,
        "Equation/Velocity": "-(x + y)/2, x*y, z/2", "Equation/Exact solution": "exp(x+y+z+t)",
        "Output/Frames": 0, "Output/Statistics interval": 0, "Solver/Tolerance": 1e-13}).summary
    assert measure("h1_error", summary) == pytest.approx(4.59110e-7, rel=1e-4)


@pytest.mark.parametrize("approach", ["R1", "R2", "DN", "D"])
def test_boundary_layer(run, approach):
    summary = run(LAYER, {"Scheme/Boundary approach": approach, "Output/Frames": 0}).summary
    assert (summary["status"], summary["steps"]) == ("steady", 722)
    assert summary["probes"] == pytest.approx([0.492309, 0.496313], abs=1e-6)
    assert summary["max"] == pytest.approx(0.988527, abs=1e-6)


def test_boundary_layer_does_not_oscillate(run):
    from numpy.polynomial.legendre import Legendre
    nodes = (1 + Legendre.basis(24).deriv().roots()) / 2
    points = [(x, y) for x in nodes for y in nodes]
    summary = run(LAYER, {"Output/Probes": "; ".join(f"{x:.17g}, {y:.17g}" for x, y in points),
                          "Output/Frames": 0, "Output/Statistics interval": 0}).summary
    distance = max(abs(u - min(1 - x, 1 - y)) for u, (x, y) in zip(summary["probes"], points))
    assert distance == pytest.approx(0.00846, abs=1e-5)


@pytest.mark.parametrize("scheme, cause", [("douglas-rachford", "steady"),
                                           ("fractional-theta", "step")])
def test_other_schemes_fail_on_the_boundary_layer(run, scheme, cause):
    result = run(LAYER, {"Scheme/Name": scheme, "Output/Frames": 0}, status=1)
    assert result.summary["status"] == "failed"
    assert cause in result.summary["message"].lower()
    assert result.summary["message"] in result.stderr
