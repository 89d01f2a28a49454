"""The farm's own power curve, and how far the wind's direction moves the power from it."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from plantvar.case import Case
from plantvar.design import Layout
from plantvar.report.style import SERIES, Entries, chart, legend, say_empty
from plantvar.report.wind import fine_power
from plantvar.results.steadiness import can_split

#: The band holds the power between these shares of the time at each speed.
BAND = (0.05, 0.95)


def has_curve(case: Case) -> bool:
    wind = case.fine_conditions
    return can_split(wind) and int(np.count_nonzero(wind.speed[0])) > 1


def plot_power_curve(
    case: Case, layouts: Layout | Mapping[str, Layout], spread: bool = False, ax: Axes | None = None
) -> Axes:
    """The farm's mean power at each free speed, in a band that holds 90 % of the time at that speed.

    Args:
        case: A case whose wind has a distribution of speed.
        layouts: One layout, or several under their labels.
        spread: Whether to draw the standard deviation over the fine directions instead.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with MW over m/s.
    """
    labelled = {"The farm": layouts} if isinstance(layouts, Layout) else dict(layouts)
    wind = case.fine_conditions
    where = "hub height" if wind.height is None else f"{wind.height:g} m"
    what = "Standard deviation over direction (MW)" if spread else "Farm power (MW)"
    ax = chart(ax, f"Free wind speed at {where} (m/s)", what)
    if not has_curve(case):
        return say_empty(ax, "This wind has no distribution of speed.")
    entries, fastest = Entries(), 0.0
    for (label, layout), colour in zip(labelled.items(), cycle(SERIES)):
        wind = case.for_layout(layout).fine_conditions
        blowing = np.flatnonzero(wind.weight.sum(axis=0) > 0)
        blowing = blowing[np.argsort(wind.speed[0, blowing])]
        speed, weight = wind.speed[0, blowing], wind.weight[:, blowing]
        fastest = max(fastest, speed[-1])
        power = fine_power(case, layout)[:, blowing]
        curve = np.average(power, 0, weight)
        if spread:
            curve = np.sqrt(np.average((power - curve) ** 2, 0, weight))
        else:
            band = np.quantile(power, BAND, axis=0, weights=weight, method="inverted_cdf")
            ax.fill_between(speed, *band, color=colour, alpha=0.25, linewidth=0)
        entries.append((ax.plot(speed, curve, color=colour, linewidth=1.3)[0], label))
    stops = max(turbine.cut_out for turbine in case.fleet.types)
    ax.set(xlim=(0, min(fastest or stops, 1.1 * stops)), ylim=(0, None))
    legend(ax, entries, columns=2)
    return ax
