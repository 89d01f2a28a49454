"""The figures that a report holds, each with its caption."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from plantvar.report import panels
from plantvar.report.counts import plot_counts
from plantvar.report.curve import has_curve
from plantvar.report.field import plot_wakes
from plantvar.report.maps import extent, neighbours_of, plot_layout
from plantvar.report.picks import Pick, recommended
from plantvar.report.starts import MOST_LINES, has_progress, plot_convergence, plot_reductions, plot_tradeoff
from plantvar.report.style import STEPS, plotted_objective
from plantvar.report.trade import CORNER, plot_risk_removed
from plantvar.report.waterfall import plot_losses
from plantvar.report.wind import plot_power, plot_rose
from plantvar.results.counts import tried_counts
from plantvar.results.key_figures import second_steps
from plantvar.results.results import Results
from plantvar.results.wording import capital


@dataclass(frozen=True, eq=False)
class Plate:
    name: str  #: the stem of its files
    title: str
    caption: str
    figure: Figure


def plates(results: Results, picks: list[Pick]) -> Iterator[Plate]:
    """Those that this study has something to show in, drawn one at a time."""
    case = results.case
    shown_best = recommended(results, picks) if picks else None
    is_feasible = shown_best and shown_best.design and shown_best.design.feasible
    yield Plate(
        "site" if len(picks) > 1 else "layouts",
        "The recommended layout"
        if is_feasible
        else "The layout nearest to keeping the rules"
        if picks
        else "The site",
        "North is up. Rotors are to scale, unless they would be too small to see.",
        panels.site(case, shown_best.layout if shown_best else None, case.given if picks else None),
    )
    if shown_best and is_feasible and (case.named_losses or case.export_limit_mw or case.uncertainty):
        caption = "Each loss is a share of what the one above it leaves."
        yield Plate("losses", "Losses", caption, _figure(plot_losses(case, shown_best.figures)))
    if len(tried_counts(results)) > 1:
        caption = "Step 1's best, of any types. Numbers far from the best had only a short search."
        yield Plate("counts", "The number of turbines", caption, _figure(plot_counts(results)))
    if len(picks) > 1:
        caption = f"Changes are against “{picks[0].label}”."
        yield Plate("layouts", "Layouts", caption, panels.layouts(results, picks))
    if picks and (case.cables or case.foundations):
        caption = "A cable is named by the number of turbines that it can carry. " if case.cables else ""
        if case.foundations:
            caption += (
                f"Grey water is deeper than {case.foundations.depth[-1]:g} m; white is dry or has no data."
            )
        yield Plate("plant", "The plant", caption, panels.plants(case, _ends(results, picks)))
    yield from _study_plates(results)
    if picks and has_curve(case):
        yield Plate(
            "curve",
            "The farm's power curve",
            "Left, the mean power at each free speed, in a band that holds 90 % of the time at that speed. "
            "Right, the spread about that curve: all that the wind's direction adds to the variance.",
            panels.curves(case, picks),
        )
    if picks:
        best = recommended(results, picks)
        yield Plate(
            "turbines",
            "Each turbine",
            f"The layout “{best.label}”, with the names of turbines.csv. Gross AEP is without wakes, and "
            "turbulence is the mean at the rotor while it runs. What is alike in all turbines is left out.",
            panels.turbines(case, best.layout),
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


def _ends(results: Results, picks: list[Pick]) -> list[Pick]:
    """Of three, the given layout and the recommended one."""
    return picks if len(picks) < 3 else [picks[0], recommended(results, picks)]


def _study_plates(results: Results) -> Iterator[Plate]:
    designs, risk = results.designs, results.case.risk.label
    sampled = f" for an even sample of at most {MOST_LINES} starts" if len(designs) > 2 * MOST_LINES else ""
    has_several, objective = len({design.start for design in designs}) > 1, plotted_objective(results.case)
    if results.case.study == "pareto" and any(design.feasible for design in designs):
        yield Plate(
            "front",
            "Pareto front",
            f"The whole front, and its top corner enlarged: the shaded designs, within {100 * CORNER:g} % "
            "of the highest mean, each against the design that has it.",
            panels.front(results),
        )
    elif has_several:
        arrows = f" Arrows lead from step 1 to step 2{sampled}." if results.pairs() else ""
        if results.case.study == "reduce-variance":
            arrows = " Arrows lead from the layout that step 2 began with."
        caption = (
            f"One mark a design; {'right' if objective.sense > 0 else 'left'} and down is better.{arrows}"
        )
        yield Plate(
            "tradeoff", f"{capital(objective.name)} against {risk}", caption, _figure(plot_tradeoff(results))
        )
    if len(second := second_steps(results)) > 1 and any(design.reduction for design in second):
        yield Plate(
            "reductions",
            f"{capital(risk)} removed",
            "Over all feasible starts, those that found nothing included. Dashes mark the means.",
            _figure(plot_reductions(results)),
        )
    is_front = results.case.study == "pareto"
    if (is_front or has_several) and any(one.feasible and (is_front or one.reduction) for one in designs):
        caption = (
            "The top of the front, against the design of highest mean."
            if is_front
            else "One mark a start, against the layout that its step 2 began with."
        )
        ax = plot_risk_removed(results)
        if any(line.get_linestyle() == "--" for line in ax.lines):
            caption += " A design is worth its loss only above the dashed line, which curtailment reaches."
        yield Plate("risk", f"{capital(risk)} against {objective.name} given up", caption, _figure(ax))
    if steps := [step for step in STEPS if has_progress(results, step)]:
        figure = Figure(
            (6.4 if len(steps) == 1 else 10.4, 4.4 if len(steps) == 1 else 3.8), layout="constrained"
        )
        for ax, step in zip(figure.subplots(1, len(steps), squeeze=False)[0], steps, strict=True):
            plot_convergence(results, step, ax)
        caption = f"Each search's best design so far{sampled}. Gradient solvers report as each solve ends."
        yield Plate("convergence", "Convergence", caption, figure)


def _figure(ax: Axes) -> Figure:
    return cast(Figure, ax.figure)
