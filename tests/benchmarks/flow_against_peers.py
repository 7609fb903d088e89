#!/usr/bin/python3
"""Case 2D-3 of Schaefer and Turek beside two FEniCSx programs: whole process, one core.

All run on one mesh with one solver tolerance, each with the fewest steps, to a hundred, that bring
the largest drag within 0.2% and the largest lift within 2%. The exit status is 1 if one misses
that. It needs the packages python3-dolfinx and python3-gmsh.
"""

import re
import statistics
import subprocess
import sys
from collections.abc import Callable

from measure import HERE, PROGRAM, Measurement, fracstep, measure

EXAMPLES = HERE.parent.parent / "prm" / "flow"
MESH = PROGRAM.parent / "benchmark-cylinder.msh"
CELLS = {"across": 28, "along": 10, "radial": 12, "radial_growth": 4, "wake": 36, "wake_growth": 24}
DRAG, LIFT = 2.950922, 0.47795  # John
OUR_STEPS, PEER_STEPS = 2500, 3400


def ours() -> tuple[Measurement, list[float]]:
    result = fracstep(EXAMPLES / "schaefer-turek-unsteady.prm", {
        "Mesh/File": MESH, "Mesh/Refinements": 0, "Time/Steps": OUR_STEPS, "Output/Frames": 0,
        "Output/Report": "false", "Output/Probes": "", "Solver/Tolerance": 1e-7})
    return result, [20 * max(row[f"flow_force_cylinder_{axis}"] for row in result.statistics)
                    for axis in "xy"]


def peer(kind: str) -> Callable[[], tuple[Measurement, list[float]]]:
    command = [sys.executable, "-B", HERE / "peers" / f"pressure_correction_by_{kind}.py", MESH,
               PEER_STEPS]
    measure([*command, 1])  # so that the forms are compiled already

    def run() -> tuple[Measurement, list[float]]:
        result = measure(command)
        return result, [float(number) for number in re.findall(r"=(\S+)", result.text)[-2:]]
    return run


def main() -> int:
    numbers = [str(word) for name, count in CELLS.items() for word in ("-setnumber", name, count)]
    geometry = EXAMPLES / "channel-cylinder.geo"
    subprocess.run(["gmsh", "-2", "-v", "2", geometry, "-o", MESH, *numbers], check=True)
    programs = {"fracstep": ours, "FEniCSx, by forms": peer("forms"),
                "FEniCSx, by matrices": peer("matrices")}
    rounds = [{name: run() for name, run in programs.items()} for _ in range(3)]
    seconds = {name: statistics.median(one[name][0].seconds for one in rounds) for name in programs}
    status = 0
    for name, (result, (drag, lift)) in rounds[0].items():
        print(f"{name:21}{seconds[name]:6.1f} s {result.megabytes:4.0f} MB  "
              f"drag {drag / DRAG - 1:+.2%}, lift {lift / LIFT - 1:+.2%}  "
              f"{seconds[name] / seconds['fracstep']:.1f} times")
        status |= abs(drag / DRAG - 1) > 2e-3 or abs(lift / LIFT - 1) > 2e-2
    return status


if __name__ == "__main__":
    sys.exit(main())
