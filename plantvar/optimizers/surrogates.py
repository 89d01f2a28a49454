"""The models that one search works on. A cheap farm is its own surrogate."""

from dataclasses import replace

import numpy as np

from plantvar.compiled.arrays import Floats
from plantvar.design import Layout
from plantvar.model import pair_table, surrogate
from plantvar.model.farm import Farm
from plantvar.model.frozen_wakes import nearest_pair_wake
from plantvar.optimizers import work
from plantvar.optimizers.annealing.annealer import Annealer
from plantvar.optimizers.annealing.ground import Rasters
from plantvar.optimizers.annealing.pairs import PairAnnealer
from plantvar.optimizers.annealing.wakes import WakeAnnealer
from plantvar.optimizers.goal import Goal, Point
from plantvar.optimizers.merit import FIRST_WEIGHT
from plantvar.space import random_layout

_TRIALS, _TRIAL_HEAT, _TRIAL_PLACES = 2, 0.015, 200
#: With more turbines than this, only the table of pairs is fast enough to anneal on.
_MANY = 150


class Surrogates:
    """Fitted to the exact model at one layout."""

    def __init__(self, goal: Goal, layout: Layout) -> None:
        self._farm = farm = goal.farm
        costly = farm.wake.smooth and work.is_costly(farm, (goal.value.name, goal.risk.name))
        #: Whether solves are on surrogates. A user's own components take only the exact model.
        self.costly = costly and not goal.through_problem
        self._annealed = surrogate.coarse(farm, layout) if costly else farm
        #: For layouts anywhere.
        self.coarse = self._annealed if self.costly else farm
        #: Whether annealing is on a table of pairs.
        self.on_pairs = costly and not goal.space.grid and pair_table.suits(farm, layout)
        if self.on_pairs and goal.floor is None and len(layout) <= _MANY:
            # Where wakes add in squares, the table misjudges the last thousandth of the mean.
            self.on_pairs = nearest_pair_wake(farm)[0].superposition == "linear"
        self._refits = costly and not self.on_pairs
        self._local = surrogate.local(farm, layout) if costly else farm
        self._table: pair_table.PairTable | None = None
        self._rasters: Rasters | None = None

    def local(self, layout: Layout) -> Farm:
        """For layouts near this one."""
        if not self.costly:
            return self._farm
        costs = surrogate.with_local_costs(self._farm, layout).position_costs
        return replace(self._local, position_costs=costs) if costs else self._local

    def effort(self, effort: float) -> float:
        """What it buys, in about microseconds."""
        return work.work_of(self._annealed, effort, self.on_pairs)

    def prepare(self, goal: Goal, start: Point) -> float:
        """For annealing from this point. Returns what a place costs, in about microseconds."""
        turbines = self._turbines(goal, start.layout)
        if not self._rasters or not self._rasters.suit(turbines):
            self._rasters = Rasters(goal.space, self._annealed, turbines)
        if self.on_pairs and not self._table:
            # Annealing finds whatever a fit gets wrong, so the table first learns from short trials of it.
            self._table, rng = pair_table.PairTable(self._farm, start.layout), np.random.default_rng(0)
            known = [start.layout, random_layout(replace(goal.space, further=()), rng)]
            for trial in range(_TRIALS):
                tried = self.anneal(goal, start, _TRIAL_HEAT, _TRIAL_PLACES, FIRST_WEIGHT, rng)[0]
                self.learn([*known * (not trial), tried])
        return self._rasters.cost + (
            PairAnnealer.place_cost(goal) if self.on_pairs else work.place_cost(self._annealed)
        )

    def learn(self, layouts: list[Layout]) -> None:
        """From layouts of the kind that annealing will meet."""
        if self._table:
            self._table.learn(layouts, [self._local.unlimited.power(layout) for layout in layouts])
        elif self._refits and layouts:
            self._annealed, self._refits = surrogate.coarse(self._farm, layouts[0]), False

    def anneal(
        self,
        goal: Goal,
        start: Point,
        hot: float,
        places: float,
        risk_weight: float,
        rng: np.random.Generator,
    ) -> tuple[Layout, float]:
        """As `Annealer.cool`, after `prepare`."""
        assert self._rasters
        turbines, farm = self._turbines(goal, start.layout), self._annealed
        annealer: Annealer = (
            PairAnnealer(goal, farm, self._table, start, self._local.unlimited.power(start.layout), turbines)
            if self._table
            else WakeAnnealer(goal, farm, self._rasters, start, turbines)
        )
        return annealer.cool(self._rasters, hot, places, risk_weight, rng)

    def _turbines(self, goal: Goal, layout: Layout) -> Floats:
        """The layout's table, and then the neighbours'."""
        table, farm = goal.space.table(layout), self._farm
        others = np.array([farm.rotors.hub_height, farm.rotors.diameter])[:, len(layout) :]
        return np.vstack([farm.positions(farm.inputs(layout)), np.hstack([table[2:], others])])
