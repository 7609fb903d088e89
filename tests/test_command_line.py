"""The options, the exit status, and what is printed where."""

import os
import resource
import subprocess

import pytest

from harness import PROGRAM, ROOT

HEAT = """
set Mesh/Cells = 4
set Equation/Diffusion = 1
set Equation/Initial value = x
set Time/Steps = 4
"""


def test_version_is_that_of_the_summary(run):
    version = run(HEAT).summary["version"]
    assert run(None, flags=["--version"]).stdout == f"fracstep {version}\n"


@pytest.mark.parametrize("ranks", [1, 2])
def test_help_names_each_option_once(run, ranks):
    result = run(None, flags=["--help"], ranks=ranks)
    for option in ["--set SETTING", "--output DIR", "--check", "--resume", "--overwrite"]:
        assert result.stdout.count(option) == 1
    assert result.stderr == ""


def test_each_line_of_the_list_starts_with_a_scheme_that_the_manual_has(run):
    lines = run(None, flags=["--list-schemes"]).stdout.splitlines()
    manual = run(None, flags=["--print-parameters=markdown"]).stdout
    assert "theta-supg" in [line.split()[0] for line in lines]
    for line in lines:
        name, description = line.split(maxsplit=1)
        assert f"\n### {name}\n" in manual and description


def test_the_page_of_parameters_is_current(run):
    assert run(None, flags=["--print-parameters=markdown"]).stdout == (
        ROOT / "doc/parameters.md").read_text(encoding="utf-8"), (
        "run: build/fracstep --print-parameters=markdown > doc/parameters.md")


def test_the_printed_parameters_are_a_file_that_runs(run):
    text = run(None, flags=["--print-parameters"]).stdout
    assert "# set Theta" in text
    result = run(text.replace("set Cells = 32", "set Cells = 2"), {"Output/Frames": 0})
    assert (result.summary["dofs"], result.summary["time"], result.stderr) == (9, 1, "")


@pytest.mark.parametrize("flags, words", [
    ([], "no parameter file"),
    (["a.prm", "--chek"], "Did you mean '--check'?"),
    (["a.prm", "b.prm"], "unexpected argument 'b.prm'"),
    (["a.prm", "--output"], "--output needs a value"),
    (["a.prm", "--set", "Mesh/Cells"], "Section/Key=value"),
    (["a.prm", "--resume", "--overwrite"], "Give one of them"),
    (["--print-parameters=xml"], "markdown"),
    (["--list-schemes", "--check"], "no meaning"),
])
def test_a_wrong_command_is_one_line(run, flags, words):
    result = run(None, flags=flags, status=2)
    assert words in result.stderr and result.stderr.count("\n") == 1
    assert result.stdout == ""


def test_the_last_setting_holds_and_options_may_come_first(run, tmp_path):
    (tmp_path / "heat.prm").write_text(HEAT)
    result = run(None, {"Mesh/Cells": 2, "mesh/cells": 3}, flags=["heat.prm"])
    result.directory = tmp_path / "output/heat"
    assert result.summary["dofs"] == 16
    assert "output/heat" in result.stdout


def test_check_writes_nothing(run):
    result = run(HEAT, flags=["--check"])
    assert "is valid" in result.stdout
    assert not result.directory.exists()
    assert "nowhere" in run(HEAT, {"Boundary nowhere/Value": 1}, flags=["--check"], status=2).stderr


def test_a_lone_process_shares_no_temporary_folder(run, tmp_path):
    folder = tmp_path / "temporary"
    folder.mkdir()
    # A file has the name of the folder that Open MPI would share.
    blocked = folder / f"ompi.{os.uname().nodename.split('.')[0]}.{os.getuid()}"
    blocked.touch()
    assert run(HEAT, environment={"TMPDIR": str(folder)}).stderr == ""
    assert list(folder.iterdir()) == [blocked] and blocked.is_file()


def test_quiet_prints_nothing(run):
    result = run(HEAT, flags=["--quiet"])
    assert (result.stdout, result.stderr, result.summary["status"]) == ("", "", "finished")


@pytest.mark.parametrize("ranks", [1, 3])
def test_a_failed_run_says_so_once(run, ranks):
    result = run(HEAT, {"Equation/Source": "sqrt(0.6 - t)"}, ranks=ranks, status=1)
    assert result.summary["status"] == "failed"
    assert result.stderr.count("error:") == 1
    assert result.summary["message"] in result.stderr


def test_a_plugin_that_cannot_be_loaded_is_named(run, tmp_path):
    assert "no library" in run(HEAT + "set Plugins = absent.so", status=2).stderr
    (tmp_path / "text.so").write_text("This is no library. " * 10)
    message = run(HEAT + "set Plugins = text.so", status=2, ranks=2).stderr
    assert message.count(f"cannot load '{tmp_path}/text.so'") == 1 and ":6: Plugins" in message


def test_lack_of_memory_is_a_plain_message(tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_DATA, (400 << 20, 400 << 20))

    (tmp_path / "large.prm").write_text("set Mesh/Cells = 1500\nset Time/Steps = 1\n")
    result = subprocess.run([PROGRAM, "large.prm"], cwd=tmp_path, preexec_fn=limit, text=True,
                            capture_output=True, timeout=120, check=False,
                            env={"DEAL_II_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1",
                                 "PATH": "/usr/bin:/bin"})
    assert result.returncode in (1, 2)
    assert "memory" in result.stderr and result.stderr.count("\n") == 1
