"""Gaussian wakes through a farm, where each rotor's thrust and turbulence are read in its own waked wind.

Each direction is swept from upstream to downstream, eight speeds at once, and the adjoint sweeps back.
Derivatives evaluate the pairs again instead of storing them, so memory grows with the turbines alone.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import inline, kernel
from plantvar.turbines.curves import look_up
from plantvar.turbines.fleet import Fleet
from plantvar.wakes import gaussian_pair as pair
from plantvar.wakes.cut_out import thrust_curves
from plantvar.wakes.gaussian_pair import Effect, GaussianRules, Source
from plantvar.wakes.model import CROSSWIND, DIAMETER, DOWNWIND, HUB_HEIGHT, SPEED_UP, Flow, Inflow
from plantvar.wakes.pair_blocks import ABREAST
from plantvar.wakes.simd import (
    LANES,
    Vector,
    add_to,
    bits_of,
    filled,
    largest_of,
    load,
    lowest_bit,
    maximum,
    sqrt,
    store,
    sum_of,
    where,
)
from plantvar.wakes.simd_math import fast_exp, fast_log

#: The rows of `Work.places`, after the five of a gradient. At every speed, σ ≤ _WIDEST + _FASTEST × s.
_WIDEST, _FASTEST = 5, 6
#: The rows of `Work.rotors`. In `Work.changes`, the first three follow the four of position and size.
_SPEED, _CT, _K, _DCT_DSPEED, _WIDTH, _DWIDTH_DCT, _STRENGTH, _DLOG_DCT, _DK_DADDED = range(4, 13)
_ROTOR_ROWS, _CHANGE_ROWS = 13, 7
#: What the first sweep keeps of each rotor: its deficit or, under Niayifar's rules, the turbulence that is
#: added to it and the rank of the source that adds it.
_DEFICIT, _ADDED, _ADDED_BY = 0, 0, 1


class Scene(NamedTuple):
    """What a flow depends on."""

    frame: Floats  #: (downwind or crosswind, direction, turbine)
    order: Ints  #: (direction, rank): the turbines from upstream to downstream
    sizes: Floats  #: (hub height or diameter, turbine)
    speed_up: Floats  #: (direction, turbine), or one row for all
    wind: Floats  #: (free speed or ambient turbulence, direction, speed), padded to whole vectors
    kind: Ints
    pieces: Floats  #: of the thrust curves
    cells: Ints


class Work(NamedTuple):
    """Room for one direction and one vector of speeds. Turbines go by rank."""

    places: Floats  #: (row, rank)
    rotors: Floats  #: (rank, row, lane)
    changes: Floats  #: (rank, row, lane): tangents or adjoints
    sources: Ints  #: of the wakes that may reach one rotor, nearest last
    fading: Floats  #: for each of those, the factor of s in the turbulence that it adds


class GaussianFlow(Flow):
    """The rotor-averaged wakes of `niayifar` and `turbopark`, swept from upstream to downstream."""

    def __init__(
        self,
        rules: GaussianRules,
        downwind: Floats,
        crosswind: Floats,
        inflow: Inflow,
        fleet: Fleet,
        sized: bool,
    ) -> None:
        (directions, count), speeds = downwind.shape, inflow.speed.shape[1]
        super().__init__(np.empty((directions, speeds, count)))
        groups = -(-speeds // LANES)
        wind = np.zeros((2, directions, groups * LANES))
        padded = np.minimum(np.arange(groups * LANES), speeds - 1)
        wind[0] = inflow.speed[:, padded]
        if inflow.turbulence is not None:
            wind[1] = np.maximum(inflow.turbulence[:, padded], 1e-6)
        self._rules, self._sized = rules, sized
        self._scene = Scene(
            np.array([downwind, crosswind], float, order="C"),
            np.ascontiguousarray(np.argsort(downwind, axis=1)),
            np.array([fleet.hub_height, fleet.diameter], float),
            inflow.speed_ups(),
            wind,
            fleet.kind,
            *thrust_curves(fleet.types),
        )
        self._kept = np.empty((directions, groups, count, 1 + rules.niayifar, LANES))
        _solve(rules, self._scene, _new_work(count), self.speed, self._kept)

    @cached_property
    def turbulence(self) -> Floats | None:
        if not self._rules.niayifar:
            return None
        directions, speeds, count = self.speed.shape
        by_rank = self._kept[..., _ADDED, :].transpose(0, 1, 3, 2).reshape(directions, -1, count)
        added = np.take_along_axis(by_rank[:, :speeds], np.argsort(self._scene.order)[:, None], axis=2)
        return np.asarray(np.hypot(added, self._scene.wind[1, :, :speeds, None]))

    def pull_back(self, weight: Floats) -> Floats:
        directions, _, count = self.speed.shape
        gradient = np.zeros((5 if self._sized else 2, directions, count))
        weight = np.ascontiguousarray(weight, float).reshape(self.speed.shape)
        _pull_back(self._rules, self._scene, _new_work(count), self.speed, self._kept, weight, gradient)
        return gradient

    def push_forward(self, change: Floats) -> Floats:
        directions, _, count = self.speed.shape
        whole, pushed = np.zeros((5, directions, count)), np.empty_like(self.speed)
        whole[: len(change)] = change
        _push_forward(self._rules, self._scene, _new_work(count), self.speed, self._kept, whole, pushed)
        return pushed


def _new_work(count: int) -> Work:
    def aligned(*shape: int) -> Floats:
        room = np.zeros(math.prod(shape) + LANES)
        return room[-room.ctypes.data // 8 % LANES :][: math.prod(shape)].reshape(shape)

    padded = (count // LANES + 1) * LANES
    rotors, changes = aligned(count, _ROTOR_ROWS, LANES), aligned(count, _CHANGE_ROWS, LANES)
    return Work(aligned(7, padded), rotors, changes, np.zeros(2 * padded, np.int64), aligned(padded) + 1)


@inline
def _line_up(scene: Scene, d: int, places: Floats) -> None:
    for rank in range(unsigned(len(scene.kind))):
        i = unsigned(scene.order[d, rank])
        places[DOWNWIND, rank], places[CROSSWIND, rank] = scene.frame[0, d, i], scene.frame[1, d, i]
        places[HUB_HEIGHT, rank], places[DIAMETER, rank] = scene.sizes[0, i], scene.sizes[1, i]
        places[SPEED_UP, rank] = scene.speed_up[min(d, len(scene.speed_up) - 1), i]


@inline
def _source(work: Work, rank: int) -> Source:
    rotors = work.rotors
    ct, k, width = load(rotors, (rank, _CT)), load(rotors, (rank, _K)), load(rotors, (rank, _WIDTH))
    return Source(work.places[DIAMETER, rank], ct, k, width, load(rotors, (rank, _DWIDTH_DCT)))


@inline
def _start_wake(
    rules: GaussianRules, scene: Scene, work: Work, rank: int, kind: int, ambient: Vector, added: Vector
) -> None:
    """From a rotor's speed and the turbulence added to it, all that its wake depends on."""
    rotors, places, diameter = work.rotors, work.places, work.places[DIAMETER, rank]
    for lane in range(LANES):
        ct, slope = look_up(scene.pieces, scene.cells, kind, rotors[rank, _SPEED, lane])
        rotors[rank, _CT, lane], rotors[rank, _DCT_DSPEED, lane] = ct, slope
    thrust, ti = load(rotors, (rank, _CT)), ambient
    if rules.niayifar:
        ti = sqrt(ambient * ambient + added * added)
        strength, dlog_dct = pair.crespo_strength(thrust, ambient, diameter)
        store(rotors, (rank, _STRENGTH), strength)
        store(rotors, (rank, _DLOG_DCT), dlog_dct)
        store(rotors, (rank, _DK_DADDED), rules.k_per_ti * added / ti)
    width, dwidth_dct = pair.first_width(rules.first_width * diameter, rules.highest_ct, thrust)
    store(rotors, (rank, _K), rules.k + rules.k_per_ti * ti)
    store(rotors, (rank, _WIDTH), width)
    store(rotors, (rank, _DWIDTH_DCT), dwidth_dct)
    s = pair.TANGENT_AT * diameter
    sigma, d_ds, _ = pair.width_at(rules, _source(work, rank), ambient, s)
    places[_WIDEST, rank] = largest_of(where(thrust > 0.0, sigma - s * d_ds, 0.0))
    places[_FASTEST, rank] = largest_of(where(thrust > 0.0, d_ds, 0.0))


