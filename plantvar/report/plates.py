"""The figures that a report holds, each with its caption."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from plantvar.case import Case
from plantvar.report.field import plot_wakes
from plantvar.report.front import plot_front
from plantvar.report.maps import extent, frame, plot_layout
from plantvar.report.picks import Pick
from plantvar.report.starts import MOST_LINES, plot_convergence, plot_reductions, plot_tradeoff
from plantvar.report.style import LITERAL, MONEY, ORANGE, STEPS, number, percent, span
from plantvar.report.wind import plot_power, plot_rose
from plantvar.results.results import Results
from plantvar.results.summary import change, second_steps

#: The enlarged corner of a Pareto front reaches this share below the highest mean.
_CORNER = 0.05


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
    if picks:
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
            f"The layout “{picks[-1].label}” in the prevailing wind. Red lines are rotors.",
            _figure(plot_wakes(case, picks[-1].layout)),
        )


def layouts(results: Results, picks: list[Pick]) -> Figure:
    """The featured layouts beside each other, or above each other on a wide site, on one scale."""
    west, south, east, north = box = extent(results.case, *(pick.layout for pick in picks))
    ratio, count = (north - south) / (east - west), max(len(picks), 1)
    rows, columns = (count, 1) if ratio < 0.5 else (1, count)
    width = 8.0 if ratio < 0.5 else min(4.3, 5.5 / ratio)
    figure = Figure((columns * max(width + 0.9, 4.0), rows * (width * ratio + 1.3)), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False).ravel()
    if not picks:
        plot_layout(results.case, ax=axes[0])
    for ax, pick in zip(axes, picks, strict=False):
        plot_layout(results.case, pick.layout, ax=ax)
        frame(ax, box)
        _head(ax, results.case, pick, picks[0])
    return figure


def _head(ax: Axes, case: Case, pick: Pick, first: Pick) -> None:
    """The label and the figures above a map, and its legend beneath."""
    parts = []
    for word, name, unit in (("mean", "mean_mw", "MW"), ("variance", "variance_mw2", "MW²")):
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
        "\n".join(parts), (0, 1), (0, 4), "axes fraction", "offset points", va="bottom", fontsize="small"
    )
    if box := ax.get_legend():
        below = ax.transAxes + ScaledTranslation(0, -0.5, ax.figure.dpi_scale_trans)
        box.set_loc("upper left")
        box.set_bbox_to_anchor((0, 0), below)


def _study_plates(results: Results) -> Iterator[Plate]:
    designs = results.designs
    sampled = f" for an even sample of at most {MOST_LINES} starts" if len(designs) > 2 * MOST_LINES else ""
    if results.case.study == "pareto" and any(design.feasible for design in designs):
        yield Plate(
            "front",
            "Pareto front",
            f"The whole front, and its top corner enlarged: the shaded designs, within {100 * _CORNER:g} % "
            "of the highest mean, each against the design that has it.",
            _front(results),
        )
    elif len(designs) > 1 or any(design.reduction for design in designs):
        arrows = f" Arrows lead from step 1 to step 2{sampled}." if results.pairs() else ""
        if results.case.study == "reduce-variance":
            arrows = " Arrows lead from the layout that step 2 began with."
        caption = f"One mark a design; right and down is better.{arrows}"
        yield Plate("tradeoff", "Mean against variance", caption, _figure(plot_tradeoff(results)))
    if second_steps(results):
        yield Plate(
            "reductions",
            "Variance removed",
            "Over all feasible starts, those that found nothing included. Dashes mark the means.",
            _figure(plot_reductions(results)),
        )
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
    plot_front(results, _CORNER, corner)
    if box := corner.get_legend():
        box.remove()
    top = results.best(0.0).figures.mean_mw
    low, high = whole.get_ylim()
    whole.axhspan((1 - _CORNER) * top, top, color=ORANGE, alpha=0.15, linewidth=0, zorder=0)
    whole.set_ylim(low, high)
    if box := whole.get_legend():
        box.set_in_layout(False)
    corner.set_title("Top corner", loc="right", fontsize="medium")
    return figure


def _figure(ax: Axes) -> Figure:
    return cast(Figure, ax.figure)
