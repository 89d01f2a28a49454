"""How far a search has come: the work done, and the best design after each part of it."""

from collections.abc import Callable
from threading import Lock

import numpy as np

_HISTORY_LENGTH = 200


class Progress:
    """Work is counted in evaluations of the whole farm. `on_share` is told the share of it that is done."""

    def __init__(self, on_share: Callable[[float], object] | None = None) -> None:
        self.evaluations, self._on_share, self._lock = 0.0, on_share, Lock()
        self._notes: list[tuple[float, float, float]] = []
        self._low = self._high = self._began = 0.0
        self._expected = 1.0

    def expect(self, evaluations: float, share: float) -> None:
        """The next part will take about this many evaluations, and this share of all the time."""
        self._low, self._high = self._high, min(self._high + share, 1.0)
        self._began, self._expected = self.evaluations, max(evaluations, 1.0)

    def spend(self, evaluations: float) -> None:
        with self._lock:
            self.evaluations += evaluations
        if self._on_share:
            done = (self.evaluations - self._began) / self._expected
            done = done if done < 0.9 else 1 - 0.01 / (done - 0.8)  # a part that overruns still creeps on
            self._on_share(self._low + (self._high - self._low) * done)

    def note(self, mean: float, risk: float) -> None:
        self._notes.append((self.evaluations, mean, risk))

    @property
    def history(self) -> tuple[tuple[float, float, float], ...]:
        """(evaluations, mean, risk), thinned evenly, with both ends kept."""
        kept = np.linspace(0, len(self._notes) - 1, min(len(self._notes), _HISTORY_LENGTH)).round()
        return tuple(self._notes[int(index)] for index in kept)
