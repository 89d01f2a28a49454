"""The measures of risk against their definitions, and in every optimiser and study."""

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

import plantvar
from plantvar.model.risks import RISKS

LAYOUT = {"x": [0, 412, -391, 83], "y": [11, 137, -173, 424]}
WIND = {"rose": "amalia", "directions": 24, "weibull": {"shape": 2, "scale": 9}}
MEASURES = ["direction", {"measure": "forecast-error", "direction_sd": 12}, "ramps", "shortfall"]


def shortfall(power, conditions):
    gap = np.maximum(8 - power, 0)
    return (conditions.weight * gap**2).sum(), -2 * conditions.weight * gap


@pytest.fixture(autouse=True)
def registered():
    plantvar.register_risk("shortfall", shortfall)
    yield
    del RISKS["shortfall"]


@pytest.fixture(scope="module")
def series(tmp_path_factory):
    """Its file, and each record's ten-minute step, direction and speed. It has two gaps."""
    rng, step = np.random.default_rng(0), np.delete(np.arange(400), [50, 51, 52, 200])
    direction = (rng.normal(0, 15, len(step)).cumsum() % 360).round(1)
    speed = (8 + 3 * np.sin(step / 9) + rng.normal(0, 0.3, len(step))).round(1)
    times = np.datetime64("2020-01-01T00:00") + 10 * step.astype("m8[m]")
    path = tmp_path_factory.mktemp("series") / "mast.csv"
    path.write_text("time,direction,speed\n" + "\n".join(map("{},{},{}".format, times, direction, speed)))
    return path, step, direction, speed


def small_case(**changes):
    keys = {"turbine": "iea-3.35mw", "wind": WIND, "layout": LAYOUT}
    return plantvar.load_case(keys | {"boundary": {"circle": 500}, "starts": 1, "effort": 0.05} | changes)


def series_case(series, **changes):
    return small_case(wind={"rose": series[0], "directions": 24}, **changes)


def both(case):
    """The reported risk, the conditions and the power: the case's own, then the fine ones."""
    figures = plantvar.evaluate(case)
    for risk, farm in (figures.risk_mw2, case.farm), (figures.fine_risk_mw2, case.fine_farm):
        yield risk, farm.conditions, farm.power(case.given)


def test_the_variance_is_that_of_direction_and_that_of_the_power_curve():
    case = small_case(risk="direction")
    figures = plantvar.evaluate(case)
    variances = figures.variance_mw2, figures.fine_variance_mw2
    for (risk, conditions, power), variance in zip(both(case), variances, strict=True):
        of_speed = conditions.weight.sum(axis=0)
        curve = (conditions.weight * power).sum(axis=0) / np.maximum(of_speed, 1e-300)
        assert risk == pytest.approx((conditions.weight * (power - curve) ** 2).sum())
        assert variance == pytest.approx(risk + of_speed @ (curve - of_speed @ curve) ** 2)


def test_forecast_error():
    case = small_case(wind=WIND | {"directions": 90}, risk="forecast-error")
    for risk, conditions, power in both(case):
        turn = (np.subtract.outer(conditions.direction, conditions.direction) + 180) % 360 - 180
        chance = np.exp(-0.5 * (turn / 8) ** 2)
        squares = [row @ (power - own) ** 2 / row.sum() for row, own in zip(chance, power, strict=True)]
        assert risk == pytest.approx((conditions.weight * squares).sum(), rel=1e-5)


@pytest.mark.parametrize("lag", [1, 3])
def test_ramps_skip_the_gaps(series, lag):
    _, step, direction, speed = series
    for risk, conditions, power in both(series_case(series, risk={"measure": "ramps", "lag": lag})):
        speeds, first = np.unique(conditions.speed[0], return_index=True)
        thrice = np.add.outer([-360, 0, 360], np.sort(conditions.direction)).ravel()
        table = np.tile(power[np.argsort(conditions.direction)][:, first], (3, 1))
        at = RegularGridInterpolator((thrice, speeds), table)((direction, speed.clip(*speeds[[0, -1]])))
        at = dict(zip(step, at, strict=True))
        assert risk == pytest.approx(np.mean([(at[t] - at[t - lag]) ** 2 for t in at if t - lag in at]))


@pytest.mark.filterwarnings("error")
def test_a_registered_risk():
    for risk, conditions, power in both(small_case(risk="shortfall")):
        assert risk == pytest.approx(shortfall(power, conditions)[0]) and risk > 0


