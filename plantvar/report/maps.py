"""Sites and layouts in map orientation, with north up and equal scales."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import EllipseCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.report.land import draw_land, outline_of
from plantvar.report.receptors import draw_receptors, receptors_of
from plantvar.report.style import (
    BLUE,
    FAINT,
    GREEN,
    GREY,
    INK,
    LITERAL,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Entries,
    legend,
    new_axes,
    shortened,
)
from plantvar.results.rules import Verdict

#: West, south, east and north.
Box = tuple[float, float, float, float]

_TYPE_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY)
#: A map reaches out to neighbours, substations and receptors within this share of the site's size.
_REACH = 0.4
_MOST_NAMED = 100


def plot_layout(
    case: Case,
    layout: Layout | None = None,
    before: Layout | None = None,
    ax: Axes | None = None,
    *,
    box: Box | None = None,
) -> Axes:
    """A map of the site and a layout, with rotors to scale.

    Fixed turbines are black, and those that break a rule are ringed in red.

    Args:
        case: The case whose site, setbacks, zones, receptors and neighbours are drawn.
        layout: The turbines; by default the case's own.
        before: A layout to draw in outline, for comparison.
        ax: The axes to draw on; by default those of a new figure.
        box: The map's west, south, east and north, in metres; by default around all there is to draw.

    Returns:
        The axes, whose data are in metres of the case's coordinate system.
    """
    layout = case.given if layout is None else layout
    ax = ax or new_axes(5.8, 5.6)
    frame(ax, box or extent(case, layout, before, receptors=True))
    legend(ax, draw_layout(ax, case, layout, before, ("Before", "After" * (before is not None))), columns=3)
    return ax


def draw_layout(
    ax: Axes, case: Case, layout: Layout | None, before: Layout | None, labels: tuple[str, str]
) -> Entries:
    """The site and what stands on it. `labels` are the legend's for `before` and for `layout`."""
    study, case = case, case if layout is None else case.for_layout(layout)
    entries = draw_land(ax, case) + draw_surroundings(ax, case) + draw_receptors(ax, case, layout)
    if layout is None:
        if case.fixed.any():
            x, y = case.fixed_xy.T
            _discs(ax, x, y, case.fleet.diameter[case.fixed], facecolors=INK)
            entries.append((_dot(INK), "Fixed"))
        return entries
    if before is not None:
        rotors = study.for_layout(before).fleet.at(before).diameter
        _discs(ax, before.x, before.y, rotors, facecolors="none", edgecolors=GREY)
        entries.append((_dot("none", GREY), labels[0]))
    return entries + _draw_turbines(ax, case, layout, labels[1])


def draw_names(ax: Axes, case: Case, layout: Layout, away: float | None = None) -> None:
    """Each turbine's name, beside its rotor or `away` points from its centre, unless they are too many."""
    case = case.for_layout(layout)
    names = case.turbine_names(len(layout)) if len(layout) <= _MOST_NAMED else []
    rims = 0.36 * case.fleet.at(layout).diameter * (away is None)
    style: dict[str, Any] = LITERAL | {"textcoords": "offset points", "in_layout": False, "zorder": 5}
    style["fontsize"] = 8 if len(layout) < 40 else 6.5
    for name, x, y in zip(names, layout.x + rims, layout.y + rims, strict=False):
        ax.annotate(shortened(name, 16), (x, y), (away or 2, away or 2), **style)


def layout_of(case: Case, layout: Layout | None) -> Layout:
    """By default the case's own."""
    layout = case.given if layout is None else layout
    if layout is None:
        raise InputError("layout: the case gives a number of turbines, not their places; pass a layout")
    return layout


def neighbours_of(case: Case) -> Layout:
    x, y = np.hstack([np.empty((2, 0)), *([farm.layout.x, farm.layout.y] for farm in case.neighbours)])
    return Layout(x, y)


def substations_of(case: Case) -> Layout:
    x, y = np.reshape(case.cables.substations if case.cables else (), (-1, 2)).T
    return Layout(x, y)


