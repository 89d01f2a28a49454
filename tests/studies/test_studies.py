"""Each kind of study, with its designs rescored from scratch."""

from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest
from scipy.spatial.distance import pdist

import plantvar
from plantvar.studies import Solver, check, conclude, plan
from plantvar.studies.front import floor_of
from plantvar.studies.judge import compared

RADIUS = 733


def thesis_case(rose="amalia", **changes):
    keys = {"turbine": "iea-3.35mw", "wind": {"rose": rose, "directions": 70}, "boundary": {"circle": RADIUS}}
    return plantvar.Case(**keys | {"layout": 9, "starts": 2, "effort": 1} | changes)


@pytest.fixture
def solve(tmp_path):
    def designs_of(case, customize=None):
        check(case)
        solver, designs = Solver(case, customize, work_dir=tmp_path), []
        for stage in plan(case):
            designs += [design for task in stage for design in solver.solve(task, designs)]
        return conclude(case, designs)

    return designs_of


def rescored(case, design):
    """Its figures, once it is known to be feasible and to be what it says."""
    x, y, figures = design.layout.x, design.layout.y, plantvar.evaluate(case, design.layout)
    assert design.feasible
    assert np.hypot(x, y).max() < RADIUS + 1e-3
    assert pdist(np.column_stack([x, y])).min() > 2 * case.fleet.at(design.layout).diameter.min() - 1e-3
    for name, value in figures.columns().items():
        assert getattr(design.figures, name) == (value and pytest.approx(value, rel=1e-10)), name
    return figures


@pytest.mark.parametrize("optimizer", ["slsqp", "lbfgs"])
@pytest.mark.parametrize("rose", ["amalia", "redding", "victorville"])
def test_step_2_lowers_the_variance_and_holds_the_mean(solve, rose, optimizer):
    case = thesis_case(rose, optimizer=optimizer, starts=3, effort=2)
    designs = solve(case)
    for first, second in zip(designs[::2], designs[1::2], strict=True):
        before, after = rescored(case, first), rescored(case, second)
        assert (first.step, second.step) == ("max-mean", "reduce-variance")
        assert after.mean_mw >= before.mean_mw and after.variance_mw2 <= before.variance_mw2
        assert second.reduction == pytest.approx(1 - after.variance_mw2 / before.variance_mw2)
    assert max(design.reduction for design in designs[1::2]) > 0.01


def test_step_1_is_a_converged_local_optimum(solve):
    case = thesis_case(starts=1, effort=0)
    first = solve(case)[0]
    problem = plantvar.build_problem(case.replace(layout=first.layout))
    problem.run_driver()
    assert problem["mean"] == pytest.approx(first.figures.mean_mw, rel=1e-4)  # a cut-in is a kink


def test_step_2_says_when_it_finds_nothing(solve):
    first, second = solve(thesis_case(layout=1, starts=1))
    assert (second.layout.x, second.figures) == (first.layout.x, first.figures)
    assert (second.reduction, second.survives) == (0, None)
    assert "found nothing" in second.note


def test_reduce_variance_holds_the_given_mean(solve):
    x, y = np.meshgrid(*[[-450.1234567, 0, 450]] * 2)
    case = thesis_case(study="reduce-variance", layout={"x": x.ravel(), "y": y.ravel()})
    given = plantvar.evaluate(case)
    for design in solve(case):
        after = rescored(case, design)
        assert after.mean_mw >= given.mean_mw and after.variance_mw2 < 0.9 * given.variance_mw2


def test_a_mean_that_only_an_infeasible_layout_has_is_not_claimed(solve):
    x, y = np.meshgrid(*[[-3000.0, 0, 3000]] * 2)
    case = thesis_case(study="reduce-variance", layout={"x": x.ravel(), "y": y.ravel()}, starts=1)
    (design,) = solve(case)
    assert rescored(case, design).mean_mw < plantvar.evaluate(case).mean_mw
    assert design.reduction is None and "was not held" in design.note


def test_a_mean_that_a_repair_loses_is_won_back(solve):
    row = {"x": 2000.0 * np.arange(5), "y": np.zeros(5)}
    case = thesis_case(
        wind={"rose": "amalia", "directions": 12}, study="reduce-variance", layout=row, starts=1
    )
    (design,), given = solve(case), plantvar.evaluate(case)
    after = rescored(case, design)
    assert after.mean_mw >= given.mean_mw and "repaired" in design.note
    assert design.reduction == pytest.approx(1 - after.variance_mw2 / given.variance_mw2)
    assert design.reduction > 0.1


def test_effort_buys_mean(solve):
    means = [
        np.mean([design.figures.mean_mw for design in solve(thesis_case(study="max-mean", effort=effort))])
        for effort in (0, 3)
    ]
    assert means[1] > means[0]


