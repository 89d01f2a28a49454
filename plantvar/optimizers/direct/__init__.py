"""Searches without gradients, which change one turbine at a time and so suit every wake model."""

from collections.abc import Mapping

import numpy as np
from pydantic import ValidationError

from plantvar.case.faults import Fault, explain, refuse_switches
from plantvar.design import Layout
from plantvar.optimizers.direct.annealing import Annealing
from plantvar.optimizers.direct.hooke_jeeves import HookeJeeves, land
from plantvar.optimizers.direct.method import Method
from plantvar.optimizers.direct.pattern import PatternSearch
from plantvar.optimizers.direct.walk import Walk
from plantvar.optimizers.goal import Goal

METHODS: dict[str, type[Method]] = {
    "hooke-jeeves": HookeJeeves,
    "annealing": Annealing,
    "pattern-search": PatternSearch,
}


def check(name: str, options: Mapping[str, object]) -> Method:
    """The search with these options. Raises `InputError` for an unknown or unusable one."""
    given = dict(options)
    try:
        method = METHODS[name].model_validate(given)
        refuse_switches(given, method)
    except (ValidationError, Fault) as error:
        fault = error if isinstance(error, Fault) else explain(error, METHODS[name], given)
        raise Fault(("optimizer", "options", *fault.key), fault.cause) from None
    return method


def search(
    name: str,
    options: Mapping[str, object],
    goal: Goal,
    start: Layout,
    rng: np.random.Generator,
    effort: float,
) -> Layout:
    """The best layout found from `start`, which is feasible and meets the goal's floor if it has one.

    An effort of 0 is one run of the search, and each unit of effort adds about as much again.
    """
    method, walk = check(name, options), Walk(goal, start, rng)
    if not len(walk.free):
        return start
    method.run(walk)
    land(walk)
    for _ in method.persist(walk, effort):
        land(walk)
    return walk.best
