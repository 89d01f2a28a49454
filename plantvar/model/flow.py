"""The stages from the turbines' positions to the farm's power."""

from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.plant import Plant
from plantvar.model.stage import Pass, Stage, Values, Variable, layout_variables, power_variable
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.model import CROSSWIND, DIAMETER, DOWNWIND, HUB_HEIGHT, SPEED_UP, Inflow, wind_axes
from plantvar.wakes.threads import threaded_flow


def _of_each_rotor(plant: Plant, units: str | None, desc: str) -> Variable:
    """The neighbours' rotors follow the farm's own."""
    return Variable((len(plant.solved.direction), len(plant.rotors)), units, desc)


def _frame_variables(plant: Plant) -> dict[str, Variable]:
    return {
        "downwind": _of_each_rotor(plant, "m", "Each turbine's position along each wind direction"),
        "crosswind": _of_each_rotor(plant, "m", "Each turbine's position across each wind direction"),
    }


def _hub_speed_variable(plant: Plant) -> dict[str, Variable]:
    shape = (*plant.solved.speed.shape, len(plant.fleet))
    return {"hub_speed": Variable(shape, "m/s", "The waked speed at each direction, free speed and hub")}


class WindFrame(Stage):
    name = "wind_frame"

    def __init__(self, plant: Plant) -> None:
        self.inputs, self.outputs = layout_variables(len(plant.fleet), "x", "y"), _frame_variables(plant)
        cos, sin = wind_axes(plant.solved.direction)
        # Takes (x, y) to every direction's downwind, then every direction's crosswind coordinate.
        self._axes = np.concatenate([np.column_stack([cos, sin]), np.column_stack([-sin, cos]) / plant.widen])
        self._plant, self._origin = plant, np.array(plant.origin)[:, None]

    def run(self, at: Values) -> Pass:
        return Pass(
            self._turned(self._plant.positions(at) - self._origin), self._pull_back, self._push_forward
        )

    def _turned(self, positions: Floats) -> Values:
        frame = (self._axes @ positions).reshape(2, -1, positions.shape[1])
        return {"downwind": frame[0], "crosswind": frame[1]}

    def _pull_back(self, weights: Values) -> Values:
        zero = 0 * next(iter(weights.values())) if len(weights) < 2 else None
        both = np.concatenate([weights.get("downwind", zero), weights.get("crosswind", zero)])
        gradient = (self._axes.T @ both)[:, : len(self._plant.fleet)]
        return {"x": gradient[0], "y": gradient[1]}

    def _push_forward(self, changes: Values) -> Values:
        moved = np.zeros((2, len(self._plant.rotors)))
        for row, name in enumerate(self.inputs):
            moved[row, : len(self._plant.fleet)] = changes.get(name, 0.0)
        return self._turned(moved)


class SiteWind(Stage):
    name = "site_wind"

    def __init__(self, plant: Plant) -> None:
        self._plant, self.inputs = plant, layout_variables(len(plant.fleet), "x", "y")
        desc = "The free speed at each turbine's place, as a multiple of the whole site's"
        self.outputs = {"speed_up": _of_each_rotor(plant, None, desc)}

    def run(self, at: Values) -> Pass:
        plant, own = self._plant, len(self._plant.fleet)
        speed_up, d_dx, d_dy = plant.speed_up(*plant.positions(at))
        slopes = {"x": d_dx[:, :own], "y": d_dy[:, :own]}

        def push_forward(changes: Values) -> Values:
            change = np.zeros_like(speed_up)
            change[:, :own] = sum(slopes[name] * changes[name] for name in changes)
            return {"speed_up": change}

        def pull_back(weights: Values) -> Values:
            return {
                name: (slope * weights["speed_up"][:, :own]).sum(axis=0) for name, slope in slopes.items()
            }

        return Pass({"speed_up": speed_up}, pull_back, push_forward)


