"""Figures over wind direction: the rose, and the farm's power."""

import json
from collections.abc import Mapping
from functools import lru_cache
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.projections import PolarAxes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.report.style import FAINT, GREY, SERIES, chart, legend, new_axes
from plantvar.results.rows import decode_layout, encode_layout
from plantvar.results.steadiness import split_variance
from plantvar.wind.conditions import Conditions

_MOST_PETALS = 72
_WIDEST_PETAL = 30.0
_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")


def plot_rose(case: Case, ax: Axes | None = None) -> Axes:
    """How often the wind comes from each direction, coloured by its speed.

    Args:
        case: The case whose wind is drawn, with the map's north up.
        ax: Polar axes to draw on; by default those of a new figure.

    Returns:
        The axes, whose radius is the share of the time, from 0 to 1.
    """
    ax = ax or new_axes(5.6, 4.4, "polar")
    if not isinstance(ax, PolarAxes):
        raise TypeError('a rose needs polar axes, such as figure.add_subplot(projection="polar")')
    wind = _grid(case)
    levels = _speed_classes(wind)
    speed_class = np.clip(np.digitize(wind.speed, levels) - 1, 0, len(levels) - 2)
    share = np.column_stack([(wind.weight * (speed_class == k)).sum(axis=1) for k in range(len(levels) - 1)])
    direction, share = _in_sectors(wind.direction, share)
    width = np.minimum(_widths(direction), _WIDEST_PETAL)

    outer = share.cumsum(axis=1)
    sectors, classes = np.nonzero(share > 0)
    arc = np.radians(direction[sectors, None] + width[sectors, None] * np.linspace(-0.46, 0.46, 9))
    radii = np.column_stack([(outer - share)[sectors, classes], outer[sectors, classes]])
    petals = PolyCollection(
        list(np.dstack([np.hstack([arc, arc[:, ::-1]]), radii.repeat(arc.shape[1], axis=1)])),
        array=(levels[classes] + levels[classes + 1]) / 2,
        cmap=colormaps["viridis"],
        norm=BoundaryNorm(levels, 256),
        linewidths=0,
    )
    ax.add_collection(petals, autolim=False)

    ax.set_theta_zero_location("N")
    ax.set_theta_direction(-1)
    ax.set_thetagrids(range(0, 360, 45), _COMPASS)
    ax.set_ylim(0, 1.04 * outer.max())
    ax.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g} %"))
    ax.set_rlabel_position(_calmest(direction, outer[:, -1]))
    ax.tick_params(axis="y", labelsize="small", labelcolor="#555555")
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow("line")  # over the petals, which would hide the labels
    ax.spines["polar"].set_color(GREY)
    where = "hub height" if wind.height is None else f"{wind.height:g} m"
    if np.ptp(blowing := wind.speed[wind.weight > 0]) < 1e-9:
        ax.set_xlabel(f"{blowing[0]:g} m/s at {where}")
        return ax
    below, above = blowing.min() < levels[0], blowing.max() > levels[-1]
    beyond = "both" if below and above else "min" if below else "max" if above else "neither"
    label = f"Wind speed at {where} (m/s)"
    ax.figure.colorbar(petals, ax=ax, shrink=0.7, pad=0.06, extend=beyond, ticks=levels, label=label)
    return ax


def plot_power(case: Case, layouts: Layout | Mapping[str, Layout], ax: Axes | None = None) -> Axes:
    """The farm's power at each of the fine directions, averaged over the speeds there.

    Args:
        case: The case to score the layouts under. The shading is its wind's frequency.
        layouts: One layout, or several under their labels.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, with MW over degrees.
    """
    labelled = {"With wakes": layouts} if isinstance(layouts, Layout) else dict(layouts)
    wind = case.fine_conditions
    order = np.argsort(wind.direction % 360)
    direction, frequency = wind.direction[order] % 360, wind.weight.sum(axis=1)[order]
    isolated = len(direction) <= _MOST_PETALS
    width = _widths(direction)
    # A line is broken where the rose has a gap.
    gaps = (
        np.flatnonzero(~np.bool_(isolated) & (np.diff(direction) > 4 * np.maximum(width[1:], width[:-1]))) + 1
    )

    def broken(values: Floats) -> Floats:
        return np.insert(values, gaps, np.nan)

    def averaged(power: Floats, layout: Layout) -> Floats:
        weight = case.for_layout(layout).fine_conditions.weight  # the speeds depend on the turbines' cut-outs
        return broken((weight * power).sum(axis=1)[order] / np.where(frequency > 0, frequency, np.nan))

    ax = chart(ax or new_axes(9.0, 3.8), "Wind direction (degrees from north)", "Farm power (MW)")
    name, whole = list(labelled.items())[-1 if case.chooses else 0]
    free = averaged(case.for_layout(whole).fine_farm.free_power(whole), whole)
    top = max(1.05 * float(np.nanmax(free)), 1e-3)
    (line,) = ax.plot(
        broken(direction), free, "_" if isolated else "--", color=GREY, linewidth=1, markersize=16
    )
    entries = [(line, f"{name}, without wakes" if case.chooses and len(labelled) > 1 else "Without wakes")]
    for (label, layout), colour in zip(labelled.items(), cycle(SERIES)):
        power = averaged(fine_power(case, layout), layout)
        (line,) = ax.plot(
            broken(direction), power, "o" if isolated else "-", color=colour, lw=0.9, clip_on=False
        )
        entries.append((line, label))
        top = max(top, 1.05 * float(np.nanmax(power)))

    density = frequency if isolated else frequency / width
    height = 0.22 * top * density / density.max()
    if isolated:
        shade = ax.bar(direction, height, 0.8 * np.minimum(width, 10), color=FAINT, zorder=1)[0]
    else:
        shade = ax.fill_between(broken(direction), broken(height), color=FAINT, linewidth=0, zorder=1)
    ax.set(xlim=(0, 360), ylim=(0, top))
    ax.set_xticks(range(0, 361, 45), [f"{45 * k}\n{name}" for k, name in enumerate((*_COMPASS, "N"))])
    legend(ax, [*entries[1:], entries[0], (shade, "Frequency (not to scale)")], columns=5)
    return ax


