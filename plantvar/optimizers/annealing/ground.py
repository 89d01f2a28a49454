"""What a turbine's place costs apart from its wakes: capital, and the price of breaking a constraint.

A breach is priced and not forbidden. So annealing needs no feasible start, and a turbine can squeeze into a
full row. Only the site's edge is hard.
"""

import ctypes
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import inline, lean_kernel
from plantvar.geometry.shape import Shape
from plantvar.model.constraints.base import Budget, Exposure
from plantvar.model.constraints.spacing import Metric, crowding
from plantvar.model.farm import Farm
from plantvar.model.stage import DIAMETER, HUB_HEIGHT, X, Y
from plantvar.space import Space

#: Nodes along each side of a raster, and the most that all the budgets' rasters have.
_NODES, _MOST_NODES = 256, 4_000_000
#: Turbines share rasters if their sizes round to the same multiple of this, in metres.
_LIKE = 8.0
#: A constraint with no compiled form is left to the local solves if it takes more microseconds than this.
_SLOWEST = 1500
#: A place is not worth its wakes if its crowding costs this much more than the heat allows.
_HOPELESS = 0.6
#: Where all turbines press on one limit, the usual prices leave a shape that only a breach allows.
_FIRM = 100.0


class Ground(NamedTuple):
    """A raster that is not needed is empty."""

    shape: Shape
    box: Floats  #: of the rasters: west, south, east, north
    own: int  #: how many turbines the farm has. Its neighbours' follow
    metric: Metric
    layer: Ints  #: of each rotor, in `shares` and `loads`
    shares: Floats  #: (layer, x, y, budget)
    spare: Floats  #: what is left of each budget
    loads: Floats  #: (layer, east, north): of an `Exposure`
    reach: float
    metres: float
    load: Floats  #: on each turbine
    test: int = 0  #: the address of a function that gives the other constraints' squared breaches
    stiffness: float = 0.0  #: the price of a square metre of breach
    value: Floats = np.empty((0, 0))  #: (x, y): what a turbine adds to the value there, through the capital
    link_value: float = 0.0  #: of each metre of the mean distance to the two nearest turbines


