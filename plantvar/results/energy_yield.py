"""The steps from a farm's gross energy to its P50."""

from typing import NamedTuple

from plantvar.case import Case
from plantvar.design import Figures


class YieldStep(NamedTuple):
    name: str
    loss: float  #: a share of what was left before it
    lost_mwh: float  #: a year
    left_mwh: float


def yield_steps(case: Case, figures: Figures) -> list[YieldStep]:
    """The gross energy, then the wakes, any export limit and each named loss. The last one leaves P50."""
    unlimited = figures.aep_mwh + (figures.curtailed_mwh or 0.0)
    losses = [("wakes", figures.wake_loss)]
    if figures.curtailed_mwh is not None:
        losses.append(("export limit", figures.curtailed_mwh / unlimited if unlimited else 0.0))
    steps = [YieldStep("gross", 0.0, 0.0, unlimited / (1 - figures.wake_loss) if unlimited else 0.0)]
    for name, loss in (*losses, *case.named_losses.items()):
        before = steps[-1].left_mwh
        steps.append(YieldStep(name, loss, loss * before, (1 - loss) * before))
    return steps
