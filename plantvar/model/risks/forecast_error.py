"""What a wrong forecast of the wind's direction costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.model.risks.base import Measure, RiskMeasure
from plantvar.model.sampling import gaps, normal_weights
from plantvar.wind.conditions import Conditions


@dataclass(frozen=True)
class ForecastError(RiskMeasure):
    """The mean square change of power under a normal error of direction, of `direction_sd` degrees."""

    direction_sd: float = 8.0
    label = "forecast error"

    def prepare(self, conditions: Conditions) -> Measure:
        self.require_same_speeds(conditions)
        weight, error = conditions.weight, direction_error(conditions, self.direction_sd)
        both = weight + error.T @ weight

        def measure(power: Floats) -> tuple[float, Floats]:
            power = power - power[0]  # changes nothing, but keeps the squares from cancelling
            half = both * power - weight * (error @ power) - error.T @ (weight * power)
            return max(float(np.vdot(half, power)), 0.0), 2 * half

        return measure


def direction_error(conditions: Conditions, sd: float) -> Any:
    """(direction that was forecast, direction that comes): its chance, under an error of `sd` degrees."""
    from scipy.sparse import eye_array

    direction, after = conditions.direction, gaps(conditions.direction)
    if not sd:
        return eye_array(len(direction), format="csr")
    # A normal spread that is sampled more coarsely than this loses over 1 % of its variance.
    if after.max() > 1.5 * sd:
        raise InputError(
            f"an error of {sd:g}° cannot be told from directions that lie up to {after.max():.3g}° apart; it "
            f"needs a rose all round the compass, with `wind.directions` of {np.ceil(240 / sd):g} or more"
        )
    error = normal_weights(direction, direction, sd, (after + gaps(-direction)) / 2)
    return error.toarray() if len(direction) <= 1000 else error
