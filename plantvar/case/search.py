"""The sections of a case that choose the wake model, the optimiser and the Pareto sweep."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from plantvar.case.base import Named, Section
from plantvar.case.faults import suggest
from plantvar.wakes.jensen import JENSEN_AT_HUB
from plantvar.wakes.model import WakeModel
from plantvar.wakes.registry import MODELS

Share = Annotated[float, Field(ge=0, lt=1)]


def wake_names() -> list[str]:
    """The models that a case can name, with those that have been registered so far."""
    return [*MODELS, "park"]


class Wake(Named):
    """A wake model. A setting left out keeps the model's own value."""

    named_by = "model"

    model: str = "floris"
    k: float | None = Field(None, gt=0, lt=1)
    superposition: Literal["rss", "product"] | None = None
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
        model = JENSEN_AT_HUB if self.rotor == "hub" else MODELS[self.model]
        return replace(model, **self.model_dump(include={"k", "superposition"}, exclude_none=True))


OptimizerName = Literal[
    "slsqp",
    "lbfgs",
    "pyoptsparse-snopt",
    "pyoptsparse-ipopt",
    "pyoptsparse-slsqp",
    "hooke-jeeves",
    "annealing",
    "pattern-search",
]


class Optimizer(Named):
    """With no name: SLSQP, or the pattern search for a wake that has no gradients."""

    named_by = "name"

    name: OptimizerName | None = None
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)


class Pareto(Section):
    """Where the front is sampled. Losses are shares of the best mean."""

    #: Evenly spaced values of ε, between the anchors or over `loss`.
    points: int = Field(9, ge=1, le=1000)
    loss: tuple[Share, Share] | None = None
    #: Further points near the best mean, where choices are made. Those outside the swept range are left out.
    corner: tuple[Share, ...] = Field((0.005, 0.01, 0.02), max_length=1000)

    @field_validator("loss")
    @classmethod
    def _rising(cls, loss: tuple[float, float] | None) -> tuple[float, float] | None:
        if loss and loss[0] >= loss[1]:
            raise ValueError("give the smaller loss first, as in [0, 0.05] for the top 5 %")
        return loss
