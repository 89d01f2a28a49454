"""The whole model of a farm, from a layout to its statistics and its money."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.chain import Chain, Evaluation
from plantvar.model.costs import Costs, Economics
from plantvar.model.export_limit import ExportLimit, Limit
from plantvar.model.flow import SiteWind, TurbinePower, WakeVelocity, WindFrame
from plantvar.model.imbalance import Imbalance
from plantvar.model.position_cost import PositionCost, PositionStage
from plantvar.model.risks import Risk, Variance
from plantvar.model.sampling import DirectionSpread, Sampling, spread
from plantvar.model.stage import Stage, Values
from plantvar.model.statistics import RiskMeasure, Statistics
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.model import Flow, Inflow, WakeModel
from plantvar.wakes.threads import threaded_map
from plantvar.wind.conditions import Conditions

#: Evaluating in parts of about this many turbine pairs bounds the memory, however many conditions there are.
_PAIRS_AT_ONCE = 4_000_000


class Neighbours(NamedTuple):
    """Other farms' turbines, which cast wakes but whose power is not counted. In map coordinates."""

    fleet: Fleet
    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Farm:
    """What the stages are made from. `chain` holds them, for the components and the searches alike."""

    fleet: Fleet
    conditions: Conditions
    wake: WakeModel
    threads: int = 1
    sized: bool = False  #: whether hub heights and diameters are inputs
    risk: Risk = field(default_factory=Variance)
    costs: Costs | None = None
    position_costs: tuple[PositionCost, ...] = ()
    neighbours: Neighbours | None = None
    direction_sd: float = 0.0
    export_limit: Limit | None = None
    origin: tuple[float, float] = (0.0, 0.0)  #: of the wind's frame: a point near the turbines
    offset: tuple[float, float] = (0.0, 0.0)  #: takes the layouts' coordinates to the map's
    widen: float = 1.0  #: stretches every wake sideways, which blurs away the smaller local optima
    shortcut: Sampling | None = None  #: a search's stand-in for the conditions

    @cached_property
    def chain(self) -> Chain:
        stages: list[Stage] = [WindFrame(self), *([SiteWind(self)] if self.conditions.resource else [])]
        stages += [WakeVelocity(self), TurbinePower(self)]
        if self.sampling:
            stages.append(DirectionSpread(self.sampling, self.conditions, self.unlimited_power))
        if self.export_limit:
            stages.append(ExportLimit(self.export_limit, self.conditions))
        stages += [Statistics(self.conditions), RiskMeasure(self.risk, self.conditions)]
        stages += [PositionStage(cost, len(self.fleet), self.offset) for cost in self.position_costs]
        if self.costs and self.costs.forecast:
            stages.append(Imbalance(self.costs.imbalance_price, self.costs.forecast, self.conditions))
        if self.costs:
            capital = dict(next(iter(cost.outputs.items())) for cost in self.position_costs)
            stages.append(Economics(self.costs, self.fleet, self.sized, capital))
        return Chain(stages)

    @cached_property
    def sampling(self) -> Sampling | None:
        return self.shortcut or (spread(self.conditions, self.direction_sd) if self.direction_sd else None)

    @cached_property
    def solved(self) -> Conditions:
        """Where the wakes are solved."""
        return self.sampling.conditions if self.sampling else self.conditions

    @cached_property
    def solved_power(self) -> str:
        """The name of the farm's power there."""
        return "solved_power" if self.sampling else self.unlimited_power

    @property
    def unlimited_power(self) -> str:
        """The name of its power at the case's own conditions, before any export limit."""
        return "unlimited_power" if self.export_limit else "power"

    @cached_property
    def unlimited(self) -> "Farm":
        """Without any export limit."""
        return replace(self, export_limit=None) if self.export_limit else self

    @cached_property
    def rotors(self) -> Fleet:
        """All that cast wakes: the farm's own, then its neighbours'."""
        return joined(self.fleet, self.neighbours.fleet) if self.neighbours else self.fleet

    def positions(self, at: Values) -> Floats:
        """Of the `rotors`, (2, rotor)."""
        own = np.array([at["x"], at["y"]])
        return (
            np.hstack([own, self.neighbours[1:] - np.array(self.offset)[:, None]]) if self.neighbours else own
        )

    def speed_up(self, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
        """The resource grid's at each solved direction and place, and its slopes in x and y."""
        assert self.solved.resource
        return self.solved.resource.speed_up(self.solved.direction, x + self.offset[0], y + self.offset[1])

    def measured_from(self, point: Floats) -> "Farm":
        """For layouts whose (0, 0) is this point."""
        return replace(self, origin=tuple(self.origin - point), offset=tuple(self.offset + point))

    def smoothed(self, width: float, widen: float = 1.0) -> "Farm":
        """With the jumps in the turbines' curves, and an export limit's kink, spread over ±`width` m/s."""
        limit = self.export_limit and self.export_limit.smoothed(width)
        return replace(self, fleet=self.fleet.smoothed(width), widen=widen, export_limit=limit)

    def fitted_to(self, layout: Layout) -> "Farm":
        """With the layout's sizes, if they are not inputs."""
        fleet = self.fleet if self.sized else self.fleet.at(layout)
        return self if fleet is self.fleet else replace(self, fleet=fleet)

    def inputs(self, layout: Layout) -> Values:
        if not self.sized:
            return {"x": layout.x, "y": layout.y}
        height = self.fleet.hub_height if layout.hub_height is None else layout.hub_height
        diameter = self.fleet.diameter if layout.diameter is None else layout.diameter
        return {"x": layout.x, "y": layout.y, "hub_height": height, "diameter": diameter}

    def evaluate(self, layout: Layout, wanted: tuple[str, ...], **given: Floats | float) -> Evaluation:
        """Some outputs, ready for their gradient. What is `given`, such as the `power`, is not worked out."""
        return self.chain.run(self.inputs(layout) | given, wanted)

    def power(self, layout: Layout) -> Floats:
        """The farm's power (direction, speed), in little memory and with no gradient."""
        fleet = self.fleet.at(layout)
        parts = self.each_flow(layout, lambda _, flow: fleet.power(self.own_speeds(flow))[0])
        return self._sampled(layout, np.concatenate(parts))

    def moments(self, layout: Layout) -> tuple[float, float]:
        """The mean and the variance of the farm's power."""
        return self.conditions.moments(self.power(layout))[:2]

    def free_power(self, layout: Layout) -> Floats:
        """The farm's power if there were no wakes, (direction, speed)."""
        return self._sampled(layout, sum(map(self.free_power_of(layout), range(len(layout)))))

    def free_power_of(self, layout: Layout) -> Callable[[int], Floats]:
        """A turbine's index -> its power with no wakes, at the solved conditions."""
        fleet, (_, inflow, _) = self.fleet.at(layout), self.wind(layout)
        speed_up = np.atleast_2d(inflow.speed_up)
        return lambda i: (
            fleet.area_ratio[i] * fleet.types[fleet.kind[i]].power(inflow.speed * speed_up[:, [i]])
        )

    def alias(self, output: str) -> str:
        """The output of the same value that takes the fewest stages."""
        return "variance" if output == "risk" and self.risk == Variance() else output

    def follows_mean(self, output: str) -> bool:
        """Whether the layout changes an output through the mean alone."""
        stages = self.chain.plan(("mean",), (output,))
        return output == "aep" or all(stage.inputs.keys() == {"mean"} for stage in stages)

    def unpriced(self, layout: Layout, wanted: tuple[str, ...], power: Floats) -> Evaluation:
        """Outputs from this power, with no costs of position, for a quick sense of their size."""
        return self.evaluate(
            layout,
            wanted,
            power=power,
            **{name: 0.0 for cost in self.position_costs for name in cost.outputs},
        )

    def scales(self, layout: Layout, outputs: tuple[str, ...]) -> dict[str, float]:
        """For each output, about how much one turbine's place changes it. The layout is a typical one."""
        power, count = self.free_power(layout), len(layout)
        free, waked = (self.unpriced(layout, ("mean", *outputs), one) for one in (power, self.power(layout)))
        share = max(1 - waked.values["mean"] / free.values["mean"], 1e-3) / count if power.any() else 1.0

        def scale(name: str) -> float:
            if self.chain.outputs[name].units == "MW**2":
                # Where the free power gives no risk, all of it comes from wakes.
                sizes = abs(free.values[name]), abs(waked.values[name])
                return max(10 * share * max(sizes), sizes[1] / count, 1e-12)
            if (slope := waked.adjoints({name: 1.0}).get("power")) is None:
                return abs(self.evaluate(layout, (name,)).values[name]) / count or 1.0
            return share * abs(float(np.vdot(slope, power))) or 1.0

        return {name: scale(name) for name in outputs}

    def each_flow(self, layout: Layout, reduce: Callable[[slice, Flow], Floats]) -> list[Floats]:
        """Solve the wakes for some directions at a time, and keep only what `reduce` makes of each part."""
        (at, inflow, rotors), (directions, speeds) = self.wind(layout), self.solved.speed.shape
        step = max(1, min(_PAIRS_AT_ONCE // (len(rotors) * (len(rotors) + 4 * speeds)), 90))

        def of_part(start: int) -> Floats:
            part = slice(start, start + step)
            return reduce(
                part, self.wake.flow(at["downwind"][part], at["crosswind"][part], inflow.part(part), rotors)
            )

        return threaded_map(self.threads, of_part, range(0, directions, step))

    def own_speeds(self, flow: Flow) -> Floats:
        return np.ascontiguousarray(flow.speed[:, :, : len(self.fleet)])

    def wind(self, layout: Layout) -> tuple[Values, Inflow, Fleet]:
        """What the wakes are solved from: the positions in the wind's frame, the free wind, the rotors."""
        farm = self.fitted_to(layout)
        wakes = farm.chain.stages["wake_velocity"]
        assert isinstance(wakes, WakeVelocity)
        at = farm.evaluate(layout, tuple(wakes.inputs)).values
        return at, *wakes.inflow(at)

    def _sampled(self, layout: Layout, table: Any) -> Floats:
        return self.evaluate(layout, ("power",), **{self.solved_power: table}).values["power"]


def joined(*fleets: Fleet) -> Fleet:
    first = np.cumsum([0, *(len(fleet.types) for fleet in fleets)])
    return Fleet(
        tuple(kind for fleet in fleets for kind in fleet.types),
        np.concatenate([fleet.kind + shift for fleet, shift in zip(fleets, first, strict=False)]),
        np.concatenate([fleet.hub_height for fleet in fleets]),
        np.concatenate([fleet.diameter for fleet in fleets]),
    )
