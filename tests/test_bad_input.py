"""Bad input gets one message with its place and cause, exit status 2, and touches no results."""

import os

import pytest

from harness import ROOT

GOOD = "set Time/Steps = 2\nset Mesh/Refinements = 0\n"

# Each text starts on line 3.
MISTAKES = {
    "wrong letter": ("set Equation/Difusion = 1", [":3", "Did you mean 'Diffusion'?"]),
    "undefined name": ("set Definitions/speed = 1\nset Equation/Velocity = sped; 0",
                       [":4", "Equation/Velocity", "Did you mean 'speed'?"]),
    "wrong section": ("subsection Studdy\nend", [":3", "Did you mean 'Study'?"]),
    "wrong scheme": ("set Scheme/Name = theta-supq", [":3", "Did you mean 'theta-supg'?"]),
    "wrong key of a scheme": ("set Scheme/Thetta = 0.3", [":3", "Did you mean 'Theta'?"]),
    "sweep outside a study": ("set Mesh/Cells = 4 | 8", [":3", "Study"]),
    "open parenthesis": ("set Equation/Source = sin(x", [":3", "Equation/Source"]),
    "negative diffusion": ("set Equation/Diffusion = -1e-3", [":3", "negative"]),
    "diffusion negative in places": ("set Equation/Diffusion = x - 0.5", [":3", "negative"]),
    "capacity negative in places": ("set Equation/Capacity = x - 0.5", [":3", "positive"]),
    "circular definitions": ("set Definitions/a = b\nset Definitions/b = a", ["a -> b -> a"]),
    "unknown boundary": ("subsection Boundary lefft\nend", [":3", "Did you mean 'left'?"]),
    "boundary named twice": ("set Boundary left/Value = 1\nset Boundary top, left/Value = 2",
                             [":4", "left"]),
    "unknown region": ("set Region clay/Diffusion = 1", [":3", "clay"]),
    "probe outside": ("set Output/Probes = 0.5, 0.5; 2, 0.5", [":3", "outside"]),
    "no exact solution": ("set Boundary left/Value = exact", [":3", "Exact solution"]),
    "end before start": ("set Time/End = -1", [":3", "Time/End"]),
    "three times that disagree": ("set Time/End = 1\nset Time/Step = 0.1", ["Step"]),
    "fourth dimension": ("set Dimension = 4", [":3", "Dimension"]),
    "no cells": ("set Mesh/Cells = 0", [":3", "Mesh/Cells"]),
    "missing mesh": ("set Mesh/File = absent.msh", [":3", "absent.msh"]),
    "missing data": ("set Equation/Data files = absent.csv", [":3", "absent.csv"]),
    "species named as a coordinate": ("subsection Species x\nend", [":3", "reserved"]),
    "species named as a function": ("subsection Species exp\nend", [":3", "reserved"]),
    "species named as a definition": ("subsection Species k\nend\nset Definitions/k = 1",
                                      ["already names"]),
    "huge mesh": ("set Mesh/Cells = 1e6", [":3", "Mesh/Cells"]),
    "huge degree": ("set Element/Degree = 1000", [":3", "Element/Degree"]),
    "deep formula": ("set Equation/Source = " + "(" * 100000 + "x" + ")" * 100000,
                     [":3", "200 levels deep"]),
    "huge file": ("#" * (5 << 20), ["limit of 4 MB"]),
    "includes itself": ("include input-1.prm", [":3", "includes itself"]),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_one_message(run, name):
    text, words = MISTAKES[name]
    result = run(GOOD + text, status=2, timeout=60)
    message, *excerpt = result.stderr.splitlines()
    assert message.startswith("error: ")
    assert not excerpt or (len(excerpt) == 2 and excerpt[1].strip() == "^")
    assert len(result.stderr) < 600
    for word in ["input-1.prm", *words]:
        assert word in message
    assert not result.directory.exists()


def test_a_missing_file_on_four_ranks(run):
    result = run("absent.prm", ranks=4, status=2, timeout=60)
    assert result.stderr == f"error: cannot read '{ROOT}/absent.prm': No such file or directory.\n"


@pytest.mark.parametrize("name", ["wrong letter", "diffusion negative in places", "probe outside",
                                  "unknown boundary", "missing mesh"])
def test_several_ranks_say_it_once(run, name):
    text, words = MISTAKES[name]
    result = run(GOOD + text, ranks=3, status=2, timeout=60)
    assert result.stderr.count("\n") == 1 and words[-1] in result.stderr


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_directory_that_cannot_be_made(run, tmp_path, ranks):
    (tmp_path / "file").write_text("mine")
    result = run(GOOD, output="file/results", ranks=ranks, status=2, timeout=60)
    assert result.stderr.count("\n") == 1 and str(tmp_path / "file") in result.stderr
    assert (tmp_path / "file").read_text() == "mine"


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_a_directory_without_permission(run, tmp_path):
    (tmp_path / "locked").mkdir(mode=0o555)
    assert "locked" in run(GOOD, output="locked", status=2).stderr


def test_earlier_results_outlive_bad_input(run):
    directory = run(GOOD, output="results").directory

    def contents():
        return {file: file.read_bytes() for file in directory.rglob("*") if file.is_file()}

    before = contents()
    run(GOOD, {"Output/Probes": "2, 2"}, output="results", status=2)
    run(GOOD, {"Study/Mesh/Cels": "2 | 4"}, output="results", status=2)
    assert contents() == before


def test_a_message_holds_no_control_characters(run):
    assert "\x1b" not in run("set \x1b[2J = 1", status=2).stderr
