"""Probing the OpenMDAO problem that a run script's `customize` makes."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, redirect_stdout
from io import StringIO
from itertools import groupby
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
import openmdao.api as om
from openmdao.core.driver import Driver
from openmdao.core.system import System
from openmdao.solvers.solver import Solver

from plantvar.batch.probes.layouts import FEW, OVER_THE_SITE
from plantvar.batch.probes.reading import SLOPES, Findings, Reading, attempt, sums, weights
from plantvar.batch.probes.settings import plain
from plantvar.case import Case
from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN, Design, Layout
from plantvar.optimizers.driver import SearchDriver
from plantvar.problem import CaseModel, Customize, new_problem
from plantvar.results.scoring import AGREES_WITHIN

#: A feasible design is surely within this share of a constraint's `ref` of keeping it.
_NEAR = 1e-5
_NO_BOUND = 1e29  # OpenMDAO may write an absent bound as 1e30
_STATISTICS = ("mean", "variance", "risk")


def probe_customized(
    case: Case,
    customize: Customize,
    sets: Mapping[str, Sequence[Layout]],
    designs: Sequence[Design],
    rescored: Sequence[Design],
) -> Findings:
    """Its constraints are checked on the stored `designs`; on the `rescored` ones, if they are slow."""
    with TemporaryDirectory() as work_dir, redirect_stdout(StringIO()), ExitStack() as patches:
        for owner in om.Problem, System, Driver, Solver:  # a recorder empties its file as it starts
            patches.enter_context(patch.object(owner, "add_recorder"))
        problem = _Customized(case, customize, work_dir)
        found = problem.settings(sets[OVER_THE_SITE][0])
        is_slow = problem.rest_unneeded_parts()
        problems: dict[tuple[str, ...] | None, _Customized] = {None: problem}

        def problem_for(layout: Layout) -> _Customized:
            """Where the case chooses its turbines, each design's fleet has a problem of its own."""
            if layout.types not in problems:
                problems[layout.types] = _Customized(case.for_layout(layout), customize, work_dir)
                problems[layout.types].rest_unneeded_parts()
            return problems[layout.types]

        for place, layouts in sets.items():
            for own, some in groupby(layouts[:FEW] if is_slow else layouts, problem_for):
                found.readings += own.constraints(place, list(some))
        for design in (design for design in (rescored if is_slow else designs) if design.feasible):
            broken: list[str] = attempt(list, problem_for(design.layout).broken(design.layout)) or []
            found.contradictions += [f"start {design.start}'s design now breaks {one}" for one in broken]
    return found


