"""The `risk` key: what step 2 and a Pareto sweep lower."""

from dataclasses import replace
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from plantvar.case.base import Named
from plantvar.case.faults import suggest
from plantvar.model import risks


class Risk(Named):
    """A measure of risk. A setting left out keeps the measure's own value."""

    named_by = "measure"

    measure: str = "variance"
    direction_sd: float | None = Field(None, gt=0, le=90)  #: of forecast-error, in degrees
    lag: int | None = Field(None, ge=1)  #: of ramps, in records

    @field_validator("measure")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in risks.RISKS:
            raise ValueError(f"unknown measure of risk {name!r}{suggest(name, risks.RISKS)}")
        return name

    @model_validator(mode="after")
    def _settings_apply(self) -> Self:
        for key in self._settings:
            if not hasattr(risks.RISKS[self.measure], key):
                raise ValueError(f"the measure {self.measure} has no setting {key!r}")
        return self

    @property
    def label(self) -> str:
        """What the summary and the report call it, even where its run script has not registered it."""
        return risks.RISKS[self.measure].label if self.measure in risks.RISKS else self.measure

    def build(self) -> risks.RiskMeasure:
        risk: Any = risks.RISKS[self.measure]
        return replace(risk, **self._settings) if self._settings else risk

    @property
    def _settings(self) -> dict[str, Any]:
        return self.model_dump(exclude={"measure"}, exclude_none=True)
