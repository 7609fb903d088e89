#!/usr/bin/python3
"""Plots error against seconds for several schemes on the rotating pulse: work_precision.py PNG"""

import sys

import matplotlib.pyplot as plt

from measure import HERE, fracstep

LINEAR = (32, 64, 128, 256)
SERIES: dict[str, tuple[dict[str, object], tuple[int, ...]]] = {
    "theta-supg": ({"Time/Step": "0.6*h"}, (*LINEAR, 512)),
    "crank-nicolson": ({"Time/Step": "0.3*h"}, (*LINEAR, 512)),
    "flux-corrected": ({"Time/Step": "0.2*h"}, LINEAR),
    "weighted": ({"Time/Step": "0.2*h"}, LINEAR),
    "ssp-rk3": ({"Time/Step": "auto", "Element/Family": "discontinuous", "Element/Degree": 3},
                (8, 16, 32)),
    "peaceman-rachford": ({"Time/Step": "0.3*h^2"}, (4, 8, 16, 32)),
}
LABELS = {"ssp-rk3": ", discontinuous degree 3", "peaceman-rachford": ", degree 8"}


def main() -> None:
    figure, axes = plt.subplots(figsize=(7, 4.5), layout="constrained")
    for (name, (settings, sizes)), marker in zip(SERIES.items(), "osD^vP"):
        runs = [fracstep(HERE / "cases" / "spectral.prm",
                         {"Scheme/Name": name, "Mesh/Cells": n, **settings}).summary for n in sizes]
        axes.loglog([run["stepping_seconds"] for run in runs],
                    [run["errors"]["l2"] for run in runs],
                    marker=marker, label=name + LABELS.get(name, ""))
    axes.set(xlabel="seconds of assembly and stepping, one core", ylabel="L2 error at t = 0.3")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False, fontsize="small")
    figure.savefig(sys.argv[1], dpi=90)


if __name__ == "__main__":
    main()