@inline
def _list_sources(rules: GaussianRules, work: Work, rank: int, reach: float) -> int:
    """List the wakes that may reach a rotor: 2 × the source's rank, + 1 for its image. Returns how many.

    Over a rotor, a wake averages under exp(−r² / 2 (σ² + radius² / 4)), and `reach` is that r / σ, squared.
    """
    places, found = work.places, unsigned(0)
    radius = 0.5 * places[DIAMETER, rank] if rules.rotor_average else 0.0
    blur = radius * radius * (0.25 + pair.NARROWEST**2)
    for image in range(1 + rules.mirror):
        for first in range(0, rank, 64):
            bits = unsigned(0)
            for start in range(first, min(first + 64, rank), LANES):
                s = places[DOWNWIND, rank] - load(places, (DOWNWIND, start))
                c = places[CROSSWIND, rank] - load(places, (CROSSWIND, start))
                z = places[HUB_HEIGHT, rank] + (2.0 * image - 1.0) * load(places, (HUB_HEIGHT, start))
                widest = load(places, (_WIDEST, start))
                sigma = widest + load(places, (_FASTEST, start)) * s
                near = bits_of(c * c + z * z < reach * (sigma * sigma + blur))
                bits |= (near & bits_of(s > ABREAST) & bits_of(widest > 0.0)) << unsigned(start - first)
            bits &= ~unsigned(0) >> unsigned(max(first + 64 - rank, 0))
            while bits:
                work.sources[found] = 2 * (first + np.int64(lowest_bit(bits))) + image
                found += unsigned(1)
                bits &= bits - unsigned(1)
    return int(np.int64(found))


