"""The script of a Slurm job array, whose tasks each take a fixed share of the work."""

import re
import shlex
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from plantvar.batch.execute import prepare
from plantvar.batch.launch import RANKS, SHARE
from plantvar.batch.sweep import Sweep
from plantvar.case import Case
from plantvar.errors import InputError, InputWarning
from plantvar.results.disk import write_atomic
from plantvar.results.folder import JOB_SCRIPT, LOGS
from plantvar.studies import plan

_DEFAULT_TASKS = 100
#: Slurm's default for MaxArraySize.
_USUAL_MOST_TASKS = 1001
_TIME = r"([0-9]+-)?[0-9]+(:[0-9]{1,2}){0,2}|UNLIMITED|INFINITE"
#: The options of sbatch that later rounds inherit, and the shell variables that hold them in a job.
_PASSED_ON = {
    "job-name": "SLURM_JOB_NAME",
    "account": "SLURM_JOB_ACCOUNT",
    "partition": "SLURM_JOB_PARTITION",
    "qos": "SLURM_JOB_QOS",
    "reservation": "SLURM_JOB_RESERVATION",
    "mem": "SLURM_MEM_PER_NODE",
    "mem-per-cpu": "SLURM_MEM_PER_CPU",
    "cpus-per-task": "cpus",
    "time": "limit",
}


@dataclass(frozen=True)
class Request:
    """What the job asks of Slurm. `options` are further ones of sbatch, as `name=value` or `name`."""

    account: str | None = None
    partition: str | None = None
    time: str | None = None
    memory: str | None = None
    tasks: int | None = None
    cpus: int = 1
    at_once: int | None = None
    rounds: int | None = None
    options: Sequence[str] = ()


def write_job(work: Case | Sweep | Path, out: Path, request: Request) -> Path:
    """Write `job.sh` into `out`, for a case, a sweep or a run script.

    A case or a sweep is stored in `out` now, and the job runs that copy.
    """
    out = out.absolute()
    head = _directives(out, request)  # refuses bad values before anything is written
    if isinstance(work, Path):
        command = [sys.executable, str(work.absolute())]
        widest, stages = _DEFAULT_TASKS, 1
        lines = [f"cd {shlex.quote(str(Path.cwd()))} || exit 1"]
    else:
        command = [sys.executable, "-m", "plantvar", "run", str(out)]
        plans = [plan(folder.case) for folder in prepare(work, out)]
        stages = max(map(len, plans))
        widest = max(sum(len(one[stage]) for one in plans if stage < len(one)) for stage in range(stages))
        lines = []
    tasks, rounds = request.tasks or min(widest, _DEFAULT_TASKS), request.rounds or stages
    if tasks > _USUAL_MOST_TASKS:
        message = (
            f"--tasks: sbatch refuses an array of {tasks} unless the cluster has raised MaxArraySize above "
            f"{_USUAL_MOST_TASKS}, as `scontrol show config` shows. Fewer tasks do the same work."
        )
        warnings.warn(message, InputWarning, stacklevel=2)
    path = out / JOB_SCRIPT
    array = f"#SBATCH --array=0-{tasks - 1}" + (f"%{request.at_once}" if request.at_once else "")
    text = [
        "#!/bin/sh",
        *head,
        array,
        "",
        "# Submit this with sbatch. Submit it again to resume: finished work is kept.",
        *(_next_round(path, rounds, request.cpus) if rounds > 1 else []),
        *lines,
        "export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1",
        f"export {RANKS}=1",
        f'export {SHARE}="${{SLURM_ARRAY_TASK_ID:?submit this script with sbatch}}/{tasks}"',
        f"exec {shlex.join(command)}",
        "",
    ]
    (out / LOGS).mkdir(parents=True, exist_ok=True)
    write_atomic(path, "\n".join(text))
    return path


def _next_round(script: Path, rounds: int, cpus: int) -> list[str]:
    """Slurm keeps no record of sbatch's command line, so what the running job was granted is passed on."""
    marker = shlex.quote(str(script.parent / LOGS)) + '/"$SLURM_ARRAY_JOB_ID.next"'
    return [
        "# A stage needs all earlier ones, so the first task queues the next round behind this one.",
        "# It leaves a marker, so as not to do so twice if Slurm requeues it.",
        'round="${1:-1}"',
        f"marker={marker}",
        '[ "${SLURM_RESTART_COUNT:-0}" != 0 ] && [ -e "$marker" ] && round=' + str(rounds),
        f'if [ "$round" -lt {rounds} ] && [ "$SLURM_ARRAY_TASK_ID" = "${{SLURM_ARRAY_TASK_MIN:-0}}" ]; then',
        "    # These pass on from sbatch's command line. Give any other option to `plantvar slurm --option`.",
        '    limit="${SLURM_JOB_ID:+$(squeue -h -o %l -j "${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID")}"',
        '    case "$limit" in [0-9]*) ;; *) limit= ;; esac',
        f'    cpus="$SLURM_CPUS_PER_TASK"; [ "$cpus" != {cpus} ] || cpus=',
        '    sbatch --dependency="afterany:$SLURM_ARRAY_JOB_ID" \\',
        *(f'        ${{{value}:+"--{name}=${value}"}} \\' for name, value in _PASSED_ON.items()),
        f'        {shlex.quote(str(script))} "$((round + 1))" && : > "$marker"',
        "fi",
    ]


def _directives(out: Path, request: Request) -> list[str]:
    if request.time is not None and not re.fullmatch(_TIME, request.time):
        raise InputError(f"--time: {request.time!r} is not a Slurm time, such as 90, 4:00:00 or 2-00:00.")
    if "\\" in str(out):
        raise InputError(f"--out: Slurm cannot write logs under {out}, which has a backslash in it.")
    values: list[tuple[str, str | None]] = [
        ("job-name", f"plantvar-{out.name}"),
        ("chdir", str(out)),
        ("output", str(out / LOGS).replace("%", "%%") + "/%A_%a.log"),
        ("open-mode", "append"),
        ("ntasks", "1"),
        ("cpus-per-task", str(request.cpus)),
    ]
    asked = {"account": request.account, "partition": request.partition, "time": request.time}
    values += [
        (name, value) for name, value in (asked | {"mem": request.memory}).items() if value is not None
    ]
    for option in request.options:
        name, equals, value = option.lstrip("-").partition("=")
        if not re.fullmatch(r"[a-z][a-z-]+", name):
            raise InputError(f"--option: {option!r} is not a long option of sbatch, such as qos=long.")
        if name in ("array", "chdir", "ntasks"):
            raise InputError(f"--option: the script sets {name} itself.")
        values.append((name, value if equals else None))
    return [
        f"#SBATCH --{name}" + ("" if value is None else f"={_quoted(name, value)}") for name, value in values
    ]


def _quoted(name: str, value: str) -> str:
    """For sbatch's own parser, which knows quotes and backslashes, and expands nothing."""
    if not value or not value.isprintable():
        raise InputError(
            f"--{name}: {value!r} cannot stand in a job script; give printable text on one line."
        )
    if re.fullmatch(r"[\w%:,./-]+", value):
        return value
    return '"' + re.sub(r"""(["\\])""", r"\\\1", value) + '"'
