"""Speed bins, empty sectors and calms, against closed forms."""

import numpy as np
import pytest
from scipy.stats import weibull_min

from plantvar import Case, InputError
from plantvar.case.wind import Statistics, Wind
from plantvar.io.records import from_series
from plantvar.turbines.fleet import Fleet, tabulated

SPEED = np.arange(0.0005, 45, 0.001)
SHEARED = {"height": 50, "shear": 0.14}
STORMY = weibull_min(2, scale=11)


def turbine(hub_height=90, speed=(3, 12, 20), power=(0, 3000, 3000)):
    return tabulated(speed, power, 0.8, 110, hub_height)


def check(wind, *types, rel, distribution=STORMY, **statistics):
    """Each turbine's mean power against an integral, on the case's conditions and on the fine ones."""
    fleet, how = Fleet.of(types, range(len(types))), Statistics(**statistics)
    for conditions in wind.conditions(how, 0, fleet=fleet), wind.fine_conditions(how, 0, fleet=fleet):
        for one, lift in zip(types, conditions.speed_up(fleet.hub_height), strict=True):
            exact = one.power(SPEED * lift) @ distribution.pdf(SPEED) * 0.001
            assert np.vdot(conditions.weight, one.power(conditions.speed * lift)) == pytest.approx(exact, rel)


def test_the_cut_out_after_shear():
    wind = Wind(rose="amalia", weibull={"shape": 2, "scale": 10}, directions=4, **SHEARED)
    check(wind, turbine(), rel=1e-3, distribution=weibull_min(2, scale=10))


@pytest.mark.parametrize(
    "types",
    [
        [turbine(hub_height=120), turbine(hub_height=80, speed=(3, 12, 22.5))],
        [turbine(speed=(3, 12, 20, 20.01, 30), power=(0, 3000, 3000, 0, 0))],
        [turbine(speed=(4.4, 12, 20), power=(400, 3000, 3000))],
    ],
    ids=["mixed", "steep slope", "cut-in"],
)
def test_every_jump_of_every_turbine(types):
    rose = {"direction": [0, 90, 180, 270], "frequency": [1] * 4, "scale": [11] * 4, "shape": [2] * 4}
    check(Wind(rose=rose, directions=4, **SHEARED), *types, rel=1.5e-3)


def test_a_table_of_classes_is_parted_but_a_table_of_speeds_is_not():
    edges = np.arange(41.0)
    rose = {"direction": [0], "speed": edges[1:] - 0.5, "probability": [np.diff(STORMY.cdf(edges))]}
    check(Wind(rose=rose, **SHEARED), turbine(), rel=2e-3)
    points = Wind(rose=rose | {"speed": edges[1:]}, **SHEARED)
    speed = points.conditions(Statistics(), 0, fleet=Fleet.of([turbine()], [0])).speed
    assert speed[0].tolist() == edges[1:].tolist()


def test_a_series_is_binned_around_the_cut_out(tmp_path):
    speed = STORMY.ppf((np.arange(20_000) + 0.5) / 20_000)
    wind = Wind(**from_series(tmp_path, np.full(len(speed), 270.0), speed), **SHEARED)
    check(wind, turbine(speed=(3, 12, 21)), rel=1e-3)


def test_bins_that_end_on_the_cuts_stay_equal():
    wind = Wind(rose="amalia", weibull={"shape": 2, "scale": 10}, shear=0, directions=4)
    speed = wind.conditions(Statistics(), 0, fleet=Fleet.of([turbine()], [0])).speed
    np.testing.assert_allclose(np.diff(speed), 1)


@pytest.mark.parametrize("placeholder", [0, 30])
@pytest.mark.parametrize("keys", [{}, {"interpolation": "linear"}, {"directions": "native"}])
def test_a_sector_with_no_wind_has_no_speed(placeholder, keys):
    frequency = np.array([0, 0, 0.15, 0.15, 0, 0, 0, 0, 0.35, 0.35, 0, 0])
    rose = {
        "direction": range(0, 360, 30),
        "frequency": frequency,
        "speed": np.where(frequency, 9, placeholder),
    }
    wind = Wind(rose=rose, **keys)
    for conditions in wind.conditions(Statistics(), 0), wind.fine_conditions(Statistics(), 0):
        assert conditions.moments(conditions.speed)[:2] == pytest.approx((9, 0))


@pytest.mark.parametrize("method", ["rectangle", "lattice", "pc-quadrature", "pc-regression"])
def test_a_roses_calms_are_time_without_power(method):
    rose = {"direction": [0, 90, 180, 270], "frequency": [1, 2, 3, 4], "speed": [2] * 4, "calm": 0.2}
    conditions = Wind(rose=rose).conditions(Statistics(method=method, samples=40), 0)
    assert conditions.moments(conditions.speed)[:2] == pytest.approx((1.6, 0.64))


def test_turbulence_in_percent_is_named():
    with pytest.raises(InputError, match=r"wind.turbulence.*write 0.06 for 6 %"):
        Case(turbine="nrel-5mw", layout=1, wind={"rose": "amalia", "turbulence": 6})
