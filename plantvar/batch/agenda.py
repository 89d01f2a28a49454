"""The order in which tasks are handed out, whoever solves them."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from typing import Literal, NamedTuple

from plantvar.batch.launch import Share
from plantvar.batch.ledger import Ledger, Outcome
from plantvar.design import Design
from plantvar.studies import Task

#: What a worker says of its task meanwhile: the share that is done, or that it is compiling.
News = float | Literal["compiling"]


class Ticket(NamedTuple):
    """All that a worker needs to know of one task. `study` counts the cases of a sweep."""

    study: int
    stage: int
    task: Task
    earlier: Sequence[Design]
    threads: int = 1

    @property
    def key(self) -> tuple[int, str]:
        return self.study, self.task.name


class Agenda:
    """This process's share of the unfinished tasks of some studies. Tasks that failed before are tried again.

    A stage opens when every task of the earlier ones has ended. One that waits for another share stays shut.
    """

    def __init__(self, ledgers: Sequence[Ledger], share: Share) -> None:
        self.ledgers = ledgers
        #: Called when a task has advanced or been stored, and when a worker has to compile.
        self.on_change: Callable[[], object] = lambda: None
        self.on_compiling: Callable[[], object] = lambda: None
        self._tried: set[tuple[int, str]] = set()
        self._under_way: dict[tuple[int, str], float] = {}
        numbers = count()
        self._mine = [
            [[task for task in tasks if next(numbers) % share.parts == share.part] for tasks in ledger.stages]
            for ledger in ledgers
        ]
        self._ready: deque[Ticket] = deque()
        self._open = [0] * len(ledgers)  # each study's tasks that are ready or being solved
        for study in range(len(ledgers)):
            self._open_stage(study, 0)

    @property
    def size(self) -> int:
        return sum(len(tasks) for stages in self._mine for tasks in stages)

    @property
    def ended(self) -> int:
        """The share's tasks that are done, or have failed in this run."""
        return sum(
            task.name in ledger.done or (task.name in ledger.failed and (study, task.name) in self._tried)
            for study, (ledger, stages) in enumerate(zip(self.ledgers, self._mine, strict=True))
            for tasks in stages
            for task in tasks
        )

    @property
    def finished(self) -> int:
        """The tasks that this run has ended."""
        return len(self._tried)

    @property
    def worked(self) -> float:
        """Those, and the parts that are done of the tasks under way."""
        return self.finished + sum(self._under_way.copy().values())

    @property
    def open(self) -> int:
        return sum(self._open)

    def take(self, cores: int = 1) -> Ticket | None:
        """The next task, if one is ready. Cores that no open task needs become its threads."""
        if not self._ready:
            return None
        ticket, (each, spare) = self._ready.popleft(), divmod(max(cores, self.open), self.open)
        return ticket._replace(threads=each + (len(self._ready) < spare))

    def put_back(self, ticket: Ticket) -> None:
        self._under_way.pop(ticket.key, None)
        self._ready.appendleft(ticket)

    def hear(self, ticket: Ticket, news: News) -> None:
        if news == "compiling":
            self.on_compiling()
        else:
            self._under_way[ticket.key] = news
            self.on_change()

    def finish(self, ticket: Ticket, outcome: Outcome) -> None:
        self.ledgers[ticket.study].store(ticket.stage, ticket.task, outcome)
        self._under_way.pop(ticket.key, None)
        self._tried.add(ticket.key)
        self._open[ticket.study] -= 1
        if not self._open[ticket.study]:
            self._open_stage(ticket.study, ticket.stage + 1)
        self.on_change()

    def _open_stage(self, study: int, first: int) -> None:
        ledger = self.ledgers[study]
        for stage in range(first, len(ledger.stages)):
            if stage and not all(map(ledger.has_ended, ledger.stages[stage - 1])):
                return
            if tasks := [task for task in self._mine[study][stage] if task.name not in ledger.done]:
                earlier = ledger.earlier(stage)
                self._ready.extend(Ticket(study, stage, task, earlier) for task in tasks)
                self._open[study] = len(tasks)
                return
