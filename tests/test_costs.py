import numpy as np
import pytest

from plantvar.case.economics import Economics
from plantvar.model import costs
from plantvar.model.costs import cost_surface
from plantvar.turbines.fleet import BUILT_IN, Fleet

FLEET = Fleet.of(list(BUILT_IN.values()), [0, 1, 1])  # 13.35 MW
TERMS = {"price": 70, "years": 25, "discount_rate": 0.05, "fixed_capital": 2e6}


def value(name, fleet=FLEET, mean=6.0, **terms):
    stage = costs.EconomicsStage(Economics(**TERMS | terms).build(0.95), fleet, False, {})
    return stage.run({"mean": mean}).outputs[name]


def test_measures_match_a_cash_flow_table():
    energy, capital = 6 * 8760 * 0.95, 2e6 + 1.3e6 * 13.35
    upkeep = 40e3 * 13.35 + 0.02 * 70 * energy
    discount = [1.05**-year for year in range(25)]
    assert value("aep") == pytest.approx(6 * 8760)
    npv = sum((70 * energy - upkeep) * share for share in discount) - capital
    assert value("npv", upkeep_share=0.02) == pytest.approx(npv)
    assert value("profit", upkeep_share=0.02) == pytest.approx(70 * energy - capital / 25 - upkeep)
    lcoe = (capital + upkeep * sum(discount)) / (energy * sum(discount))
    assert value("lcoe", upkeep_share=0.02) == pytest.approx(lcoe)


def test_a_farm_that_sells_at_its_lcoe_breaks_even():
    assert value("npv", price=value("lcoe")) == pytest.approx(0, abs=1e-6)


def test_without_discounting_npv_is_the_profit_of_all_years():
    assert value("npv", discount_rate=0) == pytest.approx(25 * value("profit"))


def test_a_calm_site_has_a_finite_lcoe():
    assert 1e9 < value("lcoe", mean=0.0) < np.inf


def test_cost_grows_with_swept_area_and_tower_height():
    def capital(fleet):
        return -value("npv", fleet, mean=0.0, upkeep_per_mw=0, fixed_capital=0)

    assert capital(FLEET.resized(None, 1.1 * FLEET.diameter)) == pytest.approx(1.21 * capital(FLEET))
    assert capital(FLEET.resized(2 * FLEET.hub_height, None)) == pytest.approx(1.15 * capital(FLEET))


def test_cost_surface_is_the_papers_polynomial():
    r, h = np.array([19.0, 40, 67]), np.array([38.0, 80, 135])
    expected = 2.454e6 - 2.161e5 * r - 1.203e4 * h + 6039 * r**2 + 2455 * r * h - 161.2 * h**2
    assert cost_surface(h, 2 * r)[0] == pytest.approx(expected)
    fleet = FLEET.resized(h, 2 * r)
    npv = value("npv", fleet, mean=0.0, upkeep_per_mw=0, capital="surface")
    assert npv == pytest.approx(-2e6 - expected.sum())
