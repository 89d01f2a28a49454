"""The order in which tasks are handed out, whoever solves them."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

from plantvar.batch.launch import Share
from plantvar.batch.ledger import Ledger, Outcome
from plantvar.design import Design
from plantvar.studies import Task


class Ticket(NamedTuple):
    """All that a worker needs to know of one task. `study` counts the cases of a sweep."""

    study: int
    stage: int
    task: Task
    earlier: Sequence[Design]
    threads: int = 1


class Agenda:
    """This process's share of the unfinished tasks of some studies. Tasks that failed before are tried again.

    A stage opens when every task of the earlier ones has ended. One that waits for another share stays shut.
    """

    def __init__(self, ledgers: Sequence[Ledger], share: Share) -> None:
        self.ledgers = ledgers
        #: Called after each task has been stored.
        self.on_finish: Callable[[], object] = lambda: None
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
    def left(self) -> int:
        """The share's tasks that are not done."""
        return sum(
            task.name not in ledger.done
            for ledger, stages in zip(self.ledgers, self._mine, strict=True)
            for tasks in stages
            for task in tasks
        )

    @property
    def open(self) -> int:
        return sum(self._open)

    def take(self, cores: int = 1) -> Ticket | None:
        """The next task, if one is ready. Cores that no open task needs become its threads."""
        return self._ready.popleft()._replace(threads=max(1, cores // self.open)) if self._ready else None

    def put_back(self, ticket: Ticket) -> None:
        self._ready.appendleft(ticket)

    def finish(self, ticket: Ticket, outcome: Outcome) -> None:
        self.ledgers[ticket.study].store(ticket.stage, ticket.task, outcome)
        self._open[ticket.study] -= 1
        if not self._open[ticket.study]:
            self._open_stage(ticket.study, ticket.stage + 1)
        self.on_finish()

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