@inline
def _offsets(places: Floats, rank: int, listed: int) -> tuple[int, float, float, float, float]:
    """A listed wake's source, the rotor's three offsets from it, and the last one's slope in its height."""
    source, side = unsigned(listed >> 1), 2.0 * (listed & 1) - 1.0
    s, c = (
        places[DOWNWIND, rank] - places[DOWNWIND, source],
        places[CROSSWIND, rank] - places[CROSSWIND, source],
    )
    return source, s, c, places[HUB_HEIGHT, rank] + side * places[HUB_HEIGHT, source], side


@inline
def _fading(s: Vector) -> Vector:
    return fast_exp(pair.CRESPO_DISTANCE * fast_log(s))


@inline
def _strongest_turbulence(work: Work, rank: int, found: int) -> tuple[Vector, Vector]:
    """The most turbulence that any listed wake adds to a rotor, and the rank of its source or −1."""
    places, radius, near = work.places, 0.5 * work.places[DIAMETER, rank], unsigned(0)
    for p in range(unsigned(found)):
        source, s, c, z, _ = _offsets(places, rank, work.sources[p])
        edge = 2.0 * (places[_WIDEST, source] + places[_FASTEST, source] * s) + radius
        work.sources[near], work.fading[near] = work.sources[p], s
        near += unsigned(c * c + z * z < edge * edge)
    for start in range(0, np.int64(near), LANES):
        store(work.fading, (start,), _fading(load(work.fading, (start,))))
    added, added_by = filled(0.0), filled(-1.0)
    while near:
        near -= unsigned(1)
        source, s, c, z, _ = _offsets(places, rank, work.sources[near])
        full = load(work.rotors, (source, _STRENGTH)) * work.fading[near]
        if bits_of(full > added):
            value = pair.added_turbulence(_source(work, source), full, full, s, c * c + z * z, radius).value
            added, added_by = maximum(value, added), where(value > added, np.int64(source), added_by)
    return added, added_by


@inline
def _turbulence_from(work: Work, source: int, s: float, r2: float, radius: float) -> Effect:
    full = load(work.rotors, (source, _STRENGTH)) * _fading(s)
    dlog_dct = load(work.rotors, (source, _DLOG_DCT))
    return pair.added_turbulence(_source(work, source), full, dlog_dct, s, r2, radius)


@kernel
def _solve(rules: GaussianRules, scene: Scene, work: Work, speed: Floats, kept: Floats) -> None:
    directions, speeds, count = speed.shape
    places, rotors, reach = work.places, work.rotors, -2.0 * math.log(rules.tolerance)
    for d in range(directions):
        _line_up(scene, d, places)
        for group in range(kept.shape[1]):
            first = group * LANES
            free, ambient = load(scene.wind, (0, d, first)), load(scene.wind, (1, d, first))
            for rank in range(count):
                total, added, radius = filled(0.0), filled(0.0), 0.5 * places[DIAMETER, rank]
                found = _list_sources(rules, work, rank, reach)
                for p in range(unsigned(found)):
                    source, s, c, z, _ = _offsets(places, rank, work.sources[p])
                    value = pair.deficit(
                        rules, _source(work, source), ambient, s, c * c + z * z, radius
                    ).value
                    total += value * where(rules.niayifar, load(rotors, (source, _SPEED)), value)
                if rules.niayifar:
                    store(rotors, (rank, _SPEED), free * places[SPEED_UP, rank] - total)
                    added, added_by = _strongest_turbulence(work, rank, found)
                    store(kept, (d, group, rank, _ADDED), added)
                    store(kept, (d, group, rank, _ADDED_BY), added_by)
                else:
                    store(rotors, (rank, _SPEED), free * places[SPEED_UP, rank] * (1.0 - sqrt(total)))
                    store(kept, (d, group, rank, _DEFICIT), sqrt(total))
                i = unsigned(scene.order[d, rank])
                _start_wake(rules, scene, work, rank, scene.kind[i], ambient, added)
                for lane in range(unsigned(min(LANES, speeds - first))):
                    speed[d, unsigned(first) + lane, i] = rotors[rank, _SPEED, lane]


