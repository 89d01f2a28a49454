"""The time of one distance query as a boundary gains vertices, beside shapely's on the same points."""

import time

import numpy as np
import shapely

from plantvar.geometry import Site

POINTS = 20_000


def nanoseconds(function, *arguments):
    times = []
    for _ in range(3):
        start = time.process_time()
        function(*arguments)
        times.append(time.process_time() - start)
    return min(times) / len(arguments[-1]) * 1e9


def with_shapely(polygon, x, y):
    distance = shapely.distance(polygon.boundary, shapely.points(x, y))
    return np.where(shapely.contains_xy(polygon, x, y), distance, -distance)


x, y = np.random.default_rng(0).uniform(-4000, 4000, (2, POINTS))
print("vertices  plantvar ns  shapely ns  ratio")
for vertices in 4, 20, 200, 2000, 20_000:
    angle = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    radius = 3000 + 700 * np.sin(3 * angle) + 200 * np.sin(17 * angle)
    ring = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    site, polygon = Site.polygons([ring]), shapely.Polygon(ring)
    shapely.prepare(polygon)
    few = x[:500], y[:500]
    np.testing.assert_allclose(site.clearance(*few)[0], with_shapely(polygon, *few), atol=1e-4)
    ours, theirs = nanoseconds(site.clearance, x, y), nanoseconds(with_shapely, polygon, *few)
    print(f"{vertices:8}  {ours:11.0f}  {theirs:10.0f}  {theirs / ours:5.0f}")
