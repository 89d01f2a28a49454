"""Sites against shapely, and against closed forms."""

import pickle
import subprocess
import sys

import numba
import numpy as np
import pytest
import shapely

from plantvar import InputError, InputWarning
from plantvar.geometry import Site
from plantvar.geometry.distance import nearest_inside
from plantvar.geometry.walls import CORNER_TURN, turns

UTM = np.array([484178.53, 5716513.57])
ELL = np.array([[0, 0], [2000, 0], [2000, 900], [900, 900], [900, 2000], [0, 2000.0]])


def box(west, south, east, north):
    return np.array([[west, south], [east, south], [east, north], [west, north]], dtype=float)


def star(rng, vertices, radius, centre=(0, 0), rough=0.7):
    angle = (np.arange(vertices) + rng.uniform(0, 0.4, vertices)) * 2 * np.pi / vertices
    reach = radius * (1 - rough * rng.random(vertices))
    return np.round(np.column_stack([reach * np.cos(angle), reach * np.sin(angle)]) + centre, 2)


def random_site(seed):
    """Parcels and exclusion zones that overlap in every way, and the region that shapely makes of them."""
    rng = np.random.default_rng(seed)

    def draw(count, radius):
        sizes = rng.choice([3, 4, 7, 30, 300], count)
        return [
            star(rng, size, radius, rng.uniform(-1200, 1200, 2))[:: rng.choice([-1, 1])] for size in sizes
        ]

    parcels, zones = draw(rng.integers(1, 4), 1500), draw(rng.integers(0, 4), 500)
    land = shapely.union_all([shapely.Polygon(parcel) for parcel in parcels])
    zones = [zone for zone in zones if land.intersects(shapely.Polygon(zone))]
    region = land.difference(shapely.union_all([shapely.Polygon(zone) for zone in zones]))
    return Site.polygons(parcels, zones), region, rng


def true_clearance(region, x, y):
    distance = shapely.distance(region.boundary, shapely.points(x, y))
    return np.where(shapely.contains_xy(region, x, y), distance, -distance)


def probes(region, rng, count=400):
    """Points anywhere, near vertices, and level with vertices."""
    vertices = rng.choice(shapely.get_coordinates(region), count)
    anywhere = rng.uniform(-3500, 3500, (count, 2))
    level = np.column_stack([anywhere[:, 0], vertices[:, 1]])
    return np.vstack([anywhere, level, vertices + rng.normal(0, 3, (count, 2))]).T


@pytest.mark.parametrize("seed", range(25))
def test_random_sites_agree_with_shapely(seed):
    site, region, rng = random_site(seed)
    assert site.area == pytest.approx(region.area, rel=1e-9)
    assert site.perimeter == pytest.approx(region.length, rel=1e-9)
    np.testing.assert_allclose(site.bounds, region.bounds, atol=1e-6)

    x, y = probes(region, rng)
    distance, ddx, ddy = site.clearance(x, y)
    np.testing.assert_allclose(distance, true_clearance(region, x, y), atol=1e-7)
    np.testing.assert_allclose(np.hypot(ddx, ddy), 1)
    # Only the true gradient leads to the edge in that distance.
    np.testing.assert_allclose(true_clearance(region, x - distance * ddx, y - distance * ddy), 0, atol=1e-7)
    np.testing.assert_allclose(site.clearance(*site.along_edge(rng.random(50)))[0], 0, atol=1e-9)
    np.testing.assert_array_equal((site.walls(x, y)[0] >= 0).all(axis=1), distance >= 0)


def corners_of(site):
    found = [ring[:-1][turns(ring) > CORNER_TURN] for ring in site.outline]
    return np.vstack([np.empty((0, 2)), *found]) + site.centre


@pytest.mark.parametrize("seed", range(12))
def test_walls_are_smooth_through_every_corner(seed):
    site, _, rng = random_site(seed)
    x, y = corners_of(site).T
    value, ddx, ddy = site.walls(x, y)
    touching = np.abs(value) < 1e-7
    np.testing.assert_array_equal(touching.sum(axis=1), 2)
    for dx, dy in rng.normal(0, 1e-5, (8, 2)):
        moved = site.walls(x + dx, y + dy)[0]
        np.testing.assert_allclose(moved[touching], (value + ddx * dx + ddy * dy)[touching], atol=2e-8)


def test_a_lone_corner_has_two_walls():
    notched = [[-500, -500], [500, -500], [500, 500], [0, 100], [-500, 500]]
    site = Site.polygons([box(-900, -900, 900, 900)], [notched])
    value, _, ddy = site.walls([0.0], [100.0])
    np.testing.assert_allclose(ddy[np.abs(value) < 1e-9], [500 / np.hypot(400, 500)] * 2)


