"""The wind speed among the turbines, as a map."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D

from plantvar.case import Case
from plantvar.case.turbulence import intensity_at
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model.plant import joined
from plantvar.report.maps import colour_bar, draw_site, extent, frame, layout_of, neighbours_of
from plantvar.report.style import INK, RED, new_axes
from plantvar.report.wind import prevailing
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.model import Inflow, wind_axes

#: A field has about this many points, and is worked out in parts of about this many pairs of rotors.
_POINTS, _PAIRS_AT_ONCE = 200_000, 1_000_000
#: Among many rotors it has fewer points, so that points × rotors stays below this.
_MOST_PAIRS = 12_000_000
_FEWEST_PROBES = 16


def plot_wakes(
    case: Case,
    layout: Layout | None = None,
    direction: float | None = None,
    speed: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A map of the wind speed at the mean hub height, in one wind.

    Args:
        case: The case whose wake model is drawn.
        layout: The turbines; by default the case's own.
        direction: Where the wind comes from, in degrees clockwise from the map's north; by default the
            prevailing direction.
        speed: The free speed at the rose's own height, in m/s; by default the prevailing wind's mean.
        ax: The axes to draw on; by default those of a new figure.

    Returns:
        The axes, whose data are in metres.
    """
    layout = layout_of(case, layout)
    case = case.for_layout(layout)
    usual_direction, usual_speed = prevailing(case)
    direction = usual_direction if direction is None else direction
    speed = usual_speed if speed is None else speed
    fleet, others = case.fleet.at(layout), neighbours_of(case)
    rotors = joined(fleet, case.farm.neighbours.fleet) if case.farm.neighbours else fleet
    x, y, height = np.append(layout.x, others.x), np.append(layout.y, others.y), fleet.hub_height.mean()
    ax = ax or new_axes(6.4, 5.2)
    west, south, east, north = box = extent(case, layout, margin=0.1)

    cos, sin = (float(part) for part in wind_axes(np.array(direction, float)))
    to_map = Affine2D.from_values(cos, sin, -sin, cos, layout.x[0], layout.y[0])
    corners = to_map.inverted().transform([(west, south), (east, south), (east, north), (west, north)])
    low, high = corners.min(axis=0), corners.max(axis=0)
    cell = np.sqrt(np.prod(high - low) / min(_POINTS, _MOST_PAIRS / len(rotors)))
    downwind, crosswind = (np.arange(low[axis], high[axis] + cell, cell) for axis in (0, 1))
    turbines = to_map.inverted().transform(np.column_stack([x, y])).T
    probe = _Probes(case, rotors, turbines, to_map, direction, float(speed), height)
    field = probe.field(downwind, crosswind)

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
    ends = np.outer([-0.5, 0.5], rotors.diameter)
    blades = np.stack([x - sin * ends, y + cos * ends]).T
    colours = [RED] * len(layout) + [INK] * len(others)
    ax.add_collection(LineCollection(list(blades), colors=colours, linewidths=1.6, zorder=3), autolim=False)
    at_hubs = speed * case.conditions.speed_up(np.array([height]))[0]
    title = f"Wind from {direction % 360:.0f}°, {at_hubs:.1f} m/s at the hubs"
    title += " over the site as a whole" if case.conditions.resource else ""
    ax.set_title(title, loc="left", fontsize="medium")
    colour_bar(ax, image, f"Wind speed at {height:.0f} m (m/s)", extend="min")
    return ax


@dataclass(frozen=True, eq=False)
class _Probes:
    """Reads the speed at points through the wake model itself, as rotors of a thousandth of the size."""

    case: Case
    rotors: Fleet
    places: Floats  #: of the rotors in the wind's frame, (2, rotor)
    to_map: Affine2D
    direction: float
    speed: float
    height: float

    def field(self, downwind: Floats, crosswind: Floats) -> Floats:
        """The speed on a grid in the wind's frame, (downwind, crosswind).

        Probes abreast of the wind cast no wake on each other, so many share one copy of the farm.
        """
        rotors, count = self.rotors, len(self.rotors)
        pieces = max(len(crosswind) // max(count, _FEWEST_PROBES), 1)
        probes = -(-len(crosswind) // pieces)
        across = np.tile(np.resize(crosswind, (pieces, probes)), (len(downwind), 1))
        points = np.array(np.broadcast_arrays(downwind.repeat(pieces)[:, None], across))
        probed = Fleet(
            rotors.types,
            np.append(rotors.kind, np.zeros(probes, np.int64)),
            np.append(rotors.hub_height, np.full(probes, self.height)),
            np.append(rotors.diameter, np.full(probes, 1e-3 * rotors.diameter.min())),
        )
        step, field = max(_PAIRS_AT_ONCE // len(probed) ** 2, 1), []
        for start in range(0, points.shape[1], step):
            part = points[:, start : start + step]
            places = np.concatenate([self.places[:, None].repeat(part.shape[1], axis=1), part], axis=2).copy()
            flow = self.case.farm.wake.flow(places[0], places[1], self._inflow(places, probed), probed)
            field.append(flow.speed[:, 0, count:])
        return np.concatenate(field).reshape(len(downwind), -1)[:, : len(crosswind)]

    def _inflow(self, places: Floats, probed: Fleet) -> Inflow:
        wind, speed = self.case.conditions, np.full((places.shape[1], 1), self.speed)
        speed_up = wind.speed_up(probed.hub_height)
        if wind.resource:
            x, y = self.to_map.transform(places.reshape(2, -1).T).T
            local = wind.resource.speed_up(np.array([self.direction % 360], float), x, y)[0]
            speed_up = speed_up * local.reshape(places.shape[1:])
        return Inflow(speed, speed_up, intensity_at(self.case.wind.turbulence, speed))
