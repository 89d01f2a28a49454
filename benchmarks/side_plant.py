"""PyWake's and TOPFARM's side of `real_plant.py`. `plant` is a resolved plantvar case, as JSON."""

import time
from typing import Any

import numpy as np
from py_wake.literature import Niayifar_PorteAgel_2016
from py_wake.site import UniformWeibullSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

DIRECTIONS, SPEEDS = np.arange(360.0), np.arange(4.0, 26.0)
#: The conditions drawn for each step, and the first step in diameters. Quick and co-authors (2023) draw 50;
#: four times as many halve the noise and make a step only 40 % longer.
SAMPLES, LEARNING_RATE = 200, 0.2
TRIAL_STEPS = 15


def _model(plant: dict[str, Any]) -> Any:
    turbine, rose = plant["turbine"], plant["wind"]["rose"]
    curve = turbine["curve"]
    curves = PowerCtTabular(curve["speed"], curve["power_kw"], "kW", curve["ct"])
    machine = WindTurbine("", turbine["diameter"], turbine["hub_height"], curves)
    site = UniformWeibullSite(rose["frequency"], rose["scale"], rose["shape"], ti=0.1, interp_method="linear")
    return Niayifar_PorteAgel_2016(site, machine)


def _turbulence(plant: dict[str, Any], speed: Any) -> Any:
    return np.interp(speed, plant["wind"]["turbulence"]["speed"], plant["wind"]["turbulence"]["intensity"])


def score(plant: dict[str, Any], layouts: list[list[list[float]]]) -> dict[str, Any]:
    """Each layout's AEP in GWh, on the reference plant's own directions and speeds."""
    model, ti = _model(plant), _turbulence(plant, SPEEDS)
    return {"gwh": [float(model.aep(x, y, wd=DIRECTIONS, ws=SPEEDS, TI=ti, wd_chunks=4)) for x, y in layouts]}


def descend(plant: dict[str, Any], start: list[list[float]], seconds: float) -> dict[str, Any]:
    """TOPFARM's stochastic gradient descent, with as many steps as a short trial says will fit the time."""
    from py_wake.utils.gradients import autograd
    from topfarm import TopFarmProblem
    from topfarm.constraint_components.boundary import XYBoundaryConstraint
    from topfarm.constraint_components.constraint_aggregation import DistanceConstraintAggregation
    from topfarm.cost_models.cost_model_wrappers import CostModelComponent
    from topfarm.easy_drivers import EasySGDDriver

    model, rose, rng = _model(plant), plant["wind"]["rose"], np.random.default_rng(0)
    frequency, scale, shape = (
        np.interp(DIRECTIONS, rose["direction"], rose[key], period=360)
        for key in ("frequency", "scale", "shape")
    )
    diameter, count = plant["turbine"]["diameter"], len(start[0])

    def gradient(x: Any, y: Any, **_: Any) -> Any:
        drawn = rng.choice(len(DIRECTIONS), SAMPLES, p=frequency / frequency.sum())
        speed = np.clip(scale[drawn] * rng.weibull(shape[drawn]), 1.0, SPEEDS[-1])
        wind = {"wd": DIRECTIONS[drawn], "ws": speed, "TI": _turbulence(plant, speed), "time": True}
        d_dx, d_dy = model.aep_gradients(autograd, ["x", "y"], x=x, y=y, **wind)
        return 1e6 * np.array([np.atleast_2d(d_dx), np.atleast_2d(d_dy)])

    def run(steps: int) -> tuple[float, Any]:
        began = time.process_time()
        boundary = XYBoundaryConstraint(np.array(plant["boundary"]["polygons"][0]), "polygon")
        problem = TopFarmProblem(
            dict(zip("xy", np.array(start), strict=True)),
            # The driver follows the gradient alone, so no time is spent on values.
            cost_comp=CostModelComponent(
                ["x", "y"], count, lambda **_: 0.0, gradient, objective=True, maximize=True
            ),
            constraints=DistanceConstraintAggregation(
                boundary, count, plant["spacing"] * diameter, model.windTurbines
            ),
            driver=EasySGDDriver(steps, learning_rate=LEARNING_RATE * diameter, gamma_min_factor=0.1),
            expected_cost=1,
        )
        state = problem.optimize()[1]
        return time.process_time() - began, [state[axis].tolist() for axis in "xy"]

    run(2)
    steps = int(TRIAL_STEPS * seconds / run(TRIAL_STEPS)[0])
    spent, layout = run(steps)
    return {"seconds": spent, "steps": steps, "layout": layout}
