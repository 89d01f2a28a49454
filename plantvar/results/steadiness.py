"""What a fall in variance is to be set against: the part due to speed, and what a cap on output removes."""

from dataclasses import dataclass

import numpy as np

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Design
from plantvar.model.costs import MONEY
from plantvar.model.risks.direction import Direction
from plantvar.model.sampling import same_speeds
from plantvar.results.key_figures import mean_changes
from plantvar.results.scoring import stored_power
from plantvar.results.study import Study
from plantvar.wind.conditions import Conditions


def can_split(conditions: Conditions) -> bool:
    return conditions.modes is None and same_speeds(conditions)


def split_variance(conditions: Conditions, power: Floats) -> tuple[float, float]:
    """The variance of the farm's power curve, which is due to speed, and that about it, due to direction."""
    direction = Direction().over(conditions)(power)[0]
    return max(conditions.moments(power)[1] - direction, 0.0), direction


@dataclass(frozen=True, eq=False)
class Capping:
    """Curtailing a farm to a ceiling, which steadies its power without moving a turbine."""

    conditions: Conditions
    power: Floats

    def ceiling(self, loss: float) -> float:
        """The cap, in MW, that costs this share of the mean."""
        from scipy.optimize import brentq

        weight, top = self.conditions.weight, float(self.power.max())
        lost = loss * float(np.vdot(weight, self.power))
        if lost <= 0:
            return top
        return float(brentq(lambda cap: np.vdot(weight, np.maximum(self.power - cap, 0)) - lost, -top, top))

    def reduction(self, loss: float) -> float:
        """The share of the variance that this cap removes."""
        before, after = (
            self.conditions.moments(power)[1]
            for power in (self.power, np.minimum(self.power, self.ceiling(loss)))
        )
        return 1 - after / before if before else 0.0


def trades_variance(case: Case) -> bool:
    """Whether the study gives up mean for plain variance, as a cap on the farm's output does."""
    holds_money = case.measure in MONEY and bool(case.cables or case.foundations or case.sizing)
    in_step_2 = case.study in ("two-step", "reduce-variance") and (case.allowance > 0 or holds_money)
    return case.risk.measure == "variance" and (in_step_2 or case.study == "pareto")


def capping_of(results: Study, design: Design, of_top: bool = False) -> Capping | None:
    """Of the layout that a step 2 began with, or else of the highest mean. None if it cannot be modelled."""
    case = results.case
    own = next((pair[0] for pair in results.pairs() if design in pair), None)
    first = results.best(0.0) if of_top else own
    if first:
        case = case.for_layout(first.layout)
        power = stored_power(case, first.layout, first.figures.mean_mw)
    elif case.given and (changed := mean_changes(results).get(design)) is not None:
        power = stored_power(case, case.given, design.figures.mean_mw / (1 + changed))
    else:
        power = None
    return None if power is None else Capping(case.conditions, power)
