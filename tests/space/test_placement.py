"""Feasible layouts, on roomy sites and on those whose densest packing is known in closed form."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from plantvar import InputError, Layout, space
from plantvar.geometry import Site
from plantvar.geometry.room import check_room
from plantvar.model.constraints.spacing import Metric
from plantvar.turbines.fleet import BUILT_IN, Fleet

GAP = 260.0
NOWHERE = np.empty((0, 2))
ELL = [[0, 0], [2000, 0], [2000, 900], [900, 900], [900, 2000], [0, 2000]]


def box(west, south, width, height):
    return [[west, south], [west + width, south], [west + width, south + height], [west, south + height]]


def alike(count):
    return np.full(count, GAP), np.zeros(count, dtype=bool)


def space_of(site, gap, fixed, fixed_xy):
    fleet = Fleet.of([BUILT_IN["nrel-5mw"]], [0] * len(gap)).resized(None, gap / 2)
    return space.Space(site, Metric(2.0), fleet, fixed, fixed_xy, None)


def scatter(site, gap, fixed, fixed_xy, rng):
    layout = space.random_layout(space_of(site, gap, fixed, fixed_xy), rng)
    return layout.x, layout.y


def repair(site, x, y, gap, fixed, rng):
    layout = space.repair(space_of(site, gap, fixed, np.column_stack([x, y])[fixed]), Layout(x, y), rng)
    return layout.x, layout.y


def violation(site, x, y, gap, fixed):
    return space_of(site, gap, fixed, np.column_stack([x, y])[fixed]).violation(Layout(x, y))


def breach(site, x, y, gap, fixed):
    """`violation`, from SciPy and shapely."""
    pairs = np.triu_indices(len(x), 1)
    overlap = np.maximum.outer(gap, gap)[pairs] - pdist(np.column_stack([x, y]))
    if site.outline:
        region = shapely.Polygon()
        for ring in site.rings():
            region = region.symmetric_difference(shapely.Polygon(ring))
        outside = shapely.distance(region, shapely.points(x, y))
    else:
        outside = np.hypot(x - site.centre[0], y - site.centre[1]) - site.shape.radius
    return max(0.0, *overlap[~np.outer(fixed, fixed)[pairs]], *outside[~fixed])


# Each holds its turbines, with no room to spare.
TIGHT = {
    "1 on a spot": (lambda: Site.circle(0.5), 1),
    "2 on a diameter": (lambda: Site.circle(GAP / 2), 2),
    "7 in a circle": (lambda: Site.circle(GAP), 7),
    "19 in a circle": (lambda: Site.circle(GAP * (2**0.5 + 6**0.5) / 2), 19),
    "5 in a square": (lambda: Site.square(GAP * 2**0.5), 5),
    "16 in a square": (lambda: Site.square(3 * GAP), 16),
    "36 in a square": (lambda: Site.square(5 * GAP), 36),
    "105 in a square": (lambda: Site.square(9 * GAP), 105),
    "36 in a triangle": (lambda: Site.polygons([7 * GAP * np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])]), 36),
    "20 along a dike": (lambda: Site.polygons([box(5e5, 6e6, 19 * GAP, 1)]), 20),
    "16, and 5 on islets": (
        lambda: Site.polygons([box(0, 0, 3 * GAP, 3 * GAP)] + [box(600 * i, 2000, 5, 5) for i in range(5)]),
        21,
    ),
}


@pytest.mark.parametrize("name", TIGHT)
def test_sites_with_no_room_to_spare_are_accepted_and_filled(name):
    site, (gap, fixed) = TIGHT[name][0](), alike(TIGHT[name][1])
    check_room(site, gap, fixed, NOWHERE)
    for seed in range(2):
        assert (
            breach(site, *scatter(site, gap, fixed, NOWHERE, np.random.default_rng(seed)), gap, fixed) < 1e-4
        )


@pytest.mark.parametrize("seed", range(12))
def test_mixed_rotors_beside_fixed_turbines(seed):
    rng = np.random.default_rng(seed)
    site = Site.polygons([ELL, box(2500, 0, 500, 700)], [box(200, 200, 400, 300)])
    count = rng.integers(10, 50)
    gap, fixed = rng.choice([160.0, GAP, 330.0], count), rng.random(count) < 0.2
    fixed_xy = rng.uniform(-300, 2300, (fixed.sum(), 2))
    check_room(site, gap, fixed, fixed_xy)

    x, y = rng.uniform(-1000, 4000, (2, count))
    x[fixed], y[fixed] = fixed_xy.T
    assert violation(site, x, y, gap, fixed) == pytest.approx(breach(site, x, y, gap, fixed))
    for layout in scatter(site, gap, fixed, fixed_xy, rng), repair(site, x, y, gap, fixed, rng):
        assert breach(site, *layout, gap, fixed) < 1e-8
        np.testing.assert_array_equal(np.column_stack(layout)[fixed], fixed_xy)


def test_scatter_follows_the_seed_and_covers_the_site_evenly():
    site = Site.circle(3000, centre=(5e5, 6e6))
    layouts = np.array(
        [scatter(site, *alike(16), NOWHERE, np.random.default_rng(i % 200)) for i in range(201)]
    )
    np.testing.assert_array_equal(layouts[0], layouts[200])
    inner = np.hypot(layouts[:, 0] - 5e5, layouts[:, 1] - 6e6) < 3000 / 2**0.5
    assert inner.mean() == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("size", [0.0, 1e-4, 1e-2, 1.0])
def test_repair_moves_no_further_than_the_breach_calls_for(size):
    angle = np.arange(6) * np.pi / 3
    x, y = np.append(0, GAP * np.cos(angle)), np.append(0, GAP * np.sin(angle))
    x, y = np.append(x, [1000.0, -600.0]), np.append(y, [0.0, 0.0])  # one on the edge, one clear of all
    rng = np.random.default_rng(0)
    x, y = x + size * rng.uniform(0, 1, 9), y + size * rng.uniform(-1, 1, 9)
    site, given = Site.circle(1000), x.copy()
    new_x, new_y = repair(site, x, y, *alike(9), rng)
    assert breach(site, new_x, new_y, *alike(9)) < 1e-9
    assert np.hypot(new_x - x, new_y - y).max() <= 3 * size
    assert (new_x[-1], new_y[-1]) == (x[-1], y[-1])
    np.testing.assert_array_equal(x, given)


@pytest.mark.parametrize("x", [np.zeros(40), np.full(40, 7e6), np.linspace(0, 900, 40), np.full(40, np.nan)])
def test_repair_from_one_spot_one_line_or_nowhere(x):
    site = Site.polygons([ELL])
    assert violation(site, x, np.zeros(40), *alike(40)) > 200
    assert (
        breach(site, *repair(site, x, np.zeros(40), *alike(40), np.random.default_rng(0)), *alike(40)) < 1e-8
    )


def test_a_hopeless_site_gives_a_finite_layout_that_is_seen_to_be_infeasible():
    site = Site.square(GAP * 1.2)  # five need √2
    x, y = scatter(site, *alike(5), NOWHERE, np.random.default_rng(0))
    assert 1 < violation(site, x, y, *alike(5)) < GAP / 2


@pytest.mark.parametrize(
    ("site", "count", "most"),
    [
        (lambda: Site.circle(GAP / 2 - 1), 2, 1),
        (lambda: Site.square(GAP), 7, 4),
        (lambda: Site.polygons([7 * GAP * np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])]), 37, 36),
        (lambda: Site.polygons([box(1000 * i, 0, 50, 50) for i in range(3)]), 4, 3),
        (lambda: Site.square(20 * GAP, [box(*[1 - 10 * GAP] * 2, *[20 * GAP - 2] * 2)]), 200, 108),
    ],
)
def test_sites_that_are_provably_too_small(site, count, most):
    with pytest.raises(InputError, match=f"too small for {count} turbines 260 m apart.* at most {most}\\."):
        check_room(site(), *alike(count), NOWHERE)


def test_room_counts_fixed_turbines_and_each_size_of_rotor():
    one_fixed = np.array([True, False])
    check_room(Site.circle(GAP), np.full(2, GAP), one_fixed, np.zeros((1, 2)))
    with pytest.raises(InputError, match="1 turbine 260 m apart beside the 1 fixed"):
        check_room(Site.circle(GAP - 1), np.full(2, GAP), one_fixed, np.zeros((1, 2)))
    check_room(Site.circle(1), np.full(3, GAP), np.ones(3, dtype=bool), np.zeros((3, 2)))
    with pytest.raises(InputError, match="2 turbines 900 m apart"):
        check_room(Site.circle(400), np.array([50.0, 900, 900]), np.zeros(3, dtype=bool), NOWHERE)
