"""What the components, the searches and the report ask of a constraint."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from plantvar.compiled.arrays import Bools, Floats, Ints
from plantvar.design import FEASIBLE_WITHIN
from plantvar.model.stage import LAYOUT, Pass, Stage, Values

#: (output, input) -> something of each entry of that block of a Jacobian.
Blocks = dict[tuple[str, str], Floats]
#: (output, input) -> the rows and the turbines of that block's entries.
Pattern = dict[tuple[str, str], tuple[Ints, Ints]]
#: A row binds if turbines need move less than this many metres to break it.
_BINDS = 0.5


class Breach(NamedTuple):
    """One way in which a layout breaks a rule."""

    rule: str  #: the constraint's name
    turbines: tuple[int, ...]  #: those at fault, counted from 0; none if it is the farm as a whole
    amount: float  #: by how much, in `units`
    units: str
    text: str  #: the same in words, with `{0}` and `{1}` in the place of the turbines' names


class Standing(NamedTuple):
    """How a layout stands to one rule, row by row."""

    margin: Floats  #: in the rule's units; negative if it is broken, and infinite if it does not apply
    binds: Bools  #: whether it is at its limit or beyond
    labels: Sequence[str] | None = None  #: None if the rows are the turbines
    value: Floats | None = None  #: what is limited
    limit: Floats | None = None

    @classmethod
    def of_turbines(cls, table: Floats, which: Ints, metres: Floats) -> "Standing":
        """From the margins of some of a layout's turbines."""
        margin = np.full(table.shape[1], np.inf)
        margin[which] = metres
        return cls(margin, margin < _BINDS)


class Budget(NamedTuple):
    """Rows of the form Σ share(free turbine, its place) ≤ limit, in metres. Shares are never negative."""

    limit: Floats  #: (row,)
    share: Callable[[int, Floats, Floats], Floats]  #: (turbine, x, y) -> (place, row)
    #: Whether every turbine takes a little wherever it stands, so that all gain by a slight breach.
    shared: bool = False


class Exposure(NamedTuple):
    """For each turbine, Σ load(another rotor, its offset) ≤ 1. Loads are never negative."""

    reach: float  #: beyond this many of the other rotor's diameters, there is no load
    load: Callable[[int, Floats, Floats], Floats]  #: (rotor, east and north in its diameters) -> (offset,)
    metres: float  #: how far a turbine must move to shed a load of 1, at the limit


