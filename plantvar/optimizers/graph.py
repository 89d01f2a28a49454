"""A set-up OpenMDAO problem around a `FarmGroup`, as the optimisers read and drive it."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.compiled.arrays import Floats
from plantvar.components import FarmGroup, Grid
from plantvar.components.farm import FarmComponent
from plantvar.components.limits import LimitComponent
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.errors import InputError
from plantvar.model import limits
from plantvar.model.farm import Farm
from plantvar.model.stage import Values
from plantvar.optimizers.goal import Goal, Output
from plantvar.optimizers.progress import Progress
from plantvar.problem import COPY

_NO_LIMIT = 1e29  # OpenMDAO writes an absent bound as 1e30


class Graph:
    """Reads what the problem varies, improves and holds. Raises `InputError` if a search cannot follow it."""

    def __init__(self, problem: om.Problem) -> None:
        groups = list(problem.model.system_iter(include_self=True, typ=FarmGroup))
        if len(groups) != 1:
            raise InputError(f"SearchDriver needs a model with one FarmGroup in it, not {len(groups)}")
        self.problem, self.group = problem, groups[0]
        self.farm, self.space = self.group.farm, self.group.space
        self._parts = {part: part.options["farm"] for part in self.group.system_iter(typ=FarmComponent)}
        #: The component behind each limit.
        self.limits = {
            name: part for part in self.group.system_iter(typ=LimitComponent) for name in part.limit.outputs
        }
        #: Each of the group's outputs, and each row of the layout, by its source in the model.
        self.sources = {name: f"{part.pathname}.{name}" for name, part in self.limits.items()}
        for part in self._parts:
            self.sources |= {name: f"{part.pathname}.{name}" for name in self._outputs_of(part)}
        #: The metres in a unit of each row's source.
        self._metres: dict[str, float] = {}
        for name in self.space.names:
            taker = self.group.wind_frame if name in "xy" else self.group.ground
            self.sources[name] = source = problem.model.get_source(f"{taker.pathname}.{name}")
            units = problem.model._var_allprocs_abs2meta["output"][source]["units"]
            self._metres[name] = om.convert_units(1.0, units, "m")
        #: The component that lays the turbines on a grid, whose inputs are then the design variables.
        self.grid = next(self.group.system_iter(typ=Grid), None)
        self._names = {source: name for name, source in self.sources.items()}
        #: OpenMDAO's description of each constraint that the search cannot see.
        self.custom: dict[str, dict[str, Any]] = {}
        self._floor_constraint: tuple[float, dict[str, Any]] | None = None
        #: The row of the layout that each design variable is.
        self._variables: dict[str, int] = {}

    def goal(self, progress: Progress | None = None) -> Goal:
        """The goal that the problem is posed with."""
        if not self.grid:
            self._read_variables()
        objectives = list(self.problem.model.get_objectives().items())
        if len(objectives) != 1 or objectives[0][1]["size"] != 1:
            raise InputError("SearchDriver needs one objective, which is a single number")
        name, meta = objectives[0]
        if not (known := self._single_number(meta)):
            self.sources[meta["source"]] = meta["source"]  # its promoted name may be one of the farm's
            if self.get(meta["source"]).size > 1:
                raise InputError(f"SearchDriver needs an objective that is a whole output, unlike {name!r}")
        lowered = Output(known or meta["source"], math.copysign(1.0, _scaler(meta).item()))
        value, risk, floor = Output(lowered.name, -lowered.sign), Output(self.farm.alias("risk")), None
        self.custom = {
            name: meta
            for name, meta in self.problem.model.get_constraints().items()
            if not self._is_implied(meta)
        }
        if known in ("risk", "variance") and lowered.sign > 0:
            risk = Output(self.farm.alias(known))
            name, value, floor = max(
                self._floors(), key=lambda one: one[2], default=("", Output("mean"), -math.inf)
            )
            self._floor_constraint = (value.sign, self.custom.pop(name)) if name else None
        through = self.evaluate if self.changed_part() or known is None else None
        custom = self.custom_violation if self.custom else None
        return Goal(self.farm, self.space, floor, value, risk, custom, through, progress or Progress())

    def changed_part(self) -> str | None:
        """The first component that does not give what its stage of the case's model gives, at this layout."""
        if self.group._untouched:
            return None
        self.run(layout := self.layout())
        self._check_limits(layout)
        chain, parts = self.farm.chain, {part.name: part for part in self._parts}
        expected = self.farm.evaluate(layout, tuple(chain.outputs)).values
        for name, stage in chain.stages.items():
            for output in stage.outputs:
                if name not in parts or _differs(parts[name].get_val(output), expected[output]):
                    return name
        return None

    def move_floor(self, floor: float | None) -> None:
        """For another driver, which reads it from the problem."""
        if self._floor_constraint and floor is not None:
            # `set_constraint_options` finds only some of a model's constraints, by where they were declared.
            sign, meta = self._floor_constraint
            meta["lower" if sign > 0 else "upper"] = sign * floor * (meta["unit_scaler"] or 1.0)

    def layout(self) -> Layout:
        if self.grid:  # the positions are outputs
            self.problem.model.run_solve_nonlinear()
        return Layout(*(self.get(name) for name in self.space.names))

    def get(self, name: str) -> Floats:
        """A copy, in the group's units."""
        return np.asarray(self.problem.get_val(self.sources[name]) * self._metres.get(name, 1.0))

    def place(self, layout: Layout, farm: Farm | None = None) -> None:
        """Set the layout, and the model of the next run: the problem's own, or that with smoothed curves."""
        for part, own in self._parts.items():
            if part.options["farm"] is not (wanted := farm if farm and own is self.farm else own):
                part.options["farm"] = wanted
        for name, values in zip(self.space.names, self.space.table(layout), strict=False):
            self.problem.set_val(self.sources[name], values / self._metres[name])
        for name, value in self.grid.inputs_for(layout.x, layout.y).items() if self.grid else ():
            self.problem.set_val(name, value)

    def run(self, layout: Layout, farm: Farm | None = None) -> None:
        self.place(layout, farm)
        self.problem.model.run_solve_nonlinear()

    def evaluate(self, farm: Farm, layout: Layout, wanted: tuple[str, ...]) -> "_Evaluated":
        """As `Farm.evaluate`. Its gradient must be taken before the next run."""
        self.run(layout, farm)
        return _Evaluated(self, {name: self.get(name).item() for name in wanted})

    def jacobian(self, outputs: list[str]) -> Floats:
        """Total derivatives at the last run, (row of the outputs, row of the layout's table, turbine)."""
        # Asked in the driver's own order, OpenMDAO would answer in the driver's units.
        variables = list(self._variables)[::-1]
        totals = self.problem.compute_totals(outputs, variables, return_format="dict")
        blocks = {name: np.concatenate([totals[output][name] for output in outputs]) for name in variables}
        jacobian = np.zeros((len(blocks[variables[0]]), len(self.space.names), len(self.space.fleet)))
        for name, row in self._variables.items():
            jacobian[:, row, self.space.movable[row]] = blocks[name] / self._metres[self.space.names[row]]
        return jacobian

    def custom_rows(self, jacobian: bool = False) -> tuple[Floats, Floats]:
        """The user's constraints at the last run, scaled: rows that must be zero, and rows that must be ≥ 0.

        With `jacobian`, their derivatives instead.
        """
        shape = (0, len(self.space.names), len(self.space.fleet)) if jacobian else (0,)
        equal, above = [np.empty(shape)], [np.empty(shape)]
        values = self.problem.driver.get_constraint_values(driver_scaling=False) if self.custom else {}
        for name, meta in self.custom.items():
            value = values[name]
            scale = np.abs(np.broadcast_to(_scaler(meta), len(value)))
            by = self.jacobian([name]) * (meta["unit_scaler"] or 1.0) if jacobian else None
            for key, sign, rows in (("equals", 1, equal), ("lower", 1, above), ("upper", -1, above)):
                limit = np.broadcast_to(_bound(meta, key), len(value))
                rows.append((sign * scale * (value - limit if by is None else by.T)).T[~np.isnan(limit)])
        return np.concatenate(equal), np.concatenate(above)

    def custom_violation(self, layout: Layout) -> float:
        """Their worst breach, such that a millionth of their scale counts as much as a millimetre."""
        self.run(layout)
        equal, above = self.custom_rows()
        breach = 1e3 * float(np.concatenate([np.abs(equal), -above]).max(initial=0.0))
        return math.inf if math.isnan(breach) else breach

    def _check_limits(self, layout: Layout) -> None:
        """The searches keep the space's limits, so the components must give those."""
        space, at = self.space, vars(layout)
        expected = limits.Spacing(space.spacing, space.fleet.diameter, space.fixed, self.farm.sized).values(
            at
        )
        expected |= limits.Boundary(space.site, space.fixed).values(at) if space.bounded else {}
        expected |= limits.Ground(space.sizing.hub_ratio, len(layout)).values(at) if space.sizing else {}
        for name, own in expected.items():
            if name not in self.limits or _differs(self.get(name), own):
                raise InputError(
                    f"what the model gives as {name!r} was changed in a way that the search cannot see; set "
                    "the option `spacing`, `site` or `hub_ratio` before setup, or add a constraint"
                )

    def _outputs_of(self, part: FarmComponent) -> list[str]:
        return list(self._parts[part].chain.stages[part.options["stage"]].outputs)

    def _name_of(self, meta: dict[str, Any]) -> Any:
        """A response's name in the group, or None."""
        variable = meta["source"].rpartition(".")[2]
        return variable.removeprefix(COPY) if variable.startswith(COPY) else self._names.get(meta["source"])

    def _single_number(self, meta: dict[str, Any]) -> str | None:
        """A response's name in the group, if it is one of the farm's single numbers."""
        output = self.farm.chain.outputs.get(name := self._name_of(meta))
        return name if output and not output.shape else None

    def _read_variables(self) -> None:
        space, declared = self.space, self.problem.model.get_design_vars()
        wanted = {name: row for row, name in enumerate(space.names) if space.movable[row].any()}
        if sorted(self._names.get(meta["source"], "") for meta in declared.values()) != sorted(wanted):
            raise InputError(
                f"SearchDriver moves single turbines, so the design variables must be the FarmGroup's own "
                f"{', '.join(wanted)}, not {', '.join(declared) or 'none'}; for others, use another driver"
            )
        for variable, meta in declared.items():
            self._variables[variable] = row = wanted[name := self._names[meta["source"]]]
            chosen = np.arange(len(space.fleet))[
                slice(None) if meta["indices"] is None else meta["indices"].as_array()
            ]
            if not np.array_equal(chosen, np.flatnonzero(space.movable[row])):
                raise InputError(
                    f"the design variable {name} must index the turbines that the case does not fix"
                )
            low, high = (side * self._metres[name] for side in _sides(meta))
            if (low > space.box[0, row] + FEASIBLE_WITHIN).any() or (
                high < space.box[1, row] - FEASIBLE_WITHIN
            ).any():
                raise InputError(
                    f"the bounds of {name} are tighter than the case's, which SearchDriver does not see; "
                    f"change the case's {'boundary' if row < 2 else 'sizing'}, or add them as a constraint"
                )

    def _is_implied(self, meta: dict[str, Any]) -> bool:
        """Whether every layout of the space meets a constraint."""
        name, (lower, upper) = self._name_of(meta), _sides(meta)
        least = self.space.limits.get(name, (None, 0.0))[1]
        return name in self.limits and bool(np.isnan(upper).all() and (lower <= least).all())

    def _floors(self) -> Iterator[tuple[str, Output, float]]:
        """The constraints that bound one of the farm's single numbers from one side."""
        for name, meta in self.custom.items():
            if (known := self._single_number(meta)) and known not in ("risk", "variance"):
                lower, upper = (side.item() for side in _sides(meta))
                if math.isnan(lower) != math.isnan(upper):
                    sign, bound = (1.0, lower) if math.isnan(upper) else (-1.0, upper)
                    yield name, Output(known, sign), sign * bound


class _Evaluated:
    def __init__(self, graph: Graph, values: Values) -> None:
        self.values, self._graph = values, graph

    def gradient(self, weights: Values) -> Floats:
        jacobian = self._graph.jacobian([self._graph.sources[name] for name in weights])
        return np.tensordot(list(weights.values()), jacobian, 1)


def _differs(found: Floats, own: Floats | float) -> bool:
    return found.size != np.size(own) or not np.abs(found - own).max() <= 1e-9 * np.abs(own).max()


def _scaler(meta: dict[str, Any]) -> Floats:
    return np.atleast_1d(1.0 if meta["total_scaler"] is None else meta["total_scaler"])


def _sides(meta: dict[str, Any]) -> list[Floats]:
    """The lower and the upper bound, in the units of the source."""
    return [_bound(meta, key) / (meta["unit_scaler"] or 1.0) for key in ("lower", "upper")]


def _bound(meta: dict[str, Any], key: str) -> Floats:
    """NaN where there is none."""
    bound = np.atleast_1d(np.nan if meta.get(key) is None else meta[key]).astype(float).ravel()
    return np.where(np.abs(bound) < _NO_LIMIT, bound, np.nan)
