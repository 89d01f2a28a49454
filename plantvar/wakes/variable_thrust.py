"""Pairwise wakes where each rotor's thrust is read at its own waked speed.

Rotors are visited from upstream to downstream, and the adjoint visits them in reverse. Derivatives evaluate
the pairs again instead of storing them, so memory grows with the turbines and not with the pairs.
"""

import numpy as np

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import kernel
from plantvar.turbines.curves import Packed, look_up
from plantvar.turbines.fleet import Fleet
from plantvar.wakes import pair_blocks as b
from plantvar.wakes.model import CROSSWIND, DIAMETER, DOWNWIND, HUB_HEIGHT, SPEED_UP, Flow, Inflow

_VALUE, _FORWARD, _REVERSE = range(3)
#: What the first sweep keeps of each rotor at each speed.
_THRUST, _DTHRUST_DSPEED, _DSPEED_DTOTAL, _DSPEED_DSPEED_UP = range(4)


class SweptFlow(Flow):
    """Pairwise wakes with a thrust curve, swept from upstream to downstream."""

    def __init__(
        self,
        rules: b.Rules,
        downwind: Floats,
        crosswind: Floats,
        inflow: Inflow,
        fleet: Fleet,
        ct: Packed,
        sized: bool,
    ) -> None:
        (directions, count), speeds = downwind.shape, inflow.speed.shape[1]
        super().__init__(np.empty((directions, speeds, count)))
        self._rows = 5 if sized else 2
        self._arguments = (
            rules,
            *ct,
            fleet.kind,
            np.array([fleet.hub_height, fleet.diameter]),
            inflow.speed_ups(),
            np.array([downwind, crosswind]),
            np.argsort(downwind, axis=1, kind="stable"),
            inflow.speed,
            np.empty((directions, count, 4, speeds)),
        )
        _sweep(_VALUE, self.speed, np.empty((5, 0, 0)), *self._arguments)

    def pull_back(self, weight: Floats) -> Floats:
        gradient = np.zeros((5, *weight.shape[::2]))
        _sweep(_REVERSE, weight, gradient, *self._arguments)
        return gradient[: self._rows]

    def push_forward(self, change: Floats) -> Floats:
        speed = np.empty_like(self.speed)
        _sweep(_FORWARD, speed, np.pad(change, ((0, 5 - len(change)), (0, 0), (0, 0))), *self._arguments)
        return speed


