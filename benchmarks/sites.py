"""How the time to load a site, to route its cables and to query it grows with its vertices and zones."""

import json
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import shapely

import plantvar
from plantvar.geometry import Site

POINTS = 20_000
TURBINES = 30


def seconds(function, *arguments):
    times = []
    for _ in range(2):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times)


def outline(vertices, size):
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    radius = size * (1 + 0.23 * np.sin(3 * angle) + 0.07 * np.sin(17 * angle))
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def with_shapely(polygon, x, y):
    distance = shapely.distance(polygon.boundary, shapely.points(x, y))
    return np.where(shapely.contains_xy(polygon, x, y), distance, -distance)


def queries():
    x, y = np.random.default_rng(0).uniform(-4000, 4000, (2, POINTS))
    print("vertices  plantvar ns  shapely ns  ratio")
    for vertices in 4, 20, 200, 2000, 20_000:
        ring = outline(vertices, 3000)
        site, polygon = Site.polygons([ring]), shapely.Polygon(ring)
        shapely.prepare(polygon)
        few = x[:500], y[:500]
        np.testing.assert_allclose(site.clearance(*few)[0], with_shapely(polygon, *few), atol=1e-4)
        ours = seconds(site.clearance, x, y) / POINTS * 1e9
        theirs = seconds(with_shapely, polygon, *few) / 500 * 1e9
        print(f"{vertices:8}  {ours:11.0f}  {theirs:10.0f}  {theirs / ours:5.0f}")


def cases(vertices, folder):
    """A site with a zone, a home and a stretch of road for each ten vertices, as dense at any size."""
    rng, count = np.random.default_rng(0), vertices // 10
    size = 400 * count**0.5
    zones, homes, roads = rng.uniform(-size, size, (3, count, 1, 2))
    layers = {
        "site": [shapely.Polygon(outline(vertices, size))],
        "zones": shapely.polygons(zones + outline(8, 60)),
        "homes": shapely.points(homes[:, 0]),
        "roads": shapely.linestrings(roads + rng.normal(40, 30, (count, 5, 2)).cumsum(axis=1)),
    }
    for name, shapes in layers.items():
        features = [{"type": "Feature", "geometry": one.__geo_interface__} for one in shapes]
        (folder / f"{name}.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    site = {"file": str(folder / "site.json"), "exclusions": [str(folder / "zones.json")]}
    own = [
        {"file": str(folder / "homes.json"), "setback": 150},
        {"file": str(folder / "roads.json"), "setback": {"tip_heights": 0.5}},
    ]
    plain = {"turbine": "nrel-5mw", "wind": "amalia", "layout": TURBINES, "boundary": site}
    return {
        "zones": plain,
        "a setback": plain | {"boundary": site | {"setback": 50}},
        "homes, roads": plain | {"boundary": site | {"setback": 50, "exclusions": site["exclusions"] + own}},
        "cables": plain | {"cables": {"substations": [0, 0], "types": {"turbines": 6}}},
    }


def route(case):
    case = case.model_copy()  # which has routed nothing yet
    case.network(plantvar.Layout(*case.site.sample(np.random.default_rng(0), TURBINES)))


def loading():
    print("seconds for vertices/zones   2,000/200  20,000/2,000  ratio")
    times = {}
    for vertices in 2000, 20_000:
        with tempfile.TemporaryDirectory() as folder:
            for name, keys in cases(vertices, Path(folder)).items():
                times.setdefault(f"load with {name}", []).append(seconds(plantvar.load_case, keys))
            times.setdefault("load and route", []).append(seconds(route, plantvar.load_case(keys)))
    for name, (small, large) in times.items():
        print(f"{name:27}  {small:9.2f}  {large:12.2f}  {large / small:5.1f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", plantvar.InputWarning)
    loading()
    queries()
