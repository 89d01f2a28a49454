"""The `noise` key: the loudest that the farm may be at each receptor."""

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from plantvar.account import assumed, left_out
from plantvar.case.base import Section
from plantvar.case.faults import Fault
from plantvar.case.fleet import fleet_of
from plantvar.case.receptors import Receptors
from plantvar.case.turbine import Mixed, TurbineType, labelled
from plantvar.compiled.arrays import Floats
from plantvar.model.constraints import noise

if TYPE_CHECKING:
    from plantvar.case.case import Case

#: Limits in dB(A) beyond these are taken for figures of another kind.
_QUIETEST, _LOUDEST = 10.0, 120.0
_GROUND = 0.5


class Noise(Section):
    """Levels are in dB(A) and heights in metres. A receptor's own limit and height hold over these."""

    receptors: Receptors
    limit: float | None = Field(None, ge=_QUIETEST, le=_LOUDEST)
    method: Literal["iso", "interim"] = "iso"
    ground: float | None = Field(None, ge=0, le=1)
    height: float = Field(4.0, ge=0, le=1000)
    neighbours: bool = True

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        for label, limit in zip(self.receptors.labels, self.limits, strict=True):
            if np.isnan(limit):
                raise Fault(("limit",), f"is required, since receptor {label} has no limit of its own")
            if not _QUIETEST <= limit <= _LOUDEST:
                wanted = f"from {_QUIETEST:g} to {_LOUDEST:g} dB(A)"
                raise Fault(("receptors",), f"receptor {label}'s limit must be {wanted}, not {limit:g}")
        return self

    def __str__(self) -> str:
        limits = " to ".join(dict.fromkeys(f"{one:g}" for one in (self.limits.min(), self.limits.max())))
        way = f"ISO 9613-2 with a ground factor of {self._propagation.ground:g}"
        way = "the German interim procedure" if self.method == "interim" else way
        return f"{limits} dB(A) at {self.receptors}, by {way}"

    @property
    def limits(self) -> Floats:
        """Of each receptor, in dB(A)."""
        return self._each(self.receptors.limit, self.limit)

    def check(self, case: "Case") -> None:
        """Refuse a turbine with no sound power, and record what is left out or assumed."""
        types = sorted(labelled(case.turbine).items())
        for label, one in (types[kind] for kind in np.unique(case.fleet.kind)):
            key = ("turbine", "types", label) if label else ("turbine",)
            if one.sound_power is None:
                raise Fault(key, "`noise` needs its `sound_power` in dB(A): one level, or eight octaves")
            if np.ndim(one.sound_power) == 0:
                assumed(".".join(key), "its one sound power is spread by the German reference spectrum")
        if self.method == "interim" and self.ground is not None:
            left_out("noise.ground", "noise.ground is not used by the interim procedure", warn=True)
        elif self.method == "iso" and self.ground is None:
            assumed("noise.ground", f"noise.ground is not given: the ground factor is {_GROUND}")
        for number, farm in enumerate(case.neighbours * self.neighbours):
            if silent := np.isnan(_octaves(farm.turbine)[fleet_of(farm.turbine, farm.layout).kind, 0]).sum():
                remedy = "give their turbine a `sound_power`, or say `noise.neighbours: false`"
                left_out(f"neighbours[{number}]", f"{silent} turbines are not heard", remedy, warn=True)

    def build(self, case: "Case") -> noise.Noise:
        """The constraint."""
        places, octaves = [np.empty((3, 0))], [np.empty((0, 8))]
        for farm in case.neighbours * self.neighbours:
            fleet = fleet_of(farm.turbine, farm.layout)
            heard = np.isfinite((levels := _octaves(farm.turbine)[fleet.kind])[:, 0])
            places.append(np.array([farm.layout.x, farm.layout.y, fleet.hub_height])[:, heard])
            octaves.append(levels[heard])
        homes = self.receptors
        return noise.Noise(
            self._propagation,
            _octaves(case.turbine)[case.fleet.kind],
            case.fleet.hub_height,
            noise.Sources(np.hstack(places), np.vstack(octaves)),
            noise.Listeners(
                np.array([homes.x, homes.y, self._each(homes.height, self.height)]),
                self.limits,
                homes.labels,
                self.height,
            ),
            case.fixed,
            case.sizing is not None,
        )

    @property
    def _propagation(self) -> noise.Propagation:
        if self.method == "interim":
            return noise.Propagation(0.0, 0.0)
        return noise.Propagation(_GROUND if self.ground is None else self.ground)

    def _each(self, own: tuple[float | None, ...] | None, default: float | None) -> Floats:
        return np.array(
            [default if one is None else one for one in own or [None] * len(self.receptors.x)], float
        )


def _octaves(turbine: str | TurbineType | Mixed) -> Floats:
    """(type, octave), in the order of a fleet's types. They are NaN for a type with no sound power."""
    levels = [np.array(one.sound_power, float) for _, one in sorted(labelled(turbine).items())]
    return np.array([one if one.ndim else one + noise.REFERENCE_SPECTRUM for one in levels])
