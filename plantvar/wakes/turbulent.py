"""Gaussian wakes that widen with the turbulence, and the pairwise models that stand in for them."""

from dataclasses import dataclass
from typing import ClassVar

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.gaussian_pair import GaussianRules
from plantvar.wakes.gaussian_sweep import GaussianFlow
from plantvar.wakes.model import Flow, Inflow, WakeModel


class _TurbulentWake(WakeModel):
    smooth = True
    needs_turbulence = True
    name: ClassVar[str]
    gaussian_rules: ClassVar[GaussianRules]

    def flow(
        self, downwind: Floats, crosswind: Floats, inflow: Inflow, fleet: Fleet, sized: bool = False
    ) -> Flow:
        if inflow.turbulence is None:
            raise self._no_turbulence()
        return GaussianFlow(self.gaussian_rules, downwind, crosswind, inflow, fleet, sized)

    def _no_turbulence(self) -> InputError:
        return InputError(
            f"wind.turbulence: the {self.name} wake needs the ambient turbulence intensity, such as 0.06"
        )


@dataclass(frozen=True)
class Niayifar(_TurbulentWake):
    """Niayifar and Porté-Agel (2016), with the added turbulence of Crespo and Hernández (1996)."""

    name = "niayifar"
    gaussian_rules = GaussianRules(0.003678, 0.3837, 0.2, 0.899, 1e-5, rotor_average=True, niayifar=True)


@dataclass(frozen=True)
class TurbOPark(_TurbulentWake):
    """Ørsted's TurbOPark (Pedersen, Nygaard and co-authors 2022)."""

    name = "turbopark"
    gaussian_rules = GaussianRules(
        0.0, 0.04, 0.25, 0.96, 1e-5, rotor_average=True, frandsen=True, mirror=True
    )