@inline
def _recall(
    rules: GaussianRules, scene: Scene, work: Work, speed: Floats, kept: Floats, d: int, group: int
) -> None:
    """Fill `work` as the first sweep left it."""
    ambient = load(scene.wind, (1, d, group * LANES))
    for rank in range(speed.shape[2]):
        i = unsigned(scene.order[d, rank])
        for lane in range(LANES):
            work.rotors[rank, _SPEED, lane] = speed[
                d, unsigned(min(group * LANES + lane, speed.shape[1] - 1)), i
            ]
        _start_wake(rules, scene, work, rank, scene.kind[i], ambient, load(kept, (d, group, rank, _ADDED)))


@inline
def _free_speed_slopes(
    rules: GaussianRules, free: Vector, speed_up: float, deficit: Vector
) -> tuple[Vector, Vector]:
    """Of a rotor's speed: in its speed-up, and in Σ deficit × source's speed, or else in Σ deficit² / 2."""
    if rules.niayifar:
        return free, filled(-1.0)
    return free * (1.0 - deficit), where(deficit > 1e-100, free * -speed_up / deficit, 0.0)


@kernel
def _pull_back(
    rules: GaussianRules,
    scene: Scene,
    work: Work,
    speed: Floats,
    kept: Floats,
    weight: Floats,
    gradient: Floats,
) -> None:
    directions, speeds, count = speed.shape
    places, rotors, pulls, sized = work.places, work.rotors, work.changes, len(gradient) > 2
    reach = -2.0 * math.log(rules.tolerance)
    for d in range(directions):
        _line_up(scene, d, places)
        for group in range(kept.shape[1]):
            first, weighed = group * LANES, False
            for rank in range(count):
                for row in range(_CHANGE_ROWS):
                    store(pulls, (rank, row), 0.0)
                i = unsigned(scene.order[d, rank])
                for lane in range(unsigned(min(LANES, speeds - first))):
                    pulls[rank, _SPEED, lane] = weight[d, unsigned(first) + lane, i]
                    weighed |= weight[d, unsigned(first) + lane, i] != 0.0
            if not weighed:  # as where every turbine is stopped, or at rated power
                continue
            _recall(rules, scene, work, speed, kept, d, group)
            free, ambient = load(scene.wind, (0, d, first)), load(scene.wind, (1, d, first))
            for rank in range(count - 1, -1, -1):
                pull = load(pulls, (rank, _SPEED)) + load(pulls, (rank, _CT)) * load(
                    rotors, (rank, _DCT_DSPEED)
                )
                deficit, radius = load(kept, (d, group, rank, _DEFICIT)), 0.5 * places[DIAMETER, rank]
                d_dspeed_up, d_dtotal = _free_speed_slopes(rules, free, places[SPEED_UP, rank], deficit)
                on_total, on_added, added_by = pull * d_dtotal, filled(0.0), filled(-1.0)
                if rules.niayifar:
                    on_added = load(pulls, (rank, _K)) * load(rotors, (rank, _DK_DADDED))
                    added_by = load(kept, (d, group, rank, _ADDED_BY))
                for p in range(unsigned(_list_sources(rules, work, rank, reach))):
                    source, s, c, z, side = _offsets(places, rank, work.sources[p])
                    effect = pair.deficit(rules, _source(work, source), ambient, s, c * c + z * z, radius)
                    on_effect = on_total * where(rules.niayifar, load(rotors, (source, _SPEED)), effect.value)
                    _pull_on(pulls, rank, source, effect, on_effect, c, z, side, sized)
                    if rules.niayifar:
                        add_to(pulls, (source, _SPEED), on_total * effect.value)
                        if bits_of(added_by == np.int64(source)):
                            effect = _turbulence_from(work, source, s, c * c + z * z, radius)
                            on_effect = where(added_by == np.int64(source), on_added, 0.0)
                            _pull_on(pulls, rank, source, effect, on_effect, c, z, side, sized)
                i = unsigned(scene.order[d, rank])
                for row in range(SPEED_UP if sized else HUB_HEIGHT):
                    gradient[row, d, i] += sum_of(load(pulls, (rank, row)))
                if sized:
                    gradient[SPEED_UP, d, i] += sum_of(pull * d_dspeed_up)