@pytest.mark.parametrize("sweep", [{"points": 2, "corner": [0.02]}, {"points": 2, "loss": [0.01, 0.02]}])
def test_a_pareto_front(solve, sweep):
    case = thesis_case(study="pareto", pareto=sweep, starts=1, effort=0.5)
    designs = solve(case)
    mean, variance = np.array([(f.mean_mw, f.variance_mw2) for f in (rescored(case, d) for d in designs)]).T
    assert [design.step for design in designs[:2]] == ["max-mean", "min-variance"]
    for design, own_mean, own_variance in zip(designs, mean, variance, strict=True):
        as_good = (mean >= own_mean) & (variance <= own_variance)
        assert design.dominated == (as_good & ((mean > own_mean) | (variance < own_variance))).any()
        assert own_mean >= (design.floor_mw or 0)
    anchors = np.array([design.step != "pareto" for design in designs])
    assert (mean[anchors].max(), variance[anchors].min()) == (mean.max(), variance.min())
    assert variance[mean >= 0.98 * mean[0]].min() < variance[0]


@pytest.mark.parametrize(
    ("sweep", "floors"),
    [
        ({"points": 2, "corner": [0.02]}, [9, 8, 9.8]),
        ({"points": 2, "loss": [0.01, 0.02], "corner": []}, [9.9, 9.8]),
    ],
)
def test_the_floors_of_a_front(sweep, floors):
    case = thesis_case(study="pareto", pareto=sweep, layout=[[0, 0]])
    figures = plantvar.evaluate(case)
    designs = [
        plantvar.Design(0, step, case.given, replace(figures, mean_mw=mean, risk_mw2=risk), feasible)
        for step, mean, risk, feasible in [
            ("max-mean", 11, 9, False),
            ("max-mean", 10, 9, True),
            ("min-variance", 6, 3, True),
            ("min-variance", 7, 2, True),
        ]
    ]
    assert [floor_of(case, task.point, designs) for task in plan(case)[1]] == pytest.approx(floors)


def test_anchors_that_a_point_beats_are_improved(tmp_path):
    case = thesis_case(study="pareto", pareto={"points": 1, "corner": []}, layout=3, starts=1, effort=0.2)
    earlier = []
    for step, share in ("max-mean", 1.0), ("min-variance", 0.999):
        layout = plantvar.Layout(np.array([-260.0, 0, 260]), np.zeros(3))
        figures = plantvar.evaluate(case, layout)
        figures = replace(figures, mean_mw=share * figures.mean_mw, risk_mw2=2 * share * figures.risk_mw2)
        earlier.append(plantvar.Design(0, step, layout, figures, True))
    point, *anchors = Solver(case, work_dir=tmp_path).solve(plan(case)[1][0], earlier)
    assert (point.step, anchors[-1].step, anchors[-1].floor_mw) == ("pareto", "min-variance", None)
    assert rescored(case, anchors[-1]).risk_mw2 < point.figures.risk_mw2


@pytest.mark.parametrize("objective", ["npv", "lcoe"])
def test_step_2_holds_the_money_when_sizes_vary(solve, objective):
    sizing = {"hub_height": [80, 140], "diameter": [100, 150]}
    case = thesis_case(objective=objective, sizing=sizing, layout=5, starts=1)
    designs = solve(case)
    before, after = (rescored(case, design) for design in designs)
    assert after.npv >= before.npv if objective == "npv" else after.lcoe <= before.lcoe
    assert after.variance_mw2 <= before.variance_mw2
    for design in designs:
        h, d = design.layout.hub_height, design.layout.diameter
        assert h.min() >= 80 and h.max() <= 140 and d.min() >= 100 and d.max() <= 150
        assert (h - d / 2).min() >= 10 - 1e-3 and not np.allclose(h, 110)


def test_where_money_is_held_a_lower_mean_survives(solve):
    sizing, layout = {"diameter": [60, 130]}, {"x": [0, 300, 600], "y": [0, 0, 0]}
    case = thesis_case(study="reduce-variance", objective="lcoe", sizing=sizing, layout=layout, starts=1)
    (design,), given = solve(case), plantvar.evaluate(case)
    assert design.figures.lcoe <= given.lcoe
    assert design.fine_mean_change < -0.1 and design.survives


def test_a_run_scripts_constraints_hold(solve):
    def keep_west(problem):
        middle = om.ExecComp("middle = sum(y) / 9", y={"shape": 9, "units": "m"}, middle={"units": "m"})
        problem.model.add_subsystem("own", middle, promotes=["*"])
        problem.model.add_constraint("middle", equals=50.0, ref=100.0)
        problem.model.add_constraint("x", indices=[0, 3, 4], upper=-0.2, units="km")

    case = thesis_case(starts=1)
    designs = solve(case, keep_west)
    before, after = (rescored(case, design) for design in designs)
    assert after.mean_mw >= before.mean_mw and after.variance_mw2 <= before.variance_mw2
    for design in designs:
        assert design.layout.x[[0, 3, 4]].max() < -200 + 1e-3
        assert design.layout.y.mean() == pytest.approx(50, abs=1e-3)


