#!/usr/bin/python3
"""Times a step of laevsky-rudenko on the paper's example, beside a step of weighted.

A step should take at most a tenth of the unsplit one on 1024 x 1024 cells, and its time per node
should be flat within a factor of 2. Two runs of different length give the cost of a step without
that of factoring. The exit status is 1 if either aim is missed.
"""

import argparse
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from harness import Runner  # noqa: E402


def time_steps(run: Runner, scheme: str, cells: int, steps: int,
               repeats: int) -> tuple[float, float]:
    """The seconds of the first step, and of each later one."""
    def seconds(count: int) -> float:
        return min(float(run("prm/laevsky/plane-wave.prm", {
            "Scheme/Name": scheme, "Mesh/Cells": cells, "Time/End": count / cells,
            "Element/Mass": "lumped", "Equation/Initial method": "interpolate",
            "Output/Frames": 0, "Output/Statistics interval": 0, "Output/Errors": "off",
            "Output/Report": False}).summary["stepping_seconds"]) for _ in range(repeats))

    first = seconds(1)
    return first, (seconds(1 + steps) - first) / steps


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the best of so many runs counts")
    repeats = parser.parse_args().repeats

    print(f"{'scheme':16}{'cells':>6}{'first step, ms':>16}{'step, ms':>10}{'ns per node':>13}")
    cases = [("laevsky-rudenko", n, 200 * (1024 / n) ** 2) for n in (256, 512, 1024, 2048)]
    per_node = {}
    with tempfile.TemporaryDirectory() as folder:
        run = Runner(Path(folder))
        for scheme, cells, steps in [*cases, ("weighted", 1024, 15)]:
            first, later = time_steps(run, scheme, cells, int(steps), repeats)
            per_node[scheme, cells] = 1e9 * later / (cells + 1) ** 2
            print(f"{scheme:16}{cells:6}{1e3 * first:16.1f}{1e3 * later:10.2f}"
                  f"{per_node[scheme, cells]:13.2f}", flush=True)

    ratio = per_node.pop(("weighted", 1024)) / per_node["laevsky-rudenko", 1024]
    spread = max(per_node.values()) / min(per_node.values())
    print(f"weighted takes {ratio:.1f} times as long; the time per node varies by {spread:.2f}")
    return 0 if ratio >= 10 and spread <= 2 else 1


if __name__ == "__main__":
    sys.exit(main())
