"""A case's objective as a figure of its designs, so that a gain is told in the objective's own terms."""

from typing import NamedTuple

from plantvar.case import Case
from plantvar.design import Figures
from plantvar.model.costs import sense


class Objective(NamedTuple):
    """What step 1 optimises and step 2 holds. Money is in the case's currency, and has no unit here."""

    column: str  #: in `designs.csv`
    name: str  #: as a sentence has it
    unit: str = ""

    @property
    def is_money(self) -> bool:
        return not self.unit

    @property
    def sense(self) -> float:
        """1 if more is better, and −1 if less is."""
        return sense(self.column)

    def of(self, figures: Figures) -> float:
        return float(getattr(figures, self.column))

    def gain(self, new: Figures, old: Figures) -> float:
        """How much better `new` is than `old`, in the objective's unit. A loss is negative."""
        return self.sense * (self.of(new) - self.of(old))

    def share_gained(self, new: Figures, old: Figures) -> float:
        """The same as a share of the old value's size; NaN if that is zero."""
        return self.gain(new, old) / (abs(self.of(old)) or float("nan"))


MEAN = Objective("mean_mw", "mean", "MW")
#: By the value of the key `objective`.
OBJECTIVES = {
    "mean": MEAN,
    "aep": Objective("aep_mwh", "AEP", "MWh"),
    "npv": Objective("npv", "NPV"),
    "profit": Objective("profit", "profit"),
    "lcoe": Objective("lcoe", "LCOE"),
}


def objective_of(case: Case) -> Objective:
    """The figure by which the case's designs are ranked."""
    return OBJECTIVES[case.measure]
