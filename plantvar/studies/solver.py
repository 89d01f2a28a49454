"""Doing one task of a study."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from plantvar.case import Case
from plantvar.design import FEASIBLE_WITHIN, Design, Figures, Layout, Step
from plantvar.model.costs import sense
from plantvar.results.scoring import evaluate, figures_of
from plantvar.space import random_layout, repair
from plantvar.studies import front
from plantvar.studies.frame import Frame
from plantvar.studies.judge import compared, compared_in_mean, noted
from plantvar.studies.plan import Task

if TYPE_CHECKING:
    from plantvar.problem import Customize
    from plantvar.studies.problem import StudyProblem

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
        self._case, self._customize, self._work_dir = case, customize, Path(work_dir)
        # A run script's components, and whoever reads a record, expect the case's own coordinates.
        self._frame = Frame(case, centred=not customize and not case.record)
        self._farm = replace(self._frame.farm, threads=threads)
        # An objective that follows the mean is searched and held as the mean, unless a share of it is given
        # up.
        as_mean = case.farm.follows_mean(case.measure) and not case.allowance
        self._objective = (
            "mean" if as_mean or case.measure == "aep" or case.study == "pareto" else case.measure
        )
        self._problem = None if case.record else self._new_problem()

    def solve(
        self, task: Task, earlier: Sequence[Design] = (), on_progress: Callable[[float], object] | None = None
    ) -> list[Design]:
        """A Pareto point that gains nothing over the earlier designs gives none.

        `on_progress` is told, often and from any thread, what share of the task is done.
        """
        self._posed = problem = self._problem or self._new_problem(self._work_dir / f"{task.name}.sql")
        seed = self._case.seed if problem.seed is None else problem.seed
        self._rng = np.random.default_rng([seed, task.stage, task.start, task.point])
        self._effort = self._case.effort if problem.effort is None else problem.effort
        self._space, self._on_progress, self._done = problem.space, on_progress, 0.0
        try:
            return self._solve(task, earlier)
        finally:
            if problem is not self._problem:
                problem.close()

    def _solve(self, task: Task, earlier: Sequence[Design]) -> list[Design]:
        case = self._case
        if task.stage:
            return self._pareto_point(task, earlier)
        if case.study == "reduce-variance":
            return [self._reduce_given(task.start)]
        start = self._repaired() if case.given and task.start == 0 else random_layout(self._space, self._rng)
        step: Step = "max-mean" if case.measure in ("mean", "aep") or case.study == "pareto" else "max-profit"
        effort = case.first_effort if case.study == "two-step" else self._effort
        share = (1 + effort) / (2 + effort + self._effort) if case.study in ("two-step", "pareto") else 1.0
        first = self._search(step, task.start, None, start, effort, share)
        if case.given and case.rescore and first.feasible:
            first = compared_in_mean(case, first, self._given_figures)
        if case.study == "two-step":
            return [first, self._reduce(first)]
        if case.study == "pareto":
            return [first, self._search("min-variance", task.start, -math.inf, start, self._effort)]
        return [first]

    @cached_property
    def _given_figures(self) -> Figures:
        return evaluate(self._case, fine=False)

    def _repaired(self) -> Layout:
        assert self._frame.given
        return repair(self._space, self._frame.given, self._rng)

    def _reduce_given(self, start: int) -> Design:
        assert self._frame.given
        given = self._design("reduce-variance", start, self._frame.given)
        if given.feasible:
            return self._reduce(given)
        breach = f"the given layout {given.note} and was repaired"
        repaired, floor = self._design("reduce-variance", start, self._repaired()), self._floor(given)
        if not repaired.feasible or self._value(repaired) < floor:
            layout = self._frame.inward(repaired.layout)
            repaired = self._search("reduce-variance", start, None, layout, self._effort, 0.5)
        if not repaired.feasible or self._value(repaired) < floor:
            what = f"mean of {given.figures.mean_mw:.6g} MW" if self._objective == "mean" else self._objective
            return noted(repaired, f"{breach}; its {what} was not held, and this is the nearest found")
        design = self._search(
            "reduce-variance", start, floor, self._frame.inward(repaired.layout), self._effort
        )
        design = self._compared(design if self._value(design) >= floor else repaired, given)
        higher = design.figures.risk_mw2 > given.figures.risk_mw2
        return noted(
            design,
            breach + f"; no feasible layout with its mean and {self._case.risk.label} was found" * higher,
        )

    def _reduce(self, before: Design) -> Design:
        """Step 2. Its outcome is `before` unless the reported figures show a gain."""
        floor, effort = self._floor(before), self._effort if before.violation_m <= FEASIBLE_WITHIN else 0.0
        after = self._search(
            "reduce-variance", before.start, floor, self._frame.inward(before.layout), effort
        )
        if not (after.feasible and _is_steadier(after, before) and self._value(after) >= floor):
            kept = {name: getattr(after, name) for name in ("step", "floor_mw", "seconds", "history")}
            after = noted(
                replace(before, **kept), "step 2 found nothing: this is the layout that it began with"
            )
        return self._compared(after, before)

    def _compared(self, after: Design, before: Design) -> Design:
        name, farm = self._objective, self._case.farm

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

    def _pareto_point(self, task: Task, earlier: Sequence[Design]) -> list[Design]:
        floor = front.floor_of(self._case, task.point, earlier)
        if floor is None:
            return []
        best, *others = front.neighbours(floor, earlier)
        starts = [best] if task.stage == 1 else others or [best]
        share = 1 / len(starts)
        found = [
            self._search(
                "pareto", one.start, floor, self._frame.inward(one.layout), share * self._effort, share
            )
            for one in starts
        ]
        seconds = sum(design.seconds for design in found)
        found = [design for design in found if design.feasible and design.figures.mean_mw >= floor]
        least = min(found, key=lambda design: design.figures.risk_mw2, default=best)
        return [replace(least, seconds=seconds)] if _is_steadier(least, best) else []

    def _search(
        self, step: Step, start: int, floor: float | None, layout: Layout, effort: float, share: float = 1.0
    ) -> Design:
        """`floor` is signed, as `_value` is. `share` is this search's part of the task, or the rest of it."""
        began, done, tell = time.perf_counter(), self._done, self._on_progress
        share = min(share, 1 - done)
        self._done += share
        found, history = self._posed.search(
            self._objective,
            None if floor is None else sense(self._objective) * floor,
            layout,
            self._rng,
            effort,
            self._case.study == "two-step" and not effort,
            (lambda part: tell(done + share * part)) if tell else None,
        )
        return replace(
            self._design(step, start, found),
            floor_mw=floor
            if floor is not None and math.isfinite(floor) and self._objective == "mean"
            else None,
            seconds=time.perf_counter() - began,
            history=history,
        )

    def _value(self, design: Design) -> float:
        """The objective, signed so that more is better."""
        name = self._objective
        return design.figures.mean_mw if name == "mean" else sense(name) * getattr(design.figures, name)

    def _floor(self, design: Design) -> float:
        return self._value(design) - self._case.allowance * abs(self._value(design))

    def _design(self, step: Step, start: int, layout: Layout) -> Design:
        """Scored by the OpenMDAO problem on the exact curves."""
        reported = self._frame.outward(layout)
        layout = self._frame.inward(reported)
        power, own_kept = self._posed.score(layout)
        figures = figures_of(self._case, reported, power, threads=self._farm.threads)
        violation = self._space.violation(layout)
        notes = [f"breaches a constraint by {violation:.3g} m"] if violation > FEASIBLE_WITHIN else []
        notes += [] if own_kept else ["breaches a constraint that the run script added"]
        return Design(start, step, reported, figures, not notes, violation, note=" and ".join(notes))

    def _new_problem(self, record: Path | None = None) -> "StudyProblem":
        from plantvar.studies.problem import StudyProblem

        return StudyProblem(
            self._case, self._farm, self._frame.space, self._customize, self._work_dir, record
        )


def _is_steadier(one: Design, other: Design) -> bool:
    return one.figures.risk_mw2 < other.figures.risk_mw2 - _LEAST_GAIN * abs(other.figures.risk_mw2)
