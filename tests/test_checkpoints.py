"""Stopping a run in every way, and taking it up again."""

import random
import resource
import shutil
import signal
import subprocess
import time

import pytest

from harness import ROOT

PULSE = "prm/chrispell/rotating-pulse.prm"
SMALL = {"Mesh/Cells": 16, "Time/Step": 0.01, "Output/Checkpoint interval": 5,
         "Output/Probes": "-0.1, -0.2", "Output/Errors": "every step", "Solver/Tolerance": 1e-12}
LONG = {**SMALL, "Time/Step": 0.001, "Adaptivity/Levels": 1, "Output/Checkpoint interval": 1}
RESUME = ["--resume"]


def assert_same_run(result, unbroken):
    for key in ("steps", "time", "dofs", "integral", "l2_norm", "min", "max", "errors", "fluxes"):
        assert result.summary[key] == pytest.approx(unbroken.summary[key], rel=1e-7, abs=1e-9), key
    assert [row["time"] for row in result.statistics] == pytest.approx(
        [row["time"] for row in unbroken.statistics])


@pytest.mark.parametrize("settings", [
    {}, {"Adaptivity/Levels": 2}, {"Adaptivity/Levels": 2, "Mesh/Cell type": "hypercube"},
    {"Element/Family": "discontinuous", "Scheme/Name": "crank-nicolson"}])
def test_a_run_saved_on_2_ranks_is_extended_on_1_and_on_3(run, settings):
    settings = {**SMALL, **settings}
    unbroken = run(PULSE, settings)
    first = run(PULSE, {**settings, "Time/End": 0.1}, ranks=2)
    for ranks in (1, 3):
        shutil.copytree(first.directory, run.folder / f"on-{ranks}")
        resumed = run(PULSE, settings, flags=RESUME, ranks=ranks, output=f"on-{ranks}")
        assert_same_run(resumed, unbroken)


def test_each_time_stands_once_after_a_failure_between_checkpoints(run):
    settings = {**SMALL, "Output/Checkpoint interval": 10, "Output/Frames": "all"}
    unbroken = run(PULSE, settings)
    process, directory = run.start(PULSE, {**settings, "Time/End": 0.1}, output="broken")
    process.communicate()
    shutil.copytree(directory / "checkpoint", run.folder / "at-10")
    run(PULSE, {**settings, "Time/End": 0.15}, flags=RESUME, output="broken")
    shutil.rmtree(directory / "checkpoint")
    shutil.copytree(run.folder / "at-10", directory / "checkpoint")
    result = run(PULSE, settings, flags=RESUME, output="broken")
    assert_same_run(result, unbroken)
    assert [t for t, _ in result.frames] == pytest.approx([t for t, _ in unbroken.frames])


@pytest.mark.parametrize("seed", range(3))
def test_a_run_survives_sigkill_at_any_moment(run, seed):
    """With a checkpoint in every step, most kills fall within one."""
    generator = random.Random(seed)
    settings = {**LONG, "Time/Tolerance": 1e-3} if seed == 0 else LONG
    unbroken = run(PULSE, {**settings, "Output/Checkpoint interval": 0})
    process, directory = run.start(PULSE, settings, output="killed")
    kills = 0
    for share in sorted(generator.uniform(0.05, 0.8) for _ in range(4)):
        table = directory / "statistics.csv"
        size = share * (unbroken.directory / "statistics.csv").stat().st_size
        while process.poll() is None and not (table.exists() and table.stat().st_size > size):
            time.sleep(0.001)
        time.sleep(generator.uniform(0, 0.005))
        process.kill()
        process.communicate()
        kills += process.returncode == -signal.SIGKILL
        process, _ = run.start(PULSE, settings, flags=RESUME, output="killed")
    assert process.communicate() and process.returncode == 0
    assert kills > 0
    result = run(PULSE, settings, flags=RESUME, output="killed")
    assert_same_run(result, unbroken)
    assert [t for t, _ in result.frames] == pytest.approx([t for t, _ in unbroken.frames])


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_leaves_a_checkpoint(run, stop):
    settings = {**SMALL, "Time/Step": 1e-4, "Output/Checkpoint interval": 0}
    process, directory = run.start(PULSE, settings, output="stopped")
    while not (directory / "solution.pvd").exists():
        assert process.poll() is None
        time.sleep(0.002)
    process.send_signal(stop)
    assert "--resume" in "".join(process.communicate())
    assert '"status": "interrupted"' in (directory / "summary.json").read_text()
    assert "--overwrite" in run(PULSE, settings, output="stopped", status=2).stderr
    assert_same_run(run(PULSE, settings, flags=RESUME, output="stopped"), run(PULSE, settings))


