"""The `wind` and `statistics` sections of a case."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from plantvar.case.base import Named, Section
from plantvar.case.rose import MOST_DIRECTIONS, Rose, Scale, Shape, Speed, SteadyRose, built_in
from plantvar.case.series import Series, with_rose
from plantvar.case.turbulence import Turbulence, intensity_at
from plantvar.errors import InputWarning
from plantvar.wind import roses
from plantvar.wind.chaos import HIGHEST_ORDER, Pilot
from plantvar.wind.climate import Climate
from plantvar.wind.conditions import Conditions
from plantvar.wind.scheme import Method, Scheme
from plantvar.wind.sectors import WIDEST_STEP, Interpolation, is_gap, steps
from plantvar.wind.speeds import Weibull


class Statistics(Named):
    """How the mean and the variance are taken over the wind."""

    named_by = "method"

    method: Method | None = None
    samples: int | None = Field(None, ge=1)  #: wind conditions in all
    sectors: int | None = Field(None, ge=1, le=360)  #: elements of the polynomial chaos
    order: int | None = Field(None, ge=1, le=HIGHEST_ORDER)  #: of the regression
    #: Turns the rectangle rule's grid by this part of a sector, or the ends of the polynomials' interval by
    #: this part of the circle.
    offset: float = Field(0.0, ge=0, lt=1)

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.order is not None and self.method != "pc-regression":
            raise ValueError("order applies only to method pc-regression")
        if self.sectors is not None and self.method not in ("pc-quadrature", "pc-regression"):
            raise ValueError("sectors applies only to methods pc-quadrature and pc-regression")
        if self.offset and self.method in ("monte-carlo", "lattice"):
            raise ValueError(f"offset does not apply to method {self.method}; change the seed instead")
        return self


class WeibullSpeed(Section):
    """One distribution of speed for all directions, renormalised between `min` and `max`."""

    shape: Shape
    scale: Scale
    min: Speed = 0.0
    max: Speed | None = None

    @model_validator(mode="after")
    def _has_room(self) -> Self:
        if self.max is not None and self.max <= self.min:
            raise ValueError(f"max ({self.max:g} m/s) must be above min ({self.min:g} m/s)")
        low, high = ((speed / self.scale) ** self.shape for speed in (self.min, self.max or 100))
        if np.exp(-low) - np.exp(-high) < 1e-9:
            raise ValueError("this shape and scale leave next to no probability between min and max")
        return self


class Wind(Named):
    """The site's wind."""

    named_by = "rose"

    rose: Rose
    directions: int | Literal["native"] | None = None
    height: float | None = Field(None, gt=0, le=1000)
    shear: float | None = Field(None, ge=-1, le=1)
    weibull: WeibullSpeed | None = None
    interpolation: Interpolation = "akima"
    turbulence: Turbulence | None = None
    density: float | None = Field(None, ge=0.5, le=2)  #: kg/m³
    direction_sd: float = Field(0.0, ge=0, le=45)  #: degrees
    series: Series | None = None  #: the records that the rose was binned from
    equal_months: bool = False  #: whether the calendar months of the series weigh alike

    @model_validator(mode="before")
    @classmethod
    def _rose_and_series_agree(cls, value: Any) -> Any:
        return with_rose(value) if isinstance(value, dict) else value

    @field_validator("directions", mode="before")
    @classmethod
    def _count_or_native(cls, value: Any) -> Any:
        if isinstance(value, str) and value.isdecimal():
            value = int(value)
        if value in (None, "native") or (
            not isinstance(value, bool) and value in range(1, MOST_DIRECTIONS + 1)
        ):
            return value
        raise ValueError(
            f"expected a number of sectors from 1 to {MOST_DIRECTIONS}, or native, not {value!r}"
        )

    @model_validator(mode="after")
    def _has_speeds(self) -> Self:
        if isinstance(self.rose, SteadyRose) and self.rose.speed is None and self.weibull is None:
            raise ValueError(
                "the rose has no speeds; give it a speed for each direction, or give wind.weibull"
            )
        return self

    def climate(self) -> Climate:
        rose = built_in(self.rose) if isinstance(self.rose, str) else self.rose
        direction, frequency = np.array(rose.direction) % 360, rose.frequencies()
        order = np.argsort(direction)
        if rose.normalise:
            frequency /= frequency[order].sum()
        if fit := self.weibull:
            speeds = Weibull(np.array([fit.shape]), np.array([fit.scale]), fit.min, fit.max)
            return Climate(direction[order], frequency[order], speeds, self.interpolation)
        return Climate(direction[order], frequency[order], rose.speeds(order), self.interpolation)

    def conditions(
        self, statistics: Statistics, seed: int, pilot: Pilot | None = None, hub_height: float | None = None
    ) -> Conditions:
        """The conditions that a study works on.

        `pilot` lets the regression choose its order. `hub_height` is where the speeds hold if they have a
        shear but no height.
        """

        def sheared_pilot(conditions: Conditions) -> Any:
            assert pilot is not None
            return pilot(self._sheared(conditions, hub_height))

        return self._sheared(self._scheme(statistics).conditions(seed, pilot and sheared_pilot), hub_height)

    def fine_conditions(
        self, statistics: Statistics, seed: int, hub_height: float | None = None
    ) -> Conditions:
        """A dense grid over the same distribution, at directions that `conditions` does not have."""
        return self._sheared(self._scheme(statistics).fine(), hub_height)

    def check(self, statistics: Statistics, hub_height: float, *, variance_study: bool = False) -> None:
        """Refuse a sample count that does not suit the method, and warn of settings that may surprise."""
        scheme = self._scheme(statistics)
        scheme.check()
        notices = [*self._height_notices(hub_height), *self._direction_notices(scheme)]
        if self._series:
            notices += self._series.season_notices()
        if variance_study and scheme.method == "pc-regression":
            notices.append(
                "statistics.method: pc-regression smooths the power over direction and underestimates its "
                "variance, which this study minimises; use lattice or rectangle"
            )
        if scheme.method.startswith("pc-") and scheme.climate.dependent and scheme.elements == 1:
            notices.append(
                f"statistics.sectors: in a single sector, {scheme.method} takes the speed to be independent "
                "of the direction, which in this rose it need not be; use more sectors, or lattice"
            )
        for notice in notices:
            warnings.warn(notice, InputWarning, stacklevel=2)

    def _scheme(self, how: Statistics) -> Scheme:
        return Scheme(
            self.climate(), self.directions, how.method, how.samples, how.sectors, how.order, how.offset
        )

    def _sheared(self, conditions: Conditions, hub_height: float | None) -> Conditions:
        height, shear = (roses.HEIGHT, roses.SHEAR) if isinstance(self.rose, str) else (None, 0.0)
        shear = shear if self.shear is None else self.shear
        return replace(
            conditions,
            height=self.height or height or (hub_height if shear else None),
            shear=shear,
            turbulence=intensity_at(self.turbulence, conditions.speed),
            records=self._series.records() if self._series else None,
        )

    @property
    def _series(self) -> Series | None:
        """The records, unless the wind's rose or its speeds are no longer theirs."""
        return self.series if self.series and not self.weibull and self.series.made(self.rose) else None

    def _height_notices(self, hub_height: float) -> Iterator[str]:
        if isinstance(self.rose, str):
            return
        if self.shear and self.height is None:
            yield (
                f"wind.shear is given without wind.height: the speeds are taken to hold at the hub height of "
                f"{hub_height:g} m, so the shear changes only hubs at other heights"
            )
        if self.shear is None and self.height is not None and abs(self.height - hub_height) > 0.5:
            yield (
                f"wind.shear is not given: the speeds at {self.height:g} m are used unchanged at the "
                f"hub height of {hub_height:g} m"
            )

    def _direction_notices(self, scheme: Scheme) -> Iterator[str]:
        direction = scheme.climate.direction
        if scheme.native:
            if self.directions != "native" and len(direction) > 1:
                yield (
                    f"wind.rose: {len(direction)} directions are too few to resample, so the wind comes "
                    "from just these; wind.directions: native says so"
                )
            if scheme.method == "rectangle" and scheme.offset:
                yield "statistics.offset is not used: the rose keeps its own directions"
            if (
                scheme.method == "rectangle"
                and scheme.samples
                and not isinstance(scheme.climate.speeds, Weibull)
            ):
                count = np.prod(scheme.grid())
                if count != scheme.samples:
                    yield f"statistics.samples is not used: the rose keeps its own {count} wind conditions"
            return
        step = steps(direction)
        for start, width in zip(direction[is_gap(step)], step[is_gap(step)], strict=True):
            yield (
                f"wind.rose lists no direction between {start:g}° and {(start + width) % 360:g}°; a gap "
                f"of more than {WIDEST_STEP:g}° is taken to have no wind"
            )
        if self.directions is None:
            return
        if scheme.method != "rectangle":
            yield f"wind.directions is not used: {scheme.method} chooses its own directions"
        elif scheme.grid()[0] != self.directions:
            yield "wind.directions is not used: statistics.samples makes {} directions × {} speeds".format(
                *scheme.grid()
            )
