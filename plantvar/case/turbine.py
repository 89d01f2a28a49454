"""The `turbine` key: one type of turbine, or several under labels."""

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    Discriminator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    Tag,
    field_validator,
    model_validator,
)

from plantvar.account import assumed, took
from plantvar.case.base import Section
from plantvar.case.faults import suggest
from plantvar.case.layout import Size
from plantvar.turbines.fleet import BUILT_IN, Turbine, cubic, tabulated

#: Real thrust curves pass 1 just above cut-in; far beyond that, the numbers are percent or newtons.
_MOST_CT = 2.0
#: The power of a 40 m/s wind through a square metre at Betz's limit, in kW, is far above this.
_MOST_KW_PER_M2 = 10.0
#: A turbine at rest draws less than this share of its rated power.
_MOST_DRAWN = 0.1

Density = Annotated[float, Field(ge=0.5, le=2)]
Speed = Annotated[float, Field(ge=0, le=1000)]
Values = tuple[NonNegativeFloat, ...]


def _built_in(name: str) -> str:
    if name not in BUILT_IN:
        raise ValueError(
            f"{name!r} is not a built-in turbine{suggest(name, BUILT_IN)} "
            "A case that names files is read with load_case."
        )
    return name


BuiltIn = Annotated[str, AfterValidator(_built_in)]


def _check_curve(speed_key: str, speed: Values, key: str, values: Values) -> None:
    if len(values) != len(speed):
        raise ValueError(f"{speed_key} has {len(speed)} values but {key} has {len(values)}")
    if len(set(speed)) < 2:
        raise ValueError(f"{key} needs values at two speeds or more")
    for before, after in pairwise(speed):
        if after < before:
            raise ValueError(f"{speed_key} must rise, but {after:g} follows {before:g}")
    for first, third in zip(speed, speed[2:], strict=False):
        if first == third:
            raise ValueError(f"{speed_key} must rise, but has {first:g} three times; a step has it twice")


def _check_steps(speed: Values, power: Values) -> None:
    """A speed given twice is a step, which is expected at cut-in and cut-out only."""
    padded = (0.0, *power, 0.0)
    for i in np.flatnonzero(np.diff(speed) == 0):
        before, first, second, after = padded[i : i + 4]
        if abs(before - first) + abs(second - after) > abs(before - second) + abs(first - after) + 1e-6:
            raise ValueError(
                f"speed has {speed[i]:g} twice, with {first:g} and then {second:g} kW; a step lists first "
                "the power below that speed, and then the power above it"
            )
        if first != second and min(first, second) > 0:
            step = f"a step from {first:g} to {second:g} kW"
            took("turbine", f"{speed[i]:g} m/s is listed twice, and taken as {step}", warn=True)


def _notice_short_thrust(ct_speed: Values | None, cut_in: float, cut_out: float) -> None:
    if ct_speed and (ct_speed[0] > cut_in + 0.01 or ct_speed[-1] < cut_out - 0.01):
        assumed(
            "turbine",
            f"ct is given from {ct_speed[0]:g} to {ct_speed[-1]:g} m/s, but there is power from {cut_in:g} "
            f"to {cut_out:g} m/s; the thrust table's first and last values are held beyond its ends",
            warn=True,
        )


def _check_thrust(ct: float | Values, speed_key: str, speed: Values | None) -> None:
    if isinstance(ct, tuple):
        if speed is None:
            raise ValueError("a list of ct needs ct_speed, the speeds at which it holds")
        _check_curve(speed_key, speed, "ct", ct)
    elif speed_key == "ct_speed" and speed is not None:
        raise ValueError("ct_speed needs a list of ct")
    if np.max(ct) > _MOST_CT:
        raise ValueError(
            f"ct reaches {np.max(ct):g}; it is a coefficient near 0.8, not a percentage or a force"
        )


def _one_or_many(value: Any) -> str:
    return "<many>" if isinstance(value, list | tuple) else "<one>"


Thrust = Annotated[
    Annotated[NonNegativeFloat, Tag("<one>")] | Annotated[Values, Tag("<many>")],
    Discriminator(_one_or_many),
]


def _eight_octaves(levels: Values) -> Values:
    if len(levels) != 8:
        raise ValueError(
            f"must be one level, or eight for the octaves from 63 Hz to 8 kHz, not {len(levels)}"
        )
    return levels


Level = Annotated[float, Field(ge=0, le=150)]
SoundPower = Annotated[
    Annotated[Level, Tag("<one>")]
    | Annotated[tuple[Level, ...], AfterValidator(_eight_octaves), Tag("<many>")],
    Discriminator(_one_or_many),
]