@pytest.mark.parametrize("path, value", [
    ("Mesh/Cells", 8), ("Element/Degree", 2), ("Definitions/k", 1), ("Scheme/Theta", 0.3),
    ("Boundary left/Type", "Neumann"), ("Time/Start", 0.01), ("Time/End", 0.05)])
def test_a_change_that_cannot_be_honoured_is_named(run, path, value):
    first = run(PULSE, SMALL, output="first")
    summary = first.summary
    result = run(PULSE, {**SMALL, path: value}, flags=RESUME, output="first", status=2)
    assert path.split("/")[0] in result.stderr
    assert first.summary == summary


def test_resuming_without_a_checkpoint_is_refused(run):
    assert "checkpoint" in run(PULSE, SMALL, flags=RESUME, status=2).stderr


def test_a_truncated_checkpoint_gives_way_to_the_one_before(run):
    first = run(PULSE, {**SMALL, "Time/End": 0.1}, output="first")
    files = sorted(file for file in first.directory.glob("checkpoint/*") if file.suffix != ".head")
    files[-1].write_bytes(files[-1].read_bytes()[:-9])
    result = run(PULSE, SMALL, flags=RESUME, output="first")
    assert "checkpoint" in result.stderr
    assert_same_run(result, run(PULSE, SMALL))


def test_the_good_checkpoint_outlasts_a_damaged_one(run):
    directory = run(PULSE, {**SMALL, "Time/End": 0.1}, output="first").directory
    (directory / "checkpoint" / "000002.part-0").write_text("damaged")
    run(PULSE, {**SMALL, "Time/End": 0.1}, flags=RESUME, output="first")
    assert sorted(file.stem for file in directory.glob("checkpoint/*.head")) == ["000001", "000003"]
    (directory / "checkpoint" / "000003.part-0").write_text("damaged")
    assert_same_run(run(PULSE, SMALL, flags=RESUME, output="first"), run(PULSE, SMALL))


FROM_FILES = """
subsection Equation
  set Data files    = {folder}/feed.csv
  set Source        = feed
  set Initial value = 0
end
subsection Mesh
  set File = {folder}/square.ucd
end
subsection Time
  set Step = 0.1
end
subsection Output
  set Checkpoint interval = 5
end
"""


def write_files(folder, feed=1, width=1):
    folder.mkdir(exist_ok=True)
    (folder / "feed.csv").write_text(f"t,feed\n0,{feed}\n2,{feed}\n")
    (folder / "square.ucd").write_text(
        f"4 1 0 0 0\n1 0 0 0\n2 {width} 0 0\n3 {width} 1 0\n4 0 1 0\n1 0 quad 1 2 3 4\n")
    return FROM_FILES.format(folder=folder)


@pytest.mark.parametrize("ranks", [1, 2])
@pytest.mark.parametrize("change, status, named", [
    ({}, 0, None), ({"feed": 2}, 0, "feed.csv"), ({"width": 2}, 2, "square.ucd")])
def test_files_are_known_by_their_content(run, ranks, change, status, named):
    run(write_files(run.folder / "here"), {"Time/End": 0.5}, output="first")
    result = run(write_files(run.folder / "moved", **change), flags=RESUME, output="first",
                 ranks=ranks, status=status)
    assert result.stderr.count(f"{named} has changed") == 1 if named else result.stderr == ""


def test_a_full_disk_leaves_the_earlier_checkpoint(run):
    """A limit on the size of files stands in for the disk."""
    settings = {**SMALL, "Mesh/Cells": 64, "Output/Frames": 0, "Output/Report": False}
    first = run(PULSE, {**settings, "Time/End": 0.1}, output="first")

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    command = [run.program, ROOT / PULSE, "--resume", "--output", first.directory]
    command += [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    full = subprocess.run(command, preexec_fn=limit_files, restore_signals=False, text=True,
                          capture_output=True, check=False)
    assert full.returncode == 1 and "checkpoint" in full.stderr, full.stderr
    assert_same_run(run(PULSE, settings, flags=RESUME, output="first"), run(PULSE, settings))


@pytest.mark.parametrize("folder", sorted((ROOT / "tests" / "checkpoints").glob("format-*/*")),
                         ids=lambda folder: f"{folder.parent.name}-{folder.name}")
@pytest.mark.parametrize("ranks", [1, 2])
def test_checkpoints_of_every_release_open(run, folder, ranks):
    """Each holds half a run whose exact solution lies in the element's space."""
    shutil.copytree(folder, run.folder / "old")
    result = run(folder / "problem.prm", {"Time/End": 1, "Solver/Tolerance": 1e-13}, flags=RESUME,
                 output="old", ranks=ranks)
    assert [row["step"] for row in result.statistics] == list(range(11))
    assert result.summary.get("species", {"a": result.summary})["a"]["errors"]["max"] < 1e-8
