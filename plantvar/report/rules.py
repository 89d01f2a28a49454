"""The page's part on the rules: the ground that they leave, and how the layouts stand to them."""

from collections.abc import Iterator
from itertools import pairwise

from plantvar.case import Case
from plantvar.design import Layout
from plantvar.model.constraints.boundary import Boundary
from plantvar.report.markup import LIST, Markup, table, tag
from plantvar.report.picks import Pick
from plantvar.results.rules import Standing, Verdict, binding, nearest_on_ground, standings
from plantvar.results.wording import capital, listed

#: A longer table is folded away.
_MOST_OPEN = 30
#: The decimals of a margin, by its units.
_DECIMALS = {"m": 1, "dB": 2, "turbines": 0}
_MARGINS = (
    "A margin is how far the layout is from breaking a rule, and is negative where it does. A rule binds "
    "if it leaves next to nothing to spare: easing it would probably gain."
)


def section(case: Case, picks: list[Pick], shown: Pick | None) -> Iterator[Markup]:
    """The verdict on each featured layout, and the margins of the one that is `shown`."""
    yield from _verdicts(case, picks)
    if shown and (found := standings(case, shown.layout)):
        rules = binding(case, shown.layout)
        binds = f"In “{shown.label}”, " + (f"these bind: {listed(rules)}." if rules else "no rule binds.")
        yield tag("p", f"{_MARGINS} {binds}")
        yield _least(case, shown.layout, found)
        yield from _by_turbine(case, shown.layout, [one for one in found if one.by_turbine])
    yield from _land(case)


def _verdicts(case: Case, picks: list[Pick]) -> Iterator[Markup]:
    for pick in picks:
        verdict = Verdict.of(case, pick.layout)
        if verdict.breaches:
            yield tag("p", f"“{pick.label.removesuffix(' (infeasible)')}” {verdict}:")
            yield tag("ul", *(tag("li", capital(line)) for line in verdict.told(most=5)))
        elif not pick.design or pick.design.feasible:
            yield tag("p", f"“{pick.label}” {verdict}.")


def _least(case: Case, layout: Layout, found: list[Standing]) -> Markup:
    names = case.turbine_names(len(layout))
    rows = [
        [
            capital(one.rule),
            f"{_margin(one.margin, one.units)} {one.units}",
            listed([names[i] for i in one.turbines]),
            "broken" if one.is_broken else "binds" if one.binds else "has room",
        ]
        for one in found
    ]
    return table(["Rule", "Least margin", "At turbine", "State"], rows, LIST)


def _by_turbine(case: Case, layout: Layout, found: list[Standing]) -> Iterator[Markup]:
    turbines = range(len(layout))
    columns = {"Turbine": case.turbine_names(len(layout))}
    for one in found:
        heading = capital(one.rule) + f" ({one.units})" * bool(one.units)
        columns[heading] = [_margin(one.by_turbine.get(i), one.units) for i in turbines]
        if one.rule == Boundary.name and (case.ground.exclusions or case.foundations):
            nearest = nearest_on_ground(case, layout, max(one.by_turbine.values()) + 1)
            columns["… from"] = [nearest.get(i, "") for i in turbines]
    if found:
        yield _folded("Each turbine's margins", columns)


def _folded(title: str, columns: dict[str, list[str]]) -> Markup:
    rows = list(zip(*columns.values(), strict=True))
    state = {"open": ""} if len(rows) <= _MOST_OPEN else {}
    return tag("details", tag("summary", title), table(list(columns), rows, LIST), **state)


def _margin(value: float | None, units: str) -> str:
    if value is None:
        return "–"
    decimals = _DECIMALS.get(units, 3)
    return f"{round(value, decimals) + 0.0:,.{decimals}f}".replace("-", "−")


def _land(case: Case) -> Iterator[Markup]:
    """The site's area before and after each deduction, if there is any."""
    steps = case.ground.areas(case.lowest_tip)
    rows = [
        [f"Less {name}", f"{(before - area) / 1e6:,.3f}", f"{area / 1e6:,.3f}"]
        for (_, before), (name, area) in pairwise(steps)
    ]
    if rows:
        whole = ["Within the boundary", "", f"{steps[0][1] / 1e6:,.3f}"]
        yield table(["Ground", "Taken (km²)", "Left (km²)"], [whole, *rows])
