"""The OpenMDAO problem: its values against the reference optima, and every derivative at generic points."""

import csv

import numpy as np
import openmdao.api as om
import pytest
from openmdao.utils.assert_utils import assert_check_partials

import plantvar

CURVE = {
    "curve": {
        "speed": [3, 6, 9, 12, 25],
        "power_kw": [0, 600, 2000, 3000, 3000],
        "ct": [0.85, 0.8, 0.75, 0.45, 0.05],
    },
    "diameter": 110,
    "hub_height": 95,
}
SIZED = {"sizing": {"hub_height": [80, 160], "diameter": [90, 150]}, "objective": "npv"}
VARIANTS = {
    "thesis": {},
    "sized": SIZED | {"boundary": {"square": 1100}},
    "thrust-curve": SIZED | {"turbine": CURVE, "wake": "gaussian"},
    "regression": {
        "wind": {"rose": "amalia", "weibull": {"shape": 2, "scale": 9, "min": 3, "max": 20}},
        "statistics": {"method": "pc-regression", "samples": 15, "order": 2},
        "study": "max-mean",
        "wake": "jensen",
    },
}


def small_case(**changes):
    keys = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 9}, "boundary": {"circle": 600}}
    return plantvar.Case(**keys | {"layout": 5} | changes)


def generic_problem(variant, mode):
    case, rng = small_case(**VARIANTS[variant]), np.random.default_rng(4)
    problem = plantvar.build_problem(case)
    problem.setup(mode=mode)
    if case.sizing:
        problem["hub_height"], problem["diameter"] = rng.uniform(90, 140, (2, 5))
    problem.run_model()
    return problem


def assert_agree(checks, mode):
    compared = 0
    for key, check in checks.items():
        analytic = check.get(f"J_{mode}", check.get("J_fwd"))
        scale = np.abs(check["J_fd"]).max()
        np.testing.assert_allclose(analytic, check["J_fd"], atol=1e-5 * scale + 1e-9, err_msg=str(key))
        compared += scale > 0
    assert compared


@pytest.mark.filterwarnings("ignore::openmdao.utils.om_warnings.DerivativesWarning")  # a square's zero slopes
@pytest.mark.parametrize("variant", VARIANTS)
def test_partials(variant):
    checks = generic_problem(variant, "auto").check_partials(out_stream=None)
    assert {"wind_frame", "wake_velocity", "turbine_power", "statistics", "spacing", "boundary"} <= set(
        checks
    )
    for component in checks.values():
        assert_agree(component, "fwd")
        assert_agree(component, "rev")


@pytest.mark.filterwarnings("ignore:Inefficient choice")
@pytest.mark.parametrize("mode", ["fwd", "rev"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_totals(variant, mode):
    sized = "sizing" in VARIANTS[variant]
    of = ["mean", "variance", "separation", "clearance", *(["npv", "lcoe", "headroom"] if sized else [])]
    wrt = ["x", "y", *(["hub_height", "diameter"] if sized else [])]
    checks = generic_problem(variant, mode).check_totals(of, wrt, out_stream=None, form="central", step=1e-3)
    assert_agree(checks, mode)


def test_openmdaos_own_check_passes_as_it_comes():
    problem = plantvar.build_problem(small_case(layout={"x": [0, 410, -390, 80], "y": [0, 130, -170, 520]}))
    problem.run_model()
    assert_check_partials(problem.check_partials(out_stream=None))


def test_a_complex_step_is_refused():
    problem = plantvar.build_problem(small_case())
    problem.setup(force_alloc_complex=True)
    problem.run_model()
    with pytest.raises(NotImplementedError, match="complex step"):
        problem.check_totals(["mean"], ["x"], method="cs", out_stream=None)


def test_the_reference_optima(reference):
    with (reference / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 16
    for row in rows:
        wind = {"rose": row["rose"], "directions": 70}
        case = plantvar.load_case(
            {"turbine": "iea-3.35mw", "wind": wind, "layout": reference / row["layout"]}
        )
        problem = plantvar.build_problem(case)
        problem.run_model()
        assert problem.get_val("mean", units="kW") == pytest.approx(1000 * float(row["mean_mw"]), rel=1e-7)
        assert problem["variance"] == pytest.approx(float(row["variance_mw2"]), rel=1e-7)


def test_its_own_driver_raises_the_mean_and_writes_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    problem = plantvar.build_problem(small_case(wind={"rose": "amalia", "directions": 70}))
    problem.run_model()
    before = problem["mean"].item()
    problem.run_driver()
    assert problem["mean"] > 1.02 * before
    assert min(problem["separation"].min(), problem["clearance"].min()) > -1e-3
    assert list(tmp_path.iterdir()) == []


def test_a_run_script_adds_a_component():
    def add_spread(problem):
        spread = om.ExecComp("spread = variance**0.5", spread={"units": "MW"}, variance={"units": "MW**2"})
        problem.model.add_subsystem("own", spread, promotes=["*"])

    problem = plantvar.build_problem(small_case(), add_spread)
    problem.run_model()
    assert problem["spread"] ** 2 == pytest.approx(problem["variance"])


def test_the_n2_diagram_is_one_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plantvar.write_n2(small_case(), "n2.html")
    assert [path.name for path in tmp_path.iterdir()] == ["n2.html"]
    assert (tmp_path / "n2.html").stat().st_size > 100_000
