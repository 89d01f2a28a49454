"""Studies that choose the number and the types of their turbines.

The wind is from one direction and the site is a strip across it, so no turbine is waked, and the best fleet
can be found by arithmetic.
"""

from itertools import product

import numpy as np
import pytest

import plantvar
from plantvar.studies import Solver, check, plan


def turbine(mw, rated_speed):
    curve = {"speed": [3, rated_speed, 25], "power_kw": [0, 1000 * mw, 1000 * mw], "ct": 0.8}
    return {"curve": curve, "diameter": 100, "hub_height": 100}


#: Rated power, and the power at 9 m/s.
MW = {"large": (5.0, 3.0), "small": (2.0, 2.0)}
KEYS = {
    "turbine": {"types": {"large": turbine(5, 13), "small": turbine(2, 9)}},
    "wind": {"rose": {"direction": [270], "frequency": [1], "speed": [9]}},
    "wake": "gaussian",
    "boundary": {"polygons": [[[0, 0], [40, 0], [40, 2000], [0, 2000]]]},
    "spacing": 3,
    "study": "max-mean",
    "starts": 1,
    "effort": 0.1,
}
PRICED = {"objective": "npv", "economics": {"price": 50, "capital_per_mw": 1e6, "upkeep_per_mw": 0}}


def case_of(layout, **changes):
    return plantvar.Case(**KEYS | {"layout": layout} | changes)


@pytest.fixture
def solve(tmp_path):
    def designs_of(case, customize=None):
        check(case)
        return Solver(case, customize, work_dir=tmp_path).solve(plan(case)[0][0])

    return designs_of


def fleet(design):
    return tuple(design.layout.types.count(label) for label in MW)


def test_the_fleet_is_the_best_of_all_under_an_export_limit(solve):
    case = case_of({"count": [2, 7]}, export_limit_mw=17, **PRICED)
    (design,), costs = solve(case), case.costs

    def npv(large, small):
        energy = 8760 * costs.sold * min(17, 3 * large + 2 * small)
        return costs.annuity * 50 * (1 - costs.upkeep_share) * energy - 1e6 * (5 * large + 2 * small)

    best = max((one for one in product(range(8), repeat=2) if 2 <= sum(one) <= 7), key=lambda one: npv(*one))
    assert min(best) > 0 and design.feasible and fleet(design) == best
    assert design.figures.npv == pytest.approx(npv(*best), rel=1e-6)
    assert plantvar.evaluate(case, design.layout).npv == pytest.approx(design.figures.npv, rel=1e-10)
    assert max(design.counts, key=lambda row: row[2]) == (7, 5 * best[0] + 2 * best[1], design.figures.npv)
    assert design.counts[0] == (2, 10, pytest.approx(npv(2, 0), rel=1e-6))


@pytest.mark.parametrize(
    ("layout", "best"),
    [
        ({"count": [1, 8]}, (7, 0)),  # no more fit
        ({"types": ["small"]}, (0, 7)),
        ({"count": 4, "most_mw": 15}, (2, 2)),
        ({"count": [1, 6], "most_mw": 16, "one_type": True}, (0, 6)),
        ({"add": 3, "types": ["small", "large"]}, (3, 0)),
    ],
)
def test_the_highest_mean_within_each_limit(solve, layout, best):
    (design,) = solve(case_of(layout))
    assert design.feasible and fleet(design) == best
    assert design.figures.mean_mw == pytest.approx(3 * best[0] + 2 * best[1], rel=1e-6)


@pytest.mark.parametrize("changes", [{}, {"grid": True}, {"optimizer": "pattern-search"}])
def test_step_2_keeps_the_fleet_and_fixed_turbines_come_first(solve, changes):
    drawn = {"x": [0, 20], "y": [0, 1000], "type": ["small", "small"], "fixed": [False, True]}
    wind = {"rose": {"direction": [250, 270], "frequency": [1, 1], "speed": [7, 9]}}
    case = case_of(drawn | {"count": [1, 3], "types": ["large"]}, study="two-step", wind=wind, **changes)
    assert plantvar.evaluate(case).mean_mw == pytest.approx(2 * (4 / 3 + 2) / 2, rel=1e-4)
    for design in solve(case):
        assert design.feasible and design.layout.types == ("small", "large", "large", "large")
        assert (design.layout.x[0], design.layout.y[0]) == (20, 1000)
        again = case.replace(layout=design.layout)
        assert plantvar.evaluate(again).mean_mw == pytest.approx(design.figures.mean_mw, rel=1e-10)


def test_a_run_scripts_constraint_limits_the_number(solve):
    (design,) = solve(
        case_of({"count": [2, 6], "types": ["small"]}),
        lambda problem: problem.model.add_constraint("y", upper=1000, ref=100),
    )
    assert design.feasible and fleet(design) == (0, 4) and design.layout.y.max() < 1000.001


def test_every_fleet_has_the_same_wind():
    types = {"low": turbine(2, 13), "high": turbine(2, 13) | {"hub_height": 140}}
    with pytest.warns(plantvar.InputWarning, match="height"):
        case = case_of({"count": [1, 2]}, turbine={"types": types}, wind=KEYS["wind"] | {"shear": 0.2})
    low, high = (plantvar.Layout(np.zeros(1), np.zeros(1), types=(label,)) for label in types)
    assert plantvar.evaluate(case, high).mean_mw == pytest.approx(0.2 * (9 - 3))
    assert plantvar.evaluate(case, low).mean_mw == pytest.approx(0.2 * (9 / 1.4**0.2 - 3))


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        ({"count": [5, 2]}, r"layout.count: is the least and then the most"),
        ({"count": [0, 2]}, r"layout.count"),
        ({"count": [1, 2, 3]}, r"layout.count"),
        ({"count": "many"}, r"layout.count"),
        ({"types": ["larg"]}, r"layout.types: 'larg' is not in turbine.types; did you mean 'large'"),
        ({"types": []}, r"layout.types"),
        ({"count": 3, "add": 2}, r"layout.add: says what"),
        ({"add": {"small": 2}, "most_mw": 9}, r"layout.most_mw: limits what"),
        (
            {"count": [4, 6], "most_mw": 7},
            r"layout.most_mw: 7 MW is less than the smallest farm allowed, of 8 MW",
        ),
        ({"count": [30, 40]}, r"too small for 30 turbines"),
    ],
)
def test_a_choice_that_is_refused(layout, cause):
    with pytest.raises(plantvar.InputError, match=cause):
        check(case_of(layout))


@pytest.mark.parametrize(
    ("types", "cause"),
    [(None, "say which of large, small"), (("large",), "each of its 2"), (("a", "a"), "'a'")],
)
def test_a_layout_whose_types_are_unclear_is_not_scored(types, cause):
    with pytest.raises(plantvar.InputError, match=cause):
        plantvar.evaluate(case_of({"count": [1, 4]}), plantvar.Layout([0, 0], [0, 500], types=types))