class Rasters:
    """Made once for a search. `turbines` has the farm's own and then its neighbours', as a layout's table."""

    def __init__(self, space: Space, farm: Farm, turbines: Floats) -> None:
        self._space, self._box = space, np.array(space.site.bounds, float)
        count, self._sizes = len(space.fleet), turbines[HUB_HEIGHT : DIAMETER + 1].copy()
        forms = [one.compiled(turbines[:4, :count]) for one in space.further]
        self._budgets = [form for form in forms if isinstance(form, Budget)]
        self._exposure = next((form for form in forms if isinstance(form, Exposure)), None)
        pairs = zip(space.further, forms, strict=True)
        self._tested = [one for one, form in pairs if form is None and one.cost < _SLOWEST]
        #: What the price of any breach is multiplied by.
        self.firmness = _FIRM if self._tested or any(one.shared for one in self._budgets) else 1.0
        traits = np.vstack([farm.rotors.kind, (self._sizes / _LIKE).round()])
        _, first, self._layer = np.unique(traits, axis=1, return_index=True, return_inverse=True)

        rows, own = sum(len(one.limit) for one in self._budgets), first[first < count].tolist()
        nodes = int(np.clip(math.sqrt(_MOST_NODES / max(rows * len(own), 1)), 16, _NODES))
        self._shares = np.zeros((len(own), nodes, nodes, rows))
        # A node off the site stands for the nearest point on it, so that a zone reaches to the very edge.
        on_site = space.site.project(*self.nodes(nodes)) if rows else ()
        for layer, turbine in enumerate(own if rows else []):
            self._shares[layer] = self._used(turbine, *on_site).reshape(nodes, nodes, rows)
        self._loads = np.empty((0, 0, 0))
        if self._exposure:
            offsets = self._exposure.reach * np.mgrid[-1:1:161j, -1:1:161j].reshape(2, -1)
            loads = [self._exposure.load(j, *offsets) for j in first.tolist()]
            self._loads = np.reshape(loads, (len(first), 161, 161))
        on_map = self.nodes(_NODES) + np.array(farm.offset)[:, None] if farm.position_costs else ()
        #: What a turbine adds to each of the farm's costs of position.
        self.costs = [cost.of_places(*on_map).reshape(_NODES, -1) for cost in farm.position_costs]
        look_ups = rows + 3 * count * bool(self._exposure)
        #: About how many microseconds the constraints add to a place. A third of all places get that far.
        self.cost = (sum(one.cost for one in self._tested) + 0.004 * look_ups) / 3

    def suit(self, turbines: Floats) -> bool:
        """Whether the turbines still have about the sizes that these were made for."""
        return bool(np.abs(turbines[HUB_HEIGHT : DIAMETER + 1] - self._sizes).max() < _LIKE)

    def nodes(self, count: int) -> Floats:
        """(2, node) of a raster over the site's box, with y changing fastest."""
        west, south, east, north = self._box
        return np.mgrid[west : east : count * 1j, south : north : count * 1j].reshape(2, -1)

    @contextmanager
    def ground(self, turbines: Floats) -> Iterator[Ground]:
        """For kernels that move these turbines in place. A constraint's error is raised at the end."""
        space, exposure = self._space, self._exposure or Exposure(0.0, lambda _, x, y: x, 0.0)
        spare, count = np.concatenate([np.empty(0), *(one.limit for one in self._budgets)]), len(space.fleet)
        faults: list[BaseException] = []

        def squared_breaches() -> float:
            try:
                table, tested = turbines[:4, :count], () if faults else self._tested
                short = [np.minimum(one.metres * one.margins(table), 0.0) for one in tested]
                return float(sum(one @ one for one in short))
            except BaseException as fault:  # compiled code cannot pass it on
                faults.append(fault)
                return 0.0

        test = ctypes.CFUNCTYPE(ctypes.c_double)(squared_breaches)
        address = (ctypes.cast(test, ctypes.c_void_p).value or 0) if self._tested else 0
        site = space.site.shape, self._box, count, Metric(*map(float, space.metric))
        budgets, loads = (self._layer, self._shares, spare), (self._loads, exposure.reach, exposure.metres)
        ground = Ground(*site, *budgets, *loads, np.zeros(count), address)
        _tally(ground, turbines, space.free)
        yield ground
        if faults:
            raise faults[0]

    def _used(self, turbine: int, x: Floats, y: Floats) -> Floats:
        return np.hstack([one.share(turbine, x, y) for one in self._budgets])


@inline
def cell_of(box: Floats, nodes: int, x: float, y: float) -> tuple[int, int, float, float]:
    """The node south-west of a point, and how far the point is towards the next ones."""
    east = min(max((x - box[0]) / (box[2] - box[0]), 0.0), 1 - 1e-12) * (nodes - 1)
    north = min(max((y - box[1]) / (box[3] - box[1]), 0.0), 1 - 1e-12) * (nodes - 1)
    return int(east), int(north), east - int(east), north - int(north)


@inline
def mixed(low: float, above: float, beside: float, both: float, east: float, north: float) -> float:
    """Between four nodes, of which `above` lies to the north of `low` and `beside` to its east."""
    west_side = low + north * (above - low)
    return west_side + east * (beside + north * (both - beside) - west_side)


@inline
def crowding_price(ground: Ground, turbines: Floats, i: int, held: float, allowed: float) -> float:
    """Of turbine i's overlaps. Infinite if that is far more than it pays where it is `held`."""
    overlap = crowding(ground.metric, turbines[X], turbines[Y], turbines[DIAMETER], i, ground.own)
    price = ground.stiffness * overlap
    return price if price <= held + allowed + _HOPELESS else math.inf


@inline
def breach_price(ground: Ground, turbines: Floats, i: int) -> float:
    """Of the further constraints, if the lifted turbine i stood where `turbines` has it."""
    squares = _spend(ground, turbines, i, 0.0) if len(ground.spare) else 0.0
    squares += _expose(ground, turbines, i, 0.0) if ground.reach else 0.0
    return ground.stiffness * (squares + (_call(ground.test) if ground.test else 0.0))


