"""Each rule once more, from its definition and with none of plantvar's code, to check layouts against.

Places are arrays (turbine, 2) in metres.
"""

import numpy as np
import shapely
from scipy.interpolate import Akima1DInterpolator

ABSORPTION = np.array([0.122, 0.411, 1.04, 1.93, 3.66, 9.66, 32.8, 117.0])  # dB/km, from 63 Hz to 8 kHz


def ellipse_ratio(places, diameters, along, across, direction):
    """The closest pair's distance over the least allowed."""
    i, j = np.triu_indices(len(places), 1)
    offset = (places[i] - places[j]) @ [1j, 1] * np.exp(-1j * np.radians(direction))
    larger = np.maximum.outer(*[np.broadcast_to(diameters, len(places))] * 2)[i, j]
    return (np.hypot(offset.real / along, offset.imag / across) / larger).min()


def counts(places, rings):
    """The turbines within a millimetre of each polygon."""
    points = shapely.points(places)
    return [int((shapely.Polygon(ring).distance(points) <= 1e-3).sum()) for ring in rings]


def noise_db(places, hubs, octaves, receptors, height, ground):
    """By ISO 9613-2 at each receptor. With no `ground` factor, by the German interim procedure."""
    flat = np.linalg.norm(np.asarray(receptors)[:, None] - places, axis=2)
    hubs = np.broadcast_to(hubs, flat.shape)
    slant = np.hypot(flat, hubs - height)[..., None]

    def region(h):
        """Table 3 of the standard."""
        near, far, none = 1 - np.exp(-flat / 50), 1 - np.exp(-2.8e-6 * flat**2), 0 * flat
        a = 1.5 + 3 * np.exp(-0.12 * (h - 5) ** 2) * near + 5.7 * np.exp(-0.09 * h**2) * far
        b, c, d = (1.5 + k * np.exp(-r * h**2) * near for k, r in [(8.6, 0.09), (14, 0.46), (5, 0.9)])
        return -1.5 + ground * np.dstack([none, a, b, c, d, *[none + 1.5] * 3])

    by_ground = -3.0
    if ground is not None:
        middle = -3 * np.maximum(1 - 30 * (hubs + height) / flat, 0)[..., None] * [1, *[1 - ground] * 7]
        by_ground = region(hubs) + region(height) + middle
    level = np.asarray(octaves) - 20 * np.log10(slant) - 11 - ABSORPTION * slant / 1000 - by_ground
    return 10 * np.log10((10 ** (level / 10)).sum(axis=(1, 2)))


def direction_shares(rose, speeds, directions, linear=False):
    """p(direction | speed) of a rose of Weibull sectors, interpolated over direction: (direction, speed)."""
    frequency, scale, shape = (np.array(one)[:, None] for one in (rose.frequency, rose.scale, rose.shape))
    density = (
        frequency * shape / scale * (speeds / scale) ** (shape - 1) * np.exp(-((speeds / scale) ** shape))
    )
    around, density = np.add.outer([-360, 0, 360], rose.direction).ravel(), np.tile(density, (3, 1))
    if linear:
        found = np.column_stack([np.interp(directions, around, one) for one in density.T])
    else:
        found = Akima1DInterpolator(around, density)(directions).clip(0)
    return found / found.sum(axis=0)


def turbulence_ratios(places, diameters, thrusts, speeds, directions, shares, ambient, reference, wohler=10):
    """Of each turbine, by a sum over the directions. `thrusts` is (speed,) or (turbine, speed)."""
    ratios, root = [], np.sqrt(np.broadcast_to(thrusts, (len(places), len(speeds))))
    for place in places:
        east, north = (places - place).T
        away, bearing = np.hypot(east, north) / diameters, np.degrees(np.arctan2(east, north))
        added = np.zeros(shares.shape)
        for j in np.flatnonzero((away > 0) & (away <= 10)):
            waked = np.abs((directions - bearing[j] + 180) % 360 - 180) <= 10.8
            added[waked] = np.maximum(added[waked], 1 / (1.5 + 0.8 * away[j] / root[j]))
        effective = (shares * np.hypot(ambient, added) ** wohler).sum(axis=0) ** (1 / wohler)
        ratios.append((effective * speeds / (reference * (0.75 * speeds + 5.6))).max())
    return np.array(ratios)
