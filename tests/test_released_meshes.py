"""Checkpoints of release 0.1.0 on every kind of mesh go on to the answers of that release."""

import json
import shutil

import pytest

from harness import ROOT

SAMPLES = sorted((ROOT / "tests" / "checkpoints" / "meshes-0.1.0").iterdir())


@pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)
def test_a_run_goes_on_to_the_released_answer(run, folder):
    shutil.copytree(folder, run.folder / "old")
    result = run(folder / "problem.prm", flags=["--resume"], output="old",
                 ranks=1 + SAMPLES.index(folder) % 3)
    answer = json.loads((folder / "answer.json").read_text())
    last = {name: result.statistics[-1][name] for name in answer}
    assert last == pytest.approx(answer, rel=1e-8, abs=1e-10)
