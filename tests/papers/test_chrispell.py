"""The tables of Chrispell, Ervin and Jenkins, from the files in prm/chrispell."""

import math

import pytest

from papers.published import assert_reproduced, entries

OPTIMAL = "1-sqrt(2)/2"
LONG = pytest.mark.long


def is_run_of(case, run):
    swept = run["parameters"]
    wanted = {"Scheme/Delta": case["delta"],
              "Scheme/Lag velocity": "true" if "velocity" in case else "false",
              "Scheme/SUPG": case.get("supg", "published"),
              "Scheme/Theta": case.get("theta")}
    return (run["cells"] == 2 * int(case["n"]) ** 2
            and run["time"] / run["steps"] == pytest.approx(float(case["dt"]))
            and all(swept[key] == value for key, value in wanted.items() if key in swept))


def hold_to_table(table, runs, largest_n):
    expected = [entry for entry in entries("chrispell", table) if int(entry.case["n"]) <= largest_n]
    assert_reproduced(expected, runs, is_run_of, lambda norm, run: run["errors"][norm])


@pytest.mark.parametrize("table, file", [
    ("6.1", "table-6.1"), ("6.2", "table-6.2"), ("6.3", "table-6.3"), ("poster", "poster"),
    ("variants-6.2", "stabilisation-pulse"), ("variants-6.3", "stabilisation-front")])
def test_table_up_to_64_cells(run, table, file):
    study = run(f"prm/chrispell/{file}.prm", {"Study/Levels": 4}).summary
    hold_to_table(table, study["runs"], 64)


@LONG
@pytest.mark.parametrize("table, file", [
    ("6.1", "table-6.1"), ("6.2", "table-6.2"), ("6.3", "table-6.3"), ("poster", "poster"),
    ("fig5.2", "optimal-theta-fine")])
def test_whole_table(run, table, file):
    study = run(f"prm/chrispell/{file}.prm", timeout=3600).summary
    hold_to_table(table, study["runs"], math.inf)


@pytest.mark.parametrize("levels", [2, pytest.param(3, marks=LONG)])
def test_only_the_optimal_theta_has_order_two(run, levels):
    runs = run("prm/chrispell/optimal-theta.prm", {"Study/Levels": levels}).summary["runs"]
    hold_to_table("fig5.1", runs, 20 * 2 ** levels)
    for finest in runs[levels - 1::levels]:
        is_optimal = finest["parameters"]["Scheme/Theta"] == OPTIMAL
        assert (finest["orders"]["l2_l2"] > 1.9) == is_optimal
        assert is_optimal or finest["orders"]["l2_l2"] < 1.6


def test_rotating_pulse(run):
    assert run("prm/chrispell/rotating-pulse.prm").stderr == ""
    summary = run("prm/chrispell/rotating-pulse.prm", {"Time/Step": "0.8*h"}).summary
    assert summary["steps"] == 24
    assert summary["errors"]["l2"] == pytest.approx(3.053e-3, rel=1e-3)
    assert summary["max"] == pytest.approx(0.944, abs=5e-4)


@pytest.mark.parametrize("file, error", [("smooth-solution", 1.359e-3), ("moving-front", 6.317e-4)])
def test_example_gives_what_its_comment_says(run, file, error):
    summary = run(f"prm/chrispell/{file}.prm").summary
    assert summary["errors"]["linf_l2"] == pytest.approx(error, rel=1e-3)
