"""Runs the program as a user would, and reads what it leaves."""

import csv
import json
import os
import re
import resource
import subprocess
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parent.parent
PROGRAM = Path(os.environ.get("FRACSTEP") or ROOT / "build" / "fracstep").resolve()
ENVIRONMENT = dict(re.findall(r"(\w+)=(.*)", (ROOT / "tests" / "environment.txt").read_text()))

# Open MPI 5 adds this to a failure, and has no setting against it.
LAUNCHER_NOTICE = re.compile(r"-{70,}\nprterun (detected|has exited).*?-{70,}\n", re.DOTALL)

Settings = Mapping[str, object]


def _cell(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text or None


def read_table(file: Path) -> list[dict[str, Any]]:
    """The rows of a CSV file: numbers as floats, empty cells as None."""
    with file.open(newline="", encoding="utf-8") as lines:
        return [{name: _cell(text) for name, text in row.items()} for row in csv.DictReader(lines)]


@dataclass
class Result:
    status: int
    stdout: str
    stderr: str
    directory: Path

    @property
    def summary(self) -> Any:
        return json.loads((self.directory / "summary.json").read_text(encoding="utf-8"))

    @property
    def statistics(self) -> list[dict[str, Any]]:
        return read_table(self.directory / "statistics.csv")

    @property
    def study(self) -> list[dict[str, Any]]:
        return read_table(self.directory / "study.csv")

    @property
    def frames(self) -> list[tuple[float, Path]]:
        """The times and files of solution.pvd."""
        entries = ElementTree.parse(self.directory / "solution.pvd").iter("DataSet")
        return [(float(e.attrib["timestep"]), self.directory / e.attrib["file"]) for e in entries]


class Runner:
    """Runs the program in a folder of its own. The fixture `run` is one of these."""

    def __init__(self, folder: Path, program: Path = PROGRAM):
        self.folder = folder
        self.program = program
        self.count = 0

    def __call__(self, prm: str | Path | None, settings: Settings | None = None, *, ranks: int = 1,
                 flags: Sequence[str] = (), output: str | Path | None = None,
                 status: int | None = 0, timeout: float = 600,
                 environment: Mapping[str, str] | None = None,
                 limits: Mapping[int, int] | None = None) -> Result:
        """Run to the end, and assert the exit status unless `status` is None.

        `prm` is a path (from the root of the project, if relative) or the text of a file.
        `settings` such as {"Mesh/Cells": 8} go to --set. Each run gets a new output directory
        unless `output` names one. `limits` go to setrlimit.
        """
        process, directory = self.start(prm, settings, ranks=ranks, flags=flags, output=output,
                                        environment=environment, limits=limits)
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except subprocess.TimeoutExpired:
            process.terminate()  # mpirun passes this on to its ranks
            try:
                process.wait(10)
            finally:
                process.kill()
            raise
        assert status in (None, process.returncode), (
            f"exit status {process.returncode}, not {status}\n{stdout}\n{stderr}")
        return Result(process.returncode, stdout, LAUNCHER_NOTICE.sub("", stderr), directory)

    def start(self, prm: str | Path | None, settings: Settings | None = None, *, ranks: int = 1,
              flags: Sequence[str] = (), output: str | Path | None = None,
              environment: Mapping[str, str] | None = None,
              limits: Mapping[int, int] | None = None) -> tuple["subprocess.Popen[str]", Path]:
        """Start a run, and return its process and its output directory."""
        self.count += 1
        directory = self.folder / (output or f"output-{self.count}")
        command = ["mpirun", "-np", str(ranks)] if ranks > 1 else []
        command.append(str(self.program))
        if prm is not None:
            command += [str(self._file(prm)), "--output", str(directory)]
        for key, value in (settings or {}).items():
            command += ["--set", f"{key}={str(value).lower() if type(value) is bool else value}"]

        def set_limits() -> None:
            for kind, most in (limits or {}).items():
                resource.setrlimit(kind, (most, most))

        process = subprocess.Popen(
            [*command, *flags], cwd=self.folder, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
            stderr=subprocess.PIPE, encoding="utf-8", errors="replace",
            preexec_fn=set_limits if limits else None,
            env={**os.environ, **ENVIRONMENT, **(environment or {})})
        return process, directory

    def _file(self, prm: str | Path) -> Path:
        if isinstance(prm, Path) or (prm.endswith(".prm") and len(prm.split()) == 1):
            return ROOT / prm
        file = self.folder / f"input-{self.count}.prm"
        file.write_text(prm, encoding="utf-8")
        return file
