"""Asks OptiWindNet for networks, checks each, and keeps the cheapest. Only this file imports it."""

import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from plantvar.compiled.arrays import Floats, Ints
from plantvar.errors import InputError

#: The genetic search ends after `nbIter` iterations without a gain, and never by the clock.
_GENETIC = {"nbIter": 300, "mu": 10}
#: It seldom brings the cost under this share of Esau and Williams's, with the same capacity.
_GENETIC_GAIN = 0.88
#: The router's mesh fails on points that coincide or lie on an edge. So each attempt moves them by about this
#: many metres, and the cables are then laid to their true places.
_NUDGES = (0.01, 0.02, 0.05, 0.2, 1.0, 3.0)
#: A turbine or a cable is in a zone if it is deeper in than this, in metres.
_HAIR = 0.002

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
        return shapely.linestrings(self.nodes(xy)[self.stretches[1:].T])

    def cost(self, xy: Floats, prices: Floats) -> float:
        return float(shapely.length(self.lines(xy)) @ prices[self.loads[self.stretches[0]]])

    def is_clear(self, xy: Floats, zones: shapely.Geometry) -> bool:
        """Whether no cable crosses another or enters a zone. They may run side by side."""
        lines = self.lines(xy)
        crossings = shapely.STRtree(lines).query(lines, predicate="crosses")
        return not crossings.size and not shapely.intersects(zones, lines).any()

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
    if find_spec("optiwindnet") is None:
        raise InputError(
            "cables: routing needs OptiWindNet, which is not installed; pip install 'plantvar[cables]'"
        )


def route(
    xy: Floats, substations: Floats, zones: list[shapely.Polygon], prices: Floats, seed: int
) -> Topology:
    """The cheapest network found. `prices[n]` is of a metre of cable that carries n turbines.

    A zone that a turbine stands in is no obstacle.
    """
    require_router()
    if len(xy) == 1:  # too few for a mesh, so it is routed with a twin
        pair = route(xy[[0, 0]], substations, zones, np.ones(3), seed)
        *bends, substation = min(pair.paths, key=lambda path: path[-1])
        return Topology(((0, *(node - 1 for node in bends if node > 1), substation),), pair.fixed)
    turbines = shapely.multipoints(xy)
    zones = [zone for zone in zones if not zone.buffer(-_HAIR).intersects(turbines)]
    barred = shapely.MultiPolygon(zones).buffer(-2 * _HAIR)
    shapely.prepare(barred)
    # The router shortens the cables whatever they cost, so it is also asked to do without the dearer ones.
    capacities = [*np.flatnonzero(np.diff(prices[1:])) + 1, len(prices) - 1]
    capacities = sorted({min(int(capacity), len(xy)) for capacity in capacities})
    rng = np.random.default_rng(seed)
    with _one_at_a_time, _quiet_and_bounded():
        for nudge in _NUDGES:
            moved = _nudged(xy, zones, nudge, rng)

            def laid(found: Topology, moved: Floats = moved, nudge: float = nudge) -> Topology | None:
                if found.loads.max() >= len(prices) or not found.is_clear(moved, barred):
                    return None
                found = found.snapped(moved, 6 * nudge)
                return found if found.is_clear(xy, barred) else None

            router = _Router(moved, substations, zones, int(rng.integers(2**31)), laid)
            if best := router.cheapest(capacities, lambda found: found.cost(xy, prices)):
                return best
    raise InputError(
        "cables: OptiWindNet found no network that keeps clear of itself and of the exclusion zones; "
        "add a substation or a larger cable, or simplify the zones"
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
class _Router:
    """OptiWindNet at one set of positions. `laid` gives a network as it is to be laid, if it can be."""

    xy: Floats
    substations: Floats
    zones: list[shapely.Polygon]
    seed: int
    laid: Callable[[Topology], Topology | None]

    def cheapest(self, capacities: list[int], cost_of: Callable[[Topology], float]) -> Topology | None:
        from optiwindnet.baselines.hgs import hgs_cvrp
        from optiwindnet.heuristics import constructor
        from optiwindnet.transforming import as_normalized

        def genetic(links: Any, capacity: int) -> Any:
            return hgs_cvrp(as_normalized(links), capacity=capacity, time_limit=0, seed=self.seed)

        quick = {capacity: self._network(constructor, capacity) for capacity in capacities}
        hoped = {capacity: _GENETIC_GAIN * cost_of(one) if one else 0.0 for capacity, one in quick.items()}
        found = [one for one in quick.values() if one]
        for capacity in sorted(capacities, key=hoped.__getitem__):
            promising = capacity > 1 and hoped[capacity] < min(map(cost_of, found), default=np.inf)
            if promising and (one := self._network(genetic, capacity)):
                found.append(one)
        return min(found, key=cost_of, default=None)

    @cached_property
    def _mesh(self) -> Any:
        from optiwindnet.converting import L_from_site
        from optiwindnet.mesh import make_planar_embedding

        rings = [shapely.get_coordinates(zone.exterior)[:-1] for zone in self.zones]
        ends = len(self.xy) + np.cumsum([0, *map(len, rings)])
        location = L_from_site(
            T=len(self.xy),
            R=len(self.substations),
            B=int(ends[-1] - ends[0]),
            obstacles=[np.arange(*span) for span in pairwise(ends)],
            VertexC=np.vstack([self.xy, *rings, self.substations[::-1]]),
        )
        try:
            return make_planar_embedding(location)
        except KeyError:  # it drops flat triangles, and a single row has no others
            return make_planar_embedding(location, max_tri_AR=np.inf)

    def _network(self, method: Callable[[Any, int], Any], capacity: int) -> Topology | None:
        import networkx as nx
        from optiwindnet.converting import G_from_S
        from optiwindnet.pathfinding import PathFinder

        try:
            mesh, links = self._mesh
            graph = PathFinder(
                G_from_S(method(links, capacity), links), planar=mesh, A=links
            ).create_detours()
            feeds = {
                node: next_node
                for root in range(-len(self.substations), 0)
                for node, next_node in nx.bfs_predecessors(graph, root)
            }
            paths = [[turbine, feeds[turbine]] for turbine in range(len(self.xy))]
        except Exception:  # it has no error of its own for a geometry that defeats it
            return None
        for path in paths:
            while path[-1] >= len(paths):  # a bend, which is a copy of a turbine or of a corner
                path.append(feeds[path[-1]])
            path[1:-1] = [int(graph.graph["fnT"][bend]) for bend in path[1:-1]]
        return self.laid(Topology(tuple(map(tuple, paths)), graph.graph["VertexC"][len(paths) :]))


@contextmanager
def _quiet_and_bounded() -> Iterator[None]:
    """OptiWindNet passes its genetic search only a time limit; all else comes from that search's defaults."""
    from hybgensea import DEFAULT_ALGO_PARAMS as defaults

    log = logging.getLogger("optiwindnet")
    before, level = dict(defaults), log.level
    defaults.update(_GENETIC)
    log.setLevel(logging.CRITICAL)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        defaults.update(before)
        log.setLevel(level)
