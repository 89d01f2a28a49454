"""What the environment says about how this process was started, and what it may use."""

import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from plantvar.errors import InputError

#: A job script sets this to tell each array task which share of the work is its own.
SHARE = "PLANTVAR_SHARE"

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID")
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


class Share(NamedTuple):
    """Every `parts`-th task, beginning with number `part`."""

    part: int = 0
    parts: int = 1

    @classmethod
    def from_environment(cls) -> "Share":
        text = os.environ.get(SHARE) or "0/1"
        match = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", text)
        if not match or int(match[1]) >= int(match[2]):
            raise InputError(f"{SHARE} is {text!r}; it should be one of 0/N to (N-1)/N, such as 3/10.")
        return cls(int(match[1]), int(match[2]))


def launched_ranks() -> int:
    """How many copies of this program mpiexec or srun started."""
    if (world := _world()) is not None and world[1] > 1:
        return world[1]
    is_shell = "SLURM_PTY_PORT" in os.environ  # `srun --pty` counts the tasks, but runs one
    return _first_number(*_SIZES) or (0 if is_shell else _first_number("SLURM_STEP_NUM_TASKS")) or 1


def is_first_rank() -> bool:
    """False on every MPI rank but one, so that a run script can print and draw once. True without MPI."""
    if (world := _world()) is not None and world[1] > 1:
        return world[0] == 0
    return launched_ranks() == 1 or not _first_number(*_RANKS)


def available_cores() -> int:
    """The cores that this process may run on, within its Slurm allocation and its container's quota."""
    if _first_number(*_SIZES) and "SLURM_STEP_ID" not in os.environ:
        return 1  # `mpiexec -n 1` asks for one worker
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    limits.append(_first_number("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"))
    with suppress(OSError, ValueError):  # no quota is spelt "max"
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        limits.append(-(-quota // period))
    return min(filter(None, limits), default=1)


def _world() -> tuple[int, int] | None:
    """Rank and size, if something has started MPI already."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.Is_finalized():
        return None
    return mpi.COMM_WORLD.rank, mpi.COMM_WORLD.size


def _first_number(*names: str) -> int | None:
    return next((int(value) for name in names if (value := os.environ.get(name, "")).isdecimal()), None)
