"""`niayifar` and `turbopark`: closed forms and finite differences. PyWake is in test_peers.py."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import ncx2

from plantvar import Case
from plantvar.errors import InputError, InputWarning
from plantvar.turbines.fleet import BUILT_IN, Fleet, tabulated
from plantvar.wakes import threads
from plantvar.wakes.model import Inflow
from plantvar.wakes.turbulent import Niayifar, TurbOPark

CURVED = tabulated([3, 6, 9, 12, 25], [0, 600, 2000, 3000, 3000], [0.99, 0.85, 0.75, 0.45, 0.05], 110, 95)
TYPES = [CURVED, BUILT_IN["iea-3.35mw"]]
both = pytest.mark.parametrize("wake", [Niayifar(), TurbOPark()], ids=lambda wake: wake.name)
OTHER_CONSTANTS = [Niayifar(k=0.0, k_per_ti=0.2), TurbOPark(k_per_ti=0.07)]


def scene(count=9, directions=4, speeds=11):
    """A point whose rows are those of a gradient, and the wind."""
    rng = np.random.default_rng(1)
    ranges = [(0, 1500), (0, 400), (70, 130), (50, 240), (0.9, 1.1)]
    point = np.array([rng.uniform(*ends, (directions, count)) for ends in ranges])
    point[2:4] = point[2:4, :1]
    return point, (rng.uniform(3, 14, (directions, speeds)), rng.uniform(0.04, 0.15, (directions, speeds)))


def arguments(point, wind):
    fleet = Fleet.of(TYPES, np.arange(point.shape[2]) % 2).resized(point[2, 0], point[3, 0])
    return point[0], point[1], Inflow(wind[0], point[4], wind[1]), fleet


def behind_one(wake, s, c, diameter, ambient=0.07):
    fleet = Fleet.of(TYPES, [1, 1]).resized(None, np.array([130.0, diameter]))
    inflow = Inflow(np.array([[8.0]]), np.ones(2), np.array([[ambient]]))
    return wake.flow(np.array([[0.0, s]]), np.array([[0.0, c]]), inflow, fleet)


def plain_deficit(sigma, off_axis, diameter):
    """The share of a round normal distribution that falls in a disc is a noncentral χ²'s."""
    edge = (diameter / 2 / sigma) ** 2
    on_axis = 1 - np.sqrt(max(1 - 130**2 / (9 * sigma**2), 0))
    return on_axis * 2 / edge * ncx2.cdf(edge, 2, (off_axis / sigma) ** 2)


@pytest.mark.parametrize("diameter", [0.13, 130.0, 500.0])
@pytest.mark.parametrize(("s", "c"), [(60, 40), (400, 0), (700, 110), (3000, 300), (900, 800)])
def test_one_wake_follows_the_papers(s, c, diameter):
    root_beta = np.sqrt(2.0)  # at Ct = 8/9
    sigma = (0.3837 * 0.07 + 0.003678) * s + 0.2 * root_beta * 130
    expected = 8 * (1 - plain_deficit(sigma, c, diameter))
    assert behind_one(Niayifar(), s, c, diameter).speed[0, 0] == pytest.approx([8, expected], abs=1e-4)

    grown = quad(lambda x: 0.04 * np.hypot(0.07, 1 / (1.5 + 0.8 * x / 130 / np.sqrt(8 / 9))), 0, s)[0]
    deficits = [plain_deficit(grown + 0.25 * root_beta * 130, np.hypot(c, z), diameter) for z in (0, 220)]
    expected = 8 * (1 - np.hypot(*deficits))
    assert behind_one(TurbOPark(), s, c, diameter).speed[0, 0] == pytest.approx([8, expected], abs=1e-4)


def test_a_rotor_wholly_in_a_wake_has_crespos_turbulence():
    added = 0.73 * (1 / 3) ** 0.8325 * 0.07**0.0325 * 7**-0.32
    found = behind_one(Niayifar(), 910.0, 0.0, 130.0).turbulence
    assert found[0, 0] == pytest.approx([0.07, np.hypot(0.07, added)], rel=1e-10)
    assert behind_one(TurbOPark(), 910.0, 0.0, 130.0).turbulence is None


