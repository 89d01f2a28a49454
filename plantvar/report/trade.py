"""The risk that was removed, against the mean that was given up for it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from plantvar.case.rescore import labelled
from plantvar.compiled.arrays import Floats
from plantvar.design import Design
from plantvar.report.style import (
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    Entries,
    chart,
    legend,
    marker_area,
    plotted_objective,
    say_empty,
)
from plantvar.results.baseline import steps_taken
from plantvar.results.key_figures import change, mean_changes, second_steps
from plantvar.results.results import Results
from plantvar.results.steadiness import capping_of, trades_variance
from plantvar.results.wording import capital

#: Of a Pareto front, the designs are shown that give up no more than this share of the highest mean.
CORNER = 0.05
#: The axis of the mean spans at least this many percent.
_NARROWEST = 0.05


def plot_risk_removed(results: Results, ax: Axes | None = None) -> Axes:
    """Each step 2 against the layout it began with, or the top of a Pareto front against the highest mean.

    Where plain variance is traded for mean, a line shows what capping the farm's output would remove.

    Args:
        results: A study. If it holds NPV, profit or LCOE, that is what is given up, in place of the mean.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, both in percent.
    """
    case, risk, objective = results.case, results.case.risk.label, plotted_objective(results.case)
    lost = "Mean power given up" if not objective.is_money else f"{capital(objective.name)} given up"
    ax = chart(
        ax,
        f"{lost if objective.sense > 0 else f'Rise in {objective.name}'} (%)",
        f"Share of the {risk} removed (%)",
    )
    is_front = case.study == "pareto"
    designs = _corner(results) if is_front else second_steps(results)
    if not designs:
        return say_empty(ax, "No design has traded mean for steadiness.")
    if is_front:
        pairs = [(results.best(0.0), design) for design in designs]
        seen, fine = _drops(pairs, ""), _drops(pairs, "fine_")
    elif objective.is_money:  # which the fine directions and the other wakes do not give
        steps, pairs, fine = steps_taken(results).items(), [], np.empty((2, 0))
        shares = [[-objective.share_gained(new, old), one.reduction] for one, (old, new) in steps]
        seen = 100 * np.array(shares, float).reshape(-1, 2).T
    else:
        pairs, changes = [pair for pair in results.pairs() if pair[1].feasible], mean_changes(results)
        seen = np.array([[changes[one], one.reduction] for one in designs], float).T * [[-100], [100]]
        fine = np.array([[one.fine_mean_change, one.fine_reduction] for one in designs], float).T
        fine *= [[-100], [100]]

    size = np.sqrt(marker_area(len(designs)))
    (line,) = ax.plot(*seen, "o-" if is_front else "o", color=RED, ms=size, linewidth=1.3, zorder=4)
    entries: Entries = [(line, "Case's directions")]
    trials = [("Fine directions", fine, "o", INK)]
    for i, label in enumerate(labelled(case.rescore)):
        trials.append(
            (f"Under {label}", _drops(pairs, f"{label}_"), "s^Dv"[i % 4], (GREEN, PURPLE, ORANGE)[i % 3])
        )
    for label, drops, marker, colour in trials:
        if np.isfinite(drops).any():
            entries.append(
                (ax.plot(*drops, marker, color=colour, mfc="none", mew=0.9, ms=size + 2)[0], label)
            )
    most = float(np.nanmax([*seen[0], 0.0]))
    if case.allowance and not is_front:
        most = max(most, 100 * case.allowance)
        entries.append((ax.axvline(100 * case.allowance, color=GREY, linestyle=":"), "Allowance"))
    can_cap = trades_variance(case) and not objective.is_money
    if can_cap and most and (capping := capping_of(results, results.best(), is_front)):
        losses = np.linspace(0, most, 21)
        removed = [100 * capping.reduction(loss / 100) for loss in losses]
        entries.append((ax.plot(losses, removed, "--", color=INK, linewidth=1.1)[0], "Capping the output"))
    ax.update_datalim([(0, 0), (_NARROWEST, 0)])
    ax.autoscale_view()
    legend(ax, entries)
    return ax


def _corner(results: Results) -> list[Design]:
    front = [design for design in results.designs if design.feasible and not design.dominated]
    front.sort(key=lambda design: -design.figures.mean_mw)
    near = sum(design.figures.mean_mw >= (1 - CORNER) * front[0].figures.mean_mw for design in front)
    return front[: max(near, 2)]


def _drops(pairs: Sequence[tuple[Design, Design]], prefix: str) -> Floats:
    """The falls of the mean and of the risk in percent, (2, pair). NaN where there are no such figures."""
    changes = [
        [change(getattr(new.figures, name, None), getattr(old.figures, name, None)) for old, new in pairs]
        for name in (f"{prefix}mean_mw", f"{prefix}risk_mw2")
    ]
    return -100 * np.array(changes, float)
