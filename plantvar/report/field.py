"""The wind speed among the turbines, as a map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.report.maps import draw_site, extent, frame
from plantvar.report.style import RED, new_axes
from plantvar.report.wind import prevailing
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.model import Inflow, wind_axes

#: A field has about this many points, and is worked out in parts of about this many pairs of rotors.
_POINTS, _PAIRS_AT_ONCE = 200_000, 4_000_000
_FEWEST_PROBES = 16


def plot_wakes(
    case: Case,
    layout: Layout | None = None,
    direction: float | None = None,
    speed: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The wind speed at the mean hub height, for wind from `direction` at `speed`.

    They default to the prevailing direction and its mean speed. `speed` holds at the rose's own height.
    """
    layout = case.given if layout is None else layout
    if layout is None:
        raise InputError("layout: the case gives a number of turbines, not their places; pass a layout")
    usual_direction, usual_speed = prevailing(case)
    direction = usual_direction if direction is None else direction
    speed = usual_speed if speed is None else speed
    fleet = case.fleet.at(layout)
    ax = ax or new_axes(6.4, 5.2)
    west, south, east, north = box = extent(case, layout, margin=0.1)

    cos, sin = (float(part) for part in wind_axes(np.array(direction, float)))
    to_map = Affine2D.from_values(cos, sin, -sin, cos, layout.x[0], layout.y[0])
    corners = to_map.inverted().transform([(west, south), (east, south), (east, north), (west, north)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    cell = np.sqrt(np.prod(high - low) / _POINTS)
    downwind, crosswind = (np.arange(low[axis], high[axis] + cell, cell) for axis in (0, 1))
    turbines = to_map.inverted().transform(np.column_stack([layout.x, layout.y])).T
    field = _field(case, fleet, turbines, speed, downwind, crosswind)

    free = max(float(field.max()), 0.1)
    image = ax.imshow(
        field.T,
        origin="lower",
        extent=(low[0] - cell / 2, downwind[-1] + cell / 2, low[1] - cell / 2, crosswind[-1] + cell / 2),
        transform=to_map + ax.transData,
        cmap="Blues_r",
        vmin=float(np.clip(np.quantile(field, 0.002), 0.3 * free, 0.9 * free)),
        vmax=free,
        interpolation="bilinear",
    )
    frame(ax, box)
    draw_site(ax, case, "none")
    ends = np.outer([-0.5, 0.5], fleet.diameter)
    ax.plot(layout.x - sin * ends, layout.y + cos * ends, color=RED, lw=1.6, solid_capstyle="butt")
    title = f"Wind from {direction % 360:.0f}°, {free:.1f} m/s at the hubs"
    ax.set_title(title, loc="left", fontsize="medium")
    label = f"Wind speed at {fleet.hub_height.mean():.0f} m (m/s)"
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.035, 1)), extend="min", label=label)
    return ax


def _field(
    case: Case, fleet: Fleet, turbines: Floats, speed: float, downwind: Floats, crosswind: Floats
) -> Floats:
    """The speed on a grid in the wind's frame, (downwind, crosswind).

    Each point is a probe: a rotor of a thousandth of the size. Probes abreast of the wind cast no wake on
    each other, so many share one copy of the farm.
    """
    count = len(fleet)
    pieces = max(len(crosswind) // max(count, _FEWEST_PROBES), 1)
    probes = -(-len(crosswind) // pieces)
    across = np.tile(np.resize(crosswind, (pieces, probes)), (len(downwind), 1))
    points = np.array(np.broadcast_arrays(downwind.repeat(pieces)[:, None], across))
    probed = Fleet(
        fleet.types,
        np.append(fleet.kind, np.zeros(probes, np.int64)),
        np.append(fleet.hub_height, np.full(probes, fleet.hub_height.mean())),
        np.append(fleet.diameter, np.full(probes, 1e-3 * fleet.diameter.min())),
    )
    speed_up, field = case.conditions.speed_up(probed.hub_height), []
    step = max(_PAIRS_AT_ONCE // len(probed) ** 2, 1)
    for start in range(0, points.shape[1], step):
        part = points[:, start : start + step]
        along, beside = np.concatenate([turbines[:, None].repeat(part.shape[1], axis=1), part], axis=2).copy()
        inflow = Inflow(np.full((len(along), 1), float(speed)), speed_up)
        field.append(case.farm.wake.flow(along, beside, inflow, probed).speed[:, 0, count:])
    return np.concatenate(field).reshape(len(downwind), -1)[:, : len(crosswind)]
