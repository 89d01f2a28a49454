import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import plantvar
from plantvar.design import Layout
from plantvar.model.costs import sense
from plantvar.optimizers import direct
from plantvar.optimizers.direct.method import halvings
from plantvar.optimizers.direct.walk import Walk
from plantvar.optimizers.goal import Goal, Output
from plantvar.space import Space, random_layout

INPUTS = Path(__file__).parents[2] / "inputs"
WEST = plantvar.load_case(INPUTS / "west_36.yaml")
DUPONT = plantvar.load_case(INPUTS / "dupont_a_neutral.yaml")
AMALIA = plantvar.Case(
    turbine="iea-3.35mw", wind={"rose": "amalia", "directions": 70}, boundary={"circle": 1100.2}, layout=16
)
UNIFORM = {"direction": list(range(180, 360, 30)), "frequency": [1] * 6, "speed": [10] * 6}
every_search = pytest.mark.parametrize("name", direct.METHODS)


def goal_of(case, floor=None):
    value = Output(case.measure, sense(case.measure)) if case.sizing else Output("mean")
    return Goal(case.farm, Space.of(case), floor, value, Output("variance"))


def search(name, goal, start=None, seed=0, effort=0, **options):
    rng = np.random.default_rng(seed)
    return goal.assess(
        direct.search(name, options, goal, start or random_layout(goal.space, rng), rng, effort)
    )


def offset_grid():
    x, y = np.meshgrid(np.arange(6.0), np.arange(6.0))
    return Layout(*((np.array([x, y + x % 2 / 2]).reshape(2, -1) - 2.9) * 3141.59 / 6))


@pytest.mark.parametrize(("rose", "published"), [(WEST.wind.rose, 0.840), (UNIFORM, 0.716)])
def test_wests_grid_has_his_efficiency_and_every_search_beats_it(rose, published):
    goal = goal_of(WEST.replace(wind={"rose": rose, "directions": "native"}))
    assert goal.assess(offset_grid()).mean / 36 == pytest.approx(published, abs=1e-3)
    for name in direct.METHODS:
        found = search(name, goal)
        assert found.mean / 36 > published + 0.08
        assert pdist(np.column_stack([found.layout.x, found.layout.y])).min() > 200 - 1e-3
        assert np.abs([found.layout.x, found.layout.y]).max() < 3141.59 / 2 + 1e-3


@every_search
def test_a_sparse_farm_ends_free_of_wakes(name):
    assert search(name, goal_of(WEST.replace(layout=6)), effort=10).mean == pytest.approx(6)


@every_search
def test_a_seed_fixes_the_result_and_effort_never_harms_it(name):
    goal = goal_of(AMALIA.replace(layout=8, boundary={"circle": 600}))
    first, again, longer = (search(name, goal, effort=effort) for effort in (0, 0, 2))
    assert np.array_equal([first.layout.x, first.layout.y], [again.layout.x, again.layout.y])
    assert longer.mean >= first.mean - 1e-9


@every_search
def test_step_2_leaves_a_converged_optimum(name, reference):
    x, y = np.loadtxt(reference / "optima/circle-amalia-16.csv", delimiter=",", skiprows=1).T
    before = goal_of(AMALIA).assess(Layout(x, y))
    assert before.feasible
    after = search(name, goal_of(AMALIA, before.mean), before.layout, effort=3)
    assert after.feasible
    assert after.mean >= before.mean
    assert after.risk < 0.99 * before.risk


@every_search
def test_a_lower_floor_buys_a_lower_variance(name):
    case = AMALIA.replace(layout=9, boundary={"circle": 800}, wake="park")
    best = search("pattern-search", goal_of(case))
    held, free = (search(name, goal_of(case, floor), best.layout) for floor in (0.97 * best.mean, -math.inf))
    assert 0.97 * best.mean <= held.mean < 0.975 * best.mean
    assert free.risk < held.risk < 0.9 * best.risk


@every_search
def test_fixed_turbines_parcels_and_exclusions_are_respected(name):
    parcels = [shapely.box(0, 0, 900, 900), shapely.Polygon([(1200, 0), (2000, 0), (1200, 800)])]
    pond = shapely.box(300, 300, 600, 600)
    far = np.array([5e5, 6e6])
    rings = [(np.array(one.exterior.coords) + far).tolist() for one in (*parcels, pond)]
    fixed = np.array([[-100.0, 450], [450, 100]]) + far
    case = AMALIA.replace(
        boundary={"polygons": rings[:2], "exclusions": rings[2:]},
        layout={"x": fixed[:, 0], "y": fixed[:, 1], "fixed": True, "add": 9},
    )
    layout = search(name, goal_of(case), effort=1).layout
    points = np.column_stack([layout.x, layout.y])
    assert np.array_equal(points[:2], fixed)
    assert pdist(points).min() > 260 - 1e-3
    land = shapely.union_all(parcels).difference(pond)
    assert shapely.distance(land, shapely.points(points[2:] - far)).max() < 1e-3


@every_search
def test_a_thrust_curve_falls_back_on_full_evaluations(name):
    curve = {"speed": [3, 12, 25], "power_kw": [0, 2000, 2000], "ct": [0.9, 0.6, 0.1]}
    case = WEST.replace(
        turbine={"curve": curve, "diameter": 100, "hub_height": 80}, wake="gaussian", layout=3
    )
    row = Layout(np.array([-500.0, 0, 500]), np.zeros(3))
    assert search(name, goal_of(case), row).mean == pytest.approx(3 * 2 * 7 / 9, rel=1e-3)


