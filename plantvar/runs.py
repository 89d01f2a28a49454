"""Running a case or a sweep from Python, with the summary and the figure that end a run."""

import sys
from os import PathLike
from pathlib import Path

from plantvar.batch.execute import execute
from plantvar.batch.launch import is_first_rank
from plantvar.batch.sweep import TABLE as SWEEP_TABLE
from plantvar.batch.sweep import Sweep
from plantvar.batch.sweep_folder import SweepResults
from plantvar.batch.worker import Customize
from plantvar.case import Case
from plantvar.errors import InputError
from plantvar.results.best_files import write_best_files
from plantvar.results.folder import TABLE
from plantvar.results.results import Results


def run(
    case: Case,
    out: str | PathLike[str],
    *,
    workers: int | None = None,
    customize: Customize | None = None,
    quiet: bool = False,
) -> Results:
    """Run the case's study into a folder, or resume it there.

    Under mpiexec each rank is one worker, and all return the same results. A task of a Slurm array ends the
    program here if other tasks still have work to do.

    Args:
        case: As `load_case` returns it.
        out: The results folder: a new or empty one, or one that this study was begun in.
        workers: The number of cores to use; by default all that are available.
        customize: A function that gets the OpenMDAO problem before setup, and may add components and
            constraints or set the driver.
        quiet: Whether to leave out the progress bar, the summary and `overview.png`.

    Returns:
        The designs of all finished starts, and the errors of those that failed.

    Raises:
        InputError: If the study cannot be posed, or `out` holds another study's results.
    """
    if not isinstance(case, Case):
        raise InputError(f"run takes a Case, as load_case returns it, not a {type(case).__name__}.")
    results = _execute(case, out, workers, customize, quiet)
    assert isinstance(results, Results)
    if not quiet and is_first_rank():
        _say(results.summary())
        if results.designs:
            from plantvar.report import write_overview

            _say(f"  Wrote {results.folder / TABLE} and {write_overview(results)}")
    return results


def run_sweep(
    sweep: Sweep,
    out: str | PathLike[str],
    *,
    workers: int | None = None,
    customize: Customize | None = None,
    quiet: bool = False,
) -> SweepResults:
    """Run every case of a sweep, or resume them. All their starts share the workers.

    Args:
        sweep: As `load_sweep` returns it.
        out: The folder that gets a results folder for each case, and `sweep.csv`.
        workers: The number of cores to use; by default all that are available.
        customize: As for `run`. It applies to every case.
        quiet: Whether to leave out the progress bar and the summary.

    Returns:
        The rows of `sweep.csv`, and each case's results.

    Raises:
        InputError: If a case cannot be posed, or `out` holds other results.
    """
    if not isinstance(sweep, Sweep):
        raise InputError(f"run_sweep takes what load_sweep returns, not a {type(sweep).__name__}.")
    results = _execute(sweep, out, workers, customize, quiet)
    assert isinstance(results, SweepResults)
    if not quiet and is_first_rank():
        _say(f"{results.summary()}\n  Wrote {results.folder / SWEEP_TABLE}")
    return results


def _execute(
    work: Case | Sweep,
    out: str | PathLike[str],
    workers: int | None,
    customize: Customize | None,
    quiet: bool,
) -> Results | SweepResults:
    results = execute(work, Path(out).expanduser(), customize, workers, progress=not quiet)
    if results is None:
        if not quiet and is_first_rank():
            _say(f"This share is done, and others are not. `plantvar status` on {out} shows them.")
        raise SystemExit(0)
    if is_first_rank():
        for one in [results] if isinstance(results, Results) else results.results.values():
            write_best_files(one)
    return results


def _say(text: str) -> None:
    """Letters that the output's encoding lacks are escaped, and the caller's stream is left as it is."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
