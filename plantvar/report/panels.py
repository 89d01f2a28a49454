"""Figures of several panels, laid out for the page."""

from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from plantvar.case import Case
from plantvar.design import Layout
from plantvar.report.curve import plot_power_curve
from plantvar.report.front import plot_front
from plantvar.report.maps import Box, draw_layout, draw_names, extent, frame, plot_layout, substations_of
from plantvar.report.picks import GIVEN, Pick
from plantvar.report.plant import plot_plant
from plantvar.report.style import LITERAL, ORANGE, legend, number, percent, span
from plantvar.report.trade import CORNER
from plantvar.report.turbines import draw_column, varied_columns
from plantvar.results.key_figures import change
from plantvar.results.results import Results
from plantvar.results.turbines import turbine_table
from plantvar.results.wording import MONEY


def layouts(results: Results, picks: list[Pick]) -> Figure:
    """The featured layouts, on one scale."""
    box = extent(results.case, *(pick.layout for pick in picks))
    figure, axes = _maps(box, max(len(picks), 1), abreast=max(len(picks), 2))
    if not picks:
        plot_layout(results.case, ax=axes[0])
    for ax, pick in zip(axes, picks, strict=False):
        plot_layout(results.case, pick.layout, ax=ax, box=box)
        _head(ax, results.case, pick, picks[0])
    return figure


def site(case: Case, layout: Layout | None, given: Layout | None = None, box: Box | None = None) -> Figure:
    """One large map with the turbines' names, and its legend beside it. `given` is drawn in outline."""
    west, south, east, north = box = box or extent(case, layout, given)
    ratio = (north - south) / (east - west)
    width = min(7.0, 6.2 / ratio)
    ax = Figure((width + 3.4, width * ratio + 0.7), layout="constrained").add_subplot()
    frame(ax, box)
    entries = draw_layout(ax, case, layout, given, labels=(GIVEN, "Turbine"))
    if layout is not None:
        draw_names(ax, case, layout)
    legend(ax, entries, columns=1)
    if key := ax.get_legend():
        key.set_loc("upper left")
        key.set_bbox_to_anchor((1.2 if ax.child_axes else 1.03, 1))
    return cast(Figure, ax.figure)


def plants(case: Case, picks: list[Pick]) -> Figure:
    box = extent(case, substations_of(case), *(pick.layout for pick in picks))
    figure, axes = _maps(box, len(picks), beside=1.7 if case.foundations else 0.9)
    figure.set_layout_engine("constrained", wspace=0.16 if case.foundations else 0.02)
    for ax, pick in zip(axes, picks, strict=True):
        plot_plant(case, pick.layout, pick.figures.network, ax, box=box)
        ax.set_title(pick.label, loc="left", fontsize="medium", fontweight="bold", **LITERAL)
        _legend_beneath(ax)
    return figure


def turbines(case: Case, layout: Layout) -> Figure:
    table = turbine_table(case, layout)
    columns = varied_columns(table)
    figure, axes = _maps(extent(case, layout), len(columns), beside=1.6, above=0.9)
    figure.set_layout_engine("constrained", wspace=0.12, hspace=0.06)
    for ax, column in zip(axes, columns, strict=True):
        draw_column(ax, case, layout, table, column, numbered=ax is axes[0])
    return figure


def curves(case: Case, picks: list[Pick]) -> Figure:
    figure = Figure((10.4, 4.0), layout="constrained")
    curve, spread = figure.subplots(1, 2)
    labelled = {pick.label: pick.layout for pick in picks}
    plot_power_curve(case, labelled, ax=curve)
    plot_power_curve(case, labelled, spread=True, ax=spread)
    if box := spread.get_legend():
        box.remove()
    return figure


def front(results: Results) -> Figure:
    figure = Figure((10.4, 4.4), layout="constrained")
    whole, corner = figure.subplots(1, 2)
    plot_front(results, ax=whole)
    plot_front(results, CORNER, corner)
    if box := corner.get_legend():
        box.remove()
    top = results.best(0.0).figures.mean_mw
    low, high = whole.get_ylim()
    whole.axhspan((1 - CORNER) * top, top, color=ORANGE, alpha=0.15, linewidth=0, zorder=0)
    whole.set_ylim(low, high)
    if box := whole.get_legend():
        box.set_in_layout(False)
    corner.set_title("Top corner", loc="right", fontsize="medium")
    return figure


def _maps(
    box: Box, count: int, beside: float = 0.9, above: float = 1.3, abreast: int = 2
) -> tuple[Figure, list[Axes]]:
    """Room for maps, side by side or above each other on a wide site, with so many inches for labels."""
    west, south, east, north = box
    ratio = (north - south) / (east - west)
    columns = 1 if ratio < 0.5 else min(count, abreast)
    rows, width = -(-count // columns), 8.0 if ratio < 0.5 else min(8.6 / abreast, 5.5 / ratio)
    figure = Figure(
        (columns * max(width + beside, 3.7), rows * (width * ratio + above)), layout="constrained"
    )
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _head(ax: Axes, case: Case, pick: Pick, first: Pick) -> None:
    """The label and the figures above a map, and its legend beneath."""
    parts = []
    for word, name, unit in (("mean", "mean_mw", "MW"), (case.risk.label, "risk_mw2", "MW²")):
        value, base = getattr(pick.figures, name), getattr(first.figures, name)
        against = "" if pick is first else f" ({percent(change(value, base), '+')})"
        parts.append(f"{word} {number(value, 4)} {unit}{against}")
    if case.measure in MONEY:
        parts.insert(0, f"{MONEY[case.measure]} {number(getattr(pick.figures, case.measure), 4)}")
    if case.sizing:
        fleet = case.fleet.at(pick.layout)
        parts.append(f"rotors {span(fleet.diameter)} m, hubs {span(fleet.hub_height)} m")
    pad = 10 + 10 * len(parts)
    ax.set_title(pick.label, loc="left", fontsize="medium", fontweight="bold", pad=pad, **LITERAL)
    ax.annotate(
        "\n".join(parts),
        (0, 1),
        (0, 4),
        "axes fraction",
        "offset points",
        va="bottom",
        fontsize="small",
        **LITERAL,
    )
    _legend_beneath(ax)


def _legend_beneath(ax: Axes) -> None:
    if box := ax.get_legend():
        below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        box.set_loc("upper left")
        box.set_bbox_to_anchor((0, 0), below)
