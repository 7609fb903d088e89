"""Each kind of boundary, and the forces on walls."""

import math

import numpy as np
import pytest

from flows import CAVITY, CHANNEL, errors
from grids import distorted, nodes, squares, triangles, write_mesh

NEWTONIAN = "set Flow/Model = navier-stokes\n"


@pytest.mark.parametrize("settings", [{}, {"Flow/Density": 0}, {"Time/Step": "auto"}])
def test_the_force_on_a_wall_leaves_out_the_faces_next_to_it(run, settings):
    flow = run(CHANNEL, settings).summary["flow"]
    assert [flow[f"force_{name}"] for name in ("top_x", "top_y", "bottom_x", "bottom_y")] == (
        pytest.approx([12, 24, 12, -24]))
    assert [flow["flux_left"], flow["flux_right"], flow["flux_top"]] == pytest.approx([-2, 2, 0])
    assert flow["kinetic_energy"] == pytest.approx(0 if "Flow/Density" in settings else 4.8)


def test_the_forces_have_order_2_at_the_time_of_their_row(run):
    """Stokes' second problem in a slot: u = Im(exp(i t) sinh(k y)/sinh(k)) with k^2 = i/0.1."""
    k = np.sqrt(10j)
    profile = 1 / np.sinh(k)
    # sinh(k y) = sinh(a y) cos(a y) + i cosh(a y) sin(a y)
    start = (f"{profile.imag}*sinh({k.real}*y)*cos({k.real}*y) + "
             f"{profile.real}*cosh({k.real}*y)*sin({k.real}*y)")
    misses = [run(NEWTONIAN + f"""
        set Mesh/Cells = 1, 64
        set Boundary left, right/Type = Periodic
        set Flow/Viscosity = 0.1
        set Flow/Initial velocity = {start}; 0
        set Flow/Boundary top/Value = sin(t); 0
        set Time/End = 2
        set Time/Steps = {steps}
        """).summary["flow"]["force_top_x"] + 0.1 * (np.exp(2j) * k / np.tanh(k)).imag
              for steps in (40, 80)]
    assert math.log2(misses[0] / misses[1]) == pytest.approx(2, abs=0.1)


def test_a_pressure_beyond_two_outflows_drives_a_channel(run):
    flow = run(NEWTONIAN + """
        set Mesh/Upper corner = 3, 1
        set Mesh/Cells = 3, 2
        set Flow/Density = 0
        set Flow/Viscosity = 2
        set Flow/Boundary left/Type = outflow
        set Flow/Boundary left/Value = 10
        set Flow/Boundary right/Type = outflow
        set Flow/Boundary right/Value = 4
        set Time/Steps = 1
        """).summary["flow"]
    assert flow["flux_right"] == pytest.approx((10 - 4) / 3 / (12 * 2))


@pytest.mark.parametrize("dimension, inflow", [(2, "1; 0"), (3, "1; 0; 0")])
def test_a_plug_inlet_keeps_its_flux_and_the_walls_do_not_leak(run, dimension, inflow):
    result = run(NEWTONIAN, {"Dimension": dimension, "Mesh/Cells": 3, "Time/Steps": 4,
                             "Flow/Boundary left/Type": "velocity",
                             "Flow/Boundary left/Value": inflow,
                             "Flow/Boundary right/Type": "outflow"})
    for row in result.statistics:  # the first too: the fluid starts at once
        assert [row[f"flow_flux_{name}"] for name in ("left", "right", "top", "bottom")] == (
            pytest.approx([-1, 1, 0, 0], abs=1e-9))


def test_the_corners_of_a_lid_are_at_rest(run):
    flow = run(CAVITY, {"Output/Probes": "0, 1; 1, 1; 0.5, 1", "Time/Steps": 10}).summary["flow"]
    assert [flow[f"probe_{k}_x"] for k in (1, 2, 3)] == pytest.approx([0, 0, 1], abs=1e-12)


@pytest.mark.parametrize("cells", [squares, triangles])
@pytest.mark.parametrize("method", ["direct", "multigrid"])
def test_an_oblique_plane_of_symmetry(run, cells, method):
    """Half a channel, turned by 30 degrees, on an uneven mesh."""
    c, s = math.cos(math.pi / 6), math.sin(math.pi / 6)
    points = distorted(5, np.random.default_rng(1)) if cells is triangles else nodes(5, 5)
    file = write_mesh(run.folder / "turned.msh", points @ np.array([[c, s], [-s, c]]), cells(5, 5))
    result = run(NEWTONIAN + f"""
        set Definitions/along = {c}*x + {s}*y
        set Definitions/across = {c}*y - {s}*x
        set Mesh/File = {file}
        set Flow/Exact velocity = {c}*(1 - across^2); {s}*(1 - across^2)
        set Flow/Exact pressure = 2*(1 - along)
        set Flow/Boundary axis/Where = across < 1e-6
        set Flow/Boundary axis/Type = symmetry
        set Flow/Boundary inlet/Where = along < 1e-6
        set Flow/Boundary inlet/Type = velocity
        set Flow/Boundary inlet/Value = exact
        set Boundary outlet/Where = along > 1 - 1e-6
        set Flow/Boundary outlet/Type = outflow
        set Solver/Method = {method}
        set Time/Steps = 5
        """)
    assert result.stderr == "" and max(errors(result)) < 1e-7


def test_slip_walls_meet_in_corners_within_one_boundary(run):
    result = run(NEWTONIAN + """
        set Mesh/Upper corner = pi
        set Mesh/Cells = 12
        set Flow/Viscosity = 0.1
        set Flow/Exact velocity = sin(x)*cos(y)*exp(-t/5); -cos(x)*sin(y)*exp(-t/5)
        set Flow/Boundary all/Where = 1
        set Flow/Boundary all/Type = slip
        set Output/Probes = 0, 0
        """)
    assert errors(result)[0] < 1e-3
    assert result.summary["flow"]["probe_1_x"] == result.summary["flow"]["probe_1_y"] == 0


@pytest.mark.parametrize("cells", ["hypercube", "triangle"])
def test_a_disc_of_fluid_turns_for_ever_within_a_slip_wall(run, cells):
    result = run(NEWTONIAN + f"""
        set Mesh/Shape = disc
        set Mesh/Lower corner = -1
        set Mesh/Cells = 12
        set Mesh/Cell type = {cells}
        set Flow/Exact velocity = -y; x
        set Flow/Boundary others/Type = symmetry
        set Time/Steps = 40
        """)
    assert errors(result)[0] < 2e-3
    assert result.summary["flow"]["kinetic_energy"] == pytest.approx(math.pi / 4, rel=2e-3)


@pytest.mark.parametrize("cells", ["hypercube", "triangle"])
def test_the_flow_between_turning_cylinders_converges_on_the_curved_mesh(run, cells):
    study = run(NEWTONIAN + f"""
        set Definitions/turn = (1/(x^2 + y^2) - 1)/3
        set Mesh/Shape = annulus
        set Mesh/Lower corner = -1
        set Mesh/Cells = 8
        set Mesh/Cell type = {cells}
        set Flow/Density = 0
        set Flow/Exact velocity = -y*turn; x*turn
        set Flow/Boundary inner/Value = -y; x
        set Time/Steps = 1
        set Study/Refine = space
        set Study/Levels = 3
        """).study
    assert study[-1]["order_flow_velocity"] > 2.8
