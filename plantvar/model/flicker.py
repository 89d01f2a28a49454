"""Shadow flicker in the worst case: the sun always shines, and each rotor is a disc that faces it."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.compiled.jit import kernel
from plantvar.model.stage import DIAMETER, HUB_HEIGHT, X, Y

#: A rotor casts no shadow beyond this many metres, nor under a sun that is lower than this many degrees.
_FARTHEST, _LOWEST = 2500.0, 3.0
#: The year is 2025, which starts this many days after noon on 1 January 2000.
_FIRST_DAY, _DAYS, _MINUTES = 9131.5, 365, 1440


class Shadows(NamedTuple):
    """By receptor."""

    hours: Floats  #: in a year
    worst_minutes: Floats  #: on the day that has the most


class _Sun(NamedTuple):
    """In each minute that it is high enough, by rising azimuth."""

    azimuth: Floats  #: in radians from the y axis, within ±π
    course: Floats  #: (3, minute): the east, north and up of a step towards it of 1 m over the ground
    day: Ints


def shadows(rotors: Floats, receptors: Floats, longitude: float, latitude: float, north: float) -> Shadows:
    """`rotors` is a layout's table, and `receptors` has rows of x, y and height, all in metres.

    The farm lies at this longitude and latitude, and its y axis points `north` degrees east of true north.
    """
    minutes = _count(_sun(longitude, latitude, north), np.array(rotors, float), np.array(receptors, float))
    return Shadows(minutes[0] / 60, minutes[1])


def sun_position(days: Floats, longitude: float, latitude: float) -> tuple[Floats, Floats]:
    """Its azimuth and its apparent elevation in degrees, so many days after noon UTC on 1 January 2000.

    These are the almanac's short formulas, good to about 0.01°, with Sæmundsson's refraction.
    """
    anomaly, mean = np.radians(357.528 + 0.9856003 * days), 280.460 + 0.9856474 * days
    along = np.radians(mean + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt, place = math.radians(23.439 - 4e-7 * days.mean()), math.radians(latitude)
    sidereal = np.radians(mean + longitude + 360.0 * (days % 1))
    # The sun's direction in the equator's frame, turned so that the first axis lies in the local meridian.
    polar = math.sin(tilt) * np.sin(along)
    turned = (np.cos(along) + 1j * math.cos(tilt) * np.sin(along)) * np.exp(-1j * sidereal)
    north = math.cos(place) * polar - math.sin(place) * turned.real
    elevation = np.degrees(np.arcsin((math.sin(place) * polar + math.cos(place) * turned.real).clip(-1, 1)))
    above = elevation.clip(0.0, 89.0)
    refraction = 0.017 / np.tan(np.radians(above + 10.3 / (above + 5.11)))
    return np.degrees(np.arctan2(turned.imag, north)) % 360, elevation + refraction


@lru_cache(maxsize=2)
def _sun(longitude: float, latitude: float, north: float) -> _Sun:
    minute = np.arange(_DAYS * _MINUTES)  # from the local midnight, on the whole minutes of the clock
    days = _FIRST_DAY + (minute - round(4 * longitude)) / _MINUTES
    azimuth, elevation = sun_position(days, longitude, latitude)
    azimuth, up = np.radians((azimuth - north + 180) % 360 - 180), np.flatnonzero(elevation > _LOWEST)
    up = up[np.argsort(azimuth[up])]
    course = np.array([np.sin(azimuth[up]), np.cos(azimuth[up]), np.tan(np.radians(elevation[up]))])
    return _Sun(azimuth[up], course, minute[up] // _MINUTES)


@kernel
def _count(sun: _Sun, rotors: Floats, receptors: Floats) -> Floats:
    """Each receptor's minutes in the year and on its worst day: (2, receptor)."""
    minutes, shaded = np.zeros((2, receptors.shape[1])), np.full(len(sun.day), -1)
    for r in range(receptors.shape[1]):
        daily = np.zeros(_DAYS)
        for t in range(rotors.shape[1]):
            east, north = rotors[X, t] - receptors[X, r], rotors[Y, t] - receptors[Y, r]
            hub, radius = rotors[HUB_HEIGHT, t] - receptors[HUB_HEIGHT, r], rotors[DIAMETER, t] / 2
            if east * east + north * north > _FARTHEST**2:
                continue
            bearing, half = math.atan2(east, north), math.asin(min(radius / math.hypot(east, north), 1.0))
            for turn in (-2 * math.pi, 0.0, 2 * math.pi):
                first = np.searchsorted(sun.azimuth, bearing + turn - half)
                for m in range(first, np.searchsorted(sun.azimuth, bearing + turn + half)):
                    along = east * sun.course[0, m] + north * sun.course[1, m]
                    aside = east * sun.course[1, m] - north * sun.course[0, m]
                    if aside**2 + (along * sun.course[2, m] - hub) ** 2 <= radius**2 and shaded[m] != r:
                        shaded[m] = r
                        daily[sun.day[m]] += 1
        minutes[0, r], minutes[1, r] = daily.sum(), daily.max()
    return minutes