def extent(case: Case, *layouts: Layout | None, margin: float = 0.04, receptors: bool = False) -> Box:
    """All there is to draw, widened so that no map is a sliver."""
    points = [np.column_stack([layout.x, layout.y]) for layout in layouts if layout is not None]
    points += [case.fixed_xy, np.reshape(whole.bounds if (whole := case.ground.outline) else (), (-1, 2))]
    known = np.vstack(points)
    low, high = (known.min(axis=0), known.max(axis=0)) if len(known) else np.zeros((2, 2))
    reach = _REACH * (high - low).max()
    others = [neighbours_of(case), substations_of(case)] + [receptors_of(case)] * receptors
    beside = np.hstack([[some.x, some.y] for some in others]).T
    near = np.vstack([low, high, beside[(abs(beside - np.clip(beside, low, high)) <= reach).all(axis=1)]])
    low, high = near.min(axis=0), near.max(axis=0)
    size = high - low
    half = np.maximum(size, 0.3 * size.max()) / 2 + max(margin * size.max(), 1.2 * case.fleet.diameter.max())
    (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
    return west, south, east, north


def frame(ax: Axes, box: Box, ticks: int = 7) -> None:
    """Data stay in metres, so that callers can draw on the map. The ticks are in kilometres."""
    west, south, east, north = box
    ax.set(xlim=(west, east), ylim=(south, north), xlabel="East (km)", ylabel="North (km)", aspect="equal")
    longest = max(east - west, north - south)
    for axis, length in ((ax.xaxis, east - west), (ax.yaxis, north - south)):
        axis.set_major_locator(MaxNLocator(max(round(ticks * length / longest), 3), steps=[1, 2, 5, 10]))
        axis.set_major_formatter(
            FuncFormatter(lambda at, _: f"{round(at / 1000, 3) + 0:.9g}".replace("-", "−"))
        )
    ax.spines[:].set_color(GREY)


def draw_site(ax: Axes, case: Case, fill: str) -> Entries:
    """Only the ground that is open to turbines, for maps that are about something else."""
    if case.site is None:
        return []
    rings = case.site.rings()
    # Holes wind clockwise, so their signed area is negative.
    holes = [ring for ring in rings if _signed_area(ring - ring[0]) < 0]
    hatching: dict[str, Any] = {"facecolor": "none", "edgecolor": "#b9b9b9", "hatch": "////", "linewidth": 0}
    if holes:
        ax.add_patch(PathPatch(outline_of(holes), zorder=0.5, **hatching))
    ax.add_patch(PathPatch(outline_of(rings), facecolor=fill, edgecolor=INK, linewidth=0.9, zorder=0.6))
    return [(Patch(**hatching), "Excluded")] if holes else []


def draw_surroundings(ax: Axes, case: Case) -> Entries:
    """The neighbours' turbines and the substations."""
    entries, others = Entries(), neighbours_of(case)
    if len(others):
        (dots,) = ax.plot(others.x, others.y, "x", color="#555555", markersize=3.5, mew=0.9, zorder=2.5)
        shown = _in_view(ax, others)
        entries.append((dots, "Neighbours" + f" ({shown} of {len(others)} in view)" * (shown < len(others))))
    if _in_view(ax, stations := substations_of(case)):
        (marks,) = ax.plot(stations.x, stations.y, "s", color=INK, mec="white", markersize=7, zorder=3.5)
        entries.append((marks, "Substation"))
    return entries


def _in_view(ax: Axes, layout: Layout) -> int:
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    return int(((west < layout.x) & (layout.x < east) & (south < layout.y) & (layout.y < north)).sum())


def colour_bar(ax: Axes, colours: ScalarMappable, label: str, **style: Any) -> None:
    bar = ax.figure.colorbar(colours, cax=ax.inset_axes((1.03, 0, 0.035, 1)), label=label, **style)
    bar.ax.ticklabel_format(useOffset=False)


def _signed_area(ring: Floats) -> float:
    return float(ring[:-1, 0] @ ring[1:, 1] - ring[1:, 0] @ ring[:-1, 1]) / 2


def _draw_turbines(ax: Axes, case: Case, layout: Layout, label: str) -> Entries:
    fleet, fixed, entries = case.fleet.at(layout), case.fixed, Entries()
    kinds = np.unique(fleet.kind)
    rims = np.where(fixed, INK, "none").tolist()
    if len(kinds) > 1 or (len(fleet.types) > 1 and not case.sizing):
        colours = [_TYPE_COLOURS[kind % len(_TYPE_COLOURS)] for kind in range(len(fleet.types))]
        faces = [colours[kind] for kind in fleet.kind]
        _discs(ax, layout.x, layout.y, fleet.diameter, facecolors=faces, edgecolors=rims, linewidths=1.4)
        entries += [(_dot(colours[kind]), fleet.types[kind].name) for kind in kinds]
    elif np.ptp(fleet.hub_height) > 0.5:
        discs = _discs(ax, layout.x, layout.y, fleet.diameter, array=fleet.hub_height, edgecolors=rims)
        discs.set(cmap="viridis", linewidth=1.4)
        colour_bar(ax, discs, "Hub height (m)")
    else:
        _discs(ax, layout.x, layout.y, fleet.diameter, facecolors=np.where(fixed, INK, BLUE).tolist())
        entries += [(_dot(BLUE), label or "Movable")] if label or 0 < fixed.sum() < len(fixed) else []
        entries += [(_dot(INK), "Fixed")] if fixed.any() else []
        fixed = np.zeros_like(fixed)
    if fixed.any():
        entries.append((_dot(FAINT, INK), "Fixed"))
    if broken := sorted({i for breach in Verdict.of(case, layout).breaches for i in breach.turbines}):
        ax.scatter(layout.x[broken], layout.y[broken], 170, facecolors="none", edgecolors=RED, zorder=4)
        entries.append((_dot("none", RED), "Breaks a rule"))
    return entries


def _discs(ax: Axes, x: Floats, y: Floats, diameter: Floats, **style: Any) -> EllipseCollection:
    """Rotors to scale, but all enlarged alike if the largest would be under a hundredth of the map."""
    size = diameter * max(1.0, 0.01 * max(np.ptp(ax.get_xlim()), np.ptp(ax.get_ylim())) / diameter.max())
    discs = EllipseCollection(
        size,
        size,
        0,
        units="xy",
        offsets=np.column_stack([x, y]),
        offset_transform=ax.transData,
        zorder=3,
        **style,
    )
    ax.add_collection(discs, autolim=False)
    return discs


def _dot(face: str, edge: str = "none") -> Line2D:
    return Line2D([], [], linestyle="", marker="o", markerfacecolor=face, markeredgecolor=edge)
