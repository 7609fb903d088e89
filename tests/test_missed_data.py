"""Data that a mesh or an equation could lose: the run gets them right, or says that it does not."""

import re
from math import pi

import pytest


def text(settings):
    defaults = {"Output/Frames": 0, "Output/Report": "false"}
    return "".join(f"set {key} = {value}\n" for key, value in {**defaults, **settings}.items())


def said(run, settings, **options):
    """The warnings of a run that is only set up."""
    return run(text(settings), flags=["--check"], **options).stderr


def stated_integral(message):
    return float(re.search(r"(?:which is|Its volume is) ([-+.e\d]*\d)", message)[1])


LINE = {"Dimension": 1, "Equation/Diffusion": 1}
PLANE = {"Equation/Diffusion": 0.01}
CUBE = {"Dimension": 3, "Mesh/Cells": 8, "Equation/Diffusion": 0.01}
DISC = {"Mesh/Shape": "ball", "Mesh/Lower corner": -1, "Equation/Diffusion": 0.01}
QUADS = {"Mesh/Cell type": "hypercube"}
DG = {"Element/Family": "discontinuous"}
SLAB = {**LINE, "Boundary left/Value": 1, "Boundary right/Value": 0, "Scheme/Name": "steady"}
NAMED = {"Scheme/Name": "crank-nicolson", "Time/Steps": 1, "Time/End": 1e-3}


def spot(s, x=0.4, y=0.55):
    """Of integral 1."""
    return f"exp(-((x - {x})^2 + (y - {y})^2)/(2*{s}^2))/(2*pi*{s}^2)"


# Transfer between meshes


@pytest.mark.parametrize("element, ranks", [
    ({"Element/Degree": 2}, 1), ({"Element/Degree": 2, **QUADS}, 3), ({"Element/Degree": 3}, 1)])
def test_adaptivity_across_a_periodic_boundary(run, element, ranks):
    """A wave of height 1 moves through the seam at speed 1, and keeps its amount."""
    rows = run(text({
        **element, "Mesh/Cells": 8, "Scheme/Name": "crank-nicolson", "Time/End": 0.4,
        "Time/Steps": 40, "Adaptivity/Levels": 2, "Adaptivity/Interval": 2,
        "Equation/Velocity": "0, 1", "Boundary bottom, top/Type": "Periodic",
        "Equation/Exact solution": "exp(-60*(x - 0.5)^2 - 8*sin(pi*(y - t - 0.55))^2)",
        "Output/Probes": "0.5, 0.95"}), ranks=ranks).statistics
    assert rows[-1]["probe_1"] == pytest.approx(1, abs=0.01)
    assert rows[-1]["integral"] == pytest.approx(rows[0]["integral"], rel=1e-8)


STONE = {**PLANE, "Mesh/Cells": 8, "Adaptivity/Levels": 2, "Scheme/Name": "crank-nicolson",
         "Time/Steps": 40, "Adaptivity/Interval": 4, "Output/Probes": "0.2, 0.5",
         "Equation/Initial value": "T0 + exp(-100*((x - 0.2)^2 + (y - 0.5)^2))",
         "Region stone/Where": "(x - 0.5)^2 + (y - 0.5)^2 < 0.03", "Region stone/Capacity": 100}


@pytest.mark.parametrize("element", [{}, DG, {"Element/Degree": 2}])
def test_a_background_changes_nothing(run, element):
    rises = [run(text({**STONE, **element, "Definitions/T0": level, "Solver/Method": "direct"}))
             .statistics[-1]["probe_1"] - level for level in (0, 300, -1e4)]
    assert rises == pytest.approx([rises[0]] * 3, rel=1e-3)


def test_a_constant_stays_while_another_species_moves_the_mesh(run):
    settings = {**STONE, "Species a/Initial value": 7, "Species b/Diffusion": 0.02,
                "Definitions/T0": 0}
    rows = run(text(settings)).statistics
    assert len({row["dofs"] for row in rows}) > 2
    assert [rows[-1]["a_min"], rows[-1]["a_max"]] == pytest.approx([7, 7], rel=1e-8)


def test_the_amount_is_kept_with_the_capacity(run):
    rows = run(text({**STONE, "Region stone/Where": "x > 0.375", "Definitions/T0": 1})).statistics
    assert rows[-1]["integral"] == pytest.approx(rows[0]["integral"], rel=1e-9)


