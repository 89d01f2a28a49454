"""The length and the cost of the array's cables, and the stand-ins that a search uses between routings."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from plantvar.compiled.arrays import Floats, Ints
from plantvar.geometry.network import Link, Network
from plantvar.model.position_cost import Figure, PositionCost
from plantvar.model.stage import Variable

if TYPE_CHECKING:
    from plantvar.model.routing import Topology

Model = Callable[[Floats, Floats], dict[str, Figure]]

#: Positions are routed in these steps to a metre, so that a change of origin does not change the network.
_STEPS = 1024
#: A network costs about as much as each turbine's share of a full cable to its substation and a cable to its
#: nearest turbines, times these.
_FEEDER_SHARE, _LINK_SHARE = 0.8, 0.4


class Cabling(PositionCost):
    """`types` are each cable's capacity in turbines and its price for a metre. Cables go round `zones`."""

    name = "cables"
    slow = True

    def __init__(
        self, substations: Floats, types: Sequence[tuple[int, float | None]], zones: Sequence[Any], seed: int
    ) -> None:
        self.substations, self._types, self._zones, self._seed = substations, types, zones, seed
        capacity = np.array([turbines for turbines, _ in types])
        price = np.array([1.0 if price is None else price for _, price in types])
        order, loads = np.lexsort((capacity, price)), np.arange(capacity.max() + 1)
        #: For each load: the cheapest type that carries it, and its price.
        self._type = order[(capacity[order] >= loads[:, None]).argmax(axis=1)]
        self._price = price[self._type]
        #: The price of a metre at each load, by the output that it adds up to.
        self.rates = {"cable_cost": self._price, "cable_m": np.ones(len(loads))}
        self.outputs = {
            "cable_cost": Variable((), "USD", "The cost of the array's cables"),
            "cable_m": Variable((), "m", "The length of the array's cables"),
        }
        if types[0][1] is None:
            del self.outputs["cable_cost"]
        self._thriftiest = int((self._price[1:] / loads[1:]).argmin()) + 1
        self._feeder_price, self.link_price = self.estimated_rates("cable_cost")
        self._routed = lru_cache(maxsize=32)(self._route)

    def topology(self, x: Floats, y: Floats) -> "Topology":
        return self._routed(np.rint(_STEPS * self.local(x, y)).astype(np.int64).tobytes())

    def local(self, x: Floats, y: Floats) -> Floats:
        """(turbine, 2), from the first substation."""
        return np.column_stack([x, y]) - self.substations[0]

    def network(self, x: Floats, y: Floats) -> Network:
        topology = self.topology(x, y)
        nodes = topology.nodes(self.local(x, y)) + self.substations[0]
        nodes[: len(x)], nodes[-len(self.substations) :] = np.column_stack([x, y]), self.substations[::-1]
        points, types = list(map(tuple, nodes.tolist())), self._type[topology.loads].tolist()
        return Network(
            tuple(
                Link(path[0], path[-1], load, kind, tuple(points[i] for i in path), self._types[kind][1])
                for path, load, kind in zip(topology.paths, topology.loads.tolist(), types, strict=True)
            )
        )

    def figures(self, x: Floats, y: Floats) -> dict[str, Figure]:
        """Their gradients are those of this layout's network, with its connections kept."""
        return self.along(self.topology(x, y), x, y)

    def along(self, topology: "Topology", x: Floats, y: Floats) -> dict[str, Figure]:
        nodes, (path, first, last) = topology.nodes(self.local(x, y)), topology.stretches
        return {
            name: _priced(nodes, first, last, self.rates[name][topology.loads[path]], len(x))
            for name in self.outputs
        }

    def estimate(self, x: Floats, y: Floats) -> dict[str, Figure]:
        """Without routing: from each turbine's distances to a substation and to its two nearest turbines."""
        from scipy.spatial import KDTree

        count, nodes = len(x), np.vstack([np.column_stack([x, y]), self.substations])
        nearest = KDTree(nodes[:count]).query(nodes[:count], [1, 2, 3][:count])[1][:, 1:]
        last = np.column_stack([count + self._distances(x, y).argmin(axis=1), nearest])
        first, found = np.repeat(np.arange(count), last.shape[1]), {}
        for name in self.outputs:
            feeder, link = self.estimated_rates(name)
            rates = np.resize([feeder, link / 2, link / 2][: last.shape[1]], last.size)
            found[name] = _priced(nodes, first, last.ravel(), rates, count)
        return found

    def estimated_rates(self, output: str) -> tuple[float, float]:
        """Of a metre from a turbine to its substation, and of a metre to its nearest turbines."""
        rate, full = self.rates[output], self._thriftiest
        return _FEEDER_SHARE * rate[full] / full, _LINK_SHARE * float(rate[1 : full + 1].mean())

    def of_places(self, x: Floats, y: Floats) -> Floats:
        return self._feeder_price * self._distances(x, y).min(axis=1)

    def local_surrogate(self, x: Floats, y: Floats) -> PositionCost:
        return _Surrogate(self, lambda: partial(self.along, self.topology(x, y)))

    def coarse_surrogate(self, x: Floats, y: Floats) -> PositionCost:
        def fitted() -> Model:
            exact, estimated = self.figures(x, y), self.estimate(x, y)
            return lambda x, y: {
                name: one._replace(value=one.value + exact[name].value - estimated[name].value)
                for name, one in self.estimate(x, y).items()
            }

        return _Surrogate(self, fitted)

    def _distances(self, x: Floats, y: Floats) -> Floats:
        return np.hypot(x[:, None] - self.substations[:, 0], y[:, None] - self.substations[:, 1])

    def _route(self, steps: bytes) -> "Topology":
        import shapely

        from plantvar.model.routing import route

        origin = self.substations[0]
        zones = [shapely.transform(zone, lambda xy: (xy - origin).round(6)) for zone in self._zones]
        xy = np.frombuffer(steps, np.int64).reshape(-1, 2) / _STEPS
        return route(xy, (self.substations - origin).round(6), zones, self._price, self._seed)


class _Surrogate(PositionCost):
    """Made when it is first asked for a figure, so that a search which needs none routes nothing."""

    name = Cabling.name

    def __init__(self, exact: Cabling, make: Callable[[], Model]) -> None:
        self._exact, self._make = exact, make
        self.outputs, self.link_price = exact.outputs, exact.link_price

    @cached_property
    def _model(self) -> Model:
        return self._make()

    def figures(self, x: Floats, y: Floats) -> dict[str, Figure]:
        return self._model(x, y)

    def of_places(self, x: Floats, y: Floats) -> Floats:
        return self._exact.of_places(x, y)


def _priced(nodes: Floats, first: Ints, last: Ints, rates: Floats, count: int) -> Figure:
    """Straight stretches between nodes, each at its rate for a metre. The first `count` nodes move."""
    step = nodes[last] - nodes[first]
    length = np.hypot(*step.T)
    pull, gradient = step * (rates / np.maximum(length, 1e-9))[:, None], np.zeros(nodes.shape)
    np.add.at(gradient, last, pull)
    np.subtract.at(gradient, first, pull)
    return Figure(float(length @ rates), *gradient[:count].T)
