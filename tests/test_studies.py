"""Sweeps, cases, orders of convergence, marked rows and resuming."""

import json
import math
import signal
import time

import pytest

HEAT = """
set Dimension = 1
set Mesh/Cells = 8
set Equation/Diffusion = k
set Equation/Exact solution = exp(-0.1*pi^2*t)*cos(pi*x)
set Time/Step = 0.05
set Definitions/k = 0.1
set Output/Frames = 0
"""
UNKNOWN = {"Equation/Exact solution": "", "Equation/Initial value": "cos(pi*x)"}


def column(result, name):
    return [row[name] for row in result.study]


def test_cases_are_crossed_with_sweeps_and_each_row_is_its_own_run(run):
    result = run(HEAT + """
        subsection Study
          set Mesh/Cells = 4 | 8
          subsection Case plain
          end
          subsection Case held, "left"
            set Boundary left/Value = x < 0 || t > 0.5
          end
        end""")
    assert column(result, "Case") == ["plain"] * 2 + ['held, "left"'] * 2
    assert column(result, "Mesh/Cells") == [4, 8, 4, 8]
    runs = result.summary["runs"]
    assert runs[1]["errors"] == run(HEAT).summary["errors"]
    assert runs[3]["errors"] == run(HEAT, {"Boundary left/Value": "t > 0.5"}).summary["errors"]
    assert runs[2]["errors"] == run(result.directory / "run-003/parameters.prm").summary["errors"]
    assert column(run(result.directory / "parameters.prm"), "l2_norm") == column(result, "l2_norm")
    assert "4 of 4 runs finished" in result.stdout


@pytest.mark.parametrize("step", [{}, {"Time/Step": "h/2"}, {"Time/Step": "auto"},
                                  {"Time/Step": "auto", "Time/Steps": 20}])
def test_refining_both_shows_the_orders_of_linear_elements(run, step):
    result = run(HEAT, {"Study/Refine": "both", "Study/Norms": "l2, h1", **step})
    runs = result.summary["runs"]
    assert [one["cells"] for one in runs] == [8, 16, 32, 64]
    assert [one["steps"] / runs[0]["steps"] for one in runs] == [1, 2, 4, 8]
    assert column(result, "order_l2")[0] is None
    assert column(result, "order_l2")[-1] == pytest.approx(2, abs=0.05)
    assert runs[-1]["orders"]["h1"] == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("ranks", [1, 2])
def test_differences_stand_in_for_an_exact_solution(run, ranks):
    result = run(HEAT, {**UNKNOWN, "Study/Refine": "space | time", "Dimension": 2,
                        "Time/Step": 0.02, "Solver/Tolerance": 1e-13, "Study/Levels": 3},
                 ranks=ranks)
    orders = column(result, "order_l2")
    assert orders == [None, None, pytest.approx(2, abs=0.1)] * 2
    assert "difference" in result.stdout


def test_a_difference_is_the_l2_distance_between_levels(run):
    """The interpolants of x^2 on n and 2n cells differ by hats of height h^2/4."""
    result = run(HEAT, {**UNKNOWN, "Equation/Initial value": "x^2", "Equation/Diffusion": 0,
                        "Study/Refine": "space", "Study/Levels": 2})
    assert result.summary["runs"][1]["errors"]["difference"] == pytest.approx(
        1 / 8**2 / 4 / math.sqrt(3), rel=1e-9)


def test_each_species_has_its_order(run):
    result = run(HEAT + "subsection Species a\nend\nset Species b/Initial value = 2*cos(pi*x)",
                 {"Study/Refine": "both", "Study/Levels": 3})
    orders = result.summary["runs"][-1]["orders"]
    assert orders["a_l2"] == pytest.approx(2, abs=0.05)
    assert orders["b_l2"] == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_study_goes_on_past_failed_and_refused_runs(run, ranks):
    result = run(HEAT + """
        subsection Study
          subsection Case refused
            set Output/Probes = 7
          end
          subsection Case blows up
            set Equation/Source = sqrt(0.5 - t)
          end
          subsection Case fine
          end
        end""", ranks=ranks)
    runs = result.summary["runs"]
    assert [one["status"] for one in runs] == ["failed", "failed", "finished"]
    assert result.summary["status"] == "finished"
    assert result.stdout.count(runs[0]["message"]) == result.stdout.count(runs[1]["message"]) == 1


def test_a_study_with_no_good_run_is_no_success(run):
    failed = run(HEAT, {"Study/Equation/Source": "sqrt(0.5 - t) | sqrt(0.6 - t)"}, status=1)
    assert failed.summary["status"] == "failed"
    assert not run(HEAT, {"Study/Output/Probes": "7 | 8"}, status=2).directory.exists()


@pytest.mark.parametrize("line, words", [
    ("set Mesh/Cels = 4 | 8", "Did you mean 'Cells'?"),
    ("set Scheme/Name = theta-supg | theta-supq", "Did you mean 'theta-supg'?"),
    ("set Scheme/Thetta = 0.2 | 0.3", "Did you mean 'Theta'?"),
    ("set Scheme/SUPG = consistent | publishd", "Did you mean 'published'?"),
    ("set Time/Step = 0.1 | 0,05", "decimal comma"),
    ("set Equation/Diffusion = 1 | -1", "negative"),
    ("set Definitions/kk = 1 | 2", "no formula uses"),
    ("set Refine = spaec", "Did you mean 'space'?"),
])
def test_bad_input_stops_a_study_before_its_first_run(run, line, words):
    result = run(f"subsection Study\n{line}\nend\n" + HEAT, status=2)
    assert words in result.stderr and "input-1.prm:2" in result.stderr
    assert result.stderr.count("\n") == 1 and not result.directory.exists()


def test_check_tries_every_run_and_writes_nothing(run):
    result = run(HEAT, {"Study/Output/Probes": "0.5 | 7"}, flags=["--check"])
    assert "a study of 2 runs" in result.stdout
    assert "run 2 (Output/Probes = 7) would be refused" in result.stderr
    assert not result.directory.exists()


def test_the_command_line_narrows_a_sweep(run):
    result = run(HEAT + "set Study/Time/End = 1 | 2 | 3", {"Time/End": 0.5, "Study/Levels": 2})
    assert "no effect without Refine" in result.stderr
    assert [one["time"] for one in result.summary["runs"]] == [0.5]


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_study_resumes_to_the_unbroken_answer(run, stop):
    settings = {**UNKNOWN, "Study/Refine": "space", "Study/Levels": 3, "Time/Step": "h^3/8",
                "Output/Statistics interval": 0, "Mesh/Cells": 4}
    process, directory = run.start(HEAT, settings, output="study")
    while process.poll() is None and not (directory / "run-003/parameters.prm").exists():
        time.sleep(0.002)
    process.send_signal(stop)
    process.communicate(timeout=60)
    assert process.returncode != 0
    assert json.loads((directory / "summary.json").read_text())["status"] == "interrupted"

    changed = run(HEAT, {**settings, "Mesh/Cells": 5}, output="study", flags=["--resume"], status=2)
    assert "Cells" in changed.stderr
    resumed = run(HEAT, settings, output="study", flags=["--resume"])
    assert "run 1 of 3" not in resumed.stdout
    unbroken = run(HEAT, settings)
    for name in ["steps", "l2_norm", "order_l2"]:
        assert column(resumed, name) == pytest.approx(column(unbroken, name), rel=1e-4)


def test_there_must_be_a_study_to_resume(run):
    result = run(HEAT, {"Study/Refine": "space"}, flags=["--resume"], status=2)
    assert "no study to resume" in result.stderr
