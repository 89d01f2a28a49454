"""The choice of wind conditions: which method, how many samples, and the fine set that checks them."""

from dataclasses import dataclass, replace
from math import ceil, isqrt
from typing import Literal

import numpy as np
from threadpoolctl import threadpool_limits

from plantvar.errors import InputError
from plantvar.wind import chaos, sampling
from plantvar.wind.climate import SPEED_STEP, Climate
from plantvar.wind.conditions import Conditions
from plantvar.wind.histogram import Histogram
from plantvar.wind.speeds import Weibull

Method = Literal["rectangle", "monte-carlo", "lattice", "pc-quadrature", "pc-regression"]

DIRECTIONS = 360
SAMPLES = {"monte-carlo": 10_000, "lattice": 987, "pc-quadrature": 900, "pc-regression": 630}
MOST_SAMPLES = 10_000_000
# The regression holds a matrix of (terms × sectors) × samples. These limits keep it under 200 MB.
_MOST_REGRESSION_SAMPLES, _ALWAYS_ALLOWED = 50_000, 5_000
_FEWEST_GRID_SPEEDS = 8

# The fine set's counts are prime and its first direction lies a golden section of a sector past north, so it
# shares no direction with a grid that starts at north.
_FINE_STEADY, _FINE_VARYING, _FINE_OFFSET = 1447, 719, 0.381966
# The cells of the histogram that scattered samples are drawn from.
_SOURCE_DIRECTIONS, _SOURCE_SPEED_STEP = 1440, 0.05


@dataclass(frozen=True, eq=False)
class Scheme:
    """A climate and what the user asked of its sampling. None leaves a choice to the scheme."""

    climate: Climate
    directions: int | Literal["native"] | None = None
    asked: Method | None = None
    samples: int | None = None
    sectors: int | None = None
    order: int | None = None
    offset: float = 0.0

    @property
    def method(self) -> Method:
        return self.asked or "rectangle"

    @property
    def native(self) -> bool:
        return self.directions == "native" or self.climate.isolated

    @property
    def elements(self) -> int:
        """How many sectors the polynomial chaos is split into."""
        if self.sectors is not None:
            return self.sectors
        if not self.method.startswith("pc-") or not self.climate.dependent:
            return 1
        return min(max(self._count() // 100, 1), 12)

    def grid(self) -> tuple[int, int]:
        """The rectangle rule's numbers of directions and of speeds."""
        asked = len(self.climate.direction) if self.native else self.directions
        speeds, samples = self.climate.speed_count(), self.samples
        assert not isinstance(asked, str)
        if samples is None:
            return asked or DIRECTIONS, speeds
        if not isinstance(self.climate.speeds, Weibull):
            return asked if self.native and asked else samples // speeds, speeds
        if asked and (self.native or samples // asked >= _FEWEST_GRID_SPEEDS):
            return asked, samples // asked
        return samples // isqrt(samples), isqrt(samples)

    def check(self) -> None:
        """Refuse a number of samples that the method cannot work with."""
        if self.method == "rectangle":
            directions, speeds = self.grid()
            if directions * speeds > MOST_SAMPLES:
                raise InputError(
                    f"wind.directions: {directions} directions × {speeds} speeds are more than the limit of "
                    f"{MOST_SAMPLES:,} wind conditions"
                )
            if self.samples is None:
                return
        count, (least, most, why) = self._count(), self._limits()
        if count < least:
            raise InputError(
                f"statistics.samples: {self.method} needs at least {least} samples ({why}), not {count}"
            )
        if count > most:
            raise InputError(
                f"statistics.samples: {self.method} takes at most {most:,} samples, not {count:,}"
            )

    def conditions(self, seed: int, pilot: chaos.Pilot | None = None) -> Conditions:
        self.check()
        if self.method == "rectangle":
            return self._histogram(*self.grid(), self.offset).centres()
        # Samples fall anywhere within a bin, so its edges do not matter.
        uncut = replace(self, climate=replace(self.climate, cuts=()))
        source = uncut._histogram(_SOURCE_DIRECTIONS, self.climate.speed_count(_SOURCE_SPEED_STEP), 0.5)
        # A stream of its own, so that the samples have nothing in common with a study's random starts.
        rng = np.random.default_rng([seed, *b"wind"])
        if self.method == "monte-carlo":
            return sampling.monte_carlo(source, self._count(), rng)
        if self.method == "lattice":
            return sampling.lattice(source, self._count(), rng)
        source = source.cut_at(360 * self.offset)
        with threadpool_limits(1):  # the last digits must not depend on the number of threads
            if self.method == "pc-quadrature":
                return chaos.quadrature(source, self._count(), self.elements)
            return chaos.regression(source, self._count(), self.elements, rng, self.order, pilot)

    def fine(self) -> Conditions:
        """The same distribution on a dense grid of directions that `conditions` does not use.

        A native rose has each of its sectors subdivided. Isolated directions have no others between them.
        """
        climate = self.climate
        speeds = climate.speed_count(SPEED_STEP / 2)
        count = _FINE_STEADY if speeds == 1 else _FINE_VARYING
        if climate.isolated:
            return climate.native(speeds).centres()
        if self.native:
            # An even number of parts leaves out the sector's own direction.
            return climate.subdivided(2 * ceil(count / len(climate.direction) / 2), speeds).centres()
        if self.method == "rectangle":
            count = max(count, self.grid()[0])
        return climate.resampled(count, speeds, (self.offset + _FINE_OFFSET) % 1).centres()

    def _histogram(self, directions: int, speeds: int, offset: float) -> Histogram:
        return (
            self.climate.native(speeds) if self.native else self.climate.resampled(directions, speeds, offset)
        )

    def _count(self) -> int:
        return self.samples or SAMPLES[self.method]

    def _limits(self) -> tuple[int, int, str]:
        """The fewest and the most samples, and the reason for the fewest."""
        speeds, sectors = self.climate.speed_count(), self.elements
        each = f" in each of {sectors} sectors" if sectors > 1 else ""
        if self.method == "pc-regression":
            most = max(_MOST_REGRESSION_SAMPLES // sectors, _ALWAYS_ALLOWED)
            if self.order is not None:
                terms = self.order + 1 if speeds == 1 else (self.order + 1) * (self.order + 2) // 2
                return terms * sectors, most, f"one for each term of order {self.order}{each}"
            why = f"one for each fold of its cross-validation{each}"
            return chaos.FOLDS * sectors, most, why
        if self.method == "pc-quadrature":
            return (2 if speeds == 1 else 4) * sectors, MOST_SAMPLES, f"two points for each variable{each}"
        if self.method != "rectangle":
            return 2, MOST_SAMPLES, "a variance needs two"
        directions = len(self.climate.direction) if self.native else 2
        if isinstance(self.climate.speeds, Weibull):
            speeds = 2
        return directions * speeds, MOST_SAMPLES, f"{directions} directions × {speeds} speeds"
