"""West's adaptive simulated annealing, which moves a turbine's x and y together."""

import math
from collections.abc import Iterator
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from plantvar.compiled.arrays import Floats
from plantvar.optimizers.direct.method import Method, Metres
from plantvar.optimizers.direct.walk import Walk

#: A reach grows while more than the upper share of its moves is kept, and shrinks under the lower.
_TOO_FEW, _TOO_MANY = 0.4, 0.6
#: The most that one adjustment changes a reach by is a factor of 1 + this.
_ADJUSTMENT = 2.0
#: In metres.
_LEAST_REACH = 1e-3
#: West's first temperature, which melts the layout. The value is then low whatever the risk's weight, and
#: seldom regains step 1's, so step 2 starts warm and steers that weight only from there down.
_HOT, _WARM = 1.0, 0.01


class Annealing(Method):
    """Random moves, of which a worse one is kept with probability exp(−loss / temperature).

    Each turbine has its own reach, which adapts so that about half of its moves are kept.
    """

    temperature: float | None = Field(None, gt=0, le=1e6)
    min_temperature: float = Field(1e-6, ge=1e-12)
    cooling: float = Field(0.9, gt=0, le=0.9999)
    moves: int = Field(4, ge=1, le=10_000)
    step: Metres | None = None

    @model_validator(mode="after")
    def _cools(self) -> Self:
        if self.min_temperature >= (first := self.temperature or _HOT):
            raise ValueError(
                f"min_temperature ({self.min_temperature:g}) must be below temperature ({first:g})"
            )
        return self

    def run(self, walk: Walk) -> None:
        self._cool(walk, 1.0)

    def persist(self, walk: Walk, effort: float) -> Iterator[None]:
        """One slow cooling finds more than several quick ones."""
        if effort:
            walk.go_to(walk.best)
            self._cool(walk, effort)
            yield

    def _cool(self, walk: Walk, slowness: float) -> None:
        west, south, east, north = walk.site.bounds
        spans = [bounds[1] - bounds[0] if bounds else 0.0 for bounds in (walk.heights, walk.diameters)]
        # The columns are a turbine's place, its hub height and its diameter.
        widest = np.maximum([max(east - west, north - south), *spans], _LEAST_REACH)
        reach = np.tile(widest / 10, (len(walk.free), 1))
        reach[:, 0] = self.step or reach[:, 0]
        first = self.temperature or (_WARM if walk.goal.trades else _HOT)
        stages = max(1, math.ceil(slowness * math.log(self.min_temperature / first) / math.log(self.cooling)))
        for stage in range(1, stages + 1):
            temperature = first * self.cooling ** (stage / slowness)
            kept = np.mean([_sweep(walk, reach, temperature) for _ in range(self.moves)], axis=0)
            reach *= 1 + _ADJUSTMENT * np.maximum(kept - _TOO_MANY, 0) / (1 - _TOO_MANY)
            reach /= 1 + _ADJUSTMENT * np.maximum(_TOO_FEW - kept, 0) / _TOO_FEW
            reach = np.clip(reach, _LEAST_REACH, widest)
            if temperature < _WARM:
                walk.steer()


def _sweep(walk: Walk, reach: Floats, temperature: float) -> list[tuple[bool, bool, bool]]:
    """One move of each turbine's place and of each size that may change. Returns which were kept."""
    changes = reach[:, [0, 0, 1, 2]] * walk.rng.uniform(-1, 1, (len(reach), 4))
    # Metropolis's rule: a loss is under an exponential variate with probability exp(−loss / temperature).
    allowances = walk.rng.exponential(temperature, reach.shape)
    return [
        (
            walk.step(i, east, north, allowance[0]),
            walk.heights is not None and walk.lift(i, up, allowance[1]),
            walk.diameters is not None and walk.widen(i, wider, allowance[2]),
        )
        for i, (east, north, up, wider), allowance in zip(
            walk.free.tolist(), changes.tolist(), allowances.tolist(), strict=True
        )
    ]