@kernel
def _sweep(
    mode: int,
    speed: Floats,
    change: Floats,
    rules: b.Rules,
    pieces: Floats,
    cells: Ints,
    kind: Ints,
    sizes: Floats,
    speed_up: Floats,
    frame: Floats,
    order: Ints,
    free: Floats,
    kept: Floats,
) -> None:
    """One sweep of every direction. `speed` and `change` are values, tangents or adjoints, by `mode`."""
    induction, superposition = rules.induction, rules.superposition
    directions, speeds, count = speed.shape
    one, other = np.empty(count * count // 2, np.uint32), np.empty(count * count // 2, np.uint32)
    along, across, first = np.empty(count), np.empty(count), np.empty(count + 1, np.int64)
    total, drive, block = np.empty((count, speeds)), np.empty(speeds), b.new_block()
    # A loss proportional to the induction is evaluated once for all speeds; any other takes a lane a speed.
    linear = induction != b.CT
    span = speeds if linear else min(speeds, b.BLOCK)
    lanes = 1 if linear else span
    for d in range(directions):
        row = min(d, len(speed_up) - 1)
        for rank in range(count):
            along[rank], across[rank] = frame[0, d, order[d, rank]], frame[1, d, order[d, rank]]
            for v in range(speeds):
                total[rank, v] = 0.0
        found, p = b.pairs_in_wake(rules, along, across, one, other), 0
        for rank in range(count + 1):
            while p < found and one[p] < rank:
                p += 1
            first[rank] = p
        for p in range(found):
            other[p] = order[d, other[p]]

        for step in range(count):
            rank = count - 1 - step if mode == _REVERSE else step
            i = order[d, rank]
            for v in range(speeds):
                if mode == _VALUE:
                    deficit, d_dtotal = b.deficit_of(superposition, total[i, v])
                    speed[d, v, i] = free[d, v] * speed_up[row, i] * (1.0 - deficit)
                    ct, d_dspeed = look_up(pieces, cells, kind[i], speed[d, v, i])
                    kept[d, i, _THRUST, v], d_dct = b.thrust_of(induction, ct)
                    kept[d, i, _DTHRUST_DSPEED, v] = d_dct * d_dspeed
                    kept[d, i, _DSPEED_DTOTAL, v] = -free[d, v] * speed_up[row, i] * d_dtotal
                    kept[d, i, _DSPEED_DSPEED_UP, v] = free[d, v] * (1.0 - deficit)
                elif mode == _FORWARD:
                    speed[d, v, i] = kept[d, i, _DSPEED_DTOTAL, v] * total[i, v]
                    speed[d, v, i] += kept[d, i, _DSPEED_DSPEED_UP, v] * change[SPEED_UP, d, i]
                    drive[v] = kept[d, i, _DTHRUST_DSPEED, v] * speed[d, v, i]
                else:
                    drive[v] = 0.0

            for low in range(0, speeds, span):
                v0, width = unsigned(low), unsigned(min(span, speeds - low))
                for start in range(first[rank], first[rank + 1], b.BLOCK // lanes):
                    size = min(b.BLOCK // lanes, first[rank + 1] - start)
                    for p in range(size):
                        j, e0 = other[start + p], unsigned(p * lanes)
                        s, c = frame[0, d, j] - along[rank], frame[1, d, j] - across[rank]
                        z, source, receiver = sizes[0, j] - sizes[0, i], sizes[1, i], sizes[1, j]
                        for v in range(unsigned(1) if linear else width):
                            block[b.S, e0 + v], block[b.C, e0 + v], block[b.Z, e0 + v] = s, c, z
                            block[b.SOURCE, e0 + v], block[b.RECEIVER, e0 + v] = source, receiver
                            block[b.THRUST, e0 + v] = 1.0 if linear else kept[d, i, _THRUST, v0 + v]
                    b.evaluate(rules, block, size * lanes, mode != _VALUE)
                    for p in range(size):
                        j, e0 = other[start + p], unsigned(p * lanes)
                        d_ds = d_dc = d_dz = d_dsource = d_dreceiver = 0.0
                        for v in range(width):
                            e = e0 if linear else e0 + v
                            scale = kept[d, i, _THRUST, v0 + v] if linear else 1.0
                            term, d_dloss = b.term_of(superposition, scale * block[b.LOSS, e])
                            if mode == _VALUE:
                                total[j, v0 + v] += term
                            elif mode == _FORWARD:
                                moved = block[b.D_DSOURCE, e] * change[DIAMETER, d, i]
                                moved += block[b.D_DRECEIVER, e] * change[DIAMETER, d, j]
                                for axis in range(3):
                                    moved += block[b.D_DS + axis, e] * (
                                        change[axis, d, j] - change[axis, d, i]
                                    )
                                total[j, v0 + v] += d_dloss * (
                                    scale * moved + block[b.D_DTHRUST, e] * drive[v0 + v]
                                )
                            else:
                                pull = d_dloss * total[j, v0 + v]
                                drive[v0 + v] += pull * block[b.D_DTHRUST, e]
                                pull *= scale
                                d_ds += pull * block[b.D_DS, e]
                                d_dc += pull * block[b.D_DC, e]
                                d_dz += pull * block[b.D_DZ, e]
                                d_dsource += pull * block[b.D_DSOURCE, e]
                                d_dreceiver += pull * block[b.D_DRECEIVER, e]
                        if mode == _REVERSE:
                            for axis, pull in ((DOWNWIND, d_ds), (CROSSWIND, d_dc), (HUB_HEIGHT, d_dz)):
                                change[axis, d, j] += pull
                                change[axis, d, i] -= pull
                            change[DIAMETER, d, i] += d_dsource
                            change[DIAMETER, d, j] += d_dreceiver

            if mode == _REVERSE:
                for v in range(speeds):
                    pull = speed[d, v, i] + drive[v] * kept[d, i, _DTHRUST_DSPEED, v]
                    total[i, v] = pull * kept[d, i, _DSPEED_DTOTAL, v]
                    change[SPEED_UP, d, i] += pull * kept[d, i, _DSPEED_DSPEED_UP, v]
