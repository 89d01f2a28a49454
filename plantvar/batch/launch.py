"""What the environment says about how this process was started, and what it may use."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from plantvar.errors import InputError

#: A job script sets this to tell each array task which share of the work is its own.
SHARE = "PLANTVAR_SHARE"
#: Overrides what the launcher's variables say of the number of ranks.
RANKS = "PLANTVAR_RANKS"

_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "MV2_COMM_WORLD_RANK", "SLURM_PROCID")
#: Slurm numbers its own steps from here, among them the shell that salloc opens.
_SPECIAL_STEPS = 0xFFFFFFF0
_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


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
    if text := os.environ.get(RANKS):
        if not re.fullmatch(r"[1-9][0-9]{0,8}", text):
            raise InputError(f"{RANKS} is {text!r}; it should be the number of MPI ranks, or 1 for none.")
        return int(text)
    if (world := _world()) is not None and world[1] > 1:
        return world[1]
    return 1 if _is_lone_shell() else _first_number(*_SIZES, "SLURM_STEP_NUM_TASKS") or 1


def is_first_rank() -> bool:
    """Whether this process should print and draw, so that a run script does so once under MPI.

    Returns:
        False on every MPI rank but the first, and True without MPI.
    """
    with suppress(InputError):  # which only the first rank prints
        if launched_ranks() == 1:
            return True
    if (world := _world()) is not None and world[1] > 1:
        return world[0] == 0
    return not _first_number(*_RANKS)


def available_cores() -> int:
    """The cores that this process may run on, within its Slurm allocation and its container's quota."""
    if _first_number(*_SIZES) and not {"SLURM_STEP_ID", "SLURM_PTY_PORT", RANKS} & os.environ.keys():
        return 1  # `mpiexec -n 1` asks for one worker
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()]
    limits.append(_first_number("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"))
    return min(filter(None, [*limits, *_quotas()]), default=1)


def _is_lone_shell() -> bool:
    """Whether this was typed into the shell of `srun --pty`, whose variables count tasks that do not run it.

    A further srun or mpiexec from that shell inherits those variables. But mpiexec adds some of its own, and
    srun starts its tasks without a terminal.
    """
    if "SLURM_PTY_PORT" not in os.environ or _first_number("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS"):
        return False
    if _first_number(*_RANKS) or _first_number("SLURM_TASK_PID") == os.getpid():
        return False
    is_task = "SLURM_PROCID" in os.environ and (_first_number("SLURM_STEP_ID") or 0) < _SPECIAL_STEPS
    return not is_task or _has_terminal()


def _has_terminal() -> bool:
    """Even with its input and output redirected."""
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True


def _quotas() -> Iterator[int]:
    """The CPU quotas, in cores, of this process's control groups and of those above them: v2, then v1."""
    own = [Path()]
    with suppress(OSError):
        found = re.findall(r"^\d+:(?:|(?:.*,)?cpu(?:,.*)?):/(.*)$", _OWN_CGROUPS.read_text(), re.M)
        own += map(Path, found)
    v1 = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
    for group in {above for path in own for above in (path, *path.parents)}:
        for mount, files in ("", ["cpu.max"]), ("cpu", v1), ("cpu,cpuacct", v1):
            with suppress(OSError, ValueError):  # no quota is spelt "max", or -1
                text = " ".join((_CGROUPS / mount / group / name).read_text() for name in files)
                quota, period = map(int, text.split())
                if quota > 0 and period > 0:
                    yield -(-quota // period)


def _world() -> tuple[int, int] | None:
    """Rank and size, if something has started MPI already."""
    mpi = sys.modules.get("mpi4py.MPI")
    if mpi is None or not mpi.Is_initialized() or mpi.Is_finalized():
        return None
    return mpi.COMM_WORLD.rank, mpi.COMM_WORLD.size


def _first_number(*names: str) -> int | None:
    return next((int(value) for name in names if (value := os.environ.get(name, "")).isdecimal()), None)
