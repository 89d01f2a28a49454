"""The measures of risk that a case can name. Each is a file here and a line in `RISKS`."""

from plantvar.model.risks.base import RiskMeasure, Variance
from plantvar.model.risks.direction import Direction
from plantvar.model.risks.forecast_error import ForecastError
from plantvar.model.risks.own import Own, RiskFunction
from plantvar.model.risks.ramps import Ramps

RISKS: dict[str, RiskMeasure] = {
    "variance": Variance(),
    "direction": Direction(),
    "forecast-error": ForecastError(),
    "ramps": Ramps(),
}
BUILT_IN = tuple(RISKS)


def register_risk(name: str, function: RiskFunction) -> None:
    """Let cases name a measure of risk of your own, as `risk: name`.

    Args:
        name: Any but a built-in measure's.
        function: `function(power, conditions)` gets the farm's power (direction, speed) in MW, and the wind
            conditions with their `direction` (degrees), `speed` (m/s) and `weight` (probability). It returns
            the value, which is reported as MW², and its slope in each entry of the power.
    """
    if not isinstance(name, str) or not name or name in BUILT_IN:
        raise ValueError(f"a risk needs a name other than {', '.join(BUILT_IN)}, not {name!r}")
    if not callable(function):
        raise TypeError(f"a risk is a function of (power, conditions), not a {type(function).__name__}")
    RISKS[name] = Own(name, function)