# Dirichlet data


@pytest.mark.parametrize("element", [{}, DG, {"Element/Degree": 3}])
@pytest.mark.parametrize("diffusion, cells, middle", [
    ("sqrt(x)", 1000, 1 - 0.5**0.5), ("(1 - x)^0.25", 200, 0.5**0.75), ("x > 0", 32, 0.5),
    ("sqrt(sin(pi*x))", 1000, 0.5)])
def test_data_hold_where_the_diffusion_is_zero_on_the_face_alone(run, element, diffusion, cells,
                                                                 middle):
    result = run(text({**SLAB, **element, "Equation/Diffusion": diffusion, "Mesh/Cells": cells,
                       "Output/Probes": 0.5}))
    assert result.statistics[-1]["probe_1"] == pytest.approx(middle, abs=0.005)
    assert result.stderr == ""


OUTLET = {"Equation/Velocity": "1, 0", "Boundary left/Value": 1}
PAIR = {"Boundary left/Value": 1, "Species a/Diffusion": 1, "Species b/Reaction": 1}


@pytest.mark.parametrize("settings, words", [
    ({**SLAB, "Equation/Diffusion": "sqrt(x)"}, "vanishes towards 'left', and the cells"),
    ({**SLAB, "Equation/Diffusion": "x"}, "towards 'left' so fast"),
    ({**SLAB, **DG, "Dimension": 2, "Equation/Diffusion": "(1 - x)^2"}, "towards 'right' so fast"),
    ({**OUTLET, "Boundary right/Value": 0}, "no effect on right"),
    ({"Boundary others/Value": 1}, "no effect on others"),
    ({"Equation/Diffusion": "x > 0.5", "Boundary left, right/Value": 1}, "no effect on left"),
    ({**PAIR, "Species b/Boundary top/Value": 2}, "no effect on top")])
def test_data_that_cannot_hold_are_named(run, settings, words):
    message = said(run, settings, ranks=2 if DG.keys() <= settings.keys() else 1)
    assert words in message and message.count("warning") == 1


@pytest.mark.parametrize("settings", [
    {**OUTLET, "Boundary others/Value": 0}, {**OUTLET, "Boundary right/Type": "Dirichlet"},
    {"Equation/Velocity": "1, 0", "Boundary left, right, bottom, top/Value": 1}, PAIR,
    {**OUTLET, "Equation/Velocity": "0.8 + cos(9*t), 0", "Boundary right/Value": 0},
    {"Equation/Capacity": "x", "Equation/Diffusion": "x", "Boundary others/Value": 1},
    {**LINE, "Equation/Diffusion": "x^2", "Equation/Initial value": "max(x - 0.5, 0)",
     "Boundary left/Value": 0, "Boundary right/Value": 0.5}])
def test_harmless_spare_data_pass(run, settings):
    assert said(run, settings) == ""


# What falls between the points of the mesh


def liner(where):
    return {"Region liner/Where": where, "Region liner/Diffusion": 1e-4}