class WakeVelocity(Stage):
    name = "wake_velocity"

    def __init__(self, plant: Plant) -> None:
        self._plant, self.inputs, self.outputs = plant, _frame_variables(plant), _hub_speed_variable(plant)
        if plant.sized:
            self.inputs |= layout_variables(len(plant.fleet), "hub_height", "diameter")
        if plant.solved.resource:
            self.inputs |= SiteWind(plant).outputs
        speed = np.require(plant.solved.speed, float, ["C", "W"])
        self._inflow = Inflow(speed, plant.solved.speed_up(plant.rotors.hub_height), plant.solved.turbulence)

    def inflow(self, at: Values) -> tuple[Inflow, Fleet]:
        """The free wind, and the rotors that it meets."""
        plant, inflow, rotors = self._plant, self._inflow, self._plant.rotors
        if plant.sized:
            own = len(plant.fleet)
            rotors = rotors.resized(
                np.append(at["hub_height"], rotors.hub_height[own:]),
                np.append(at["diameter"], rotors.diameter[own:]),
            )
            inflow = inflow._replace(speed_up=plant.solved.speed_up(rotors.hub_height))
        if plant.solved.resource:
            inflow = inflow._replace(speed_up=inflow.speed_up * at["speed_up"])
        return inflow, rotors

    def run(self, at: Values) -> Pass:
        plant, (inflow, rotors), all_rows = self._plant, self.inflow(at), len(self.inputs) > 2
        flow = threaded_flow(
            plant.wake, plant.threads, at["downwind"], at["crosswind"], inflow, rotors, all_rows
        )
        own, others = len(plant.fleet), len(rotors) - len(plant.fleet)
        # Each input changes these rows of what the flow depends on, at these rates.
        links: list[tuple[str, int, Any]] = [("downwind", DOWNWIND, 1.0), ("crosswind", CROSSWIND, 1.0)]
        if plant.sized:
            shear = 0.0 if plant.solved.height is None else plant.solved.shear
            links += [("hub_height", HUB_HEIGHT, 1.0), ("diameter", DIAMETER, 1.0)]
            links.append(("hub_height", SPEED_UP, shear * inflow.speed_up / rotors.hub_height))
        if plant.solved.resource:
            links.append(("speed_up", SPEED_UP, plant.solved.speed_up(rotors.hub_height)))

        def pull_back(weights: Values) -> Values:
            weight = weights["hub_speed"]
            pulled = flow.pull_back(np.pad(weight, ((0, 0), (0, 0), (0, others))) if others else weight)
            gradient = {name: pulled[row] for name, row, _ in links[:2]}
            for name, row, rate in links[2:]:
                term = pulled[row] * rate
                gradient[name] = gradient.get(name, 0.0) + (
                    term if name == "speed_up" else term.sum(axis=0)[:own]
                )
            return gradient

        def push_forward(changes: Values) -> Values:
            change = np.zeros((5 if all_rows else 2, *at["downwind"].shape))
            for name, row, rate in links:
                if (moved := changes.get(name)) is not None:
                    change[row] += rate * (moved if moved.ndim == 2 else np.pad(moved, (0, others)))
            return {"hub_speed": flow.push_forward(change)[:, :, :own]}

        speed = np.ascontiguousarray(flow.speed[:, :, :own]) if others else flow.speed
        return Pass({"hub_speed": speed}, pull_back, push_forward)


class TurbinePower(Stage):
    name = "turbine_power"

    def __init__(self, plant: Plant) -> None:
        self._plant, self.inputs = plant, _hub_speed_variable(plant)
        if plant.sized:
            self.inputs |= layout_variables(len(plant.fleet), "diameter")
        self.outputs = {plant.solved_power: power_variable(plant.solved.speed)}

    def run(self, at: Values) -> Pass:
        plant, speed = self._plant, at["hub_speed"]
        fleet = plant.fleet.resized(None, at["diameter"]) if plant.sized else plant.fleet
        power, by_speed = fleet.power(speed)
        slopes = {"hub_speed": by_speed}
        if plant.sized:
            slopes["diameter"] = fleet.power_by_diameter(speed)
        return self.with_slopes({plant.solved_power: power}, {plant.solved_power: slopes})
