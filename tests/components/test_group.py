"""`FarmGroup` and the components in a user's own model, and every stage's derivatives at generic points."""

import numpy as np
import openmdao.api as om
import pytest

import plantvar
from plantvar import components

RNG = np.random.default_rng(3)
X, Y = np.array([[0.0, 412, -391, 83], [11, 137, -173, 524]])
TURBINE = {
    "curve": {
        "speed": [3, 6, 9, 12, 25],
        "power_kw": [0, 600, 2000, 3000, 3000],
        "ct": [0.85, 0.8, 0.75, 0.45, 0.05],
    },
    "diameter": 110,
    "hub_height": 95,
}
AXIS = [-2000, -450, 230, 2000]
WEIBULL = {"rose": "amalia", "weibull": {"shape": 2, "scale": 9, "min": 4, "max": 14}}
RESOURCE = {"x": AXIS, "y": AXIS, "direction": [0, 90, 180, 270]} | {
    name: RNG.uniform(low, high, (4, 4, 4))
    for name, low, high in [("frequency", 1, 2), ("scale", 7, 9), ("shape", 2, 2.2)]
}
NEIGHBOURS = [{"turbine": "nrel-5mw", "layout": {"x": [-900, -850], "y": [30, 420]}}]
SIZING = {"hub_height": [80, 160], "diameter": [90, 150]}
FEW_SPEEDS = {"statistics": {"samples": 36}}
VARIANTS = {
    "spread": {"wind": {"rose": "amalia", "directions": 5, "direction_sd": 4}, "neighbours": NEIGHBOURS},
    "resource": {
        "turbine": TURBINE,
        "wake": "gaussian",
        "wind": {"rose": RESOURCE, "height": 80, "shear": 0.12},
        "statistics": {"samples": 24},
        "neighbours": NEIGHBOURS,
        "sizing": SIZING,
        "risk": "direction",
    },
    "niayifar": {
        "turbine": TURBINE,
        "wake": "niayifar",
        "wind": WEIBULL | {"turbulence": 0.07, "density": 1.1},
        "risk": {"measure": "forecast-error", "direction_sd": 45},
        "neighbours": NEIGHBOURS,
        "sizing": SIZING,
    }
    | FEW_SPEEDS,
    "plant": {
        "objective": "lcoe",
        "cables": {"substations": [[150, -310]], "types": [{"turbines": 2, "cost_per_m": 370}]},
        "foundations": {
            "seabed": {"x": AXIS, "y": AXIS, "depth": RNG.uniform(22, 50, (4, 4))},
            "depth": [20, 60],
            "cost": [4e6, 9e6],
        },
    },
    "grid": {"grid": True, "layout": {"x": [-500], "y": [20], "fixed": True, "add": 4}},
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # OpenMDAO writes an ExecComp's sparsity into the current folder


def small_case(**changes):
    keys = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 9}, "boundary": {"circle": 700}}
    return plantvar.Case(**keys | {"layout": {"x": X, "y": Y}} | changes)


def assert_agree(checks, mode):
    for key, check in checks.items():
        analytic, scale = check.get(f"J_{mode}", check.get("J_fwd")), np.abs(check["J_fd"]).max()
        np.testing.assert_allclose(analytic, check["J_fd"], atol=1e-4 * scale + 1e-9, err_msg=str(key))


@pytest.mark.filterwarnings("ignore::openmdao.utils.om_warnings.OpenMDAOWarning")  # zero slopes; the mode
@pytest.mark.parametrize("variant", VARIANTS)
def test_derivatives(variant):
    if "cables" in VARIANTS[variant]:
        pytest.importorskip("optiwindnet")
    case, rng = small_case(**VARIANTS[variant]), np.random.default_rng(0)
    problem = plantvar.build_problem(case)
    for mode in ("fwd", "rev"):
        problem.setup(mode=mode)
        if case.sizing:
            problem["hub_height"], problem["diameter"] = rng.uniform(90, 140, (2, 4))
        problem.run_model()
        of = [name for name, variable in case.farm.chain.outputs.items() if not variable.shape]
        totals = problem.check_totals(of, out_stream=None, form="central", step=1e-5 if case.grid else 1e-3)
        assert all(any(check["J_fd"].any() for key, check in totals.items() if key[0] == one) for one in of)
        assert_agree(totals, mode)
    for checks in problem.check_partials(out_stream=None).values():
        assert_agree(checks, "fwd")
        assert_agree(checks, "rev")
    for name, meta in problem.model.get_io_metadata(metadata_keys=["desc"]).items():
        assert meta["desc"], name


