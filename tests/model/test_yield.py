"""The export limit, P50, P90 and the imbalance, against closed forms, plain sums and central differences."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import weibull_min

import plantvar
from plantvar import Layout
from plantvar.model import surrogate
from plantvar.model.mover import mover_for
from plantvar.results.energy_yield import yield_steps
from plantvar.results.forecast import trade_off

LAYOUT = {"x": [0, 412, -391, 83], "y": [11, 137, -173, 424]}
WIND = {"rose": "amalia", "directions": 36, "weibull": {"shape": 2, "scale": 9}}
LOSSES = {"availability": 0.03, "electrical": 0.02}
UNCERTAINTY = {"wind": 0.05, "interannual": 0.06, "energy": 0.03, "wake": 0.25}
PRICED = {"imbalance": {"price": 30, "direction_sd": 12, "speed_sd": 1.5}}


def small_case(**changes):
    keys = {"turbine": "iea-3.35mw", "wind": WIND, "layout": LAYOUT, "boundary": {"circle": 500}}
    return plantvar.load_case(keys | {"starts": 1, "effort": 0.05} | changes)


def figures_of(**changes):
    return plantvar.evaluate(small_case(**changes), fine=False)


@pytest.mark.parametrize("spread", [0, 6])
def test_the_limit_caps_each_condition_after_the_spread_of_direction(spread):
    keys = {
        "wind": WIND | {"direction_sd": spread},
        "neighbours": [{"turbine": "nrel-5mw", "layout": [[-900, 0]]}],
    }
    free = small_case(**keys)
    weight, power = free.conditions.weight, np.minimum(free.farm.power(free.given), 9)
    before, after = figures_of(**keys), figures_of(**keys, export_limit_mw=9)
    assert after.mean_mw == pytest.approx(np.vdot(weight, power))
    assert after.variance_mw2 == pytest.approx(np.vdot(weight, (power - after.mean_mw) ** 2))
    assert after.curtailed_mwh == pytest.approx(before.aep_mwh - after.aep_mwh)
    assert (after.wake_loss, after.neighbour_loss) == pytest.approx((before.wake_loss, before.neighbour_loss))
    assert (after.p90_mw, before.curtailed_mwh) == (9, None)


def test_p50_and_p90_of_a_cubic_power_curve():
    """Below rated power the energy grows as the cube of the speed, whatever the wakes take."""
    wind = {"rose": {"direction": [90, 250], "frequency": [1, 3], "speed": [7, 8]}, "directions": "native"}
    found = figures_of(wind=wind, losses=LOSSES, uncertainty=UNCERTAINTY, economics={"years": 25})
    p50, wake = found.aep_mwh * 0.97 * 0.98, 0.25 * found.wake_loss / (1 - found.wake_loss)
    assert found.wake_loss > 0.1
    assert found.p50_mwh == pytest.approx(p50)
    life, year = (np.sqrt(9 * (0.05**2 + 0.06**2 / years) + 0.03**2 + wake**2) for years in (25, 1))
    expected = p50 * (1 - np.outer([0.6745, 1.2816], [life, year]))
    assert [found.p75_mwh, found.p75_one_year_mwh] == pytest.approx(expected[0], rel=1e-4)
    assert [found.p90_mwh, found.p90_one_year_mwh] == pytest.approx(expected[1], rel=1e-4)


@pytest.mark.parametrize(
    ("scale", "limit", "method"), [(7, 9, None), (12, 9, None), (9, 2, None), (9, 2, "lattice")]
)
def test_the_sensitivity_is_that_of_the_weibull_integral(scale, limit, method):
    wind = {"rose": "amalia", "shear": 0, "weibull": {"shape": 2, "scale": scale}}
    keys = {"layout": [[0, 0]], "export_limit_mw": limit, "uncertainty": UNCERTAINTY}
    case = small_case(wind=wind, statistics={"method": method}, **keys)

    def energy(factor):
        curve, density = case.fleet.types[0].power, weibull_min(2, scale=factor * scale).pdf
        return quad(lambda u: min(curve(u), limit) * density(u), 3, 25, points=[8, 9, 10], epsrel=1e-6)[0]

    exact = np.log(energy(1.01) / energy(1 / 1.01)) / np.log(1.01**2)
    assert plantvar.evaluate(case, fine=False).speed_sensitivity == pytest.approx(exact, rel=0.01)


def test_there_is_no_p90_without_an_uncertainty():
    found = figures_of()
    assert (found.p50_mwh, found.p75_mwh, found.p90_mwh) == (found.aep_mwh, None, None)


@pytest.mark.parametrize(
    "keys",
    [
        {"losses": LOSSES, "economics": {}},
        {"losses": {"electrical": 0.02}, "economics": {"availability": 0.97}},
        {"losses": LOSSES, "economics": {"availability": 0.97}},
    ],
)
def test_money_follows_p50_and_availability_counts_once(keys):
    found, plain = figures_of(**keys), figures_of(economics={"availability": 0.97 * 0.98})
    assert found.p50_mwh == pytest.approx(0.97 * 0.98 * found.aep_mwh)
    assert (found.p50_mwh, found.npv, found.lcoe) == pytest.approx((plain.p50_mwh, plain.npv, plain.lcoe))


def test_the_steps_lead_from_the_gross_energy_to_p50():
    case = small_case(losses=LOSSES, export_limit_mw=9)
    found = plantvar.evaluate(case, fine=False)
    steps = yield_steps(case, found)
    assert [step.name for step in steps] == ["gross", "wakes", "export limit", "availability", "electrical"]
    assert steps[0].left_mwh == pytest.approx(4 * figures_of(layout=[[0, 0]]).aep_mwh)
    assert (steps[2].lost_mwh, steps[2].left_mwh) == pytest.approx((found.curtailed_mwh, found.aep_mwh))
    assert steps[-1].left_mwh == pytest.approx(found.p50_mwh)


def absolute_error(case, layout, direction_sd=12, speed_sd=1.5):
    """In MWh a year, condition by condition."""
    wind, power, total = case.conditions, case.farm.power(layout), 0.0
    for (d, s), weight in np.ndenumerate(wind.weight):
        turn, shift = (wind.direction - wind.direction[d] + 180) % 360 - 180, wind.speed[d] - wind.speed[d, s]
        chance = np.outer(np.exp(-0.5 * (turn / direction_sd) ** 2), np.exp(-0.5 * (shift / speed_sd) ** 2))
        total += weight * np.sqrt(np.average((power - power[d, s]) ** 2, weights=chance))
    return 8760 * np.sqrt(2 / np.pi) * total


@pytest.mark.parametrize("sds", [(12, 1.5), (12, 0), (0, 2)])
def test_the_imbalance_is_its_definition_and_costs_as_upkeep_does(sds):
    imbalance = {"price": 30, "direction_sd": sds[0], "speed_sd": sds[1]}
    case = small_case(economics={"imbalance": imbalance}, export_limit_mw=9)
    found, cost = plantvar.evaluate(case), 30 * absolute_error(case, case.given, *np.maximum(sds, 1e-3))
    assert found.imbalance_cost == pytest.approx(cost, rel=1e-3 if not sds[1] else 1e-6)
    same = figures_of(economics={"upkeep_per_mw": 40e3 + found.imbalance_cost / 13.4}, export_limit_mw=9)
    assert (found.npv, found.profit, found.lcoe) == pytest.approx((same.npv, same.profit, same.lcoe))
    assert case.farm.follows_mean("aep") and not case.farm.follows_mean("npv")
    assert small_case(economics={}, export_limit_mw=9, losses=LOSSES).farm.follows_mean("npv")


@pytest.mark.parametrize("width", [0, 0.5])
@pytest.mark.parametrize("output", ["mean", "curtailed", "risk", "imbalance_cost", "npv", "profit", "lcoe"])
def test_gradients_match_central_differences(output, width):
    case = small_case(economics=PRICED, export_limit_mw=9, losses=LOSSES, risk="direction")
    farm, at = case.farm.smoothed(width), np.array([LAYOUT["x"], LAYOUT["y"]], float)
    steps = 1e-3 * np.eye(8).reshape(8, 2, 4)
    up, down = (
        np.array([farm.evaluate(Layout(*at + side * step), (output,)).values[output] for step in steps])
        for side in (1, -1)
    )
    gradient = farm.evaluate(Layout(*at), (output,)).gradient({output: 1.0})
    assert gradient.ravel() == pytest.approx((up - down) / 2e-3, rel=1e-5)


@pytest.mark.filterwarnings("ignore:Inefficient choice of derivative mode")
@pytest.mark.parametrize("mode", ["fwd", "rev"])
def test_the_components_give_those_gradients(mode, tmp_path):
    case = small_case(economics=PRICED, export_limit_mw=9, wind=WIND | {"direction_sd": 6})
    problem = plantvar.build_problem(case, work_dir=tmp_path)
    problem.setup(mode=mode)
    problem.run_model()
    outputs = "npv", "curtailed", "imbalance_cost"
    totals, found = problem.compute_totals(outputs, ["x", "y"]), case.farm.evaluate(case.given, outputs)
    for name in outputs:
        assert np.vstack([totals[name, "x"], totals[name, "y"]]) == pytest.approx(found.gradient({name: 1.0}))


def test_surrogates_and_moves_see_the_limit():
    case = small_case(export_limit_mw=9)
    farm, moved = case.farm, Layout(case.given.x + np.array([0, 30, 0, 0]), case.given.y)
    assert surrogate.local(farm, case.given).power(case.given) == pytest.approx(farm.power(case.given))
    assert surrogate.local(farm, case.given).moments(moved) == pytest.approx(farm.moments(moved), rel=1e-4)
    mover = mover_for(farm, case.given)
    assert (mover.mean, mover.variance) == pytest.approx(farm.moments(case.given))
    assert mover.trial(1, 442, 137, 110, 130) == pytest.approx(farm.moments(moved))


def test_step_2_holds_the_npv_with_a_limit_and_an_imbalance(tmp_path):
    case = small_case(economics=PRICED, export_limit_mw=9, objective="npv", risk="direction", allowance=0.01)
    first, second = plantvar.run(case, out=tmp_path, workers=1, quiet=True).designs
    assert first.figures.npv > plantvar.evaluate(case, fine=False).npv
    assert second.figures.npv >= first.figures.npv - 0.01 * abs(first.figures.npv)
    assert second.figures.risk_mw2 < first.figures.risk_mw2
    assert second.figures.columns() == pytest.approx(plantvar.evaluate(case, second.layout).columns())


def test_at_the_break_even_price_two_layouts_are_worth_the_same():
    terms = {"price": 70, "upkeep_share": 0.05}
    case = small_case(economics=terms | PRICED, losses=LOSSES)
    close = Layout(0.7 * case.given.x, 0.7 * case.given.y)
    before, after = sorted([case.given, close], key=lambda layout: -absolute_error(case, layout))
    found = trade_off(case, before, after)
    assert found.saved_mwh == pytest.approx(
        absolute_error(case, before) - absolute_error(case, after), rel=1e-4
    )
    assert found.break_even_price == pytest.approx(70 * found.break_even_ratio)
    even = case.replace(
        economics=terms | {"imbalance": PRICED["imbalance"] | {"price": found.break_even_price}}
    )
    assert plantvar.evaluate(even, before).npv == pytest.approx(plantvar.evaluate(even, after).npv, rel=1e-9)
    assert trade_off(case, after, before).break_even_price is None
    assert trade_off(small_case(wind="amalia"), before, after) is None


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"export_limit_mw": 0}, "export_limit_mw: must be greater than 0"),
        ({"losses": {"icing": 3}}, r"losses.icing: .* 3 % is written 0.03"),
        ({"losses": {"icing": True}}, "losses.icing"),
        ({"losses": LOSSES, "economics": {"availability": 0.9}}, "losses.availability: 0.03 contradicts"),
        ({"uncertainty": {}}, "uncertainty: give at least one"),
        ({"uncertainty": {"wind": 5}}, "uncertainty.wind: must be a share"),
        ({"economics": {"imbalance": {}}}, "economics.imbalance.price: this key is required"),
        ({"economics": PRICED, "wind": "amalia"}, "economics.imbalance: .* same speeds"),
        (
            {"economics": {"imbalance": {"price": 9, "direction_sd": 2}}},
            "economics.imbalance: .* 120 or more",
        ),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(plantvar.InputError, match=message):
        small_case(**keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"export_limit_mw": 9000}, "not kW"),
        ({"losses": {"availability": 0.97}}, "write 0.03"),
        ({"losses": {"wake": 0.08}}, "on top of"),
        ({"economics": {"imbalance": {"price": 9, "speed_sd": 0.2}}}, "too few speeds"),
    ],
)
def test_likely_slips_are_warned_of(keys, message):
    with pytest.warns(plantvar.InputWarning, match=message):
        small_case(**keys)
