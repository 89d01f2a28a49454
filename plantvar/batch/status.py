"""What a results folder holds: done, failed and missing tasks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from plantvar.batch.ledger import Ledger
from plantvar.batch.sweep import MANIFEST, Sweep
from plantvar.batch.sweep_folder import SweepResults, open_sweep, tabulate
from plantvar.case import Case
from plantvar.results.folder import Folder, open_folder
from plantvar.results.results import Results

_MOST_NAMES = 5


def open_work(path: Path) -> tuple[Case | Sweep, list[Folder]]:
    """The case or the sweep that a folder was made for, and the folder of each case."""
    if (path / MANIFEST).is_file():
        sweep = open_sweep(path)
        return sweep, [open_folder(path / member.name) for member in sweep.members]
    folder = open_folder(path)
    return folder.case, [folder]


def current_results(path: Path, *, gather: bool) -> Results | SweepResults:
    """All that is finished of a case or a sweep, even if its run was killed before it wrote the tables."""
    work, folders = open_work(path)
    results = [ledger.gather() if gather else ledger.results() for ledger in map(Ledger, folders)]
    return tabulate(work, path, results, write=gather) if isinstance(work, Sweep) else results[0]


def tally(ledger: Ledger) -> dict[str, Any]:
    return {
        "folder": str(ledger.folder.path),
        "tasks": len(ledger.tasks),
        "done": len(ledger.done),
        "failed": {name: failure.message for name, failure in ledger.failed.items()},
        "missing": ledger.missing,
    }


def describe(ledgers: list[Ledger]) -> Iterator[str]:
    for ledger in ledgers:
        missing = ledger.missing
        yield (
            f"{ledger.folder.path}: {len(ledger.done)} of {len(ledger.tasks)} tasks done, "
            f"{len(ledger.failed)} failed, {len(missing)} missing"
        )
        for name, failure in list(ledger.failed.items())[:_MOST_NAMES]:
            yield f"  failed: {name}: {failure.message}"
        if missing and len(ledgers) == 1:
            more = f" and {len(missing) - _MOST_NAMES} more" if len(missing) > _MOST_NAMES else ""
            yield f"  missing: {', '.join(missing[:_MOST_NAMES])}{more}"
    if any(len(ledger.done) < len(ledger.tasks) for ledger in ledgers):
        yield "Unless it is still running, the same command or job script does the rest."
