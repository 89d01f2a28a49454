"""The typical sizes of a farm's outputs, by which optimisers scale them."""

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.chain import Evaluation
from plantvar.model.farm import Farm


def unpriced(farm: Farm, layout: Layout, wanted: tuple[str, ...], power: Floats) -> Evaluation:
    """Outputs from this power, with no costs of position, for a quick sense of their size."""
    return farm.evaluate(
        layout,
        wanted,
        power=power,
        **{name: 0.0 for cost in farm.position_costs for name in cost.outputs},
    )


def output_scales(farm: Farm, layout: Layout, outputs: tuple[str, ...]) -> dict[str, float]:
    """For each output, about how much one turbine's place changes it. The layout is a typical one."""
    power, count = farm.free_power(layout), len(layout)
    free, waked = (unpriced(farm, layout, ("mean", *outputs), one) for one in (power, farm.power(layout)))
    share = max(1 - waked.values["mean"] / free.values["mean"], 1e-3) / count if power.any() else 1.0

    def scale(name: str) -> float:
        if farm.chain.outputs[name].units == "MW**2":
            # Where the free power gives no risk, all of it comes from wakes.
            sizes = abs(free.values[name]), abs(waked.values[name])
            return max(10 * share * max(sizes), sizes[1] / count, 1e-12)
        if (slope := waked.adjoints({name: 1.0}).get("power")) is None:
            return abs(farm.evaluate(layout, (name,)).values[name]) / count or 1.0
        return share * abs(float(np.vdot(slope, power))) or 1.0

    return {name: scale(name) for name in outputs}
