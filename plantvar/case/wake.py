"""The `wake` section of a case."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, field_validator, model_validator

from plantvar.account import took
from plantvar.case.base import Named
from plantvar.case.faults import Fault, suggest
from plantvar.wakes.jensen import JENSEN_AT_HUB
from plantvar.wakes.model import WakeModel
from plantvar.wakes.registry import BUILT_IN, MODELS, OTHERS

if TYPE_CHECKING:
    from plantvar.wakes.turbulent import Niayifar, TurbOPark

#: Fits to real wakes give rates of growth within these, at this turbulence intensity.
PLAUSIBLE_GROWTH, TYPICAL_TURBULENCE = (0.01, 0.15), 0.08
_PLAUSIBLE_TURBOPARK = (0.02, 0.1)


def wake_names() -> list[str]:
    """The models that a case can name, with those that have been registered so far."""
    return [*MODELS, *OTHERS]


def settings_of(model: str) -> set[str]:
    """The keys of `Wake`, but for `model`, that the model of this name has."""
    own = {"park": {"stability", "roughness"}, "jensen": {"k", "superposition", "rotor"}}
    own |= {"niayifar": {"k", "k_per_ti"}, "turbopark": {"k_per_ti"}}
    return own.get(model, {"k", "superposition"})


class Wake(Named):
    """A wake model. A setting left out keeps the model's own value."""

    named_by = "model"

    model: str = "floris"
    k: float | None = Field(None, ge=0, lt=1)
    k_per_ti: float | None = Field(None, gt=0, le=5)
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
        for key in self.model_dump(exclude_none=True, exclude={"model"}):
            if key not in settings_of(self.model):
                raise ValueError(f"the {self.model} wake has no setting {key!r}")
        if self.stability and self.roughness:
            raise ValueError("roughness has no effect beside stability; remove one of them")
        if self.k == 0 and self.model != "niayifar":
            raise Fault(("k",), "must be greater than 0")
        if self.model in BUILT_IN and (self.k, self.k_per_ti) != (None, None):
            self._check_growth()
        return self

    def _check_growth(self) -> None:
        what, growth, (low, high) = "k", self.k or 0.0, PLAUSIBLE_GROWTH
        if self.model == "turbopark":
            what, growth, (low, high) = "k_per_ti", self.k_per_ti or 0.0, _PLAUSIBLE_TURBOPARK
        elif self.model == "niayifar":
            rules = self._turbulent().gaussian_rules
            what, growth = (
                f"k + k_per_ti × {TYPICAL_TURBULENCE}",
                rules.k + rules.k_per_ti * TYPICAL_TURBULENCE,
            )
        if not low <= growth <= high:
            took(
                "wake",
                f"{what} is {growth:.3g}, but real wakes have {low:g} to {high:g} in {self.model}, so its "
                f"losses will be far too {'low' if growth > high else 'high'}",
                "check `wake.k` and `wake.k_per_ti`, which multiplies the turbulence in `niayifar`",
                warn=True,
            )

    def _turbulent(self) -> "Niayifar | TurbOPark":
        from plantvar.wakes.turbulent import Niayifar, TurbOPark

        constants = self.model_dump(include={"k", "k_per_ti"}, exclude_none=True)
        return Niayifar(**constants) if self.model == "niayifar" else TurbOPark(**constants)

    def build(self) -> WakeModel:
        """The model, with these settings."""
        if self.model == "park":
            from plantvar.wakes.park import Park

            return Park(self.stability, **self.model_dump(include={"roughness"}, exclude_none=True))
        if self.model in OTHERS:
            return self._turbulent()
        model = JENSEN_AT_HUB if self.rotor == "hub" else MODELS[self.model]
        return replace(model, **self.model_dump(include={"k", "superposition"}, exclude_none=True))
