"""Gaussian wakes that widen with the turbulence."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.turbines.fleet import Fleet
from plantvar.wakes import pair_surrogates
from plantvar.wakes.gaussian_pair import NIAYIFAR, TURBOPARK, GaussianRules
from plantvar.wakes.gaussian_sweep import GaussianFlow
from plantvar.wakes.model import Flow, Inflow, WakeModel
from plantvar.wakes.pairwise import PairWake


class _TurbulentWake(WakeModel):
    smooth = True
    needs_turbulence = True
    name: ClassVar[str]

    @property
    @abstractmethod
    def gaussian_rules(self) -> GaussianRules: ...

    def flow(
        self, downwind: Floats, crosswind: Floats, inflow: Inflow, fleet: Fleet, sized: bool = False
    ) -> Flow:
        if inflow.turbulence is None:
            raise self._no_turbulence()
        return GaussianFlow(self.gaussian_rules, downwind, crosswind, inflow, fleet, sized)

    def pair_surrogate(self, turbulence: float | None, ct: float) -> PairWake:
        if turbulence is None:
            raise self._no_turbulence()
        return self._pair_surrogate(max(float(turbulence), 1e-6), float(ct))

    @abstractmethod
    def _pair_surrogate(self, turbulence: float, ct: float) -> PairWake: ...

    def _no_turbulence(self) -> InputError:
        return InputError(
            f"wind.turbulence: the {self.name} wake needs the ambient turbulence intensity, such as 0.06"
        )


@dataclass(frozen=True)
class Niayifar(_TurbulentWake):
    """Niayifar and Porté-Agel (2016), doi:10.3390/en9090741, with Crespo and Hernández's added turbulence.

    A wake's σ grows by `k` + `k_per_ti` × the turbulence intensity at its source, in metres a metre.
    """

    name = "niayifar"

    k: float = NIAYIFAR.k
    k_per_ti: float = NIAYIFAR.k_per_ti

    @property
    def gaussian_rules(self) -> GaussianRules:
        return NIAYIFAR._replace(k=float(self.k), k_per_ti=float(self.k_per_ti))

    def _pair_surrogate(self, turbulence: float, ct: float) -> PairWake:
        return pair_surrogates.for_niayifar(self.gaussian_rules, turbulence, ct)


@dataclass(frozen=True)
class TurbOPark(_TurbulentWake):
    """Ørsted's TurbOPark: Pedersen and co-authors (2022), doi:10.1088/1742-6596/2265/2/022063.

    A wake's σ grows by `k_per_ti`, the paper's A, × the turbulence intensity in it, in metres a metre.
    """

    name = "turbopark"

    k_per_ti: float = TURBOPARK.k_per_ti

    @property
    def gaussian_rules(self) -> GaussianRules:
        return TURBOPARK._replace(k_per_ti=float(self.k_per_ti))

    def _pair_surrogate(self, turbulence: float, ct: float) -> PairWake:
        return pair_surrogates.for_turbopark(self.gaussian_rules, turbulence, ct)
