"""Small problems from users and from other codes, each with its right values in its comments."""

import pytest

from expectations import faults
from harness import ROOT

CASES = sorted((ROOT / "tests" / "cases").glob("*/*.prm"))


@pytest.mark.parametrize("file", CASES, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_case(run, file):
    assert faults(file, run(file, {"Output/Report": False}, status=None)) == []
