"""Reactions split from transport."""

import re
from collections import defaultdict

import numpy as np
import pytest

from frames import read_frame

QUIET = """
    subsection Output
      set Frames = 0
      set Report = false
    end
"""
LINE = QUIET + """
    set Dimension = 1
    subsection Mesh
      set Cells = 8
    end
    subsection Element
      set Degree = 8
    end
    subsection Equation
      set Diffusion = 1
    end
    subsection Boundary others
      set Type = Dirichlet
      set Value = exact
    end
"""
FISHER = {"Mesh/Lower corner": -10, "Mesh/Upper corner": 10, "Equation/Source": "u*(1 - u)",
          "Equation/Exact solution": "(1 + exp((x - 5*t/sqrt(6))/sqrt(6)))^-2", "Time/Step": 0.1}
COSINE = {"Equation/Source": "u^2 + exact", "Equation/Exact solution": "cos(x + t)",
          "Time/Step": 0.01, "Time/End": 0.5}
ROBERTSON = QUIET + """
    subsection Mesh
      set Cells = 3
    end
    subsection Equation
      set Diffusion = 1e-3
    end
    subsection Species a
      set Source = -0.04*a + 1e4*b*c
      set Initial value = 1
    end
    subsection Species b
      set Source = 0.04*a - 1e4*b*c - 3e7*b^2
    end
    subsection Species c
      set Source = 3e7*b^2
    end
    subsection Time
      set End = 40
      set Step = 1
    end
"""
SORPTION = QUIET + """
    subsection Mesh
      set Cells = 8
    end
    subsection Species solute
      set Diffusion = 0.01
      set Velocity = 4*x*(1 - x)*(1 - 2*y), -4*y*(1 - y)*(1 - 2*x)
      set Capacity = 0.3
      set Source = -50*solute*(1 - sorbed) + 5*sorbed
      set Initial value = exp(-((x - 0.4)^2 + (y - 0.3)^2)/0.02)
      subsection Region sand
        set Source = 0
      end
    end
    subsection Species sorbed
      set Capacity = 2
      set Source = 50*solute*(1 - sorbed) - 5*sorbed
      subsection Region sand
        set Source = 0
      end
    end
    subsection Region sand
      set Where = x > 0.5
    end
    subsection Time
      set End = 0.2
      set Step = 0.005
    end
    subsection Solver
      set Tolerance = 1e-13
    end
"""


def order_in_time(run, settings, norm="l2"):
    study = {"Study/Refine": "time", "Study/Levels": 3}
    result = run(LINE, {**settings, **study})
    assert result.summary["runs"][0]["scheme"] == "strang"
    return result.study[-1][f"order_{norm}"]


@pytest.mark.parametrize("transport", [
    {}, {"Scheme/Transport": "crank-nicolson"},
    {"Scheme/Transport": "crank-nicolson", "Element/Family": "discontinuous"}])
@pytest.mark.parametrize("problem", [FISHER, COSINE], ids=["fisher", "cosine"])
def test_order_2_with_dirichlet_data_that_move(run, problem, transport):
    assert order_in_time(run, {**problem, **transport}) == pytest.approx(2, abs=0.15)


def test_the_order_falls_without_the_boundary_correction(run):
    assert order_in_time(run, {**COSINE, "Scheme/Boundary correction": False}) < 1.5


@pytest.mark.parametrize("boundary", ["Neumann", "Robin"])
def test_the_order_with_flux_boundaries_is_as_the_manual_states(run, boundary):
    settings = {**COSINE, "Boundary others/Type": boundary,
                "Boundary others/Coefficient": int(boundary == "Robin")}
    assert order_in_time(run, settings) > 1.7


def test_robertson(run):
    result = run(ROBERTSON)
    for name, value in {"a": 0.715827, "b": 9.18553e-6, "c": 0.284164}.items():
        species = result.summary["species"][name]
        assert (species["min"], species["max"]) == pytest.approx((value, value), rel=1e-4)
    for row in result.statistics:
        assert sum(row[f"{name}_integral"] for name in "abc") == pytest.approx(1, abs=1e-13)


def test_a_species_that_does_not_move_shares_the_mass_region_by_region(run):
    result = run(SORPTION, {"Output/Probes": "0.8, 0.3"})
    totals = [row["solute_integral"] + row["sorbed_integral"] for row in result.statistics]
    assert max(totals) - min(totals) < 1e-11 * totals[0]
    sorbed = result.summary["species"]["sorbed"]
    assert sorbed["integral"] > 0.5 * totals[0]
    assert sorbed["probes"] == [pytest.approx(0, abs=1e-14)]


