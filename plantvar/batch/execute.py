"""Running the unfinished tasks of a case or a sweep, wherever this process finds itself."""

import errno
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path

from plantvar.batch import sweep_folder
from plantvar.batch.agenda import Agenda
from plantvar.batch.fingerprint import add_designs, readings_of
from plantvar.batch.launch import Share, available_cores, launched_ranks
from plantvar.batch.ledger import Ledger
from plantvar.batch.local import run_here
from plantvar.batch.mpi import Ranks
from plantvar.batch.probes.reading import difference
from plantvar.batch.progress import Progress
from plantvar.batch.resume import claim
from plantvar.batch.sweep import Sweep
from plantvar.batch.sweep_folder import SweepResults
from plantvar.batch.worker import WORK, Customize, remove_if_empty
from plantvar.case import Case
from plantvar.compiled.cache import on_compiling
from plantvar.errors import InputError
from plantvar.results.folder import Folder, digest
from plantvar.results.identity import identity
from plantvar.results.results import Results


class Terminated(SystemExit):
    """SIGTERM, as a scheduler sends it at the time limit."""


def execute(
    work: Case | Sweep, out: Path, customize: Customize | None, workers: int | None, progress: bool
) -> Results | SweepResults | None:
    """None from an array task that has done its share of work that is still unfinished."""
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int) or workers < 1):
        raise InputError(f"workers: must be a whole number of at least 1, not {workers!r}")
    if customize is not None and not callable(customize):
        raise InputError(f"customize: must be a function of the problem, not {customize!r}")
    lead = partial(_lead, work, out, customize, Share.from_environment(), progress)
    if launched_ranks() == 1:
        return lead(partial(run_here, customize=customize, cores=workers or available_cores()))
    with closing(Ranks()) as ranks:
        cases = [case for case, _ in _cases(work, out)]
        first, *others = ranks.gather(
            ([digest(identity(case)) for case in cases], readings_of(cases[0], customize))
        )
        if any(other[0] != first[0] or difference(first[1], other[1]) for other in others):
            raise InputError("The MPI ranks were given different cases; every rank must run the same one.")
        if ranks.is_first:
            return ranks.lead(partial(lead, partial(ranks.run, customize=customize)))
        return ranks.follow(customize)


def prepare(work: Case | Sweep, out: Path, customize: Customize | None = None) -> list[Folder]:
    """Check every case and its folder, and only then make the folders."""
    try:
        if isinstance(work, Sweep):
            sweep_folder.check_folder(work, out)
        folders, claims = claim(_cases(work, out), customize)
        if isinstance(work, Sweep):
            sweep_folder.create_folder(work, out)
        for folder in folders:
            folder.create()
        for one in claims:
            one.store()
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(f"{out} cannot be the results folder: {error.strerror}.") from None
    return folders


def gather(work: Case | Sweep, out: Path, ledgers: list[Ledger]) -> Results | SweepResults:
    results = [ledger.gather() for ledger in ledgers]
    return sweep_folder.tabulate(work, out, results) if isinstance(work, Sweep) else results[0]


def _cases(work: Case | Sweep, out: Path) -> list[tuple[Case, Path]]:
    return [(work, out)] if isinstance(work, Case) else [(one.case, out / one.name) for one in work.members]


def _lead(
    work: Case | Sweep,
    out: Path,
    customize: Customize | None,
    share: Share,
    progress: bool,
    solve: Callable[[Agenda], None],
) -> Results | SweepResults | None:
    display = Progress(progress)
    with on_compiling(display.compiling):
        ledgers = [Ledger(folder) for folder in prepare(work, out, customize)]
    agenda = Agenda(ledgers, share)
    try:
        with _sigterm_raises(), closing(display):
            display.follow(agenda)
            solve(agenda)
    except (KeyboardInterrupt, Terminated):
        if share.parts == 1:
            with suppress(OSError, InputError):
                gather(work, out, ledgers)
        raise
    if share.parts > 1:
        # Only complete tables are written here, so that array tasks that race all write the same.
        ledgers = [Ledger(ledger.folder) for ledger in ledgers]
        if any(ledger.missing for ledger in ledgers):
            return None
    for ledger in ledgers:
        remove_if_empty(ledger.folder.path / WORK)
    results = gather(work, out, ledgers)
    for one in [results] if isinstance(results, Results) else results.results.values():
        add_designs(one, customize)
    failures = [failure for ledger in ledgers for failure in ledger.failed.values()]
    if not any(ledger.earlier(len(ledger.stages)) for ledger in ledgers):
        for failure in failures:
            if failure.is_bad_input:
                raise InputError(failure.message)
    return results


@contextmanager
def _sigterm_raises() -> Iterator[None]:
    """Unless the caller has a handler of their own."""

    def stop(number: int, frame: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        raise Terminated(128 + number)

    if threading.current_thread() != threading.main_thread() or signal.getsignal(signal.SIGTERM):
        yield
        return
    signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