def fine_split(case: Case, layout: Layout) -> tuple[float, float]:
    """The variance on the fine conditions that is due to speed, and that due to direction."""
    return split_variance(case.for_layout(layout).fine_conditions, fine_power(case, layout))


def fine_power(case: Case, layout: Layout) -> Floats:
    """The farm's power on the fine conditions. Several figures need it, so the last few are kept."""
    return _power(case.for_layout(layout).fine_farm, json.dumps(encode_layout(layout)))


@lru_cache(maxsize=4)
def _power(farm: Farm, layout: str) -> Floats:
    return farm.power(decode_layout(json.loads(layout)))


def prevailing(case: Case) -> tuple[float, float]:
    """The direction that brings the most wind, and the mean free speed there."""
    wind = _grid(case)
    direction, sums = _in_sectors(
        wind.direction, np.column_stack([wind.weight.sum(axis=1), (wind.weight * wind.speed).sum(axis=1)])
    )
    most = np.lexsort(sums.T)[-1]
    return float(direction[most]), float(sums[most, 1] / sums[most, 0])


def _grid(case: Case) -> Conditions:
    """The case's own sectors where they are few enough to draw, and otherwise the fine ones."""
    few = case.statistics.method in (None, "rectangle") and len(case.conditions.direction) <= _MOST_PETALS
    return case.conditions if few else case.fine_conditions


def _widths(direction: Floats) -> Floats:
    """The angle from each direction to its nearer neighbour."""
    order = np.argsort(direction % 360)
    turn = direction[order] % 360
    step = np.diff(turn, append=turn[0] + 360)
    return np.asarray(np.minimum(step, np.roll(step, 1))[np.argsort(order)])


def _in_sectors(direction: Floats, amounts: Floats) -> tuple[Floats, Floats]:
    """Rows of `amounts` summed over sectors. A direction that straddles two is shared between them."""
    if len(direction) <= _MOST_PETALS:
        return direction, amounts
    width = 360 / _MOST_PETALS
    span = np.minimum(_widths(direction) / width, 1.0)
    start = direction / width + 0.5 - span / 2
    sector = np.floor(start).astype(int)
    inside = np.minimum((sector + 1 - start) / span, 1)[:, None]
    sums = np.zeros((_MOST_PETALS, amounts.shape[1]))
    np.add.at(sums, sector % _MOST_PETALS, inside * amounts)
    np.add.at(sums, (sector + 1) % _MOST_PETALS, (1 - inside) * amounts)
    return np.arange(0.0, 360.0, width, dtype=np.float64), sums


def _speed_classes(wind: Conditions) -> Floats:
    low, high = np.quantile(wind.speed, [0.01, 0.99], weights=wind.weight, method="inverted_cdf")
    if high - low < 1e-9:
        return np.array([low - 0.5, low + 0.5])
    if high - low < 1:
        low, high = np.floor(low), np.floor(high) + 1
    return np.asarray(MaxNLocator(8, steps=[1, 2, 4, 5, 10]).tick_values(low, high))


def _calmest(direction: Floats, frequency: Floats) -> float:
    """Where the radial labels cover the least."""
    candidates = np.arange(22.5, 360, 45)
    near = np.abs((direction - candidates[:, None] + 180) % 360 - 180) < 25
    return float(candidates[np.argmin((near * frequency).max(axis=1))])