@both
def test_products_match_central_differences(wake):
    point, wind = scene()
    flow, rng = wake.flow(*arguments(point, wind), sized=True), np.random.default_rng(2)
    weight = rng.normal(size=flow.speed.shape)
    weight[1, :8] = 0
    gradient = flow.pull_back(weight)
    for row, step in enumerate([1e-4] * 4 + [1e-6]):
        change = np.zeros_like(point)
        change[row] = rng.normal(size=point.shape[2] if row in (2, 3) else point.shape[1:])
        up, down = (wake.flow(*arguments(point + side * step * change, wind)).speed for side in (1, -1))
        expected = (up - down) / (2 * step)
        np.testing.assert_allclose(flow.push_forward(change), expected, atol=1e-6 * abs(expected).max())
        assert np.vdot(gradient, change) == pytest.approx(np.vdot(weight, expected), rel=1e-5)
    np.testing.assert_array_equal(wake.flow(*arguments(point, wind)).pull_back(weight), gradient[:2])


@pytest.mark.parametrize("wake", [Niayifar(), TurbOPark(), *OTHER_CONSTANTS], ids=repr)
@pytest.mark.parametrize(("s", "c"), [(500, 0), (900, 80), (3000, 100)])
def test_a_pair_surrogate_is_near_its_model(wake, s, c):
    pair_surrogate = wake.pair_surrogate(0.07, 8 / 9)
    ambient = np.hypot(0.07, 0.075) if wake.name == "niayifar" else 0.07
    expected = 8 - behind_one(wake, float(s), float(c), 130.0, ambient).speed
    assert 8 - behind_one(pair_surrogate, float(s), float(c), 130.0).speed == pytest.approx(
        expected, rel=0.06
    )


@both
def test_a_pair_surrogates_slopes_and_reach_are_right(wake):
    pair_surrogate, point = wake.pair_surrogate(0.07, 0.8), np.array([700, 60, 20, 130, 110, 0.8])
    steps = 1e-6 * np.diag(point)
    up, down = (
        np.array([pair_surrogate.loss(*at, pair_surrogate.k)[0] for at in point + side * steps])
        for side in (1, -1)
    )
    assert pair_surrogate.loss(*point, pair_surrogate.k)[1:] == pytest.approx(
        (up - down) / (2e-6 * point), rel=1e-6
    )
    offset, slope = pair_surrogate.reach(130.0, 0.8, pair_surrogate.k, 1e-3)
    for s in np.geomspace(100, 20_000, 9):
        edge, axis = (
            pair_surrogate.loss(s, c, 0.0, 130.0, 130.0, 0.8, pair_surrogate.k)[0]
            for c in (offset + slope * s, 0.0)
        )
        assert 1e-5 < edge / axis < 1e-3


@both
def test_threads_change_no_bit(wake, monkeypatch):
    monkeypatch.setattr(threads, "_PAIRS_A_THREAD", 1)
    given = arguments(*scene(count=70))
    one, three = (threads.threaded_flow(wake, count, *given, True) for count in (1, 3))
    np.testing.assert_array_equal(one.speed, three.speed)
    np.testing.assert_array_equal(one.turbulence, three.turbulence)
    np.testing.assert_array_equal(one.pull_back(one.speed), three.pull_back(one.speed))


@both
def test_coincident_rotors_calms_and_storms_stay_finite(wake):
    point, (speed, turbulence) = scene(count=40)
    point[0], point[1] = np.concatenate([np.zeros(20), np.geomspace(1e-12, 100, 20)]), 0
    point[3, :, ::7] = 0.1
    speed[0], speed[1], turbulence[2] = 0, 40, 0
    flow = wake.flow(*arguments(point, (speed, turbulence)), sized=True)
    assert np.isfinite(flow.speed).all()
    assert np.isfinite(flow.pull_back(np.ones_like(flow.speed))).all()


@both
def test_a_flow_without_turbulence_is_refused(wake):
    point, (speed, _) = scene()
    with pytest.raises(InputError, match=rf"wind\.turbulence: the {wake.name} wake needs"):
        wake.flow(*arguments(point, (speed, None)))


def test_a_case_sets_the_constants():
    keys = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "turbulence": 0.07}, "layout": 2}
    wake = Case(**keys, wake={"model": "niayifar", "k": 0, "k_per_ti": 0.2}).farm.wake
    sigma = 0.2 * np.sqrt(2) * 130 + 0.2 * 0.07 * 910  # β is 2 at a Ct of 8/9
    assert behind_one(wake, 910.0, 0.0, 130.0).speed[0, 0, 1] == pytest.approx(
        8 * (1 - plain_deficit(sigma, 0.0, 130.0)), rel=1e-4
    )
    assert Case(**keys, wake={"model": "turbopark", "k_per_ti": 0.07}).farm.wake == OTHER_CONSTANTS[1]
    for wake in ({"model": "gaussian", "k": 0.35}, {"model": "niayifar", "k": 0.35}):
        with pytest.warns(InputWarning, match="losses will be far too low"):
            Case(**keys, wake=wake)
