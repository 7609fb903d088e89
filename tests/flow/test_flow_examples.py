"""The examples of prm/flow against their published values."""

import numpy as np
import pytest
from scipy.optimize import brentq

from frames import read_frame

QUIET = {"Output/Frames": 0, "Output/Report": False}
long = pytest.mark.long


def flow_of(run, name, settings=None):
    result = run(f"prm/flow/{name}.prm", {**QUIET, **(settings or {})})
    assert result.stderr == ""
    return result


@pytest.mark.parametrize("settings", [{"Time/Step": 0.1}, pytest.param({}, marks=long)])
def test_the_steady_case_of_schaefer_and_turek(run, settings):
    flow = flow_of(run, "schaefer-turek-steady", settings).summary["flow"]
    assert 500 * flow["force_cylinder_x"] == pytest.approx(5.579535, rel=1e-3)
    assert 500 * flow["force_cylinder_y"] == pytest.approx(0.010619, rel=1e-2)
    assert flow["probe_1_pressure"] - flow["probe_2_pressure"] == pytest.approx(0.117520, rel=3e-3)


@long
def test_the_unsteady_case_of_schaefer_and_turek(run):
    rows = flow_of(run, "schaefer-turek-unsteady").statistics
    for axis, value, when, tolerance in [("x", 2.950922, 3.936, 2e-3), ("y", 0.47795, 5.693, 2e-2)]:
        peak = max((20 * row[f"flow_force_cylinder_{axis}"], row["time"]) for row in rows)
        assert peak == (pytest.approx(value, rel=tolerance), pytest.approx(when, abs=0.005))


@pytest.mark.parametrize("settings", [{"Time/Step": 0.075}, pytest.param({}, marks=long)])
def test_the_cavity_of_botella_and_peyret(run, settings):
    flow = flow_of(run, "cavity", settings).summary["flow"]
    assert [flow["probe_1_x"], flow["probe_2_y"], flow["probe_3_y"]] == pytest.approx(
        [-0.38857, 0.37694, -0.52708], rel=1e-2)


@pytest.mark.parametrize("weissenberg, drag", [
    (0, 132.36), (0.1, 130.364), *(pytest.param(*pair, marks=long) for pair in [
        (0.2, 126.626), (0.3, 123.192), (0.4, 120.593), (0.5, 118.826), (0.6, 117.776)])])
def test_the_confined_cylinder_of_claus_and_phillips(run, weissenberg, drag):
    result = flow_of(run, "confined-cylinder", {"Definitions/Wi": weissenberg, "Output/Frames": 10})
    assert 2 * result.summary["flow"]["force_cylinder_x"] == pytest.approx(drag, rel=1e-3)
    # A stress may grow while the drag looks settled.
    earlier, last = (abs(read_frame(file)[1]["stress"]).max() for _, file in result.frames[-2:])
    assert last == pytest.approx(earlier, rel=1e-3)


@long
def test_the_heated_cavity_of_de_vahl_davis(run):
    summary = flow_of(run, "heated-cavity").summary
    assert summary["fluxes"]["right"] == pytest.approx(4.519, rel=2e-3)
    assert summary["flow"]["probe_1_x"] == pytest.approx(34.73, rel=2e-3)


def test_behind_the_contraction_the_flow_is_a_developed_one(run):
    """There the shear stress of polymer and solvent is linear in y, and the flux is 1."""
    def polymer(rate):
        return 0.8 * rate / (1 + (1 - 0.8**2) * (0.3 * rate)**2)

    rates = np.linspace(0, 10, 20001)
    y = np.linspace(0, 1, 2001)

    def rate_at(gradient):
        return np.interp(gradient * y, 0.2 * rates + polymer(rates), rates)

    gradient = brentq(lambda slope: (y * rate_at(slope))[1:-1].sum() / 2000
                      + rate_at(slope)[-1] / 4000 - 1, 1, 4)
    rate = rate_at(gradient)
    flow = flow_of(run, "contraction").summary["flow"]
    assert flow["probe_1_x"] == pytest.approx((rate[1000:-1] + rate[1001:]).sum() / 4000, rel=1e-3)
    assert flow["probe_1_stress_xy"] == pytest.approx(-polymer(rate[1000]), rel=2e-3)
    assert flow["probe_1_stress_xx"] == pytest.approx(1.8 * 0.3 * rate[1000] * polymer(rate[1000]),
                                                      rel=2e-3)
