"""Runs fracstep on a case, and judges what it leaves."""

import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness import Result, Runner
from random_problems import input_files
from random_problems.cases import Case

CONTRACT = 0.01
VERDICTS = ("right", "warned", "failed", "wrong")


@dataclass
class Outcome:
    case: Case
    dimension: int
    verdict: str
    seconds: float
    remark: str
    scheme: str = "-"
    steps: int = 0

    def __str__(self) -> str:
        return (f"{self.case.seed:3} {self.dimension}D {self.verdict:6} {self.case.theme!s:19} "
                f"{self.case.reference.cells:3} cells {self.scheme:10} {self.steps:6} steps "
                f"{self.seconds:5.1f} s  {self.remark}")


def compare(case: Case, dimension: int, result: Result) -> tuple[bool, str]:
    """Whether the histories are right, and their worst error."""
    problem, reference, rows = case.problem, case.reference, result.statistics

    def column(name: str) -> np.ndarray:
        return np.array([row[name] for row in rows], dtype=float)

    times = column("time")
    if times[-1] < problem.duration * (1 - 1e-9):
        return False, f"ends at {times[-1] / problem.duration:.4g} T"
    quantities = [f"probe_{k + 1}" for k in range(len(problem.probes))] + ["integral"]
    width = input_files.width(problem, reference.cells, dimension)
    findings = []  # each with its error over what is allowed
    for i, species in enumerate(problem.species):
        prefix = "" if species.name == "u" else f"{species.name}_"
        for k, quantity in enumerate(quantities):
            extrusion = width if quantity == "integral" else 1
            found = np.interp(problem.times, times, column(prefix + quantity))
            expected = extrusion * reference.histories[:, i, k]
            errors = np.abs(found - expected) / (extrusion * reference.scales[i, k])
            n = int(np.argmax(errors))
            findings.append((errors[n] / (CONTRACT + reference.mesh_error),
                             f"{errors[n]:.2%} in {prefix}{quantity} at t = {problem.times[n]:.6g} "
                             f"({problem.times[n] / problem.duration:.3f} T): "
                             f"{found[n]:.4g} for {expected[n]:.4g}"))
        falls = -column(prefix + "min") / reference.ranges[i]
        n = int(np.argmax(falls))
        findings.append((falls[n] / CONTRACT,
                         f"{falls[n]:.2%} below zero in {prefix}min at t = {times[n]:.6g} "
                         f"({times[n] / problem.duration:.3f} T)"))
    excess, remark = findings[int(np.argmax([excess for excess, _ in findings]))]  # NaN is worst
    return bool(excess <= 1), remark


def judge(case: Case, dimension: int, run: Runner, inputs: Path, timeout: float = 120) -> Outcome:
    """The parameter file goes into the folder `inputs`."""
    file = inputs.resolve() / f"seed-{case.seed}-{dimension}d.prm"
    input_files.write(case.problem, case.reference.cells, dimension, file,
                      f"Seed {case.seed}: {case.theme}")
    start = time.monotonic()
    try:
        result = run(file, status=None, timeout=timeout)
    except subprocess.TimeoutExpired:
        return Outcome(case, dimension, "failed", timeout, "out of time")
    seconds, message = time.monotonic() - start, " ".join(result.stderr.split())[:300]
    if result.status != 0:
        return Outcome(case, dimension, "failed", seconds, f"status {result.status}: {message}")
    right, remark = compare(case, dimension, result)
    verdict = "right" if right else "wrong"
    if result.stderr:
        verdict, remark = "warned", f"numbers {verdict}, {remark}; {message}"
    return Outcome(case, dimension, verdict, seconds, remark, result.summary["scheme"],
                   result.summary["steps"])
