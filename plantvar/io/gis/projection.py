"""What a coordinate system does to a site, and the way from one system to another."""

from typing import NamedTuple

import numpy as np

from plantvar.case.crs import crs_name, parse_crs
from plantvar.compiled.arrays import Floats

DEGREES = "EPSG:4326"


class Distortion(NamedTuple):
    """Of a map at one place, with its coordinates taken as metres east and north."""

    stretch: float  #: the largest error of a distance, as a share of it
    turn: float  #: the bearing of the map's north, in degrees clockwise from true north


def transform(xy: Floats, source: str, target: str) -> Floats:
    """Points (n, 2), east first, in another system; not finite where there is no way. Downloads no grid."""
    import pyproj

    systems = parse_crs(source), parse_crs(target)
    if systems[0] == systems[1]:
        return xy
    was_enabled = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(False)
    try:
        way = pyproj.Transformer.from_crs(*systems, always_xy=True)
        return np.column_stack(way.transform(*np.asarray(xy, float).T.tolist()))
    except pyproj.exceptions.ProjError:
        return np.full(np.shape(xy), np.inf)
    finally:
        pyproj.network.set_network_enabled(was_enabled)


def middle(degrees: Floats) -> Floats:
    """Of the box around longitudes and latitudes, which may lie across the date line."""
    around = degrees.copy()
    around[:, 0] = degrees[0, 0] + (degrees[:, 0] - degrees[0, 0] + 180) % 360 - 180
    longitude, latitude = (around.min(axis=0) + around.max(axis=0)) / 2
    return np.array([(longitude + 180) % 360 - 180, latitude])


def utm_zone(place: Floats) -> str:
    """The EPSG code of the WGS 84 UTM zone of a longitude and a latitude, in degrees."""
    return f"EPSG:{(32601 if place[1] >= 0 else 32701) + int((place[0] + 180) // 6) % 60}"


def distortion(crs: str, point: Floats) -> Distortion:
    """Measured on the ellipsoid, so that it does not matter what the system is called."""
    import pyproj

    step = 100.0
    longitude, latitude = transform(point + step * np.array([[0, 0], [1, 0], [0, 1]]), crs, DEGREES).T
    if not np.isfinite([longitude, latitude]).all():
        return Distortion(np.inf, 0.0)
    start = (np.repeat(longitude[0], 2), np.repeat(latitude[0], 2))
    bearing, _, length = pyproj.Geod(ellps="WGS84").inv(*start, longitude[1:], latitude[1:])
    ground = length / step * np.array([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))])
    if not np.linalg.det(ground) > 0:  # a mirror image
        return Distortion(np.inf, 0.0)
    return Distortion(float(np.abs(1 / np.linalg.svd(ground)[1] - 1).max()), float(bearing[1]))


def covers(crs: str, place: Floats, margin: float = 20.0) -> bool:
    """Whether a longitude and latitude lie within `margin` degrees of the area that a system is meant for."""
    area = parse_crs(crs).area_of_use
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360
    within = (place[0] - area.west + margin) % 360 <= width + 2 * margin
    return bool(within and area.south - margin <= place[1] <= area.north + margin)


def describe(crs: str) -> str:
    """What messages call a coordinate system."""
    system = parse_crs(crs)
    if system.is_geographic:
        return "longitude and latitude"
    code = crs_name(system)
    return code[:80] if system.name == "unknown" else system.name + f" ({code})" * (len(code) < 20)
