"""What a measure of risk is, and the plainest one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.model.sampling import same_speeds
from plantvar.wind.conditions import Conditions

#: The farm's power (direction, speed) -> the value, and its slope in the power.
Measure = Callable[[Floats], tuple[float, Floats]]


class RiskMeasure(ABC):
    """A statistic of the farm's power of which less is better. Its fields are its settings in a case."""

    @property
    @abstractmethod
    def label(self) -> str:
        """What the summary and the report call it, after "the"."""

    @abstractmethod
    def prepare(self, conditions: Conditions) -> Measure:
        """Raises `InputError` if these conditions cannot give it."""

    @lru_cache(maxsize=16)  # noqa: B019  (risks are few and long-lived)
    def over(self, conditions: Conditions) -> Measure:
        return self.prepare(conditions)

    def require_same_speeds(self, conditions: Conditions) -> None:
        if conditions.modes is not None or not same_speeds(conditions):
            raise InputError(
                f"the {self.label} needs the same speeds in every direction, which this wind lacks. "
                "Give a rose with a distribution of speed (a Weibull rose, a table, a time series or "
                "`wind.weibull`), and leave `statistics.method` at rectangle"
            )


@dataclass(frozen=True)
class Variance(RiskMeasure):
    label = "variance"

    def prepare(self, conditions: Conditions) -> Measure:
        return lambda power: conditions.moments(power)[1:]
