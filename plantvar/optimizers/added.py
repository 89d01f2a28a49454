"""The constraints that a run script has added to the OpenMDAO problem, as one that the search can hold."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.model.constraints.base import Blocks, Breach, Constraint, metres_by_trial
from plantvar.model.stage import LAYOUT, Pass, Values, Variable, layout_variables
from plantvar.optimizers.work import evaluation_cost

if TYPE_CHECKING:
    from plantvar.optimizers.adapter import ProblemAdapter

_NO_LIMIT = 1e29  # OpenMDAO writes an absent bound as 1e30
#: A constraint holds within this share of its `ref`. An equality is two rows, which leave it half of that.
_TOLERANCE = 1e-6


class Added(Constraint):
    """Each bound of each entry is a row, in the constraint's own scale."""

    name, output, foreign = "added", "added", True

    def __init__(self, adapter: "ProblemAdapter", constraints: list[dict[str, Any]]) -> None:
        self._adapter, self._sources = adapter, sorted({meta["source"] for meta in constraints})
        #: For each side of each constraint: margin = factor × (source[index] − bound) + band.
        self._sides: list[tuple[str, Any, Floats, Floats, float]] = []
        for meta in constraints:
            index = np.arange(adapter.problem.get_val(meta["source"]).size)
            index = index if meta["indices"] is None else index[meta["indices"].flat()]
            factor = np.broadcast_to(np.abs(scaler(meta)).ravel() * (meta["unit_scaler"] or 1.0), len(index))
            lower, upper, equal = (np.broadcast_to(one, len(index)) for one in sides(meta, "equals"))
            for sign, bound in (1, lower), (-1, upper), (1, equal), (-1, equal):
                if (used := ~np.isnan(bound)).any():
                    band = _TOLERANCE / 2 * (bound is equal)
                    self._sides.append((meta["source"], index[used], sign * factor[used], bound[used], band))
        self._ends = np.cumsum([len(side[1]) for side in self._sides])
        self.tolerance = np.repeat([_TOLERANCE - side[4] for side in self._sides], np.diff([0, *self._ends]))
        rows, count = len(self.tolerance), len(adapter.space.fleet)
        self.inputs = layout_variables(count, *adapter.space.names)
        self.outputs = {self.output: Variable((rows,), None, "The margins of a run script's constraints")}

    def measured(self) -> Self:
        """Ready for a search: with its `cost` and its `metres`."""
        adapter, space = self._adapter, self._adapter.space
        adapter.run(layout := adapter.layout())
        with adapter.only_for(self._sources):
            waked = adapter.problem.model._relevance.is_relevant_system(adapter.group.wake_velocity.pathname)
        self.cost = 300.0 + waked * evaluation_cost(adapter.farm) / 2
        self.metres = metres_by_trial(self, space.typical_tables(), space.unit[0], self._ends)
        adapter.place(layout)
        return self

    def holds(self) -> bool:
        """At the problem's last run."""
        return bool((self._read() >= -self.tolerance).all())

    def values(self, at: Values) -> Values:
        self._adapter.move(np.array([at[name] for name in self.inputs]))
        with self._adapter.only_for(self._sources):
            self._adapter.problem.model.run_solve_nonlinear()
        return {self.output: self._read()}

    def exact_margins(self, table: Floats) -> Floats:
        self._adapter.place(self._adapter.space.layout(table))  # on the exact curves
        return self.margins(table)

    def run(self, at: Values) -> Pass:
        """Its gradient must be taken before the next run."""
        return Pass(self.values(at), self._pull_back)

    def entries(self, at: Values) -> Blocks:
        rows = [self._pull_back({self.output: one}) for one in np.eye(len(self.values(at)[self.output]))]
        return {key: np.ravel([row[key[1]] for row in rows]) for key in self.pattern}

    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        name = self._sides[self._ends.searchsorted(row, "right")][0].rpartition(".")[2]
        return Breach(name, (), shortfall, "", f"`{name}` passes its bound by {shortfall:.3g} of its `ref`")

    def _read(self) -> Floats:
        values = {source: np.ravel(self._adapter.problem.get_val(source)) for source in self._sources}
        rows = [
            factor * (values[name][index] - bound) + band for name, index, factor, bound, band in self._sides
        ]
        return np.concatenate([np.empty(0), *rows])

    def _pull_back(self, weights: Values) -> Values:
        seeds = {
            source: np.zeros(np.shape(self._adapter.problem.get_val(source))) for source in self._sources
        }
        parts = np.split(weights[self.output], self._ends[:-1])
        for (source, index, factor, _, _), weight in zip(self._sides, parts, strict=True):
            np.add.at(seeds[source].reshape(-1), index, factor * weight)
        with self._adapter.only_for(self._sources):
            return dict(zip(LAYOUT, self._adapter.pull_back(seeds), strict=False))


def scaler(meta: dict[str, Any]) -> Floats:
    return np.atleast_1d(1.0 if meta["total_scaler"] is None else meta["total_scaler"])


def sides(meta: dict[str, Any], *more: str) -> list[Floats]:
    """A response's lower and upper bounds and any more, in its source's units. NaN where it has none."""
    found = []
    for key in ("lower", "upper", *more):
        bound = np.atleast_1d(np.nan if meta.get(key) is None else meta[key]).astype(float).ravel()
        bound = np.where(np.abs(bound) < _NO_LIMIT, bound, np.nan)
        found.append(bound / (meta["unit_scaler"] or 1.0) - (meta.get("unit_adder") or 0.0))
    return found
