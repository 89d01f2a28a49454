"""How far a run has come and how long it has left: a bar in a terminal, and lines in a job's log."""

import sys
import threading
from contextlib import suppress
from time import monotonic

from tqdm import tqdm

from plantvar.batch.agenda import Agenda

#: How often a bar is redrawn, and a worker reports.
TICK_S = 0.25
#: The pause between a log's lines doubles from the first of these to the second.
_LOG_PAUSES_S = (2.0, 60.0)
#: The pace is measured over at least this share of a task.
_LEAST_WORK = 0.02


class _Bar(tqdm):
    monitor_interval = 0  # no thread, since workers are forked


class Progress:
    """Writes to stderr, if `shown`. Any thread may call it."""

    def __init__(self, shown: bool) -> None:
        self._shown, self._lock = shown, threading.RLock()
        self._agenda: Agenda | None = None
        self._bar: _Bar | None = None
        self._has_compiled = False
        self._began = self._due = 0.0
        self._pause = _LOG_PAUSES_S[0]
        #: The time and the work done from which the pace is measured: the first news since compiling.
        self._mark: tuple[float, float] | None = None
        self._stalled_at: float | None = None

    def follow(self, agenda: Agenda) -> None:
        if not (self._shown and agenda.open):
            return
        self._agenda, self._began = agenda, monotonic()
        self._mark = (self._began, agenda.worked)
        agenda.on_change, agenda.on_compiling = self.show, self.compiling
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            self._bar = _Bar(total=1, bar_format="{percentage:3.0f}%|{bar}| {desc}", dynamic_ncols=True)
        self.show()

    def compiling(self) -> None:
        with self._lock, suppress(OSError):
            if self._agenda:
                self._mark, self._stalled_at = None, self._agenda.worked
            if self._shown and not self._has_compiled:
                self._has_compiled = True
                _Bar.write("Compiling, which can take a minute. Later runs reuse the result.", sys.stderr)

    def show(self, last: bool = False) -> None:
        with self._lock, suppress(OSError):  # a log that cannot be written must not fail a task
            if (agenda := self._agenda) is None:
                return
            now = monotonic()
            if self._mark is None and agenda.worked != self._stalled_at:
                self._mark, self._pause = (now, agenda.worked), _LOG_PAUSES_S[0]  # an estimate follows soon
            if now < self._due and not last:
                return
            share, text = self._state(agenda, now, last)
            if self._bar is None:
                print(f"{int(100 * share):3d}% {text}", file=sys.stderr, flush=True)
                self._due, self._pause = now + self._pause, min(2 * self._pause, _LOG_PAUSES_S[1])
            else:
                self._bar.n, self._due = share, now + TICK_S
                self._bar.set_description_str(text)

    def close(self) -> None:
        self.show(last=True)
        self._agenda = None
        if self._bar is not None:
            self._bar.close()

    def _state(self, agenda: Agenda, now: float, last: bool) -> tuple[float, str]:
        ended, worked = agenda.ended, agenda.worked
        left = agenda.size - ended - (worked - agenda.finished)
        unit = "starts" if all(len(ledger.stages) == 1 for ledger in agenda.ledgers) else "tasks"
        text = f"{ended}/{agenda.size} {unit}, {tqdm.format_interval(now - self._began)} so far"
        if self._mark and worked > self._mark[1] + _LEAST_WORK and not last:
            seconds = left * (now - self._mark[0]) / (worked - self._mark[1])
            text += f", about {tqdm.format_interval(seconds)} left"
        return 1 - left / agenda.size, text
