"""Figures of several panels, laid out for the page."""

from itertools import zip_longest

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from plantvar.case import Case
from plantvar.design import Layout
from plantvar.report.curve import plot_power_curve
from plantvar.report.front import plot_front
from plantvar.report.maps import (
    Box,
    draw_layout,
    draw_names,
    draw_site,
    extent,
    frame,
    neighbours_of,
    substations_of,
)
from plantvar.report.picks import GIVEN, Pick
from plantvar.report.plant import draw_depth, plot_plant
from plantvar.report.receptors import draw_receptor_names, receptors_of
from plantvar.report.style import LITERAL, ORANGE, Entries, legend, number, percent, shortened, span
from plantvar.report.trade import CORNER
from plantvar.report.turbines import draw_column, varied_columns
from plantvar.report.wind import plot_rose
from plantvar.results.key_figures import change
from plantvar.results.results import Results
from plantvar.results.turbines import turbine_table
from plantvar.results.wording import MONEY, farm_words


def layouts(results: Results, picks: list[Pick]) -> Figure:
    """The featured layouts, on one scale."""
    box = extent(results.case, *(pick.layout for pick in picks), receptors=True)
    figure, axes = _maps(
        box, max(len(picks), 1), above=1.3 + 0.9 * (len(picks) > 2), abreast=max(len(picks), 2)
    )
    entries = Entries()
    for ax, pick in zip_longest(axes, picks):
        frame(ax, box, ticks=7 if len(picks) < 3 else 4)
        entries += draw_layout(ax, results.case, pick.layout if pick else results.case.given, None, ("", ""))
        if pick:
            _head(ax, results.case, pick, picks[0])
    once = {label: handle for handle, label in entries}
    legend(figure, [(handle, label) for label, handle in once.items()], columns=1 + len(axes))
    return figure


def site(case: Case, layout: Layout | None, given: Layout | None = None) -> Figure:
    """One large map with the turbines' names, and its legend beside it. `given` is drawn in outline."""
    west, south, east, north = box = extent(case, layout, given, receptors=True)
    width = min(7.0, 6.2 / (ratio := (north - south) / (east - west)))
    figure = Figure((width + 3.9, width * ratio + 0.7), layout="constrained")
    _large_map(figure.add_subplot(), case, box, layout, given)
    return figure


def inputs(case: Case) -> Figure:
    """The map of all that was read, over the rose, and the seabed and far neighbours if there are any."""
    near = extent(case, case.given, margin=0.15, receptors=True)
    whole = extent(
        case, case.given, neighbours_of(case), substations_of(case), receptors_of(case), margin=0.15
    )
    figure = Figure((11.0, 10.5), layout="constrained")
    rows = figure.add_gridspec(2, 1, height_ratios=[2, 1])
    above, below = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    _large_map(above.add_subplot(), case, near, case.given)
    count = 1 + bool(case.foundations) + (whole != near)
    plot_rose(case, below.add_subplot(1, count, 1, projection="polar"))
    if case.foundations:
        draw_depth(ax := below.add_subplot(1, count, 2), case.foundations, near)
        frame(ax, near)
        draw_site(ax, case, "none")
    if whole != near:
        frame(ax := below.add_subplot(1, count, count), whole)
        draw_layout(ax, case, case.given, None, ("", ""))
    return figure


def _large_map(ax: Axes, case: Case, box: Box, layout: Layout | None, given: Layout | None = None) -> None:
    frame(ax, box)
    legend(ax, draw_layout(ax, case, layout, given, labels=(GIVEN, "Turbine")), columns=1)
    draw_receptor_names(ax, case)
    if layout is not None:
        draw_names(ax, case, layout)
    if key := ax.get_legend():
        key.set_loc("upper left")
        key.set_bbox_to_anchor((1.2 if ax.child_axes else 1.03, 1))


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
    """The label and the figures above a map."""
    parts = []
    for word, name, unit in (("mean", "mean_mw", "MW"), (case.risk.label, "risk_mw2", "MW²")):
        value, base = getattr(pick.figures, name), getattr(first.figures, name)
        against = "" if pick is first else f" ({percent(change(value, base), '+')})"
        parts.append(f"{word} {number(value, 4)} {unit}{against}")
    if case.measure in MONEY:
        parts.insert(0, f"{MONEY[case.measure]} {number(getattr(pick.figures, case.measure), 4)}")
    if case.chooses:
        parts.insert(0, shortened(farm_words(case, pick.layout, "×"), 50))
    if case.sizing:
        fleet = case.for_layout(pick.layout).fleet.at(pick.layout)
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


def _legend_beneath(ax: Axes) -> None:
    if box := ax.get_legend():
        below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        box.set_loc("upper left")
        box.set_bbox_to_anchor((0, 0), below)
