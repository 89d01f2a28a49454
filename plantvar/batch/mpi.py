"""Tasks on MPI ranks. Rank 0 hands them out, stores what comes back, and solves its part in a thread.

Ranks wait by sleeping between probes, because a blocking MPI call spins on a core that may be shared.
"""

import signal
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from queue import Empty, SimpleQueue
from threading import Thread, current_thread, main_thread
from typing import Any, TypeVar

from plantvar.batch.agenda import Agenda, News, Ticket
from plantvar.batch.launch import RANKS, launched_ranks
from plantvar.batch.worker import Customize, Reply, Worker, is_news, outcome_of
from plantvar.errors import InputError
from plantvar.results.folder import Folder

T = TypeVar("T")

_POLL_S = 0.01
_ALONE = f" If this is the only copy that runs, set {RANKS}=1."


class Ranks:
    """The ranks that mpiexec or srun started, on a communicator of their own."""

    def __init__(self) -> None:
        launched = launched_ranks()
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:
            raise InputError(
                f"This was started on {launched} MPI ranks, but mpi4py cannot be loaded "
                f"({str(error).splitlines()[0]}), so each would do all the work. Install it with "
                "`pip install mpi4py`, or leave out mpiexec to use this machine's cores." + _ALONE
            ) from None
        if MPI.COMM_WORLD.size == 1:
            raise InputError(
                f"This was started on {launched} ranks, but mpi4py sees only one, so each would do all the "
                "work. Use the mpiexec (or `srun --mpi=...`) that belongs to mpi4py's MPI library." + _ALONE
            )
        self._mpi, self._comm = MPI, MPI.COMM_WORLD.Dup()
        self.is_first: bool = self._comm.rank == 0
        self._busy: dict[int, Ticket] = {}

    def close(self) -> None:
        self._comm.Free()

    def gather(self, value: T) -> list[T]:
        """Every rank's, on every rank."""
        return list(self._comm.allgather(value))

    def lead(self, job: Callable[[], T]) -> T:
        """On rank 0: do `job`, and end the others' `follow` with what it returns or raises."""
        try:
            value = job()
        except Exception as error:
            self._dismiss(error if isinstance(error, InputError | OSError) else SystemExit(1))
            raise
        except BaseException:  # a signal: there is no time to wait for the others' tasks
            self._comm.Abort(130)
            raise
        self._dismiss(value)
        return value

    def follow(self, customize: Customize | None) -> Any:
        """On the other ranks: solve tasks until rank 0 has the outcome."""
        if current_thread() != main_thread():
            return self._follow(customize)
        before = signal.signal(signal.SIGINT, signal.SIG_IGN)  # rank 0 answers Ctrl-C
        try:
            return self._follow(customize)
        finally:
            signal.signal(signal.SIGINT, before)

    def _follow(self, customize: Customize | None) -> Any:
        worker = Worker([], customize)
        while True:
            kind, content = self._receive(source=0)[1]
            if kind == "folders":
                worker = Worker(content, customize)
            elif kind == "ticket":
                self._comm.send(self._solve_or_abort(worker, content, self._tell), dest=0)
            elif kind == "rest":
                worker.close()
                self._comm.send(None, dest=0)
            elif isinstance(content, BaseException):
                raise content
            else:
                return content

    def run(self, agenda: Agenda, customize: Customize | None) -> None:
        """On rank 0, within `lead`."""
        folders, others = [ledger.folder for ledger in agenda.ledgers], range(1, self._comm.size)
        for rank in others:
            self._comm.send(("folders", folders), dest=rank)
        # The thread may call MPI through OpenMDAO. Where that is not allowed, rank 0 only hands out.
        idle = [0, *others] if self._mpi.Query_thread() == self._mpi.THREAD_MULTIPLE else [*others]
        own = _OwnWorker(folders, customize, self._solve_or_abort)
        while agenda.open:
            while idle and (ticket := agenda.take()):
                self._busy[rank := idle.pop()] = ticket
                if rank:
                    self._comm.send(("ticket", ticket), dest=rank)
                else:
                    own.tickets.put(ticket)
            rank, reply = self._receive(self._mpi.ANY_SOURCE, own.replies)
            if is_news(reply):
                agenda.hear(self._busy[rank], reply)
                continue
            idle.append(rank)
            agenda.finish(self._busy.pop(rank), outcome_of(reply))
        own.tickets.put(None)
        own.join()
        for rank in others:
            self._comm.send(("rest", None), dest=rank)
        for rank in others:
            self._receive(rank)

    def _tell(self, news: News) -> None:
        if self._mpi.Query_thread() >= self._mpi.THREAD_SERIALIZED or self._mpi.Is_thread_main():
            self._comm.send(news, dest=0)

    def _solve_or_abort(self, worker: Worker, ticket: Ticket, tell: Callable[[News], object]) -> Reply:
        try:
            return worker.solve(ticket, tell)
        except BaseException:  # such as sys.exit in a user's component; rank 0 would wait for ever
            self._comm.Abort(1)
            raise

    def _dismiss(self, outcome: object) -> None:
        for rank in range(1, self._comm.size):
            if self._busy.pop(rank, None):
                while is_news(self._receive(rank)[1]):
                    pass
            self._comm.send(("outcome", outcome), dest=rank)

    def _receive(self, source: int, own: SimpleQueue[News | Reply] | None = None) -> tuple[int, Any]:
        status = self._mpi.Status()
        while not (message := self._comm.improbe(source, status=status)):
            if own is None:
                time.sleep(_POLL_S)
                continue
            try:
                return 0, own.get(timeout=_POLL_S)
            except Empty:
                pass
        return status.source, message.recv()


class _OwnWorker(Thread):
    def __init__(
        self, folders: Sequence[Folder], customize: Customize | None, solve: Callable[..., Reply]
    ) -> None:
        super().__init__(daemon=True)
        self.tickets: SimpleQueue[Ticket | None] = SimpleQueue()
        self.replies: SimpleQueue[News | Reply] = SimpleQueue()
        self._worker, self._solve = Worker(folders, customize), solve
        self.start()

    def run(self) -> None:
        with closing(self._worker):
            while (ticket := self.tickets.get()) is not None:
                self.replies.put(self._solve(self._worker, ticket, self.replies.put))
