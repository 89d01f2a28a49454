"""In every model, a turbine above its cut-out casts no wake, and speed-ups may differ by direction."""

from dataclasses import replace

import numpy as np
import pytest

from plantvar.design import Layout
from plantvar.turbines.fleet import Fleet, tabulated
from plantvar.wakes.model import Inflow, wind_axes
from plantvar.wakes.park import Park
from plantvar.wakes.registry import MODELS
from plantvar.wakes.turbulent import Niayifar, TurbOPark
from plantvar.wind.conditions import Conditions

WAKES = {**MODELS, "niayifar": Niayifar(), "turbopark": TurbOPark(), "park": Park()}
SMOOTH = [name for name, wake in WAKES.items() if wake.smooth]
CONSTANT = [tabulated([3, 12, cut_out], [0, 5000, 5000], 8 / 9, 120, 100) for cut_out in (25, 22)]
LISTED = [tabulated([0, 12, cut_out], [0, 5000, 5000], [8 / 9] * 3, 120, 100) for cut_out in (25, 22)]
COUNT = 8


def scene():
    """A point whose rows are those of a gradient, and speeds on both sides of both cut-outs."""
    rng = np.random.default_rng(0)
    ranges = [(0, 4000), (0, 300), (80, 130), (90, 140), (0.9, 1.1)]
    point = np.array([rng.uniform(*ends, (5, COUNT)) for ends in ranges])
    point[2:4] = point[2:4, :1]
    speed = np.array([9, 23, 18, 25, 27, 40, 11]) + rng.random((5, 1))
    speed[0] = 10
    return point, speed


def flow_at(name, point, speed, types=CONSTANT, sized=False):
    fleet = Fleet.of(types, np.arange(COUNT) % 2).resized(point[2, 0], point[3, 0])
    inflow = Inflow(speed, point[4], np.full(speed.shape, 0.06))
    return WAKES[name].flow(point[0], point[1], inflow, fleet, sized)


@pytest.mark.parametrize("name", WAKES)
def test_a_row_runs_at_cut_out_and_stands_still_above(name):
    fleet, speed = Fleet.of(CONSTANT, [0] * 3), np.array([[2.0, 25.0, 27.0]])
    inflow = Inflow(speed, np.ones(3), np.full(speed.shape, 0.06))
    found = WAKES[name].flow(np.array([[0.0, 600, 1200]]), np.zeros((1, 3)), inflow, fleet).speed
    assert fleet.power(found)[0][0] == pytest.approx([0, 15, 0])
    assert (found[0, 2] == 27).all()
    assert found[0, 0] / 2 == pytest.approx(found[0, 1] / 25)  # below cut-in, the constant Ct holds
    assert found[0, 1, 1] < 24


@pytest.mark.parametrize("name", WAKES)
def test_a_constant_ct_equals_one_listed_up_to_cut_out(name):
    point, speed = scene()
    found = flow_at(name, point, speed).speed
    np.testing.assert_allclose(found, flow_at(name, point, speed, LISTED).speed, atol=1e-6)
    restarted = (speed[:, :, None] * point[4][:, None] > 25) & (found < 25)
    assert restarted.any()
    for d in range(len(speed)):  # and each direction has its own row of speed-ups
        fleet = Fleet.of(CONSTANT, np.arange(COUNT) % 2).resized(point[2, 0], point[3, 0])
        inflow = Inflow(speed[d, None], point[4, d], np.full((1, speed.shape[1]), 0.06))
        alone = WAKES[name].flow(point[0, d, None], point[1, d, None], inflow, fleet)
        np.testing.assert_allclose(alone.speed[0], found[d], atol=1e-6)


@pytest.mark.parametrize("name", SMOOTH)
@pytest.mark.parametrize("sized", [False, True])
def test_products_match_central_differences(name, sized):
    (point, speed), rng = scene(), np.random.default_rng(1)
    change = rng.normal(size=point.shape) * np.array([1, 1, sized, sized, sized / 100])[:, None, None]
    change[2:4] = change[2:4, :1]
    up, down = (flow_at(name, point + step * change, speed).speed for step in (1e-4, -1e-4))
    expected, weight = (up - down) / 2e-4, rng.normal(size=up.shape)
    flow, change = flow_at(name, point, speed, sized=sized), change[: 5 if sized else 2]
    np.testing.assert_allclose(flow.push_forward(change), expected, atol=1e-7)
    assert np.vdot(flow.pull_back(weight), change) == pytest.approx(np.vdot(weight, expected), rel=1e-6)


@pytest.mark.parametrize("name", ["floris", "iea37-gaussian", "park"])
@pytest.mark.parametrize(("speeds", "kinds"), [([8, 11], 2), ([9, 30], 1), ([9, 18.5, 21, 24, 40], 2)])
def test_movers_give_the_power_of_full_flows(name, speeds, kinds):
    wake, rng = WAKES[name], np.random.default_rng(2)
    speed = np.tile(np.array(speeds, float), (12, 1))
    conditions = Conditions(rng.uniform(0, 360, 12), speed, np.full(speed.shape, 1 / speed.size), 50.0, 0.1)
    turbines = np.array([*rng.uniform(0, 900, (2, COUNT)), np.full(COUNT, 100.0), np.full(COUNT, 120.0)])
    fleet, (cos, sin) = Fleet.of(CONSTANT, np.arange(COUNT) % kinds), wind_axes(conditions.direction[:, None])

    def power(at):
        sized = replace(fleet, hub_height=at[2], diameter=at[3])
        inflow = Inflow(speed, conditions.speed_up(at[2]))
        return sized.power(
            wake.flow(at[0] * cos + at[1] * sin, at[1] * cos - at[0] * sin, inflow, sized).speed
        )[0]

    mover = wake.mover(fleet, conditions, Layout(*turbines))
    np.testing.assert_allclose(mover.power, power(turbines), atol=1e-6)
    for index in rng.integers(COUNT, size=30):
        trial = turbines.copy()
        trial[:2, index] = rng.uniform(0, 900, 2)
        if rng.random() < 0.5:
            trial[2:, index] = rng.uniform(70, 350), rng.uniform(90, 140)
        moments = mover.trial(index, *trial[:, index])
        np.testing.assert_allclose(mover.power, power(trial), atol=1e-6)
        assert moments == pytest.approx(conditions.moments(power(trial))[:2], rel=1e-7)
        if rng.random() < 0.5:
            mover.accept()
            turbines = trial
        assert mover.mean == pytest.approx(conditions.moments(power(turbines))[0], rel=1e-7)