@pytest.mark.parametrize("settings, key, integral", [
    ({**SLAB, **liner("abs(x - 0.5) < 0.005")}, "liner", 0.01),
    ({**SLAB, **liner("abs(x - 0.5) < 0.005"), "Adaptivity/Levels": 5}, "liner", 0.01),
    ({**SLAB, **liner("abs(x - 0.5) < 0.7/32")}, "liner", 1.4 / 32),
    ({**CUBE, **liner("abs(z - 0.3) > 1e-5")}, "liner", 2e-5),
    ({**DISC, **liner("abs(sqrt(x^2 + y^2) - 0.61) < 1e-3")}, "liner", 2 * pi * 0.61 * 2e-3),
    ({**PLANE, "Equation/Source": spot(1e-8)}, "Source", 1),
    ({**PLANE, "Equation/Source": f"1 + {spot(1e-4)}"}, "Source", 2),
    ({**DISC, "Equation/Source": spot(1e-4)}, "Source", 1),
    ({**PLANE, "Equation/Source": f"{spot(1e-3)} - u^2"}, "Source", 1),
    ({**PLANE, "Equation/Source": f"{spot(1e-3)}*(abs(t - 0.7) < 1e-3)"}, "Source", 1),
    ({**PLANE, "Equation/Source": spot(1e-3, x="0.2 - t/2")}, "Source", 1),
    ({**PLANE, "Region well/Where": "x < 0.5", "Region well/Source": spot(1e-3)}, "Source", 1),
    ({**CUBE, "Equation/Source": "(x - 0.3)^2 + (y - 0.3)^2 + (z - 0.3)^2 < 1e-6"}, "Source",
     4 / 3 * pi * 1e-9),
    ({**PLANE, "Equation/Initial value": f"300 + 1e-6*{spot(1e-3)}"}, "Initial value", 1e-6),
    ({**PLANE, "Equation/Initial value": spot(0.008, 0.5, 0.5)}, "Initial value", 1),
    ({**PLANE, "Boundary left/Value": "abs(y - 0.52) < 0.002"}, "Value over left", 0.004),
    ({**CUBE, "Boundary back/Type": "Neumann", "Boundary back/Value": spot(1e-3)}, "Value", 1),
    ({**CUBE, **QUADS, "Boundary back/Value": f"t^0*{spot(1e-3)}"}, "Value", 1),
    ({**SLAB, "Equation/Diffusion": "if(abs(x - 0.5) < 0.005, 1e-4, 1)"}, "Diffusion", 101),
    ({**PLANE, "Equation/Diffusion": "1/(1 + 1e4*exp(-((y - 0.4)/1e-3)^2))"}, "Diffusion",
     1 + 10 * pi**0.5),
    ({**PLANE, "Equation/Diffusion": "1 + 1e5*(abs(y - 0.4) < 1e-4)"}, "Diffusion", 21),
    ({**PLANE, "Equation/Capacity": "1 + 1e4*(abs(x - 0.4) < 1e-4)"}, "Capacity", 3),
    ({**PLANE, "Equation/Reaction": "1e4*(x < 1e-4)"}, "Reaction", 1)])
def test_a_miss_is_named_with_the_true_integral(run, settings, key, integral):
    message = said(run, settings)
    assert key in message and message.count("warning") == 1
    assert stated_integral(message) == pytest.approx(integral, rel=0.05)


def test_a_source_that_multiplies_an_unknown(run):
    assert "Source" in said(run, {**PLANE, "Equation/Source": f"{spot(1e-3)}*u*(1 - u)"})


def test_ranks_agree_on_what_is_missed(run):
    settings = text({**DISC, "Equation/Source": spot(1e-4), **liner("abs(x - 0.3) < 1e-4"),
                     "Boundary others/Value": "abs(y - 0.52) < 0.002"})
    (run.folder / "all.prm").write_text(settings)
    one, three = (run(run.folder / "all.prm", flags=["--check"], ranks=n).stderr for n in (1, 3))
    assert one == three and one.count("warning") == 3


@pytest.mark.parametrize("settings", [
    {**SLAB, **liner("abs(x - 0.5) < 1/32")},
    {**SLAB, **liner("abs(x - 0.5) < 0.7/32"), "Adaptivity/Levels": 5},
    {**LINE, **liner("abs(x - 0.5) < 0.7/32"), "Adaptivity/Levels": 5},
    {**PLANE, **liner("(x - 0.5)^2 + (y - 0.5)^2 < 0.04")}, {**DISC, **liner("x > 0.1")},
    {**PLANE, "Equation/Source": spot(0.02)}, {**DISC, "Equation/Source": spot(0.1)},
    {**PLANE, "Equation/Source": spot(0.004), "Adaptivity/Levels": 4},
    {**PLANE, "Equation/Source": f"{spot(0.05, x='t')}*(t > 0.5)*(1 - u^2)"},
    {**PLANE, "Equation/Source": "(x - 0.5)^2 + (y - 0.5)^2 < 0.01"},
    {**PLANE, "Equation/Source": "1/sqrt(x^2 + y^2)"}, {**DISC, "Equation/Source": "sin(9*x)"},
    {**PLANE, "Equation/Initial value": "sin(pi*x)*sin(pi*y)", "Mesh/Cells": 4},
    {**PLANE, "Equation/Initial value": "sin(x)^2 + cos(x)^2"},
    {**PLANE, "Equation/Initial value": f"300 + {spot(0.03)}"},
    {**PLANE, "Boundary left/Value": "abs(y - 0.5) < 0.1"},
    {**DISC, "Boundary others/Type": "Neumann", "Boundary others/Value": "x > 0"},
    {**PLANE, "Equation/Diffusion": "if(x < 0.3, 1e-4, 1)"},
    {**PLANE, "Equation/Diffusion": "1e-9 + y*(1 - y)"},
    {**PLANE, "Equation/Diffusion": "1e-9 + abs(y - 0.5)"},
    {**LINE, "Equation/Diffusion": "x^2", "Equation/Capacity": "x^2"}])
