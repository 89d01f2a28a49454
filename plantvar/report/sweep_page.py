"""The page that compares a sweep's cases."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, cast
from urllib.parse import quote

from matplotlib.figure import Figure

from plantvar.batch.sweep import PAGE, TABLE
from plantvar.batch.sweep_folder import SweepResults
from plantvar.case import Case
from plantvar.report import decision
from plantvar.report.markup import LIST, Markup, document, table, tag
from plantvar.report.page import Picture, boxed, figure_of, lead
from plantvar.report.plates import Plate
from plantvar.report.style import axis_of, number, percent
from plantvar.report.sweep import plot_sweep
from plantvar.results.key_figures import change
from plantvar.results.objective import Objective
from plantvar.results.ranking import common_objective, ranked_by
from plantvar.results.rows import installed_mw
from plantvar.results.wording import capital, count, listed

Row = Mapping[str, Any]
#: More lines than this could not be told apart.
_MOST_LINES = 28


def sweep_plate(sweep: SweepResults) -> Plate | None:
    """The objective along the longest axis of numbers, with a line for each choice on the other axes."""
    objective, rows, axes = _objective(sweep), sweep.rows, _axes(sweep.rows[0])
    values = {axis: {row[axis] for row in rows} for axis in axes}
    along = max(
        axes, key=lambda axis: (all(type(one) in (int, float) for one in values[axis]), len(values[axis]))
    )
    others = [axis for axis in axes if axis != along and len(values[axis]) > 1]
    if sum(row["rank"] is not None for row in rows) < 2 or len(rows) > _MOST_LINES * len(values[along]):
        return None
    largest = max(abs(row[f"best_{objective.column}"] or 0) for row in rows)
    label, scale = axis_of(objective, largest)
    ax = plot_sweep(rows, along, f"best_{objective.column}", others, scale=scale, label=label)
    return Plate("sweep", "The cases compared", "Each case's best design.", cast(Figure, ax.figure))


def sweep_page(sweep: SweepResults, picture: Picture | None) -> str:
    """As HTML, with links to the cases' own pages."""
    subtitle = f"A sweep of {count(len(sweep.rows), 'case')}"
    return document(sweep.folder.resolve().name, subtitle, _body(sweep, picture))


def _body(sweep: SweepResults, picture: Picture | None) -> Iterator[Markup]:
    by_name = {row["case"]: row for row in sweep.rows}
    rows, cases = [by_name[name] for name in sweep.ranked()], [one.case for one in sweep.results.values()]
    best = sweep.results[rows[0]["case"]]
    if rows[0]["rank"]:
        labels = ", ".join(f"{axis.removesuffix('_label')} {rows[0][axis]}" for axis in _axes(rows[0]))
        yield lead(f"Ranked by {ranked_by(cases)}, the best case is “{rows[0]['case']}”: {labels}.")
        yield decision.headline(best.case, best.best())
    yield from map(lead, decision.verdict(best))
    yield from boxed(_cautions(rows, cases))
    yield _ranking(sweep, rows)
    if picture:
        yield figure_of(picture, wide=True, has_files=False)
    yield tag("h2", "What the best case assumed")
    yield from decision.assumptions(best.case)
    yield tag(
        "p", "Each case's name leads to its own report. ", tag("a", TABLE, href=TABLE), " has every figure."
    )


def _cautions(rows: Sequence[Row], cases: Sequence[Case]) -> Iterator[str]:
    assumed = {"wind": "wind", "wake": "wake model", "economics": "prices and rates"}
    if varied := [
        words
        for key, words in assumed.items()
        if any(getattr(one, key) != getattr(cases[0], key) for one in cases)
    ]:
        yield f"The cases differ in their {listed(varied)}, so the ranking is partly one of assumptions."
    if unfinished := sum(row["starts_done"] < row["starts"] for row in rows):
        yield f"Unfinished, so the ranking may change: {unfinished:,} of {count(len(rows), 'case')}."
    if unranked := sum(row["rank"] is None for row in rows):
        yield f"Without a layout that keeps every rule: {unranked:,} of {count(len(rows), 'case')}."


def _ranking(sweep: SweepResults, rows: Sequence[Row]) -> Markup:
    objective = _objective(sweep)
    key, designs = f"best_{objective.column}", [sweep.results[row["case"]] for row in rows]
    columns: dict[str, list[str]] = {
        "Case": [tag("a", row["case"], href=f"{quote(row['case'])}/{PAGE}") for row in rows],
        "Rank": [str(row["rank"] or "–") for row in rows],
        axis_of(objective)[0]: [number(row[key]) for row in rows],
        "Against the best": [percent(change(row[key], rows[0][key]), "+") for row in rows],
        "Turbines": [str(row["turbines"] or "–") for row in rows],
        "Installed (MW)": [
            f"{installed_mw(one.case, one.best().layout):.5g}" if row["rank"] else "–"
            for row, one in zip(rows, designs, strict=True)
        ],
    }
    further = {
        "best_aep_mwh": "AEP (MWh)",
        "best_p90_mwh": "P90 (MWh)",
        "best_lcoe": "LCOE",
        "best_npv": "NPV",
    }
    shares = {"best_wake_loss": "Wake loss", "mean_reduction": "Risk removed by step 2"}
    for name, label in (further | shares).items():
        if name != key and any(row[name] is not None for row in rows):
            columns[label] = [(percent if name in shares else number)(row[name]) for row in rows]
    return table([*map(capital, columns)], zip(*columns.values(), strict=True), LIST)


def _objective(sweep: SweepResults) -> Objective:
    return common_objective([one.case for one in sweep.results.values()])


def _axes(row: Row) -> list[str]:
    """The columns between the case's name and its figures."""
    names = list(row)
    return names[1 : names.index("starts")]
