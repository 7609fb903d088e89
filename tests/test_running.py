"""Launchers, threads, and libraries that fail."""

import os
import re
import subprocess

import pytest

from harness import PROGRAM

HEAT = """
set Equation/Initial value = x
set Time/End               = 0.1
set Time/Steps             = 2
set Scheme/Name            = theta-supg
set Output/Frames          = 0
"""
BY_MUMPS = {"Mesh/Cells": 150, "Solver/Method": "direct"}
FAULTY = {"LD_PRELOAD": str(PROGRAM.parent / "libfaults.so")}


@pytest.mark.parametrize("error", [-11, -14])
def test_a_solve_that_lacks_work_space_gets_more(run, error):
    result = run(HEAT, BY_MUMPS, ranks=2, environment={**FAULTY, "FAULT_MUMPS": str(error)})
    assert "a solve has failed" in result.stdout
    assert result.summary["l2_norm"] == pytest.approx(
        run(HEAT, BY_MUMPS).summary["l2_norm"], rel=1e-9)


@pytest.mark.parametrize("failing", ["0", "2", "1 2", "0 1 2"])
def test_a_failure_on_any_ranks_ends_the_job_with_one_message(run, failing):
    result = run(HEAT, BY_MUMPS, ranks=3, status=1, timeout=200,
                 environment={**FAULTY, "FAULT_AFTER_SOLVE": failing})
    assert result.stderr.count("error: ") == result.stderr.count("out of memory") == 1
    assert result.summary["status"] == "failed" and "out of memory" in result.summary["message"]


def test_a_study_goes_on_after_mumps_has_failed_on_all_ranks(run):
    result = run(HEAT, {**BY_MUMPS, "Study/Mesh/Cells": "150 | 152 | 8"}, ranks=2,
                 environment={**FAULTY, "FAULT_MUMPS": "-13"})
    assert [row["status"] for row in result.study] == ["failed", "failed", "finished"]


def test_a_failure_in_a_parallel_loop_leaves_a_summary(run):
    result = run(HEAT, status=1, environment={**FAULTY, "FAULT_ON_THREADS": "0"})
    assert result.stderr.count("\n") == 1 and "out of memory" in result.summary["message"]


@pytest.mark.parametrize("ranks", [1, 2])
def test_no_rank_forks_to_read_a_mesh(run, ranks):
    (run.folder / "square.ucd").write_text(
        "4 1 0 0 0\n1 0 0 0\n2 2 0 0\n3 2 1 0\n4 0 1 0\n1 0 quad 1 2 3 4\n")
    result = run(HEAT + "set Mesh/File = square.ucd", ranks=ranks, environment=FAULTY)
    assert result.summary["integral"] == pytest.approx(2)


@pytest.mark.parametrize("variable", ["PMI_SIZE", "SLURM_STEP_NUM_TASKS", "MV2_COMM_WORLD_SIZE"])
def test_copies_that_mpi_has_not_joined_are_refused(run, variable):
    result = run(HEAT, environment={variable: "4"}, status=2)
    assert f"{variable}=4" in result.stderr and not result.directory.exists()


@pytest.mark.parametrize("environment, ranks", [
    ({"SLURM_NTASKS": "4"}, 1), ({"SLURM_STEP_NUM_TASKS": "1"}, 1), ({"PMI_SIZE": "1"}, 1),
    ({"SLURM_STEP_NUM_TASKS": "4"}, 2)])
def test_a_run_within_a_batch_job_is_not_refused(run, environment, ranks):
    assert run(HEAT, environment=environment, ranks=ranks).summary["ranks"] == ranks


@pytest.mark.parametrize("environment, is_alone", [
    ({}, True), ({"PMI_SIZE": "4"}, False), ({"SLURM_STEP_NUM_TASKS": "4"}, False)])
def test_only_a_lone_process_does_without_the_network(run, environment, is_alone):
    shown = run(None, flags=["--version"], environment={
        **environment, "OMPI_MCA_mpi_show_mca_params": "enviro"}).stderr
    assert ("btl=self" in shown) == is_alone


def spin_count(**settings):
    environment = {name: value for name, value in os.environ.items() if "OMP_" not in name}
    shown = subprocess.run([PROGRAM, "--version"], check=True, capture_output=True, text=True,
                           env={**environment, **settings, "OMP_DISPLAY_ENV": "verbose"}).stderr
    return int(re.search(r"GOMP_SPINCOUNT = '(\d+)'", shown)[1])


def test_an_idle_thread_soon_sleeps_unless_the_user_says_otherwise():
    assert 0 < spin_count() <= 10_000
    assert spin_count(GOMP_SPINCOUNT="123456") == 123456
    assert spin_count(OMP_WAIT_POLICY="passive") == 0
