"""The scheme of doc/plugin, built against an installation."""

import shutil

import pytest

from plugin_builds import build_plugin, install_with_plugin


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    """A runner of the installed program, and the plugin's parameter file."""
    run, source = install_with_plugin(tmp_path_factory.mktemp("plugin"), "plugin")
    return run, source / "tr-bdf2.prm"


def variant(plugin, name, *replacements):
    """The parameter file of a changed copy."""
    run, file = plugin
    source = run.folder / name
    shutil.copytree(file.parent, source, ignore=shutil.ignore_patterns("build"))
    code = (source / "tr_bdf2.cc").read_text()
    for old, new in replacements:
        assert old in code
        code = code.replace(old, new)
    (source / "tr_bdf2.cc").write_text(code)
    build_plugin(source, run.program.parent.parent)
    return source / file.name


def test_a_plugin_keeps_a_name_that_we_took_later(plugin):
    run, file = plugin
    renamed = run(variant(plugin, "namesake", ('"tr-bdf2"', '"implicit"')),
                  {"Scheme/Name": "implicit"}).summary
    assert renamed["errors"] == pytest.approx(run(file).summary["errors"], rel=1e-9)


def test_a_plugin_keeps_members_with_the_names_of_later_steps(plugin):
    run, file = plugin
    members = "".join(f"void {name} {{ std::abort(); }}\n" for name in (
        "setup_system()", "setup_system(const Space&)", "make_grid()", "refine_mesh()",
        "output_results(const Vector&) const", "run()", "keep(int)"))
    own = variant(plugin, "members", ("public:\n", f"public:\n{members} int mapping = 0;\n"))
    assert run(own).summary["errors"] == pytest.approx(run(file).summary["errors"], rel=1e-9)


@pytest.mark.parametrize("call", [
    "void register_scheme(SchemeEntry, int); } const int done = (register_scheme({}, 1), 0);",
    "void gone(); } const int done = (fracstep::gone(), 0);"], ids=["headers", "symbols"])
def test_a_binary_for_another_version_is_refused(plugin, call):
    run, _ = plugin
    header = "#include <fracstep/schemes/scheme.h>\n"
    stale = variant(plugin, f"stale-{len(call)}",
                    (header, f"{header}using namespace fracstep; namespace fracstep {{ {call}\n"))
    assert "Rebuild it" in run(stale, status=2).stderr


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
