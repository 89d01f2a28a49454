"""The multi-level extended pattern search of DuPont, Cagan and Moriarty (2016)."""

from typing import Self

from pydantic import Field, model_validator

from plantvar.optimizers.direct.method import Method, Metres, check_steps, halvings
from plantvar.optimizers.direct.walk import Walk

#: The paper's first and least step, 400 m and 6.25 m, in diameters of its 80 m rotor.
_FIRST, _LEAST = 5.0, 5 / 64
_COMPASS = ((1, 0), (0, 1), (-1, 0), (0, -1))
_SIZE_PATTERN = (1.0, -1.0, 0.5, -0.5)


class PatternSearch(Method):
    """Turbines take turns in random order. Each tries four steps of its place, its hub and its rotor.

    Before the step is halved, the weakest turbines are popped: each tries random spots until one is better.
    """

    step: Metres | None = None
    min_step: Metres | None = None
    height_step: Metres = 45.0
    min_height_step: Metres = 1.4
    radius_step: Metres = 25.0
    min_radius_step: Metres = 1.5
    pop_turbines: int = Field(10, ge=0)
    pop_attempts: int = Field(100, ge=1, le=1_000_000)
    tolerance: float = Field(1e-4, ge=0)
    max_sweeps: int = Field(30, ge=1)

    @model_validator(mode="after")
    def _steps_fall(self) -> Self:
        for name in ("step", "height_step", "radius_step"):
            check_steps(name, getattr(self, name), getattr(self, f"min_{name}"))
        return self

    def run(self, walk: Walk) -> None:
        for step in halvings(self.step or _FIRST * walk.scale, self.min_step or _LEAST * walk.scale):
            self._settle(walk, step)
            if self._pop(walk):
                self._settle(walk, step)

    def _settle(self, walk: Walk, step: float) -> None:
        """Sweep at one step of place, until it gains nothing and both sub-searches have run their course."""
        heights = halvings(self.height_step, self.min_height_step) if walk.heights else []
        radii = halvings(self.radius_step, self.min_radius_step) if walk.diameters else []
        patience = self.max_sweeps
        while True:
            gains = [0.0, 0.0, 0.0]
            for i in walk.rng.permutation(walk.free).tolist():
                scores = [walk.score]
                any(walk.step(i, step * east, step * north) for east, north in _COMPASS)
                scores.append(walk.score)
                any(walk.lift(i, share * heights[0]) for share in _SIZE_PATTERN if heights)
                scores.append(walk.score)
                any(walk.widen(i, 2 * share * radii[0]) for share in _SIZE_PATTERN if radii)
                scores.append(walk.score)
                gains = [gain + scores[level + 1] - scores[level] for level, gain in enumerate(gains)]
            walk.steer()
            patience -= 1
            placed, lifted, widened = (gain <= self.tolerance or patience <= 0 for gain in gains)
            heights, radii = heights[lifted:], radii[widened:]
            if placed and not heights and not radii:
                return

    def _pop(self, walk: Walk) -> bool:
        """Whether any turbine found a better spot."""
        weakest = walk.weakest(self.pop_turbines)
        popped = [any(walk.move(i, x, y) for x, y in walk.spots(self.pop_attempts)) for i in weakest]
        return any(popped)
