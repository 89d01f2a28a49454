"""Foundations' costs and the ground that they leave, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import plantvar
from plantvar import Case, InputError, InputWarning

AXIS = np.linspace(-1500, 1500, 7)
SLOPE = 40 + 0.01 * AXIS + 0 * AXIS[:, None]  # 30 m on the site's west edge, and 50 m on its east


def case_of(seabed=SLOPE, depth=(20, 60), cost=(4e6, 9e6), x=AXIS, y=AXIS, **keys):
    return Case(
        **{
            "turbine": "iea-3.35mw",
            "wind": {"rose": "amalia", "directions": 12},
            "boundary": {"square": 2000},
            "layout": 4,
            "foundations": {"seabed": {"x": x, "y": y, "depth": seabed}, "depth": depth, "cost": cost},
        }
        | keys
    )


def test_the_cost_enters_the_capital():
    case = case_of(depth=(35, 40, 60), cost=(1e6, 2e6, 8e6), layout={"x": [-900, -250, 500], "y": [0, 70, 9]})
    figures = plantvar.evaluate(case.replace(economics={}))
    assert figures.foundation_cost == pytest.approx(1e6 + 1.5e6 + 3.5e6)
    assert figures.mean_depth_m == pytest.approx((31 + 37.5 + 45) / 3)
    without = plantvar.evaluate(case.replace(economics={}, foundations=None))
    assert without.npv - figures.npv == pytest.approx(6e6)


def test_cost_and_gradient_on_uneven_ground():
    rng = np.random.default_rng(0)
    x, y, seabed = AXIS + rng.uniform(-99, 99, 7), AXIS[1:-1] * 1.2, rng.uniform(10, 59, (5, 7))
    (model,) = case_of(seabed, (20, 35, 60), (1.0, 2.0, 9.0), x, y).farm.position_costs
    xy, step = rng.uniform(-1000, 1000, (2, 40)), 1e-4 * rng.normal(size=(2, 40))
    each = np.interp(RegularGridInterpolator((y, x), seabed)(xy[::-1].T), (20, 35, 60), (1, 2, 9))
    np.testing.assert_allclose(model.of_places(*xy), each, rtol=1e-6)
    assert model.figures(*xy)["foundation_cost"].value == pytest.approx(each.sum())
    for name, figure in model.figures(*xy).items():
        ahead, behind = (model.figures(*(xy + sign * step))[name].value for sign in (1, -1))
        assert np.vdot(figure[1:], step) == pytest.approx((ahead - behind) / 2, rel=1e-5)


def with_hole():
    seabed = SLOPE.copy()
    seabed[3, 3] = np.nan
    return seabed


@pytest.mark.parametrize(
    ("keys", "area"),
    [
        ({}, 4e6),
        ({"x": AXIS / 1.5, "y": AXIS / 1.5}, 4e6),
        ({"depth": (20, 42)}, 1200 * 2000),
        ({"depth": (20, 40), "boundary": {"circle": 1000}}, np.pi * 1e6 / 2),
        ({"seabed": SLOPE - 35}, 1500 * 2000),
        ({"seabed": with_hole()}, 4e6 - 1e6),
        ({"y": AXIS + 1000}, 1500 * 2000),
        ({"seabed": np.full((7, 7), 60.0)}, 4e6),
    ],
    ids=["all", "same edge", "too deep", "circle", "dry", "no data", "beyond the grid", "just as deep"],
)
def test_the_ground_that_is_left(keys, area):
    assert case_of(**keys).site.area == pytest.approx(area, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_no_feasible_place_is_too_deep_and_few_good_ones_are_lost(seed):
    rng = np.random.default_rng(seed)
    axis = np.linspace(-1100, 1100, count := (4, 9, 25)[seed % 3])
    seabed = np.where(rng.random((count, count)) < 0.03, np.nan, rng.uniform(30, 75, (count, count)))
    boundary = {
        "square": 2000,
        "centre": [5e5, 6e6],
        "exclusions": np.add([[0, 0], [400, 0], [0, 400]], [5e5, 6e6]),
    }
    case = case_of(seabed, x=axis + 5e5, y=axis + 6e6, boundary=boundary)
    depth = RegularGridInterpolator((axis + 5e5, axis + 6e6), seabed.T)
    edge = np.column_stack(case.site.along_edge(rng.random(5000))) + rng.uniform(-7e-4, 7e-4, (5000, 2))
    assert (depth(edge[case.boundary.build().clearance(*edge.T)[0] > 0]) <= 60.0001).all()
    anywhere = np.array(case.boundary.build().sample(rng, 5000))
    good, kept = depth(anywhere.T) <= 60, case.site.clearance(*anywhere)[0] >= 0
    assert not (kept & ~good).any()
    assert kept.sum() > 0.97 * good.sum()


def test_a_study_moves_into_the_shallows_and_its_folder_holds_the_seabed(tmp_path):
    case = case_of(depth=(20, 45), objective="lcoe", study="max-mean", starts=1, effort=0.3)
    best = plantvar.run(case, tmp_path, workers=1, quiet=True).best()
    assert best.figures.mean_depth_m < 32
    stored = plantvar.load_results(tmp_path)
    assert stored.case == case
    assert plantvar.evaluate(stored.case, best.layout).lcoe == pytest.approx(best.figures.lcoe)
    with pytest.raises(InputError, match=r"differs in foundations\.seabed\.depth"):
        plantvar.run(case.replace(foundations=case_of(SLOPE + 1, (20, 45)).foundations), tmp_path)


def test_a_given_turbine_on_bad_ground_is_named():
    with pytest.warns(InputWarning, match=r"under 2 of the layout's turbines .* as at \(100, 0\)"):
        case_of(with_hole(), depth=(20, 48), layout={"x": [-900, 100, 900], "y": [0, 0, 0]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"depth": (10, 20)}, "no part of the site has data and lies in 0 to 20 m"),
        ({"x": AXIS + 5e5}, "misses the site"),
        ({"depth": (60, 20)}, "foundations.depth: must rise"),
        ({"cost": (1, 2, 3)}, "foundations.cost: has 3 values, but depth has 2"),
        ({"seabed": SLOPE[1:]}, "a list for each y"),
        ({"seabed": SLOPE * np.nan}, "no node has data"),
        ({"foundations": {"depth": [20], "cost": [1]}}, "`depth_file`"),
        ({"boundary": None, "layout": {"x": [9e4], "y": [0]}}, "under every turbine has no data"),
    ],
)
def test_bad_sections(keys, message):
    with pytest.raises(InputError, match=message):
        case_of(**keys)
