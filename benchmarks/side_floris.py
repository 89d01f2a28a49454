"""FLORIS 4's side of `peers.py`: its nearest model, which gives no gradients."""

from typing import Any

import numpy as np
from floris import FlorisModel
from floris.turbine_library import build_cosine_loss_turbine_dict
from isolated import timed

#: The growth rate of plantvar's Gaussian wakes.
GROWTH = 0.0324555


def values(case: dict[str, Any]) -> dict[str, Any]:
    """The mean power by its Gaussian wake at the hub point, with everything else switched off."""
    turbine, rose = case["turbine"], case["wind"]["rose"]
    direction, speed = (grid.ravel() for grid in np.meshgrid(rose["direction"], rose["speed"], indexing="ij"))
    settings = FlorisModel.get_defaults()
    settings["solver"]["turbine_grid_points"] = 1
    wake = settings["wake"]
    wake["model_strings"] |= {"deflection_model": "none", "turbulence_model": "none"}
    wake |= {key: False for key in wake if key.startswith("enable_")}
    wake["wake_velocity_parameters"]["gauss"] |= {"ka": 0.0, "kb": GROWTH}
    built = build_cosine_loss_turbine_dict(
        _table(turbine["curve"]),
        "turbine",
        hub_height=turbine["hub_height"],
        rotor_diameter=turbine["diameter"],
    )
    settings["farm"] = {
        "layout_x": case["layout"]["x"],
        "layout_y": case["layout"]["y"],
        "turbine_type": [built],
    }
    settings["flow_field"] |= {
        "wind_directions": direction,
        "wind_speeds": speed,
        "turbulence_intensities": np.full(len(speed), 0.075),
        "wind_shear": 0.0,
    }
    model = FlorisModel(settings)

    def work() -> float:
        model.run()
        return float(np.ravel(rose["probability"]) @ model.get_farm_power()) / 1e6

    mean, times = timed(work, seconds=1.0)
    return times | {"mean": mean}


def _table(curve: dict[str, Any]) -> dict[str, Any]:
    if "speed" in curve:
        return {"wind_speed": curve["speed"], "power": curve["power_kw"], "thrust_coefficient": curve["ct"]}
    speed = np.append(np.linspace(curve["cut_in"], curve["rated_speed"], 200), curve["cut_out"])
    share = np.minimum((speed - curve["cut_in"]) / (curve["rated_speed"] - curve["cut_in"]), 1) ** 3
    return {
        "wind_speed": speed,
        "power": curve["rated_kw"] * share,
        "thrust_coefficient": np.full(len(speed), 8 / 9),
    }