@every_search
def test_a_lone_turbine_takes_the_most_profitable_size(name):
    limits = {"hub_height": [38, 135], "diameter": [60, 134], "ground_clearance": 12}
    case = DUPONT.replace(
        layout=1, sizing=limits, objective="npv", wake={"model": "park", "stability": "stable"}
    )
    h, r = np.meshgrid(np.linspace(38, 135, 300), np.linspace(30, 67, 300))
    mw = 0.5 * 1.225 * np.pi * r**2 * 0.45 * np.minimum(10 * (h / 50) ** 0.2, 11.5) ** 3 / 1e6
    cost = 2.454e6 - 2.161e5 * r - 1.203e4 * h + 6039 * r**2 + 2455 * r * h - 161.2 * h**2
    profit = mw * 8760 * 20 * 0.375 * 100 * 0.993 - cost
    assert search(name, goal_of(case)).value == pytest.approx(profit[h - r >= 12].max(), rel=0.01)


@every_search
@pytest.mark.parametrize(
    "limits",
    [
        {"hub_height": [50, 90], "diameter": [38, 134], "ground_clearance": 15},
        {"hub_height": [38, 135], "diameter": [38, 134], "ground_clearance": 0, "hub_ratio": 1},
        {"diameter": [38, 134], "ground_clearance": 20},
        {"hub_height": [38, 135]},
    ],
)
def test_sizes_keep_their_bounds_the_ground_and_the_spacing(name, limits):
    fixed = {"x": [0], "y": [0], "fixed": True, "add": 5}
    case = DUPONT.replace(layout=fixed, sizing=limits, boundary={"square": 600})
    layout = search(name, goal_of(case)).layout
    assert (layout.hub_height[0], layout.diameter[0]) == (80, 80)
    for size in ("hub_height", "diameter"):
        (low, high), values = limits.get(size, (80, 80)), getattr(layout, size)[1:]
        assert low <= values.min() <= values.max() <= high
        assert np.any(values != 80) == (size in limits)
    lowest = limits.get("ground_clearance", 10) + limits.get("hub_ratio", 0.5) * layout.diameter
    assert np.all(layout.hub_height >= lowest - 1e-9)
    gaps = 2.5 * np.maximum.outer(layout.diameter, layout.diameter)[np.triu_indices(6, 1)]
    assert np.all(pdist(np.column_stack([layout.x, layout.y])) > gaps - 1e-3)


@every_search
def test_step_2_holds_the_money_while_sizes_change(name):
    case = AMALIA.replace(
        layout=6, boundary={"circle": 600}, sizing={"hub_height": [80, 140]}, objective="lcoe", wake="jensen"
    )
    before = search("hooke-jeeves", goal_of(case))
    after = search(name, goal_of(case, 1.01 * before.value), before.layout)
    assert -after.value <= -1.01 * before.value
    assert after.risk < 0.98 * before.risk


@every_search
def test_a_run_scripts_constraint_is_mended_and_kept(name):
    plantvar.register_constraint("south", lambda x, y: ([-500 - y.mean()], [0 * x], [0 * y - 1 / len(y)]))
    found = search(name, goal_of(WEST.replace(layout=12, constraints=["south"])))
    assert found.layout.y.mean() <= -500 + 1e-3
    assert found.mean > 11


def test_popping_finds_a_parcel_that_no_step_reaches():
    strip, island = [[0, 0], [1500, 0], [1500, 10], [0, 10]], [[0, 3000], [200, 3000], [200, 3200], [0, 3200]]
    goal = goal_of(WEST.replace(layout=2, boundary={"polygons": [strip, island]}))
    row = Layout(np.array([0.0, 1500]), np.array([5.0, 5]))
    assert Walk(goal, row, np.random.default_rng(0)).weakest(1) == [1]
    assert search("pattern-search", goal, row, pop_turbines=0).mean < 1.9
    assert search("pattern-search", goal, row).mean == pytest.approx(2)


def test_a_blocked_turbine_slides_round_its_neighbour():
    walk = Walk(goal_of(WEST.replace(layout=2)), Layout(np.array([0.0, 300]), np.zeros(2)), None)
    assert not walk.move(1, 0.0, 0.0, math.inf)
    assert walk.move(1, 30.0, 40.0, math.inf)
    assert (walk.layout.x[1], walk.layout.y[1]) == pytest.approx((120, 160))


def test_the_history_rises_to_the_result():
    goal = goal_of(WEST)
    found = search("annealing", goal)
    evaluations, means, _ = np.transpose(goal.progress.history)
    assert np.all(np.diff([evaluations, means]) > 0)
    assert means[-1] == pytest.approx(found.mean)


def test_steps_are_the_papers():
    assert halvings(512, 1) == [2.0**power for power in range(9, -1, -1)]
    assert (halvings(400, 6.25)[-1], halvings(45, 1.4)[-1], halvings(25, 1.5)[-1]) == (6.25, 1.40625, 1.5625)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("annealing", {"coolng": 0.9}, "optimizer.options.coolng: unknown key; did you mean 'cooling'"),
        ("annealing", {"cooling": 1}, "optimizer.options.cooling: must be less than"),
        ("annealing", {"min_temperature": 2}, "must be below temperature"),
        ("hooke-jeeves", {"step": 10, "min_step": 20}, r"min_step \(20 m\) is above step"),
        ("hooke-jeeves", {"step": True}, "must be a number, not true"),
        ("pattern-search", {"radius_step": 1}, "min_radius_step"),
        ("pattern-search", {"pop_attempts": 2.5}, "must be a whole number"),
    ],
)
def test_bad_options_are_refused(name, options, cause):
    with pytest.raises(plantvar.InputError, match=cause):
        direct.check(name, options)
