"""What the parts of a search cost, in about microseconds.

Work is shared out by these estimates and never by the clock, so that a seed gives the same design however
busy the machine is and however many threads help.
"""

from collections.abc import Sequence

from plantvar.model.constraints.base import Constraint
from plantvar.model.farm import Farm
from plantvar.wakes.pairwise import PairWake

#: A farm that takes less than this to evaluate is its own surrogate.
_CHEAP = 1500
#: The share of the work that a table of pairs gets; above this many turbines, it falls with this power.
_ON_PAIRS, _LARGE, _TAPER = 0.39, 50, 0.6
#: It gets this much more where places have a cost, of which annealing sees only an estimate.
_ROUTED = 0.6


def work_of(farm: Farm, effort: float, on_pairs: bool = False) -> float:
    """What an effort buys. A table of pairs goes further in less."""
    (directions, speeds), count = farm.solved.speed.shape, len(farm.fleet)
    share = _ON_PAIRS * min(_LARGE / count, 1.0) ** _TAPER if on_pairs else 1.0
    share *= 1 + _ROUTED * (on_pairs and bool(farm.position_costs))
    return effort * share * 700 * count**1.2 * directions**0.5 * speeds**0.25


def place_cost(farm: Farm) -> float:
    """Of one turbine's wakes."""
    return 0.8 + 0.002 * len(farm.rotors) * len(farm.solved.direction)


def evaluation_cost(farm: Farm, constraints: Sequence[Constraint] = ()) -> float:
    """Of a value with its gradient."""
    count, (directions, speeds) = len(farm.rotors), farm.solved.speed.shape
    sweeps = 1 if _is_frozen(farm) else 2 + speeds / 4 if isinstance(farm.wake, PairWake) else 4 + speeds
    wakes = 0.35 * count * place_cost(farm) * sweeps + 0.012 * count * directions * speeds
    return 80 + wakes + 3 * sum(one.cost for one in constraints)


def is_costly(farm: Farm, outputs: tuple[str, ...] = ("mean",)) -> bool:
    """Whether a search on these outputs is better off with surrogates."""
    if is_routed(farm, outputs) or not isinstance(farm.wake, PairWake):
        return True
    return evaluation_cost(farm) > _CHEAP and (not _is_frozen(farm) or farm.solved.speed.shape[1] > 20)


def is_routed(farm: Farm, outputs: tuple[str, ...]) -> bool:
    """Whether these outputs take a cost that is slow to work out, as that of cables is."""
    used = {stage.name for stage in farm.chain.plan((), outputs)}
    return any(cost.slow and cost.name in used for cost in farm.position_costs)


def _is_frozen(farm: Farm) -> bool:
    return isinstance(farm.wake, PairWake) and farm.wake.constant_thrust(farm.rotors) is not None
