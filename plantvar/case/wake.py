"""The `wake` section of a case."""

from dataclasses import replace
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from plantvar.case.base import Named
from plantvar.case.faults import suggest
from plantvar.wakes.jensen import JENSEN_AT_HUB
from plantvar.wakes.model import WakeModel
from plantvar.wakes.registry import MODELS, OTHERS


def wake_names() -> list[str]:
    """The models that a case can name, with those that have been registered so far."""
    return [*MODELS, *OTHERS]


class Wake(Named):
    """A wake model. A setting left out keeps the model's own value."""

    named_by = "model"

    model: str = "floris"
    k: float | None = Field(None, gt=0, lt=1)
    superposition: Literal["rss", "product", "linear"] | None = None
    rotor: Literal["overlap", "hub"] | None = None
    stability: Literal["stable", "neutral", "unstable"] | None = None
    roughness: float | None = Field(None, gt=0, le=5)

    @field_validator("model")
    @classmethod
    def _known(cls, name: str) -> str:
        if name not in wake_names():
            raise ValueError(f"unknown wake model {name!r}{suggest(name, wake_names())}")
        return name

    @model_validator(mode="after")
    def _settings_apply(self) -> Self:
        allowed = {"park": {"stability", "roughness"}, "jensen": {"k", "superposition", "rotor"}}
        allowed |= {"niayifar": set(), "turbopark": set()}
        for key in self.model_dump(exclude_none=True, exclude={"model"}):
            if key not in allowed.get(self.model, {"k", "superposition"}):
                raise ValueError(f"the {self.model} wake has no setting {key!r}")
        if self.stability and self.roughness:
            raise ValueError("roughness has no effect beside stability; remove one of them")
        return self

    def build(self) -> WakeModel:
        if self.model == "park":
            from plantvar.wakes.park import Park

            return Park(self.stability, **self.model_dump(include={"roughness"}, exclude_none=True))
        if self.model in OTHERS:
            from plantvar.wakes.turbulent import Niayifar, TurbOPark

            return Niayifar() if self.model == "niayifar" else TurbOPark()
        model = JENSEN_AT_HUB if self.rotor == "hub" else MODELS[self.model]
        return replace(model, **self.model_dump(include={"k", "superposition"}, exclude_none=True))
