"""How a layout stands to the case's rules, told with its turbines' names. The rules are `Space`'s."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantvar.case import Case
from plantvar.case.ground import Margin
from plantvar.compiled.arrays import Floats
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.model.constraints.base import Breach, Constraint
from plantvar.model.constraints.boundary import Boundary
from plantvar.space.space import Space

_MOST_TOLD = 20
#: A rule binds if turbines that moved by this share of a rotor's diameter could break it.
_BINDS_WITHIN = 0.01


@dataclass(frozen=True)
class Verdict:
    """Every way in which a layout breaks a rule, each rule's worst first. Each `text` names its turbines."""

    breaches: list[Breach]

    @classmethod
    def of(cls, case: Case, layout: Layout) -> "Verdict":
        names, found = case.turbine_names(len(layout)), Space.of(case).breaches(layout)
        off_site = any(one.rule == Boundary.name for one in found)
        causes: dict[int, list[str]] = {}
        for cause in _ground_margins(case, layout, -FEASIBLE_WITHIN) if off_site else ():
            causes.setdefault(cause.place, []).append(str(cause))

        def named(breach: Breach) -> Breach:
            if breach.rule == Boundary.name and (i := breach.turbines[0]) in causes:
                return breach._replace(text=f"turbine {names[i]} {'; and '.join(causes[i][:3])}")
            return breach._replace(text=breach.text.format(*(names[i] for i in breach.turbines)))

        return cls([*map(named, found)])

    @property
    def rules(self) -> list[str]:
        """The names of those that are broken."""
        return list(dict.fromkeys(breach.rule for breach in self.breaches))

    def as_json(self) -> dict[str, Any]:
        """A breach's `turbines` count from 1, as in `turbines.csv`."""
        found = [one._asdict() | {"turbines": [i + 1 for i in one.turbines]} for one in self.breaches]
        return {"feasible": not found, "breaches": found}

    def told(self, most: int = _MOST_TOLD) -> list[str]:
        """The worst breaches of each rule, a line each, and how many more there are."""
        lines = []
        for rule in self.rules:
            texts = [breach.text for breach in self.breaches if breach.rule == rule]
            lines += [f"{rule}: {text}" for text in texts[:most]]
            lines += [f"{rule}: and {len(texts) - most:,} more"] * (len(texts) > most)
        return lines

    def __str__(self) -> str:
        if not (found := len(self.breaches)):
            return "keeps every rule"
        return f"is infeasible, with {found:,} {'breach' if found == 1 else 'breaches'} of the rules"


class Standing(NamedTuple):
    """How near a layout comes to breaking one rule. Margins are in `units`, and negative for a breach."""

    rule: str
    margin: float  #: the least
    units: str
    turbines: tuple[int, ...]  #: those that have the least, if it is any turbine's
    is_broken: bool
    binds: bool  #: whether it holds with next to nothing to spare
    by_turbine: dict[int, float]  #: each turbine's least, where the rule gives one


def standings(case: Case, layout: Layout) -> list[Standing]:
    """One for each constraint of the case that limits anything."""
    space = Space.of(case)
    table, near = space.table(layout), _BINDS_WITHIN * float(space.fleet.diameter.mean())
    return [_standing(one, table, near) for one in space.constraints if len(one.exact_margins(table))]


def binding(case: Case, layout: Layout) -> list[str]:
    """The names of the rules that bind. For the boundary, those of the setbacks that do."""
    names = [one.rule for one in standings(case, layout) if one.binds]
    if Boundary.name in names:
        near = _ground_margins(case, layout, _BINDS_WITHIN * float(case.fleet.diameter.mean()))
        names[:1] = dict.fromkeys(one.name for one in near) or names[:1]
    return names


def nearest_on_ground(case: Case, layout: Layout, below: float) -> dict[int, str]:
    """For each movable turbine with a margin under so many metres, the edge or setback that it is from."""
    return {one.place: one.name for one in reversed(_ground_margins(case, layout, below))}


def _standing(constraint: Constraint, table: Floats, near: float) -> Standing:
    margins = constraint.exact_margins(table)
    order, by_turbine = margins.argsort().tolist(), dict[int, float]()
    least = constraint.describe(order[0], -float(margins[order[0]]), table)
    for row in order if least.turbines else ():
        one = constraint.describe(row, -float(margins[row]), table)
        for turbine in one.turbines:
            by_turbine.setdefault(turbine, -one.amount)
        if len(by_turbine) == table.shape[1]:
            break
    is_broken = constraint.violation(table) > FEASIBLE_WITHIN
    binds = not is_broken and np.min(constraint.metres * constraint.margins(table), initial=math.inf) < near
    return Standing(
        least.rule, -least.amount, least.units, least.turbines, is_broken, bool(binds), by_turbine
    )


def _ground_margins(case: Case, layout: Layout, below: float) -> list[Margin]:
    fleet = case.fleet.at(layout)
    found = case.ground.margins(layout.x, layout.y, fleet.hub_height + fleet.diameter / 2, below)
    return [one for one in found if not case.fixed[one.place]]
