"""The searches of one task, on a farm of one number and mix of turbines."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from plantvar.case import Case
from plantvar.design import FEASIBLE_WITHIN, Design, Layout, Step
from plantvar.model.costs import sense
from plantvar.results.scoring import figures_of
from plantvar.studies.frame import Frame

if TYPE_CHECKING:
    from plantvar.problem import Customize
    from plantvar.studies.problem import StudyProblem


@dataclass
class Run:
    """What the searches of one task share."""

    rng: np.random.Generator
    effort: float
    on_progress: Callable[[float], object] | None = None
    done: float = 0.0

    def part(self, share: float) -> Callable[[float], object] | None:
        """What to tell the progress of the next `share` of the task, or of the rest of it."""
        done, tell, share = self.done, self.on_progress, min(share, 1 - self.done)
        self.done += share
        return (lambda part: tell(done + share * part)) if tell else None


@dataclass(eq=False)
class Searcher:
    """Its searches take layouts in its `frame`, and give designs in the case's coordinates."""

    case: Case
    customize: "Customize | None"
    work_dir: Path
    threads: int
    record: Path | None = None
    labelled: bool = False  #: whether its designs say what type each turbine is

    def __post_init__(self) -> None:
        case = self.case
        # A run script's components, and whoever reads a record, expect the case's own coordinates.
        self.frame = Frame(case, centred=not self.customize and not case.record)
        self.farm = replace(self.frame.farm, threads=self.threads)
        # An objective that follows the mean is searched and held as the mean, unless some of it is given up.
        as_mean = case.farm.follows_mean(case.measure) and not case.allowance
        self.objective = (
            "mean" if as_mean or case.measure == "aep" or case.study == "pareto" else case.measure
        )

    @cached_property
    def problem(self) -> "StudyProblem":
        from plantvar.studies.problem import StudyProblem

        return StudyProblem(
            self.case, self.farm, self.frame.space, self.customize, self.work_dir, self.record
        )

    def search(
        self,
        run: Run,
        step: Step,
        start: int,
        floor: float | None,
        layout: Layout,
        effort: float,
        share: float = 1.0,
    ) -> Design:
        """`floor` is signed, as `value` is. `share` is this search's part of the task."""
        began, bound = time.perf_counter(), None if floor is None else sense(self.objective) * floor
        plain = self.case.study == "two-step" and not effort and not self.labelled
        found, history = self.problem.search(
            self.objective, bound, layout, run.rng, effort, plain, run.part(share)
        )
        in_mw = floor is not None and math.isfinite(floor) and self.objective == "mean"
        return replace(
            self.design(step, start, found),
            floor_mw=floor if in_mw else None,
            seconds=time.perf_counter() - began,
            history=history,
        )

    def value(self, design: Design, name: str = "") -> float:
        """The objective, or the one named, signed so that more is better."""
        name = name or self.objective
        return design.figures.mean_mw if name == "mean" else sense(name) * getattr(design.figures, name)

    def floor(self, design: Design) -> float:
        """The value that step 2 holds, from this design."""
        return self.value(design) - self.case.allowance * abs(self.value(design))

    def design(self, step: Step, start: int, layout: Layout) -> Design:
        """Scored by the OpenMDAO problem on the exact curves."""
        reported = self.outward(layout)
        layout = self.frame.inward(reported)
        power, own_kept = self.problem.score(layout)
        figures = figures_of(self.case, reported, power, threads=self.threads)
        violation = self.problem.space.violation(layout)
        notes = [f"breaches a constraint by {violation:.3g} m"] if violation > FEASIBLE_WITHIN else []
        notes += [] if own_kept else ["breaches a constraint that the run script added"]
        return Design(start, step, reported, figures, not notes, violation, note=" and ".join(notes))

    def outward(self, layout: Layout) -> Layout:
        return replace(self.frame.outward(layout), types=self.case._labels if self.labelled else None)
