"""One search for one goal, by whichever optimiser the case names."""

from functools import partial

import numpy as np

from plantvar.case import Case
from plantvar.case.faults import suggest
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.optimizers import slsqp
from plantvar.optimizers.explore import explore
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.graph import Graph
from plantvar.optimizers.local import Solve, descend, held

DIRECT = ("hooke-jeeves", "annealing", "pattern-search")
#: Above this many variables, one SLSQP iteration costs as much as a whole solve by L-BFGS.
_MOST_FOR_SLSQP = 300
_CONVERGED = 1e-6
_FIRST_WIDENING = (1.5,)


def optimizer_of(case: Case) -> str:
    """The case's own choice, or else the default for its wake."""
    return case.optimizer.name or ("slsqp" if case.farm.wake.smooth else "pattern-search")


def check(case: Case) -> None:
    """Refuse an optimiser that cannot run this case."""
    name, options = optimizer_of(case), case.optimizer.options
    if name in DIRECT:
        from plantvar.optimizers import direct

        direct.check(name, options)
    elif not case.farm.wake.smooth:
        raise InputError(
            f"optimizer: {name} follows gradients, which this wake does not have; choose {', '.join(DIRECT)}"
        )
    elif name.startswith("pyoptsparse"):
        from plantvar.optimizers import pyoptsparse

        pyoptsparse.check(name, options)
    else:
        known = slsqp.OPTIONS if name == "slsqp" else {}
        for key, value in options.items():
            if key not in known:
                raise InputError(f"optimizer.options: {name} has no option {key!r}{suggest(key, known)}")
            if isinstance(value, bool) or not isinstance(value, int | type(known[key])) or value <= 0:
                raise InputError(f"optimizer.options.{key}: expected a positive number such as {known[key]}")


def search(graph: Graph, goal: Goal, start: Layout, rng: np.random.Generator, effort: float) -> Point:
    """The best design found from a start, which is never worse than the start."""
    name, best = optimizer_of(graph.case), goal.assess(start)
    goal.progress.note(best.mean, best.variance)

    def keep(point: Point) -> None:
        nonlocal best
        best = point if goal.better(point, best) else best
        goal.progress.note(best.mean, best.variance)

    if not goal.space.movable.any():
        return best
    if name in DIRECT:
        from plantvar.optimizers import direct

        if goal.space.violation(start) <= 1e-3:
            keep(goal.assess(direct.search(name, graph.case.optimizer.options, goal, start, rng, effort)))
        return best

    solve = _through_problem(name, graph, goal)
    if not name.startswith("pyoptsparse"):
        widen = _FIRST_WIDENING if goal.floor is None else ()
        keep(descend(goal, start, rng, _CONVERGED, widen)[0])
    if solve and (graph.custom or name.startswith("pyoptsparse") or not effort):
        keep(held(goal, solve, best.layout, rng, 1e-6))
    if effort:
        keep(explore(goal, best, rng, effort))
        keep(descend(goal, best.layout, rng, _CONVERGED)[0])
        if solve:
            keep(held(goal, solve, best.layout, rng, 1e-6))
    return best


def _through_problem(name: str, graph: Graph, goal: Goal) -> Solve | None:
    options = graph.case.optimizer.options
    if name.startswith("pyoptsparse"):
        from plantvar.optimizers import pyoptsparse

        return partial(pyoptsparse.solve, name, options, graph, goal)
    if graph.custom or (name == "slsqp" and goal.space.movable.sum() <= _MOST_FOR_SLSQP):
        return partial(slsqp.solve, options, graph, goal)
    return None
