"""Solving one task after another, the same way in every kind of process."""

import copy
import errno
import threading
import time
import traceback
import uuid
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, TypeGuard

from threadpoolctl import ThreadpoolController

from plantvar import studies
from plantvar.batch.agenda import News, Ticket
from plantvar.batch.ledger import Outcome
from plantvar.batch.progress import TICK_S
from plantvar.compiled.cache import on_compiling
from plantvar.errors import InputError, InputWarning
from plantvar.results.folder import Failure, Folder

Customize = Callable[[Any], object]
#: What a worker hands back. An exception is a fault that every task would meet, and ends the run.
Reply = Outcome | OSError

WORK = "work"
RECORDINGS = "recordings"


class Worker:
    """Keeps the solver of the study that it last worked on."""

    def __init__(self, folders: Sequence[Folder], customize: Customize | None) -> None:
        self._folders, self._customize = folders, customize
        self._solver: studies.Solver | None = None
        self._key: tuple[int, int] | None = None
        self._work_dir: Path | None = None

    def solve(self, ticket: Ticket, tell: Callable[[News], object]) -> Reply:
        """`tell` is called a few times a second, by one thread at a time, and not after this returns."""
        reporter = _Reporter(tell)
        try:
            with closing(reporter), on_compiling(reporter.compiling), warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # given when the case was read and checked
                # A threaded BLAS sums in an order that depends on the cores, and a search amplifies that.
                with _libraries().limit(limits=1):
                    designs = self._solver_for(ticket).solve(ticket.task, ticket.earlier, reporter.advance)
            self._keep_recording(ticket)
            return designs
        except Exception as error:
            self.close()  # whatever state the fault left must not reach the next task
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                return OSError(error.errno, error.strerror, error.filename)
            message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            return Failure(message, traceback.format_exc(), isinstance(error, InputError))

    def close(self) -> None:
        """Drop the solver, and its work folder unless something was written there."""
        self._solver = None
        if self._work_dir is not None:
            remove_if_empty(self._work_dir)

    def _keep_recording(self, ticket: Ticket) -> None:
        if self._work_dir and (made := self._work_dir / f"{ticket.task.name}.sql").exists():
            kept = self._work_dir.parent.parent / RECORDINGS
            kept.mkdir(exist_ok=True)
            made.replace(kept / made.name)

    def _solver_for(self, ticket: Ticket) -> studies.Solver:
        key, folder = (ticket.study, ticket.threads), self._folders[ticket.study]
        if self._solver is None or key != self._key:
            self.close()
            self._key, self._work_dir = key, folder.path.absolute() / WORK / uuid.uuid4().hex[:8]
            self._work_dir.mkdir(parents=True)  # OpenMDAO makes no parents for its recorders and logs
            case = copy.copy(folder.case)  # without what was derived from it under other thread limits
            self._solver = studies.Solver(
                case, self._customize, work_dir=self._work_dir, threads=ticket.threads
            )
        return self._solver


class _Reporter:
    def __init__(self, tell: Callable[[News], object]) -> None:
        self._tell, self._lock = tell, threading.Lock()
        self._share = self._due = 0.0

    def advance(self, share: float) -> None:
        if share > self._share and time.monotonic() >= self._due:
            with self._lock:
                self._share, self._due = min(float(share), 1.0), time.monotonic() + TICK_S
                self._tell(self._share)

    def compiling(self) -> None:
        with self._lock:
            self._tell("compiling")

    def close(self) -> None:
        with self._lock:
            self._tell = lambda news: None


def is_news(message: object) -> TypeGuard[News]:
    return isinstance(message, float | str)


def outcome_of(reply: Reply) -> Outcome:
    if isinstance(reply, Exception):
        raise reply
    return reply


def remove_if_empty(folder: Path) -> None:
    """Remove a tree of folders that holds no file."""
    with suppress(OSError):
        for inner in folder.iterdir():
            if inner.is_dir() and not inner.is_symlink():
                remove_if_empty(inner)
        folder.rmdir()


def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (SciPy brings a BLAS of its own, which can only be limited once loaded)

    return ThreadpoolController()
