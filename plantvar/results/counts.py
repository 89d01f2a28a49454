"""How the objective depends on the number of turbines, where step 1 chose that number."""

from collections.abc import Iterator
from typing import NamedTuple

from plantvar.results.objective import objective_of
from plantvar.results.study import Study
from plantvar.results.wording import amount, listed, percent


class Tried(NamedTuple):
    """The best farm that was found with one number of turbines."""

    turbines: int
    installed_mw: float
    value: float  #: the case's objective


def tried_counts(results: Study) -> list[Tried]:
    """Over all starts, by rising number. Empty unless the case chooses, or without the folder's `tasks/`."""
    sense = objective_of(results.case).sense
    rows = sorted(
        (Tried(*row) for one in results.designs for row in one.counts), key=lambda one: sense * one.value
    )
    return sorted({row.turbines: row for row in rows}.values())


def best_count(results: Study) -> Tried:
    sense = objective_of(results.case).sense
    return max(tried_counts(results), key=lambda one: sense * one.value)


def about_counts(results: Study) -> Iterator[str]:
    """The numbers that were tried, and what the nearest to the best would cost."""
    if len(tried := tried_counts(results)) < 2:
        return
    objective, at = objective_of(results.case), tried.index(best := best_count(results))
    beside = [
        f"{amount(abs(one.value - best.value))}{f' {objective.unit}'.rstrip()} "
        + f"({percent(abs(one.value / best.value - 1))}) " * bool(best.value)
        + f"{'lower' if objective.sense > 0 else 'higher'} with {one.turbines}"
        for one in tried[max(at - 1, 0) : at] + tried[at + 1 : at + 2]
    ]
    yield (
        f"Farms of {tried[0].turbines} to {tried[-1].turbines} turbines that keep the rules were found. "
        f"The {objective.name} is best with {best.turbines}, and {listed(beside)}."
    )
