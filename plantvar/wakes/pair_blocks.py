"""What the pairwise kernels share: finding pairs in wake, evaluating them in batches, and adding wakes up.

A wake model is one function of one pair. It is compiled into a loop over a small block of pairs, and the
kernels call that loop by its address. So they are compiled once for all models, and the loop vectorises.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from plantvar.compiled.arrays import Floats, Ints, unsigned
from plantvar.compiled.jit import callback, inline, jitable, kernel
from plantvar.wakes.simd import LANES, lowest_bit

#: A loss, as a share of the free speed, then its slope in each argument of a `Pair` but the last.
Loss = tuple[float, float, float, float, float, float, float]
#: (downwind, crosswind, upward offset of the receiver; source's, receiver's diameter; thrust; k) -> Loss
Pair = Callable[[float, float, float, float, float, float, float], Loss]

#: The rows of a block: a pair's arguments, then its `Loss`.
S, C, Z, SOURCE, RECEIVER, THRUST, LOSS, D_DS, D_DC, D_DZ, D_DSOURCE, D_DRECEIVER, D_DTHRUST = range(13)
ROWS, BLOCK = 13, 200
#: What a model takes as its thrust: Ct itself, or an axial induction that its loss is proportional to.
CT, MOMENTUM, GLAUERT = range(3)
#: How wakes combine: losses add in squares, speed ratios multiply, or losses add.
RSS, PRODUCT, LINEAR = range(3)
#: A rotor less than this far downwind of another, in metres, is abreast of it. It absorbs rounding.
ABREAST = 1e-9
_intrinsic: Callable[..., Any] = intrinsic  # whose functions are called without their first argument


class Rules(NamedTuple):
    """A wake model, as the kernels take it."""

    address: int  #: of its compiled loop
    k: float
    offset: float  #: a pair is out of wake if |crosswind| ≥ offset + slope × |downwind|
    slope: float
    induction: int
    superposition: int


@cache
def compiled(pair: Pair) -> Any:
    """A model's loop over a block, as a C function."""
    jitable(pair)

    def loop(pointer: Any, count: int, k: float, derivatives: int) -> None:
        b = numba.carray(pointer, ROWS * BLOCK)
        if derivatives:
            for e in range(count):
                s, c, z = b[S * BLOCK + e], b[C * BLOCK + e], b[Z * BLOCK + e]
                loss = pair(s, c, z, b[SOURCE * BLOCK + e], b[RECEIVER * BLOCK + e], b[THRUST * BLOCK + e], k)
                # Written out, since indexing a tuple in a loop stops the compiler from vectorising.
                b[LOSS * BLOCK + e], b[D_DS * BLOCK + e], b[D_DC * BLOCK + e] = loss[0], loss[1], loss[2]
                b[D_DZ * BLOCK + e], b[D_DSOURCE * BLOCK + e] = loss[3], loss[4]
                b[D_DRECEIVER * BLOCK + e], b[D_DTHRUST * BLOCK + e] = loss[5], loss[6]
        else:
            for e in range(count):
                s, c, z = b[S * BLOCK + e], b[C * BLOCK + e], b[Z * BLOCK + e]
                loss = pair(s, c, z, b[SOURCE * BLOCK + e], b[RECEIVER * BLOCK + e], b[THRUST * BLOCK + e], k)
                b[LOSS * BLOCK + e] = loss[0]

    signature = types.void(types.CPointer(types.float64), types.int64, types.float64, types.int64)
    return callback(loop, signature, pair)


@_intrinsic
def _call(typing: Any, address: Any, block: Any, count: Any, k: Any, derivatives: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [context.make_array(signature.args[1])(context, builder, values[1]).data, *values[2:]]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.void(types.int64, block, types.int64, types.float64, types.int64), generate


@inline
def new_block() -> Floats:
    return np.ones((ROWS, BLOCK))


@inline
def evaluate(rules: Rules, block: Floats, count: int, derivatives: bool) -> None:
    """Fill in the losses of a block's first pairs. Spare lanes compute stale pairs, which nobody reads."""
    _call(rules.address, block, (np.int64(count) + LANES - 1) & -LANES, rules.k, derivatives)


@inline
def pairs_in_wake(rules: Rules, downwind: Floats, crosswind: Floats, one: Ints, other: Ints) -> int:
    """List the pairs (one < other) that may be in wake, in order of `one`. Returns how many."""
    count, found = unsigned(len(downwind)), unsigned(0)
    for i in range(count):
        along, across = downwind[i], crosswind[i]
        for start in range(unsigned(i + 1), count, unsigned(64)):
            bits = unsigned(0)
            for lane in range(min(unsigned(64), unsigned(count - start))):
                j = unsigned(start + lane)
                s = abs(downwind[j] - along)
                near = (abs(crosswind[j] - across) < rules.offset + rules.slope * s) & (s > ABREAST)
                bits |= unsigned(near) << unsigned(lane)
            while bits:
                one[found], other[found] = i, unsigned(start + lowest_bit(bits))
                found += unsigned(1)
                bits &= bits - unsigned(1)
    return int(np.int64(found))


@inline
def thrust_of(induction: int, ct: float) -> tuple[float, float]:
    """What a model takes as its thrust, and the slope of that in Ct."""
    if induction == CT:
        return ct, 1.0
    if induction == GLAUERT and ct > 0.96:
        root = math.sqrt(0.0203 - 0.6427 * (0.889 - ct))
        return 0.143 + root, 0.5 * 0.6427 / root
    if ct >= 1.0:
        return 0.5, 0.0
    root = math.sqrt(1.0 - ct)
    return 0.5 * (1.0 - root), 0.25 / root


@kernel
def thrusts_of(induction: int, ct: Floats) -> Floats:
    thrust = np.empty(len(ct))
    for i in range(len(ct)):
        thrust[i] = thrust_of(induction, ct[i])[0]
    return thrust


@inline
def term_of(superposition: int, loss: float) -> tuple[float, float]:
    """What one wake adds to its receiver's total, and the slope of that in the loss."""
    if superposition == LINEAR:
        return loss, 1.0
    if superposition == PRODUCT:
        kept = max(1.0 - loss, 1e-3)
        return -math.log(kept), 1.0 / kept if kept > 1e-3 else 0.0
    return loss * loss, 2.0 * loss


@inline
def deficit_of(superposition: int, total: float) -> tuple[float, float]:
    """A rotor's deficit from its total, and the slope of that."""
    if superposition == LINEAR:
        return total, 1.0
    if superposition == PRODUCT:
        kept = math.exp(-total)
        return 1.0 - kept, kept
    root = math.sqrt(total)
    return root, 0.5 / root if root > 1e-100 else 0.0
