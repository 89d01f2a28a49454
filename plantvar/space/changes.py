"""Starts for one fleet of turbines, from the layout of another."""

from collections.abc import Sequence

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.space.repair import land
from plantvar.space.space import Space

_STARTS = 24


def changed_fleet(
    space: Space, types: Sequence[str], places: Floats, old_types: Sequence[str], rng: np.random.Generator
) -> list[Layout]:
    """Layouts of the space, whose turbines are of `types`, that keep as many of the `places` as they can.

    A place keeps its type if it can, and otherwise takes one that lacks places. Which places change or go,
    and where further turbines land, is left to chance. Both fleets have their fixed turbines first.
    """
    found: dict[object, Layout] = {}
    fixed = int(space.fixed.sum())
    for _ in range(_STARTS):
        table, left, lacking = (
            space.scattered(rng),
            (fixed + rng.permutation(len(old_types[fixed:]))).tolist(),
            [],
        )
        taken = {}
        for i in space.free:
            if (same := next((j for j in left if old_types[j] == types[i]), None)) is None:
                lacking.append(i)
            else:
                left.remove(same)
                taken[i] = same
        lacking = rng.permutation(np.array(lacking, int)).tolist()
        taken |= zip(lacking, left, strict=False)
        table[:2, list(taken)] = places[:, list(taken.values())]
        land(space, table, new := lacking[len(left) :], rng)
        key = frozenset((types[i], j) for i, j in taken.items()), table[:2, new].tobytes()
        found.setdefault(key, space.layout(table))
    return list(found.values())