def test_ranks_step_control_adaptivity_and_checkpoints_know_all_species(run):
    settings = {"Adaptivity/Levels": 1, "Time/Tolerance": 0.1, "Time/End": 0.05,
                "Output/Checkpoint interval": 4}
    alone = run(SORPTION, settings)
    shared = run(SORPTION, settings, ranks=2, output="shared")
    max((shared.directory / "checkpoint").glob("*.head")).unlink()
    resumed = run(SORPTION, settings, ranks=3, flags=["--resume"], output="shared").summary
    assert resumed["steps"] == alone.summary["steps"]
    for name, species in alone.summary["species"].items():
        for key in ("integral", "l2_norm", "max"):
            assert resumed["species"][name][key] == pytest.approx(species[key], rel=1e-7)


def test_derived_sources_of_coupled_species(run):
    settings = {"Species p/Source": "-p*q + exact", "Species p/Exact solution": "2 + cos(x + t)",
                "Species q/Source": "p - q^2 + exact",
                "Species q/Exact solution": "exp(-t)*(1 + x^2)",
                "Species q/Capacity": "2 + x", "Species q/Velocity": 1, "Species q/Diffusion": 0.1,
                "Time/Step": 0.01, "Time/End": 0.5, "Scheme/Transport": "crank-nicolson"}
    assert order_in_time(run, settings, "p_l2") == pytest.approx(2, abs=0.15)
    assert order_in_time(run, settings, "q_l2") == pytest.approx(2, abs=0.15)


def test_a_logistic_front_is_continuous_across_hanging_faces(run):
    result = run(QUIET, {
        "Mesh/Cells": 4, "Mesh/Cell type": "hypercube", "Adaptivity/Levels": 3, "Output/Frames": 1,
        "Equation/Diffusion": 1e-3, "Equation/Source": "10*u*(1 - u)", "Time/End": 0.5,
        "Equation/Initial value": "exp(-((x - 0.3)^2 + (y - 0.4)^2)/0.005)"})
    points, fields, cells = read_frame(result.frames[-1][1])
    at = dict(zip(map(tuple, np.round(points * 64).astype(int)), fields["u"]))
    gaps = defaultdict(float)
    for corners in cells:
        for a, b in zip(corners, np.roll(corners, 1)):
            middle = tuple(np.round((points[a] + points[b]) * 32).astype(int))
            if middle in at:
                gaps[middle] = abs(at[middle] - (fields["u"][a] + fields["u"][b]) / 2)
    assert len(gaps) > 10 and max(gaps.values()) < 1e-6


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_reaction_that_blows_up_names_species_place_and_time(run, ranks):
    result = run(QUIET, {"Dimension": 1, "Mesh/Cells": 4, "Time/Step": 0.3, "Time/End": 2,
                         "Species calm/Source": "-calm", "Species calm/Initial value": 1,
                         "Species heat/Source": "heat^2", "Species heat/Initial value": "x^8*2"},
                 ranks=ranks, status=1)
    assert result.stderr.count("the reaction of heat blows up") == 1
    time = re.findall(r"at \(1\) at t = ([\d.]+)", result.stderr)[0]
    assert float(time) == pytest.approx(0.5, 1e-5)


def test_species_without_coupling_need_no_splitting(run):
    summary = run(LINE, {"Species p/Exact solution": "exp(-t)*cos(x)", "Species q/Diffusion": 2,
                         "Species q/Exact solution": "exp(-2*t)*sin(x)"}).summary
    assert summary["scheme"] == "theta-supg"
    assert all(species["errors"]["max"] < 1e-4 for species in summary["species"].values())


def test_the_decay_chain(run):
    summary = run("prm/examples/decay-chain.prm").summary
    assert all(species["errors"]["max"] < 1e-3 for species in summary["species"].values())


def test_the_reaction_front(run):
    rows = run("prm/examples/reaction-front.prm", {"Output/Frames": 0}).statistics
    assert all(row[f"{name}_min"] > -1e-8 for row in rows for name in "abc")
    for name in "ab":
        totals = [row[f"{name}_integral"] + row["c_integral"] for row in rows]
        assert max(totals) - min(totals) < 1e-8
    assert rows[-1]["c_integral"] > 0.01
    assert max(row["dofs"] for row in rows) < 129 ** 2 / 2


def test_gray_scott_fills_the_square_with_spots(run):
    result = run("prm/examples/gray-scott.prm", {"Output/Frames": 1})
    points, fields, _ = read_frame(result.frames[-1][1])
    b = np.zeros((128, 128))
    b[tuple((np.round(points[:, :2] * 128).astype(int) % 128).T)] = fields["b"]
    around = [np.roll(b, (i, j), (0, 1)) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
    spots = np.argwhere((b > np.max(around, axis=0)) & (b > 0.2))
    assert len(spots) > 20
    assert len({(i // 43, j // 43) for i, j in spots}) == 9
    assert b.min() > -1e-6
