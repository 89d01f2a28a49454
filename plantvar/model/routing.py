"""Asks OptiWindNet for networks, checks each, and keeps the cheapest. Only this file imports it."""

import logging
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from importlib.util import find_spec
from itertools import chain, pairwise
from typing import Any

import numpy as np
import shapely

from plantvar.compiled.arrays import Floats, Ints
from plantvar.errors import InputError

#: The genetic search ends after this many iterations without a gain, and never by the clock. Beyond a hundred
#: turbines, where each takes long, it gets fewer.
_ITERATIONS, _POPULATION = 300, 10
#: It seldom brings the cost under this share of Esau and Williams's, with the same capacity.
_GENETIC_GAIN = 0.88
#: The router's mesh fails on points that coincide or lie on an edge, so each attempt moves them by about this
#: many metres, and the cables are then laid to their true places. Beside it: the flattest triangle that the
#: mesh keeps, as its length over its height. A single row of turbines has only flat ones.
_ATTEMPTS = ((0.01, np.inf), (0.01, 50), (0.02, 5), (0.05, np.inf), (0.2, 50), (1.0, np.inf), (3.0, 5))
#: How often a method is run again without the links that it led through a zone.
_RETRIES = 4
#: A turbine or a cable is in a zone if it is deeper in than this, in metres.
_HAIR = 0.002
#: OptiWindNet has no error of its own for a geometry that defeats it. Any other is a change in the library.
_DEFEATS = (ValueError, LookupError, AssertionError, ArithmeticError, RuntimeError, StopIteration)
#: With this many turbines, a method that fails on every mesh is worth a warning.
_MANY = 10
#: Zones with more vertices than this in all are shown to the router only once a cable has met them.
_FEW_VERTICES = 500

_one_at_a_time = threading.Lock()


@dataclass(frozen=True, eq=False)
class Topology:
    """A network that follows its turbines as they move.

    Nodes are numbered as the rows of `nodes`: the turbines, then corners of zones, and the substations from
    the end, so that -1 is the first.
    """

    paths: tuple[tuple[int, ...], ...]  #: for each turbine, the nodes from it to the next one that it feeds
    fixed: Floats  #: (node, 2), of all but the turbines

    def nodes(self, xy: Floats) -> Floats:
        """The place of every node in metres, with the turbines at `xy`."""
        return np.vstack([xy, self.fixed])

    @cached_property
    def loads(self) -> Ints:
        """How many turbines each path carries."""
        loads = np.zeros(len(self.paths), int)
        for node in range(len(loads)):
            while node >= 0:
                loads[node] += 1
                node = self.paths[node][-1]
        return loads

    @cached_property
    def stretches(self) -> Ints:
        """Rows of each straight stretch's path, first node and last node."""
        return np.array([(i, *ends) for i, path in enumerate(self.paths) for ends in pairwise(path)]).T

    def lines(self, xy: Floats) -> Any:
        """Each stretch as a shapely line, with the turbines at `xy`."""
        return shapely.linestrings(self.nodes(xy)[self.stretches[1:].T])

    def cost(self, xy: Floats, prices: Floats) -> float:
        """With the turbines at `xy`, if a metre that carries n turbines costs `prices[n]`."""
        return float(shapely.length(self.lines(xy)) @ prices[self.loads[self.stretches[0]]])

    def trespassers(self, xy: Floats, zones: shapely.Geometry) -> list[tuple[int, ...]]:
        """The paths that enter a zone."""
        return [
            self.paths[i] for i in np.unique(self.stretches[0, shapely.intersects(zones, self.lines(xy))])
        ]

    def is_clear(self, xy: Floats, zones: shapely.Geometry) -> bool:
        """Whether no cable crosses another or enters a zone. They may run side by side."""
        lines = self.lines(xy)
        return not (shapely.STRtree(lines).query(lines, "crosses").size or self.trespassers(xy, zones))

    def snapped(self, xy: Floats, within: float) -> "Topology":
        """With a bend at each node that a cable passes closely, so that a small move makes no crossing."""
        nodes, substations = self.nodes(xy), -min(path[-1] for path in self.paths)
        stretch, near = shapely.STRtree(shapely.points(nodes)).query(self.lines(xy), "dwithin", within)
        near[near >= len(nodes) - substations] -= len(nodes)
        paths = [[path[0]] for path in self.paths]
        for number, (path, first, last) in enumerate(self.stretches.T.tolist()):
            passed, step = near[stretch == number], nodes[last] - nodes[first]
            along = (nodes[passed] - nodes[first]) @ step
            between = (passed != first) & (passed != last) & (along > 0) & (along < step @ step)
            paths[path] += [*passed[between][np.argsort(along[between], kind="stable")].tolist(), last]
        return Topology(tuple(map(tuple, paths)), self.fixed)


