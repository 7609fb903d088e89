"""Builds the plugins of the manual as a user would, against an installation."""

import shutil
import subprocess
from pathlib import Path

from harness import PROGRAM, ROOT, Runner


def cmake(*arguments: str | Path) -> None:
    result = subprocess.run(["cmake", *arguments], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr


def build_plugin(source: Path, prefix: Path) -> None:
    cmake("-S", source, "-B", source / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    cmake("--build", source / "build")


def install_with_plugin(folder: Path, name: str) -> tuple[Runner, Path]:
    """A runner of the installed program, and the built copy of a folder of doc/."""
    prefix, source = folder / "prefix", folder / name
    shutil.copytree(ROOT / "doc" / name, source, ignore=shutil.ignore_patterns("build"))
    cmake("--install", PROGRAM.parent, "--prefix", prefix)
    build_plugin(source, prefix)
    return Runner(folder, prefix / "bin" / "fracstep"), source
