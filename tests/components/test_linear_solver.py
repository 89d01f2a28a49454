"""A driver's derivatives, taken forward: they are right, and cost an adjoint an output where they can."""

from collections import Counter

import numpy as np
import openmdao.api as om
import pytest

import plantvar
from plantvar.model.flow import WakeVelocity

X, Y = np.array([[0.0, 412, -391, 83], [11, 137, -173, 524]])
KEYS = {
    "turbine": "iea-3.35mw",
    "wind": {"rose": "amalia", "directions": 9},
    "boundary": {"circle": 700},
    "layout": {"x": X, "y": Y},
}


@pytest.fixture(autouse=True)
def products(monkeypatch, tmp_path):
    """Counts the products with the wakes' Jacobian."""
    monkeypatch.chdir(tmp_path)
    count, run = Counter(), WakeVelocity.run

    def counted(self, at):
        done = run(self, at)
        return done._replace(
            pull_back=lambda seeds: count.update(["adjoint"]) or done.pull_back(seeds),
            push_forward=lambda seeds: count.update(["forward"]) or done.push_forward(seeds),
        )

    monkeypatch.setattr(WakeVelocity, "run", counted)
    return count


def assert_right(problem, products):
    """Against central differences, at two layouts in turn. Gives the count of the last one's products."""
    rng = np.random.default_rng(0)
    problem.final_setup()
    for _ in range(2):
        for meta in problem.model.get_design_vars().values():
            problem[meta["source"]] *= rng.uniform(0.95, 1.05, problem[meta["source"]].shape)
        problem.run_model()
        products.clear()
        checks = problem.check_totals(out_stream=None, form="central", step=1e-6, step_calc="rel_avg")
        for key, check in checks.items():
            scale = np.abs(check["J_fd"]).max()
            np.testing.assert_allclose(
                check["J_fwd"], check["J_fd"], atol=1e-4 * scale + 1e-9, err_msg=str(key)
            )
        assert any(check["J_fd"].any() for check in checks.values())
    return products


@pytest.mark.parametrize(("floor", "adjoints"), [(None, 1), (5.0, 2)])
def test_build_problem_takes_one_adjoint_for_each_output(products, floor, adjoints):
    problem = plantvar.build_problem(plantvar.Case(**KEYS), floor=floor)
    assert assert_right(problem, products) == {"adjoint": adjoints}
    products.clear()
    problem.driver.options["maxiter"] = 3
    result = problem.run_driver()
    assert products == {"adjoint": adjoints * result.deriv_evals}


def test_money_with_sizes_a_limit_and_imbalance(products):
    keys = {
        "wind": {"rose": "amalia", "weibull": {"shape": 2, "scale": 9, "min": 4, "max": 14}},
        "statistics": {"samples": 36},
        "sizing": {"hub_height": [80, 160], "diameter": [90, 150]},
        "export_limit_mw": 9,
        "objective": "npv",
        "economics": {"imbalance": {"price": 12, "direction_sd": 45, "speed_sd": 1.5}},
    }
    assert not assert_right(plantvar.build_problem(plantvar.Case(**KEYS | keys)), products)["forward"]


def own_model(goal="cost = 1 / mean", **inputs):
    """The farm two levels down, fed in other units by a scaled component, with a goal of the user's."""
    problem, km = om.Problem(reports=False), {"shape": 4, "units": "km", "ref": 3.0}
    places = om.ExecComp(["x = east", "y = north"], x=km, y=km, east={"val": X / 1e3}, north={"val": Y / 1e3})
    problem.model.add_subsystem("places", places, promotes=["*"])
    plant = problem.model.add_subsystem("plant", om.Group(), promotes=["*"])
    plant.add_subsystem("farm", plantvar.FarmGroup(plantvar.Case(**KEYS)), promotes=["*"])
    problem.model.add_subsystem("own", om.ExecComp(goal, mean={"units": "kW"}, **inputs), promotes=["*"])
    for name in ("east", "north"):
        problem.model.add_design_var(name)
    problem.model.add_objective("cost")
    for name in ("separation", "walls", "risk"):
        problem.model.add_constraint(name, lower=0)
    return problem


def test_in_a_users_own_model(products):
    assert assert_right(own_model().setup(), products) == {"adjoint": 2}


@pytest.mark.parametrize(("table", "units"), [("power", "MW"), ("hub_speed", "m/s")])
@pytest.mark.parametrize("response", [True, False])
def test_a_table_that_the_user_needs_gets_its_derivatives(products, table, units, response):
    if response:
        problem = own_model()
        problem.model.add_constraint(table, lower=0)
    else:
        problem = own_model("cost = sum(table**2) / mean", table={"shape_by_conn": True, "units": units})
        problem.model.connect(table, "table")
    assert assert_right(problem.setup(), products)["forward"]


@pytest.mark.filterwarnings("ignore:The top level group has a nonlinear solver")
@pytest.mark.parametrize("solver", [om.LinearBlockGS, om.ScipyKrylov, om.DirectSolver])
def test_under_a_users_own_linear_solver(products, solver):
    problem = own_model()
    problem.model.linear_solver = solver(**{"assemble_jac": False} if solver is om.DirectSolver else {})
    problem.set_solver_print(-1)
    assert_right(problem.setup(), products)


def test_with_a_coloured_jacobian(products):
    problem = own_model()
    problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=2, disp=False)
    problem.driver.declare_coloring(show_summary=False, min_improve_pct=0.0)
    problem.setup().run_driver()
    assert_right(problem, products)
