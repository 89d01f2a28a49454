"""Writes the three `rules_*.csv` beside it, by PyWake and pvlib alone."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pyproj
from py_wake.deficit_models import NoWakeDeficit
from py_wake.noise_models.iso import ISONoiseModel
from py_wake.site import UniformSite
from py_wake.superposition_models import SqrMaxSum
from py_wake.turbulence_models.stf import IECWeight, STF2017TurbulenceModel
from py_wake.wind_farm_models import PropagateDownwind
from py_wake.wind_turbines import WindTurbine, WindTurbines
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

HERE = Path(__file__).parent
# The farm of tests/rules/conftest.py: four large turbines, two small ones, and a neighbour's small one.
X = np.array([-310.0, 205, 640, -75, 330, -620, 1010])
Y = np.array([120.0, -260, 310, 545, 95, -330, -140])
SMALL = np.array([0, 0, 0, 0, 1, 1, 1])
HUBS, DIAMETERS = np.array([123.0, 70])[SMALL], np.array([120.0, 80])[SMALL]
OCTAVES = np.array([87.1, 93.6, 97.1, 99.6, 100.2, 98.3, 94.3, 83.6]) - np.outer(SMALL, np.linspace(1, 6, 8))
HOMES = np.array([[-1250.0, 410], [1180, 820], [90, -980], [-150, 1120], [700, -420], [6500, 2000]])


def write(name, rows):
    pd.DataFrame(rows).to_csv(HERE / f"rules_{name}.csv", index=False, float_format="%.6g")


def noise():
    hertz = np.array([63, 125, 250, 500, 1000, 2000, 4000, 8000])
    model = ISONoiseModel(X, Y, HUBS, hertz, OCTAVES)
    for ground, height in [(0.0, 4.0), (0.5, 4.0), (1.0, 1.5), (0.7, 10.0)]:
        levels = model(*HOMES.T, height, patm=101325.0, Temp=10, RHum=70, ground_type=ground)[0].ravel()
        yield from ({"ground": ground, "height": height, "db": one} for one in levels)


def turbulence():
    """For an ambient intensity of 0.1 and class B, in the twelve sectors of the same file."""
    curves = [PowerCtTabular([3, 10, 25], [0, 1, 1], "kW", ct) for ct in ([0.85, 0.75, 0.1], [0.9, 0.8, 0.3])]
    types = [WindTurbine("", d, 100, curve) for d, curve in zip([120, 80], curves, strict=True)]
    added = STF2017TurbulenceModel(
        weight_function=IECWeight(10), addedTurbulenceSuperpositionModel=SqrMaxSum()
    )
    model = PropagateDownwind(
        UniformSite(ti=0.1), WindTurbines.from_WindTurbine_lst(types), NoWakeDeficit(), turbulenceModel=added
    )
    directions, speeds = np.arange(0.05, 360, 0.1), np.arange(10.0, 21)
    intensity = model(X, Y, type=SMALL, wd=directions, ws=speeds).TI_eff_ilk
    sector = ((directions + 15) // 30 % 12).astype(int)[:, None]
    frequency, scale = np.array([3, 4, 5, 7, 8, 6, 9, 12, 16, 14, 10, 6])[sector], 8 + sector / 5
    share = frequency * speeds / scale**2 * np.exp(-((speeds / scale) ** 2))
    for wohler in (4, 10):
        effective = (share / share.sum(axis=0) * intensity**wohler).sum(axis=1) ** (1 / wohler)
        ratios = (effective * speeds / (0.14 * (0.75 * speeds + 5.6))).max(axis=1)
        yield from ({"wohler": wohler, "ratio": one} for one in ratios[:6])


def flicker():
    """In Germany, in Norway far from the central meridian, on Hawaii, and in Tasmania."""
    for epsg, x, y in [(25832, 5.5e5, 5.9e6), (25833, 5e4, 7e6), (32605, 2e5, 2.24e6), (32755, 4e5, 5.4e6)]:
        projection = pyproj.Proj(f"EPSG:{epsg}")
        longitude, latitude = projection(x, y, inverse=True)
        times = pd.date_range("2025-01-01", "2026-01-01", freq="min", tz="UTC", inclusive="left")
        sun = pvlib.solarposition.get_solarposition(times, latitude, longitude)
        sun = sun[sun.apparent_elevation > 3]
        turn = projection.get_factors(longitude, latitude).meridian_convergence
        azimuth, elevation = np.radians([sun.azimuth - turn, sun.apparent_elevation])
        day = (sun.index + pd.Timedelta(hours=longitude / 15)).day_of_year
        for home in HOMES:
            shaded = np.zeros(len(sun), bool)
            for east, north, hub, diameter in zip(X - home[0], Y - home[1], HUBS, DIAMETERS, strict=True):
                along = east * np.sin(azimuth) + north * np.cos(azimuth)
                hit = along * [np.sin(azimuth), np.cos(azimuth), np.tan(elevation)]
                miss = np.linalg.norm(hit.T - [east, north, hub - 2], axis=1)
                shaded |= (along > 0) & (miss <= diameter / 2) & (np.hypot(east, north) <= 2500)
            minutes = np.bincount(day, shaded)
            yield {"epsg": epsg, "x": x, "y": y, "hours": minutes.sum() / 60, "minutes": minutes.max()}


if __name__ == "__main__":
    for table in (noise, turbulence, flicker):
        write(table.__name__, list(table()))
