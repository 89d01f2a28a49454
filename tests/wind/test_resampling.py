"""Roses, tables and Weibull sectors on a grid, and the fine set."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from plantvar.case.wind import Statistics, Wind

UNEVEN = np.array([0, 10, 20, 30, 60, 90, 150, 180, 200, 270, 330.0])
TABLE = {
    "direction": [270, 0, 90, 180],
    "speed": [12, 4, 8],
    "probability": [[4, 0, 2], [0, 3, 1], [0, 0, 0], [1, 2, 7]],
}
SECTORS = {
    "direction": [0, 60, 120, 180, 240, 300],
    "frequency": [0.1, 0.05, 0.15, 0.2, 0.3, 0.2],
    "scale": [7, 6, 8, 9, 11, 10],
    "shape": [2, 2.4, 2.2, 1.9, 2.6, 2.3],
}


def grid(rose, **keys):
    return Wind(rose=rose, **keys).conditions(Statistics(), 0)


def fine(rose, **keys):
    return Wind(rose=rose, **keys).fine_conditions(Statistics(), 0)


def steady(direction, frequency, speed=8.0, **keys):
    columns = np.broadcast_arrays(direction, frequency, speed)
    return dict(zip(("direction", "frequency", "speed"), (c.tolist() for c in columns), strict=True)) | keys


@pytest.mark.parametrize("name", ["amalia", "redding", "victorville"])
def test_built_in_roses_match_the_reference(name, reference):
    direction, frequency, speed = np.loadtxt(reference / f"{name}_70.csv", delimiter=",", skiprows=1).T
    conditions = grid(name, directions=70)
    np.testing.assert_allclose(conditions.direction, direction, atol=1e-10)
    np.testing.assert_allclose(conditions.weight[:, 0], frequency, atol=1e-13)
    np.testing.assert_allclose(conditions.speed[:, 0], speed, atol=1e-10)


def test_the_default_is_360_sectors_whatever_the_seed():
    np.testing.assert_array_equal(Wind(rose="redding").conditions(Statistics(), 7).direction, np.arange(360))


def test_linear_interpolation_integrates_a_triangle():
    conditions = grid(steady([0, 90, 180, 270], [1, 0, 0, 0]), directions=4, interpolation="linear")
    np.testing.assert_allclose(conditions.weight[:, 0], [3 / 4, 1 / 8, 0, 1 / 8], atol=1e-8)


@pytest.mark.parametrize("interpolation", ["akima", "linear"])
def test_uneven_sectors_of_a_uniform_wind_resample_to_a_uniform_rose(interpolation):
    width = (np.roll(UNEVEN, -1) - np.roll(UNEVEN, 1)) % 360 / 2
    conditions = grid(steady(UNEVEN, width), directions=36, interpolation=interpolation)
    np.testing.assert_allclose(conditions.weight, 1 / 36, rtol=1e-12)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 50), min_size=12, max_size=12).filter(any), st.integers(1, 11))
def test_turning_a_rose_turns_its_sectors(frequency, turn):
    direction, speed = np.arange(12) * 30, 5 + np.arange(12) % 5
    plain = grid(steady(direction, frequency, speed), directions=24)
    turned = grid(steady((direction + 30 * turn) % 360, frequency, speed), directions=24)
    assert plain.weight.min() >= 0
    assert plain.weight.sum() == pytest.approx(1)
    np.testing.assert_allclose(np.roll(plain.weight, 2 * turn), turned.weight, atol=1e-12)
    np.testing.assert_allclose(
        np.roll(plain.weight * plain.speed, 2 * turn), turned.weight * turned.speed, atol=1e-11
    )


def test_no_wind_is_invented_in_a_wide_gap():
    partial = grid(steady([350, 0, 10], [1, 2, 1]))
    spelt_out = grid(steady(np.arange(0, 360, 10), [2, 1, *[0] * 33, 1]))
    np.testing.assert_allclose(partial.weight, spelt_out.weight, atol=1e-12)
    assert not partial.weight[21:340].any()


@pytest.mark.parametrize("keys", [{}, {"directions": 70}, {"directions": "native"}])
@pytest.mark.parametrize("direction", [[270], [90, 270]])
def test_isolated_directions_are_never_spread(direction, keys):
    for conditions in (grid(steady(direction, 5), **keys), fine(steady(direction, 5), **keys)):
        assert conditions.direction.tolist() == direction
        np.testing.assert_allclose(conditions.weight, 1 / len(direction))


def test_native_keeps_the_bins_and_sorts_them():
    conditions = grid(steady([90, 360, 200, -60], [2, 1, 3, 4], [6, 5, 7, 8]), directions="native")
    assert conditions.direction.tolist() == [0, 90, 200, 300]
    assert conditions.speed[:, 0].tolist() == [5, 6, 7, 8]
    np.testing.assert_allclose(conditions.weight[:, 0], [0.1, 0.2, 0.3, 0.4])


def test_published_frequencies_can_be_kept_as_they_are():
    rose = steady([0, 90, 180, 270], [0.25, 0.25, 0.25, 0.2499], normalise=False)
    assert grid(rose, directions="native").weight.sum() == pytest.approx(0.9999, abs=1e-14)
    assert fine(rose, directions="native").weight.sum() == pytest.approx(0.9999, abs=1e-12)


def test_a_native_table_is_its_own_joint_distribution():
    conditions = grid(TABLE, directions="native")
    assert conditions.speed.tolist() == [[4, 8, 12]] * 4
    np.testing.assert_allclose(20 * conditions.weight, [[3, 1, 0], [0, 0, 0], [2, 7, 1], [0, 2, 4]])


def test_resampling_a_table_keeps_each_speed_and_where_it_blows_from():
    conditions = grid(TABLE)
    np.testing.assert_allclose(conditions.weight.sum(axis=0), [0.25, 0.5, 0.25])
    assert conditions.weight[:, 2].argmax() == pytest.approx(270, abs=20)
    assert conditions.weight[:, 1].argmax() == pytest.approx(180, abs=20)


@pytest.mark.parametrize("directions", ["native", 72])
def test_weibull_sectors_have_the_moments_of_their_mixture(directions):
    conditions = grid(SECTORS, directions=directions)
    frequency, scale, shape = (np.array(SECTORS[key]) for key in ("frequency", "scale", "shape"))
    for power in (1, 3):
        exact = frequency @ (scale**power * special.gamma(1 + power / shape))
        assert np.vdot(conditions.weight, conditions.speed**power) == pytest.approx(exact, rel=3e-3)


def test_weibull_weights_are_exact_integrals():
    conditions = grid("amalia", weibull={"shape": 1.8, "scale": 12.55, "min": 3, "max": 25})
    exact = np.diff(stats.weibull_min(1.8, scale=12.55).cdf(np.arange(3, 26)))
    np.testing.assert_allclose(conditions.speed[0], np.arange(3.5, 25))
    np.testing.assert_allclose(conditions.weight, grid("amalia").weight * exact / exact.sum(), rtol=1e-12)


@pytest.mark.parametrize("directions", [70, 360, 1447, "native"])
@pytest.mark.parametrize("rose", ["amalia", TABLE, SECTORS], ids=["steady", "table", "weibull"])
def test_the_fine_set_is_the_same_wind_from_other_directions(rose, directions):
    case, check = grid(rose, directions=directions), fine(rose, directions=directions)
    assert len(check.direction) >= max(719, len(case.direction))
    assert (np.diff(check.direction) > 0).all()
    assert np.abs(np.subtract.outer(case.direction, check.direction)).min() > 1e-6
    assert (check.height, check.shear) == (case.height, case.shear)
    np.testing.assert_allclose(check.moments(check.speed)[0], case.moments(case.speed)[0], rtol=1e-4)


def test_the_fine_set_of_a_native_rose_keeps_each_sector():
    frequency, speed = np.arange(1, 12) / 66, np.linspace(5, 10, 11)
    check = fine(steady(UNEVEN, frequency, speed), directions="native")
    nearest = np.abs((check.direction[:, None] - UNEVEN + 180) % 360 - 180).argmin(axis=1)
    np.testing.assert_allclose(np.bincount(nearest, check.weight[:, 0]), frequency)
    np.testing.assert_array_equal(check.speed[:, 0], speed[nearest])
