"""Figures of all a study's starts: where they end, what step 2 gains, and how the searches progress."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Design
from plantvar.errors import InputError
from plantvar.report.picks import step_label
from plantvar.report.style import (
    BLUE,
    GREY,
    INK,
    MOST_VECTORS,
    RED,
    STEPS,
    axis_of,
    chart,
    legend,
    marker_area,
    percent,
    plotted_objective,
    risk_axis,
    say_empty,
)
from plantvar.results.baseline import steps_taken
from plantvar.results.key_figures import mean_changes, second_steps
from plantvar.results.results import Results
from plantvar.results.wording import capital

#: With more starts than this, arrows and lines are drawn for an even sample of them.
MOST_LINES = 200
#: An axis of means spans at least this share of them.
_NARROWEST = 0.005
_SEEK_OBJECTIVE = ("max-mean", "max-profit")

Item = TypeVar("Item")


def points(designs: Sequence[Design], fine: bool = False, column: str = "mean_mw") -> Floats:
    """A `column` of their figures and their risks, (2, design); NaN where there are no fine figures."""
    names = ("fine_mean_mw", "fine_risk_mw2") if fine else (column, "risk_mw2")
    return np.array([[getattr(design.figures, name) for design in designs] for name in names], float)


def plot_tradeoff(results: Results, ax: Axes | None = None) -> Axes:
    """Every design's risk against its objective, with an arrow from each step 1 to its step 2.

    Args:
        results: A study. The objective is its mean power in MW, unless it seeks NPV, profit or LCOE.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    objective = plotted_objective(results.case)
    label, scale = axis_of(
        objective, max((abs(objective.of(one.figures)) for one in results.designs), default=0)
    )
    ax = chart(ax, label, risk_axis(results.case))

    def placed(designs: Sequence[Design]) -> Floats:
        return points(designs, column=objective.column) * [[scale], [1]]

    if not results.designs:
        return say_empty(ax, "No start has finished.")
    count = len(results.designs)
    marks: dict[str, Any] = {"s": marker_area(count), "rasterized": count > MOST_VECTORS, "zorder": 3}
    entries: list[tuple[Artist, str]] = []
    for step, (_, colour) in STEPS.items():
        if shown := [design for design in results.designs if design.step == step and design.feasible]:
            dots = ax.scatter(*placed(shown), color=colour, linewidths=0, alpha=0.85, **marks)
            entries.append((dots, step_label(results, step)))
    if lost := [design for design in results.designs if design.feasible and design.survives is False]:
        rings = ax.scatter(*placed(lost), facecolors="none", edgecolors=INK, linewidths=0.8, **marks)
        entries.append((rings, "Gain does not survive"))
    if infeasible := [design for design in results.designs if not design.feasible]:
        entries.append((ax.scatter(*placed(infeasible), marker="x", color=GREY, **marks), "Infeasible"))

    gained = [design for design in results.designs if design.feasible and design.reduction]
    if gained := _sample(gained):
        tail, head = _beginnings(results, gained) * [[scale], [1]], placed(gained)
        if results.case.study == "reduce-variance":
            entries.insert(0, (ax.scatter(tail[0], tail[1], color=BLUE, linewidths=0, **marks), "Before"))
        width = 0.0028 if len(gained) <= 30 else 0.0016
        arrows: dict[str, Any] = {
            "angles": "xy",
            "scale_units": "xy",
            "scale": 1,
            "headwidth": 7,
            "headlength": 13,
        }
        ax.quiver(*tail, *(head - tail), color=GREY, width=width, headaxislength=11, zorder=2, **arrows)
    # Means that are held differ only by a solver's tolerance, which is not worth an axis.
    low, high = ax.get_xlim()
    if high - low < (least := _NARROWEST * abs(high)):
        ax.set_xlim((low + high - least) / 2, (low + high + least) / 2)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    legend(ax, entries, columns=3 if len(entries) < 4 else 2)
    return ax


def _beginnings(results: Results, second: Sequence[Design]) -> Floats:
    """The objectives and risks that these step 2 designs began with."""
    if (objective := plotted_objective(results.case)).is_money:
        steps = steps_taken(results)
        before = (steps[design][0] if design in steps else design.figures for design in second)
        return np.array([[objective.of(figures), figures.risk_mw2] for figures in before]).T
    changes = mean_changes(results)
    kept = [(1 + (changes[design] or 0.0), 1 - (design.reduction or 0.0) or np.nan) for design in second]
    first = {after: before for before, after in results.pairs()}
    inferred = points(second) / np.transpose(kept)
    stored = points([first.get(design, design) for design in second])
    return np.where([design in first for design in second], stored, inferred)


