"""Study/Stability against radii and limits that are known in closed form."""

import math

import pytest

HEAT = """
set Dimension = 1
subsection Mesh
  set Cells = 16
end
subsection Element
  set Degree = 1
end
subsection Equation
  set Diffusion = 1
  set Source    = 1 + x
end
subsection Boundary others
  set Type  = Dirichlet
  set Value = 2
end
subsection Scheme
  set Name = fractional-theta
end
subsection Time
  set Step = 0.01
end
subsection Study
  set Stability = true
end
"""
GERVASIO = "prm/gervasio/stability.prm"


def eigenvalues(cells):
    """Of the three-point Laplacian, which linear elements give with nodal quadrature."""
    return [(2 * cells * math.sin(k * math.pi / (2 * cells))) ** 2 for k in range(1, cells)]


def gain(theta, z):
    return (1 - (1 - 2 * theta) * z) / (1 + theta * z) ** 2


@pytest.mark.parametrize("cells, ranks", [(16, 1), (16, 2), (3000, 1), (3000, 2)])
def test_radius_of_the_heat_equation(run, cells, ranks):
    stability = run(HEAT, {"Mesh/Cells": cells, "Study/Stability search": False},
                    ranks=ranks).summary["stability"]
    radius = max(abs(gain(1 - math.sqrt(0.5), 0.01 * value)) for value in eigenvalues(cells))
    assert stability == pytest.approx({"spectral_radius": radius}, rel=1e-6)


@pytest.mark.parametrize("cells, ranks, rtol", [(16, 2, 1e-4), (800, 1, 2e-3)])
def test_largest_stable_step_of_a_small_theta(run, cells, ranks, rtol):
    theta = 0.1
    # The smaller root of gain = -1.
    z = (1 - 4 * theta - math.sqrt((1 - 4 * theta) ** 2 - 8 * theta ** 2)) / (2 * theta ** 2)
    result = run(HEAT, {"Scheme/Theta": theta, "Mesh/Cells": cells, "Time/Step": "2.56*h^2"},
                 ranks=ranks)
    stability = result.summary["stability"]
    assert stability["largest_stable_step"] == pytest.approx(z / eigenvalues(cells)[-1], rel=rtol)
    assert stability["spectral_radius"] > 1
    assert "largest_stable_step" in result.stdout.replace(" ", "_")


def test_no_limit_is_reported_for_a_scheme_that_has_none_but_the_range_is(run):
    stability = run(HEAT).summary["stability"]
    assert "largest_stable_step" not in stability
    assert stability["searched_from"] < 1 / eigenvalues(16)[-1] < 1 < stability["searched_to"]


def test_a_radius_of_exactly_one_is_stable(run):
    stability = run(HEAT, {"Boundary others/Type": "Neumann"}).summary["stability"]
    assert stability["spectral_radius"] == pytest.approx(1, abs=1e-9)
    assert "largest_stable_step" not in stability


def test_the_limit_scales_with_the_units(run):
    plain = run(HEAT, {"Scheme/Theta": 0.1}).summary["stability"]
    scaled = run(HEAT, {"Scheme/Theta": 0.1, "Mesh/Upper corner": 1e6, "Equation/Diffusion": 1e-3,
                        "Time/Step": 1e13, "Time/End": 1e15}).summary["stability"]
    assert scaled["spectral_radius"] == pytest.approx(plain["spectral_radius"], rel=1e-8)
    assert scaled["largest_stable_step"] == pytest.approx(1e15 * plain["largest_stable_step"],
                                                          rel=1e-4)


@pytest.mark.parametrize("step, radius", [(0.01, 9.459), (10, 0.769)])
def test_the_true_radius_and_not_the_published_one_tells_whether_a_run_grows(run, step, radius):
    stability = run(GERVASIO, {"Time/Step": step}).summary["stability"]
    assert stability["spectral_radius"] == pytest.approx(radius, abs=1e-3)
    grows = radius > 1
    assert (stability["published_radius"] < 1) == grows
    summary = run(GERVASIO, {"Study/Stability": False, "Equation/Initial value": "x*y",
                             "Time/Step": step, "Time/Steps": 100}, status=int(grows)).summary
    assert "blown up" in summary["message"] if grows else summary["l2_norm"] < 1e-8


RING = HEAT.replace("Boundary others", "Boundary left, right").replace(
    "Dirichlet\n  set Value = 2", "Periodic")
ADVECTION = {"Equation/Diffusion": 0, "Equation/Velocity": 1, "Equation/Source": 0}


def test_a_weak_instability_is_found_below_the_usual_start(run):
    """The centred difference of pure advection on a ring has the eigenvalues i sin(kh)/h."""
    stability = run(RING, {**ADVECTION, "Scheme/Name": "explicit-euler",
                           "Time/Step": "h"}).summary["stability"]
    assert stability["spectral_radius"] == pytest.approx(math.sqrt(2))
    assert stability["largest_stable_step"] == pytest.approx(math.sqrt(2e-8) / 16, rel=1e-3)


def test_a_step_that_its_scheme_refuses_can_be_analysed(run):
    """Lax-Wendroff multiplies the shortest wave by 1 - 2 Courant^2."""
    settings = {**ADVECTION, "Scheme/Name": "lax-wendroff", "Time/Step": "2*h"}
    run(RING, {**settings, "Study/Stability": False}, status=2)
    stability = run(RING, settings).summary["stability"]
    assert stability["spectral_radius"] == pytest.approx(7)
    assert stability["largest_stable_step"] == pytest.approx(1 / 16, rel=1e-4)


def test_a_linear_source_belongs_to_the_step(run):
    stability = run(HEAT, {"Scheme/Name": "lie", "Equation/Source": "1 - 3*u"}).summary["stability"]
    radius = 1 / (1 + 0.01 * eigenvalues(16)[0]) / (1 + 0.01 * 3)
    assert stability["spectral_radius"] == pytest.approx(radius)


@pytest.mark.parametrize("settings", [
    {"Scheme/Name": "strang", "Equation/Source": "u*(1 - u)"},
    {"Scheme/Name": "flux-corrected", "Equation/Velocity": 100}])
def test_a_nonlinear_step_is_refused(run, settings):
    assert "no spectral radius" in run(HEAT, settings, status=2).stderr


def test_the_limit_parts_stable_steps_from_unstable_ones(run):
    limit = run(GERVASIO).summary["stability"]["largest_stable_step"]
    runs = run(GERVASIO, {"Study/Time/Step": f"{0.999 * limit} | {1.001 * limit}",
                          "Study/Stability search": False}).summary["runs"]
    below, above = (one["stability"]["spectral_radius"] for one in runs)
    assert below <= 1 + 1e-8 < above


def test_the_files_of_an_analysis_repeat_it(run):
    first = run(HEAT, {"Scheme/Theta": 0.1})
    again = run(first.directory / "parameters.prm")
    assert again.summary["stability"] == pytest.approx(first.summary["stability"], rel=1e-9)


def test_a_steady_solve_has_no_step_to_analyse(run):
    result = run(HEAT, {"Scheme/Name": "steady"}, status=2)
    assert "no time step" in result.stderr
    assert not result.directory.exists()
