"""Figures of all a study's starts: where they end, what step 2 gains, and how the searches progress."""

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator

from plantvar.compiled.arrays import Floats
from plantvar.design import Design
from plantvar.errors import InputError
from plantvar.report.picks import step_label
from plantvar.report.style import (
    BLUE,
    GREY,
    INK,
    MEAN,
    MOST_VECTORS,
    RED,
    STEPS,
    chart,
    legend,
    marker_area,
    percent,
    risk_axis,
    say_empty,
)
from plantvar.results.key_figures import mean_changes, second_steps
from plantvar.results.results import Results
from plantvar.results.wording import capital

#: With more starts than this, arrows and lines are drawn for an even sample of them.
MOST_LINES = 200
#: An axis of means spans at least this share of them.
_NARROWEST = 0.005

Item = TypeVar("Item")


def points(designs: Sequence[Design], fine: bool = False) -> Floats:
    """Means and risks, (2, design); NaN where there are no fine figures."""
    names = ("fine_mean_mw", "fine_risk_mw2") if fine else ("mean_mw", "risk_mw2")
    return np.array([[getattr(design.figures, name) for design in designs] for name in names], float)


def plot_tradeoff(results: Results, ax: Axes | None = None) -> Axes:
    """Every design's risk against its mean, with an arrow from each step 1 to its step 2."""
    ax = chart(ax, MEAN, risk_axis(results.case))
    if not results.designs:
        return say_empty(ax, "No start has finished.")
    count = len(results.designs)
    marks: dict[str, Any] = {"s": marker_area(count), "rasterized": count > MOST_VECTORS, "zorder": 3}
    entries: list[tuple[Artist, str]] = []
    for step, (_, colour) in STEPS.items():
        if shown := [design for design in results.designs if design.step == step and design.feasible]:
            dots = ax.scatter(*points(shown), color=colour, linewidths=0, alpha=0.85, **marks)
            entries.append((dots, step_label(results, step)))
    if lost := [design for design in results.designs if design.feasible and design.survives is False]:
        rings = ax.scatter(*points(lost), facecolors="none", edgecolors=INK, linewidths=0.8, **marks)
        entries.append((rings, "Gain does not survive"))
    if infeasible := [design for design in results.designs if not design.feasible]:
        entries.append((ax.scatter(*points(infeasible), marker="x", color=GREY, **marks), "Infeasible"))

    gained = [design for design in results.designs if design.feasible and design.reduction]
    if gained := _sample(gained):
        tail, head = _beginnings(results, gained), points(gained)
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
    """The means and risks that these step 2 designs began with."""
    changes = mean_changes(results)
    kept = [(1 + (changes[design] or 0.0), 1 - (design.reduction or 0.0) or np.nan) for design in second]
    first = {after: before for before, after in results.pairs()}
    inferred = points(second) / np.transpose(kept)
    stored = points([first.get(design, design) for design in second])
    return np.where([design in first for design in second], stored, inferred)


def plot_reductions(results: Results, ax: Axes | None = None) -> Axes:
    """A histogram of the risk that step 2 removed, on the case's directions and on the fine ones."""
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

    `step` is by default the last in the results. Steps that seek the mean show it; the others, the risk.
    """
    recorded = [design for design in results.designs if design.history]
    step = step or (recorded[-1].step if recorded else "max-mean")
    if step not in STEPS:
        raise InputError(f"step is one of {', '.join(STEPS)}, not {step!r}")
    of_mean = step in ("max-mean", "max-profit")
    ax = chart(ax, "Evaluations of the farm", MEAN if of_mean else risk_axis(results.case))
    designs = _sample([design for design in recorded if design.step == step])
    if not designs:
        return say_empty(ax, "No search has recorded its progress.")
    paths = [np.array(design.history)[:, [0, 1 if of_mean else 2]] for design in designs]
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


def _sample(items: list[Item]) -> list[Item]:
    return items[:: -(-len(items) // MOST_LINES) or 1]