class Constraint(Stage):
    """A stage whose `output` must be at least `least` in every row. The excess over that is the margin.

    A new one sets the attributes that have no default, and writes `values`, `entries` and `describe`. The
    other methods follow from those. They take a layout as a table, whose rows are those of `LAYOUT`.
    """

    output: str
    #: What a report calls it, and the units of `exact_margins`.
    title, units = "A run script's constraints", ""
    least = 0.0
    #: The rows of `output` that are held, if not all.
    held: Ints | None = None
    #: How far turbines must move to change a margin by 1, in metres. It sets the weight of a breach.
    metres: float | Floats = 1.0
    #: A margin this far under zero still holds.
    tolerance: float | Floats = FEASIBLE_WITHIN
    #: About how many microseconds `margins` takes. A search plans its work by this, never by the clock.
    cost = 30.0
    #: Whether it calls a run script's code.
    foreign = False
    #: Takes the layouts' coordinates to the map's.
    offset = np.zeros((2, 1))

    @abstractmethod
    def values(self, at: Values) -> Values:
        """Its outputs. Where there is nothing to limit, an output is a single constant 1."""

    @abstractmethod
    def entries(self, at: Values) -> Blocks:
        """The Jacobian's, in the order of `pattern`."""

    @abstractmethod
    def describe(self, row: int, shortfall: float, table: Floats) -> Breach:
        """What it means that a row of `exact_margins` is this far under zero."""

    @cached_property
    def pattern(self) -> Pattern:
        """Unless a constraint sets its own, every row depends on every turbine."""
        (rows,), (count,) = self.outputs[self.output].shape, next(iter(self.inputs.values())).shape
        everywhere = np.arange(rows).repeat(count), np.tile(np.arange(count), rows)
        return {(self.output, name): everywhere for name in self.inputs}

    def run(self, at: Values) -> Pass:
        def pull_back(weights: Values) -> Values:
            gradient = {name: np.zeros(variable.shape) for name, variable in self.inputs.items()}
            for (output, name), entries in self.entries(at).items():
                if output in weights:
                    rows, turbines = self.pattern[output, name]
                    gradient[name] += np.bincount(turbines, entries * weights[output][rows], len(at[name]))
            return gradient

        return Pass(self.values(at), pull_back)

    def measured_from(self, point: Floats) -> Self:
        """For layouts whose (0, 0) is this point."""
        moved = copy(self)
        moved.offset = self.offset + point[:, None]
        return moved

    def on_map(self, at: Values) -> Floats:
        """x and y in the map's coordinates."""
        return np.array([at["x"], at["y"]]) + self.offset

    def margins(self, table: Floats) -> Floats:
        """In the form that gradients can follow."""
        found = self.values(dict(zip(LAYOUT, table, strict=True)))[self.output]
        return (found if self.held is None else found[self.held]) - self.least

    def exact_margins(self, table: Floats) -> Floats:
        """In the form that a layout is judged on, where that is another."""
        return self.margins(table)

    def jacobian(self, table: Floats, kept: Bools) -> tuple[Ints, Ints, Floats]:
        """Of the `kept` margins, in metres: each entry's row, its place in the flat table, its value."""
        row_of, metres = np.full(self.outputs[self.output].shape, -1), np.broadcast_to(self.metres, len(kept))
        row_of[kept if self.held is None else self.held[kept]] = np.arange(kept.sum())
        parts = []
        for (output, name), entries in self.entries(dict(zip(LAYOUT, table, strict=True))).items():
            if output == self.output:
                rows, turbines = self.pattern[output, name]
                used = np.flatnonzero(row_of[rows] >= 0)
                place = LAYOUT.index(name) * table.shape[1] + turbines[used]
                parts.append((row := row_of[rows[used]], place, entries[used] * metres[kept][row]))
        rows, places, entries = map(np.concatenate, zip(*parts, strict=True))
        return rows, places, entries

    def slopes(self, table: Floats, kept: Bools) -> Floats:
        """The same as a dense matrix."""
        dense, (rows, places, entries) = np.zeros((kept.sum(), table.size)), self.jacobian(table, kept)
        dense[rows, places] = entries
        return dense

    def violation(self, table: Floats) -> float:
        """The worst breach: in metres, or scaled so that `tolerance` counts as `FEASIBLE_WITHIN`."""
        return float((-self.exact_margins(table) * (FEASIBLE_WITHIN / self.tolerance)).max(initial=0.0))

    def breaches(self, table: Floats) -> list[Breach]:
        """Worst first."""
        margins = self.exact_margins(table)
        rows = np.flatnonzero(~(margins >= -self.tolerance))
        return [self.describe(int(row), -float(margins[row]), table) for row in rows[margins[rows].argsort()]]

    def standing(self, table: Floats) -> Standing:
        """For a report. A row binds by the form that searches keep."""
        margin = self.exact_margins(table)
        labels = [f"margin {row}" for row in range(1, len(margin) + 1)]
        return Standing(margin, self.metres * self.margins(table) < _BINDS, labels)

    def unmet(self) -> list[str]:
        """Any plain reasons why no layout can keep it."""
        return []

    def excess(self, table: Floats, shift: Floats | float, gradient: Floats) -> Floats:
        """How far each row is short of its `shift`, in metres. Adds the slope of Σ excess² / 2 to `gradient`.

        This is the constraint's term of an augmented Lagrangian, which takes one adjoint for all rows.
        """
        done = self.run(dict(zip(LAYOUT, table, strict=True)))
        excess = np.maximum(shift - self.metres * (done.outputs[self.output] - self.least), 0.0)
        if excess.any():
            for name, slope in done.pull_back({self.output: self.metres * excess}).items():
                gradient[LAYOUT.index(name)] -= slope
        return np.asarray(excess)

    def strain(self, table: Floats) -> Floats:
        """How much of the breaches is each turbine's, in square metres."""
        self.excess(table, 0.0, gradient := np.zeros(table.shape))
        return np.asarray((gradient**2).sum(axis=0))

    def project(self, table: Floats) -> None:
        """Move the table, in place, to the nearest that holds, where that has a closed form."""

    def compiled(self, table: Floats) -> Budget | Exposure | None:
        """A form for annealing's compiled code, at these sizes. Without one it calls `margins`."""
        return None


def literal(name: str) -> str:
    """A user's name for something, as a part of a breach's text."""
    return name.replace("{", "{{").replace("}", "}}")


def metres_by_trial(
    constraint: Constraint, tables: list[Floats], rotor: float, ends: Sequence[int] | Ints = ()
) -> Floats:
    """For each row, the length over which its margin changes by 1 near these layouts.

    A row may be level there and steep elsewhere, so it gets no more than a few times what its like get: the
    rows between two of the `ends`.
    """
    rng, changes, step = np.random.default_rng(0), [], 0.01 * rotor
    for table in tables:
        moved = table.copy()
        moved[:2] += step * rng.standard_normal(moved[:2].shape)
        changes.append(constraint.margins(moved) - constraint.margins(table))
    slopes = np.sqrt(np.mean(np.nan_to_num(np.square(changes), posinf=0.0), axis=0)) / step
    for like in np.split(slopes, ends):
        np.maximum(like, np.median(like[like > 0]) / 3 if like.any() else 1 / rotor, out=like)
    return np.asarray(1 / slopes)
