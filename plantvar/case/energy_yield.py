"""The keys that lead from a farm's energy to its P50 and P90: `export_limit_mw`, `losses`, `uncertainty`."""

import math
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from plantvar.account import assumed, took
from plantvar.case.base import Section
from plantvar.case.economics import Economics
from plantvar.case.faults import Fault


def _below_one(share: float) -> float:
    if share >= 1:
        raise ValueError(f"must be a share below 1, not {share:g}; {share:g} % is written {share / 100:g}")
    return share


Share = Annotated[float, Field(ge=0), AfterValidator(_below_one)]
Losses = dict[Annotated[str, StringConstraints(min_length=1, max_length=100)], Share]


class Uncertainty(Section):
    """Standard deviations, as shares. One that is left out counts as none."""

    wind: Share | None = None  #: of the long-term mean speed
    interannual: Share | None = None  #: of one year's mean speed
    energy: Share | None = None  #: of the energy, from all other causes
    wake: Share | None = None  #: of the wake loss

    @model_validator(mode="after")
    def _states_one(self) -> Self:
        if all(share is None for _, share in self):
            raise ValueError(f"give at least one of {', '.join(type(self).model_fields)}")
        return self

    def parts(self, sensitivity: float, wake_loss: float, years: int) -> dict[str, float]:
        """Each one's standard deviation of the energy over `years`, as a share of P50. They add in squares.

        `sensitivity` is d ln AEP / d ln speed.
        """
        factors = {
            "wind": sensitivity,
            "interannual": sensitivity / math.sqrt(years),
            "energy": 1.0,
            "wake": wake_loss / (1 - wake_loss) if wake_loss < 1 else 0.0,
        }
        return {name: abs(factors[name]) * share for name, share in self if share is not None}

    def give_account(self, years: int, priced: bool) -> None:
        if unstated := [name for name, share in self if share is None]:
            assumed("uncertainty", f"P75 and P90 leave out what is not stated: {', '.join(unstated)}")
        if not priced:
            assumed("uncertainty", f"the farm's life is {years} years", "economics.years sets it")


def named_losses(losses: Losses, economics: Economics | None) -> dict[str, float]:
    """The `losses`, with `economics.availability` as one of them. Given both ways, it counts once."""
    if economics is None or economics.availability == 1:
        return dict(losses)
    stated = any(map(_is_availability, losses))
    return dict(losses) if stated else {"availability": 1 - economics.availability} | losses


def _is_availability(name: str) -> bool:
    return name.strip().lower() == "availability"


def check(losses: Losses, economics: Economics | None, export_limit: float | None, rated_mw: float) -> None:
    """Refuse two availabilities. Warn of a loss that is modelled or looks inverted, and a limit in kW."""
    down = 1 - economics.availability if economics else 0.0
    for name, share in losses.items():
        if down and _is_availability(name) and not math.isclose(share, down, abs_tol=1e-9):
            cause = f"{share:g} contradicts economics.availability, which is a loss of {down:g}; remove one"
            raise Fault(("losses", name), cause)
        if share > 0.5:
            remedy = f"if that is the share that is kept, write {1 - share:g}"
            took(f"losses.{name}", f"{100 * share:g} % of the energy is lost", remedy, warn=True)
        if share and name.strip().lower() in ("wake", "wakes"):
            took(f"losses.{name}", "it is taken on top of the wake loss that the model gives", warn=True)
    if export_limit and export_limit > 100 * rated_mw:
        text = f"{export_limit:g} MW is far more than the {rated_mw:.4g} MW that the turbines can give"
        took("export_limit_mw", text, "it is in MW, not kW", warn=True)