def test_what_the_mesh_resolves_passes(run, settings):
    assert said(run, settings) == ""


# Initial values with jumps


HEAVY = {"Region a/Where": "x < 0.25", "Region a/Capacity": 100, "Region a/Initial value": 1}
ROUND = {"Equation/Initial value": "(x - 0.5)^2 + (y - 0.4)^2 < 0.04"}


@pytest.mark.parametrize("settings, amount, ranks", [
    ({**LINE, **HEAVY}, 25, 1), ({**PLANE, **HEAVY, "Element/Degree": 2}, 25, 3),
    ({**CUBE, **HEAVY}, 25, 1), ({**CUBE, **HEAVY, "Element/Degree": 2}, 25, 1),
    ({**PLANE, **HEAVY, "Scheme/Name": "lie", "Mesh/Cells": 4}, 25, 1),
    ({**LINE, "Equation/Initial value": "x < 0.26", "Equation/Capacity": "1 + x"}, 0.2938, 1),
    ({**LINE, "Equation/Initial value": "x < 0.25", "Equation/Capacity": "1 + 99*(x < 0.25)"},
     25, 1),
    ({**LINE, "Equation/Initial value": "x < 0.25", "Boundary left, right/Type": "Periodic"},
     0.25, 2),
    ({**PLANE, **ROUND}, 0.04 * pi, 1),
    ({**PLANE, **ROUND, **DG, "Scheme/Name": "crank-nicolson"}, 0.04 * pi, 2),
    ({**PLANE, **ROUND, "Scheme/Name": "crank-nicolson"}, 0.04 * pi, 1),
    ({**PLANE, **ROUND, **QUADS, "Mesh/Cells": 8, "Adaptivity/Levels": 2}, 0.04 * pi, 3),
    ({**CUBE, **QUADS, "Equation/Initial value": "z < 0.3"}, 0.3, 1)])
def test_a_jump_starts_with_its_amount_and_within_its_bounds(run, settings, amount, ranks):
    result = run(text({**settings, "Time/Steps": 1} if "Scheme/Name" not in settings else
                      {**settings, "Time/End": 1e-3}), ranks=ranks)
    first = result.statistics[0]
    assert first["integral"] == pytest.approx(amount, rel=1e-3)
    assert first["min"] >= -1e-12 and first["max"] <= 1 + 1e-12
    assert "Initial value" not in result.stderr


def test_a_value_without_a_jump_is_interpolated_though_it_has_branches(run):
    settings = {**LINE, "Time/Steps": 1, "Equation/Initial value": "if(x < 0.3, sqrt(0.3 - x), 0)",
                "Output/Probes": 0.28125}
    assert run(text(settings)).statistics[0]["probe_1"] == pytest.approx((0.3 - 0.28125)**0.5)


@pytest.mark.parametrize("choice", [NAMED, {"Time/Steps": 1}])
def test_the_method_of_the_user_holds_and_its_miss_is_named(run, choice):
    """The interpolant of the step loses half a cell."""
    result = run(text({**LINE, **choice, "Equation/Initial value": "x < 0.25",
                       **({"Scheme/Name": "theta-supg"} if choice is NAMED else
                          {"Equation/Initial method": "interpolate"})}))
    assert result.statistics[0]["integral"] == pytest.approx(0.25 - 1 / 64)
    assert "Initial method" in result.stderr and "6%" in result.stderr


# Schemes and forms


@pytest.mark.parametrize("element", [{}, {**DG, "Element/Degree": 2}])
@pytest.mark.parametrize("settings", [
    {"Boundary left, right/Type": "Robin", "Boundary left, right/Coefficient": 3,
     "Boundary left, right/Value": 3},
    {"Equation/Velocity": 2, "Boundary left/Type": "Total flux", "Boundary left/Value": 2}])
