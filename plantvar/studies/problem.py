"""A study's OpenMDAO problem, with whatever its run script makes of it."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import openmdao.api as om
from openmdao.core.driver import Driver

from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.errors import InputError
from plantvar.model.farm import Farm
from plantvar.optimizers.adapter import ProblemAdapter
from plantvar.optimizers.added import Added
from plantvar.optimizers.driver import SearchDriver
from plantvar.problem import CaseModel, Customize, new_problem
from plantvar.space import Space
from plantvar.studies.recorders import Recorders

_LARGE = ["downwind", "crosswind", "hub_speed", "separation", "walls"]


class StudyProblem:
    """The problem of `build_problem`, posed anew for each search. Its runs go into the file `record`."""

    def __init__(
        self,
        case: Case,
        farm: Farm,
        space: Space,
        customize: Customize | None,
        work_dir: Path,
        record: Path | None,
    ) -> None:
        self._model = model = CaseModel(case, farm, space)
        self._problem = problem = new_problem(model, work_dir)
        problem.driver = SearchDriver()
        if customize:
            customize(problem)
        if problem.model is not model:
            raise _refusal("replaced the whole model")
        if not isinstance(own := problem.driver, SearchDriver):
            problem.driver = SearchDriver(local_driver=own if type(own) is not Driver else None)
        #: What the run script asks for in place of the case's keys, or None.
        self.effort, self.seed = problem.driver.options["effort"], problem.driver.options["seed"]
        if isinstance(self.seed, np.random.Generator):
            raise _refusal("gave SearchDriver a generator as its seed, where each start needs a whole number")
        self._recorders, self._recorder = Recorders(work_dir), None
        if record:
            record.parent.mkdir(parents=True, exist_ok=True)
            self._recorder = om.SqliteRecorder(record.absolute(), record_viewer_data=False)
            model.add_recorder(self._recorder)
            model.recording_options.update(
                {"record_inputs": False, "record_residuals": False, "excludes": _LARGE}
            )
        model._untouched = customize is None
        self._adapter: ProblemAdapter | None = None
        self._constraints: dict[str, dict[str, Any]] = {}
        if customize:
            self._pose(())
            if model.get_design_vars() or model.get_objectives():
                raise _refusal("declared a design variable or an objective, which the study sets")
            self._constraints = dict(model.get_constraints())
        #: The case's, within any limits that the run script has changed.
        self.space = model.space
        if customize:
            self.space.check_room()

    def search(
        self,
        objective: str,
        floor: float | None,
        start: Layout,
        rng: np.random.Generator,
        effort: float,
        plain: bool,
        on_progress: Callable[[float], object] | None,
    ) -> tuple[Layout, tuple[tuple[float, float, float], ...]]:
        """The best layout found, and the search's history."""
        adapter, driver = self.posed(objective, floor), self._problem.driver
        adapter.place(start)
        with driver.options.temporary(effort=effort, seed=rng, plain=plain, on_progress=on_progress):
            self._problem.run_driver(reset_iter_counts=False)
        return adapter.layout(), driver.history

    def posed(self, objective: str, floor: float | None) -> ProblemAdapter:
        taken = {meta["source"].rpartition(".")[2] for meta in self._constraints.values()}
        return self._pose((objective, floor, taken))

    def score(self, layout: Layout) -> tuple[Floats, bool]:
        """The farm's power from the problem, and whether the run script's own constraints hold."""
        adapter = self._adapter or self._pose(())
        adapter.run(layout)
        held = not self._constraints or Added(adapter, list(self._constraints.values())).holds()
        self._check(adapter)
        return adapter.get("power"), held

    def close(self) -> None:
        """A run script's recorders stay open, since it may hand them to the next problem too."""
        if self._recorder:
            self._recorder.shutdown()

    def _pose(self, goal: tuple[object, ...]) -> ProblemAdapter:
        problem, search, self._model.posed = self._problem, self._problem.driver, goal
        drivers = [*filter(None, [goal and search.options["local_driver"]]), search]
        problem.setup(mode="rev")
        owners = [problem, *drivers, *problem.model.system_iter(include_self=True)]
        with self._recorders.restarted(owners), warnings.catch_warnings():
            # OpenMDAO counts the limits' rows, which take no solve.
            warnings.filterwarnings("ignore", "Inefficient choice of derivative mode")
            for driver in drivers:
                problem.driver = driver
                problem.final_setup()
        self._adapter = adapter = ProblemAdapter(problem)
        if not goal:
            self._check(adapter)
        return adapter

    def _check(self, adapter: ProblemAdapter) -> None:
        """The fine directions and the report use the case's own model, so a study cannot follow another."""
        if part := adapter.changed_part():
            raise _refusal(
                f"changed what the component {part!r} computes, which the fine directions and the report "
                "would not follow; change the case's turbine, wake or risk instead"
            )


def _refusal(what: str) -> InputError:
    return InputError(
        f"customize {what}. In a study it may add components, constraints, recorders and a driver, and "
        "change the spacing or the site. For more, drive build_problem(case, customize) with SearchDriver"
    )
