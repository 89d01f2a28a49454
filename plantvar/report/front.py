"""The Pareto front of mean against risk."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from plantvar.report.starts import points
from plantvar.report.style import (
    BLUE,
    GREY,
    INK,
    MEAN,
    MOST_VECTORS,
    chart,
    legend,
    marker_area,
    risk_axis,
    say_empty,
)
from plantvar.results.results import Results
from plantvar.results.wording import capital


def plot_front(results: Results, max_loss: float | None = None, ax: Axes | None = None) -> Axes:
    """The feasible designs that no other beats in both mean and risk, and the rest in grey.

    Args:
        results: A study, usually a `pareto` one.
        max_loss: A share of the highest mean, such as 0.05. If given, only the designs within it are drawn,
            in percent of the design of highest mean. Fine figures are set against that design's fine figures.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with MW over MW², or both in percent.
    """
    if max_loss is None:
        ax = chart(ax, risk_axis(results.case), MEAN)
    else:
        against = f"{capital(results.case.risk.label)}, against the design of highest mean (%)"
        ax = chart(ax, against, "Mean power, against the highest (%)")
    designs = [design for design in results.designs if design.feasible]
    if not designs:
        return say_empty(ax, "There is no feasible design.")
    seen, fine = points(designs), points(designs, fine=True)
    order = np.lexsort([seen[1], -seen[0]])
    seen, fine = seen[:, order], fine[:, order]
    on_front = seen[1] < np.minimum.accumulate(np.append(np.inf, seen[1, :-1]))
    shown = np.ones_like(on_front)
    if max_loss is not None:
        shown = seen[0] >= (1 - max_loss) * seen[0, 0]
        seen, fine = (100 * (xy - xy[:, :1]) / np.where(xy[:, :1] == 0, 1, xy[:, :1]) for xy in (seen, fine))

    front, rest = shown & on_front, shown & ~on_front
    size = np.sqrt(marker_area(int(front.sum())))
    (line,) = ax.plot(*seen[::-1, front], "o-", color=BLUE, linewidth=1.3, markersize=size, zorder=4)
    entries: list[tuple[Artist, str]] = [(line, "Pareto front")]
    if np.isfinite(fine[:, front]).any():
        (line,) = ax.plot(
            *fine[::-1, front], "o", color=INK, markerfacecolor="none", mew=0.7, ms=size, zorder=3
        )
        entries.append((line, "The same on the fine directions"))
    if count := int(rest.sum()):
        many = count > MOST_VECTORS
        mean, risk = seen[:, rest]
        dots = ax.scatter(risk, mean, s=marker_area(count) / 2, color=GREY, lw=0, rasterized=many)
        entries.append((dots, "Dominated"))
    legend(ax, entries)
    return ax
