"""The search between basins, as an OpenMDAO driver."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from openmdao.core.driver import Driver, RecordingDebugging

from plantvar.case.case import MOST_EFFORT
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.model.farm import Farm
from plantvar.optimizers import choice
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.optimizers.goal import Goal
from plantvar.optimizers.progress import Progress
from plantvar.optimizers.search import Search


class SearchDriver(Driver):
    """Searches between the basins of a problem that holds one `FarmGroup`, from its present layout.

    The design variables are the group's own `x` and `y`, and its sizes where they vary. The objective is any
    single number. The case's constraints always hold, as do any that you add. The problem is left at the best
    design found, and `result.success` says whether that meets every constraint. Recorders get the start, each
    better design and the outcome.

    Args:
        effort: The work to spend between basins, as the case's key of that name. By default the case's.
        seed: A whole number, or a NumPy generator. By default the case's.
        optimizer: For the local solves, as the case's key of that name. By default the case's.
        local_driver: An OpenMDAO driver to take that optimiser's place.
        plain: With no effort, whether to solve as the thesis's step 1 does.
        on_progress: A function that is told the share of the search that is done, from 0 to 1.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.supports["optimization"] = self.supports["gradients"] = True
        for kind in ("inequality", "equality", "two_sided", "linear"):
            self.supports[f"{kind}_constraints"] = True
        self.supports["integer_design_vars"] = self.supports["distributed_design_vars"] = False
        #: (evaluations so far, mean, risk) of the best design, through the last run.
        self.history: tuple[tuple[float, float, float], ...] = ()
        self._solves = 0

    def _declare_options(self) -> None:
        declare = partial(self.options.declare, default=None, allow_none=True)
        declare("effort", types=Real, check_valid=_check, desc="Work between basins. By default the case's")
        seeds = int, np.integer, np.random.Generator
        declare("seed", types=seeds, check_valid=_check, desc="By default the case's")
        declare("optimizer", types=(str, dict), desc="For the local solves. By default the case's")
        declare("local_driver", types=Driver, recordable=False, desc="A driver to take the optimiser's place")
        declare("on_progress", types=Callable, recordable=False, desc="Is told the share that is done")
        self.options.declare("plain", False, types=bool, desc="With no effort, solve as the thesis does")

    def _get_name(self) -> str:
        return "SearchDriver"

    def run(self) -> bool:
        """Returns whether it failed, as OpenMDAO asks."""
        self.result.reset()
        problem = self._problem()
        # The search reads outputs that no response needs, whose components that option would leave out.
        grouped = problem.options["group_by_pre_opt_post"]
        with problem.model._relevance.active(False) if grouped else nullcontext():
            return self._search()

    def _search(self) -> bool:
        adapter, options = ProblemAdapter(self._problem()), self.options
        case = adapter.group.case
        if not adapter.space.bounded:
            raise InputError(
                "boundary: SearchDriver needs one in the case, such as `boundary: {circle: 1500}`"
            )
        optimizer = case.optimizer
        if options["optimizer"] is not None:
            optimizer = case.replace(optimizer=options["optimizer"]).optimizer
            choice.check(optimizer, adapter.farm, case.grid)
        effort = case.effort if options["effort"] is None else options["effort"]
        rng = np.random.default_rng(case.seed if options["seed"] is None else options["seed"])
        goal, start = adapter.goal(Progress(options["on_progress"])), adapter.layout()

        def record(layout: Layout) -> None:
            with RecordingDebugging(self._get_name(), self.iter_count, self):
                adapter.run(layout)
            self.iter_count += 1

        search = Search(adapter, goal, rng, optimizer, float(effort), options["plain"])
        search.own_solve = partial(self._solve_locally, adapter, goal) if options["local_driver"] else None
        if self._rec_mgr.has_recorders():
            record(start)
            search.on_gain = lambda point: record(point.layout)
        try:
            best = search.run(start)
        finally:
            adapter.place(adapter.layout())
        record(best.layout)
        self.history = goal.progress.history
        self.result.model_evals = round(self.history[-1][0])
        return not (best.feasible and (goal.floor is None or best.value >= goal.floor))

    def _solve_locally(
        self, adapter: ProblemAdapter, goal: Goal, farm: Farm, start: Layout, floor: float | None
    ) -> Layout:
        problem, driver = adapter.problem, self.options["local_driver"]
        adapter.place(start, farm)
        adapter.move_floor(floor)
        problem.driver = driver
        self._solves += 1
        try:  # a driver counts from 0 in each solve, and recorded cases of one name hide each other
            problem.run_driver(f"solve_{self._solves}", reset_iter_counts=False)
        finally:
            problem.driver = self
            adapter.move_floor(goal.floor)
        goal.progress.spend(driver.result.model_evals)
        found = adapter.layout()
        return found if np.isfinite(adapter.space.table(found)).all() else start


def _check(name: str, value: object) -> None:
    most = MOST_EFFORT if name == "effort" else np.inf
    if isinstance(value, Real) and not 0 <= float(value) <= most:
        raise InputError(f"SearchDriver: {name} must be from 0 to {most:,}, not {value}")
