"""Losses, P50 and P90, and the price of steadiness, as they are shown."""

import re

import numpy as np
import pytest

import plantvar
from plantvar.report import plot_losses
from plantvar.report.page import page
from plantvar.report.picks import featured
from plantvar.results.wording import figure_lines

LOSSES = {"availability": 0.03, "<b>$\\frac{$": 0.02}


@pytest.fixture(scope="module")
def priced(offshore):
    return offshore.replace(
        wind=offshore.wind.model_dump() | {"directions": 36},
        export_limit_mw=12,
        losses=LOSSES,
        uncertainty={"energy": 0.1},
        economics={"price": 50, "imbalance": {"price": 12, "speed_sd": 0}},
    )


def text_of(results):
    html = page(results, featured(results), [], "n2.html").replace("\N{NO-BREAK SPACE}", " ")
    assert "<b>" not in html
    return re.sub("(<[^>]*>)+", "|", html)


def test_the_waterfall_steps_down_from_the_gross_energy_to_p50(priced):
    figures = plantvar.evaluate(priced, fine=False)
    ax = plot_losses(priced, figures)
    ax.figure.draw_without_rendering()
    gross, *steps, p50, p90 = ((1000 * bar.get_x(), 1000 * bar.get_width()) for bar in ax.patches)
    assert steps[1] == pytest.approx((figures.aep_mwh, figures.curtailed_mwh))
    assert gross[1] - sum(size for _, size in steps) == pytest.approx(0.97 * 0.98 * figures.aep_mwh)
    assert (p50[1], p90[1]) == pytest.approx((steps[-1][0], (1 - 0.12816) * p50[1]))


def test_evaluate_and_the_page_give_the_same_yields(priced, scored, tmp_path):
    results = scored(priced, tmp_path)
    figures, text = results.best().figures, text_of(results)
    printed = "\n".join(figure_lines(priced, figures))
    for value in figures.curtailed_mwh, figures.p50_mwh, figures.p90_mwh:
        assert f"{value:,.2f} MWh" in printed
        assert f"|{value:,.0f}|" in text
    assert f"{figures.p90_mwh / 1000:.2f} GWh a year over its life (P90)" in text
    total = float(re.search(r"\|Total\|([\d,]+)", text)[1].replace(",", ""))
    given = results.designs[0].figures
    assert total / (priced.costs.annuity * given.p50_mwh) == pytest.approx(given.lcoe, rel=1e-6)


def test_without_an_uncertainty_there_is_no_p90(offshore, scored, tmp_path):
    text = text_of(scored(offshore, tmp_path))
    assert "so there is no P90" in text and "(P90)" not in text


def test_at_the_break_even_price_both_layouts_are_worth_the_same(case, tmp_path):
    """The wind is from near the west. A far second turbine gets steady power, but at a low hub."""

    def at(price):
        often = [100 if abs(one - 270) <= 10 else 1 for one in range(0, 360, 10)]
        wind = {"rose": {"direction": list(range(0, 360, 10)), "frequency": often, "speed": [8] * 36}}
        economics = {"price": 50, "tower_share": 0, "imbalance": {"price": price, "speed_sd": 0}}
        wind |= {"directions": "native", "height": 110, "shear": 0.3}
        return case.replace(wind=wind, layout=2, economics=economics, starts=1)

    row = plantvar.Layout(np.array([-400.0, 400]), np.zeros(2))
    abreast = plantvar.Layout(np.zeros(2), np.array([-400.0, 400]), np.array([70.0, 70]), np.full(2, 130.0))
    old, new = (plantvar.evaluate(at(0), layout) for layout in (row, abreast))
    designs = [plantvar.Design(0, "max-mean", row, old, True)]
    designs.append(plantvar.Design(0, "reduce-variance", abreast, new, True, reduction=0.5))
    text = text_of(plantvar.Results(at(0), designs, tmp_path))
    price = float(re.search(r"imbalance costs ([\d.]+),", text)[1])
    first, second = (plantvar.evaluate(at(price), layout).npv for layout in (row, abreast))
    assert abs(first - second) < 0.01 * (old.npv - new.npv)
    assert "At the case's price of 0, it does not pay." in text.replace("&#x27;", "'")