def plot_reductions(results: Results, ax: Axes | None = None) -> Axes:
    """A histogram of the risk that step 2 removed, on the case's directions and on the fine ones.

    Args:
        results: A `two-step` or `reduce-variance` study.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, which count starts over the percentage removed.
    """
    ax = chart(ax, f"{capital(results.case.risk.label)} removed by step 2 (%)", "Starts")
    second = second_steps(results)
    if not second:
        return say_empty(ax, "No step 2 has ended in a feasible design.")
    seen = 100 * np.array([design.reduction for design in second])
    fine = 100 * np.array([design.fine_reduction for design in second if design.fine_reduction is not None])
    both = np.concatenate([seen, fine, [0]])
    count = int(np.clip(2 * np.sqrt(len(seen)), 8, 50))
    edges = np.asarray(
        MaxNLocator(count, steps=[1, 2, 2.5, 5, 10]).tick_values(
            both.min(), max(both.max(), both.min() + 0.01)
        )
    )
    edges = np.append(edges, 2 * edges[-1] - edges[-2]) if edges[-1] <= both.max() else edges

    bars = ax.bar(
        edges[:-1],
        np.histogram(seen, edges)[0],
        np.diff(edges),
        align="edge",
        color=RED,
        alpha=0.6,
        ec="white",
    )
    entries: list[tuple[Artist, str]] = [(bars[0], f"Case's directions: mean {percent(seen.mean() / 100)}")]
    ax.axvline(seen.mean(), color=RED, linestyle="--", linewidth=1)
    if len(fine):
        outline = ax.stairs(np.histogram(fine, edges)[0], edges, color=INK, linewidth=1.2)
        ax.axvline(fine.mean(), color=INK, linestyle="--", linewidth=1)
        entries.append((outline, f"Fine directions: mean {percent(fine.mean() / 100)}"))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(False, axis="x")
    legend(ax, entries)
    return ax


def plot_convergence(results: Results, step: str | None = None, ax: Axes | None = None) -> Axes:
    """Each search's best design so far against the evaluations it has spent, and their median.

    Args:
        results: A study whose folder has its `tasks/`.
        step: A value of the column `step`; by default the last in the results. Step 1 shows its objective,
            and the others their risk in MW².
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes.
    """
    recorded = [design for design in results.designs if design.history]
    step = step or (recorded[-1].step if recorded else "max-mean")
    if step not in STEPS:
        raise InputError(f"step is one of {', '.join(STEPS)}, not {step!r}")
    designs = _sample([design for design in recorded if design.step == step])
    paths = [path for design in designs if len(path := _progress(results.case, design))]
    label, scale = risk_axis(results.case), 1.0
    if step in _SEEK_OBJECTIVE:
        largest = max((abs(path[:, 1]).max() for path in paths), default=0)
        label, scale = axis_of(plotted_objective(results.case), largest)
    ax, paths = chart(ax, "Evaluations of the farm", label), [path * [1, scale] for path in paths]
    if not paths:
        return say_empty(ax, "No search has recorded its progress.")
    colour = STEPS[step][1]
    stairs = [np.column_stack([path[:, 0].repeat(2)[1:], path[:, 1].repeat(2)[:-1]]) for path in paths]
    lines = LineCollection(stairs, colors=colour, linewidths=0.8, alpha=max(0.15, len(paths) ** -0.35))
    ax.add_collection(lines)
    ends = np.array([path[-1] for path in paths])
    ax.scatter(ends[:, 0], ends[:, 1], s=marker_area(len(paths)) / 2, color=colour, lw=0)
    entries: list[tuple[Artist, str]] = [(lines, step_label(results, step))]
    if len(paths) > 2 and step != "pareto":  # the points of a front seek different risks
        # From when half of the searches hold a design; one that has ended keeps its last.
        spent = np.linspace(
            np.median([path[0, 0] for path in paths]), max(path[-1, 0] for path in paths), 400
        )
        held = [path[np.maximum(np.searchsorted(path[:, 0], spent, "right") - 1, 0), 1] for path in paths]
        entries.append((ax.plot(spent, np.median(held, axis=0), color=INK, linewidth=1.6)[0], "Median"))
    ax.autoscale_view()
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    legend(ax, entries)
    return ax


def has_progress(results: Results, step: str) -> bool:
    """Whether a search of this step recorded enough for a line."""
    return any(len(_progress(results.case, one)) > 1 for one in results.designs if one.step == step)


def _progress(case: Case, design: Design) -> Floats:
    """Rows of the evaluations spent and of what the search seeks. Empty where that was not recorded."""
    spent, mean, risk = np.reshape(design.history, (-1, 3)).T
    objective = plotted_objective(case)
    if design.step not in _SEEK_OBJECTIVE or not objective.is_money:
        return np.column_stack([spent, mean if design.step in _SEEK_OBJECTIVE else risk])
    case = case.for_layout(design.layout)
    if not case.farm.follows_mean(case.measure):
        return np.empty((0, 2))
    money = [
        case.farm.evaluate(design.layout, (case.measure,), mean=one).values[case.measure] for one in mean
    ]
    return np.column_stack([spent, money])


def _sample(items: list[Item]) -> list[Item]:
    return items[:: -(-len(items) // MOST_LINES) or 1]
