"""What ./run and ./run-tests would install, seen through stand-ins for apt."""

import os
import subprocess

import pytest

from harness import ROOT


@pytest.fixture
def prepare(tmp_path):
    """Runs shell code on a system that lacks two packages, and returns what apt-get was asked."""
    log = tmp_path / "log"
    log.touch()
    stand_ins = {
        "dpkg-query": 'shift 3; printf "%s installed\\n" "$@" | grep -vE "^(libhwy-dev|gmsh) "',
        "apt-cache": 'shift; for name; do echo "$name:"; [ "$name" = "$LACKING" ] &&'
                     ' echo "  Candidate: (none)" || echo "  Candidate: 1"; done',
        "apt-get": f'echo "$*" >> "{log}"',
        "sudo": 'exec "$@"',
        "cmake": "echo no deal.II; exit 1"}
    for name, code in stand_ins.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{code}\n")
        (tmp_path / name).chmod(0o755)

    def run(code):
        result = subprocess.run(
            ["bash", "-euc", f'. source/packaging/prepare.sh; build="{tmp_path}/build"; {code}'],
            cwd=ROOT, text=True, capture_output=True,
            env={**os.environ, "PATH": f"{tmp_path}:{os.environ['PATH']}"})
        return result, log.read_text().splitlines()
    return run


@pytest.mark.parametrize("groups, missing", [
    ("program", "libhwy-dev"), ("program tests", "libhwy-dev gmsh")])
def test_only_what_is_missing_and_needed_is_installed(prepare, groups, missing):
    result, (update, install) = prepare(f"install_packages {groups}")
    assert result.returncode == 0
    assert update.endswith(" update")
    assert install.endswith(f" install -y --no-install-recommends {missing}")


def test_what_a_system_does_not_offer_is_named_and_left_out(prepare):
    result, (_, install) = prepare("export LACKING=gmsh; install_packages program tests")
    assert result.returncode == 0 and "offers no gmsh" in result.stderr
    assert install.endswith(" --no-install-recommends libhwy-dev")


def test_a_deal_ii_of_the_user_is_not_installed_again(prepare):
    result, _ = prepare('DEAL_II_DIR=/own; install_packages program; echo "${packages[*]}"')
    assert "libhwy-dev" in result.stdout and "libdeal.ii-dev" not in result.stdout


def test_a_system_without_apt_is_told_what_to_install(prepare):
    result, calls = prepare("has_apt() { false; }; install_packages program; configure")
    assert (result.returncode, calls) == (1, [])
    assert "no deal.II" in result.stderr and "libhwy-dev" in result.stderr
