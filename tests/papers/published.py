"""Compares studies with the published tables in this folder.

A row names its case, what the paper prints and what an independent program computes. `check` says
which of the two is the reference; where it is not the printed one, `note` says why.
"""

import csv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass
class Entry:
    case: dict[str, str]
    quantity: str
    value: float
    rtol: float


def entries(paper: str, table: str) -> list[Entry]:
    with (Path(__file__).parent / f"{paper}.csv").open(newline="", encoding="utf-8") as lines:
        return [Entry(dict(item.split("=") for item in row["case"].split(";")), row["quantity"],
                      float(row[row["check"]]), float(row["rtol"]))
                for row in csv.DictReader(lines) if row["table"] == table]


def assert_reproduced(expected: Sequence[Entry], runs: Sequence[Mapping[str, Any]],
                      is_run_of: Callable[[Mapping[str, str], Any], bool],
                      measure: Callable[[str, Any], float]) -> None:
    """Each entry must have exactly one run, and agree with it."""
    assert expected
    misses = []
    for entry in expected:
        [run] = [run for run in runs if is_run_of(entry.case, run)]
        found = measure(entry.quantity, run)
        if not abs(found - entry.value) <= entry.rtol * entry.value:
            misses.append(f"{entry.case} {entry.quantity}: {found:.7g}, not {entry.value:.7g}")
    assert not misses, f"{len(misses)} of {len(expected)} entries miss:\n" + "\n".join(misses)
