"""`SearchDriver`, on the problems of `build_problem` and on a user's own."""

import numpy as np
import openmdao.api as om
import pytest
from scipy.spatial.distance import pdist

import plantvar

EFFORT = 0.1


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # OpenMDAO writes an ExecComp's sparsity into the current folder


def small_case(**changes):
    keys = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 24}}
    return plantvar.Case(**keys | {"boundary": {"circle": 500}, "layout": 5} | changes)


def searched(problem, **options):
    problem.driver = plantvar.SearchDriver(**{"effort": EFFORT, "seed": 0} | options)
    assert problem.run_driver().success
    return problem


def layout_of(problem, prefix=""):
    x, y = (problem.get_val(prefix + axis, units="m").copy() for axis in "xy")
    assert np.hypot(x, y).max() < 500.001 and pdist(np.column_stack([x, y])).min() > 259.999
    return plantvar.Layout(x, y)


def own_problem(case, units="m", declared=None):
    """The farm two groups down, with nothing promoted to the top but its positions."""
    problem, start = om.Problem(reports=False, group_by_pre_opt_post=True), plantvar.build_problem(case)
    places = problem.model.add_subsystem("places", om.IndepVarComp())
    plant = problem.model.add_subsystem("plant", om.Group())
    plant.add_subsystem("farm", plantvar.FarmGroup(case), promotes=["*"])
    for axis in "xy":
        places.add_output(axis, start.get_val(axis, units=units), units=units)
        problem.model.connect(f"places.{axis}", f"plant.{axis}")
        bound = om.convert_units(500.0, "m", declared or units)
        problem.model.add_design_var(f"places.{axis}", lower=-bound, upper=bound, units=declared)
    return problem


@pytest.mark.parametrize("changes", [{}, {"grid": True}, {"objective": "lcoe"}], ids=str)
def test_the_three_problems(changes):
    case = small_case(**changes)
    name, sign = case.measure, -1 if case.measure == "lcoe" else 1
    problem = plantvar.build_problem(case)
    problem.run_model()
    start = problem[name].item()
    best = searched(problem)[name].item()
    assert sign * best > sign * start
    risks, case = [problem["risk"].item()], case.replace(layout=layout_of(problem))
    for floor in (best, (1 - 0.02 * sign) * best):
        problem = searched(plantvar.build_problem(case, floor=floor))
        figures = plantvar.evaluate(case, layout_of(problem), fine=False)
        assert sign * problem[name] >= sign * floor
        assert (figures.mean_mw, figures.risk_mw2) == pytest.approx((problem["mean"][0], problem["risk"][0]))
        risks.append(figures.risk_mw2)
    assert risks[1] <= risks[0] * (1 + 1e-12) and risks[2] < 0.99 * risks[0]


def test_a_seed_gives_one_design_and_a_floor_out_of_reach_fails():
    one, two = (searched(plantvar.build_problem(small_case()), seed=7)["x"] for _ in range(2))
    assert np.array_equal(one, two)
    problem = plantvar.build_problem(small_case(), floor=100)
    problem.driver = plantvar.SearchDriver(effort=0)
    assert not problem.run_driver().success
    layout_of(problem)


@pytest.mark.parametrize(("units", "declared"), [("m", None), ("km", None), ("km", "ft")])
def test_a_users_objective_and_constraint_in_any_units(units, declared):
    """The mean is worth less than nearness to (100, 0), so the turbines gather round that point."""
    problem, places = own_problem(small_case(layout=2), units, declared), {"shape": 2, "units": "m"}
    own = om.ExecComp(
        ["risk = sum((x - 100)**2 + y**2) / 1e4 - 1e-3 * mean", "north = sum(y) / 2"],
        x=places,
        y=places,
        mean={"units": "MW"},
        north={"units": "m"},
    )
    problem.model.add_subsystem("own", own, promotes_outputs=["*"])
    for source, name in (("places.x", "x"), ("places.y", "y"), ("plant.mean", "mean")):
        problem.model.connect(source, f"own.{name}")
    problem.model.add_objective("risk")
    problem.model.add_constraint("north", lower=0.05, units="km", ref=0.1)
    layout = layout_of(searched(problem.setup()), "places.")
    assert (layout.x.mean(), layout.y.mean()) == pytest.approx((100, 50), abs=1)
    assert np.hypot(np.ptp(layout.x), np.ptp(layout.y)) == pytest.approx(260, abs=0.1)


