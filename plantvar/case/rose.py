"""The forms in which a case holds a wind rose of its own."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag, model_validator

from plantvar.case.base import Section
from plantvar.case.faults import suggest
from plantvar.case.gaussian_rose import expand_gaussian
from plantvar.case.resource_grid import GridRose
from plantvar.compiled.arrays import Floats, Ints
from plantvar.wind import roses
from plantvar.wind.speeds import Binned, Speeds, Steady, Weibull

MOST_DIRECTIONS = 36_000

Frequency = Annotated[float, Field(ge=0, le=1e15)]
Speed = Annotated[float, Field(ge=0, le=100)]
Shape = Annotated[float, Field(ge=0.1, le=100)]
Scale = Annotated[float, Field(ge=0.1, le=100)]


class _Rose(Section):
    direction: tuple[Annotated[float, Field(ge=-180, le=360)], ...] = Field(
        min_length=1, max_length=MOST_DIRECTIONS
    )
    normalise: bool = True  #: False keeps frequencies that miss 1 by rounding, as published figures may
    calm: float = Field(0.0, ge=0, lt=1)  #: the share of time with no wind; the frequencies share the rest

    def frequencies(self) -> Floats:
        """Of each direction, as given."""
        raise NotImplementedError

    def speeds(self, order: Ints) -> Speeds:
        """The speeds at the directions taken in this order."""
        raise NotImplementedError

    def _check(self, **columns: tuple[Any, ...] | None) -> Self:
        for name, column in columns.items():
            if column is not None and len(column) != len(self.direction):
                raise ValueError(f"{len(self.direction)} directions but {len(column)} entries of {name}")
        _check_distinct("direction", np.round(self.direction, 6) % 360)
        total = self.frequencies().sum()
        if total < 1e-100:
            raise ValueError("every frequency is zero")
        if not self.normalise and abs(total - 1) > 0.05:
            raise ValueError(
                f"the frequencies sum to {total:g}; with normalise: false they must sum to about 1"
            )
        return self


class SteadyRose(_Rose):
    """One speed a direction. The speeds may be left out where `wind.weibull` replaces them."""

    frequency: tuple[Frequency, ...]
    speed: tuple[Speed, ...] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self._check(frequency=self.frequency, speed=self.speed)

    def frequencies(self) -> Floats:
        return np.array(self.frequency)

    def speeds(self, order: Ints) -> Speeds:
        speed = np.array(self.speed)
        # A sector with no wind has no speed. The thesis's roses are splined as it splines them.
        if not self.frequencies().all() and not _is_built_in(self.frequencies()[order], speed[order]):
            speed[self.frequencies() == 0] = np.nan
        return Steady(speed[order])


class TableRose(_Rose):
    """The joint probability of each direction (rows) and speed (columns)."""

    speed: tuple[Speed, ...] = Field(min_length=1, max_length=1000)
    probability: tuple[tuple[Frequency, ...], ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for number, row in enumerate(self.probability, 1):
            if len(row) != len(self.speed):
                raise ValueError(
                    f"{len(self.speed)} speeds but {len(row)} entries in row {number} of probability"
                )
        _check_distinct("speed", np.array(self.speed))
        return self._check(probability=self.probability)

    def frequencies(self) -> Floats:
        return np.asarray(np.sum(self.probability, axis=1))

    def speeds(self, order: Ints) -> Speeds:
        rising = np.argsort(self.speed)
        joint = np.array(self.probability)[np.ix_(order, rising)]
        total = joint.sum(axis=1, keepdims=True)
        return Binned(np.array(self.speed)[rising], joint / np.where(total > 0, total, 1))


class WeibullRose(_Rose):
    """A Weibull distribution of speed in each sector."""

    frequency: tuple[Frequency, ...]
    scale: tuple[Annotated[float, Field(ge=0, le=100)], ...]
    shape: tuple[Annotated[float, Field(ge=0, le=100)], ...]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check(frequency=self.frequency, scale=self.scale, shape=self.shape)
        for direction, frequency, *fit in zip(
            self.direction, self.frequency, self.scale, self.shape, strict=True
        ):
            if frequency > 0 and min(fit) < 0.1:
                raise ValueError(f"the Weibull scale and shape at {direction:g}° must be at least 0.1")
        return self

    def frequencies(self) -> Floats:
        return np.array(self.frequency)

    def speeds(self, order: Ints) -> Speeds:
        # Tables put zeros in a sector with no wind.
        shape, scale = np.where(self.frequencies() > 0, [self.shape, self.scale], [[2.0], [1.0]])
        return Weibull(shape[order], scale[order])


def built_in(name: str) -> SteadyRose:
    direction, frequency, speed = roses.table(name).tolist()
    return SteadyRose(direction=direction, frequency=frequency, speed=speed)


def _is_built_in(frequency: Floats, speed: Floats) -> bool:
    """Whether by name, or from a file such as an export."""
    given = np.array([frequency / frequency.sum(), speed])
    return any(
        len(theirs) == len(speed) and np.allclose(given, [shares / shares.sum(), theirs])
        for _, shares, theirs in map(roses.table, roses.NAMES)
    )


def _check_distinct(name: str, values: Floats) -> None:
    distinct, counts = np.unique(values, return_counts=True)
    if counts.max() > 1:
        twice = distinct[counts.argmax()]
        hint = " (360 is the same direction as 0)" if name == "direction" and twice == 0 else ""
        raise ValueError(f"{name} {twice:g} is listed more than once{hint}")


def _known(name: str) -> str:
    if name.lower() not in roses.NAMES:
        raise ValueError(f"{name!r} is not a built-in rose{suggest(name, roses.NAMES)}")
    return name.lower()


def _form(value: Any) -> str | None:
    if isinstance(value, str):
        return "built-in rose"
    if not isinstance(value, Mapping | _Rose | GridRose):
        return None
    keys = dict(value)
    if "x" in keys and "scale" in keys:
        return "resource grid"
    if "probability" in keys:
        return "table rose"
    return "Weibull rose" if "scale" in keys or "shape" in keys else "steady rose"


Rose = Annotated[
    Annotated[str, AfterValidator(_known), Tag("built-in rose")]
    | Annotated[SteadyRose, Tag("steady rose")]
    | Annotated[TableRose, Tag("table rose")]
    | Annotated[WeibullRose, Tag("Weibull rose")]
    | Annotated[GridRose, Tag("resource grid")],
    Discriminator(
        _form,
        custom_error_type="rose",
        custom_error_message="expected the name of a built-in rose, a file, or a table of directions",
    ),
    BeforeValidator(expand_gaussian),
]