@pytest.mark.parametrize("risk", MEASURES, ids=str)
def test_slopes(series, risk):
    case = series_case(series, risk=risk)
    measure, power = case.farm.risk.over(case.conditions), case.farm.power(case.given)
    change = 1e-5 * np.random.default_rng(0).normal(size=power.shape)
    difference = (measure(power + change)[0] - measure(power - change)[0]) / 2
    assert np.vdot(measure(power)[1], change) == pytest.approx(difference, rel=1e-5)


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda power, conditions: power.sum(), "two things"),
        (lambda power, conditions: (power, power), "two things"),
        (lambda power, conditions: (1.0, power.T), "the power's shape"),
        (lambda power, conditions: (np.nan, power), "finite"),
    ],
)
def test_a_faulty_function_is_refused(tmp_path, function, cause):
    plantvar.register_risk("shortfall", function)
    with pytest.raises(plantvar.InputError, match=cause):
        plantvar.run(small_case(risk="shortfall"), tmp_path, workers=1, quiet=True)


def test_a_wrong_slope_is_warned_of():
    plantvar.register_risk(
        "shortfall", lambda power, wind: (np.vdot(wind.weight, power**2), wind.weight * power)
    )
    with pytest.warns(RuntimeWarning, match="finite difference"):
        plantvar.evaluate(small_case(risk="shortfall"))


def test_a_function_cannot_spoil_the_conditions():
    def spoil(power, conditions):
        conditions.weight[:] = 0

    plantvar.register_risk("shortfall", spoil)
    with pytest.raises(ValueError, match="read-only"):
        plantvar.evaluate(small_case(risk="shortfall"))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"risk": "direction", "wind": {"rose": "amalia"}}, "same speeds"),
        ({"risk": "direction", "statistics": {"method": "lattice", "samples": 89}}, "same speeds"),
        ({"risk": "forecast-error", "statistics": {"method": "pc-regression"}}, "same speeds"),
        ({"risk": "forecast-error"}, "`wind.directions` of 30"),
        ({"risk": "ramps"}, "need a time series"),
        ({"risk": {"measure": "direction", "lag": 2}}, "no setting 'lag'"),
        ({"risk": "directon"}, "direction"),
    ],
)
def test_a_wind_that_cannot_give_a_measure(changes, cause):
    with pytest.raises(plantvar.InputError, match=f"risk.*{cause}"):
        small_case(**changes)


def assert_steadier(case, first, second):
    before, after = (plantvar.evaluate(case, one.layout, fine=False) for one in (first, second))
    assert second.feasible and after.mean_mw >= (1 - case.allowance) * before.mean_mw
    assert second.reduction == pytest.approx(1 - after.risk_mw2 / before.risk_mw2) and second.reduction > 0


@pytest.mark.parametrize("optimizer", ["slsqp", "lbfgs", "hooke-jeeves", "annealing", "pattern-search"])
@pytest.mark.parametrize("risk", MEASURES[:3], ids=str)
def test_every_optimiser_lowers_every_risk(tmp_path, series, risk, optimizer):
    options = {"annealing": {"cooling": 0.7}, "pattern-search": {"pop_attempts": 3}}.get(optimizer, {})
    optimizer = {"name": optimizer, "options": options}
    case = series_case(series, risk=risk, optimizer=optimizer, allowance=0.01)
    assert_steadier(case, *plantvar.run(case, tmp_path, workers=1, quiet=True).designs)


def test_a_lag_beyond_the_series(series):
    with pytest.raises(plantvar.InputError, match="no two records"):
        series_case(series, risk={"measure": "ramps", "lag": 10**30})


def test_a_registered_risk_in_worker_processes(tmp_path):
    case = small_case(risk="shortfall", allowance=0.01, starts=2, layout=5)
    designs = plantvar.run(case, tmp_path, workers=2, quiet=True).designs
    for design in designs:
        assert design.figures.risk_mw2 == pytest.approx(plantvar.evaluate(case, design.layout).risk_mw2)
    assert len(designs) == 4 and max(design.reduction or 0 for design in designs) > 0


def test_a_pareto_front_of_the_direction_variance(tmp_path):
    case = small_case(risk="direction", study="pareto", pareto={"points": 1, "corner": []}, layout=6)
    front = [one for one in plantvar.run(case, tmp_path, workers=1, quiet=True).designs if not one.dominated]
    risks = [one.figures.risk_mw2 for one in sorted(front, key=lambda one: one.figures.mean_mw)]
    assert len(risks) > 2 and risks == sorted(risks) and risks[0] < 0.9 * risks[-1]
