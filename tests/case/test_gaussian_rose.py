import numpy as np
import pytest
from scipy.stats import norm

import plantvar


def case_with(**rose):
    return plantvar.load_case(
        {"turbine": "nrel-5mw", "wind": {"rose": rose, "directions": "native"}, "layout": 2}
    )


def test_six_bins_follow_the_normal_density_across_north():
    case = case_with(prevailing=30, spread=40, speed=9)
    density = norm.pdf([0, 30, 60, 90, -60, -30], 30, 40)
    assert case.conditions.direction.tolist() == [0, 30, 60, 90, 300, 330]
    assert case.conditions.weight[:, 0] == pytest.approx(density / density.sum())
    assert np.all(case.conditions.speed == 9)
    assert plantvar.Case(**case.model_dump(mode="json")) == case


def test_no_spread_is_one_direction():
    conditions = case_with(prevailing=270, spread=0, speed=9).conditions
    assert conditions.direction[conditions.weight[:, 0] > 0].tolist() == [270]


@pytest.mark.parametrize(
    ("rose", "cause"),
    [
        ({"prevailing": 270, "speed": 9}, "wind.rose.spread: this key is required"),
        ({"prevailing": 270, "spred": 5, "speed": 9}, "did you mean 'spread'"),
        ({"prevailing": 270, "spread": -5, "speed": 9}, "wind.rose.spread: must be greater"),
        ({"prevailing": 270, "spread": True, "speed": 9}, "must be a number"),
    ],
)
def test_bad_keys_are_named(rose, cause):
    with pytest.raises(plantvar.InputError, match=cause):
        case_with(**rose)
