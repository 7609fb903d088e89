"""Holds a run to what the comments of its parameter file expect.

    # expect probe_1 = 0.368 +- 0.004            a column of statistics.csv, in the last row
    # expect flux_right at 0.6 = 0.03 +- 0.01    interpolated in time
    # expect min always >= -0.01                 in every row; <= works too
    # expect message liner                       a warning or refusal with this word; a|b is either
    # or message step                            such a message excuses the numbers

A file that expects no message must run without a warning.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from harness import Result

NUMBER = re.compile(r"# expect (\S+)(?: at (\S+)| (always))? (=|<=|>=) (\S+)(?: \+- (\S+))?")
MESSAGE = re.compile(r"# (expect|or) message (\S+)")


def _missed_numbers(text: str, result: Result) -> Iterator[str]:
    rows = result.statistics
    for column, at, always, relation, wanted, margin in NUMBER.findall(text):
        times, values = np.array([(row["time"], row[column]) for row in rows
                                  if row[column] is not None]).T
        if not always:
            values = np.interp([float(at)], times, values) if at else values[-1:]
        gaps = {"=": abs(values - float(wanted)), "<=": values - float(wanted),
                ">=": float(wanted) - values}[relation]
        if not gaps.max() <= float(margin or 0):
            yield f"{column} {at} is {values[gaps.argmax()]:.6g}, not {relation} {wanted}"


def faults(file: Path, result: Result) -> list[str]:
    text = file.read_text(encoding="utf-8")
    said = " ".join(result.stderr.replace(str(file), "").split())
    messages = MESSAGE.findall(text)
    if result.status in (0, 1, 2) and any(re.search(words, said, re.I) for _, words in messages):
        return []
    if result.status != 0 or said:
        return [f"status {result.status}: {said}"]
    unsaid = [f"no message has '{words}'" for kind, words in messages if kind == "expect"]
    return [*unsaid, *_missed_numbers(text, result)]
