"""The real pyOptSparse, where it is installed, and the messages where it is not."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import openmdao.api as om
import pytest
from scipy.spatial.distance import pdist

import plantvar
from plantvar import InputError, Layout
from plantvar.optimizers import pyoptsparse, slsqp
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.space import random_layout

ELL = [[0, 0], [1200, 0], [1200, 500], [500, 500], [500, 1200], [0, 1200]]
SIZING = {"hub_height": [80, 140], "diameter": [100, 160]}


def installed(optimizer):
    try:
        getattr(pytest.importorskip("pyoptsparse"), optimizer.upper())()
    except ImportError:
        pytest.skip(f"this pyOptSparse has no {optimizer}")
    return f"pyoptsparse-{optimizer}"


@pytest.fixture(params=["slsqp", "ipopt", "snopt"])
def name(request):
    return installed(request.param)


def make_case(optimizer, **keys):
    basis = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 24}, "layout": 6}
    basis |= {"boundary": {"circle": 550}, "study": "max-mean", "starts": 1, "effort": 0}
    return plantvar.load_case(basis | {"optimizer": optimizer} | keys)


def prepare(case, folder, customize=None, floor=None):
    problem = plantvar.build_problem(case, customize, work_dir=folder, floor=floor)
    problem.final_setup()
    adapter = ProblemAdapter(problem)
    goal = adapter.goal()
    return adapter, goal, case.farm.smoothed(0.01), random_layout(adapter.space, np.random.default_rng(1))


def run(case, folder, customize=None):
    results = plantvar.run(case, folder, workers=1, quiet=True, customize=customize)
    assert not results.failures
    return results.designs


def keep_east(problem):
    east = om.ExecComp("east = sum(x) / 6", x={"shape": 6, "units": "m"}, east={"units": "m"})
    problem.model.add_subsystem("middle", east, promotes=["*"])
    problem.model.add_constraint("east", lower=200, ref=100)


def test_without_pyoptsparse_the_message_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "pyoptsparse", None)
    with pytest.raises(InputError, match=r"-c conda-forge .*pyoptsparse"):
        run(make_case("pyoptsparse-ipopt"), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("optimizer", "advice"), [("SNOPT", "licence"), ("IPOPT", "conda-forge")])
def test_an_optimiser_that_the_build_lacks(monkeypatch, optimizer, advice):
    def absent():
        raise ImportError("no compiled module")

    monkeypatch.setitem(sys.modules, "pyoptsparse", SimpleNamespace(**{optimizer: absent}))
    with pytest.raises(InputError, match=f"has no {optimizer} .*{advice}"):
        pyoptsparse.check(f"pyoptsparse-{optimizer.lower()}", {})


@pytest.mark.parametrize(
    ("optimizer", "options", "message"),
    [
        ("slsqp", {"MAXITER": 5}, "did you mean 'MAXIT'"),
        ("slsqp", {"MAXIT": 5.5}, "MAXIT: expected int"),
        ("ipopt", {"max_itre": 5}, "max_itre: IPOPT has no such option"),
        ("ipopt", {"mu_strategy": "clever"}, "does not take 'clever'"),
        ("ipopt", {"output_file": "log.txt"}, "the log always goes"),
    ],
)
def test_bad_options_are_refused(optimizer, options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        pyoptsparse.check(installed(optimizer), options)
    assert not list(tmp_path.iterdir())


def test_options_as_yaml_reads_them_reach_ipopt(tmp_path):
    options = {"max_iter": 2, "max_cpu_time": 600, "expect_infeasible_problem": False}
    run(make_case({"name": installed("ipopt"), "options": options}), tmp_path)
    log = " ".join(next(tmp_path.rglob("IPOPT.out")).read_text().split())
    assert "max_cpu_time = 600" in log
    assert "expect_infeasible_problem = no" in log
    assert "Number of Iterations....: 2" in log


def test_ipopt_itself_counts_few_entries(tmp_path):
    run(make_case(installed("ipopt"), boundary={"circle": 380}), tmp_path)  # all 15 pairs are near
    log = " ".join(next(tmp_path.rglob("IPOPT.out")).read_text().split())
    assert f"nonzeros in inequality constraint Jacobian.: {4 * 15 + 2 * 6} " in log


@pytest.mark.parametrize("floor", [None, -math.inf])
def test_scipy_cannot_improve_on_the_optimum(name, floor, tmp_path):
    adapter, goal, farm, start = prepare(make_case(name), tmp_path, floor=floor)
    layout = pyoptsparse.solve(name, {}, adapter, goal, farm, start, floor)
    found, polished = goal.assess(layout), goal.assess(slsqp.solve({}, adapter, goal, farm, layout, floor))
    assert found.feasible
    assert goal.better(found, goal.assess(start))
    assert goal.rank(found)[2] == pytest.approx(goal.rank(polished)[2], rel=1e-4)


def test_pairs_that_were_left_out_are_brought_in(tmp_path, monkeypatch):
    name = installed("slsqp")
    monkeypatch.setattr(pyoptsparse, "_NEAR", 0.01)
    adapter, goal, farm, start = prepare(make_case(name), tmp_path, floor=-math.inf)  # low variance: a huddle
    layout = pyoptsparse.solve(name, {}, adapter, goal, farm, start, None)
    assert pdist(np.column_stack([layout.x, layout.y])).min() == pytest.approx(260, abs=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {"study": "two-step", "effort": 1, "boundary": {"polygons": [np.add(ELL, [5e5, 6e6]).tolist()]}},
        {"study": "reduce-variance", "layout": {"x": [-400, 0, 400, 0, 0], "y": [0, 0, 0, 400, -400]}},
        {"study": "pareto", "pareto": {"points": 1, "corner": []}},
        {"study": "max-profit", "sizing": SIZING},
        {"study": "max-mean", "layout": 1},
    ],
    ids=lambda keys: keys["study"],
)
def test_every_study(name, keys, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    designs = run(make_case(name, **keys), tmp_path / "out")
    for design in designs:
        assert design.feasible
        assert design.floor_mw is None or design.figures.mean_mw >= design.floor_mw
        assert design.step != "reduce-variance" or design.reduction > 0
    assert any(design.step == "pareto" for design in designs) == (keys["study"] == "pareto")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert {path.relative_to(tmp_path).parts[1] for path in tmp_path.rglob("*.out")} == {"work"}
    assert capfd.readouterr() == ("", "")


def test_a_run_scripts_constraint_and_the_recorder(name, tmp_path):
    case = make_case(name, record=True)
    (design,) = run(case, tmp_path, keep_east)
    assert design.feasible
    assert design.layout.x.mean() == pytest.approx(200, abs=0.01)
    recorded = om.CaseReader(next(tmp_path.rglob("*.sql"))).get_cases("root")
    assert len(recorded) > 10
    iterate = recorded[len(recorded) // 2]
    figures = plantvar.evaluate(case, Layout(iterate["x"], iterate["y"]), fine=False)
    assert iterate["mean"].item() == pytest.approx(figures.mean_mw, rel=1e-3)


def test_a_run_script_may_constrain_what_the_study_uses(name, tmp_path):
    def tighter(problem):
        problem.model.add_constraint("separation", lower=40, ref=130)
        problem.model.add_constraint("mean", upper=1e3, ref=10)
        problem.model.add_constraint("x", indices=[0], equals=100, ref=130, linear=True, alias="first")

    case = make_case(name, study="pareto", pareto={"points": 1, "corner": []})
    layout = run(case, tmp_path, tighter)[1].layout  # of the least variance: a huddle
    assert pdist(np.column_stack([layout.x, layout.y])).min() == pytest.approx(300, abs=0.1)
    assert layout.x[0] == pytest.approx(100)


def test_a_run_script_may_bring_openmdaos_driver(tmp_path, monkeypatch):
    installed("slsqp")
    monkeypatch.chdir(tmp_path)
    driver = om.pyOptSparseDriver(optimizer="SLSQP", print_results=False)
    case = make_case(None)
    (design,) = run(case, "out", lambda problem: setattr(problem, "driver", driver))
    assert design.feasible
    assert driver.iter_count > 10
    assert {path.relative_to(tmp_path).parts[1] for path in tmp_path.rglob("*.out")} == {"work"}


def test_it_runs_off_the_main_thread_as_on_the_first_mpi_rank(name, tmp_path):
    posed = prepare(make_case(name), tmp_path)
    with ThreadPoolExecutor(1) as pool:
        layout = pool.submit(pyoptsparse.solve, name, {}, *posed, None).result()
    assert layout.x.tolist() == pyoptsparse.solve(name, {}, *posed, None).x.tolist()


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_ctrl_c_and_faults_are_not_taken_for_an_answer(name, error, tmp_path, monkeypatch):
    adapter, goal, farm, start = prepare(make_case(name), tmp_path)
    calls = iter(range(10_000))

    def spend(_):
        if next(calls) == 5:
            raise error

    monkeypatch.setattr(goal.progress, "spend", spend)
    with pytest.raises(error):
        pyoptsparse.solve(name, {}, adapter, goal, farm, start, None)
