"""A study's report: the decision for a manager, then the method and the records for an engineer."""

import re
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from plantvar.report import decision, energy, findings, inputs, rules, tables
from plantvar.report.markup import Markup, document, joined, tag
from plantvar.report.picks import Pick, recommended
from plantvar.report.settings import settings
from plantvar.results.best_files import MAP, TURBINES
from plantvar.results.counts import about_counts
from plantvar.results.results import Results
from plantvar.results.steadiness import can_split, trades_variance
from plantvar.results.wording import costs

#: A figure wider than this many inches takes the page's whole width.
_WIDE = 7.0

_VARIANCE = (
    "The variance here is the spread of the farm's power over the wind conditions in the rose: how much the "
    "output swings as the wind changes. It is not the year-to-year uncertainty of the energy yield behind a "
    "P90, and the percentiles of power are not a P10 or a P90 of energy. It holds no uncertainty of the "
    "wind data or of the models, and does not say how fast the power changes."
)
_ONE_SPEED = (
    "This case has one wind speed for each direction, so the variance leaves out the changes of speed "
    "within a direction. At a real site those make most of it, and a layout can remove a much smaller "
    "share."
)
_RISKS = {
    "direction": "The direction variance is how far the power strays from the farm's own power curve as the "
    "wind turns: what a forecast of speed alone cannot foresee.",
    "forecast-error": "The forecast error is the mean square error of power that follows from a wrong "
    "forecast of the wind's direction, with the speed known.",
    "ramps": "The mean square ramp is that of the change in power from one record of the time series to "
    "a later one.",
}
_SPLIT = (
    "The variance is the sum of two parts, given here on the fine directions. The part due to speed is "
    "that of the farm's own power curve, which a layout can hardly change. The part due to direction is the "
    "spread about that curve, as turbines move in and out of each other's wakes."
)
_NO_SPLIT = (
    "The speed differs from one direction to the next, so the variance cannot be split into a part due "
    "to speed and a part due to direction."
)
_CAP = " The last column is what capping that design's output would do, for the same loss of mean."
_FINE = (
    "An optimiser can fit the directions that it is given, and hide wakes between them. So every design is "
    "scored again on fine directions that it never saw. Where the two figures differ, trust the fine one."
)
_NO_FINE = (
    "The wind comes only from isolated directions, so the fine directions are the same ones and check "
    "nothing."
)


@dataclass(frozen=True)
class Picture:
    name: str
    title: str
    caption: str
    png: bytes
    inches: float


def page(results: Results, picks: list[Pick], pictures: Sequence[Picture], n2: str) -> str:
    """The decision first, and then the method. `n2` is the name of the N2 diagram's file."""
    case, unplaced = results.case, {picture.name: picture for picture in pictures}
    subtitle = f"A {case.study.replace('pareto', 'Pareto')} study of a wind farm's layout"
    body = [*_decision(results, picks, unplaced), *_method(results, picks, unplaced), *_records(results, n2)]
    return document(case.name or results.folder.resolve().name, subtitle, body)


def lead(words: str) -> Markup:
    """A paragraph in large type."""
    return tag("p", re.sub(r"(?<=\d) (?=%|[MG]W)", "\N{NO-BREAK SPACE}", words), class_="lead")


def boxed(cautions: Iterable[str]) -> list[Markup]:
    """A list that stands out, if there is anything to put in it."""
    items = [tag("li", caution) for caution in cautions]
    return [tag("ul", *items, class_="cautions")] if items else []


def _decision(results: Results, picks: list[Pick], unplaced: dict[str, Picture]) -> Iterator[Markup]:
    if any(design.feasible for design in results.designs):
        yield decision.headline(results.case, results.best())
    yield from map(lead, decision.verdict(results))
    yield from boxed(findings.cautions(results))
    yield from _place(unplaced, "site" if "site" in unplaced else "layouts")
    for words in about_counts(results):
        yield from (tag("h2", "How many turbines"), tag("p", words), *_place(unplaced, "counts"))
    if any(design.feasible for design in results.designs):
        yield tag("h2", "From gross energy to P50 and P90" if results.case.uncertainty else "The energy")
        yield from _place(unplaced, "losses")
        yield from energy.losses(results.case, results.best().figures)
        yield from energy.uncertainty(results.case, results.best().figures)
    yield from energy.steadiness(results.case, picks)
    yield tag("h2", "Prices and rates assumed")
    yield from decision.assumptions(results.case)