def test_it_declares_nothing_and_starts_at_the_cases_layout():
    case = small_case()
    problem = om.Problem(plantvar.FarmGroup(case), reports=False).setup()
    problem.run_model()
    figures = plantvar.evaluate(case, fine=False)
    assert not problem.model.get_design_vars() and not problem.model.get_responses()
    assert problem["mean"] == pytest.approx(figures.mean_mw)
    assert problem["risk"] == problem["variance"] == pytest.approx(figures.variance_mw2)


@pytest.mark.parametrize("promoted", [True, False])
def test_two_farms_fed_from_upstream_in_other_units(promoted):
    cases = {"one": small_case(), "two": small_case(wind={"rose": "redding", "directions": 7})}
    problem = om.Problem(reports=False)
    km = {"shape": 4, "units": "km"}
    places = om.ExecComp(["x = stretch * x0", "y = y0"], x=km, y=km, x0={"val": X / 1e3}, y0={"val": Y / 1e3})
    problem.model.add_subsystem("places", places, promotes=["*"])
    for name, case in cases.items():
        outer = problem.model.add_subsystem(name, om.Group(), promotes_inputs=["x", "y"] * promoted)
        outer.add_subsystem("farm", plantvar.FarmGroup(case), promotes=["*"])
        for axis in "" if promoted else "xy":
            problem.model.connect(axis, f"{name}.{axis}")
    kw = {"units": "kW"}
    problem.model.add_subsystem("own", om.ExecComp("total = one + two", one=kw, two=kw))
    for name in cases:
        problem.model.connect(f"{name}.mean", f"own.{name}")
    problem.setup()
    problem["stretch"] = 1.1
    problem.run_model()
    means = [plantvar.evaluate(case, plantvar.Layout(1.1 * X, Y), fine=False) for case in cases.values()]
    assert problem["own.total"] == pytest.approx(1000 * sum(figures.mean_mw for figures in means))
    assert_agree(problem.check_totals("own.total", "stretch", out_stream=None, form="central"), "fwd")


def test_components_in_a_users_own_chain():
    case, problem = small_case(), om.Problem(reports=False)
    for name in ("WindFrame", "WakeVelocity", "TurbinePower"):
        problem.model.add_subsystem(name, getattr(components, name)(farm=case.farm), promotes=["*"])
    table = {"shape": case.conditions.speed.shape, "units": "MW"}
    loss = om.ExecComp("net = 0.9 * gross", net=table, gross=table)
    problem.model.add_subsystem("loss", loss, [("gross", "power"), "net"])
    problem.model.add_subsystem("statistics", components.Statistics(farm=case.farm), [("power", "net"), "*"])
    spacing = components.Spacing(spacing=3, diameter=case.fleet.diameter)
    problem.model.add_subsystem("spacing", spacing, promotes=["*"])
    problem.model.add_subsystem("boundary", components.Boundary(site=case.site, fixed=case.fixed), ["*"])
    problem.setup()
    problem["x"], problem["y"] = X, Y
    problem.run_model()
    assert problem["mean"] == pytest.approx(0.9 * plantvar.evaluate(case, fine=False).mean_mw)
    assert (spacing.first[0], spacing.second[0]) == (0, 1)
    assert problem["separation"][0] == pytest.approx(np.hypot(412, 126) - 390)
    assert problem["clearance"] == pytest.approx(700 - np.hypot(X, Y))


def test_a_design_of_experiments_stays_in_the_sites_box(tmp_path):
    problem = plantvar.build_problem(small_case(), work_dir=tmp_path)
    problem.driver = om.DOEDriver(om.UniformGenerator(5, seed=0))
    problem.driver.add_recorder(om.SqliteRecorder(tmp_path / "cases.sql", record_viewer_data=False))
    problem.run_driver()
    problem.cleanup()
    places = np.abs([(one["x"], one["y"]) for one in om.CaseReader(tmp_path / "cases.sql").get_cases()])
    assert len(places) == 5 and 500 < places.max() <= 700


def test_slsqp_on_the_grids_variables():
    case = small_case(grid=True, layout=5, wind={"rose": "amalia", "directions": 24})
    problem = plantvar.build_problem(case)
    problem.driver.options["maxiter"] = 30
    problem.run_model()
    before = problem["mean"].item()
    problem.run_driver()
    points = problem["x"] + 1j * problem["y"]
    assert problem["mean"] > before and np.abs(points).max() < 701
    assert problem["grid_node"] == pytest.approx(problem["grid_node"].round())
