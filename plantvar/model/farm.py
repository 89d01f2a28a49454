"""The whole model of a farm, from a layout to its statistics and its money."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.chain import Chain, Evaluation
from plantvar.model.costs import Costs, EconomicsStage
from plantvar.model.export_limit import ExportLimit
from plantvar.model.flow import SiteWind, TurbinePower, WakeVelocity, WindFrame
from plantvar.model.imbalance import Imbalance
from plantvar.model.plant import Plant
from plantvar.model.position_cost import PositionCost, PositionStage
from plantvar.model.risks import RiskMeasure, Variance
from plantvar.model.sampling import DirectionSpread
from plantvar.model.stage import Stage, Values
from plantvar.model.statistics import RiskStage, StatisticsStage
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.model import Flow, Inflow
from plantvar.wakes.threads import threaded_map

#: Evaluating in parts of about this many turbine pairs bounds the memory, however many conditions there are.
_PAIRS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Farm(Plant):
    """A plant with its risk and costs. `chain` holds its stages, for the components and searches alike."""

    risk: RiskMeasure = field(default_factory=Variance)
    costs: Costs | None = None
    position_costs: tuple[PositionCost, ...] = ()

    @cached_property
    def chain(self) -> Chain:
        stages: list[Stage] = [WindFrame(self), *([SiteWind(self)] if self.conditions.resource else [])]
        stages += [WakeVelocity(self), TurbinePower(self)]
        if self.sampling:
            stages.append(DirectionSpread(self.sampling, self.conditions, self.unlimited_power))
        if self.export_limit:
            stages.append(ExportLimit(self.export_limit, self.conditions))
        stages += [StatisticsStage(self.conditions), RiskStage(self.risk, self.conditions)]
        stages += [PositionStage(cost, len(self.fleet), self.offset) for cost in self.position_costs]
        if self.costs and self.costs.forecast:
            stages.append(Imbalance(self.costs.imbalance_price, self.costs.forecast, self.conditions))
        if self.costs:
            capital = dict(next(iter(cost.outputs.items())) for cost in self.position_costs)
            stages.append(EconomicsStage(self.costs, self.fleet, self.sized, capital))
        return Chain(stages)

    @cached_property
    def unlimited(self) -> "Farm":
        """Without any export limit."""
        return replace(self, export_limit=None) if self.export_limit else self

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
