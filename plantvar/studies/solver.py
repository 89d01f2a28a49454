"""Doing one task of a study."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from plantvar.case import Case
from plantvar.design import FEASIBLE_WITHIN, Design, Layout, Step
from plantvar.optimizers.goal import Goal
from plantvar.results.scoring import figures_of
from plantvar.studies import front
from plantvar.studies.frame import Frame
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
        # A run script's components, and whoever reads a record, expect the case's own coordinates.
        self._frame = Frame(case, centred=not customize and not case.record)
        self._farm, self._space = replace(case.farm, threads=threads), self._frame.space
        self._graph = self._new_graph()

    def solve(
        self, task: Task, earlier: Sequence[Design] = (), on_progress: Callable[[float], object] | None = None
    ) -> list[Design]:
        """A Pareto point that gains nothing over the earlier designs gives none.

        `on_progress` is told, often and from any thread, what share of the task is done.
        """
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
        start = self._repaired() if case.given and task.start == 0 else self._space.random(self._rng)
        step: Step = "max-mean" if case.measure in ("mean", "aep") or case.study == "pareto" else "max-profit"
        effort = case.first_effort if case.study == "two-step" else case.effort
        first = self._search(step, task.start, None, start, effort)
        if case.study == "two-step":
            return [first, self._reduce(first)]
        if case.study == "pareto":
            return [first, self._search("min-variance", task.start, -math.inf, start, case.effort)]
        return [first]

    def _repaired(self) -> Layout:
        assert self._frame.given
        return self._space.repair(self._frame.given, self._rng)

    def _reduce_given(self, start: int) -> Design:
        assert self._frame.given
        given = self._design("reduce-variance", start, self._frame.given)
        if given.feasible:
            return self._reduce(given)
        breach = f"the given layout {given.note} and was repaired"
        repaired, floor = self._design("reduce-variance", start, self._repaired()), self._value(given)
        if not repaired.feasible or self._value(repaired) < floor:
            layout = self._frame.inward(repaired.layout)
            repaired = self._search("reduce-variance", start, None, layout, self._case.effort)
        if not repaired.feasible or self._value(repaired) < floor:
            held = f"its mean of {given.figures.mean_mw:.6g} MW was not held, and this is the nearest found"
            return noted(repaired, f"{breach}; {held}")
        design = self._search(
            "reduce-variance", start, floor, self._frame.inward(repaired.layout), self._case.effort
        )
        design = self._compared(design if self._value(design) >= floor else repaired, given)
        higher = design.figures.variance_mw2 > given.figures.variance_mw2
        return noted(design, breach + "; no feasible layout with its mean and variance was found" * higher)

    def _reduce(self, before: Design) -> Design:
        """Step 2. Its outcome is `before` unless the reported figures show a gain."""
        floor = self._value(before)
        effort = self._case.effort if before.violation_m <= FEASIBLE_WITHIN else 0.0
        after = self._search(
            "reduce-variance", before.start, floor, self._frame.inward(before.layout), effort
        )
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
        return self._compared(after, before)

    def _compared(self, after: Design, before: Design) -> Design:
        goal = self._goal(None)
        if goal.costs is None:
            return compared(after, before.figures)
        (new, _, _), (old, by_mean, _) = (
            goal.slopes(design.figures.fine_mean_mw or 0.0, *self._space.table(design.layout)[2:])
            for design in (after, before)
        )
        return compared(after, before.figures, (old - new) / (by_mean * (before.figures.fine_mean_mw or 1.0)))

    def _pareto_point(self, task: Task, earlier: Sequence[Design]) -> list[Design]:
        floor = front.floor_of(self._case, task.point, earlier)
        if floor is None:
            return []
        best, *others = front.neighbours(floor, earlier)
        starts = [best] if task.stage == 1 else others or [best]
        effort = self._case.effort / len(starts)
        found = [
            self._search("pareto", one.start, floor, self._frame.inward(one.layout), effort) for one in starts
        ]
        seconds = sum(design.seconds for design in found)
        found = [design for design in found if design.feasible and design.figures.mean_mw >= floor]
        least = min(found, key=lambda design: design.figures.variance_mw2, default=best)
        if least.figures.variance_mw2 < (1 - _LEAST_GAIN) * best.figures.variance_mw2:
            return [replace(least, seconds=seconds)]
        return []

    def _search(self, step: Step, start: int, floor: float | None, layout: Layout, effort: float) -> Design:
        from plantvar.optimizers.search import search

        began, goal = time.perf_counter(), self._goal(floor)
        plain = self._case.study == "two-step" and not effort
        design = self._design(step, start, search(self._graph, goal, layout, self._rng, effort, plain).layout)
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
        reported = self._frame.outward(layout)
        layout = self._frame.inward(reported)
        own_kept = self._graph.custom_violation(layout, self._farm) <= FEASIBLE_WITHIN
        power = self._graph.problem.get_val("power")
        figures = figures_of(self._case, layout, power, threads=self._farm.threads)
        violation = self._space.violation(layout)
        notes = [f"breaches a constraint by {violation:.3g} m"] if violation > FEASIBLE_WITHIN else []
        notes += [] if own_kept else ["breaches a constraint that the run script added"]
        return Design(start, step, reported, figures, not notes, violation, note=" and ".join(notes))

    def _new_graph(self, record: Path | None = None) -> "Graph":
        from plantvar.optimizers.graph import Graph

        return Graph(self._case, self._space, self._customize, self._work_dir, record)
