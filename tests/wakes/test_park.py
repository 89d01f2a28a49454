from dataclasses import replace

import numpy as np
import pytest
import shapely

from plantvar.design import Layout
from plantvar.model.farm import Farm
from plantvar.model.mover import mover_for
from plantvar.turbines.fleet import BUILT_IN, Fleet, cubic, tabulated
from plantvar.wakes.model import Inflow
from plantvar.wakes.park import Park
from plantvar.wind.conditions import Conditions

STEADY = cubic(2000, 3, 11.5, 25, 80, 80, origin=0)
CURVED = tabulated([3, 8, 12, 25], [0, 900, 2000, 2000], [0.9, 0.8, 0.5, 0.05], 80, 80)
POINTS = np.array([(c, z) for c in range(-4, 5) for z in range(-4, 5) if np.hypot(c, z) <= 4]) / 4


def neutral_k(height):
    return 0.08835 * height**-0.1521


def speeds(x, y, height, diameter, turbine=STEADY, free=(10.0,)):
    fleet = Fleet.of([turbine], [0] * len(x)).resized(height, diameter)
    inflow = Inflow(np.array([free]), np.ones(len(x)))
    return Park("neutral").flow(np.array([x], float), np.array([y], float), inflow, fleet).speed[0]


def by_the_paper(x, y, height, diameter, turbine, free):
    """One speed, with shapely's polygons for the areas. Also counts the rotors that needed the 49 points."""
    speed, gridded = np.full(len(x), free), 0
    for i in np.argsort(x):
        rotor, hub = diameter[i] / 2, np.array([y[i], height[i]])
        disc = shapely.Point(hub).buffer(rotor, quad_segs=512)
        exact, losses = 0.0, [np.zeros(49)]
        for j in np.flatnonzero(x < x[i]):
            wake = diameter[j] / 2 + neutral_k(height[j]) * (x[i] - x[j])
            loss = (1 - np.sqrt(1 - turbine.thrust(speed[j]))) * (diameter[j] / 2 / wake) ** 2
            cone = shapely.Point(y[j], height[j]).buffer(wake, quad_segs=512)
            exact += loss * cone.intersection(disc).area / disc.area
            losses.append(loss * (np.hypot(*(hub + rotor * POINTS - [y[j], height[j]]).T) < wake))
        overlap = np.count_nonzero(losses, axis=0).max() > 1
        speed[i] = free * (1 - (np.linalg.norm(losses, axis=0).mean() if overlap else exact))
        gridded += overlap
    return speed, gridded


def test_rotors_in_line_follow_the_closed_forms():
    def loss(s):
        return 2 / 3 * (40 / (40 + neutral_k(80) * s)) ** 2

    expected = 10 * (1 - np.array([0, loss(400), np.hypot(loss(900), loss(500))]))
    assert speeds([0, 400, 900], [0, 0, 0], [80] * 3, [80] * 3)[0] == pytest.approx(expected, rel=1e-11)


def test_a_tall_turbine_stands_above_a_low_wake():
    assert speeds([0, 300], [0, 0], [38, 135], [38, 80])[0] == pytest.approx([10, 10])


def test_two_wakes_on_opposite_sides_add_by_their_exact_shares():
    both = 10 - speeds([0, 0, 300], [-75, 75, 0], [80] * 3, [80] * 3)[0, 2]
    one = 10 - speeds([0, 300], [75, 0], [80] * 2, [80] * 2)[0, 1]
    assert one > 0.1
    assert both == pytest.approx(2 * one)


@pytest.mark.parametrize("turbine", [STEADY, CURVED])
def test_a_mixed_farm_matches_a_plain_reading_of_the_paper(turbine):
    rng = np.random.default_rng(1)
    farm = [rng.uniform(*span, 18) for span in ((0, 2000), (0, 700), (70, 135), (38, 134))]
    for free, got in zip((7.0, 11.0), speeds(*farm, turbine, (7.0, 11.0)), strict=True):
        expected, gridded = by_the_paper(*farm, turbine, free)
        assert 0 < gridded < np.count_nonzero(expected < free)
        assert got == pytest.approx(expected, rel=1e-6)


def test_decay_is_the_papers():
    # Eq. 10 rounds Table 1 to two figures.
    for stability, k in {"stable": 0.075 * 80**-0.15, "neutral": 0.088 * 80**-0.152}.items():
        assert Park(stability).decay(80.0) == pytest.approx(k, rel=0.01)
    assert Park("unstable").decay(80.0) == pytest.approx(0.098 * 80**-0.135, rel=0.01)
    assert Park(None, 0.3).decay(60.0) == pytest.approx(0.0944, abs=1e-4)  # Mosetti's farm


def test_coincident_turbines_stay_finite():
    speed = speeds([0, 0, *np.arange(1, 9) * 1e-3], [0] * 10, [80] * 10, [80] * 10)
    assert speed[0, :2] == pytest.approx(10)
    assert np.all(speed >= 0)


@pytest.mark.parametrize("with_modes", [False, True])
def test_moves_agree_with_full_evaluations(with_modes):
    rng = np.random.default_rng(2)
    weight = rng.dirichlet(np.ones(36)).reshape(12, 3)
    conditions = Conditions(np.arange(12) * 30.0, np.tile([6.0, 9, 12], (12, 1)), weight, 80, 0.2)
    conditions = replace(conditions, modes=rng.normal(size=(4, 36))) if with_modes else conditions
    farm = Farm(Fleet.of([STEADY, BUILT_IN["nrel-5mw"]], [0, 1] * 7), conditions, Park("stable"))
    low, high = np.array([[5e5, 6e6, 70, 38], [5e5 + 900, 6e6 + 900, 135, 134]])
    turbines = rng.uniform(low, high, (14, 4))
    mover = mover_for(farm, Layout(*turbines.T))
    for _ in range(300):
        index, trial = rng.integers(14), turbines.copy()
        trial[index] = rng.uniform(low, high)
        assert mover.trial(index, *trial[index]) == pytest.approx(farm.moments(Layout(*trial.T)), rel=1e-9)
        if rng.random() < 0.5:
            mover.accept()
            turbines = trial
    assert (mover.mean, mover.variance) == pytest.approx(farm.moments(Layout(*turbines.T)), rel=1e-9)