@pytest.mark.parametrize("local", [None, om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False)])
def test_a_users_step_2_with_its_floor_in_kilowatts(local):
    case = small_case()
    best = searched(plantvar.build_problem(case))
    problem, floor = own_problem(case.replace(layout=layout_of(best))), 990 * best["mean"].item()
    problem.model.add_objective("plant.risk")
    problem.model.plant.add_constraint("mean", lower=floor, units="kW", ref=100)
    problem.model.add_constraint("plant.separation", lower=0)
    searched(problem.setup(), local_driver=local)
    assert problem.model.get_constraints()["plant.mean"]["lower"] == pytest.approx(floor, rel=1e-12)
    assert floor <= 1000 * problem["plant.mean"] < 1.005 * floor and problem["plant.risk"] < best["risk"]


def test_inputs_that_nothing_feeds_are_design_variables():
    problem = om.Problem(plantvar.FarmGroup(small_case()), reports=False)
    for axis in "xy":
        problem.model.add_design_var(axis)
    problem.model.add_objective("mean", ref=-1)
    assert searched(problem.setup())["mean"] == pytest.approx(
        searched(plantvar.build_problem(small_case()))["mean"], rel=1e-6
    )


@pytest.mark.parametrize("options", [{}, {"optimizer": "hooke-jeeves"}], ids=str)
def test_a_users_constraint_on_the_variance(options):
    case = small_case(layout=4)
    free = searched(plantvar.build_problem(case), **options)["variance"].item()
    limited = plantvar.build_problem(case, lambda p: p.model.add_constraint("variance", upper=0.95 * free))
    assert 0.9 * free < searched(limited, **options)["variance"] < 0.95 * free + 1e-5


@pytest.mark.parametrize("wake", ["niayifar", "park"])
def test_a_users_objective_under_other_wakes(wake):
    case = small_case(wake=wake, layout=3, wind={"rose": "amalia", "directions": 12, "turbulence": 0.06})
    problem = own_problem(case)
    problem.model.add_subsystem("own", om.ExecComp("loss = 1e6 / mean", mean={"units": "MW"}))
    problem.model.connect("plant.mean", "own.mean")
    problem.model.add_objective("own.loss")
    problem.setup().run_model()
    before = problem["own.loss"].item()
    assert searched(problem, effort=EFFORT * (wake != "park"))["own.loss"] < 0.99 * before


def test_a_grid_with_a_users_constraint():
    problem = plantvar.build_problem(
        small_case(grid=True, layout=4), lambda p: p.model.add_constraint("x", upper=100, ref=100)
    )
    assert layout_of(searched(problem)).x.max() < 100.001


def test_recorders_get_the_start_each_gain_and_the_outcome(tmp_path):
    problem = plantvar.build_problem(small_case(), work_dir=tmp_path)
    problem.driver = plantvar.SearchDriver(effort=EFFORT)
    problem.driver.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql"))
    result = problem.run_driver()
    problem.cleanup()
    cases = om.CaseReader(tmp_path / "cases.sql").get_cases("driver")
    means = [one["mean"].item() for one in cases]
    assert len(means) == result.iter_count > 2 and (np.diff(means) > -1e-12).all()
    assert np.array_equal(cases[-1]["x"], problem["x"])
    assert problem.driver.history[-1][1] == pytest.approx(means[-1])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda model: model.add_objective("plant.variance"), "one objective"),
        (lambda model: model.add_subsystem("other", plantvar.FarmGroup(small_case())), "one FarmGroup"),
        (lambda model: model.set_design_var_options("places.x", upper=100), "tighter than the case's"),
    ],
)
def test_a_problem_that_it_cannot_follow(change, cause):
    problem = own_problem(small_case())
    problem.model.add_objective("plant.mean", scaler=-1)
    change(problem.model)
    with pytest.raises(plantvar.InputError, match=cause):
        searched(problem.setup())


def test_positions_from_upstream_are_refused():
    problem, places = om.Problem(reports=False), {"shape": 5, "units": "m"}
    problem.model.add_subsystem("row", om.ExecComp("x = pitch * arange(5)", x=places), promotes=["*"])
    problem.model.add_subsystem("farm", plantvar.FarmGroup(small_case()), promotes=["*"])
    problem.model.add_design_var("pitch")
    problem.model.add_objective("mean", scaler=-1)
    with pytest.raises(plantvar.InputError, match="own x, y, not pitch"):
        searched(problem.setup())


@pytest.mark.parametrize(
    "options",
    [{"effort": -1}, {"effort": np.nan}, {"effort": np.inf}, {"seed": -1}, {"optimizer": "cobyla"}],
    ids=str,
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        searched(plantvar.build_problem(small_case()), **options)
