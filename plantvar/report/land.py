"""A site's parcels, and the ground that each kind of setback takes from them, on a map."""

import re
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.geometry.exclusion import Exclusion
from plantvar.report.style import INK, LAND, ORANGE, PURPLE, SKY, Entries, shortened
from plantvar.results.rules import zone_count

_COLOURS = ("#8c6d31", PURPLE, ORANGE, SKY, "#7b68c8", "#7f9c2e", "#c44e52", "#666666")
_ZONES = ("#762a83", "#b35806", "#2166ac", "#c51b7d", "#4d9221")
_EDGE, _SEABED = "#dcdcdc", "#b4c4d3"


def draw_land(ax: Axes, case: Case) -> Entries:
    """Within the axes' present limits. Setbacks in tip heights are drawn for the lowest tip."""
    ground, tip = case.ground, case.lowest_tip
    entries = _draw_parcels(ax, case)
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    view = shapely.box(west, south, east, north)
    for (label, some), colour in zip(_kinds(ground.exclusions, tip).items(), cycle(_COLOURS)):
        if handle := _draw_exclusions(ax, [one.at(tip) for one in some], view, colour):
            entries.append((handle, label))
    return entries + _draw_zones(ax, case)


def outline_of(rings: Sequence[Floats]) -> Path:
    """One path of closed rings. Holes wind the other way."""
    return Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))


def _draw_parcels(ax: Axes, case: Case) -> Entries:
    if not (case.boundary and case.site and case.ground.outline):
        return []
    rings, setback = case.ground.outline.rings(), float(case.ground.edge_setback(case.lowest_tip))
    inner = (
        case.boundary.model_copy(update={"exclusions": ()}).build(case.lowest_tip).rings()
        if setback
        else rings
    )
    fills = [(rings, _EDGE), (inner, _SEABED if case.foundations else "white"), (case.site.rings(), LAND)]
    for some, colour in fills:
        ax.add_patch(PathPatch(outline_of(some), facecolor=colour, linewidth=0, zorder=0.5))
    ax.add_patch(PathPatch(outline_of(rings), facecolor="none", edgecolor=INK, linewidth=0.9, zorder=0.8))
    if not (setback or case.foundations or case.ground.exclusions):
        return []
    entries: Entries = [(Line2D([], [], color=INK, linewidth=0.9), "Boundary")]
    entries.append((Patch(facecolor=LAND, edgecolor=_EDGE), "Open to turbines"))
    entries += [(Patch(facecolor=_EDGE), f"Edge: {setback:,.0f} m")] * bool(setback)
    areas = [area for _, area in case.ground.areas(case.lowest_tip)] if case.foundations else []
    if areas and areas[-1] < 0.9999 * areas[-2]:
        entries.append((Patch(facecolor=_SEABED), "Too deep, dry or not surveyed"))
    return entries


def _draw_zones(ax: Axes, case: Case) -> Entries:
    """Those that must hold a number of turbines. More than there are colours share one entry."""
    entries, is_few = Entries(), len(case.zones) <= len(_ZONES)
    for number, zone in enumerate(case.zones):
        style: dict[str, Any] = {"color": _ZONES[number * is_few], "linewidth": 1.5, "linestyle": (0, (4, 2))}
        rings = [(*ring, ring[0]) for ring in zone.polygons]
        ax.add_collection(LineCollection(rings, zorder=0.85, **style), autolim=False)
        label = f"Zone {shortened(zone.name, 20) or number + 1}: {zone_count(zone)}"
        entries.append((Line2D([], [], **style), label if is_few else "Zones with a count"))
    return entries if is_few else entries[:1]


def _kinds(exclusions: Sequence[Exclusion], tip: float) -> dict[str, list[Exclusion]]:
    """By their labels. Those with no name of their own share one, and so do those beyond the last colour."""
    kinds: dict[str, list[Exclusion]] = {}
    for one in exclusions:
        label = "Excluded" if re.fullmatch(r"exclusion \d+", one.name) else shortened(one.name, 30)
        label += f": {one.setback(tip):,.0f} m" * bool(one.setback(tip))
        label += f" ({one.tip_heights:g} × tip height)" * bool(one.tip_heights)
        has_room = label in kinds or len(kinds) < len(_COLOURS) - 1
        kinds.setdefault(label if has_room else "Other exclusions", []).append(one)
    return kinds


def _draw_exclusions(ax: Axes, exclusions: Sequence[Exclusion], view: Any, colour: str) -> Any:
    """The features, over a wash of the ground that they bar. Returns a legend's handle, if any is in view."""
    pairs = [(feature, one.metres) for one in exclusions for feature in one.features()]
    features, metres = np.array([one for one, _ in pairs], object), np.array([far for _, far in pairs])
    if not (seen := shapely.dwithin(view, features, metres)).any():
        return None
    features, metres, sides = features[seen], metres[seen], shapely.get_dimensions(features[seen])
    wash: dict[str, Any] = {"facecolor": to_rgba(colour, 0.25), "linewidth": 0}
    hatching: dict[str, Any] = {"facecolor": "none", "edgecolor": colour, "hatch": "////", "linewidth": 0.6}
    handles: list[Any] = [Patch(**wash)]
    _fill(ax, shapely.buffer(features, metres, quad_segs=24), wash)
    if (sides == 2).any():
        _fill(ax, features[sides == 2], hatching)
        handles.append(Patch(**hatching))
    if (sides == 1).any():
        lines = [shapely.get_coordinates(line) for line in features[sides == 1]]
        ax.add_collection(LineCollection(lines, colors=colour, linewidths=1.4, zorder=0.7), autolim=False)
        handles.append(Line2D([], [], color=colour, linewidth=1.4))
    if (sides == 0).any():
        handles += ax.plot(
            *shapely.get_coordinates(features[sides == 0]).T, "D", color=colour, ms=4, zorder=0.9
        )
    return tuple(handles)


def _fill(ax: Axes, shapes: Any, style: dict[str, Any]) -> None:
    polygons = shapely.get_parts(shapely.orient_polygons(shapely.union_all(shapes)))
    if rings := [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygons)]:
        ax.add_artist(PathPatch(outline_of(rings), zorder=0.6, **style))
