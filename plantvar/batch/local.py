"""Tasks on this machine: in this process, or in a pool of workers that outlives the death of any of them.

Workers only compute. The process that started them stores what they return. The pools of concurrent.futures
and loky will not do: one worker's death ends every task under way without saying whose it was, and they fork
replacements while their own threads run.
"""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from types import ModuleType
from typing import Any, TypeVar, cast

from plantvar.batch.agenda import Agenda, Ticket
from plantvar.batch.launch import launched_ranks
from plantvar.batch.progress import TICK_S
from plantvar.batch.worker import Customize, Worker, is_news, outcome_of
from plantvar.model.constraints.registry import REGISTERED
from plantvar.model.risks import RISKS
from plantvar.results.folder import Failure, Folder
from plantvar.wakes.registry import MODELS

T = TypeVar("T")

#: A forked worker inherits the run script's functions as they are. Elsewhere, forking is unsafe or absent.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
#: Windows waits on at most 63 handles, a few of which Python needs. Further cores become threads.
MOST_WORKERS = 61 if sys.platform == "win32" else sys.maxsize


def run_here(agenda: Agenda, customize: Customize | None, cores: int) -> None:
    folders = [ledger.folder for ledger in agenda.ledgers]
    if agenda.open:
        _import_without_mpi()
    # A daemonic process, such as one of a user's own pool, may not have children.
    if cores == 1 or agenda.size == 1 or multiprocessing.current_process().daemon:
        with closing(Worker(folders, customize)) as worker:
            while ticket := agenda.take(cores):
                agenda.finish(ticket, outcome_of(worker.solve(ticket, partial(agenda.hear, ticket))))
    else:
        _run_pool(agenda, folders, customize, cores)


def apart(function: Callable[[], T]) -> T | None:
    """Call it in a fork where that is safe, so that it leaves no trace in the run script's own objects.

    None if that process dies.
    """
    if launched_ranks() > 1:
        return function()
    _import_without_mpi()
    if START_METHOD != "fork" or multiprocessing.current_process().daemon:
        return function()
    pipe, far_end = multiprocessing.Pipe()

    def answer() -> None:
        _leave_signals_to_parent()
        far_end.send(function())

    process = _forked(answer)
    far_end.close()
    try:
        return cast(T, pipe.recv())
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()
        pipe.close()


def _forked(function: Callable[..., None], *arguments: object) -> multiprocessing.process.BaseProcess:
    process = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # of BLAS's idle threads
        process.start()
    return process


def _import_without_mpi() -> None:
    """Once, for all workers. OpenMDAO and pyOptSparse may start MPI on import, and forking is then unsafe."""
    os.environ.setdefault("PYOPTSPARSE_REQUIRE_MPI", "0")  # stays: a worker may be the first to import it
    unset = "OPENMDAO_USE_MPI" not in os.environ
    os.environ.setdefault("OPENMDAO_USE_MPI", "0")
    try:
        import plantvar.studies.problem  # noqa: F401
    finally:
        if unset:
            del os.environ["OPENMDAO_USE_MPI"]


def _run_pool(agenda: Agenda, folders: Sequence[Folder], customize: Customize | None, cores: int) -> None:
    idle: list[_Process] = []
    busy: dict[_Process, Ticket] = {}
    deaths: set[tuple[int, str]] = set()
    try:
        while agenda.open:
            while len(busy) < min(cores, MOST_WORKERS) and (ticket := agenda.take(cores)):
                process = idle.pop() if idle else _Process(folders, customize)
                busy[process] = ticket
                process.send(ticket)
            ready = wait([process.pipe for process in busy], TICK_S)
            agenda.on_change()
            for process in [one for one in busy if one.pipe in ready or not one.is_alive]:
                reply = process.receive()
                if is_news(reply):
                    agenda.hear(busy[process], reply)
                    continue
                ticket = busy.pop(process)
                if reply is not None:
                    idle.append(process)
                    agenda.finish(ticket, outcome_of(reply))
                elif ticket.key not in deaths:
                    deaths.add(ticket.key)
                    agenda.put_back(ticket)
                else:
                    agenda.finish(ticket, Failure(f"its worker died twice ({process.fate})"))
    finally:
        for process in busy:
            process.stop(patience=0)
        for process in idle:
            process.send(None)
        for process in idle:
            process.stop(patience=5)


class _Process:
    def __init__(self, folders: Sequence[Folder], customize: Customize | None) -> None:
        self.pipe, far_end = multiprocessing.Pipe()
        self._process: multiprocessing.process.BaseProcess
        if START_METHOD == "fork":
            self._process = _forked(_serve, far_end, Worker(folders, customize))
        else:
            self._spawn(far_end, Worker(folders, customize))
        far_end.close()

    def _spawn(self, far_end: Connection, worker: Worker) -> None:
        """With the script hidden, or the new process would run it again. Its functions travel by value."""
        from numba import cloudpickle

        self._process = multiprocessing.get_context("spawn").Process(
            target=_unpack_and_serve, args=(far_end, cloudpickle.dumps((MODELS, RISKS, REGISTERED, worker)))
        )
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            self._process.start()
        finally:
            sys.modules["__main__"] = script

    def send(self, ticket: Ticket | None) -> None:
        with suppress(OSError):  # its death is noticed by `receive`
            self.pipe.send(ticket)

    def receive(self) -> Any:
        """News or a reply. None if the process has died."""
        with suppress(EOFError, OSError):
            if self.pipe.poll():
                return self.pipe.recv()
        self.stop(patience=1)
        return None

    def stop(self, patience: float) -> None:
        self._process.join(patience)
        self._process.kill()
        self._process.join()
        self.pipe.close()

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    @property
    def fate(self) -> str:
        code = self._process.exitcode or 0
        if code >= 0:
            return f"exit status {code}"
        return f"{signal.strsignal(-code)}{'; perhaps out of memory' if code == -9 else ''}".lower()


def _unpack_and_serve(pipe: Connection, packed: bytes) -> None:
    models, risks, constraints, worker = pickle.loads(packed)
    MODELS.update(models | MODELS)
    RISKS.update(risks | RISKS)
    REGISTERED.update(constraints | REGISTERED)
    _serve(pipe, worker)


def _serve(pipe: Connection, worker: Worker) -> None:
    _leave_signals_to_parent()
    with closing(worker), suppress(EOFError, ConnectionError):
        while (ticket := pipe.recv()) is not None:
            pipe.send(worker.solve(ticket, pipe.send))


def _leave_signals_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group; the parent answers it
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