@inline
def _pull_on(
    pulls: Floats,
    rank: int,
    source: int,
    effect: Effect,
    pull: Vector,
    c: float,
    z: float,
    side: float,
    sized: bool,
) -> None:
    """Hand the adjoint of one wake's effect to the two rotors that it depends on."""
    along, off_axis = pull * effect.d_ds, 2.0 * pull * effect.d_dr2
    add_to(pulls, (rank, DOWNWIND), along)
    add_to(pulls, (source, DOWNWIND), -1.0 * along)
    add_to(pulls, (rank, CROSSWIND), off_axis * c)
    add_to(pulls, (source, CROSSWIND), off_axis * -c)
    add_to(pulls, (source, _CT), pull * effect.d_dct)
    add_to(pulls, (source, _K), pull * effect.d_dk)
    if sized:
        add_to(pulls, (rank, HUB_HEIGHT), off_axis * z)
        add_to(pulls, (source, HUB_HEIGHT), off_axis * (z * side))
        add_to(pulls, (rank, DIAMETER), 0.5 * pull * effect.d_dradius)
        add_to(pulls, (source, DIAMETER), pull * effect.d_dsource)


@kernel
def _push_forward(
    rules: GaussianRules,
    scene: Scene,
    work: Work,
    speed: Floats,
    kept: Floats,
    change: Floats,
    pushed: Floats,
) -> None:
    directions, speeds, count = speed.shape
    places, rotors, changes, reach = work.places, work.rotors, work.changes, -2.0 * math.log(rules.tolerance)
    for d in range(directions):
        _line_up(scene, d, places)
        for group in range(kept.shape[1]):
            _recall(rules, scene, work, speed, kept, d, group)
            first = group * LANES
            free, ambient = load(scene.wind, (0, d, first)), load(scene.wind, (1, d, first))
            for rank in range(count):
                i, radius = scene.order[d, rank], 0.5 * places[DIAMETER, rank]
                for row in range(SPEED_UP):
                    store(changes, (rank, row), change[row, d, i])
                total, added = filled(0.0), filled(0.0)
                for p in range(unsigned(_list_sources(rules, work, rank, reach))):
                    source, s, c, z, side = _offsets(places, rank, work.sources[p])
                    effect = pair.deficit(rules, _source(work, source), ambient, s, c * c + z * z, radius)
                    moved = _change_in(changes, rank, source, effect, c, z, side)
                    total += moved * where(rules.niayifar, load(rotors, (source, _SPEED)), effect.value)
                    if rules.niayifar:
                        total += effect.value * load(changes, (source, _SPEED))
                        adds = load(kept, (d, group, rank, _ADDED_BY)) == np.int64(source)
                        if bits_of(adds):
                            effect = _turbulence_from(work, source, s, c * c + z * z, radius)
                            added = where(adds, _change_in(changes, rank, source, effect, c, z, side), added)
                deficit = load(kept, (d, group, rank, _DEFICIT))
                d_dspeed_up, d_dtotal = _free_speed_slopes(rules, free, places[SPEED_UP, rank], deficit)
                moved = d_dspeed_up * change[SPEED_UP, d, i] + d_dtotal * total
                store(changes, (rank, _SPEED), moved)
                store(changes, (rank, _CT), moved * load(rotors, (rank, _DCT_DSPEED)))
                store(changes, (rank, _K), added * load(rotors, (rank, _DK_DADDED)))
                for lane in range(min(LANES, speeds - first)):
                    pushed[d, first + lane, i] = changes[rank, _SPEED, lane]


@inline
def _change_in(
    changes: Floats, rank: int, source: int, effect: Effect, c: float, z: float, side: float
) -> Vector:
    """The tangent of one wake's effect, from those of the two rotors that it depends on."""
    along = load(changes, (rank, DOWNWIND)) - load(changes, (source, DOWNWIND))
    across = load(changes, (rank, CROSSWIND)) - load(changes, (source, CROSSWIND))
    up = load(changes, (rank, HUB_HEIGHT)) + side * load(changes, (source, HUB_HEIGHT))
    return (
        effect.d_ds * along
        + 2.0 * effect.d_dr2 * (c * across + z * up)
        + effect.d_dct * load(changes, (source, _CT))
        + effect.d_dk * load(changes, (source, _K))
        + effect.d_dsource * load(changes, (source, DIAMETER))
        + 0.5 * effect.d_dradius * load(changes, (rank, DIAMETER))
    )
