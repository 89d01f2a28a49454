"""What a process makes of the variables that launchers set, and of its control groups."""

import os

import pytest

import plantvar
from plantvar.batch import launch

SHELL = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "1", "SLURM_PROCID": "0", "SLURM_STEP_ID": "0"}
PMI = {"PMI_SIZE": "4", "PMI_RANK": "0"}


@pytest.fixture(autouse=True)
def machine(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setattr(launch, "_CGROUPS", tmp_path)
    monkeypatch.setattr(launch, "_OWN_CGROUPS", tmp_path / "own")


@pytest.mark.parametrize(
    ("environment", "terminal", "expected"),
    [
        ({}, True, (6, 1, True)),
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "5"}, False, (4, 1, True)),
        ({"SLURM_CPUS_ON_NODE": "64", "SLURM_NTASKS": "64"}, False, (6, 1, True)),
        ({"PMI_SIZE": "1", "PMI_RANK": "0"}, True, (1, 1, True)),
        ({"OMPI_COMM_WORLD_SIZE": "8", "OMPI_COMM_WORLD_RANK": "3"}, True, (1, 8, False)),
        ({"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "1"}, False, (6, 4, False)),
        # Typed into an interactive shell.
        (SHELL, True, (6, 1, True)),
        (SHELL | PMI, True, (6, 1, True)),
        (SHELL | {"SLURM_STEP_ID": "4294967290"}, False, (6, 1, True)),
        # Launched from one, by srun and by mpiexec.
        (SHELL, False, (6, 4, True)),
        (SHELL | {"SLURM_PROCID": "2"}, False, (6, 4, False)),
        (SHELL | PMI | {"PMI_SIZE": "2", "MPI_LOCALNRANKS": "2"}, True, (6, 2, True)),
        # Overridden.
        (PMI | {"PMI_RANK": "1", "PLANTVAR_RANKS": "1"}, False, (6, 1, True)),
        (SHELL | {"PLANTVAR_RANKS": "4"}, True, (6, 4, True)),
    ],
)
def test_what_the_launcher_says(environment, terminal, expected, monkeypatch):
    os.environ.update(environment)
    monkeypatch.setattr(launch, "_has_terminal", lambda: terminal)
    assert (launch.available_cores(), launch.launched_ranks(), launch.is_first_rank()) == expected


def test_a_bad_override():
    os.environ["PLANTVAR_RANKS"] = "all"
    with pytest.raises(plantvar.InputError, match="PLANTVAR_RANKS is 'all'"):
        launch.launched_ranks()
    assert launch.is_first_rank()


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000"}, 2),
        ({"cpu.max": "max 100000"}, 6),
        ({"own": "0::/a/b", "a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ({"cpu/cpu.cfs_quota_us": "200000", "cpu/cpu.cfs_period_us": "100000"}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 6),
        (
            {
                "own": "5:cpuset:/b\n4:cpu,cpuacct:/a",
                "cpu,cpuacct/a/cpu.cfs_quota_us": "50000",
                "cpu,cpuacct/a/cpu.cfs_period_us": "100000",
            },
            1,
        ),
    ],
)
def test_quotas(files, cores, tmp_path):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert launch.available_cores() == cores