def test_nearest_inside_in_a_kernel():
    @numba.njit
    def nearest(shape, x, y):
        return nearest_inside(shape, x, y)

    site, region, rng = random_site(4)
    x, y = probes(region, rng, 50)
    for shaped, exact in (
        (site, region),
        (Site.circle(900, (50, 70)), shapely.Point(50, 70).buffer(900, 4000)),
    ):
        found = np.array([nearest(shaped.shape, *point) for point in zip(x, y, strict=True)]).T
        np.testing.assert_allclose(found, shaped.project(x, y), atol=1e-9)
        moved = np.hypot(found[0] - x, found[1] - y)
        np.testing.assert_allclose(moved, shapely.distance(exact, shapely.points(x, y)), atol=1e-4)
        assert not moved[shapely.contains_xy(exact, x, y)].any()
    assert len(nearest.signatures) == 1


def test_thousands_of_vertices():
    rng = np.random.default_rng(0)
    coast = star(rng, 5000, 3000, rough=0.01)
    houses = [box(x, y, x + 60, y + 60) for x, y in np.round(rng.uniform(-2000, 2000, (100, 2)))]
    region = shapely.Polygon(coast).difference(shapely.union_all(shapely.polygons(houses)))
    x, y = probes(region, rng, 150)
    found = Site.polygons([coast], houses).clearance(x, y)[0]
    np.testing.assert_allclose(found, true_clearance(region, x, y), atol=1e-5)


def test_points_on_and_in_line_with_edges():
    site = Site.polygons([ELL])
    x, y = (grid.ravel() for grid in np.meshgrid(*[[-300.0, 0, 450, 900, 1500, 2000, 2400]] * 2))
    distance, ddx, ddy = site.clearance(x, y)
    np.testing.assert_allclose(distance, true_clearance(shapely.Polygon(ELL), x, y), atol=1e-9)
    np.testing.assert_allclose(np.hypot(ddx, ddy), 1)
    np.testing.assert_allclose(site.clearance([450, 900], [0, 1500])[1:], [[0, -1], [1, 0]])


def test_circle():
    site = Site.circle(500, centre=UTM)
    distance, ddx, ddy = site.clearance(UTM[0] + np.array([0, 300, 600]), UTM[1] + np.array([0, 400, -800]))
    np.testing.assert_allclose(distance, [500, 0, -500], atol=1e-8)
    np.testing.assert_allclose([ddx[1:], ddy[1:]], [[-0.6, -0.6], [-0.8, 0.8]])
    assert np.hypot(ddx[0], ddy[0]) == 1
    assert corners_of(site).shape == (0, 2)
    np.testing.assert_allclose(np.hypot(*(site.rings()[0] - UTM).T), 500)


def test_a_circle_with_an_exclusion_zone_across_its_edge():
    site = Site.circle(1300, exclusions=[box(0, 0, 2000, 2000)])
    assert site.area == pytest.approx(0.75 * np.pi * 1300**2, rel=1e-6)
    angle = np.linspace(0.5 * np.pi, 2 * np.pi, 999)
    np.testing.assert_allclose(site.clearance(1300 * np.cos(angle), 1300 * np.sin(angle))[0], 0, atol=2.1e-4)
    assert site.clearance([1400], [300])[0] == pytest.approx(-np.hypot(100, 300))
    assert len(corners_of(site)) == 2


SAME_ELL = {
    "clockwise": ([ELL[::-1]], []),
    "closed, from another vertex": ([ELL[[2, 3, 4, 5, 0, 1, 2]]], []),
    "repeated vertices": ([np.repeat(ELL, 2, axis=0)], []),
    "collinear vertices": ([np.insert(ELL, 1, [[300, 0], [1200, 0]], axis=0)], []),
    "a spike of no width": ([np.insert(ELL, 2, [[2000, 900], [2500, 1400]], axis=0)], []),
    "touching parcels": ([box(0, 0, 900, 2000), box(900, 0, 2000, 900)], []),
    "overlapping parcels": ([box(0, 0, 900, 2000), box(0, 0, 2000, 900)], []),
    "given twice": ([ELL, ELL], []),
    "an exclusion along the edge": ([box(0, 0, 2000, 2000)], [box(900, 900, 2000, 2000)]),
    "an exclusion across the edge": ([box(0, 0, 2000, 2000)], [box(900, 900, 2500, 2500)]),
}


@pytest.mark.parametrize("name", SAME_ELL)
def test_one_region_however_it_is_given(name):
    (ring,) = Site.polygons(*SAME_ELL[name]).rings()
    np.testing.assert_array_equal(ring, Site.polygons([ELL]).rings()[0])


@pytest.mark.parametrize("angle", np.linspace(0.1, 3, 8))
def test_rounding_leaves_no_sliver_along_a_shared_slanting_edge(angle):
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    big, beside, within = (
        corners @ turn + UTM
        for corners in (box(0, 0, 900, 2000), box(900, 300, 2000, 700), box(0, 500, 300, 800))
    )
    site = Site.polygons([big, beside], [within])
    assert len(site.rings()) == 1
    seam, cut_away = np.array([[900, 500], [0, 650]]) @ turn + UTM
    np.testing.assert_allclose(site.clearance(*np.transpose([seam, cut_away]))[0], [200, -150], atol=1e-3)


