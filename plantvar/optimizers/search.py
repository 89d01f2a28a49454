"""One search for one goal, by whichever optimiser the case names."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from plantvar.case import Case
from plantvar.case.faults import suggest
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.errors import InputError
from plantvar.optimizers import direct, slsqp
from plantvar.optimizers.explore import explore
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.graph import Graph
from plantvar.optimizers.local import Solve, descend, held

#: Above this many variables, one SLSQP iteration costs as much as a whole solve by L-BFGS.
_MOST_FOR_SLSQP = 300
_CONVERGED = 1e-6
#: A step 1 that finishes with this widening is as good on average as SLSQP left to converge.
_PLAIN_WIDENING = (1.2,)
_FULL_WIDENING = (3.0, 2.0, 1.4, 1.0)
#: With more variables than this, SLSQP cannot afford every constraint even for its opening.
_MOST_FOR_OPENING = 170


def optimizer_of(case: Case) -> str:
    """The case's own choice, or else the default for its wake."""
    return case.optimizer.name or ("slsqp" if case.farm.wake.smooth else "pattern-search")


def check(case: Case) -> None:
    """Refuse an optimiser that cannot run this case."""
    name, options = optimizer_of(case), case.optimizer.options
    if name in direct.METHODS:
        direct.check(name, options)
    elif not case.farm.wake.smooth:
        raise InputError(
            f"optimizer: {name} follows gradients, which this wake does not have; "
            f"choose {', '.join(direct.METHODS)}"
        )
    elif name.startswith("pyoptsparse"):
        from plantvar.optimizers import pyoptsparse

        pyoptsparse.check(name, options)
    else:
        known = slsqp.OPTIONS if name == "slsqp" else {}
        for key, value in options.items():
            if key not in known:
                hint = suggest(key, known) if known else ", nor any other"
                raise InputError(f"optimizer.options: {name} has no option {key!r}{hint}")
            if isinstance(value, bool) or not isinstance(value, int | type(known[key])) or value <= 0:
                raise InputError(f"optimizer.options.{key}: expected a positive number such as {known[key]}")


def search(
    graph: Graph, goal: Goal, start: Layout, rng: np.random.Generator, effort: float, plain: bool = False
) -> Point:
    """The best design found from a start, which is never worse than the start.

    With no effort there are only local solves. `plain` makes that the single solve of the thesis's step 1.
    """
    name, first = optimizer_of(graph.case), goal.assess(start)
    best = first
    goal.progress.note(best.mean, best.variance)

    def keep(point: Point) -> None:
        nonlocal best
        best = point if goal.better(point, best) else best
        goal.progress.note(best.mean, best.variance)

    if name in direct.METHODS:
        if goal.space.violation(start) <= FEASIBLE_WITHIN:
            keep(goal.assess(direct.search(name, graph.case.optimizer.options, goal, start, rng, effort)))
        return best

    solve, external = _through_problem(name, graph, goal), name.startswith("pyoptsparse")

    def finish(point: Point) -> Point:
        return held(goal, solve, point.layout, rng, _CONVERGED) if solve else point

    def mend(point: Point) -> Point:
        return finish(point) if graph.custom and not point.feasible else point

    def solve_locally(layout: Layout, widen: Sequence[float] = ()) -> None:
        keep(mend(descend(goal, layout, rng, _CONVERGED, widen)))

    if goal.floor is None and external:
        keep(finish(first))
    elif goal.floor is None and plain and name == "slsqp" and goal.space.movable.sum() <= _MOST_FOR_OPENING:
        opened = slsqp.opening(graph, goal, start)
        keep(mend(descend(goal, goal.space.repair(opened, rng), rng, _CONVERGED, _PLAIN_WIDENING, ramp=0.0)))
    elif goal.floor is None:
        solve_locally(start, _FULL_WIDENING)

    if effort:
        keep(explore(goal, best, rng, effort, mend))
    if best is first or (effort and not external):
        solve_locally(best.layout)
    if goal.floor is not None and (best is first or not effort):
        solve_locally(start, _FULL_WIDENING[1:])
    # A floor at a strict local maximum leaves a local solver nothing to do but burn its iterations.
    if best is not first and (effort or goal.floor is not None or not external):
        keep(finish(best))
    return best


def _through_problem(name: str, graph: Graph, goal: Goal) -> Solve | None:
    options = graph.case.optimizer.options
    if name.startswith("pyoptsparse"):
        from plantvar.optimizers import pyoptsparse

        return partial(pyoptsparse.solve, name, options, graph, goal)
    if graph.custom or (name == "slsqp" and goal.space.movable.sum() <= _MOST_FOR_SLSQP):
        return partial(slsqp.solve, options, graph, goal)
    return None
