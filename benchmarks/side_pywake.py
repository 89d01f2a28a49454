"""PyWake's side of `peers.py`. It also states each farm as a plantvar case, from PyWake's own data."""

from typing import Any

import numpy as np
from isolated import timed
from py_wake.deficit_models.gaussian import BastankhahGaussianDeficit
from py_wake.deficit_models.utils import ct2a_mom1d
from py_wake.examples.data import hornsrev1
from py_wake.literature import Niayifar_PorteAgel_2016, Nygaard_2022
from py_wake.literature.iea37_case_study1 import IEA37CaseStudy1
from py_wake.superposition_models import SquaredSum
from py_wake.utils.gradients import autograd
from py_wake.wind_farm_models import PropagateDownwind

HOURS = 8760
_IEA37_CURVE = {"rated_kw": 3350, "cut_in": 4, "rated_speed": 9.8, "cut_out": 25}
_MODELS = {
    "niayifar": Niayifar_PorteAgel_2016,
    "turbopark": Nygaard_2022,
    "gaussian": lambda *farm: PropagateDownwind(
        *farm, BastankhahGaussianDeficit(ct2a=ct2a_mom1d), SquaredSum()
    ),
}


def setup(farm: str, directions: int, wake: str = "gaussian") -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """PyWake's model of `iea37-N` or `horns-rev`, the arguments to call it with, and the same as a case."""
    if farm == "horns-rev":
        model = _MODELS[wake](hornsrev1.Hornsrev1Site(), hornsrev1.V80())
        speed, watts = hornsrev1.power_curve.T
        curve = {
            "speed": speed.tolist(),
            "power_kw": (watts / 1e3).tolist(),
            "ct": hornsrev1.ct_curve[:, 1].tolist(),
        }
        case: dict[str, Any] = {
            "turbine": {"curve": curve, "diameter": 80, "hub_height": 70},
            "wake": wake,
        }
    else:
        model = IEA37CaseStudy1(int(farm.removeprefix("iea37-")))
        case = {
            "turbine": {"curve": _IEA37_CURVE, "diameter": 130, "hub_height": 110},
            "wake": "iea37-gaussian",
            "boundary": {"circle": model.site.boundary_radius},
        }
    x, y = np.array(model.site.initial_position.T, float)
    call = {"x": x, "y": y, "wd": np.arange(directions) * 360 / directions, "ws": model.site.default_ws}
    probability = np.asarray(model.site.local_wind(**call | {"h": np.zeros_like(x) + 100}).P_ilk[0])
    rose = {
        "direction": call["wd"].tolist(),
        "speed": np.asarray(call["ws"], float).tolist(),
        "probability": probability.tolist(),
        "normalise": False,
    }
    wind = {"rose": rose, "directions": "native", "turbulence": model.site.ds.TI.item()}
    case |= {"wind": wind, "layout": {"x": x.tolist(), "y": y.tolist()}}
    return model, call, case


def state(**work: Any) -> dict[str, Any]:
    return {"case": setup(**work)[2]}


def gradient(chunks: int | None, **work: Any) -> dict[str, Any]:
    """The gradient of the AEP by autograd. The mean and the variance are for checking, and not timed."""
    model, call, case = setup(**work)
    call["wd_chunks"] = chunks
    gwh, times = timed(lambda: model.aep_gradients(gradient_method=autograd, wrt_arg=["x", "y"], **call))
    power, weight = (
        model(**call).Power.values.sum(axis=0) / 1e6,
        np.array(case["wind"]["rose"]["probability"]),
    )
    mean = float(model.aep(**call)) * 1e3 / HOURS
    variance = float((weight * (power - mean) ** 2).sum())
    return times | {
        "mean": mean,
        "variance": variance,
        "gradient": (gwh * 1e3 / HOURS).tolist(),
    }
