"""The Pareto front: where it is sampled, where each sample starts from, and which designs lie on it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from plantvar.case import Case
from plantvar.design import Design


def anchors(designs: Sequence[Design]) -> tuple[Design, Design]:
    """Of the feasible designs that were held to no floor, the highest mean and the least risk."""
    free = [design for design in designs if design.feasible and design.step != "pareto"]
    return max(free, key=lambda one: one.figures.mean_mw), min(free, key=lambda one: one.figures.risk_mw2)


def floor_of(case: Case, point: int, designs: Sequence[Design]) -> float | None:
    """A point's ε, from the anchors among the designs. None if it repeats another or lies off the front."""
    if not any(design.feasible for design in designs):
        return None
    top, bottom = (anchor.figures.mean_mw for anchor in anchors(designs))
    if not bottom < top:
        return None
    deepest, sweep = 1 - bottom / top, case.pareto
    if sweep.loss is None:
        low, high = 0.0, deepest
        losses = np.linspace(low, high, sweep.points + 1, endpoint=False)[1:].tolist()
    else:
        low, high = sweep.loss
        losses = np.linspace(high, low, sweep.points)[::-1].tolist()
    losses += sweep.corner
    loss = losses[point]
    repeated = any(math.isclose(loss, other, abs_tol=1e-9) for other in losses[:point])
    return None if repeated or not low <= loss <= high else (1 - loss) * top


def neighbours(floor: float, designs: Sequence[Design]) -> list[Design]:
    """The best design at this floor, then the front's nearest designs above it and below the floor."""
    front = [design for design in _marked(designs) if design.feasible and not design.dominated]
    front.sort(key=lambda design: design.figures.mean_mw)
    below = sum(design.figures.mean_mw < floor for design in front)
    return [front[index] for index in (below, below + 1, below - 1) if 0 <= index < len(front)]


def conclude(case: Case, designs: Sequence[Design]) -> list[Design]:
    """The designs in the same order, with what can be said only once they are all known."""
    return _marked(designs) if case.study == "pareto" else list(designs)


def _marked(designs: Sequence[Design]) -> list[Design]:
    """Feasible designs, marked by whether another feasible one dominates them."""
    pairs = {(-d.figures.mean_mw, d.figures.risk_mw2) for d in designs if d.feasible}
    front, least = set(), math.inf
    for pair in sorted(pairs):
        if pair[1] < least:
            front.add(pair)
            least = pair[1]
    return [
        replace(d, dominated=(-d.figures.mean_mw, d.figures.risk_mw2) not in front) if d.feasible else d
        for d in designs
    ]