class _Customized:
    """The problem as a study hands it to `customize`: with `SearchDriver`, and nothing declared."""

    def __init__(self, case: Case, customize: Customize, work_dir: str) -> None:
        self._case, self._problem = case, new_problem(model := CaseModel(case), work_dir)
        self._model, problem = model, self._problem
        self._own = {name: part for name, part in vars(model).items() if isinstance(part, System)}
        before = {name: dict(part.options.items()) for name, part in self._own.items()}
        problem.driver = SearchDriver()
        customize(problem)
        self._changed = {
            name: changed
            for name, part in self._own.items()
            if (changed := dict(_other_values(before[name], part.options.items())))
        }
        self._driver, problem.driver = problem.driver, Driver()
        problem.setup(mode="rev")
        problem.final_setup()
        self._constraints = dict(model.get_constraints())
        self._needs = self._upstream(self._sources())

    def settings(self, layout: Layout) -> Findings:
        """The driver, the spacing and the site, and whatever a study would refuse."""
        parts = {"the driver": self._driver} | {f"the {name}": one for name, one in self._changed.items()}
        unseen: list[str] = []
        found = Findings(
            [Reading(label, json.dumps(plain(one, unseen), sort_keys=True)) for label, one in parts.items()]
        )
        found.doubts += [f"{name}, which `customize` sets, is compared by its name alone" for name in unseen]
        if self._model.get_design_vars() or self._model.get_objectives():
            found.readings.append(Reading("a design variable or an objective", "declared"))
        if attempt(self._changes_the_model, layout):
            found.readings.append(Reading("a change to what the farm's components compute", "changed"))
        return found

    def rest_unneeded_parts(self) -> bool:
        """Leave running only what the constraints need. Returns whether that is some of the farm's model."""
        return bool(self._run_only(self._needs) & self._case.farm.chain.stages.keys())

    def constraints(self, place: str, layouts: Sequence[Layout]) -> Iterator[Reading]:
        margins, slopes = [], []
        for number, layout in enumerate(layouts if self._constraints else ()):
            margins.append(
                {name: sums(rows) for name, rows in (attempt(self._margins, layout) or {}).items()}
            )
            if number < FEW:
                slopes.append({name: attempt(self._slopes, name) or [] for name in margins[-1]})
        for name in self._constraints:
            label = f"the constraint {name!r}"
            yield Reading(label, f"added {place}", [one.get(name, []) for one in margins])
            yield Reading(
                f"the Jacobian of {label}", f"{SLOPES} {place}", [one.get(name, []) for one in slopes]
            )

    def broken(self, layout: Layout) -> Iterator[str]:
        for name, margins in self._margins(layout).items():
            if margins.min(initial=0.0) < -_NEAR:
                yield f"the constraint {name!r}"
        for part, output in ("spacing", "separation"), ("boundary", "clearance"):
            if part in self._changed and self._problem[output].min() < -2 * FEASIBLE_WITHIN:
                yield f"the {part} that `customize` sets"

    def _margins(self, layout: Layout) -> dict[str, Floats]:
        """How far each constraint is within its bounds, in units of its `ref`."""
        self._run(layout)
        values, margins = self._problem.driver.get_constraint_values(driver_scaling=False), {}
        for name, meta in self._constraints.items():
            value, rows = values[name].ravel(), []
            scale = np.abs(np.ravel(1.0 if meta["total_scaler"] is None else meta["total_scaler"]))
            for key, sign in ("lower", 1), ("upper", -1), ("equals", 1), ("equals", -1):
                if meta[key] is not None:
                    bound = np.broadcast_to(np.ravel(meta[key]), value.shape)
                    rows.append((sign * scale * (value - bound))[np.abs(bound) < _NO_BOUND])
            margins[name] = np.concatenate([[], *rows])
        return margins

    def _slopes(self, name: str) -> list[float]:
        """Of a weighted sum of its rows, in `x` and `y` at the last run. It takes one reverse solve."""
        source = self._constraints[name]["source"]
        seed = weights(np.size(value := self._problem[source])).reshape(np.shape(value))
        product = self._problem.compute_jacvec_product([source], ["x", "y"], "rev", [seed], linearize=True)
        return sums(list(product.values()))

    def _changes_the_model(self, layout: Layout) -> bool:
        self._run_only(self._needs | self._upstream(map(self._model.get_source, _STATISTICS)))
        self._run(layout)
        own = self._case.farm.evaluate(layout, _STATISTICS).values
        return not all(
            math.isclose(self._problem[name].item(), own[name], rel_tol=AGREES_WITHIN, abs_tol=1e-9)
            for name in _STATISTICS
        )

    def _run(self, layout: Layout) -> None:
        values = self._case.farm.inputs(layout)
        if "grid" in self._own and any(".grid_" in source for source in self._sources()):
            values |= self._own["grid"].inputs_for(layout.x, layout.y)
        for name, value in values.items():
            self._problem.set_val(name, value)
        self._model.run_solve_nonlinear()

    def _run_only(self, needed: set[str]) -> set[str]:
        """The grid rests too, so that `x` and `y` stay as they are set."""
        for name in self._own.keys() - (needed - {"grid"}):
            for method in "compute", "compute_partials", "compute_jacvec_product":
                setattr(self._own[name], method, lambda *_: None)
        return needed

    def _sources(self) -> list[str]:
        """The outputs that the script's constraints and components read, and those of changed limits."""
        parts = self._model.system_iter(recurse=False)
        added = [part for part in parts if part.name not in self._own and not part.name.startswith("_")]
        sources = [meta["source"] for meta in self._constraints.values()]
        return [*sources, *self._changed, *(source for part in added for source in self._read_by(part))]

    def _upstream(self, sources: Iterable[str]) -> set[str]:
        """The names of plantvar's components that these outputs depend on."""
        found, waiting = set(), list(sources)
        while waiting:
            if (name := waiting.pop().partition(".")[0]) in self._own and name not in found:
                found.add(name)
                waiting += self._read_by(self._own[name])
        return found

    def _read_by(self, part: System) -> list[str]:
        return [
            self._model.get_source(name) for name in part.get_io_metadata("input", return_rel_names=False)
        ]


def _other_values(before: Mapping[str, Any], now: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    for name, value in now:
        if value is not before.get(name) and plain(value, []) != plain(before.get(name), []):
            yield name, value
