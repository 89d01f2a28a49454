"""The sections of a case that choose the wake model, the optimiser and the Pareto sweep."""

from dataclasses import replace
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from plantvar.case.base import Section
from plantvar.wakes.jensen import JENSEN_AT_HUB
from plantvar.wakes.model import WakeModel
from plantvar.wakes.registry import MODELS

Share = Annotated[float, Field(ge=0, lt=1)]


class Wake(Section):
    """A wake model. A setting left out keeps the model's own value."""

    model: str = "floris"
    k: float | None = Field(None, gt=0, lt=1)
    superposition: Literal["rss", "product"] | None = None
    rotor: Literal["overlap", "hub"] | None = None
    stability: Literal["stable", "neutral", "unstable"] | None = None
    roughness: float | None = Field(None, gt=0, le=5)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"model": value} if isinstance(value, str) else value

    @field_validator("model")
    @classmethod
    def _known(cls, name: str) -> str:
        names = [*MODELS, "park"]
        if name not in names:
            hint = "".join(f"; did you mean {near!r}?" for near in get_close_matches(name.lower(), names, 1))
            raise ValueError(f"unknown wake model {name!r} (there are {', '.join(names)}){hint}")
        return name

    @model_validator(mode="after")
    def _settings_apply(self) -> Self:
        allowed = {"park": {"stability", "roughness"}, "jensen": {"k", "superposition", "rotor"}}
        for key in self.model_dump(exclude_none=True, exclude={"model"}):
            if key not in allowed.get(self.model, {"k", "superposition"}):
                raise ValueError(f"the {self.model} wake has no setting {key!r}")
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


class Optimizer(Section):
    """With no name: SLSQP, or the pattern search for a wake that has no gradients."""

    name: OptimizerName | None = None
    options: dict[str, bool | int | float | str] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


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
