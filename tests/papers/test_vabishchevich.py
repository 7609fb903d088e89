"""Every row of vabishchevich.csv, from the files in prm/vabishchevich."""

import functools
import itertools

import numpy as np
import pytest

import grids
from papers.published import assert_reproduced, entries

LONG = pytest.mark.long
FOLDER = "prm/vabishchevich"
EXTRA = entries("vabishchevich", "extra")
LIMITS = [entry for entry in EXTRA if "problem" not in entry.case]
POINTS = grids.nodes(50, 50)
NAMES = {"euler": "explicit-euler", "theta": "weighted"}
KEYS = {"mass": "Element/Mass", "steps": "Time/Steps", "diagonal": "Mesh/Diagonal",
        "theta": "Scheme/Weight", "beta": "Scheme/Beta", "mu": "Scheme/Mu", "n": "Mesh/Cells"}


def settings_of(case):
    return {**{KEYS[key]: value for key, value in case.items() if key in KEYS},
            "Scheme/Interpolate velocity": "velocity" not in case}


@pytest.mark.parametrize("n", [50, pytest.param(100, marks=LONG), pytest.param(200, marks=LONG)])
@pytest.mark.parametrize("table", "123")
def test_printed_table(run, table, n):
    study = run(f"{FOLDER}/table-{table}.prm", {"Study/Mesh/Cells": n}, timeout=3600).summary
    assert_reproduced(
        [entry for entry in entries("vabishchevich", table) if entry.case["n"] == str(n)],
        study["runs"],
        lambda case, one: one["parameters"].get("Element/Mass", case["mass"]) == case["mass"],
        lambda name, one: one["stability"][name])


@pytest.mark.parametrize("case", {str(e.case): e.case for e in LIMITS}.values(), ids=str)
def test_further_limits(run, case):
    table = 2 if case["mass"] == "lumped" else 3
    study = run(f"{FOLDER}/table-{table}.prm", settings_of(case)).summary
    assert_reproduced([entry for entry in LIMITS if entry.case == case], study.get("runs", [study]),
                      lambda *_: True, lambda name, one: one["stability"][name])


@pytest.mark.parametrize("scheme, step, radius, stable_range", [
    ("lax-wendroff", 0.021, (1.1, 1.12), (0.020, 0.021)),
    ("implicit-lax-wendroff", 0.022, (2.4, 2.6), (0.01927, 0.020)),
    ("crank-nicolson", 1, (1 - 1e-12, 1 + 1e-12), None)])
def test_where_growth_begins(run, scheme, step, radius, stable_range):
    study = run(f"{FOLDER}/table-2.prm", {"Scheme/Name": scheme, "Time/Step": step,
                                          "Mesh/Cells": 50, "Study/Stability search": True}).summary
    figures = study.get("runs", [study])[0]["stability"]
    assert radius[0] < figures["spectral_radius"] < radius[1]
    if stable_range:
        assert stable_range[0] < figures["largest_stable_step"] < stable_range[1]
    else:
        assert "largest_stable_step" not in figures


def norm(values, case):
    cells = values[np.array(grids.triangles(50, 50, "diagonal" not in case))]
    squares = (cells ** 2).sum()
    if case["mass"] == "consistent":
        squares = (squares + (cells.sum(axis=1) ** 2).sum()) / 4
    return np.sqrt(squares / (6 * 50 ** 2))


def along_characteristics(problem):
    """The true solution at the nodes, from paths traced backwards by the classical Runge-Kutta."""
    end, extra = (5, 0) if problem == "model" else (1, 0.25)

    def slope(state):
        x, y = np.pi * state[:2]
        return -np.array([np.sin(x) * (np.cos(y) + extra), -np.cos(x) * np.sin(y),
                          extra * np.pi * np.cos(x) / 2])

    state, dt = np.array([*POINTS.T, np.zeros(len(POINTS))]), end / 400
    for _ in range(400):
        first = slope(state)
        second = slope(state + dt / 2 * first)
        third = slope(state + dt / 2 * second)
        state = state + dt / 6 * (first + 2 * second + 2 * third + slope(state + dt * third))
    x, y, growth = state
    return 2000 * x ** 2 * (1 - x) ** 4 * y ** 2 * (1 - y) ** 4 * np.exp(growth)


@pytest.fixture(scope="module")
def solve(module_run):
    @functools.cache
    def solve_case(**case):
        return module_run(f"{FOLDER}/{case['problem']}.prm", {
            **grids.QUIET, **grids.probes(POINTS), **settings_of(case),
            "Scheme/Name": NAMES.get(case["scheme"], case["scheme"])})
    return solve_case


def name_of(entry):
    return "-".join(entry.case.values())


def is_quick(case):
    """Each scheme once, and the compressible flow."""
    return case["problem"] == "compressible" or (
        not {"diagonal", "velocity"} & case.keys() and case.get("steps") == {
            "euler": "4000", "nonstandard": "4000", "regularised2": "2000", "pade4": "100",
            "semi-discrete": None}.get(case["scheme"], "1000"))


RUNS = [list(rows) for _, rows in itertools.groupby(
    (entry for entry in EXTRA if "problem" in entry.case), name_of)]


@pytest.mark.parametrize("rows", [
    pytest.param(rows, id=name_of(rows[0]), marks=() if is_quick(rows[0].case) else LONG)
    for rows in RUNS])
def test_run(solve, rows):
    case = rows[0].case
    problem = {key: value for key, value in sorted(case.items())
               if key in ("problem", "mass", "n", "diagonal", "velocity")}
    reference = solve(**problem, scheme="pade4", steps=3000 if case["problem"] == "model" else 500)
    y = np.array(reference.summary["probes"])
    if case["scheme"] == "semi-discrete":
        w = along_characteristics(case["problem"])
        found = {"initial_norm": reference.statistics[0]["l2_norm"],
                 "space_error": norm(y - w, case) / norm(w, case)}
    else:
        summary = solve(**case).summary
        z = np.array(summary["probes"])
        found = {"time_error": norm(z - y, case) / norm(y, case), "norm": summary["l2_norm"],
                 "probe": z[30 * 51 + 15]}
    assert found == {row.quantity: pytest.approx(row.value, rel=row.rtol) for row in rows}


@LONG
def test_curves_of_the_error_in_time(run):
    runs = run(f"{FOLDER}/time-errors.prm", timeout=3600).summary["runs"]
    orders = {"pade4": 4, "rk2": 2, "regularised2": 2, "crank-nicolson": 2,
              "implicit-lax-wendroff": 2}
    assert len(runs) == 30
    for finest in runs[2::3]:
        order = orders.get(finest["scheme"], 1)
        assert order - 0.2 < finest["orders"]["l2"] < order + 0.1, finest["scheme"]
