"""The report: one page that needs no other file, runs no script and loads nothing."""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import resources

import numpy as np

from plantvar.report import findings, tables
from plantvar.report.markup import Markup, joined, tag
from plantvar.report.picks import Pick
from plantvar.report.settings import settings
from plantvar.results.best_files import MAP, TURBINES
from plantvar.results.results import Results
from plantvar.results.steadiness import can_split, trades_variance
from plantvar.results.wording import costs, count

_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<meta http-equiv="Content-Security-Policy" '
    "content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">"
)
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
    case = results.case
    title = case.name or results.folder.resolve().name
    style = Markup(resources.files(__package__).joinpath("page.css").read_text(encoding="utf-8"))
    head = tag("head", _HEAD, tag("title", f"{title} – plantvar report"), tag("style", style))
    subtitle = f"A {case.study.replace('pareto', 'Pareto')} study of {count(case.turbine_count, 'turbine')}"
    body = tag(
        "main", tag("h1", title), tag("p", subtitle, class_="quiet"), *_body(results, picks, pictures, n2)
    )
    return f"<!DOCTYPE html>\n{tag('html', head, tag('body', body), lang='en')}\n"


def _body(results: Results, picks: list[Pick], pictures: Sequence[Picture], n2: str) -> Iterator[Markup]:
    case, unplaced = results.case, {picture.name: picture for picture in pictures}

    def place(*names: str) -> list[Markup]:
        return [_figure(unplaced.pop(name), wide=True) for name in names if name in unplaced]

    for words in findings.outcome(results, picks):
        yield tag("p", words.replace(" %", "\N{NO-BREAK SPACE}%"), class_="lead")
    if cautions := [tag("li", caution) for caution in findings.cautions(results)]:
        yield tag("ul", *cautions, class_="cautions")
    yield from place("layouts")
    if picks:
        yield tables.comparison(case, picks)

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
    yield tag("div", *(_figure(one, one.inches > _WIDE) for one in unplaced.values()), class_="plates")

    if results.designs:
        total = len(results.designs)
        listed = (
            f"The first {tables.MOST_DESIGNS} of {total:,}" if total > tables.MOST_DESIGNS else f"All {total}"
        )
        yield tag("h2", "Designs")
        yield tag("details", tag("summary", f"{listed}, the best first"), tables.designs(results), open="")
    yield tag("h2", "The case")
    yield settings(case)
    of_best = {TURBINES: "the best design's turbines", MAP: "its map for a GIS"}
    files = {n2: "the N2 diagram of the model", "designs.csv": "all designs"}
    files |= {name: words for name, words in of_best.items() if (results.folder / name).exists()}
    files["case.json"] = "the whole case"
    links = (
        joined([tag("a", words, href=name), "; " if name != "case.json" else "."])
        for name, words in files.items()
    )
    yield tag("p", "Beside this page, in the results folder: ", *links)


def _figure(picture: Picture, wide: bool) -> Markup:
    source = "data:image/png;base64," + b64encode(picture.png).decode()
    image = tag("img", src=source, alt=picture.title, style=f"max-width: {100 * picture.inches:.0f}px")
    png, pdf = (tag("a", kind.upper(), href=f"figures/{picture.name}.{kind}") for kind in ("png", "pdf"))
    caption = tag("figcaption", tag("strong", f"{picture.title}."), f" {picture.caption} ", png, " ", pdf)
    return tag("figure", image, caption, id=picture.name, class_="wide" if wide else "narrow")
