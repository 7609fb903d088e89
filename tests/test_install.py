"""An installation works on its own, wherever it is moved."""

import re
import subprocess

import pytest

from harness import PROGRAM, Runner


def output_of(*command, **options):
    result = subprocess.run(command, text=True, capture_output=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    folder = tmp_path_factory.mktemp("install")
    # As a component, so that the manifest of a real installation is not replaced.
    output_of("cmake", "--install", PROGRAM.parent, "--prefix", folder / "first",
              "--component", "Unspecified")
    return (folder / "first").rename(folder / "moved here")


@pytest.fixture(scope="module")
def options():
    return set(re.findall(r"--[a-z][a-z-]+", output_of(PROGRAM, "--help")))


def test_it_runs_an_example_with_its_own_library(prefix, tmp_path):
    program = prefix / "bin" / "fracstep"
    assert re.search(rf"libfracstep\S* => {re.escape(str(prefix))}/", output_of("ldd", program))
    example = prefix / "share" / "fracstep" / "prm" / "chrispell" / "rotating-pulse.prm"
    assert Runner(tmp_path, program)(example, {"Mesh/Cells": 16}).summary["status"] == "finished"


def test_the_package_and_its_headers_need_nothing_else(prefix, tmp_path):
    headers = [header for header in sorted((prefix / "include").rglob("*.h"))
               if header.name != "deal_ii.h"]
    for header in headers:
        for name in re.findall(r'#include [<"](.*)[>"]', header.read_text()):
            assert re.fullmatch(r"\w+", name) or prefix / "include" / name in headers, header
    (tmp_path / "user.cc").write_text(
        "".join(f"#include <{header.relative_to(prefix / 'include')}>\n" for header in headers) +
        'void greet() { fracstep::warn("hello"); }\n')
    (tmp_path / "CMakeLists.txt").write_text("""
        cmake_minimum_required(VERSION 3.20)
        project(user CXX)
        find_package(fracstep 0.1 REQUIRED)
        add_library(user MODULE user.cc)
        target_link_libraries(user PRIVATE fracstep::fracstep)""")
    output_of("cmake", "-S", ".", "-B", "build", f"-DCMAKE_PREFIX_PATH={prefix}", cwd=tmp_path)
    commands = output_of("cmake", "--build", "build", "--verbose", cwd=tmp_path)
    assert set(re.findall(r"\blib([\w.]+?)\.so", commands)) == {"user", "fracstep"}


@pytest.mark.parametrize("file", ["man/man1/fracstep.1", "zsh/vendor-completions/_fracstep",
                                  "bash-completion/completions/fracstep"])
def test_every_option_is_documented_and_completed(prefix, options, file):
    text = (prefix / "share" / file).read_text().replace("\\-", "-")
    assert len(options) >= 10
    assert options <= set(re.findall(r"--[a-z][a-z-]+", text))


@pytest.mark.parametrize("word, offered", [("--res", "--resume\n"), ("a", "a b.prm\n")])
def test_bash_completes_options_and_parameter_files(prefix, tmp_path, word, offered):
    for name in ["a b.prm", "a.txt"]:
        (tmp_path / name).touch()
    script = '. "$0"; _fracstep fracstep "$1" fracstep; printf "%s\\n" "${COMPREPLY[@]}"'
    completion = prefix / "share" / "bash-completion" / "completions" / "fracstep"
    assert output_of("bash", "-c", script, completion, word, cwd=tmp_path) == offered
