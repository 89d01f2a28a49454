"""Power and thrust curves, against their formulas."""

import numpy as np
import pytest

from plantvar.turbines.curves import Curve
from plantvar.turbines.fleet import BUILT_IN, Fleet, cubic, tabulated

SPEEDS = np.concatenate([np.linspace(-1, 45, 4601), [3, 25, np.nextafter(3, 0), np.nextafter(25, 26)]])


@pytest.mark.parametrize(
    ("name", "diameter", "rated", "efficiency"),
    [("iea-3.35mw", 130, 3350, 0.93), ("nrel-5mw", 126.4, 5000, 1)],
)
def test_built_in_turbines_follow_their_formula(name, diameter, rated, efficiency):
    p = efficiency * 0.5 * 1.1716 * np.pi * diameter**2 / 4 * 0.7737 * 16 / 27 * SPEEDS**3 / 1000
    expected = np.where(abs(p - rated) < 100, rated - (rated + 100 - p) ** 2 / 400, np.minimum(p, rated))
    expected *= (SPEEDS >= 3) & (SPEEDS <= 25)
    np.testing.assert_allclose(1000 * BUILT_IN[name].power(SPEEDS), expected, rtol=0, atol=1e-7)
    assert BUILT_IN[name].rated_mw == pytest.approx(rated / 1000)


def test_the_iea37_cubic():
    expected = 3.35 * np.clip((SPEEDS - 4) / 5.8, 0, 1) ** 3 * (SPEEDS <= 25)
    np.testing.assert_allclose(cubic(3350, 4, 9.8, 25, 130, 110).power(SPEEDS), expected, atol=1e-12)


def test_a_table_is_linear_between_its_points_and_zero_outside():
    speed, power, ct = (
        [3, 3.01, 3.02, 7.5, 12, 42],
        [50, 60, 90, 900, 2000, 1500],
        [0.9, 0.9, 0.8, 0.7, 0.4, 0.1],
    )
    turbine = tabulated(speed, power, ct, 80, 70)
    np.testing.assert_allclose(1000 * turbine.power(SPEEDS), np.interp(SPEEDS, speed, power, 0, 0), atol=1e-9)
    np.testing.assert_allclose(turbine.thrust(SPEEDS), np.interp(SPEEDS, speed, ct, 0, 0), atol=1e-12)
    assert turbine.power([np.nan, np.inf, -np.inf]).tolist() == [0, 0, 0]


def test_smoothing_spreads_each_jump_and_changes_nothing_else():
    curve = Curve.linear([3, 10, 25], [0.2, 2, 2])
    smooth, fine = curve.smoothed(0.5), np.linspace(0, 30, 30001)
    assert smooth.steps == []
    assert np.abs(np.diff(smooth(fine))).max() < 4e-3
    far = (abs(fine - 3) > 0.5) & (abs(fine - 25) > 0.5)
    np.testing.assert_allclose(smooth(fine[far]), curve(fine[far]), atol=1e-12)
    assert smooth([3, 25]) == pytest.approx([0.1, 1])


def test_power_scales_with_the_swept_area():
    turbine = BUILT_IN["iea-3.35mw"]
    fleet = Fleet.of([turbine], [0, 0]).resized(None, np.array([130.0, 65.0]))
    assert fleet.power(np.full((1, 1, 2), 8.0))[0].item() == pytest.approx(1.25 * turbine.power(8.0))
    assert fleet.rated_mw == pytest.approx([3.35, 3.35 / 4])
