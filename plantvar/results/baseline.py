"""What designs are set against: the layout that the case gives, and the one that step 2 began with."""

from functools import lru_cache

from plantvar.design import Design, Figures
from plantvar.results.key_figures import second_steps
from plantvar.results.scoring import can_model, evaluate, stored_power
from plantvar.results.study import Study


@lru_cache(maxsize=2)
def given_figures(results: Study, fine: bool = False) -> Figures | None:
    """Those of the case's own layout. None if it has none, or if its model is not at hand."""
    case = results.case
    return evaluate(case, fine=fine) if case.given and can_model(case) else None


def against_given(results: Study, design: Design) -> tuple[Figures, Figures] | None:
    """The figures of the case's own layout and of a design, both from today's model."""
    if (given := given_figures(results)) is None:
        return None
    is_current = stored_power(results.case, design.layout, design.figures.mean_mw) is not None
    return given, design.figures if is_current else evaluate(results.case, design.layout, fine=False)


def steps_taken(results: Study) -> dict[Design, tuple[Figures, Figures]]:
    """For each feasible step 2, the figures before it and after it, where they are known."""
    if results.case.study == "reduce-variance":
        given = given_figures(results)
        return {design: (given, design.figures) for design in second_steps(results) if given}
    return {after: (before.figures, after.figures) for before, after in results.pairs() if after.feasible}