def _method(results: Results, picks: list[Pick], unplaced: dict[str, Picture]) -> Iterator[Markup]:
    case, place = results.case, partial(_place, unplaced)
    yield tag("h2", "For the engineer: what the study found", class_="part")
    yield from (tag("p", words) for words in findings.outcome(results, picks))
    yield from boxed(findings.search_notes(results))
    yield from place("layouts")
    if picks:
        yield tables.comparison(case, picks)

    if ruled := list(rules.section(case, picks, recommended(results, picks) if picks else None)):
        yield from (tag("h2", "The rules"), *ruled)

    has_costs = picks and (case.costs or costs(picks[-1].figures))
    if has_costs or "plant" in unplaced:
        yield tag("h2", "The plant and its costs" if "plant" in unplaced else "Costs")
        yield from place("plant")
    if has_costs:
        yield tables.cost_split(case, picks)

    yield tag("h2", "How to read these figures")
    if case.risk.measure in _RISKS:
        yield tag("p", _RISKS[case.risk.measure])
    yield tag("p", _VARIANCE)
    unseen = np.isin(case.fine_conditions.direction, case.conditions.direction, invert=True).any()
    yield tag("p", _FINE if unseen else _NO_FINE)

    yield tag("h2", "Speed and direction")
    if np.count_nonzero(case.fine_conditions.speed[0]) <= 1:
        yield tag("p", _ONE_SPEED)
    if picks and can_split(case.fine_conditions):
        yield tag("p", _SPLIT)
        yield tables.split(case, picks)
    elif picks:
        yield tag("p", _NO_SPLIT)
    yield from place("curve")

    if case.study == "pareto" and any(design.feasible for design in results.designs):
        yield tag("h2", "What a loss of mean buys")
        least = f"The design of least {case.risk.label} within each loss, against the design of highest mean."
        yield tag("p", least, _CAP if trades_variance(case) else "")
        yield tables.trades(results)
        yield from place("risk")
    yield tag("h2", "Figures")
    yield tag("div", *(figure_of(one, one.inches > _WIDE) for one in unplaced.values()), class_="plates")


def _records(results: Results, n2: str) -> Iterator[Markup]:
    case = results.case
    if results.designs:
        total = len(results.designs)
        listed = (
            f"The first {tables.MOST_DESIGNS} of {total:,}" if total > tables.MOST_DESIGNS else f"All {total}"
        )
        yield tag("h2", "Designs")
        yield tag("details", tag("summary", f"{listed}, the best first"), tables.designs(results), open="")
    yield tag("h2", "The case")
    yield settings(case)
    yield tag("h2", "What was read", id="account")
    yield from inputs.account(case)
    of_best = {TURBINES: "the best design's turbines", MAP: "its map for a GIS"}
    files = {n2: "the N2 diagram of the model", "designs.csv": "all designs"}
    files |= {name: words for name, words in of_best.items() if (results.folder / name).exists()}
    files["case.json"] = "the whole case"
    links = (
        joined([tag("a", words, href=name), "; " if name != "case.json" else "."])
        for name, words in files.items()
    )
    yield tag("p", "Beside this page, in the results folder: ", *links)


def _place(unplaced: dict[str, Picture], name: str) -> list[Markup]:
    return [figure_of(unplaced.pop(name), wide=True)] if name in unplaced else []


def figure_of(picture: Picture, wide: bool, has_files: bool = True) -> Markup:
    """The picture with its caption, which links to its files under `figures/` if it has any."""
    source = "data:image/png;base64," + b64encode(picture.png).decode()
    image = tag("img", src=source, alt=picture.title, style=f"max-width: {100 * picture.inches:.0f}px")
    png, pdf = (tag("a", kind.upper(), href=f"figures/{picture.name}.{kind}") for kind in ("png", "pdf"))
    links = [png, " ", pdf] if has_files else []
    caption = tag("figcaption", tag("strong", f"{picture.title}."), f" {picture.caption} ", *links)
    return tag("figure", image, caption, id=picture.name, class_="wide" if wide else "narrow")
