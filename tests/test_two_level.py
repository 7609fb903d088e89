"""Properties of the two-level schemes on distorted meshes, and their limits and refusals."""

import itertools
import re

import numpy as np
import pytest

import grids

MODEL = "prm/vabishchevich/model.prm"
RESTRICTED = ["regularised", "regularised2", "nonstandard", "lax-wendroff", "pade4",
              "implicit-lax-wendroff"]
RANDOM = """
subsection Equation
  set Advection form = skew-symmetric
  set Initial value  = given
  set Initial method = interpolate
end
subsection Solver
  set Tolerance = 1e-14
end
subsection Output
  set Frames = 0
  set Report = false
end
"""


class RandomFlow:
    """White noise in a compressible flow along the sides, on a distorted mesh."""

    def __init__(self, run, seed):
        random = np.random.default_rng(seed)
        self.run = run
        self.points = grids.distorted(7, random)
        self.start = random.uniform(-1, 1, len(self.points))
        self.velocity = ["+".join(
            f"({random.normal():.3f})*sin({m}*pi*{x})*cos({n}*pi*{y})"
            for m, n in itertools.product((1, 2), (0, 1, 2))) for x, y in ("xy", "yx")]
        cells = grids.squares(7, 7) if seed % 2 else grids.triangles(7, 7)
        self.mesh = grids.write_mesh(run.folder / "distorted.msh", self.points, cells)

    def __call__(self, settings, start=None, sign=1, **options):
        field = grids.write_field(self.run.folder / "start.csv", self.points,
                                  self.start if start is None else start)
        return self.run(RANDOM, {
            "Mesh/File": self.mesh, "Equation/Data files": field,
            "Equation/Velocity": ",".join(f"{sign}*({part})" for part in self.velocity),
            **settings}, **options)


def norms(result):
    return np.array([row["l2_norm"] for row in result.statistics])


def stated_limit(result):
    return float(re.search(r"stability limit ([\d.e+-]+\d)", result.stderr)[1])


@pytest.mark.parametrize("seed, mass, ranks", [(1, "lumped", 1), (2, "consistent", 3)])
@pytest.mark.parametrize("scheme, step", [
    ("crank-nicolson", 0.2), ("pade4", 0.2), ("implicit-lax-wendroff", 0.01)])
def test_conserving_schemes_keep_the_norm_and_are_reversible(run, scheme, step, seed, mass, ranks):
    flow = RandomFlow(run, seed)
    settings = {"Scheme/Name": scheme, "Element/Mass": mass, "Time/Step": step, "Time/Steps": 10,
                **grids.probes(flow.points)}
    forth = flow(settings, ranks=ranks)
    moved = np.array(forth.summary["probes"])
    assert abs(moved - flow.start).max() > 0.3
    if scheme != "implicit-lax-wendroff":
        assert norms(forth) == pytest.approx(norms(forth)[0], rel=1e-12)
    assert flow(settings, moved, -1).summary["probes"] == pytest.approx(flow.start, abs=1e-10)


@pytest.mark.parametrize("seed, mass, beta", [(3, "lumped", 2), (4, "consistent", 10)])
@pytest.mark.parametrize("scheme", ["regularised", "regularised2", "ssp-rk3"])
def test_the_limit_is_sharp_and_below_it_the_norm_never_rises(run, scheme, seed, mass, beta):
    flow = RandomFlow(run, seed)
    settings = {"Scheme/Name": scheme, "Element/Mass": mass, "Time/Steps": 300,
                **({} if scheme == "ssp-rk3" else {"Scheme/Beta": beta})}
    limit = stated_limit(flow({**settings, "Time/Step": 1}, status=2))
    below = norms(flow({**settings, "Time/Step": 0.999 * limit}))
    assert (np.diff(below) <= 1e-13 * below[0]).all()
    above = flow({**settings, "Time/Step": 1.02 * limit, "Scheme/Allow unstable": True,
                  "Time/Steps": 4000, "Output/Statistics interval": 100}, status=None)
    assert norms(above)[-1] > norms(above)[-2]


def test_nonstandard_grows_no_faster_than_its_rate(run):
    flow = RandomFlow(run, 5)
    settings = {"Scheme/Name": "nonstandard", "Scheme/Mu": 3, "Time/Steps": 200}
    step = 0.999 * stated_limit(flow({**settings, "Time/Step": 1}, status=2))
    history = norms(flow({**settings, "Time/Step": step}))
    assert (history[1:] <= np.exp(3 * step) * history[:-1]).all()


@pytest.mark.parametrize("seed, mass", [(6, "lumped"), (7, "lumped"), (8, "consistent")])
def test_lax_wendroff_chooses_a_step_within_its_limit(run, seed, mass):
    flow = RandomFlow(run, seed)
    settings = {"Scheme/Name": "lax-wendroff", "Element/Mass": mass}
    limit = stated_limit(flow({**settings, "Time/Step": 1, "Time/Steps": 1}, status=2))
    result = flow({**settings, "Time/Courant": 100, "Time/End": 200 * limit})
    assert 0.4 * limit < result.statistics[1]["dt"] < limit
    assert norms(result)[-1] < norms(result)[0]


