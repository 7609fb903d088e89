#!/usr/bin/python3
"""Times a step of laevsky-rudenko on the paper's example, beside a step of weighted, on one core.

A step should take at most a tenth of the unsplit one on 1024 x 1024 cells, and its time per node
should be flat within a factor of 2; the exit status is 1 if either aim is missed. The cost of an
iterative solve depends on the data, so weighted is also timed from a start with a jump.
"""

import argparse
import resource
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from harness import Runner  # noqa: E402


def time_step(run: Runner, scheme: str, cells: int, steps: int, start: str, repeats: int) -> float:
    """Processor seconds. The difference of two runs leaves out the set-up and the factoring."""
    def seconds(count: int) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        run("prm/laevsky/plane-wave.prm", {
            "Scheme/Name": scheme, "Mesh/Cells": cells, "Time/End": count / cells,
            "Element/Mass": "lumped", "Equation/Initial method": "interpolate",
            "Equation/Initial value": start, "Output/Frames": 0, "Output/Statistics interval": 0,
            "Output/Errors": "off", "Output/Report": False})
        return float(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)

    short, long = (min(seconds(count) for _ in range(repeats)) for count in (1, 1 + steps))
    return (long - short) / steps


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="the best of so many runs counts")
    repeats = parser.parse_args().repeats

    cases = [("laevsky-rudenko", n, 400 * 1024 ** 2 // n ** 2, "auto")
             for n in (256, 512, 1024, 2048)]
    cases += [("weighted", 1024, 60, start) for start in ("auto", "x^2 + y^2 < 0.1")]
    print(f"{'scheme':16}{'cells':>6}{'step, ms':>10}{'ns per node':>13}  start")
    per_node = []
    with tempfile.TemporaryDirectory() as folder:
        for scheme, cells, steps, start in cases:
            step = time_step(Runner(Path(folder)), scheme, cells, steps, start, repeats)
            per_node.append(1e9 * step / (cells + 1) ** 2)
            print(f"{scheme:16}{cells:6}{1e3 * step:10.2f}{per_node[-1]:13.2f}  {start}")

    *split, smooth, rough = per_node
    ratio, spread = smooth / split[2], max(split) / min(split)
    print(f"weighted takes {ratio:.1f} times as long, and {rough / split[2]:.1f} times after a "
          f"jump; the time per node varies by {spread:.2f}")
    return 0 if ratio >= 10 and spread <= 2 else 1


if __name__ == "__main__":
    sys.exit(main())
