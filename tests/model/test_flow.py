"""A spread of direction and a neighbour's wakes, against their definitions."""

import numpy as np
import pytest

import plantvar

X, Y = np.array([[0.0, 612, -591], [11, 37, -73]])


def case_of(direction=(270,), speed=(8,), layout=None, wind=(), **changes):
    rose = {"direction": direction, "speed": speed, "frequency": np.ones(len(direction)) / len(direction)}
    keys = {"turbine": "iea-3.35mw", "wake": "iea37-gaussian", "layout": layout or {"x": X, "y": Y}}
    return plantvar.Case(
        **keys, wind={"rose": rose, "directions": "native", **dict(wind)}, study="max-mean", **changes
    )


def turbine_means(case):
    return np.array(plantvar.evaluate(case, fine=False).turbine_aep_mwh) / 8760


@pytest.mark.parametrize("sd", [0.5, 3, 20])
def test_a_spread_averages_each_turbines_power_at_the_same_free_speed(sd):
    spread = case_of([265, 80], [8, 7], wind={"direction_sd": sd})
    turns = np.linspace(-5, 5, 61)
    weights = np.exp(-(turns**2) / 2)
    each = [turbine_means(case_of((np.array([265, 80]) + sd * turn) % 360, [8, 7])) for turn in turns]
    assert turbine_means(spread) == pytest.approx(np.average(each, axis=0, weights=weights), rel=2e-4)


def test_a_neighbour_casts_wakes_but_its_power_is_not_counted():
    neighbours = [{"turbine": "iea-3.35mw", "layout": {"x": X[2:], "y": Y[2:]}}]
    case = case_of(layout={"x": X[:2], "y": Y[:2]}, neighbours=neighbours)
    assert turbine_means(case) == pytest.approx(turbine_means(case_of())[:2])
    sigma = 0.0324555 * 591 + 130 / 8**0.5
    loss = (1 - np.sqrt(1 - 8 / 9 * 130**2 / (8 * sigma**2))) * np.exp(-(84**2) / (2 * sigma**2))
    assert turbine_means(case)[0] == pytest.approx(turbine_means(case_of())[2] * (1 - loss) ** 3)
    alone, figures = case_of(layout={"x": X[:2], "y": Y[:2]}), plantvar.evaluate(case)
    free = 2 * turbine_means(case_of())[2]
    assert figures.neighbour_loss == pytest.approx((turbine_means(alone).sum() - figures.mean_mw) / free)
