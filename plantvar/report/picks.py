"""Which of a study's designs the figures show, and what they are called."""

from dataclasses import dataclass

from plantvar.design import Design, Figures, Layout
from plantvar.report.style import STEPS
from plantvar.results.baseline import given_figures
from plantvar.results.results import Results
from plantvar.results.study import least_breach
from plantvar.results.wording import MONEY, capital

#: A Pareto study's second layout is the one of least risk within this share of the highest mean.
FEATURED_LOSS = 0.02
GIVEN = "Given layout"


@dataclass(frozen=True, eq=False)
class Pick:
    label: str
    layout: Layout
    figures: Figures
    #: None for the layout that the case gives.
    design: Design | None = None

    @classmethod
    def of(cls, label: str, design: Design) -> "Pick":
        return cls(
            label if design.feasible else f"{label} (infeasible)", design.layout, design.figures, design
        )


def step_label(results: Results, step: str) -> str:
    name, measure = STEPS[step][0].format(results.case.risk.label), results.case.measure
    if step == "max-profit" and measure in MONEY:
        name = f"{'Lowest' if measure == 'lcoe' else 'Highest'} {MONEY[measure]}"
    if results.case.study == "two-step":
        return f"Step {2 if step == 'reduce-variance' else 1}: {name[0].lower()}{name[1:]}"
    return capital(name)


def featured(results: Results) -> list[Pick]:
    """The case's own layout if it has one, and one or two designs. Empty until a start has finished."""
    if not results.designs:
        return []
    layout, given = results.case.given, given_figures(results, fine=True)
    return [*([Pick(GIVEN, layout, given)] if layout and given else []), *_designs(results)]


def recommended(results: Results, picks: list[Pick]) -> Pick:
    """The one of `picks` that is the study's best design, or else the last."""
    best = results.best() if any(design.feasible for design in results.designs) else None
    return next((pick for pick in picks if best and pick.design is best), picks[-1])


def _designs(results: Results) -> list[Pick]:
    case = results.case
    feasible = any(design.feasible for design in results.designs)
    best = results.best() if feasible else least_breach(results)
    if case.study == "pareto" and feasible:
        top, steady = results.best(0.0), results.best(FEATURED_LOSS)
        if steady is not top:
            label = f"Least {case.risk.label} within {100 * FEATURED_LOSS:g} %"
            return [Pick.of("Highest mean", top), Pick.of(label, steady)]
        steady = _steadiest(results)
        return [
            Pick.of("Highest mean", top),
            *([Pick.of(f"Least {case.risk.label}", steady)] if steady is not top else []),
        ]
    if case.study == "two-step":
        for pair in results.pairs():
            if best in pair and pair[1].reduction != 0:
                return [Pick.of(step_label(results, design.step), design) for design in pair]
    return [Pick.of(step_label(results, best.step), best)]


def _steadiest(results: Results) -> Design:
    feasible = (design for design in results.designs if design.feasible)
    return min(feasible, key=lambda design: design.figures.risk_mw2)
