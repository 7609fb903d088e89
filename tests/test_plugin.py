"""The scheme of doc/plugin, built against an installation."""

import shutil
import subprocess

import pytest

from harness import PROGRAM, ROOT, Runner


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    """A runner of the installed program, and the plugin's parameter file."""
    folder = tmp_path_factory.mktemp("plugin")
    prefix, source = folder / "prefix", folder / "tr-bdf2"
    shutil.copytree(ROOT / "doc" / "plugin", source, ignore=shutil.ignore_patterns("build"))
    for arguments in (["--install", PROGRAM.parent, "--prefix", prefix],
                      ["-S", source, "-B", source / "build", f"-DCMAKE_PREFIX_PATH={prefix}"],
                      ["--build", source / "build"]):
        subprocess.run(["cmake", *arguments], check=True, capture_output=True)
    return Runner(folder, prefix / "bin" / "fracstep"), source / "tr-bdf2.prm"


def test_a_plugin_keeps_a_name_that_we_took_later(plugin):
    run, file = plugin
    source = run.folder / "namesake"
    shutil.copytree(file.parent, source, ignore=shutil.ignore_patterns("build"))
    code = source / "tr_bdf2.cc"
    code.write_text(code.read_text().replace('"tr-bdf2"', '"implicit"'))
    for arguments in (["-S", source, "-B", source / "build",
                       f"-DCMAKE_PREFIX_PATH={run.program.parent.parent}"],
                      ["--build", source / "build"]):
        subprocess.run(["cmake", *arguments], check=True, capture_output=True)
    renamed = run(source / file.name, {"Scheme/Name": "implicit"}).summary
    assert renamed["errors"] == pytest.approx(run(file).summary["errors"], rel=1e-9)


def test_it_has_order_2_in_a_study(plugin):
    run, file = plugin
    study = run(file, {"Mesh/Cells": 32, "Study/Refine": "both", "Study/Levels": 3}).study
    assert study[-1]["order_l2"] == pytest.approx(2, abs=0.1)


def test_it_runs_adaptively_and_on_2_ranks(plugin):
    run, file = plugin
    uniform = run(file).summary
    settings = {"Mesh/Cells": 16, "Adaptivity/Levels": 2}
    alone, shared = (run(file, settings, ranks=ranks).summary for ranks in (1, 2))
    assert alone["scheme"] == "tr-bdf2"
    assert alone["errors"]["l2"] < 2 * uniform["errors"]["l2"]
    assert alone["max_dofs"] < uniform["dofs"]
    assert shared["errors"] == pytest.approx(alone["errors"], rel=1e-5)


def test_it_is_stable_for_a_long_step(plugin):
    run, file = plugin
    summary = run(file, {"Mesh/Cells": 6, "Time/Step": 1, "Study/Stability": True}).summary
    assert summary["stability"]["spectral_radius"] < 1


def test_its_refusal_names_other_schemes(plugin):
    run, file = plugin
    assert "theta-supg" in run(file, {"Equation/Capacity": "1 + t"}, status=2).stderr