def require_router() -> None:
    """Raise `InputError` if OptiWindNet is not installed."""
    if find_spec("optiwindnet") is None:
        raise InputError(
            "cables: routing needs OptiWindNet, which is not installed; pip install 'plantvar[cables]'"
        )


def route(
    xy: Floats, substations: Floats, zones: list[shapely.Polygon], prices: Floats, seed: int
) -> Topology:
    """The cheapest network found. `prices[n]` is of a metre of cable that carries n turbines.

    `xy` has the turbines and `substations` those, each (point, 2) in metres. Cables go round `zones`, but for
    one that a turbine stands in. The same `seed` gives the same network.
    """
    require_router()
    shapes = np.array(zones, dtype=object)
    shown = np.full(len(zones), shapely.get_num_coordinates(shapes).sum() <= _FEW_VERTICES)
    tree = shapely.STRtree(shapely.buffer(shapes, -2 * _HAIR))
    while True:
        found = _route(xy, substations, list(shapes[shown]), prices, seed)
        met = tree.query(found.lines(xy), "intersects")[1]
        if shown[met].all():
            return found
        shown[met] = True


def _route(
    xy: Floats, substations: Floats, zones: list[shapely.Polygon], prices: Floats, seed: int
) -> Topology:
    if len(xy) == 1:  # too few for a mesh, so it is routed with a twin
        pair = _route(xy[[0, 0]], substations, zones, np.ones(3), seed)
        *bends, substation = min(pair.paths, key=lambda path: path[-1])
        return Topology(((0, *(node - 1 for node in bends if node > 1), substation),), pair.fixed)
    zones = [zone for zone in zones if not zone.buffer(-_HAIR).intersects(shapely.multipoints(xy))]
    barred = shapely.MultiPolygon(zones).buffer(-2 * _HAIR)
    shapely.prepare(barred)
    rng = np.random.default_rng(seed)
    found: list[Topology] = []
    errors: list[dict[str, Exception]] = []
    with _one_at_a_time, _quiet_and_bounded(min(_ITERATIONS, 100 * _ITERATIONS // len(xy))):
        for number, (nudge, flattest) in enumerate(_ATTEMPTS):
            # More corners give another mesh, where the router has failed on this one.
            cut = [zone.segmentize(zone.length / (10 * number)) for zone in zones] if number > 1 else zones
            attempt = _Attempt(xy, _nudged(xy, zones, nudge, rng), nudge, substations, cut, barred, flattest)
            found += filter(None, tried := attempt.networks(prices, int(rng.integers(2**31))))
            errors.append(attempt.errors)
            if all(tried) or (found and number):
                for name in set.intersection(*map(set, errors)) if len(xy) >= _MANY and number else ():
                    message = (
                        f"cables: OptiWindNet's {name} router failed, so the cables may cost a few % more"
                    )
                    warnings.warn(f"{message}: {attempt.errors[name]!r}", RuntimeWarning, stacklevel=2)
                return min(found, key=lambda one: one.cost(xy, prices))
    # It cannot mesh a farm with hardly more turbines than substations.
    nearest = np.linalg.norm(xy[:, None] - substations, axis=2).argmin(axis=1)
    star = Topology(tuple(enumerate((-1 - nearest).tolist())), substations[::-1])
    if len(xy) <= 2 * len(substations) and star.is_clear(xy, barred):
        return star
    if len(xy) <= 2 * len(substations) > 2:
        one = int(np.bincount(nearest).argmax())
        alone = _route(xy, substations[[one]], zones, prices, seed)
        paths = tuple(tuple(-1 - one if node < 0 else node for node in path) for path in alone.paths)
        return Topology(paths, np.vstack([alone.fixed[:-1], star.fixed]))
    raise InputError(
        "cables: OptiWindNet found no network that keeps clear of itself and of the exclusion zones; "
        "add a substation or a larger cable, or simplify the zones"
        + "".join(f". Its last error was {error!r}" for error in list(errors[-1].values())[:1])
    )


def _nudged(xy: Floats, zones: list[shapely.Polygon], nudge: float, rng: np.random.Generator) -> Floats:
    moved = xy + rng.uniform(-nudge, nudge, xy.shape)
    grown = shapely.MultiPolygon(zones).buffer(nudge, quad_segs=2)
    if (inside := shapely.contains_xy(grown, *moved.T)).any():
        way_out = shapely.shortest_line(shapely.points(moved[inside]), grown.boundary)
        moved[inside] = (
            shapely.get_coordinates(way_out)[1::2] + rng.uniform(-0.3, 0.3, (len(way_out), 2)) * nudge
        )
    return moved


@dataclass
class _Attempt:
    """OptiWindNet on one mesh, whose turbines are `moved` from `xy` by about `nudge`."""

    xy: Floats
    moved: Floats
    nudge: float
    substations: Floats
    zones: list[shapely.Polygon]
    barred: shapely.Geometry
    flattest: float
    errors: dict[str, Exception] = field(default_factory=dict)  #: by the name of the method that raised each

    def networks(self, prices: Floats, seed: int) -> list[Topology | None]:
        """Each method's, or None where it gave no sound one."""
        from optiwindnet.baselines.hgs import hgs_cvrp
        from optiwindnet.heuristics import constructor
        from optiwindnet.transforming import as_normalized

        def genetic(links: Any, capacity: int) -> Any:
            return hgs_cvrp(as_normalized(links), capacity=capacity, time_limit=0, seed=seed)

        def cost(network: Topology | None) -> float:
            return network.cost(self.xy, prices) if network else np.inf

        # The router shortens cables whatever they cost, so it is also asked to do without the dearer ones.
        steps = [*np.flatnonzero(np.diff(prices[1:])) + 1, len(prices) - 1]
        capacities = sorted({min(int(step), len(self.xy)) for step in steps})
        found = [self._network(constructor, capacity) for capacity in capacities]
        hopes = [_GENETIC_GAIN * cost(quick) if quick else 0.0 for quick in found]
        for hope, capacity in sorted(zip(hopes, capacities, strict=True)):
            if capacity > 1 and hope < min(map(cost, found)):
                found.append(self._network(genetic, capacity))
        return found

    def _network(self, method: Callable[[Any, int], Any], capacity: int) -> Topology | None:
        from networkx import NetworkXException

        for _ in range(_RETRIES):
            try:
                found = self._routed(method, capacity)
            except (*_DEFEATS, NetworkXException) as error:
                self.errors[method.__name__] = error
                return None
            links = self._mesh[1]
            ends = [(path[0], path[-1]) for path in found.trespassers(self.moved, self.barred)]
            if not (ends := [pair for pair in ends if pair[1] >= 0 and links.has_edge(*pair)]):
                break
            for pair in ends:
                links.edges[pair]["length"] *= 100
        if found.loads.max() > capacity or not found.is_clear(self.moved, self.barred):
            return None
        found = found.snapped(self.moved, 6 * self.nudge)
        return found if found.is_clear(self.xy, self.barred) else None

    def _routed(self, method: Callable[[Any, int], Any], capacity: int) -> Topology:
        from networkx import bfs_predecessors
        from optiwindnet.converting import G_from_S
        from optiwindnet.pathfinding import PathFinder

        mesh, links = self._mesh
        straight, patience = G_from_S(method(links, capacity), links), max(15_000, 200 * len(self.xy))
        graph = PathFinder(straight, planar=mesh, A=links, iterations_limit=patience).create_detours()
        feeds = dict(chain(*(bfs_predecessors(graph, root) for root in range(-len(self.substations), 0))))
        paths = [[turbine, feeds[turbine]] for turbine in range(len(self.xy))]
        for path in paths:
            while path[-1] >= len(paths):  # a bend, which is a copy of a turbine or of a corner
                path.append(feeds[path[-1]])
            path[1:-1] = [int(graph.graph["fnT"][bend]) for bend in path[1:-1]]
        return Topology(tuple(map(tuple, paths)), graph.graph["VertexC"][len(paths) :])

    @cached_property
    def _mesh(self) -> Any:
        """Its triangles, and the links that may be laid."""
        from optiwindnet.converting import L_from_site
        from optiwindnet.mesh import make_planar_embedding

        rings = [shapely.get_coordinates(zone.exterior)[:-1] for zone in self.zones]
        ends = len(self.xy) + np.cumsum([0, *map(len, rings)])
        location = L_from_site(
            T=len(self.xy),
            R=len(self.substations),
            B=int(ends[-1] - ends[0]),
            obstacles=[np.arange(*span) for span in pairwise(ends)],
            VertexC=np.vstack([self.moved, *rings, self.substations[::-1]]),
        )
        return make_planar_embedding(location, max_tri_AR=self.flattest)


@contextmanager
def _quiet_and_bounded(iterations: int) -> Iterator[None]:
    """OptiWindNet passes its genetic search only a time limit; all else comes from that search's defaults."""
    from hybgensea import DEFAULT_ALGO_PARAMS as defaults

    log = logging.getLogger("optiwindnet")
    before, level = dict(defaults), log.level
    defaults.update(nbIter=iterations, mu=_POPULATION)
    log.setLevel(logging.CRITICAL)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        defaults.update(before)
        log.setLevel(level)
