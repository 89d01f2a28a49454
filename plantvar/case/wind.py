"""The `wind` and `statistics` sections of a case."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from plantvar.account import assumed, left_out, took
from plantvar.case.base import Named, Section
from plantvar.case.faults import Fault
from plantvar.case.resource_grid import GridRose
from plantvar.case.rose import MOST_DIRECTIONS, Rose, Scale, Shape, Speed, SteadyRose, TableRose, built_in
from plantvar.case.series import Series, with_rose
from plantvar.case.turbulence import Turbulence, intensity_at
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.geometry import Site
from plantvar.turbines.fleet import BUILT_IN, Fleet
from plantvar.wind import roses
from plantvar.wind.chaos import HIGHEST_ORDER, Pilot
from plantvar.wind.climate import Climate
from plantvar.wind.conditions import Conditions
from plantvar.wind.cuts import cut_speeds, moved
from plantvar.wind.resource import check_covers
from plantvar.wind.scheme import Method, Scheme
from plantvar.wind.sectors import WIDEST_STEP, Interpolation, is_gap, steps
from plantvar.wind.series import EDGES
from plantvar.wind.speeds import Weibull

#: In m/s. The two speeds of a series' class follow the small jump at cut-in well enough.
_ABOVE_CUT_IN = 10.0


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
    direction_offset: float = Field(0.0, ge=-360, le=360)  #: degrees to add to the rose's directions
    north: Literal["true", "grid"] | None = None  #: which the directions are measured from
    grid_north: float | None = Field(None, ge=-180, le=180)  #: degrees east of true north, at the site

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

    @field_validator("north", mode="before")
    @classmethod
    def _true_is_a_word(cls, value: Any) -> Any:
        return "true" if value is True else value

    @model_validator(mode="after")
    def _knows_north(self) -> Self:
        if self.north == "true" and self.grid_north is None:
            raise Fault(
                ("north",),
                "true north needs the case's `crs` as `load_case` reads it, or else `wind.grid_north`: the "
                "degrees by which the y axis points east of it",
            )
        return self

    @property
    def turn(self) -> float:
        """The degrees that take a direction of the rose to one from the y axis."""
        return self.direction_offset - (0.0 if self.north == "grid" else self.grid_north or 0.0)

    def successor(self, wind: Any) -> Any:
        """Another `wind` section for the same site, with this one's grid north unless it has its own."""
        wind = {"rose": wind} if isinstance(wind, str) else wind
        if self.grid_north is None or not isinstance(wind, dict) or "grid_north" in wind:
            return wind
        is_grid = isinstance(wind.get("rose"), dict) and "x" in wind["rose"]
        north = wind.get("north", "grid" if is_grid else self.north)
        return wind if north == "grid" else wind | {"north": north, "grid_north": self.grid_north}

    @model_validator(mode="after")
    def _has_speeds(self) -> Self:
        if isinstance(self.rose, SteadyRose) and self.rose.speed is None and self.weibull is None:
            raise ValueError(
                "the rose has no speeds; give it a speed for each direction, or give wind.weibull"
            )
        if isinstance(self.rose, GridRose) and self.weibull:
            raise ValueError("weibull does not go with a resource grid, which has its own distributions")
        return self

    def climate(self, site: Site | Floats | None = None) -> Climate:
        """The wind but for its calms. Of a resource grid, it is the mean around the `site` or positions."""
        if isinstance(self.rose, GridRose):
            return self.rose.build().climate(site, self.interpolation)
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
        self,
        statistics: Statistics,
        seed: int,
        pilot: Pilot | None = None,
        hub_height: float | None = None,
        fleet: Fleet | None = None,
        site: Site | Floats | None = None,
    ) -> Conditions:
        """The conditions that a study works on.

        `pilot` lets the regression choose its order. `hub_height` is where the speeds hold if they have a
        shear but no height. Speed bins end where the `fleet` starts and stops. A resource grid is fitted to
        the fleet and the `site`.
        """
        scheme, finish = self._plan(statistics, hub_height, fleet, site)

        def finished_pilot(conditions: Conditions) -> Any:
            assert pilot is not None
            order = np.argsort((conditions.direction + self.turn) % 360, kind="stable")
            power = pilot(finish(conditions))
            return power[np.argsort(order)] if self.turn else power  # in the order before the turn

        return finish(scheme.conditions(seed, pilot and finished_pilot), self._calm)

    def fine_conditions(
        self,
        statistics: Statistics,
        seed: int,
        hub_height: float | None = None,
        fleet: Fleet | None = None,
        site: Site | Floats | None = None,
    ) -> Conditions:
        """A dense grid over the same distribution, at directions that `conditions` does not have."""
        scheme, finish = self._plan(statistics, hub_height, fleet, site)
        return finish(scheme.fine(), self._calm)

    def check_covers(self, place: Site | Floats) -> None:
        """Refuse a site, or positions (position, 2), that reach beyond the data of a resource grid."""
        if isinstance(self.rose, GridRose):
            grid = self.rose.build()
            try:
                check_covers(grid.x, grid.y, grid.known, place)
            except InputError as error:
                raise Fault(("wind", "rose"), str(error)) from None

    def check(
        self,
        statistics: Statistics,
        hub_height: float,
        *,
        variance_study: bool = False,
        hubs: Floats | None = None,
    ) -> None:
        """Refuse a sample count that does not suit the method, and warn of settings that may surprise.

        `hub_height` is as for `conditions`, and `hubs` are the turbines' own, all in metres.
        """
        scheme = self._scheme(statistics, self.climate())
        scheme.check()
        self._check_height(hub_height, np.array([hub_height]) if hubs is None else hubs)
        self._check_directions(scheme)
        if self.density is None:
            assumed("wind.density", "wind.density is not given: each turbine's curves are used as they stand")
        if self.direction_offset:
            took("wind.direction_offset", f"{self.direction_offset:+g}° is added to every direction")
        if self._series:
            self._series.check_seasons()
        if variance_study and scheme.method == "pc-regression":
            took(
                "statistics.method",
                "pc-regression smooths the power over direction and underestimates its variance, which this "
                "study minimises",
                "use lattice or rectangle",
                warn=True,
            )
        if scheme.method.startswith("pc-") and scheme.climate.dependent and scheme.elements == 1:
            assumed(
                "statistics.sectors",
                f"in a single sector, {scheme.method} takes the speed to be independent of the direction, "
                "which in this rose it need not be",
                "use more sectors, or lattice",
                warn=True,
            )

    def profile(self, hub_height: float | None) -> tuple[float | None, float]:
        """The height in metres at which the speeds hold, or None for every hub; and the shear's exponent."""
        height, shear = (roses.HEIGHT, roses.SHEAR) if isinstance(self.rose, str) else (None, 0.0)
        shear = shear if self.shear is None else self.shear
        return self.height or height or (hub_height if shear else None), shear

    def _scheme(self, how: Statistics, climate: Climate) -> Scheme:
        return Scheme(climate, self.directions, how.method, how.samples, how.sectors, how.order, how.offset)

    def _plan(
        self, how: Statistics, hub_height: float | None, fleet: Fleet | None, site: Site | Floats | None
    ) -> tuple[Scheme, Callable[..., Conditions]]:
        """The scheme, and what adds all else that is known of the wind to its conditions."""
        height, shear = self.profile(hub_height)
        series, climate, resource = self._series, self.climate(site), None
        if fleet is not None:
            cuts = cut_speeds(fleet, (fleet.hub_height / (height or 1)) ** (shear if height else 0))
            edges = moved(EDGES, [cut for cut in cuts if cut > _ABOVE_CUT_IN])
            if series and (edges != EDGES).any():
                rose = TableRose(**series.binned(self.equal_months, edges))
                climate = self.model_copy(update={"rose": rose}).climate()
            climate = climate if series else replace(climate, cuts=cuts)
        scheme = self._scheme(how, climate)
        if isinstance(self.rose, GridRose):
            typical = fleet or Fleet.of([BUILT_IN["nrel-5mw"]], [0])
            kind = np.bincount(typical.kind).argmax()
            hub = float(np.median(typical.hub_height[typical.kind == kind]))
            lift = (hub / height) ** shear if height else 1.0
            resource = self.rose.build().resource(climate, scheme.native, typical.types[kind].power, lift)
        records = series.records() if series else None

        def finish(conditions: Conditions, calm: float = 0.0) -> Conditions:
            conditions = conditions.with_calm(calm)
            turbulence = intensity_at(self.turbulence, conditions.speed)
            return replace(
                conditions,
                height=height,
                shear=shear,
                turbulence=turbulence,
                records=records,
                resource=resource,
            ).turned(self.turn)

        return scheme, finish

    @property
    def _calm(self) -> float:
        return 0.0 if isinstance(self.rose, str) else self.rose.calm

    @property
    def _series(self) -> Series | None:
        """The records, unless the wind's rose or its speeds are no longer theirs."""
        return self.series if self.series and not self.weibull and self.series.made(self.rose) else None

    def _check_height(self, hub_height: float, hubs: Floats) -> None:
        at = " to ".join(dict.fromkeys(f"{one:g}" for one in (hubs.min(), hubs.max())))
        if isinstance(self.rose, str):
            height, shear = self.height or roses.HEIGHT, roses.SHEAR if self.shear is None else self.shear
            took("wind", f"the built-in rose {self.rose}, at {height:g} m, with a shear of {shear:g}")
            return
        if self.height is None and self.shear is None:
            is_level = np.ptp(hubs) <= 0.5 or isinstance(self.rose, GridRose)
            text = f"wind.height and wind.shear are not given: the speeds hold unchanged at hubs of {at} m"
            assumed("wind.height", text, warn=not is_level)
        if self.shear and self.height is None:
            assumed(
                "wind.shear",
                f"wind.shear is given without wind.height: the speeds are taken to hold at the hub height of "
                f"{hub_height:g} m, so the shear changes only hubs at other heights",
                warn=True,
            )
        if self.shear is None and self.height is not None and np.abs(hubs - self.height).max() > 0.5:
            assumed(
                "wind.shear",
                f"wind.shear is not given: the speeds at {self.height:g} m are used unchanged at the hub "
                f"height of {at} m",
                warn=True,
            )

    def _check_directions(self, scheme: Scheme) -> None:
        direction, unused = scheme.climate.direction, {}
        if scheme.native:
            if self.directions != "native" and len(direction) > 1:
                took(
                    "wind.rose",
                    f"{len(direction)} directions are too few to resample, so the wind comes from just these",
                    "wind.directions: native says so",
                    warn=True,
                )
            if scheme.method == "rectangle" and scheme.offset:
                unused["statistics.offset"] = "the rose keeps its own directions"
            is_table = scheme.method == "rectangle" and not isinstance(scheme.climate.speeds, Weibull)
            if is_table and scheme.samples and (count := np.prod(scheme.grid())) != scheme.samples:
                unused["statistics.samples"] = f"the rose keeps its own {count} wind conditions"
        else:
            step = steps(direction)
            for start, width in zip(direction[is_gap(step)], step[is_gap(step)], strict=True):
                assumed(
                    "wind.rose",
                    f"wind.rose lists no direction between {start:g}° and {(start + width) % 360:g}°; a gap "
                    f"of more than {WIDEST_STEP:g}° is taken to have no wind",
                    warn=True,
                )
            if self.directions is not None and scheme.method != "rectangle":
                unused["wind.directions"] = f"{scheme.method} chooses its own directions"
            elif self.directions is not None and (grid := scheme.grid())[0] != self.directions:
                unused["wind.directions"] = (
                    f"statistics.samples makes {grid[0]} directions × {grid[1]} speeds"
                )
        for key, cause in unused.items():
            left_out(key, f"{key} is not used: {cause}", warn=True)
