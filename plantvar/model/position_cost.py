"""Capital that depends on where the turbines stand."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from plantvar.compiled.arrays import Floats
from plantvar.model.stage import Pass, Stage, Values, Variable, layout_variables


class Figure(NamedTuple):
    """A number, and its gradient by the turbines' positions."""

    value: float
    d_dx: Floats
    d_dy: Floats


class PositionCost(ABC):
    """One such cost, in map coordinates. The graph, the economics, the searches and the tables take it."""

    #: Of its component.
    name: str
    #: Single numbers by name, which are also columns of the results. The first is the cost, and ends in
    #: `_cost`.
    outputs: dict[str, Variable]
    #: Whether `figures` is too slow to call at every step of a search, which then works on a surrogate.
    slow = False
    #: For annealing: the cost of each metre of a turbine's mean distance to its two nearest turbines.
    link_price = 0.0

    @abstractmethod
    def figures(self, x: Floats, y: Floats) -> dict[str, Figure]:
        """Each of `outputs`, for a whole layout."""

    @abstractmethod
    def of_places(self, x: Floats, y: Floats) -> Floats:
        """For annealing: about what one turbine adds to the cost at each of many places, links apart."""

    def local_surrogate(self, x: Floats, y: Floats) -> "PositionCost":
        """A quick and smooth model, for layouts near this one."""
        return self

    def coarse_surrogate(self, x: Floats, y: Floats) -> "PositionCost":
        """A quick model for layouts far from this one too, which agrees with it here."""
        return self


class PositionStage(Stage):
    def __init__(self, cost: PositionCost, count: int, offset: tuple[float, float]) -> None:
        self.name, self.inputs, self.outputs = cost.name, layout_variables(count, "x", "y"), cost.outputs
        self._cost, self._offset = cost, offset

    def run(self, at: Values) -> Pass:
        found = self._cost.figures(at["x"] + self._offset[0], at["y"] + self._offset[1])
        slopes = {name: {"x": figure.d_dx, "y": figure.d_dy} for name, figure in found.items()}
        return self.with_slopes({name: figure.value for name, figure in found.items()}, slopes)