@inline
def count_in(ground: Ground, turbines: Floats, i: int, sign: float) -> None:
    """Put turbine i into the budgets and the loads, or with a sign of −1 lift it out."""
    if len(ground.spare):
        _spend(ground, turbines, i, sign)
    if ground.reach:
        _expose(ground, turbines, i, sign)


@inline
def value_of_place(ground: Ground, turbines: Floats, i: int) -> float:
    at, x, y = ground.value, turbines[X, i], turbines[Y, i]
    if not at.size:
        return 0.0
    a, b, east, north = cell_of(ground.box, len(at), x, y)
    value = mixed(at[a, b], at[a, b + 1], at[a + 1, b], at[a + 1, b + 1], east, north)
    if not ground.link_value or ground.own < 3:
        return value
    nearest = second = math.inf
    for j in range(unsigned(ground.own)):
        square = (turbines[X, j] - x) ** 2 + (turbines[Y, j] - y) ** 2 if j != i else math.inf
        nearest, second = min(nearest, square), min(second, max(nearest, square))
    return value + ground.link_value * 0.5 * (math.sqrt(nearest) + math.sqrt(second))


@inline
def _spend(ground: Ground, turbines: Floats, i: int, sign: float) -> float:
    """The squared breaches with turbine i added. It stays, times `sign`."""
    at, k, squares = ground.shares, ground.layer[i], 0.0
    a, b, east, north = cell_of(ground.box, at.shape[1], turbines[X, i], turbines[Y, i])
    for row in range(unsigned(len(ground.spare))):
        corners = at[k, a, b, row], at[k, a, b + 1, row], at[k, a + 1, b, row], at[k, a + 1, b + 1, row]
        share = mixed(corners[0], corners[1], corners[2], corners[3], east, north)
        squares += max(share - ground.spare[row], 0.0) ** 2
        ground.spare[row] -= sign * share
    return squares


@inline
def _load(ground: Ground, turbines: Floats, source: int, i: int) -> float:
    at, k, far = ground.loads, ground.layer[source], ground.reach * turbines[DIAMETER, source]
    east, north = turbines[X, source] - turbines[X, i], turbines[Y, source] - turbines[Y, i]
    if east * east + north * north >= far * far or source == i:
        return 0.0
    half = 0.5 * (at.shape[1] - 1)
    east, north = half + east * (half / far), half + north * (half / far)
    a, b = min(unsigned(east), unsigned(at.shape[1] - 2)), min(unsigned(north), unsigned(at.shape[1] - 2))
    c, d = a + unsigned(1), b + unsigned(1)
    return mixed(at[k, a, b], at[k, a, d], at[k, c, b], at[k, c, d], east - a, north - b)


@inline
def _expose(ground: Ground, turbines: Floats, i: int, sign: float) -> float:
    """What turbine i adds to the squared breaches. It stays, times `sign`."""
    own = squares = 0.0
    for j in range(turbines.shape[1]):
        own += _load(ground, turbines, j, i)
        cast = _load(ground, turbines, i, j) if j < ground.own else 0.0
        if cast > 0.0:
            squares += _overload(ground.load[j] + cast) - _overload(ground.load[j])
            ground.load[j] += sign * cast
    ground.load[i] = own if sign > 0 else 0.0
    return ground.metres**2 * (squares + _overload(own))


@inline
def _overload(load: float) -> float:
    """A load grows very fast as turbines near each other, so its logarithm is what measures a distance."""
    return math.log(load) ** 2 if load > 1.0 else 0.0


@lean_kernel
def _tally(ground: Ground, turbines: Floats, free: Ints) -> None:
    for i in free[: len(free) * (len(ground.spare) > 0)]:
        _spend(ground, turbines, i, 1.0)
    for i in range(ground.own * (ground.reach > 0)):
        for j in range(turbines.shape[1]):
            ground.load[i] += _load(ground, turbines, j, i)


def _call_address(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = ir.FunctionType(ir.DoubleType(), []).as_pointer()
        return builder.call(builder.inttoptr(values[0], pointer), [])

    return types.float64(types.int64), generate


_call: Callable[..., float] = intrinsic(_call_address)
