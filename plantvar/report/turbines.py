"""Maps of what each turbine yields and loses."""

import numpy as np
from matplotlib.axes import Axes

from plantvar.case import Case
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.report.maps import (
    colour_bar,
    draw_names,
    draw_site,
    draw_surroundings,
    extent,
    frame,
    layout_of,
)
from plantvar.report.style import INK, LAND, new_axes
from plantvar.results.turbines import TurbineTable, turbine_table

#: A column's label, its factor and its colours.
COLUMNS = {
    "net_aep_mwh": ("Net AEP (GWh)", 1e-3, "viridis"),
    "wake_loss": ("Wake loss (%)", 100.0, "YlOrRd"),
    "gross_aep_mwh": ("Gross AEP (GWh)", 1e-3, "viridis"),
    "neighbour_loss": ("Loss to neighbours (%)", 100.0, "YlOrRd"),
    "turbulence": ("Mean turbulence (%)", 100.0, "PuBu"),
    "turbulence_ratio": ("Effective turbulence (% of the class's)", 100.0, "PuBu"),
}


def plot_turbines(
    case: Case, layout: Layout | None = None, column: str = "net_aep_mwh", ax: Axes | None = None
) -> Axes:
    """A map of the turbines with their names, coloured by one column of `turbines.csv`.

    Args:
        case: The case to score the layout under.
        layout: The turbines; by default the case's own.
        column: `net_aep_mwh` or `gross_aep_mwh`, which are shown in GWh, or `wake_loss`, `neighbour_loss`,
            `turbulence` or `turbulence_ratio`, in percent.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, whose data are in metres.
    """
    layout = layout_of(case, layout)
    table = turbine_table(case, layout)
    known = [name for name in COLUMNS if any(value is not None for value in table.get(name, ()))]
    if column not in known:
        raise InputError(f"column: this case has {', '.join(known)}, not {column!r}")
    return draw_column(ax or new_axes(6.4, 5.2), case, layout, table, column)


def varied_columns(table: TurbineTable) -> list[str]:
    """The net AEP, and the other columns in which the turbines differ."""
    values = {name: [one for one in table.get(name, ()) if one is not None] for name in COLUMNS}
    return [name for name, some in values.items() if name == "net_aep_mwh" or (some and np.ptp(some) > 1e-6)]


def draw_column(
    ax: Axes, case: Case, layout: Layout, table: TurbineTable, column: str, numbered: bool = True
) -> Axes:
    label, factor, colours = COLUMNS[column]
    case = case.for_layout(layout)
    frame(ax, extent(case, layout, margin=0.06))
    draw_site(ax, case, LAND)
    draw_surroundings(ax, case)
    area = float(np.clip(4000 / len(layout), 8, 130))
    values = factor * np.array(table[column], float)
    dots = ax.scatter(
        layout.x, layout.y, area, values, cmap=colours, edgecolors=INK, linewidths=0.4, zorder=3
    )
    colour_bar(ax, dots, "")
    ax.set_title(label, loc="left", fontsize="medium")
    if numbered:
        draw_names(ax, case, layout, 0.35 * area**0.5 + 1)
    return ax
