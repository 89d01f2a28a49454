"""The figures that a report holds, each with its caption."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from plantvar.case import Case
from plantvar.design import Layout
from plantvar.report.curve import has_curve, plot_power_curve
from plantvar.report.field import plot_wakes
from plantvar.report.front import plot_front
from plantvar.report.maps import Box, extent, neighbours_of, plot_layout
from plantvar.report.picks import Pick
from plantvar.report.starts import MOST_LINES, plot_convergence, plot_reductions, plot_tradeoff
from plantvar.report.style import LITERAL, ORANGE, STEPS, number, percent, span
from plantvar.report.trade import CORNER, plot_risk_removed
from plantvar.report.turbines import draw_column, varied_columns
from plantvar.report.wind import plot_power, plot_rose
from plantvar.results.key_figures import change, second_steps
from plantvar.results.results import Results
from plantvar.results.steadiness import trades_variance
from plantvar.results.turbines import turbine_table
from plantvar.results.wording import MONEY, capital


@dataclass(frozen=True, eq=False)
class Plate:
    name: str  #: the stem of its files
    title: str
    caption: str
    figure: Figure


def plates(results: Results, picks: list[Pick]) -> Iterator[Plate]:
    """Those that this study has something to show in, drawn one at a time."""
    case = results.case
    yield Plate(
        "layouts",
        "Layouts" if len(picks) > 1 else "Layout" if picks else "Site",
        "North is up. Rotors are to scale, unless they would be too small to see.",
        layouts(results, picks),
    )
    yield from _study_plates(results)
    if picks and has_curve(case):
        yield Plate(
            "curve",
            "The farm's power curve",
            "Left, the mean power at each free speed, in a band that holds 90 % of the time at that speed. "
            "Right, the spread about that curve: all that the wind's direction adds to the variance.",
            _curves(case, picks),
        )
    if picks:
        best = _best_of(results, picks)
        yield Plate(
            "turbines",
            "Each turbine",
            f"The layout “{best.label}”, numbered as in its table. Gross AEP is without wakes, and "
            "turbulence is the mean at the rotor while it runs. What is alike in all turbines is left out.",
            _turbines(case, best.layout),
        )
        yield Plate(
            "power",
            "Power by direction",
            "On the fine directions, and averaged over the wind speeds at each. The gap below the dashed "
            "line is the loss to wakes.",
            _figure(plot_power(case, {pick.label: pick.layout for pick in picks})),
        )
    yield Plate(
        "rose",
        "Wind rose",
        "A petal's length is the share of the time that the wind comes from its sector.",
        _figure(plot_rose(case)),
    )
    if picks:
        yield Plate(
            "wakes",
            "Wake field",
            f"The layout “{picks[-1].label}” in the prevailing wind. Red lines are its rotors"
            + (", and black ones the neighbours'." if case.neighbours else "."),
            _figure(plot_wakes(case, picks[-1].layout)),
        )
    shown = [pick.layout for pick in picks[-1:]]
    if (whole := extent(case, *shown, neighbours_of(case))) != extent(case, *shown):
        caption = "Their wakes reach the farm, but their power is not counted."
        yield Plate(
            "neighbours",
            "The neighbours",
            caption,
            _figure(plot_layout(case, picks[-1].layout if picks else None, box=whole)),
        )


def layouts(results: Results, picks: list[Pick]) -> Figure:
    """The featured layouts, on one scale."""
    box = extent(results.case, *(pick.layout for pick in picks))
    figure, axes = _maps(box, max(len(picks), 1))
    if not picks:
        plot_layout(results.case, ax=axes[0])
    for ax, pick in zip(axes, picks, strict=False):
        plot_layout(results.case, pick.layout, ax=ax, box=box)
        _head(ax, results.case, pick, picks[0])
    return figure


def _maps(box: Box, count: int, beside: float = 0.9, above: float = 1.3) -> tuple[Figure, list[Axes]]:
    """Room for maps, two abreast or above each other on a wide site, with so many inches for their labels."""
    west, south, east, north = box
    ratio = (north - south) / (east - west)
    columns = 1 if ratio < 0.5 else min(count, 2)
    rows, width = -(-count // columns), 8.0 if ratio < 0.5 else min(4.3, 5.5 / ratio)
    figure = Figure(
        (columns * max(width + beside, 4.0), rows * (width * ratio + above)), layout="constrained"
    )
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _best_of(results: Results, picks: list[Pick]) -> Pick:
    best = results.best() if any(design.feasible for design in results.designs) else None
    return next((pick for pick in picks if best and pick.design is best), picks[-1])


def _turbines(case: Case, layout: Layout) -> Figure:
    table = turbine_table(case, layout)
    columns = varied_columns(table)
    figure, axes = _maps(extent(case, layout), len(columns), beside=1.6, above=0.9)
    figure.set_layout_engine("constrained", wspace=0.12)
    for ax, column in zip(axes, columns, strict=True):
        draw_column(ax, case, layout, table, column, numbered=ax is axes[0])
    return figure


def _curves(case: Case, picks: list[Pick]) -> Figure:
    figure = Figure((10.4, 4.0), layout="constrained")
    curve, spread = figure.subplots(1, 2)
    labelled = {pick.label: pick.layout for pick in picks}
    plot_power_curve(case, labelled, ax=curve)
    plot_power_curve(case, labelled, spread=True, ax=spread)
    if box := spread.get_legend():
        box.remove()
    return figure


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
    if box := ax.get_legend():
        below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        box.set_loc("upper left")
        box.set_bbox_to_anchor((0, 0), below)


def _study_plates(results: Results) -> Iterator[Plate]:
    designs, risk = results.designs, results.case.risk.label
    sampled = f" for an even sample of at most {MOST_LINES} starts" if len(designs) > 2 * MOST_LINES else ""
    if results.case.study == "pareto" and any(design.feasible for design in designs):
        yield Plate(
            "front",
            "Pareto front",
            f"The whole front, and its top corner enlarged: the shaded designs, within {100 * CORNER:g} % "
            "of the highest mean, each against the design that has it.",
            _front(results),
        )
    elif len(designs) > 1 or any(design.reduction for design in designs):
        arrows = f" Arrows lead from step 1 to step 2{sampled}." if results.pairs() else ""
        if results.case.study == "reduce-variance":
            arrows = " Arrows lead from the layout that step 2 began with."
        caption = f"One mark a design; right and down is better.{arrows}"
        yield Plate("tradeoff", f"Mean against {risk}", caption, _figure(plot_tradeoff(results)))
    if second_steps(results):
        yield Plate(
            "reductions",
            f"{capital(risk)} removed",
            "Over all feasible starts, those that found nothing included. Dashes mark the means.",
            _figure(plot_reductions(results)),
        )
    is_front = results.case.study == "pareto"
    if any(design.feasible and (is_front or design.reduction) for design in designs):
        caption = (
            "The top of the front, against the design of highest mean."
            if is_front
            else "One mark a start, against the layout that its step 2 began with."
        )
        if trades_variance(results.case):
            caption += (
                " A design is worth its loss only above the dashed line, which curtailment alone reaches."
            )
        figure = _figure(plot_risk_removed(results))
        yield Plate("risk", f"{capital(risk)} against mean given up", caption, figure)
    if steps := [step for step in STEPS if any(design.history and design.step == step for design in designs)]:
        figure = Figure(
            (6.4 if len(steps) == 1 else 10.4, 4.4 if len(steps) == 1 else 3.8), layout="constrained"
        )
        for ax, step in zip(figure.subplots(1, len(steps), squeeze=False)[0], steps, strict=True):
            plot_convergence(results, step, ax)
        caption = f"Each search's best design so far{sampled}. Gradient solvers report as each solve ends."
        yield Plate("convergence", "Convergence", caption, figure)


def _front(results: Results) -> Figure:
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


def _figure(ax: Axes) -> Figure:
    return cast(Figure, ax.figure)
