"""The page's part on yield: the losses that lead to P50, what is uncertain, and what steadiness is worth."""

import math
from collections.abc import Iterator

from plantvar.case import Case
from plantvar.design import Figures
from plantvar.report.markup import Markup, prose, table, tag
from plantvar.report.picks import Pick
from plantvar.report.style import number, percent
from plantvar.results.energy_yield import yield_steps
from plantvar.results.forecast import TradeOff, trade_off
from plantvar.results.wording import capital, costs, count, loss_label

_SOURCES = {
    "wind": "Long-term mean speed",
    "interannual": "One year's mean speed",
    "wake": "Wake loss",
    "energy": "Energy, from other causes",
}


def losses(case: Case, figures: Figures) -> Iterator[Markup]:
    """Each loss as a share of what the one before it leaves."""
    gross, *steps = yield_steps(case, figures)
    rows = [
        [capital(loss_label(one.name)), percent(one.loss), f"{one.lost_mwh:,.0f}", f"{one.left_mwh:,.0f}"]
        for one in steps
    ]
    lost = gross.left_mwh - steps[-1].left_mwh
    whole = [percent(lost / (gross.left_mwh or 1)), f"{lost:,.0f}", f"{steps[-1].left_mwh:,.0f}"]
    rows = [
        ["Gross energy", "", "", f"{gross.left_mwh:,.0f}"],
        *rows,
        ["All losses, which leave P50", *whole],
    ]
    yield table(["Loss", "Share", "Lost (MWh a year)", "Left (MWh a year)"], rows)
    if not case.named_losses:
        yield prose("The case names no `losses`, so this P50 allows for no downtime or electrical loss.")


def uncertainty(case: Case, figures: Figures) -> Iterator[Markup]:
    """Each stated uncertainty as one of the energy, and the P75 and P90 that follow."""
    if not case.uncertainty or figures.speed_sensitivity is None:
        yield prose("The case states no `uncertainty`, so there is no P90.")
        return
    life, year = (
        case.uncertainty.parts(figures.speed_sensitivity, figures.wake_loss, years)
        for years in (case.life_years, 1)
    )
    rows = [
        [label, *map(percent, (getattr(case.uncertainty, name), life[name], year[name]))]
        for name, label in _SOURCES.items()
        if name in life
    ]
    rows.append(["Together", "", *(percent(math.hypot(*parts.values())) for parts in (life, year))])
    for name in "p75", "p90":
        cells = (f"{getattr(figures, f'{name}{span}_mwh'):,.0f}" for span in ("", "_one_year"))
        rows.append([f"{name.upper()} (MWh a year)", "", *cells])
    yield tag(
        "p",
        "P50 is the yearly energy that is as likely to be passed as missed. P75 and P90 are passed with a "
        "chance of 75 and 90 %. The uncertainties are standard deviations, taken to be independent. "
        f"1 % more wind gives this farm {figures.speed_sensitivity:.2f} % more energy.",
    )
    spans = [f"In energy, over {count(case.life_years, 'year')}", "In any one year"]
    yield table(["Uncertainty", "As stated", *spans], rows)


def steadiness(case: Case, picks: list[Pick]) -> Iterator[Markup]:
    """The forecast error that step 2 saved beside the energy that it gave up, if `picks` end with one."""
    if len(picks) < 2 or not (picks[-1].design and picks[-1].design.feasible and picks[-1].design.reduction):
        return
    before, after = picks[-2:]
    yield tag("h2", "What steadiness is worth")
    if not (trade := trade_off(case, before.layout, after.layout)):
        yield tag("p", "It cannot be priced: a forecast's error needs the same speeds in every direction.")
        return
    yield tag("p", " ".join(_break_even(case, trade, has_costs=bool(costs(after.figures) or case.sizing))))
    energy = case.sold * before.figures.aep_mwh
    rows = [
        [label, number(size, 4), percent(size / (whole or 1), digits=3)]
        for label, size, whole in (
            ("Forecast error saved", trade.saved_mwh, trade.error_mwh),
            ("Energy given up", trade.given_up_mwh, energy),
        )
    ]
    yield table([f"Against “{before.label}”", "MWh a year", "Share"], rows)
    source = (
        "plantvar's assumption; `economics.imbalance` sets yours" if trade.assumed else "as the case states"
    )
    errs = f"{trade.direction_sd:g}° and {trade.speed_sd:g} m/s"
    yield prose(f"The wind's forecast errs by {errs} ({source}).", class_="quiet")


def _break_even(case: Case, trade: TradeOff, has_costs: bool) -> Iterator[str]:
    if trade.break_even_ratio is None:
        yield "The steadier layout saves no forecast error, so no price of imbalance makes it pay."
    elif not trade.break_even_ratio:
        yield "The steadier layout saves forecast error and gives up no energy, so it pays at any price."
    else:
        times = f"{number(trade.break_even_ratio, 3)} times the price of a MWh"
        price = (
            times if trade.break_even_price is None else f"{number(trade.break_even_price, 3)}, or {times}"
        )
        yield f"The steadier layout breaks even where a MWh of imbalance costs {price}."
        if case.economics and (stated := case.economics.imbalance) and trade.break_even_price is not None:
            pays = "pays" if stated.price >= trade.break_even_price else "does not pay"
            yield f"At the case's price of {stated.price:g}, it {pays}."
    if has_costs:
        yield "This counts energy alone, and no change in what the farm costs to build."
