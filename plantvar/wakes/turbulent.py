"""Gaussian wakes that widen with the turbulence."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.turbines.fleet import Fleet
from plantvar.wakes import stand_ins
from plantvar.wakes.gaussian_pair import NIAYIFAR, TURBOPARK, GaussianRules
from plantvar.wakes.gaussian_sweep import GaussianFlow
from plantvar.wakes.model import Flow, Inflow, WakeModel
from plantvar.wakes.pairwise import PairWake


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

    def stand_in(self, turbulence: float | None, ct: float) -> PairWake:
        if turbulence is None:
            raise self._no_turbulence()
        return self._stand_in(max(float(turbulence), 1e-6), float(ct))

    @staticmethod
    @abstractmethod
    def _stand_in(turbulence: float, ct: float) -> PairWake: ...

    def _no_turbulence(self) -> InputError:
        return InputError(
            f"wind.turbulence: the {self.name} wake needs the ambient turbulence intensity, such as 0.06"
        )


@dataclass(frozen=True)
class Niayifar(_TurbulentWake):
    """Niayifar and Porté-Agel (2016), with the added turbulence of Crespo and Hernández (1996)."""

    name = "niayifar"
    gaussian_rules = NIAYIFAR
    _stand_in = staticmethod(stand_ins.for_niayifar)


@dataclass(frozen=True)
class TurbOPark(_TurbulentWake):
    """Ørsted's TurbOPark (Pedersen, Nygaard and co-authors 2022)."""

    name = "turbopark"
    gaussian_rules = TURBOPARK
    _stand_in = staticmethod(stand_ins.for_turbopark)
