"""A set-up OpenMDAO problem around a `FarmGroup`, as the optimisers read and drive it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import openmdao.api as om

from plantvar.compiled.arrays import Floats
from plantvar.components import FarmGroup, Grid
from plantvar.components.constraints import ConstraintComponent
from plantvar.components.farm import FarmComponent
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.errors import InputError
from plantvar.model.farm import Farm
from plantvar.model.stage import LAYOUT, Values
from plantvar.optimizers.added import Added, scaler, sides
from plantvar.optimizers.goal import Goal, Output
from plantvar.optimizers.progress import Progress
from plantvar.problem import COPY

#: Of the central differences that stand in where a model has no adjoint, in metres.
_STEP = 1e-3


class ProblemAdapter:
    """Reads what the problem varies, improves and holds. Raises `InputError` if a search cannot follow it."""

    def __init__(self, problem: om.Problem) -> None:
        groups = list(problem.model.system_iter(include_self=True, typ=FarmGroup))
        if len(groups) != 1:
            raise InputError(f"SearchDriver needs a model with one FarmGroup in it, not {len(groups)}")
        self.problem, self.group = problem, groups[0]
        self.farm, self.space = self.group.farm, self.group.space
        self._parts = {part: part.options["farm"] for part in self.group.system_iter(typ=FarmComponent)}
        parts = self.group.system_iter(typ=ConstraintComponent)
        self._held = {name: part for part in parts for name in part.constraint.outputs}
        #: Each of the group's outputs, and each row of the layout, by its source in the model.
        self.sources = {name: f"{part.pathname}.{name}" for name, part in self._held.items()}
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
        self._floor_constraint: tuple[float, dict[str, Any]] | None = None

    def goal(self, progress: Progress | None = None) -> Goal:
        """The goal that the problem is posed with."""
        if not self.grid:
            self._check_variables()
        objectives = list(self.problem.model.get_objectives().items())
        if len(objectives) != 1 or objectives[0][1]["size"] != 1:
            raise InputError("SearchDriver needs one objective, which is a single number")
        name, meta = objectives[0]
        if not (known := self._single_number(meta)):
            self.sources[meta["source"]] = meta["source"]  # its promoted name may be one of the farm's
            if self.get(meta["source"]).size > 1:
                raise InputError(f"SearchDriver needs an objective that is a whole output, unlike {name!r}")
        lowered = Output(known or meta["source"], math.copysign(1.0, scaler(meta).item()))
        value, risk, floor = Output(lowered.name, -lowered.sign), Output(self.farm.alias("risk")), None
        constraints = self.problem.model.get_constraints()
        added = {name: meta for name, meta in constraints.items() if not self._is_implied(meta)}
        if known in ("risk", "variance") and lowered.sign > 0:
            risk = Output(self.farm.alias(known))
            no_floor = "", Output("mean"), -math.inf
            name, value, floor = max(self._floors(added), key=lambda one: one[2], default=no_floor)
            self._floor_constraint = (value.sign, added.pop(name)) if name else None
        through = self.evaluate if self.changed_part() or known is None else None
        space = self.space
        if added:
            space = replace(space, further=(*space.further, Added(self, list(added.values())).measured()))
        return Goal(self.farm, space, floor, value, risk, through, progress or Progress())

    def changed_part(self) -> str | None:
        """The first component that does not give what its stage of the case's model gives, at this layout."""
        if self.group._untouched:
            return None
        self.run(layout := self.layout())
        self._check_constraints(layout)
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
        self.move(self.space.table(layout))

    def move(self, table: Floats) -> None:
        for name, values in zip(self.space.names, table, strict=False):
            self.problem.set_val(self.sources[name], values / self._metres[name])
        for name, value in self.grid.inputs_for(*table[:2]).items() if self.grid else ():
            self.problem.set_val(name, value)

    def run(self, layout: Layout, farm: Farm | None = None) -> None:
        self.place(layout, farm)
        self.problem.model.run_solve_nonlinear()

    def evaluate(self, farm: Farm, layout: Layout, wanted: tuple[str, ...]) -> "_Evaluated":
        """As `Farm.evaluate`. Its gradient must be taken before the next run."""
        self.run(layout, farm)
        return _Evaluated(self, {name: self.get(name).item() for name in wanted})

    def pull_back(self, seeds: Mapping[str, Floats | float]) -> Floats:
        """The gradient of Σ seed × output at the last run, by the layout's rows. Outputs go by source."""
        model, names = self.problem.model, self.space.names
        if model._orig_mode == "fwd" or model._owns_approx_jac:
            return self._differenced(seeds)
        sources = [self.sources[name] for name in names]
        model._dinputs.set_val(0.0)
        model._dresiduals.set_val(0.0)
        found = self.problem.compute_jacvec_product(list(seeds), sources, "rev", seeds, linearize=True)
        return np.array([found[self.sources[name]] / self._metres[name] for name in names])

    @contextmanager
    def only_for(self, responses: list[str]) -> Iterator[None]:
        """Within, runs are not recorded, and leave out the components that these sources do not need."""
        model = self.problem.model
        active, model._relevance._active = model._relevance._active, None
        model._recording_iter.push(("_compute_totals", 0))
        try:
            with model._relevance.seeds_active(rev_seeds=tuple(responses)):
                yield
        finally:
            model._recording_iter.pop()
            model._relevance._active = active

    def _differenced(self, seeds: Mapping[str, Floats | float]) -> Floats:
        table = self.space.table(Layout(*(self.get(name) for name in self.space.names)))

        def total(step: Floats | float) -> float:
            self.move(table + step)
            self.problem.model.run_solve_nonlinear()
            return sum(float(np.sum(seed * self.problem.get_val(name))) for name, seed in seeds.items())

        gradient = np.zeros(table.shape)
        for row, turbine in np.argwhere(self.space.movable):
            (step := np.zeros(table.shape))[row, turbine] = _STEP
            gradient[row, turbine] = (total(step) - total(-step)) / (2 * _STEP)
        total(0.0)
        return gradient[: len(self.space.names)]

    def _check_constraints(self, layout: Layout) -> None:
        """The searches keep the space's constraints, so the components must give those."""
        at = dict(zip(LAYOUT, self.space.table(layout), strict=True))
        for name, own in (item for one in self.space.constraints for item in one.values(at).items()):
            if name not in self._held or _differs(self.get(name), own):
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

    def _check_variables(self) -> None:
        space, declared = self.space, self.problem.model.get_design_vars()
        wanted = {name: row for row, name in enumerate(space.names) if space.movable[row].any()}
        if sorted(self._names.get(meta["source"], "") for meta in declared.values()) != sorted(wanted):
            raise InputError(
                f"SearchDriver moves single turbines, so the design variables must be the FarmGroup's own "
                f"{', '.join(wanted)}, not {', '.join(declared) or 'none'}; for others, use another driver"
            )
        for meta in declared.values():
            row = wanted[name := self._names[meta["source"]]]
            indices = slice(None) if meta["indices"] is None else meta["indices"].as_array()
            if not np.array_equal(np.arange(len(space.fleet))[indices], np.flatnonzero(space.movable[row])):
                raise InputError(
                    f"the design variable {name} must index the turbines that the case does not fix"
                )
            low, high = (side * self._metres[name] for side in sides(meta))
            if (np.fmax(low - space.box[0, row], space.box[1, row] - high) > FEASIBLE_WITHIN).any():
                raise InputError(
                    f"the bounds of {name} are tighter than the case's, which SearchDriver does not see; "
                    f"change the case's {'boundary' if row < 2 else 'sizing'}, or add them as a constraint"
                )

    def _is_implied(self, meta: dict[str, Any]) -> bool:
        """Whether every layout of the space meets a constraint."""
        name, (lower, upper) = self._name_of(meta), sides(meta)
        least = next((one.least for one in self.space.constraints if one.output == name), 0.0)
        return name in self._held and bool(np.isnan(upper).all() and (lower <= least).all())

    def _floors(self, added: dict[str, dict[str, Any]]) -> Iterator[tuple[str, Output, float]]:
        """The constraints that bound one of the farm's single numbers from one side."""
        for name, meta in added.items():
            if (known := self._single_number(meta)) and known not in ("risk", "variance"):
                lower, upper = (side.item() for side in sides(meta))
                if math.isnan(lower) != math.isnan(upper):
                    sign, bound = (1.0, lower) if math.isnan(upper) else (-1.0, upper)
                    yield name, Output(known, sign), sign * bound


class _Evaluated:
    def __init__(self, adapter: ProblemAdapter, values: Values) -> None:
        self.values, self._adapter = values, adapter

    def gradient(self, weights: Values) -> Floats:
        return self._adapter.pull_back({self._adapter.sources[name]: one for name, one in weights.items()})


def _differs(found: Floats, own: Floats | float) -> bool:
    return found.size != np.size(own) or not np.abs(found - own).max() <= 1e-9 * np.abs(own).max()