def test_an_exclusion_zone_may_split_a_parcel_or_touch_its_edge():
    halves = Site.square(2000, exclusions=[box(-100, -5000, 100, 5000)])
    assert len(halves.rings()) == 2
    assert halves.clearance([0], [0])[0] == -100
    touched = Site.square(2000, exclusions=[[[0, -1000], [200, -500], [-200, -500]]])
    np.testing.assert_allclose(touched.clearance([0, 0], [-1050, -400])[0], [-50, 100])


def test_a_keyhole_is_a_hole():
    outer, inner = box(0, 0, 1000, 1000), box(300, 300, 700, 700)
    site = Site.polygons([np.vstack([outer, outer[:1], inner[:1], inner[::-1]])])
    assert site.area == 1000**2 - 400**2


def test_a_shift_to_utm_changes_no_bit():
    rng = np.random.default_rng(1)
    parcels, zone = [star(rng, 40, 1500), star(rng, 9, 900, (1500, 0))], star(rng, 6, 400)
    here, there = Site.polygons(parcels, [zone]), Site.polygons([p + UTM for p in parcels], [zone + UTM])
    np.testing.assert_allclose(there.centre, here.centre + UTM, rtol=0, atol=1e-8)
    here, there = (pickle.loads(pickle.dumps(site.shifted(*-site.centre))) for site in (here, there))
    x, y = here.sample(np.random.default_rng(0), 200)
    np.testing.assert_array_equal(there.sample(np.random.default_rng(0), 200), (x, y))
    np.testing.assert_array_equal(there.clearance(2 * x, y), here.clearance(2 * x, y))


def test_samples_are_uniform_over_thin_parcels_far_apart():
    strip = np.array([[0, 0], [30, 0], [9030, 9000], [9000, 9000]])
    site = Site.polygons([strip, box(80_000, 50_000, 80_900, 50_900)])
    x, y = site.sample(np.random.default_rng(0), 8000)
    assert (site.clearance(x, y)[0] >= 0).all()
    shares = np.histogram(y, [0, 4500, 9000, 50_450, 50_900])[0] / 8000
    np.testing.assert_allclose(shares, [0.125, 0.125, 0.375, 0.375], atol=0.02)


DEGREES = box(4.21, 52.57, 4.26, 52.61)


@pytest.mark.parametrize(
    ("parcels", "exclusions", "message"),
    [
        ([], [], "no polygons"),
        (ELL, [], r"polygon 1 must be a list of \[x, y\]"),
        ([[[0, 0], [900], [0, 900]]], [], r"polygon 1 must be a list of \[x, y\]"),
        ([[[0, 0], [900, 0], [0, 0]]], [], "polygon 1 needs at least 3"),
        ([[[0, 0], [900, np.nan], [0, 900]]], [], r"polygon 1, vertex 2: \(900, nan\)"),
        ([[[0, 0], [900, 1e200], [0, 900]]], [], r"polygon 1, vertex 2: \(900, 1e\+200\)"),
        ([[[0, 0], [300, 100], [900, 300]]], [], "polygon 1 encloses no area"),
        (
            [ELL + UTM, box(0, 0, 1000, 1000)[[0, 1, 3, 2]] + UTM],
            [],
            r"polygon 2 crosses itself at \(484678.53, 5717013.57\).* vertex 2 to 3 meets that from 4 to 1",
        ),
        ([[[0, 0], [500, 500], [900, 900], [900, 0], [500, 500], [0, 900]]], [], r"itself at \(500, 500\)"),
        ([ELL], [box(100, 100, 300, 300)[[0, 1, 3, 2]]], r"exclusion 1 crosses itself at \(200, 200\)"),
        ([DEGREES], [], r"\(4.21, 52.57\) to \(4.26, 52.61\), which looks like degrees"),
        ([DEGREES[:, ::-1] - [0, 122]], [], "looks like degrees"),
        ([ELL + UTM, DEGREES], [], "polygon 2 .* looks like degrees"),
        ([ELL], [DEGREES], "exclusion 1 .* looks like degrees"),
        ([ELL], [box(-1, -1, 2001, 2001)], "cover the whole site"),
    ],
)
def test_bad_polygons_are_refused_with_the_cause(parcels, exclusions, message):
    with pytest.raises(InputError, match=message):
        Site.polygons(parcels, exclusions)


@pytest.mark.parametrize("size", [0, -5, np.nan, np.inf])
@pytest.mark.parametrize("make", [Site.circle, Site.square])
def test_bad_sizes_are_refused(make, size):
    with pytest.raises(InputError, match="positive length"):
        make(size)


def test_an_exclusion_zone_elsewhere_is_pointed_out():
    with pytest.warns(InputWarning, match="exclusion 1 lies outside"):
        assert Site.polygons([ELL + UTM], [box(100, 100, 300, 300)]).area == pytest.approx(2.79e6)


def test_circles_and_squares_do_without_shapely():
    script = """
import sys, numpy as np
from plantvar.geometry import Site, room
for site in Site.circle(500), Site.square(900):
    room.check_room(site, np.full(12, 260.0), np.zeros(12, bool), np.empty((0, 2)))
sys.exit('shapely' in sys.modules)"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
