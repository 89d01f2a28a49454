"""A map of the whole plant: its cables, its substations and the depth of the water."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap

from plantvar.case import Case
from plantvar.case.cables import Cables
from plantvar.case.foundations import Foundations
from plantvar.design import Layout
from plantvar.geometry.network import Network
from plantvar.report.maps import (
    Box,
    colour_bar,
    draw_site,
    draw_surroundings,
    extent,
    frame,
    layout_of,
    substations_of,
)
from plantvar.report.style import INK, LAND, ORANGE, RED, Entries, legend, new_axes
from plantvar.results.wording import count

_CABLE_COLOURS = (ORANGE, RED, "#762a83", INK)
#: The seabed is thinned to about this many nodes a side.
_MOST_NODES = 400


def plot_plant(
    case: Case,
    layout: Layout | None = None,
    network: Network | None = None,
    ax: Axes | None = None,
    *,
    box: Box | None = None,
) -> Axes:
    """A map of a layout with its cables and substations, over the depth of the water.

    Args:
        case: A case with `cables`, `foundations` or both.
        layout: The turbines; by default the case's own.
        network: A design's `figures.network`. Without it the cables are routed.
        ax: The axes to draw on; by default those of a new figure.
        box: The map's west, south, east and north, in metres.

    Returns:
        The axes, whose data are in metres.
    """
    layout = layout_of(case, layout)
    case = case.for_layout(layout)
    ax = ax or new_axes(6.4, 5.6)
    box = box or extent(case, layout, substations_of(case))
    if case.foundations:
        draw_depth(ax, case.foundations, box)
    frame(ax, box)
    entries = draw_site(ax, case, "none" if case.foundations else LAND) + draw_surroundings(ax, case)
    if case.cables and (network := network or case.network(layout)):
        entries = _draw_cables(ax, case.cables, network) + entries
    ax.plot(layout.x, layout.y, "o", color="white", mec=INK, mew=0.9, ms=4.5, zorder=3)
    legend(ax, entries, columns=2)
    return ax


def draw_depth(ax: Axes, foundations: Foundations, box: Box) -> None:
    """Coloured over the depths at which turbines may stand."""
    x, y, depth = foundations.seabed.arrays()
    columns, rows = (
        slice(max(first - 1, 0), last + 1, max((last - first) // _MOST_NODES, 1))
        for first, last in (np.searchsorted(x, box[::2]), np.searchsorted(y, box[1::2]))
    )
    depth = np.where(depth[rows, columns] < 0, np.nan, depth[rows, columns])
    if np.isnan(depth).all():
        return
    deepest, limit = np.nanmax(depth), foundations.depth[-1]
    colours = ListedColormap(colormaps["Blues"](np.linspace(0.08, 0.7, 64))).with_extremes(over="#8d99a6")
    mesh = ax.pcolormesh(x[columns], y[rows], depth, cmap=colours, zorder=0, rasterized=True)
    mesh.set_clim(min(np.nanmin(depth), limit - 1), min(deepest, limit))
    colour_bar(ax, mesh, "Water depth (m)", extend="max" if deepest > limit else "neither")


def _draw_cables(ax: Axes, cables: Cables, network: Network) -> Entries:
    """The more turbines a type can carry, the thicker its line."""
    entries = Entries()
    kinds = sorted({link.type for link in network.links}, key=lambda kind: cables.types[kind].turbines)
    for kind in kinds:
        links = [link for link in network.links if link.type == kind]
        rank = sum(other.turbines < cables.types[kind].turbines for other in cables.types)
        lines = LineCollection(
            [link.path for link in links],
            colors=_CABLE_COLOURS[rank % len(_CABLE_COLOURS)],
            linewidths=1.3 + 1.8 * rank / len(cables.types),
            zorder=2,
        )
        ax.add_collection(lines, autolim=False)
        length = sum(link.length_m for link in links) / 1000
        entries.append((lines, f"For {count(cables.types[kind].turbines, 'turbine')}: {length:.1f} km"))
    return entries
