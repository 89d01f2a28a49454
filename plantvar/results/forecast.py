"""What steadiness is worth: the forecast error that a layout saves, against the energy that it gives up."""

from typing import NamedTuple

from plantvar.case import Case
from plantvar.case.economics import Imbalance
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.results.scoring import can_model
from plantvar.wind.conditions import HOURS_PER_YEAR


class TradeOff(NamedTuple):
    """Energies are in MWh a year."""

    direction_sd: float  #: of the forecast's error, in degrees
    speed_sd: float  #: in m/s
    assumed: bool  #: whether those are the defaults, for want of `economics.imbalance`
    error_mwh: float  #: the first layout's mean absolute error of power, over a year
    saved_mwh: float  #: of that error
    given_up_mwh: float  #: of P50
    #: The price of a MWh of imbalance above which the second layout pays, over the price of a MWh. It is 0
    #: if no energy is given up, and None if no error is saved.
    break_even_ratio: float | None
    break_even_price: float | None  #: the same in money, if the case has prices


def trade_off(case: Case, before: Layout, after: Layout) -> TradeOff | None:
    """Of going from one layout to another. None if the case's wind or models cannot give a forecast error."""
    if not can_model(case):
        return None
    stated = case.economics and case.economics.imbalance
    forecast = (stated or Imbalance(price=0)).error()

    def error_and_energy(layout: Layout) -> tuple[float, float]:
        own = case.for_layout(layout)
        power, wind = own.farm.power(layout), own.conditions
        return HOURS_PER_YEAR * forecast.over(wind)(power)[0], HOURS_PER_YEAR * case.sold * wind.moments(
            power
        )[0]

    try:
        (error, energy), (later_error, later_energy) = map(error_and_energy, (before, after))
    except InputError:
        return None
    saved, given_up, costs = error - later_error, energy - later_energy, case.costs
    ratio = price = None
    if saved > 0:
        ratio = max(given_up, 0.0) / saved * (1 - costs.upkeep_share if costs else 1.0)
        price = ratio * costs.price if costs else None
    return TradeOff(
        forecast.direction_sd, forecast.speed_sd, not stated, error, saved, given_up, ratio, price
    )
