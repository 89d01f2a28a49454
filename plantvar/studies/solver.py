"""Doing one task of a study."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from plantvar.case import Case
from plantvar.design import FEASIBLE_WITHIN, Design, Figures, Layout, Step
from plantvar.model.costs import sense
from plantvar.results.scoring import evaluate
from plantvar.space import random_layout, repair
from plantvar.studies import front
from plantvar.studies.judge import compared, compared_in_mean, noted
from plantvar.studies.plan import Task
from plantvar.studies.searcher import Run, Searcher

if TYPE_CHECKING:
    from plantvar.problem import Customize

#: Step 2 has found nothing if it removes less than this share of the risk.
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
        self._case, self._own = case, Searcher(case, customize, Path(work_dir), threads)
        if not case.record and (customize or not case.chooses):
            _ = self._own.problem  # a run script's faults show before any task begins

    def solve(
        self, task: Task, earlier: Sequence[Design] = (), on_progress: Callable[[float], object] | None = None
    ) -> list[Design]:
        """A Pareto point that gains nothing over the earlier designs gives none.

        `on_progress` is told, often and from any thread, what share of the task is done.
        """
        self._task, self._searchers, case = task, dict[tuple[str, ...] | None, Searcher](), self._case
        asked = (self._own if case.chooses else self._searcher()).problem if self._own.customize else None
        seed = case.seed if not asked or asked.seed is None else asked.seed
        effort = case.effort if not asked or asked.effort is None else asked.effort
        self._run = Run(
            np.random.default_rng([seed, task.stage, task.start, task.point]), effort, on_progress
        )
        try:
            if task.stage:
                return self._pareto_point(earlier)
            return [self._reduce_given()] if case.study == "reduce-variance" else self._start()
        finally:
            for searcher in self._searchers.values():
                if searcher.record:
                    searcher.problem.close()

    def _searcher(self, layout: Layout | None = None) -> Searcher:
        """For a layout's number and types. Each that a task takes has a record of its own."""
        if (types := layout.types if layout else None) not in self._searchers:
            own, name = self._own, self._task.name + f"_{len(self._searchers) + 1}" * bool(self._searchers)
            case = self._case.for_layout(layout) if layout else self._case
            record = own.work_dir / f"{name}.sql" if case.record else None
            same = case is own.case and not record
            self._searchers[types] = (
                own if same else replace(own, case=case, record=record, labelled=bool(types))
            )
        return self._searchers[types]

    def _start(self) -> list[Design]:
        case, run, number = self._case, self._run, self._task.start
        step: Step = "max-mean" if case.measure in ("mean", "aep") or case.study == "pareto" else "max-profit"
        effort = case.first_effort if case.study == "two-step" else run.effort
        share = (1 + effort) / (2 + effort + run.effort) if case.study in ("two-step", "pareto") else 1.0
        if case.chooses:
            from plantvar.studies.fleets import FleetSearch

            began, fleets = time.perf_counter(), FleetSearch(self._own, run, effort)
            chosen = fleets.best(case.given if number == 0 else None, 0.8 * share)
            start = (searcher := self._searcher(chosen)).frame.inward(chosen)
            first = searcher.search(run, step, number, None, start, effort, 0.2 * share)
            first = replace(first, counts=fleets.counts(first), seconds=time.perf_counter() - began)
        else:
            space = (searcher := self._searcher()).problem.space
            start = self._repaired() if case.given and number == 0 else random_layout(space, run.rng)
            first = searcher.search(run, step, number, None, start, effort, share)
        if case.given and case.rescore and first.feasible:
            first = compared_in_mean(case, first, self._given_figures)
        if case.study == "two-step":
            return [first, self._reduce(first)]
        if case.study == "pareto":
            return [first, searcher.search(run, "min-variance", number, -math.inf, start, run.effort)]
        return [first]

    @cached_property
    def _given_figures(self) -> Figures:
        return evaluate(self._case, fine=False)

    def _repaired(self) -> Layout:
        assert self._own.frame.given
        return repair(self._searcher().problem.space, self._own.frame.given, self._run.rng)

    def _steadier(self, before: Design, floor: float | None, effort: float, share: float = 1.0) -> Design:
        """One search from a design. It is named for the task's stage."""
        searcher = self._searcher(before.layout)
        step: Step = "pareto" if self._task.stage else "reduce-variance"
        layout = searcher.frame.inward(before.layout)
        return searcher.search(self._run, step, before.start, floor, layout, effort, share)

    def _reduce_given(self) -> Design:
        searcher, start, effort = self._searcher(), self._task.start, self._run.effort
        assert searcher.frame.given
        given = searcher.design("reduce-variance", start, searcher.frame.given)
        if given.feasible:
            return self._reduce(given)
        breach = f"the given layout {given.note} and was repaired"
        repaired, floor = searcher.design("reduce-variance", start, self._repaired()), searcher.floor(given)
        if not repaired.feasible or searcher.value(repaired) < floor:
            repaired = self._steadier(repaired, None, effort, 0.5)
        if not repaired.feasible or searcher.value(repaired) < floor:
            name = searcher.objective
            what = f"mean of {given.figures.mean_mw:.6g} MW" if name == "mean" else name
            return noted(repaired, f"{breach}; its {what} was not held, and this is the nearest found")
        design = self._steadier(repaired, floor, effort)
        design = self._compared(design if searcher.value(design) >= floor else repaired, given)
        higher = design.figures.risk_mw2 > given.figures.risk_mw2
        return noted(
            design,
            breach + f"; no feasible layout with its mean and {self._case.risk.label} was found" * higher,
        )

    def _reduce(self, before: Design) -> Design:
        """Step 2. Its outcome is `before` unless the reported figures show a gain."""
        searcher = self._searcher(before.layout)
        floor = searcher.floor(before)
        after = self._steadier(before, floor, self._run.effort * (before.violation_m <= FEASIBLE_WITHIN))
        if not (after.feasible and _is_steadier(after, before) and searcher.value(after) >= floor):
            kept = {
                name: getattr(after, name) for name in ("step", "floor_mw", "seconds", "history", "counts")
            }
            after = noted(
                replace(before, **kept), "step 2 found nothing: this is the layout that it began with"
            )
        return self._compared(after, before)

    def _compared(self, after: Design, before: Design) -> Design:
        searcher = self._searcher(before.layout)
        name, farm = searcher.objective, searcher.case.farm

        def overspent(old_mean: float, new_mean: float) -> float:
            old, new = (
                farm.evaluate(design.layout, (name,), mean=mean, **design.figures.more)
                for design, mean in ((before, old_mean), (after, new_mean))
            )
            lost = sense(name) * (old.values[name] - new.values[name]) - self._case.allowance * abs(
                old.values[name]
            )
            return float(lost / (abs(old.adjoints({name: 1.0})["mean"] * old_mean) or 1.0))

        return compared(self._case, after, before.figures, overspent)

    def _pareto_point(self, earlier: Sequence[Design]) -> list[Design]:
        floor = front.floor_of(self._case, self._task.point, earlier)
        if floor is None:
            return []
        best, *others = front.neighbours(floor, earlier)
        # The best design has been solved at this floor already, unless an anchor has moved the floor since.
        starts = [best] if self._task.stage == 1 or not others else others + [best] * (best.floor_mw != floor)
        share = 1 / len(starts)
        found = [self._steadier(one, floor, share * self._run.effort, share) for one in starts]
        seconds = sum(design.seconds for design in found)
        found = [design for design in found if design.feasible and design.figures.mean_mw >= floor]
        least = min(found, key=lambda design: design.figures.risk_mw2, default=best)
        if not _is_steadier(least, best):
            return []
        return [replace(least, seconds=seconds), *self._better_anchors(least, earlier)]

    def _better_anchors(self, point: Design, earlier: Sequence[Design]) -> Iterator[Design]:
        """A point that beats an end of the front is in a better basin, so that end is solved from there."""
        searcher, (top, bottom) = self._searcher(point.layout), front.anchors(earlier)
        search = partial(searcher.search, self._run, start=point.start, effort=self._run.effort / 2)
        layout = searcher.frame.inward(point.layout)
        if point.figures.mean_mw > top.figures.mean_mw:
            yield search("max-mean", floor=None, layout=layout)
        if point.figures.risk_mw2 < bottom.figures.risk_mw2:
            yield search("min-variance", floor=-math.inf, layout=layout)


def _is_steadier(one: Design, other: Design) -> bool:
    return one.figures.risk_mw2 < other.figures.risk_mw2 - _LEAST_GAIN * abs(other.figures.risk_mw2)
