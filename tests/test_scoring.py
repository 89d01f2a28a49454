"""A layout's figures, against sums done by hand."""

import numpy as np
import pytest

import plantvar
from plantvar.turbines.fleet import BUILT_IN

ROSE = {"direction": [0, 180, 270], "frequency": [0.2, 0.35, 0.45], "speed": [5, 8, 9]}


def two_in_a_row(**changes):
    keys = {"turbine": "iea-3.35mw", "wind": {"rose": ROSE, "directions": "native"}, "wake": "jensen"}
    return plantvar.Case(**keys | {"layout": {"x": [0, 650], "y": [0, 0]}} | changes)


def test_every_figure_of_two_turbines():
    curve, weight = BUILT_IN["iea-3.35mw"].power, np.array(ROSE["frequency"])
    free = 2 * curve(ROSE["speed"])
    power = np.array([free[0], free[1], curve(9) + curve(9 * (1 - 2 / 3 / 4))])
    mean, figures = weight @ power, plantvar.evaluate(two_in_a_row())
    assert figures.mean_mw == pytest.approx(mean)
    assert figures.variance_mw2 == pytest.approx(weight @ (power - mean) ** 2)
    assert figures.std_mw**2 == pytest.approx(figures.variance_mw2)
    assert figures.aep_mwh == pytest.approx(8760 * mean)
    assert [figures.p10_mw, figures.p50_mw, figures.p90_mw] == pytest.approx(power)
    assert figures.wake_loss == pytest.approx(1 - mean / (weight @ free))
    assert figures.capacity_factor == pytest.approx(mean / 6.7)
    assert figures.npv is None


def test_fine_figures_are_those_of_many_directions():
    coarse, dense = (two_in_a_row(wind={"rose": "amalia", "directions": count}) for count in (8, 3000))
    figures, truth = plantvar.evaluate(coarse), plantvar.evaluate(dense, fine=False)
    assert truth.fine_mean_mw is None
    assert figures.fine_mean_mw == pytest.approx(truth.mean_mw, rel=1e-4)
    assert figures.fine_variance_mw2 == pytest.approx(truth.variance_mw2, rel=1e-3)
    assert figures.mean_mw != pytest.approx(truth.mean_mw, rel=1e-3)


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (None, "not their places"),
        (plantvar.Layout([0], [0]), "but the case has 2"),
        (plantvar.Layout([0, np.nan], [0, 0]), "not a length"),
        (plantvar.Layout([0, 500], [0, 0], diameter=[100, 0]), "layout.diameter"),
    ],
)
def test_a_layout_that_does_not_fit_is_refused(layout, cause):
    with pytest.raises(plantvar.InputError, match=cause):
        plantvar.evaluate(two_in_a_row(layout=2), layout)
