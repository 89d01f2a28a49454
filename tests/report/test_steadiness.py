"""The split of the variance and the cap on output, against closed forms."""

import numpy as np
import pytest

from plantvar.results.steadiness import Capping, split_variance
from plantvar.wind.conditions import Conditions


def wind_of(weight):
    directions, speeds = weight.shape
    return Conditions(
        np.arange(directions) * 360 / directions, np.tile(np.arange(speeds) + 4.0, (directions, 1)), weight
    )


def test_a_power_of_speed_times_a_ripple_in_direction_splits_as_its_factors_do():
    share, curve = np.array([0.2, 0.5, 0.3]), np.array([1.0, 4.0, 9.0])
    wind = wind_of(np.tile(share / 36, (36, 1)))
    power = np.outer(1 + 0.1 * np.cos(np.radians(2 * wind.direction)), curve)
    speed, direction = split_variance(wind, power)
    assert speed == pytest.approx(share @ curve**2 - (share @ curve) ** 2)
    assert direction == pytest.approx(0.1**2 / 2 * share @ curve**2)


def test_a_power_that_follows_speed_alone_owes_nothing_to_direction_however_the_two_are_linked():
    wind = wind_of(np.random.default_rng(0).dirichlet(np.ones(20)).reshape(4, 5))
    assert split_variance(wind, wind.speed**3)[1] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("loss", [0, 0.001, 0.04, 0.5])
def test_a_cap_on_a_uniform_power(loss):
    """Capping U(0, 1) at c leaves the mean c − c²/2, a loss of (1 − c)², and the variance c³/3 − c⁴/4."""
    count = 20_000
    capping = Capping(wind_of(np.full((count, 1), 1 / count)), (np.arange(count)[:, None] + 0.5) / count)
    cap = 1 - loss**0.5
    assert capping.ceiling(loss) == pytest.approx(cap, abs=1e-4)
    assert capping.reduction(loss) == pytest.approx(1 - 12 * (cap**3 / 3 - cap**4 / 4), abs=1e-6)


def test_a_cap_on_a_farm_that_is_on_or_off_scales_it_and_one_on_a_steady_farm_removes_nothing():
    wind = wind_of(np.array([[0.3, 0.7]]))
    assert Capping(wind, np.array([[0.0, 50.0]])).reduction(0.02) == pytest.approx(1 - 0.98**2)
    assert Capping(wind, np.zeros((1, 2))).reduction(0.02) == 0