class TableCurve(Section):
    """Power and thrust, linear between the speeds given and zero outside them."""

    speed: Values
    power_kw: tuple[float, ...]
    ct: Thrust
    ct_speed: Values | None = None
    density: Density | None = None  #: of the air in which the curves hold; 1.225 kg/m³ unless given

    @field_validator("power_kw")
    @classmethod
    def _without_consumption(cls, power: Values) -> Values:
        least = min(power, default=0.0)
        if least >= 0:
            return power
        if -least > _MOST_DRAWN * max(power):
            raise ValueError(f"{least:g} kW is more negative than what a turbine draws at rest")
        took(
            "turbine",
            f"negative power, down to {least:g} kW, is what the turbine draws at rest, and is taken as 0",
            warn=True,
        )
        return tuple(max(one, 0.0) for one in power)

    @model_validator(mode="after")
    def _check(self) -> Self:
        _check_curve("speed", self.speed, "power_kw", self.power_kw)
        speeds = ("speed", self.speed) if self.ct_speed is None else ("ct_speed", self.ct_speed)
        _check_thrust(self.ct, *speeds)
        if max(self.power_kw) == 0:
            raise ValueError("power_kw is zero at every speed")
        _check_steps(self.speed, self.power_kw)
        live = np.flatnonzero(self.power_kw)
        first, last = max(live[0] - 1, 0), min(live[-1] + 1, len(self.speed) - 1)
        _notice_short_thrust(self.ct_speed, self.speed[first], self.speed[last])
        return self


class CubicCurve(Section):
    """Power that rises as (speed − origin)³ up to `rated_kw`. The origin defaults to cut-in."""

    rated_kw: PositiveFloat
    cut_in: Speed
    rated_speed: Speed
    cut_out: Speed
    origin: Speed | None = None
    ct: Thrust = 8 / 9
    ct_speed: Values | None = None
    density: Density | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.origin or 0) <= self.cut_in < self.rated_speed <= self.cut_out:
            raise ValueError("the speeds must rise from origin to cut_in, rated_speed and cut_out")
        _check_thrust(self.ct, "ct_speed", self.ct_speed)
        _notice_short_thrust(self.ct_speed, self.cut_in, self.cut_out)
        return self


def _curve_form(value: Any) -> str:
    if isinstance(value, str):
        return "<name>"
    is_cubic = isinstance(value, dict) and {"rated_kw", "rated_speed", "cut_in", "cut_out"} & value.keys()
    return "<cubic>" if is_cubic or isinstance(value, CubicCurve) else "<table>"


class TurbineType(Section):
    """A turbine by its curves and sizes. A built-in turbine's curves bring their own sizes."""

    curve: Annotated[
        Annotated[BuiltIn, Tag("<name>")]
        | Annotated[TableCurve, Tag("<table>")]
        | Annotated[CubicCurve, Tag("<cubic>")],
        Discriminator(_curve_form),
    ]
    diameter: Size | None = None
    hub_height: Size | None = None
    name: str = ""
    sound_power: SoundPower | None = None  #: dB(A): in all, or in each octave from 63 Hz to 8 kHz

    @model_validator(mode="after")
    def _check(self) -> Self:
        if isinstance(self.curve, str):
            if self.diameter not in (None, BUILT_IN[self.curve].diameter):
                raise ValueError("a built-in turbine keeps its diameter; resize rotors in the layout")
        elif self.diameter is None or self.hub_height is None:
            missing = [key for key in ("diameter", "hub_height") if getattr(self, key) is None]
            raise ValueError(f"a turbine given by its curve needs {' and '.join(missing)}, in metres")
        else:
            rated = max(self.curve.power_kw) if isinstance(self.curve, TableCurve) else self.curve.rated_kw
            share = rated / (np.pi * self.diameter**2 / 4) / _MOST_KW_PER_M2
            if not 2e-4 < share < 1:
                unit = "W" if share > 1 else "MW"
                raise ValueError(
                    f"a rotor of {self.diameter:g} m cannot be rated at {rated:g} kW; is the power in {unit}?"
                )
        return self

    def build(self) -> Turbine:
        curve = self.curve
        if isinstance(curve, str):
            base = BUILT_IN[curve]
            return replace(base, name=self.name or base.name, hub_height=self.hub_height or base.hub_height)
        assert self.diameter is not None and self.hub_height is not None
        numbers: dict[str, Any] = {
            key: np.array(value) if isinstance(value, tuple) else value
            for key, value in curve
            if value is not None
        }
        make = tabulated if isinstance(curve, TableCurve) else cubic
        return make(**numbers, diameter=self.diameter, hub_height=self.hub_height, name=self.name)


def _form(value: Any) -> str:
    if isinstance(value, str):
        return "<name>"
    mixed = isinstance(value, Mixed) or (isinstance(value, dict) and "types" in value)
    return "<mixed>" if mixed else "<type>"


OneType = Annotated[
    Annotated[BuiltIn, Tag("<name>")] | Annotated[TurbineType, Tag("<type>")],
    Discriminator(lambda value: "<name>" if isinstance(value, str) else "<type>"),
]


class Mixed(Section):
    """Several types, under the labels that the layout's `type` uses."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    types: dict[str, OneType] = Field(min_length=1)


Turbines = Annotated[
    Annotated[BuiltIn, Tag("<name>")]
    | Annotated[TurbineType, Tag("<type>")]
    | Annotated[Mixed, Tag("<mixed>")],
    Discriminator(_form),
]


def labelled(turbine: str | TurbineType | Mixed) -> dict[str, TurbineType]:
    """Every form of the `turbine` key as types under labels; a lone type's label is empty."""
    types = turbine.types if isinstance(turbine, Mixed) else {"": turbine}
    return {label: TurbineType(curve=one) if isinstance(one, str) else one for label, one in types.items()}
