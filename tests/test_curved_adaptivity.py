"""Refinement approaches a curved boundary, and a closed system keeps its amount."""

import math

import pytest

from harness import ROOT

CLOSED = """
set Mesh/Shape = disc
set Mesh/Lower corner = -1
set Mesh/Cells = 8
set Equation/Diffusion = 0.5
set Equation/Initial value = 300 + exp(-20*((x - 0.4)^2 + y^2))
set Adaptivity/Levels = 3
set Time/End = 6
set Solver/Tolerance = 1e-14
"""
ELEMENTS = [{"Mesh/Cell type": "triangle"}, {"Mesh/Cell type": "hypercube"},
            {"Mesh/Cell type": "hypercube", "Element/Degree": 2},
            {"Element/Family": "discontinuous", "Scheme/Name": "implicit"}]


@pytest.mark.parametrize("cells", ["triangle", "hypercube"])
def test_each_level_quarters_the_error_of_the_shape(run, cells):
    file = ROOT / "tests" / "cases" / "trust" / "adaptive-disc.prm"
    errors = [abs(run(file, {"Mesh/Cell type": cells, "Adaptivity/Levels": levels,
                             "Adaptivity/Refine threshold": 1e-6}).summary["integral"] -
                  math.pi / 2) for levels in (2, 3)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("element", ELEMENTS, ids=range(len(ELEMENTS)))
def test_a_closed_disc_keeps_its_amount_and_evens_out_at_the_true_mean(run, element):
    result = run(CLOSED, element, ranks=2)
    amounts = [row["integral"] for row in result.statistics]
    assert len({row["dofs"] for row in result.statistics}) > 2
    assert amounts == pytest.approx([amounts[0]] * len(amounts), rel=1e-11)
    assert amounts[0] == pytest.approx(300.05 * math.pi, rel=5e-4)
    for key in ("min", "max"):
        assert result.summary[key] - 300 == pytest.approx(1 / 20, rel=0.01)
    assert "warnings" not in result.summary


@pytest.mark.parametrize("first_levels", [0, 2, 3])
def test_a_closed_disc_keeps_its_amount_when_resumed_with_other_levels(run, first_levels):
    settings = {"Output/Checkpoint interval": 100, "Time/End": 0.2}
    first = run(CLOSED, {**settings, "Time/End": 0.1, "Adaptivity/Levels": first_levels},
                output="same").summary
    resumed = run(CLOSED, {**settings, "Adaptivity/Levels": 2}, flags=["--resume"], output="same")
    assert resumed.summary["integral"] == pytest.approx(first["integral"], rel=1e-11)


def test_a_closed_ball_keeps_its_amount(run):
    result = run(CLOSED, {"Dimension": 3, "Mesh/Cells": 4, "Adaptivity/Levels": 2, "Time/End": 1})
    amounts = [row["integral"] for row in result.statistics]
    assert amounts == pytest.approx([amounts[0]] * len(amounts), rel=1e-11)


def test_an_open_disc_keeps_a_constant_while_its_shape_changes(run):
    summary = run(CLOSED.replace("Equation/", "Species a/"), {
        "Species b/Diffusion": 1, "Species b/Initial value": 300, "Boundary outer/Value": 300,
        "Time/End": 0.5}).summary
    assert [summary["species"]["b"][key] for key in ("min", "max")] == pytest.approx(
        [300, 300], rel=1e-11)


@pytest.mark.parametrize("cells", ["triangle", "hypercube"])
def test_a_coarse_annulus_with_a_small_hole_finds_the_logarithm(run, cells):
    summary = run("""
        set Mesh/Shape = annulus
        set Mesh/Lower corner = -1
        set Mesh/Inner radius = 0.1
        set Mesh/Cells = 6
        set Scheme/Name = steady
        set Equation/Diffusion = 1
        set Boundary inner/Value = 1
        set Boundary outer/Value = 0
        set Output/Probes = 0.3, 0
        set Adaptivity/Levels = 5""", {"Mesh/Cell type": cells}).summary
    assert summary["probes"][0] == pytest.approx(math.log(0.3) / math.log(0.1), rel=2e-3)
    assert "warnings" not in summary


def test_cells_too_thin_for_their_curve_keep_the_first_shape(run):
    settings = {"Mesh/Shape": "annulus", "Mesh/Inner radius": 0.995, "Mesh/Cell type": "hypercube",
                "Equation/Initial value": "exp(-20*(x - 0.4)^2)", "Time/End": 0.1}
    result = run(CLOSED, settings)
    assert any("too thin" in warning for warning in result.summary["warnings"])
    assert result.summary["integral"] == pytest.approx(result.statistics[0]["integral"], rel=1e-10)


def test_a_changing_mesh_does_not_make_the_automatic_step_crawl(run):
    text = """
        set Mesh/Shape = disc
        set Mesh/Cell type = hypercube
        set Mesh/Cells = 8
        set Equation/Diffusion = 0.25
        set Region core/Where = abs(x - 0.5) < 0.2 && abs(y - 0.5) < 0.2
        set Region core/Source = 1
        set Region core/Capacity = 3
        set Time/End = 2"""
    uniform, adapted = (run(text, {key: 3}).summary
                        for key in ("Mesh/Refinements", "Adaptivity/Levels"))
    assert adapted["steps"] < 2.5 * uniform["steps"]
    assert adapted["integral"] == pytest.approx(0.4**2 * 2, rel=1e-6)
    assert adapted["max"] == pytest.approx(uniform["max"], rel=1e-3)
