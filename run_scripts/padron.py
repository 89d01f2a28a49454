"""What the uncertainty scripts share: the problem of Padrón and co-authors (2019), and layouts."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

import plantvar
from plantvar import Case, Design, Layout

TURBINE, DIAMETER = "nrel-5mw", 126.4
WIND = {
    "rose": "amalia",
    "interpolation": "linear",
    "shear": 0,
    "weibull": {"shape": 1.8, "scale": 12.55, "min": 3, "max": 25},
}
OUT = Path("results/runs/uncertainty")
COLOURS = {
    "rectangle": "#d55e00",
    "monte-carlo": "#8a8a8a",
    "pc-quadrature": "#e69f00",
    "pc-regression": "#0072b2",
    "lattice": "#009e73",
}


def make_case(layout: Layout, **keys: Any) -> Case:
    """The paper's problem from this layout: one local solve for the highest mean."""
    problem = {"turbine": TURBINE, "wind": WIND, "wake": "floris", "layout": layout, "spacing": 2}
    return Case(**problem | {"study": "max-mean", "starts": 1, "effort": 0} | keys)


def sample_set(method: str, samples: int | None, number: int, sets: int) -> dict[str, Any]:
    """The case's keys for one of several sets: grids are turned, and scattered samples are drawn anew."""
    turned = {"offset": number / sets} if method in ("rectangle", "pc-quadrature") else {}
    return {"statistics": {"method": method, "samples": samples} | turned, "seed": number}


def solve(case: Case) -> Design:
    with TemporaryDirectory() as folder:
        return plantvar.run(case, out=folder, workers=1, quiet=True).best()


def read_layout(path: Path) -> Layout:
    layout = plantvar.load_case({"turbine": TURBINE, "wind": WIND, "layout": path}).given
    assert layout is not None
    return layout


def hull(layout: Layout) -> shapely.Polygon:
    outline = shapely.MultiPoint(np.column_stack([layout.x, layout.y])).convex_hull
    if not isinstance(outline, shapely.Polygon):
        raise plantvar.InputError("the turbines stand in one line, so their convex hull has no area")
    return outline


def boundary(site: shapely.Polygon) -> dict[str, Any]:
    return {"polygons": [shapely.get_coordinates(site)]}


def staggered(count: int) -> Layout:
    """An oval farm in staggered rows, about as dense as Princess Amalia."""
    column, row = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1)
    x, y = 570.0 * (column + 0.4 * row), 520.0 * row
    nearest = np.argsort(np.hypot(1.3 * (x - 200), y - 110))[:count]
    return Layout(x[nearest], y[nearest])


def grid(site: shapely.Polygon, count: int) -> Layout:
    """Rows and columns (10 × 6 for 60) in a box of the site's area and proportions, which may overhang it."""
    west, south, east, north = site.bounds
    shrink = np.sqrt(site.area / site.envelope.area)
    columns = max(int(np.sqrt(0.6 * count) + 0.5), 2)
    row, column = np.divmod(np.arange(count), columns)
    return Layout(
        site.centroid.x + shrink * (east - west) * (column / column.max() - 0.5),
        site.centroid.y + shrink * (north - south) * (row / row.max() - 0.5),
    )


def scattered(site: shapely.Polygon, count: int) -> Layout:
    """Random places in the site, 3 diameters apart, or nearer if they do not fit."""
    rng, gap = np.random.default_rng(0), 3 * DIAMETER
    points = np.empty((0, 2))
    while len(points) < count:
        for point in rng.uniform(site.bounds[:2], site.bounds[2:], (200 * count, 2)):
            if shapely.contains_xy(site, *point) and (np.hypot(*(points - point).T) >= gap).all():
                points = np.vstack([points, point])
            if len(points) == count:
                break
        gap *= 0.9
    return Layout(*points.T.copy())


def mean_and_error(values: ArrayLike) -> tuple[float, float]:
    """The mean and its standard error."""
    values = np.ravel(values)
    return float(values.mean()), float(values.std(ddof=1) / np.sqrt(len(values)))
