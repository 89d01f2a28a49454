"""A study in a few figures, all from its stored designs."""

import math
import statistics
from collections import Counter
from collections.abc import Iterable

from plantvar.case.rescore import labelled
from plantvar.design import Design
from plantvar.results.objective import objective_of
from plantvar.results.study import Study, merit, within_allowance

_FINE = "the fine directions"


def key_figures(results: Study) -> dict[str, float | None]:
    """One row of `sweep.csv`. Reductions are shares, over the starts whose step 2 is feasible."""
    feasible = [design for design in results.designs if design.feasible]
    best = results.best().figures if feasible else None
    unknown = None if results.case.chooses else results.case.turbine_count
    second = second_steps(results)
    first = [design.figures.mean_mw for design in feasible if design.step in {"max-mean", "max-profit"}]
    row: dict[str, float | None] = {
        "starts": results.case.starts,
        "starts_done": len({design.start for design in results.designs if design.step != "pareto"}),
        "failed": len(results.failures),
        "feasible_designs": len(feasible),
        "turbines": len(results.best().layout) if feasible else unknown,
    }
    for name in ("mean_mw", "variance_mw2", "aep_mwh", "fine_mean_mw", "wake_loss", "npv", "profit", "lcoe"):
        row[f"best_{name}"] = getattr(best, name, None)
    row["step1_mean_mw"] = average(first)
    for name in ("reduction", "fine_reduction"):
        values = [value for design in second if (value := getattr(design, name)) is not None]
        row[f"mean_{name}"] = average(values)
        row[f"{name}_stderr"] = statistics.stdev(values) / math.sqrt(len(values)) if len(values) > 1 else None
        row[f"max_{name}"] = max(values, default=None)
    row["fine_mean_change"] = average(design.fine_mean_change for design in second)
    row["share_improved"] = average((design.reduction or 0) > 0 for design in second)
    row["share_surviving"] = average(design.survives for design in second)
    row["seconds"] = sum(design.seconds for design in results.designs)
    row["mean_change"] = average(mean_changes(results).values())
    for name in ("risk_mw2", "fine_risk_mw2", "cable_m", "cable_cost", "p50_mwh", "p90_mwh"):
        row[f"best_{name}"] = getattr(best, name, None)
    gains = against_best(results).values()
    row["reduction_against_best"] = average(reduction for reduction, _ in gains)
    row["change_against_best"] = average(moved for _, moved in gains)
    row["reduction_at_best"] = None
    if top := best_step_1(results):
        least = min(design.figures.risk_mw2 for design in within_allowance(results.case, feasible, top))
        row["reduction_at_best"] = _removed(least, top)
    return row


def best_step_1(results: Study) -> Design | None:
    """Of a two-step study's starts, the one that is hardest to improve on."""
    first = [design for design, _ in results.pairs() if design.feasible]
    return max(first, key=lambda design: merit(results.case, design), default=None)


def against_best(results: Study) -> dict[Design, tuple[float | None, float | None]]:
    """Each step 2 against the best step 1, so that a poor start of its own cannot flatter it.

    They are the share of that design's risk which it removes, and the share by which its objective differs.
    """
    if not (top := best_step_1(results)):
        return {}
    of = objective_of(results.case).of
    return {
        design: (_removed(design.figures.risk_mw2, top), change(of(design.figures), of(top.figures)))
        for design in second_steps(results)
    }


def _removed(risk: float, before: Design) -> float | None:
    return 1 - risk / before.figures.risk_mw2 if before.figures.risk_mw2 else None


def second_steps(results: Study) -> list[Design]:
    """Step 2's feasible designs, with those that found nothing."""
    return [design for design in results.designs if design.feasible and design.reduction is not None]


def mean_changes(results: Study) -> dict[Design, float | None]:
    """For each of those, its mean against the one that it began with. None where that is not stored."""
    first = {after: before.figures.mean_mw for before, after in results.pairs()}
    kept = 1 - results.case.allowance
    return {
        design: change(design.figures.mean_mw, first.get(design, (design.floor_mw or 0) / kept))
        for design in second_steps(results)
    }


def step_changes(results: Study, column: str) -> float | None:
    """The average change from step 1 to step 2 in a column of `designs.csv`."""
    return average(
        change(getattr(after.figures, column, None), getattr(before.figures, column, None))
        for before, after in results.pairs()
        if after.feasible
    )


def lost_gains(results: Study, designs: Iterable[Design]) -> Counter[str]:
    """How many of these designs' gains each trial undid, by the trial's name: "the turbopark wake"."""
    trials = [_FINE, *(f"the {label} wake" for label in labelled(results.case.rescore))]
    lost: Counter[str] = Counter()
    for design in designs:
        if design.survives is False:
            lost.update([trial for trial in trials if f"survive {trial}" in design.note] or [_FINE])
    return lost


def change(new: float | None, old: float | None) -> float | None:
    """As a share of the old value's size."""
    return (new - old) / abs(old) if old and new is not None else None


def average(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.fmean(known) if known else None