def test_lax_wendroff_allows_for_divergence(run):
    settings = {"Dimension": 1, "Mesh/Cells": 40, "Equation/Velocity": "sin(pi*x)",
                "Equation/Advection form": "skew-symmetric", "Scheme/Name": "lax-wendroff"}
    limit = stated_limit(run(RANDOM.replace("given", "x"), {**settings, "Time/Step": 1}, status=2))
    run(RANDOM.replace("given", "x"), {**settings, "Time/Step": 1.001 * limit}, status=2)
    run(RANDOM.replace("given", "x"), {**settings, "Time/Step": limit})


@pytest.mark.parametrize("scheme, limit", [
    ("lax-wendroff", 0.99 * 1.73477111e-2), ("implicit-lax-wendroff", 1.92767512e-2),
    ("regularised", 1 / 55.9579462), ("ssp-rk3", 3 ** 0.5 / 55.9579462)])
def test_a_step_past_the_published_limit_is_refused(run, scheme, limit):
    def settings(step):
        return {**grids.QUIET, "Scheme/Name": scheme, "Time/Steps": 3, "Time/End": 3 * step}

    refused = run(MODEL, settings(1.001 * limit), status=2)
    assert stated_limit(refused) == pytest.approx(limit, rel=1e-4)
    assert "Allow unstable" in refused.stderr and not refused.directory.exists()
    assert run(MODEL, settings(0.999 * limit)).stderr == ""


def test_the_limit_of_explicit_diffusion(run):
    """With the lumped mass and insulated ends, the largest eigenvalue is 4 k / h^2."""
    settings = {"Dimension": 1, "Mesh/Cells": 20, "Equation/Velocity": 0, "Time/Steps": 2,
                "Equation/Diffusion": "0.5", "Equation/Initial value": "x"}
    for scheme, reach in [("explicit-euler", 2), ("rk2", 2), ("ssp-rk3", 2.5127453)]:
        result = run(MODEL, {**settings, "Scheme/Name": scheme, "Output/Probes": ""}, status=2)
        assert stated_limit(result) == pytest.approx(reach / 800, rel=1e-4)


@pytest.mark.parametrize("settings", [
    {"Scheme/Name": "explicit-euler"}, {"Scheme/Name": "rk2"},
    {"Scheme/Name": "weighted", "Scheme/Weight": 0.3}])
def test_schemes_without_a_stable_step_run_with_a_warning(run, settings):
    result = run(MODEL, {**settings, "Mesh/Cells": 10, "Time/End": 0.2, "Time/Steps": 10})
    assert "no stable step" in result.stderr
    assert (np.diff(norms(result)) > 0).all()


@pytest.mark.parametrize("settings, reason", [
    ({"Equation/Diffusion": 0.1}, "no diffusion"), ({"Equation/Source": 1}, "no source"),
    ({"Equation/Reaction": 1}, "no reaction"), ({"Equation/Velocity": "1, 0"}, "crosses"),
    ({"Equation/Velocity": "t*x*(1 - x), 0"}, "steady velocity"),
    ({"Element/Family": "discontinuous"}, "continuous element"),
    ({"Equation/Velocity": "x*(1 - x), 0", "Equation/Advection form": "convective"},
     "skew-symmetric")])
def test_restricted_schemes_refuse_and_name_one_that_can(run, settings, reason):
    result = run(MODEL, {**settings, "Mesh/Cells": 4, "Scheme/Name": "pade4"}, status=2)
    assert reason in result.stderr and "crank-nicolson" in result.stderr


@pytest.mark.parametrize("scheme, key, value", [
    ("regularised", "Beta", 1), ("regularised2", "Beta", 0), ("nonstandard", "Mu", ""),
    ("weighted", "Weight", 1.5)])
def test_keys_out_of_range(run, scheme, key, value):
    assert key in run(MODEL, {"Scheme/Name": scheme, f"Scheme/{key}": value}, status=2).stderr


@pytest.mark.parametrize("settings", [
    {"Dimension": 1, "Mesh/Cells": 200, "Equation/Velocity": 1, "Equation/Capacity": 2,
     "Equation/Exact solution": "sin(2*pi*(x - t/2))", "Boundary left, right/Type": "Periodic"},
    {"Mesh/Shape": "disc", "Mesh/Cells": 24, "Equation/Velocity": "0.5 - y, x - 0.5",
     "Equation/Exact solution": "(x - 0.5)*cos(t) + (y - 0.5)*sin(t)"},
    {"Dimension": 3, "Mesh/Cells": "40, 2, 2", "Equation/Velocity": "1, 0, 0",
     "Mesh/Cell type": "hypercube", "Equation/Exact solution": "sin(2*pi*(x - t))",
     "Boundary left, right/Type": "Periodic"}], ids=["line", "disc", "cube"])
def test_restricted_schemes_take_any_mesh_and_dimension(run, settings):
    runs = run("subsection Time\nset End = 0.25\nset Steps = 500\nend", {
        **grids.QUIET, **settings, "Scheme/Mu": 3,
        "Study/Scheme/Name": " | ".join(RESTRICTED)}).summary["runs"]
    assert [one["errors"]["l2"] < 0.02 * one["l2_norm"] for one in runs] == [True] * len(RESTRICTED)
