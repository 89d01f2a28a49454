"""What `customize` changes in a study is honoured, or refused with the reason."""

import numpy as np
import openmdao.api as om
import pytest
from scipy.spatial.distance import pdist

import plantvar

REAL_WIND = {
    "wake": "niayifar",
    "wind": {"rose": "amalia", "directions": 24, "weibull": {"shape": 2, "scale": 9}, "turbulence": 0.06},
    "risk": "direction",
}
WINDS = pytest.mark.parametrize("wind", [{}, REAL_WIND], ids=["thesis", "real"])


@pytest.fixture
def run(tmp_path_factory):
    def results_of(customize, workers=1, **changes):
        keys = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 24}, "layout": 4}
        keys |= {"boundary": {"circle": 500}, "starts": 1, "effort": 0.05, "allowance": 0.01}
        case, out = plantvar.Case(**keys | changes), tmp_path_factory.mktemp("study")
        results = plantvar.run(case, out, workers=workers, customize=customize, quiet=True)
        assert all(design.feasible for design in results.designs) and not results.failures
        return results

    return results_of


def own_driver(path):
    def customize(problem):
        problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", maxiter=8, disp=False)
        problem.driver.add_recorder(om.SqliteRecorder(path, record_viewer_data=False))

    return customize


def solves_in(*paths):
    """The cases of each recorded solve of step 1, and of step 2."""
    cases = [case for path in paths for case in om.CaseReader(path).get_cases("driver", recurse=False)]
    return [[case for case in cases if ("risk" in case.outputs) == second] for second in (False, True)]


@WINDS
def test_a_users_driver_makes_the_local_solves(run, tmp_path, wind):
    first, second = run(own_driver(tmp_path / "cases.sql"), **wind).designs
    raising, steadying = solves_in(tmp_path / "cases.sql")
    assert len(raising) > 2 and len(steadying) > 2
    assert len({case.name for case in raising + steadying}) == len(raising + steadying)
    assert second.figures.mean_mw >= 0.99 * first.figures.mean_mw and second.reduction > 0.01
    if not wind:  # where the floor binds, the driver ends on it
        assert steadying[-1]["mean"] == pytest.approx(0.99 * first.figures.mean_mw, rel=2e-3)


def test_no_worker_writes_over_anothers_cases(run, tmp_path):
    (tmp_path / "many").mkdir()
    run(own_driver(tmp_path / "one.sql"), starts=2, effort=0)
    run(own_driver(tmp_path / "many" / "cases.sql"), starts=2, effort=0, workers=2)
    files = sorted((tmp_path / "many").iterdir())
    assert [path.name for path in files] == ["cases.sql", "cases_2.sql"]
    assert [*map(len, solves_in(*files))] == [*map(len, solves_in(tmp_path / "one.sql"))]


def test_a_driver_that_was_made_outside_serves_one_problem_after_another(run, tmp_path):
    driver = plantvar.SearchDriver()
    driver.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql", record_viewer_data=False))
    keys = {"starts": 2, "layout": 3, "optimizer": "lbfgs"}
    shared = run(lambda problem: setattr(problem, "driver", driver), record=True, **keys).designs
    assert [one.figures for one in shared] == [one.figures for one in run(lambda _: None, **keys).designs]
    assert all(all(solves_in(tmp_path / name)) for name in ("cases.sql", "cases_2.sql"))


def test_a_users_driver_and_constraint_on_a_grid(run):
    def customize(problem):
        problem.model.add_constraint("x", upper=150, ref=100)
        problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False)

    assert max(design.layout.x.max() for design in run(customize, grid=True).designs) < 150.001


def test_a_recorder_on_the_studys_own_driver(run, tmp_path):
    recorder = om.SqliteRecorder(tmp_path / "cases.sql", record_viewer_data=False)
    designs = run(lambda problem: problem.driver.add_recorder(recorder)).designs
    for design, cases in zip(designs, solves_in(tmp_path / "cases.sql"), strict=True):
        assert cases[-1].get_design_vars(scaled=False)["x"] == pytest.approx(design.layout.x)


@WINDS
@pytest.mark.parametrize(
    "widen",
    [
        lambda problem: problem.model.spacing.options.set(spacing=4),
        lambda problem: problem.model.add_constraint("separation", lower=260, ref=130),
    ],
    ids=["option", "constraint"],
)
def test_a_wider_spacing_is_kept(run, wind, widen):
    for design in run(widen, **wind | {"allowance": 0.05}).designs:
        assert pdist(np.column_stack([design.layout.x, design.layout.y])).min() > 4 * 130 - 1e-3


@pytest.mark.parametrize("driver", [False, True])
def test_constraints_on_what_the_study_poses(run, driver):
    first, second = (design.figures for design in run(None, allowance=0.05).designs)
    most, least = 0.99 * first.variance_mw2, 0.97 * first.mean_mw
    assert second.mean_mw < least

    def customize(problem):
        problem.model.add_constraint("variance", upper=most)
        problem.model.add_constraint("mean", lower=1000 * least, units="kW", ref=1000)
        if driver:
            problem.driver = om.ScipyOptimizeDriver(optimizer="SLSQP", disp=False)

    first, second = (design.figures for design in run(customize, allowance=0.05).designs)
    assert second.variance_mw2 < first.variance_mw2 < most + 1e-5
    assert second.mean_mw == pytest.approx(least, rel=2e-3) and second.mean_mw > least - 1e-5


def lossy(problem):
    part = problem.model.turbine_power
    compute = part.compute

    def with_loss(inputs, outputs):
        compute(inputs, outputs)
        outputs["power"] *= 0.9

    part.compute = with_loss


@pytest.mark.parametrize(
    ("customize", "cause"),
    [
        (lossy, "what the component 'turbine_power' computes"),
        (
            lambda problem: problem.model.spacing.options.set(diameter=np.full(4, 300)),
            "'separation' was changed",
        ),
        (lambda problem: problem.model.spacing.options.set(spacing=12), "too small"),
        (lambda problem: problem.model.add_design_var("x"), "a design variable"),
        (lambda problem: setattr(problem, "model", om.Group()), "replaced the whole model"),
    ],
)
def test_what_a_study_cannot_follow_is_refused(run, customize, cause):
    with pytest.raises(plantvar.InputError, match=cause):
        run(customize)
