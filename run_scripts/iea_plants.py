"""What the two IEA Wind reference plants share: their published way of scoring, in plantvar and in PyWake."""

from importlib.util import find_spec

import numpy as np
from common import write_table

import plantvar

EDGE = 0.2  # rotor diameters


def soft_loss(s, c, z, source, receiver, a, k):
    """Jensen's wake at the hub point, with its edge spread to give it a gradient. For rotors of one size."""
    ratio, width = source / (source + 2 * k * s), EDGE * source
    inward = min(max(0.5 + (source / 2 + k * s - abs(c)) / width, 0.0), 1.0)
    share, slope, depth = inward**2 * (3 - 2 * inward), 6 * inward * (1 - inward) / width, 2 * ratio**2
    d_ds, d_dc = k * (slope - 4 * share * ratio / source), -slope if c > 0 else slope
    return a * depth * share, a * depth * d_ds, a * depth * d_dc, 0.0, 0.0, 0.0, depth * share


def soft_reach(diameter, ct, k, tolerance):
    return diameter * (1 + EDGE) / 2, k


SOFT_JENSEN = plantvar.PairWake(soft_loss, soft_reach, k=0.05, induction="momentum")


def as_published(case, speeds, directions=360, turned=0.0):
    """The case with the wind and the turbine as PyWake takes them.

    Sectors are interpolated linearly, each speed stands for a bin of 1 m/s, there is no shear, and the curves
    hold their first values below their first speed.
    """
    rose, curve = case.wind.rose, case.turbine.curve
    direction, speed = (np.arange(directions) * 360 / directions + turned) % 360, np.array(speeds, float)
    frequency, scale, shape = (
        np.interp(direction, rose.direction, values, period=360)[:, None]
        for values in (rose.frequency, rose.scale, rose.shape)
    )
    in_bin = np.exp(-(((speed - 0.5) / scale) ** shape)) - np.exp(-(((speed + 0.5) / scale) ** shape))
    probability = frequency / frequency.sum() * in_bin
    table = {
        "direction": direction,
        "speed": speed,
        "probability": probability,
        "calm": 1 - probability.sum(),
    }
    held = {name: [getattr(curve, name)[0], *getattr(curve, name)] for name in ("power_kw", "ct")}
    return case.replace(
        wind={"rose": table, "directions": "native", "turbulence": case.wind.turbulence},
        turbine=case.turbine.model_dump(include={"diameter", "hub_height"})
        | {"curve": {"speed": [0.01, *curve.speed], **held}},
    )


def pywake_gwh(case, layout, wake, speeds, turned=0.0):
    """The AEP by PyWake itself, from the case's own sectors and curves. None if PyWake is not installed."""
    if not find_spec("py_wake"):
        return None
    import xarray
    from py_wake import NOJ
    from py_wake.deficit_models.utils import ct2a_mom1d
    from py_wake.literature import Niayifar_PorteAgel_2016, Nygaard_2022
    from py_wake.rotor_avg_models import RotorCenter
    from py_wake.site import XRSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    rose, turbulence, curve = case.wind.rose, case.wind.turbulence, case.turbine.curve
    climate = {
        "Sector_frequency": ("wd", list(rose.frequency)),
        "Weibull_A": ("wd", list(rose.scale)),
        "Weibull_k": ("wd", list(rose.shape)),
        "TI": ("ws", list(turbulence.intensity)),
    }
    site = XRSite(
        xarray.Dataset(climate, {"wd": list(rose.direction), "ws": list(turbulence.speed)}),
        interp_method="linear",
    )
    curves = PowerCtTabular(curve.speed, curve.power_kw, "kW", curve.ct)
    turbine = WindTurbine("", case.turbine.diameter, case.turbine.hub_height, curves)
    if wake == "jensen":
        model = NOJ(site, turbine, k=0.05, rotorAvgModel=RotorCenter(), ct2a=ct2a_mom1d)
    else:
        model = {"niayifar": Niayifar_PorteAgel_2016, "turbopark": Nygaard_2022}[wake](site, turbine)
    return float(model.aep(layout.x, layout.y, wd=np.arange(360) + turned, ws=list(speeds), wd_chunks=12))


def write_layout(path, layout):
    write_table(path, [{"x": f"{x:.4f}", "y": f"{y:.4f}"} for x, y in zip(layout.x, layout.y, strict=True)])
