"""The objective against the number of turbines."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from plantvar.report.style import BLUE, GREY, RED, axis_of, chart, legend, say_empty
from plantvar.results.baseline import given_figures
from plantvar.results.counts import best_count, tried_counts
from plantvar.results.objective import objective_of
from plantvar.results.results import Results


def plot_counts(results: Results, ax: Axes | None = None) -> Axes:
    """The best objective that step 1 found with each number of turbines, whatever their types.

    Args:
        results: Of a case that gives `layout.count` or `layout.types`.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes. Large sums of money are in millions, as the label says.
    """
    tried, objective = tried_counts(results), objective_of(results.case)
    label, scale = axis_of(objective, max((abs(one.value) for one in tried), default=0.0))
    ax = chart(ax, "Number of turbines", label)
    if not tried:
        return say_empty(ax, "This study did not choose the number of turbines.")
    (turbines, _, values), best = np.transpose(tried), best_count(results)
    (line,) = ax.plot(turbines, scale * values, "o-", color=BLUE, ms=4, linewidth=1.2)
    (top,) = ax.plot(best.turbines, scale * best.value, "o", color=RED, ms=8)
    entries = [(line, "Best found"), (top, f"{best.turbines} turbines, {best.installed_mw:.5g} MW")]
    if (given := given_figures(results)) and results.case.given:
        (mark,) = ax.plot(
            len(results.case.given), scale * objective.of(given), "o", mfc="none", mec=GREY, ms=8
        )
        entries.append((mark, "Given layout"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(ax, entries)
    return ax
