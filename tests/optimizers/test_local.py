"""The local solvers, against each other, closed forms and finite differences."""

from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import nnls, rosen, rosen_der

import plantvar
from plantvar.optimizers import slsqp
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.optimizers.breeding import best_lattices
from plantvar.optimizers.descent import Descent, solve_to_floor
from plantvar.optimizers.scaled import ScaledProblem
from plantvar.space import random_layout, repair
from plantvar.space.lbfgs import Lbfgs
from plantvar.space.penalty import Penalty

pytestmark = pytest.mark.filterwarnings("ignore:Inefficient choice")
SIZED = {"sizing": {"hub_height": [80, 120], "diameter": [100, 150]}, "objective": "profit"}
L_SHAPE = {"polygons": [[[0, 0], [1500, 0], [1500, 600], [600, 600], [600, 1500], [0, 1500]]]}


def posed(floor=None, **changes):
    keys = {
        "turbine": "iea-3.35mw",
        "wind": {"rose": "amalia", "directions": 70},
        "boundary": {"circle": 700},
    }
    case = plantvar.Case(**keys | {"layout": 9} | changes)
    problem = plantvar.build_problem(case, floor=floor)
    problem.setup(mode="rev")
    problem.final_setup()
    adapter = ProblemAdapter(problem)
    return adapter, adapter.goal()


def descend(goal, start):
    descent = Descent(goal, start)
    return solve_to_floor(
        goal, lambda farm, _, floor: descent.solve(farm, floor, 1e-7), goal.farm, start, 1e-5
    )


def central(function, point, step):
    steps = step * np.eye(point.size).reshape(-1, *point.shape)
    return np.array([(function(point + one) - function(point - one)) / (2 * step) for one in steps])


def test_lbfgs_finds_the_bottom_of_the_banana():
    z, stalled = Lbfgs(4).minimise(lambda z: (rosen(z), lambda: rosen_der(z)), np.zeros(4), 500, 1e-16)
    assert stalled
    np.testing.assert_allclose(z, 1, atol=1e-6)


@pytest.mark.parametrize("changes", [{}, SIZED | {"boundary": L_SHAPE}])
def test_the_penalty_gradient(changes):
    space, rng = posed(**changes)[1].space, np.random.default_rng(0)
    table, penalty = (
        np.vstack([rng.uniform(-300, 900, (2, 9)), rng.uniform(60, 170, (2, 9))]),
        Penalty(space.constraints),
    )
    penalty(table + rng.normal(0, 20, table.shape))
    penalty.update()
    value, gradient = penalty(table)
    assert value > 0
    expected, varied = central(lambda at: penalty(at)[0], table, 1e-4).reshape(4, -1), len(space.names)
    np.testing.assert_allclose(gradient[:varied], expected[:varied], atol=1e-4)


@pytest.mark.parametrize("changes", [{}, SIZED | {"boundary": {"square": 1200}}])
def test_the_slopes_that_slsqp_is_given(changes):
    (adapter, goal), rng = posed(floor=1.0, **changes), np.random.default_rng(1)
    problem = ScaledProblem(adapter, goal, goal.farm, random_layout(goal.space, rng), goal.floor)
    z = rng.normal(0, 0.3, len(problem.bounds))
    kept = np.arange(len(problem.rows(z)))[::-1] % 4 < 3
    found, (rows, columns, entries) = np.zeros((kept.sum(), len(z))), problem.row_jacobian(z, kept)
    found[rows, columns] = entries
    np.testing.assert_allclose(found.T, central(lambda z: problem.rows(z)[kept], z, 1e-5), atol=1e-6)
    np.testing.assert_allclose(problem.objective_gradient(z), central(problem.objective, z, 1e-5), atol=1e-6)


@pytest.mark.parametrize("changes", [{}, {"boundary": L_SHAPE}, {"boundary": {"circle": 400}}, SIZED])
def test_lbfgs_ends_where_the_constraints_balance_the_gradient(changes):
    (adapter, goal), rng = posed(**changes), np.random.default_rng(2)

    def unbalanced(layout):
        """What is left of the gradient under the best multipliers, as Karush, Kuhn and Tucker have it."""
        problem = ScaledProblem(adapter, goal, goal.farm, layout, None)
        z = np.zeros(len(problem.bounds))
        active = problem.rows(z) < 1e-3
        slopes, (rows, columns, entries) = np.zeros((active.sum(), len(z))), problem.row_jacobian(z, active)
        slopes[rows, columns] = entries
        low, high = np.nan_to_num(np.array(problem.bounds, float), nan=np.inf).T
        walls = np.vstack([slopes, np.eye(len(z))[abs(low) < 1e-3], -np.eye(len(z))[abs(high) < 1e-3], 0 * z])
        return nnls(walls.T, problem.objective_gradient(z))[1]

    found = descend(goal, start := random_layout(goal.space, rng))
    assert found.feasible and unbalanced(found.layout) < 0.05 * unbalanced(start)


def test_a_short_solve_keeps_the_sizes_near_their_limits():
    case = plantvar.load_case(Path(__file__).parents[2] / "inputs" / "dupont_a_neutral.yaml")
    keys = {name: getattr(case, name) for name in ("turbine", "boundary", "sizing", "economics")}
    wind = {"rose": "amalia", "directions": 36, "height": 10}
    goal = posed(**keys, wind=wind, layout=20, objective="profit")[1]
    places = random_layout(goal.space, np.random.default_rng(1))
    start = plantvar.Layout(places.x, places.y, [135.0, *[57.0] * 19], [38.0, *[57.0] * 19])
    found = Descent(goal, start).solve(goal.farm, None, 1e-3, 20)
    assert found.diameter.min() > 35 and (found.hub_height - found.diameter).min() > -3


def test_both_solvers_end_on_the_floor():
    (adapter, goal), rng = posed(), np.random.default_rng(3)
    top = descend(goal, random_layout(goal.space, rng))
    adapter, goal = posed(0.99 * top.mean)
    by_slsqp = goal.assess(slsqp.solve({}, adapter, goal, goal.farm, top.layout, goal.floor))
    for found in by_slsqp, descend(goal, top.layout):
        assert found.feasible
        assert found.mean == pytest.approx(goal.floor, rel=1e-5)
        assert found.risk < top.risk


def test_a_solve_that_ends_under_the_floor_is_taken_part_of_the_way_back():
    _, goal = posed()
    top = descend(goal, random_layout(goal.space, np.random.default_rng(3)))
    astray = descend(posed(0.99 * top.mean)[1], top.layout)
    _, goal = posed(0.999 * top.mean)
    found = solve_to_floor(goal, lambda *_: astray.layout, goal.farm, top.layout, 1e-5)
    assert found.feasible and found.mean >= goal.floor
    assert 0 < np.abs(found.layout.x - top.layout.x).max() < np.abs(astray.layout.x - top.layout.x).max()


def test_lattices_beat_random_layouts():
    goal, rng = posed(layout=25, boundary={"circle": 1500})[1], np.random.default_rng(5)
    random = [goal.assess(random_layout(goal.space, rng)) for _ in range(20)]
    lattices = best_lattices(goal, goal.farm, random[0], 1e5, rng)
    assert goal.assess(repair(goal.space, lattices[0], rng)).mean > max(point.mean for point in random)
