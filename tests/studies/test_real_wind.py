"""Studies in a wind of many directions and speeds, which are searched on surrogates."""

import importlib
from pathlib import Path

import numpy as np
import pytest

import plantvar
from plantvar.model import surrogate
from plantvar.optimizers.work import is_costly
from plantvar.space import Space, repair
from plantvar.studies import Solver, plan
from plantvar.wakes.registry import MODELS

FARM = plantvar.load_case(Path(__file__).parents[2] / "inputs" / "horns_rev_1.yaml")
SMALL = FARM.replace(
    layout=14,
    boundary={"circle": 900},
    spacing=3,
    starts=1,
    first_effort=1,
    effort=1,
    risk="direction",
    allowance=0.002,
)


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    shares = []
    designs = Solver(SMALL, work_dir=tmp_path_factory.mktemp("work")).solve(
        plan(SMALL)[0][0], (), shares.append
    )
    return designs, np.array(shares)


def test_an_allowance_buys_much_of_the_direction_variance(steps):
    first, second = steps[0]
    assert is_costly(SMALL.farm)
    assert second.feasible
    assert second.survives
    assert second.fine_reduction > 0.5
    assert plantvar.evaluate(SMALL, second.layout).mean_mw >= 0.998 * first.figures.mean_mw


def test_step_1_ends_on_a_maximum_of_the_exact_model(steps):
    best, space = steps[0][0], Space.of(SMALL)
    slope = SMALL.farm.evaluate(best.layout, ("mean",)).gradient({"mean": 1.0})
    for metres in 1, 10, 50:
        moved = plantvar.Layout(*[best.layout.x, best.layout.y] + metres * slope / np.abs(slope).max())
        mean = SMALL.farm.moments(repair(space, moved, np.random.default_rng(0)))[0]
        assert mean < best.figures.mean_mw * (1 + 5e-5)


def test_progress_rises_in_small_steps(steps):
    shares = steps[1]
    assert 0 <= np.diff(shares).min() <= np.diff(shares).max() < 0.25
    assert shares[0] < 0.05
    assert 0.8 < shares[-1] <= 1


@pytest.mark.parametrize("grid", [False, True])
def test_threads_do_not_change_the_designs(grid, tmp_path):
    case = SMALL.replace(grid=grid, first_effort=0.2, effort=0.2)
    one, three = (Solver(case, work_dir=tmp_path, threads=n).solve(plan(case)[0][0]) for n in (1, 3))
    for a, b in zip(one, three, strict=True):
        assert np.array_equal([a.layout.x, a.layout.y], [b.layout.x, b.layout.y])


@pytest.mark.parametrize("wake", ["niayifar", "turbopark", "gaussian"])
def test_surrogates_follow_the_exact_model(wake):
    case = SMALL.replace(wake=wake)
    x, y = FARM.given.x[:14], FARM.given.y[:14]
    fitted = plantvar.Layout(x - x.mean(), y - y.mean())
    moved = plantvar.Layout(*np.array([fitted.x, fitted.y]) + np.random.default_rng(0).normal(0, 80, (2, 14)))
    exact = case.farm.evaluate(moved, ("mean",))
    for make, error in (surrogate.coarse, 3e-3), (surrogate.local, 3e-4):
        farm = make(case.farm, fitted)
        assert farm.moments(fitted)[0] == pytest.approx(case.farm.moments(fitted)[0], rel=1e-9)
        found = farm.evaluate(moved, ("mean",))
        assert found.values["mean"] == pytest.approx(exact.values["mean"], rel=error)
    local, slope = (one.gradient({"mean": 1.0}) for one in (found, exact))
    assert np.linalg.norm(local - slope) < 0.1 * np.linalg.norm(slope)


@pytest.mark.parametrize(("wake", "directions"), [("turbopark", 360), ("soft-jensen", 720)])
def test_the_last_solve_sees_narrow_wakes_and_the_sharp_edge_of_a_users(wake, directions, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "run_scripts")
    monkeypatch.setitem(MODELS, "soft-jensen", importlib.import_module("iea_plants").SOFT_JENSEN)
    farm = SMALL.replace(wake=wake, wind=SMALL.wind.model_copy(update={"directions": directions})).farm
    layout = plantvar.Layout(*np.random.default_rng(0).uniform(-2500, 2500, (2, 14)))
    exact, last = (
        one.evaluate(layout, ("mean",)).gradient({"mean": 1.0})
        for one in (farm, surrogate.local(farm, layout, last=True))
    )
    assert np.linalg.norm(last - exact) < 0.1 * np.linalg.norm(exact)
