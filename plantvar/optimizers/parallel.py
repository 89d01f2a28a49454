"""Doing parts of a search side by side, with the same outcome on any number of threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")


def side_by_side(
    threads: int,
    function: Callable[[Task, np.random.Generator], Outcome],
    tasks: Sequence[Task],
    rng: np.random.Generator,
) -> list[Outcome]:
    """Each task gets random numbers of its own."""
    streams = rng.spawn(len(tasks))
    if threads == 1:
        return list(map(function, tasks, streams))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(function, tasks, streams))
