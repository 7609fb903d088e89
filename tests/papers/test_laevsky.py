"""Every row of laevsky.csv, from the files in prm/laevsky."""

import pytest

from papers.published import assert_reproduced, entries

NAMES = {"modified": "laevsky-rudenko", "strang": "marchuk-kuzin",
         "strang-modified": "laevsky-rudenko", "unsplit": "weighted"}


def is_run_of(case, run):
    return (run["scheme"] == NAMES.get(case["scheme"], case["scheme"])
            and run["steps"] == int(case["n"]) and run["cells"] == 2 * run["steps"] ** 2)


def measure(quantity, run):
    return (run["errors"]["nodal_l2"] if quantity == "error"
            else run["l2_norm" if quantity == "norm" else quantity])


def test_printed_table(run):
    runs = run("prm/laevsky/table-1.prm").summary["runs"]
    assert_reproduced(entries("laevsky", "1"), runs, is_run_of, measure)


@pytest.mark.parametrize("problem, file, settings", [
    ("mirror", "table-1", {"Definitions/slope": -1, "Study/Levels": 4}), ("paper", "variants", {}),
    ("robin", "robin", {}), ("variable", "variable", {}), ("insulated", "insulated", {})])
def test_further_problem(run, problem, file, settings):
    runs = run(f"prm/laevsky/{file}.prm", settings).summary["runs"]
    expected = [entry for entry in entries("laevsky", "extra") if entry.case["problem"] == problem]
    assert_reproduced(expected, runs, is_run_of, measure)


def test_plane_wave(run):
    summary = run("prm/laevsky/plane-wave.prm").summary
    assert summary["errors"]["nodal_l2"] == pytest.approx(0.000795, abs=5e-7)
