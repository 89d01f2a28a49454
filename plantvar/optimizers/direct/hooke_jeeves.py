"""The Hooke-Jeeves pattern search, as West applies it to wind farms."""

from typing import Self

from pydantic import Field, model_validator

from plantvar.optimizers.direct.method import Method, Metres, check_steps, halvings
from plantvar.optimizers.direct.walk import Walk

#: West's first and least step, in diameters.
_FIRST, _LEAST = 5.12, 0.01
#: A size changes by this share of a step, so that the first step spans half a diameter.
_SIZE_SHARE = 0.1
#: The first step of a landing, in diameters, and its sweeps at each step.
_LANDING, _LANDING_SWEEPS = 0.64, 3


class HookeJeeves(Method):
    """Step every x, then every y, either way; keep each gain, and halve the step once a sweep has none."""

    step: Metres | None = None
    min_step: Metres | None = None
    tolerance: float = Field(1e-4, ge=0)
    max_sweeps: int = Field(30, ge=1)

    @model_validator(mode="after")
    def _steps_fall(self) -> Self:
        check_steps("step", self.step, self.min_step)
        return self

    def run(self, walk: Walk) -> None:
        for step in halvings(self.step or _FIRST * walk.scale, self.min_step or _LEAST * walk.scale):
            for _ in range(self.max_sweeps):
                before = walk.score
                sweep(walk, step)
                gain = walk.score - before
                walk.steer()
                if gain <= self.tolerance:
                    break


def sweep(walk: Walk, step: float) -> None:
    """Try every coordinate once: a step forward and, failing that, a step back."""
    free = walk.free.tolist()
    for east, north in ((step, 0.0), (0.0, step)):
        for i in free:
            if not walk.step(i, east, north):
                walk.step(i, -east, -north)
    for bounds, resize in ((walk.heights, walk.lift), (walk.diameters, walk.widen)):
        for i in free if bounds else ():
            if not resize(i, _SIZE_SHARE * step):
                resize(i, -_SIZE_SHARE * step)


def land(walk: Walk) -> None:
    """End a run of step 2 just above the floor: small steps, under a penalty that stiffens."""
    if not walk.goal.trades:
        return
    before = walk.merit
    for step in halvings(_LANDING * walk.scale, _LEAST * walk.scale):
        walk.merit = walk.merit._replace(width=walk.merit.width / 2)
        for _ in range(_LANDING_SWEEPS):
            walk.steer()
            sweep(walk, step)
    walk.merit = before
