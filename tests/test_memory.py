"""How much memory a run takes, what it expects to take, and what it does without."""

import os
import re
import resource

import pytest

HEAT = """
set Equation/Initial value = x
set Time/End               = 0.1
set Time/Steps             = 2
set Scheme/Name            = theta-supg
set Output/Frames          = 1
"""
DIRECT = {"Solver/Method": "direct"}


def peak_bytes(run, prm, settings):
    process, _ = run.start(prm, settings, flags=["--quiet"])
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, process.communicate()
    return 1024 * usage.ru_maxrss


@pytest.mark.parametrize("settings", [
    {"Mesh/Cells": 2},
    {"Mesh/Cells": 400},
    {"Mesh/Cells": 400, **DIRECT},
    {"Dimension": 3, "Mesh/Cells": "80, 80, 3", **DIRECT},
    {"Dimension": 3, "Mesh/Cells": 5, "Element/Degree": 4, **DIRECT},
    {"Dimension": 3, "Mesh/Cells": 30, **DIRECT}], ids=str)
def test_the_estimate_is_within_a_factor_of_2(run, settings):
    refusal = run(HEAT, settings, limits={resource.RLIMIT_RSS: 10**8}, status=2).stderr
    estimate = re.search(r"need about (\S+) GB .* the job has 0.1 GB", refusal)
    assert 0.5 < 1e9 * float(estimate[1]) / peak_bytes(run, HEAT, settings) < 2
