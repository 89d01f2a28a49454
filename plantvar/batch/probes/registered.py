"""Probing the wakes, risks and constraints that a run script has registered."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantvar.batch.probes.layouts import FEW
from plantvar.batch.probes.reading import SLOPES, Findings, Reading, attempt, fixed_numbers, sums
from plantvar.case import Case
from plantvar.case.rescore import labelled
from plantvar.case.wake import Wake
from plantvar.compiled.arrays import Floats
from plantvar.design import Design, Layout
from plantvar.model import risks
from plantvar.model.constraints.registry import REGISTERED
from plantvar.results.scoring import AGREES_WITHIN
from plantvar.wakes import pair_blocks
from plantvar.wakes.pairwise import PairWake
from plantvar.wakes.registry import BUILT_IN

#: A feasible design is surely within this many metres of keeping a constraint.
_NEAR = 0.01


def uses_registered(case: Case) -> bool:
    return bool(_own_wakes(case) or _has_own_risk(case) or case.constraints)


def probe_registered(
    case: Case, sets: Mapping[str, Sequence[Layout]], designs: Sequence[Design], rescored: Sequence[Design]
) -> Findings:
    """Constraints are checked on all the stored `designs`, and wakes and risks on the `rescored` ones."""
    found = Findings([_wake(case, wake) for wake in _own_wakes(case).values()])
    if _has_own_risk(case):
        found.readings.append(_risk(case))
    for name in case.constraints:
        for place, layouts in sets.items():
            found.readings += _constraint(name, place, layouts)
        found.contradictions += [
            f"start {design.start}'s design now breaks the constraint {name!r}"
            for design in designs
            if design.feasible and attempt(_breaks, name, design.layout)
        ]
    for design in rescored if _own_wakes(case) or _has_own_risk(case) else ():
        found.contradictions += attempt(list, _other_figures(case, design)) or []
    return found


def _own_wakes(case: Case) -> dict[str, Wake]:
    """By the prefix of their figures' names."""
    wakes = {"": case.wake} | {f"{label}_": wake for label, wake in labelled(case.rescore).items()}
    return {prefix: wake for prefix, wake in wakes.items() if wake.model not in BUILT_IN}


def _has_own_risk(case: Case) -> bool:
    return case.risk.measure not in risks.BUILT_IN


def _wake(case: Case, wake: Wake) -> Reading:
    """Its loss and that loss's slopes, for pairs from 0.5 to 100 diameters apart, and its reach."""
    model, rotor = wake.build(), float(case.fleet.diameter.max())
    assert isinstance(model, PairWake)

    def at(seed: int) -> list[float]:
        along, across, up, source, receiver, thrust = fixed_numbers(6, pair_blocks.BLOCK, seed=seed)
        along = 0.5 * 200**along
        sizes = [along, (2 * across - 1) ** 3 * (2 + 0.3 * along), up - 0.5, 0.5 + source, 0.5 + receiver]
        block = np.zeros((pair_blocks.ROWS, pair_blocks.BLOCK))
        block[: pair_blocks.LOSS] = [*(rotor * np.array(sizes)), thrust * (0.5 if model.induction else 1)]
        loop = pair_blocks.compiled(model.loss).ctypes
        loop(block.ctypes.data_as(loop.argtypes[0]), pair_blocks.BLOCK, model.k, 1)
        reach = model.reach(rotor, thrust[0], model.k, 1e-8)
        return sums(block[pair_blocks.LOSS]) + sums(block[pair_blocks.D_DS :]) + sums(reach)

    kind = str([wake.model, model.induction, model.superposition, model.fixed_ct, model.smooth])
    return Reading(f"the wake {wake.model!r}", kind, [attempt(at, seed) or [] for seed in range(8)])


def _risk(case: Case) -> Reading:
    """Its value and slope for powers from none to rated: scattered, mostly low, and mostly high."""
    rated, values = float(case.fleet.rated_mw.sum()), []
    for conditions in case.conditions, case.fine_conditions:
        measure = case.risk.build().prepare(conditions)
        for seed, skew in enumerate(2.0 ** np.arange(-4, 5)):
            answer = attempt(measure, rated * fixed_numbers(*conditions.speed.shape, seed=seed) ** skew)
            values.append([*sums(answer[0]), *sums(answer[1])] if answer else [])
    return Reading(f"the risk {case.risk.measure!r}", "risk", values)


def _constraint(name: str, place: str, layouts: Sequence[Layout]) -> list[Reading]:
    values, slopes = [], []
    for layout in layouts:
        answer = attempt(_margins, name, layout)
        values.append(sums(answer[0]) if answer else [])
        slopes.append(sums(answer[1:]) if answer else [])
    label = f"the constraint {name!r}"
    return [
        Reading(label, f"{name} {place}", values),
        Reading(f"the Jacobian of {label}", f"{SLOPES} {place}", slopes[:FEW]),
    ]


def _breaks(name: str, layout: Layout) -> bool:
    margins, *slopes = _margins(name, layout)
    return bool((margins < -_NEAR * np.abs(slopes).sum(axis=(0, 2)) - 1e-6).any())


def _margins(name: str, layout: Layout) -> tuple[Floats, Floats, Floats]:
    margins, d_dx, d_dy = REGISTERED[name](layout.x.copy(), layout.y.copy())
    return np.ravel(margins), np.reshape(d_dx, (-1, len(layout))), np.reshape(d_dy, (-1, len(layout)))


def _other_figures(case: Case, design: Design) -> Iterator[str]:
    """Where a stored figure has moved although what plantvar feeds to the script's wake or risk has not."""
    case = case.for_layout(design.layout)
    farm, layout, stored = case.farm, design.layout, design.figures.columns()
    moments = case.conditions.moments

    def moved(name: str, value: float, size: float = 0.0) -> bool:
        return not math.isclose(stored[name] or 0.0, value, rel_tol=AGREES_WITHIN, abs_tol=1e-9 * size)

    mean, variance, _ = moments(power := farm.power(layout))
    free = moments(farm.free_power(layout))[0]
    if moved("mean_mw", (1 - design.figures.wake_loss) * free):
        return  # plantvar's own model has been corrected, which is told elsewhere
    for prefix, wake in _own_wakes(case).items():
        if moved(f"{prefix}mean_mw", moments(replace(farm, wake=wake.build()).power(layout))[0]):
            yield f"the wake {wake.model!r} now gives start {design.start}'s design another mean"
    if _has_own_risk(case) and not (moved("mean_mw", mean) or moved("variance_mw2", variance, mean**2)):
        risk = case.risk.build().prepare(case.conditions)(power)[0]
        if moved("risk_mw2", risk, mean**2):
            yield f"the risk {case.risk.measure!r} now gives start {design.start}'s design another value"
