"""The page's part on the rules: the ground that they leave, and how the layouts stand to them."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from plantvar.case import Case
from plantvar.case.flicker import Flicker, shadow_hours
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.constraints.boundary import SiteEdge
from plantvar.model.constraints.noise import Noise
from plantvar.model.constraints.turbulence import Turbulence
from plantvar.model.flicker import Shadows
from plantvar.report.markup import LIST, Markup, table, tag
from plantvar.report.picks import Pick
from plantvar.results.impacts import over_flicker
from plantvar.results.rules import Rule, Verdict, binding, ground_margins, standings
from plantvar.results.wording import capital, listed

#: A longer table is folded away, and one of receptors is cut at the second.
_MOST_OPEN, _MOST_ROWS = 30, 500
#: The decimals of a margin by its units, where they are not two.
_DECIMALS = {"m": 1, "turbines": 0}
_LEFT_OUT = {
    "noise": "Noise is reckoned over flat ground with no barriers.",
    "turbulence_limit": "Effective turbulence leaves out terrain and the correction for large farms.",
    "flicker": "Flicker is reckoned on flat ground, as if the sun always shone and each rotor faced it.",
}
_MARGINS = (
    "A margin is how far the layout is from breaking a rule, and is negative where it does. A rule binds "
    "if it leaves next to nothing to spare: easing it would probably gain."
)


def section(case: Case, picks: list[Pick], shown: Pick | None) -> Iterator[Markup]:
    """The verdict on each featured layout, and the margins of the one that is `shown`."""
    yield from _verdicts(case, picks)
    case = case.for_layout(shown.layout) if shown else case
    if shown and (found := list(standings(case, shown.layout).values())):
        rules = binding(case, shown.layout)
        binds = f"In “{shown.label}”, " + (f"these bind: {listed(rules)}." if rules else "no rule binds.")
        yield tag("p", f"{_MARGINS} {binds}")
        yield _least(case, shown.layout, found)
        yield from _by_turbine(case, shown.layout, [one for one in found if one.rows.labels is None])
        yield from (_by_row(one) for one in found if one.rows.labels is not None)
    if shown and case.flicker:
        yield _flicker(case.flicker, shadow_hours(case, shown.layout))
    if left_out := [words for key, words in _LEFT_OUT.items() if getattr(case, key)]:
        yield tag("p", " ".join([*left_out, "None of this replaces a certified assessment."]), class_="quiet")
    yield from _land(case)


def _verdicts(case: Case, picks: list[Pick]) -> Iterator[Markup]:
    for pick in picks:
        verdict = Verdict.of(case, pick.layout)
        if verdict.breaches:
            yield tag("p", f"“{pick.label.removesuffix(' (infeasible)')}” {verdict}:")
            yield tag("ul", *(tag("li", capital(line)) for line in verdict.told(most=5)))
        elif not pick.design or pick.design.feasible:
            yield tag("p", f"“{pick.label}” {verdict}.")


def _least(case: Case, layout: Layout, found: list[Rule]) -> Markup:
    turbines, rows = [f"turbine {name}" for name in case.turbine_names(len(layout))], []
    for one in found:
        row = int(one.rows.margin.argmin())
        least = f"{_figure(one, one.rows.margin[row])} {_units(one)}"
        where = "receptor " * isinstance(one.constraint, Noise) + (one.rows.labels or turbines)[row]
        rows.append([one.constraint.title, least, where, _state(one.is_broken, one.binds) or "has room"])
    return table(["Rule", "Least margin", "At", "State"], rows, LIST)


def _by_turbine(case: Case, layout: Layout, found: list[Rule]) -> Iterator[Markup]:
    columns = {"Turbine": case.turbine_names(len(layout))}
    for one in found:
        states = zip(one.rows.margin, one.rows.binds, strict=True)
        columns[f"{one.constraint.title} ({_units(one)})"] = [
            tag("strong", _figure(one, margin)) if binds else _figure(one, margin) for margin, binds in states
        ]
        if isinstance(one.constraint, SiteEdge) and (case.ground.exclusions or case.foundations):
            farthest = one.rows.margin[np.isfinite(one.rows.margin)].max()
            nearest = {at.place: at.name for at in reversed(ground_margins(case, layout, farthest + 2))}
            columns["… from"] = [nearest.get(i, "") for i in range(len(layout))]
    if found:
        yield _folded("Each turbine's margins; those in bold bind or are broken", columns)


def _by_row(rule: Rule) -> Markup:
    """Of a rule whose rows are receptors, zones or a run script's margins."""
    rows, is_noise = rule.rows, isinstance(rule.constraint, Noise)
    columns = {"Receptor" * is_noise: list(rows.labels or ())}
    figures = {"Level" if is_noise else "Count": rows.value, "Limit": rows.limit, "Margin": rows.margin}
    columns |= {
        name: [_figure(rule, one) for one in values] for name, values in figures.items() if values is not None
    }
    columns["State"] = [*map(_state, rule.broken_rows, rows.binds)]
    return _folded(rule.constraint.title + f", in {_units(rule)}" * is_noise, columns, rows.margin)


def _flicker(flicker: Flicker, shadows: Shadows) -> Markup:
    columns: dict[str, list[str]] = {
        "Receptor": flicker.receptors.labels,
        "Hours a year": [f"{one:,.1f}" for one in shadows.hours],
        "Minutes on the worst day": [f"{one:,.0f}" for one in shadows.worst_minutes],
        f"Against {flicker.hours:g} hours and {flicker.minutes:g} minutes": [
            tag("span", "over" * bool(one), class_="warning") for one in over_flicker(flicker, shadows)
        ],
    }
    return _folded("Shadow flicker in the worst case, which limits no layout", columns, -shadows.hours)


def _state(is_broken: bool, binds: bool) -> str:
    return tag("span", "broken", class_="warning") if is_broken else "binds" * bool(binds)


def _folded(title: str, columns: dict[str, list[str]], room: Floats | None = None) -> Markup:
    """Of very many rows, only those with the least `room`."""
    rows = list(zip(*columns.values(), strict=True))
    if room is not None and len(rows) > _MOST_ROWS:
        title += f": the worst {_MOST_ROWS} of {len(rows):,}"
        rows = [rows[i] for i in room.argsort(kind="stable")[:_MOST_ROWS]]
    state = {"open": ""} if len(rows) <= _MOST_OPEN else {}
    return tag("details", tag("summary", title), table(list(columns), rows, LIST), **state)


def _units(rule: Rule) -> str:
    return "% to spare" if isinstance(rule.constraint, Turbulence) else rule.constraint.units


def _figure(rule: Rule, value: float) -> str:
    """In `_units`."""
    if not math.isfinite(value):
        return "–"
    if isinstance(rule.constraint, Turbulence):
        value *= 100
    if not (units := _units(rule)):
        return f"{value:.4g}".replace("-", "−")
    decimals = _DECIMALS.get(units, 2)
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