def test_lie_keeps_a_constant_that_flux_data_hold(run, element, settings):
    last = run(text({**LINE, **element, **settings, "Equation/Initial value": 1,
                     "Scheme/Name": "lie", "Time/Steps": 10})).statistics[-1]
    assert [last["min"], last["max"]] == pytest.approx([1, 1], abs=1e-7)


def test_lie_takes_in_the_total_flux(run):
    last = run(text({**LINE, "Equation/Velocity": "2*(1 - x)", "Boundary left/Value": 1,
                     "Equation/Advection form": "conservative", "Boundary left/Type": "Total flux",
                     "Scheme/Name": "lie", "Time/Steps": 10})).statistics[-1]
    assert [last["integral"], last["flux_left"]] == pytest.approx([1, -1], abs=1e-7)


def test_lie_warns_of_a_flow_against_a_wall(run):
    settings = {**LINE, "Equation/Velocity": 2, "Boundary left, right/Type": "Total flux",
                "Scheme/Name": "lie"}
    assert "false layer" in said(run, {**settings, "Time/Steps": 1000})
    assert said(run, {**settings, "Time/Step": 1e-6}) == ""


def test_nonstandard_names_its_loss(run):
    settings = {"Dimension": 1, "Mesh/Cells": 4, "Equation/Velocity": 1, "Time/Steps": 100,
                "Equation/Initial value": 1, "Boundary left, right/Type": "Periodic",
                "Scheme/Name": "nonstandard"}
    result = run(text({**settings, "Scheme/Mu": 5}))
    loss = float(re.search(r"Mu = 5 .* loses ([.\d]+)%", result.stderr)[1]) / 100
    assert result.statistics[-1]["integral"] == pytest.approx(1 - loss, abs=1e-3)
    assert said(run, {**settings, "Scheme/Mu": 1}) == ""


SINK = {**PLANE, "Equation/Velocity": "sin(2*pi*x), 0"}
WALLS = {"Boundary others/Type": "Total flux"}
SWELLING = {**LINE, "Equation/Capacity": "1 + t", "Equation/Advection form": "conservative"}


@pytest.mark.parametrize("settings, word", [
    (SINK, "conservative"),
    ({**SINK, **WALLS, "Equation/Advection form": "skew-symmetric"}, "conservative"),
    ({**LINE, "Equation/Velocity": "if(x < 0.5, 1, 2)", "Boundary left/Value": 1}, "conservative"),
    ({**SINK, "Equation/Advection form": "convective"}, None),
    ({**SINK, **WALLS, "Equation/Advection form": "conservative"}, None),
    ({**SINK, "Time/End": 1e-3}, None),
    ({**PLANE, **WALLS, "Equation/Velocity": "sin(pi*x)*cos(pi*y), -cos(pi*x)*sin(pi*y)",
      "Time/End": 1e4}, None),
    ({**DISC, **WALLS, "Equation/Velocity": "-y*exp(x^2 + y^2), x*exp(x^2 + y^2)"}, None),
    (SWELLING, "Reaction"), ({**LINE, **WALLS, "Equation/Capacity": "1 + (t > 0.5)"}, "Reaction"),
    ({**SWELLING, "Equation/Reaction": 1}, None), ({**SWELLING, "Equation/Source": "-u"}, None),
    ({**SWELLING, "Time/End": 0.01}, None), ({**LINE, "Equation/Capacity": "1 + t"}, None)])
def test_an_amount_that_is_not_kept(run, settings, word):
    message = said(run, settings)
    assert word in message if word else message == ""


@pytest.mark.parametrize("velocity, warns", [
    (lambda x, y: (x * x * y, -x * y * y), False), (lambda x, y: (0.5 - x, 0.5 - y), True)])
def test_the_divergence_of_interpolation_is_no_reason_to_warn(run, velocity, warns):
    places = [(i / 6, j / 6) for i in range(7) for j in range(7)]
    rows = [",".join(map(str, (*place, *velocity(*place)))) for place in places]
    (run.folder / "flow.csv").write_text("\n".join(["x,y,vx,vy", *rows]))
    message = said(run, {**PLANE, **WALLS, "Equation/Data files": "flow.csv",
                         "Equation/Velocity": "vx, vy", "Time/End": 100})
    assert ("conservative" in message) == warns
