"""Sharing one flow's directions among threads. No sum spans directions, so the answer stays the same."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.model import Flow, Inflow, WakeModel

#: With fewer pairs than this for each thread, handing out the work costs more than it saves.
_PAIRS_A_THREAD = 500_000


def threaded_flow(
    wake: WakeModel,
    threads: int,
    downwind: Floats,
    crosswind: Floats,
    inflow: Inflow,
    fleet: Fleet,
    sized: bool,
) -> Flow:
    """`wake.flow`, on as many of the threads as it can keep busy."""
    directions, count = downwind.shape
    threads = min(
        threads, directions, directions * count * (count + inflow.speed.shape[1]) // _PAIRS_A_THREAD
    )
    if threads < 2:
        return wake.flow(downwind, crosswind, inflow, fleet, sized)

    def solve(part: slice) -> Flow:
        return wake.flow(downwind[part], crosswind[part], inflow.part(part), fleet, sized)

    parts = [slice(*ends) for ends in pairwise(directions * k // threads for k in range(threads + 1))]
    pool = _pool(threads, os.getpid())
    return _JoinedFlow(pool, parts, list(pool.map(solve, parts)))


def threaded_map(threads: int, function: Callable[[int], Floats], parts: range) -> list[Floats]:
    if min(threads, len(parts)) < 2:
        return [function(part) for part in parts]
    return list(_pool(threads, os.getpid()).map(function, parts))


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(threads)


class _JoinedFlow(Flow):
    def __init__(self, pool: ThreadPoolExecutor, parts: list[slice], flows: list[Flow]) -> None:
        super().__init__(np.concatenate([flow.speed for flow in flows]))
        self._pool, self._parts, self._flows = pool, parts, flows

    @property
    def turbulence(self) -> Floats | None:
        parts = [part for flow in self._flows if (part := flow.turbulence) is not None]
        return np.concatenate(parts) if parts else None

    def pull_back(self, weight: Floats) -> Floats:
        pulled = self._pool.map(lambda flow, part: flow.pull_back(weight[part]), self._flows, self._parts)
        return np.concatenate(list(pulled), axis=1)

    def push_forward(self, change: Floats) -> Floats:
        pushed = self._pool.map(
            lambda flow, part: flow.push_forward(change[:, part]), self._flows, self._parts
        )
        return np.concatenate(list(pushed))
