from pathlib import Path

import pytest

from harness import Runner


@pytest.fixture
def run(tmp_path: Path) -> Runner:
    return Runner(tmp_path)


@pytest.fixture(scope="module")
def module_run(tmp_path_factory: pytest.TempPathFactory) -> Runner:
    """For a run that several tests of one file look at."""
    return Runner(tmp_path_factory.mktemp("module"))
