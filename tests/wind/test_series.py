"""Binned records against the records themselves."""

import numpy as np
import pytest

from plantvar import InputError
from plantvar.case.wind import Statistics, Wind
from plantvar.turbines.fleet import BUILT_IN
from plantvar.wind.series import bin_records


def records(count=20_000):
    rng = np.random.default_rng(0)
    direction = np.degrees(rng.vonmises(4, 1, count)) % 360
    return direction, (8 - 2 * np.sin(np.radians(direction))) * rng.weibull(2.1, count)


def binned(direction, speed, **keys):
    return Wind(rose=bin_records(direction, speed), **keys).conditions(Statistics(), 0)


@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_binning_keeps_the_first_three_moments_of_speed(decimals):
    direction, speed = records()
    speed = speed.round(decimals)
    conditions = binned(direction, speed)
    for power in (1, 2, 3):
        assert np.vdot(conditions.weight, conditions.speed**power) == pytest.approx(
            np.mean(speed**power), 1e-6
        )


def test_binning_keeps_the_power_that_comes_from_each_direction():
    direction, speed = records()
    conditions = binned(direction, speed)

    def power(direction, speed):
        return BUILT_IN["iea-3.35mw"].power(speed * (0.9 + 0.1 * np.sin(np.radians(2 * direction))))

    exact = power(direction, speed)
    ours = conditions.moments(power(conditions.direction[:, None], conditions.speed))
    assert ours[:2] == pytest.approx((exact.mean(), exact.var()), rel=1e-3)


def test_the_mast_near_amalia(shared_data):
    direction, speed = np.loadtxt(shared_data / "measurements/owez_mast.csv", delimiter=",", skiprows=1).T
    conditions, turbine = binned(direction, speed), BUILT_IN["nrel-5mw"]
    exact = turbine.power(np.ascontiguousarray(speed))
    mean, variance, _ = conditions.moments(turbine.power(conditions.speed))
    # The corner at rated power lies inside a speed class, where two points cannot follow it exactly.
    assert mean == pytest.approx(exact.mean(), rel=1e-3)
    assert variance == pytest.approx(exact.var(), rel=3e-3)


def test_the_order_of_the_records_does_not_matter():
    direction, speed = records(2000)
    speed = speed.round(1)
    assert bin_records(direction, speed) == bin_records(direction[::-1], speed[::-1])


@pytest.mark.parametrize(("step", "first"), [(10, 0), (22.5, 0), (30, 15)])
def test_rounded_directions_become_sectors_of_that_width(step, first):
    direction, speed = records()
    sector = np.rint((direction - first) / step) % (360 / step)
    rose = bin_records(np.floor(first + step * sector + 0.5), speed)
    assert rose["direction"] == list(np.arange(first, 360, step))
    np.testing.assert_allclose(
        np.sum(rose["probability"], axis=1), np.bincount(sector.astype(int)) / len(speed)
    )


def test_records_from_one_direction_stay_there():
    conditions = binned([273.4] * 3, [0, 7, 7])
    assert conditions.direction.tolist() == [273.4]
    np.testing.assert_allclose([conditions.speed[0], conditions.weight[0]], [[0, 7], [1 / 3, 2 / 3]])


@pytest.mark.parametrize(("direction", "speed"), [([], []), ([1, 2], [3]), ([np.nan], [3]), ([10], [-999])])
def test_unusable_records_are_refused(direction, speed):
    with pytest.raises(InputError, match="time series"):
        bin_records(direction, speed)