def test_a_given_layout_is_brought_within_a_run_scripts_constraint(solve):
    case = thesis_case(study="reduce-variance", layout={"x": [0, 300, 600], "y": [0, 0, 0]}, starts=1)
    (design,) = solve(case, lambda problem: problem.model.add_constraint("x", upper=400, ref=100))
    assert rescored(case, design).mean_mw >= plantvar.evaluate(case).mean_mw
    assert design.layout.x.max() < 400 + 1e-3 and "repaired" in design.note


def test_a_mixed_farms_best_layout_reads_back(tmp_path):
    layout = {"x": [0], "y": [0], "type": ["b"], "fixed": True, "add": {"a": 2, "b": 1}}
    keys = {
        "turbine": {"types": {"a": "iea-3.35mw", "b": "nrel-5mw"}},
        "wind": {"rose": "amalia", "directions": 24},
    }
    case = plantvar.load_case(keys, layout=layout, boundary={"circle": 500}, starts=1, effort=0.1)
    plantvar.run(case, tmp_path, quiet=True, workers=1)
    results = plantvar.load_results(tmp_path)
    again = plantvar.load_case(keys, layout=results.layout_path(results.best()))
    assert again.fixed.tolist() == [True, False, False, False]
    assert plantvar.evaluate(again).mean_mw == pytest.approx(results.best().figures.mean_mw, rel=1e-12)


def test_a_constraint_that_cannot_hold_is_reported(solve):
    designs = solve(
        thesis_case(starts=1, layout=3), lambda problem: problem.model.add_constraint("x", lower=900)
    )
    assert [design.feasible for design in designs] == [False, False]
    assert all("breaches" in design.note for design in designs)


def test_the_recorder_ends_on_the_design(solve, tmp_path):
    (design,) = solve(thesis_case(study="max-mean", starts=1, effort=0, record=True))
    reader = om.CaseReader(tmp_path / "start_0000.sql")
    cases = reader.list_cases(out_stream=None)
    assert len(cases) > 1
    assert reader.get_case(cases[-1])["mean"] == design.figures.mean_mw


@pytest.mark.parametrize(
    ("fine_variance", "fine_mean", "survives"), [(91, 9.99, True), (96, 10, False), (90, 9.9, False)]
)
def test_a_gain_must_survive_the_fine_directions(fine_variance, fine_mean, survives):
    case = thesis_case(layout={"x": [0], "y": [0]})
    before = replace(plantvar.evaluate(case), risk_mw2=100, fine_risk_mw2=100, fine_mean_mw=10)
    after = replace(before, risk_mw2=90, fine_risk_mw2=fine_variance, fine_mean_mw=fine_mean)
    design = plantvar.Design(0, "reduce-variance", case.given, after, True)
    design = compared(case, design, before, lambda old, new: 1 - new / old)
    assert (design.survives, "does not survive" in design.note) == (survives, not survives)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"boundary": None}, "a study needs one"),
        ({"layout": 200}, "too small"),
        ({"study": "reduce-variance"}, "a layout of yours"),
        ({"layout": {"x": [0], "y": [0], "fixed": True}}, "every turbine is fixed"),
        ({"wake": "park", "optimizer": "slsqp"}, "follows gradients"),
        ({"optimizer": {"options": {"maxitr": 5}}}, "maxiter"),
        ({"optimizer": {"options": {"maxiter": 2.5}}}, "positive number"),
    ],
)
def test_a_case_that_cannot_be_studied(changes, cause):
    with pytest.raises(plantvar.InputError, match=cause):
        check(thesis_case(**changes))


@pytest.mark.parametrize("optimizer", ["slsqp", "lbfgs"])
@pytest.mark.parametrize("bearing", [270, 233])
def test_a_row_along_the_wind_is_left_though_it_has_no_gradient_across(optimizer, bearing, tmp_path):
    along = np.array([-500, 0, 500]) * np.exp(1j * np.radians(270 - bearing))
    curve = {"speed": [3, 12, 25], "power_kw": [0, 3000, 3000], "ct": [0.8, 0.8, 0.1]}
    case = plantvar.Case(
        turbine={"curve": curve, "diameter": 110, "hub_height": 90},
        wind={"rose": {"direction": [bearing], "frequency": [1], "speed": [8]}},
        wake="gaussian",
        boundary={"square": 1200},
        layout={"x": along.real, "y": along.imag},
        optimizer=optimizer,
        starts=1,
        effort=0,
    )
    assert plantvar.run(case, out=tmp_path, workers=1).best().figures.mean_mw == pytest.approx(5.0, abs=1e-3)
