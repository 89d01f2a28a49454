"""windIO's plant turbine: a curve of power or of Cp, or rated figures alone, beside a curve of thrust."""

from typing import Any

import numpy as np

from plantvar.account import assumed
from plantvar.compiled.arrays import Floats
from plantvar.io.tree import Node
from plantvar.io.turbine_data import between
from plantvar.turbines.fleet import STANDARD_DENSITY

_CUBIC = {"cut_in": "cutin_wind_speed", "rated_speed": "rated_wind_speed", "cut_out": "cutout_wind_speed"}


def read(turbine: Node) -> tuple[dict[str, Any], set[str]]:
    """The `turbine` section, and the keys of the turbine and of its performance that went into it."""
    performance, diameter = turbine["performance"], turbine["rotor_diameter"].number()
    ct_speed, ct = _curve(performance, "Ct")
    curve: dict[str, Any] = {"ct": ct.tolist(), "ct_speed": ct_speed.tolist()}
    used = {"performance", "hub_height", "rotor_diameter", "Ct_curve", "rated_power"}
    used |= {"cutin_wind_speed", "cutout_wind_speed"}
    if "power_curve" in performance:
        speed, power = _running(performance, *_curve(performance, "power"))
        curve |= {"speed": speed.tolist(), "power_kw": (power / 1000).tolist()}
        used |= {"power_curve"}
    elif "Cp_curve" in performance:
        speed, power = _running(performance, *_from_cp(turbine, diameter))
        curve |= {"speed": speed.tolist(), "power_kw": (power / 1000).tolist()}
        used |= {"Cp_curve", "generator_efficiency"}
    elif "rated_wind_speed" in performance:
        curve |= {key: performance[name].number() for key, name in _CUBIC.items()}
        curve["rated_kw"] = performance["rated_power"].number() / 1000
        used |= {"rated_wind_speed"}
    else:
        raise performance.fault("needs a power_curve, a Cp_curve, or a rated_wind_speed and rated_power")
    sizes = {"diameter": diameter}
    if "hub_height" in turbine:  # or else the case's
        sizes["hub_height"] = turbine["hub_height"].number()
    return {"name": str(turbine.get("name") or ""), "curve": curve} | sizes, used


def _from_cp(turbine: Node, diameter: float) -> tuple[Floats, Floats]:
    """Power in W, at speeds close enough for straight lines to follow the cube."""
    performance = turbine["performance"]
    given, cp = _curve(performance, "Cp")
    added = np.setdiff1d(np.arange(np.ceil(given[0] * 10), min(given[-1], 100) * 10) / 10, given)
    order = np.argsort(np.append(given, added), kind="stable")
    speed, cp = np.append(given, added)[order], np.append(cp, np.interp(added, given, cp))[order]
    with np.errstate(over="ignore", invalid="ignore"):  # validation names absurd sizes
        power = 0.5 * STANDARD_DENSITY * np.pi * np.square(diameter) / 4 * cp * speed**3
    # Ard has the efficiency beside the performance, not in it.
    for holder in [node for node in (performance, turbine) if "generator_efficiency" in node][:1]:
        efficiency = holder["generator_efficiency"].number()
        if not 0 < efficiency <= 1:
            raise holder["generator_efficiency"].fault(f"must be a share up to 1, not {efficiency:g}")
        power *= efficiency
    if "rated_power" in performance:
        power = np.minimum(power, performance["rated_power"].number())
    text = f"Cp_curve, in air of {STANDARD_DENSITY} kg/m³, gives up to {power.max() / 1e6:.3g} MW"
    assumed(turbine.path, text, warn=True)
    return speed, power


def _curve(performance: Node, name: str) -> tuple[Floats, Floats]:
    curve = performance[f"{name}_curve"]
    speeds = curve[f"{name}_wind_speeds"]
    speed = speeds.array(None)
    values = curve[f"{name}_values"].array(len(speed))
    if not 0 <= speed[0] < speed[-1] or (np.diff(speed) < 0).any():
        raise speeds.fault("needs two speeds or more, each above the one before")
    return speed, values


def _running(performance: Node, speed: Floats, power: Floats) -> list[Floats]:
    """A power curve between the cut-in and cut-out speeds, where the file gives them."""
    cut_in, cut_out = (
        performance[name].number() if name in performance else 0.0
        for name in ("cutin_wind_speed", "cutout_wind_speed")
    )
    low, high = max(speed[0], cut_in), min(speed[-1], cut_out or np.inf)
    if low >= high:
        raise performance.fault("cut-in and cut-out leave none of the curve's speeds")
    if cut_out > speed[-1] + 0.01 and power[-1] > 0:
        assumed(
            performance.path,
            f"the power is given up to {speed[-1]:g} m/s, and is held to cut-out at {cut_out:g} m/s",
            warn=True,
        )
        speed, power, high = np.append(speed, cut_out), np.append(power, power[-1]), cut_out
    return between(low, high, speed, power)
