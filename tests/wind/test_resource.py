"""A resource grid gives each turbine the climate of its own place."""

import numpy as np
import pytest
from scipy.stats import weibull_min

from plantvar import Case, InputError
from plantvar.case.wind import Statistics, Wind
from plantvar.geometry import Site
from plantvar.turbines.fleet import BUILT_IN, Fleet

X, Y = np.array([0.0, 400, 1000, 1500]), np.array([-500.0, 0, 500])
DIRECTION = np.arange(0, 360, 30)
TURBINE = BUILT_IN["iea-3.35mw"]
FLEET = Fleet.of([TURBINE], [0])


def grid(scale=(7, 11), varied=True):
    rng, size = np.random.default_rng(0), (len(X), len(Y), len(DIRECTION))
    nodes = size if varied else size[2:]
    frequency = np.broadcast_to(rng.uniform(0.2, 1, nodes) * (1.2 + np.sin(np.radians(DIRECTION))), size)
    return {
        "x": X,
        "y": Y,
        "direction": DIRECTION,
        "frequency": frequency / frequency.sum(axis=2, keepdims=True),
        "scale": rng.uniform(*scale, (*size[:2], 1)) * rng.uniform(0.85, 1.15, nodes),
        "shape": np.broadcast_to(rng.uniform(1.8, 2.8, nodes), size),
    }


def conditions(rose, **keys):
    return Wind(rose=rose, **keys).conditions(Statistics(), 0, fleet=FLEET)


@pytest.mark.parametrize("keys", [{}, {"directions": "native"}, {"height": 80, "shear": 0.14}])
def test_a_lone_turbine_has_the_mean_power_of_its_node(keys):
    rose, speed = grid(scale=(6, 10)), np.arange(0.005, 45, 0.01)
    wind = Wind(rose=rose, **keys)
    for make, most in (wind.conditions, 6e-3), (wind.fine_conditions, 2e-3):  # the error of the speed bins
        ours = make(Statistics(), 0, fleet=FLEET)
        lift, errors = ours.speed_up(FLEET.hub_height), []
        for i, j in np.ndindex(len(X), len(Y)):
            density = weibull_min.pdf(speed[:, None], rose["shape"][i, j], scale=rose["scale"][i, j])
            exact = TURBINE.power(speed * lift) @ density @ rose["frequency"][i, j] * 0.01
            speed_up = ours.resource.speed_up(ours.direction, X[[i]], Y[[j]])[0]
            errors.append(np.vdot(ours.weight, TURBINE.power(ours.speed * speed_up * lift)) / exact - 1)
        assert np.abs(errors).max() < most


def test_where_only_the_scale_varies_the_speed_up_is_its_ratio():
    rose = grid(varied=False)
    speed_up = conditions(rose).resource.speed_up(np.array([7.0, 200]), np.array([200.0]), np.array([250.0]))
    scale = rose["scale"][..., 0]
    np.testing.assert_allclose(speed_up[0], scale[:2, 1:].mean() / scale.mean(), rtol=2e-3)


def test_a_uniform_grid_is_its_rose():
    rose = grid(scale=(9, 9), varied=False)
    plain = {key: rose[key][0, 0] for key in ("frequency", "scale", "shape")} | {"direction": DIRECTION}
    np.testing.assert_allclose(conditions(rose).resource.table, 1, atol=1e-9)
    np.testing.assert_allclose(conditions(rose).weight, conditions(plain).weight, atol=1e-8)


def test_slopes_are_right_and_continuous_and_the_grid_is_level_beyond_its_edge():
    resource, direction = conditions(grid()).resource, np.array([3.0, 100, 359])
    x, y = np.array([123.0, 400, 400.2, 1499.8, 1700, -30]), np.array([77.0, 0.1, -0.3, 250, 900, 0])
    value, d_dx, d_dy = resource.speed_up(direction, x, y)
    for slope, (dx, dy) in ((d_dx, (1e-4, 0)), (d_dy, (0, 1e-4))):
        after, before = (resource.speed_up(direction, x + side * dx, y + side * dy)[0] for side in (1, -1))
        np.testing.assert_allclose(slope, (after - before) / 2e-4, atol=1e-9)
    assert not d_dx[:, 4:].any() and not d_dy[:, 4].any()
    np.testing.assert_allclose(resource.shifted(5e5, -7).speed_up(direction, x + 5e5, y - 7)[0], value)


def test_the_conditions_have_the_frequencies_around_the_site():
    rose, site = grid(), Site.circle(100, (200, 250))
    ours = Wind(rose=rose, directions="native").conditions(Statistics(), 0, fleet=FLEET, site=site)
    np.testing.assert_allclose(ours.weight.sum(axis=1), rose["frequency"][:2, 1:].mean((0, 1)), rtol=1e-6)


def test_a_site_must_lie_on_the_data():
    rose = grid()
    rose["scale"][3, 2] = np.nan
    resource = conditions(rose).resource
    resource.check_covers(Site.polygons([[(0, -500), (1500, -500), (1500, 0), (1000, 0), (0, 500)]]))
    resource.check_covers(np.array([[1000.0, 500], [1500, 0]]))
    assert np.isfinite(resource.table).all()
    with pytest.raises(InputError, match="the site reaches beyond the resource grid"):
        resource.check_covers(Site.circle(300, (298, 0)))
    with pytest.raises(InputError, match=r"no data, as around \(1500, 500\)"):
        resource.check_covers(Site.circle(200, (900, 0)))
    with pytest.raises(InputError, match="the turbines reach where"):
        resource.check_covers(np.array([[1100.0, 100]]))


def test_a_grid_is_stored_whole():
    case = Case(turbine="nrel-5mw", wind={"rose": grid()}, layout=2)
    assert Case(**case.model_dump(mode="json")) == case


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x": X[::-1]}, "x: must rise"),
        ({"y": Y[:2]}, "each need 4 × 2 × 12 numbers"),
        ({"shape": grid()["shape"].swapaxes(0, 1)}, "needs one for each x"),
        ({"scale": [1, 2, 3, 4]}, "nested as"),
        ({"scale": -grid()["scale"]}, "scale: must be between 0.1 and 100"),
        ({"frequency": 0 * grid()["scale"]}, "no node of the grid has data"),
    ],
)
def test_bad_grids(change, cause):
    with pytest.raises(InputError, match=cause):
        Case(turbine="nrel-5mw", wind={"rose": grid() | change}, layout=2)
