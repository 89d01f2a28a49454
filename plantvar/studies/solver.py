"""Doing one task of a study."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from plantvar.case import Case
from plantvar.design import FEASIBLE_WITHIN, Design, Layout, Step
from plantvar.optimizers.goal import Goal
from plantvar.scoring import figures_of
from plantvar.space import Space
from plantvar.studies import front
from plantvar.studies.judge import compared, noted
from plantvar.studies.plan import Task

if TYPE_CHECKING:
    from plantvar.optimizers.graph import Graph
    from plantvar.problem import Customize

#: Step 2 has found nothing if it removes less than this share of the variance.
_LEAST_GAIN = 1e-6


class Solver:
    """A task's designs depend on the case and on the earlier stages' designs, and on nothing else."""

    def __init__(
        self,
        case: Case,
        customize: "Customize | None" = None,
        *,
        work_dir: str | PathLike[str],
        threads: int = 1,
    ) -> None:
        self._case, self._customize, self._work_dir = case, customize, Path(work_dir)
        self._farm, self._space = replace(case.farm, threads=threads), Space.of(case)
        self._graph = self._new_graph()

    def solve(self, task: Task, earlier: Sequence[Design] = ()) -> list[Design]:
        """A Pareto point that gains nothing over the earlier designs gives none."""
        self._rng = np.random.default_rng([self._case.seed, task.stage, task.start, task.point])
        if not self._case.record:
            return self._solve(task, earlier)
        self._graph = self._new_graph(self._work_dir / f"{task.name}.sql")
        try:
            return self._solve(task, earlier)
        finally:
            self._graph.close()

    def _solve(self, task: Task, earlier: Sequence[Design]) -> list[Design]:
        case = self._case
        if task.stage:
            return self._pareto_point(task, earlier)
        if case.study == "reduce-variance":
            return [self._reduce_given(task.start)]
        given = case.given if task.start == 0 else None
        start = self._space.repair(given, self._rng) if given else self._space.random(self._rng)
        step: Step = "max-mean" if case.measure in ("mean", "aep") or case.study == "pareto" else "max-profit"
        effort = case.first_effort if case.study == "two-step" else case.effort
        first = self._search(step, task.start, None, start, effort)
        if case.study == "two-step":
            return [first, self._reduce(first)]
        if case.study == "pareto":
            return [first, self._search("min-variance", task.start, -math.inf, start, case.effort)]
        return [first]

    def _reduce_given(self, start: int) -> Design:
        given = self._case.given
        assert given is not None
        before = self._design("reduce-variance", start, self._space.layout(self._space.table(given)))
        if before.violation_m <= FEASIBLE_WITHIN:
            return self._reduce(before)
        repaired = self._design("reduce-variance", start, self._space.repair(given, self._rng))
        design = self._reduce(repaired, self._value(before))
        breach = f"the given layout breaches a constraint by {before.violation_m:.3g} m"
        return noted(design, f"{breach}, so the gain is measured from a repaired one")

    def _reduce(self, before: Design, at_least: float = -math.inf) -> Design:
        """Step 2. Its outcome is judged by the reported figures, and is `before` unless it is truly better."""
        floor = max(self._value(before), at_least)
        effort = self._case.effort if before.violation_m <= FEASIBLE_WITHIN else 0.0
        after = self._search("reduce-variance", before.start, floor, before.layout, effort)
        lower = after.figures.variance_mw2 < (1 - _LEAST_GAIN) * before.figures.variance_mw2
        if not (after.feasible and lower and self._value(after) >= floor):
            after = replace(
                before,
                step=after.step,
                floor_mw=after.floor_mw,
                seconds=after.seconds,
                history=after.history,
            )
            after = noted(after, "step 2 found nothing: this is the layout that it began with")
        return compared(after, before.figures)

    def _pareto_point(self, task: Task, earlier: Sequence[Design]) -> list[Design]:
        floor = front.floor_of(self._case, task.point, earlier)
        if floor is None:
            return []
        best, *others = front.neighbours(floor, earlier)
        starts = [best] if task.stage == 1 else others or [best]
        effort = self._case.effort / len(starts)
        found = [self._search("pareto", one.start, floor, one.layout, effort) for one in starts]
        seconds = sum(design.seconds for design in found)
        found = [design for design in found if design.feasible and design.figures.mean_mw >= floor]
        least = min(found, key=lambda design: design.figures.variance_mw2, default=best)
        if least.figures.variance_mw2 < (1 - _LEAST_GAIN) * best.figures.variance_mw2:
            return [replace(least, seconds=seconds)]
        return []

    def _search(self, step: Step, start: int, floor: float | None, layout: Layout, effort: float) -> Design:
        from plantvar.optimizers.search import search

        began, goal = time.perf_counter(), self._goal(floor)
        design = self._design(step, start, search(self._graph, goal, layout, self._rng, effort).layout)
        return replace(
            design,
            floor_mw=floor if floor is not None and math.isfinite(floor) and goal.costs is None else None,
            seconds=time.perf_counter() - began,
            history=goal.progress.history,
        )

    def _goal(self, floor: float | None) -> Goal:
        """At fixed sizes every measure of money follows the mean, which is then the value."""
        case, graph = self._case, self._graph
        costs = case.costs if case.sizing and case.measure not in ("mean", "aep") else None
        custom = partial(graph.custom_violation, farm=self._farm) if graph.custom else None
        return Goal(self._farm, self._space, floor, case.measure, costs, custom)

    def _value(self, design: Design) -> float:
        fleet = self._case.fleet.at(design.layout)
        return self._goal(None).value(design.figures.mean_mw, fleet.hub_height, fleet.diameter)

    def _design(self, step: Step, start: int, layout: Layout) -> Design:
        """Scored by the OpenMDAO problem on the exact curves."""
        own_kept = self._graph.custom_violation(layout, self._farm) <= FEASIBLE_WITHIN
        figures = figures_of(self._case, layout, self._graph.problem.get_val("power"))
        violation, given = self._space.violation(layout), self._case.fleet
        if layout.diameter is None and np.ptp([given.hub_height, given.diameter], axis=1).any():
            layout = replace(layout, hub_height=given.hub_height, diameter=given.diameter)
        notes = [f"breaches a constraint by {violation:.3g} m"] if violation > FEASIBLE_WITHIN else []
        notes += [] if own_kept else ["breaches a constraint that the run script added"]
        return Design(start, step, layout, figures, not notes, violation, note="; ".join(notes))

    def _new_graph(self, record: Path | None = None) -> "Graph":
        from plantvar.optimizers.graph import Graph

        return Graph(self._case, self._customize, self._work_dir, record)
