"""How a layout stands to the case's rules, told with its turbines' names. The rules are `Space`'s."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantvar.case import Case
from plantvar.case.constraints import spacing_direction
from plantvar.case.ground import Margin
from plantvar.case.spacing import Ellipse
from plantvar.case.zones import Zone
from plantvar.compiled.arrays import Bools
from plantvar.design import FEASIBLE_WITHIN, Layout
from plantvar.model.constraints.base import Breach, Constraint, Standing
from plantvar.model.constraints.boundary import SiteEdge
from plantvar.model.constraints.setbacks import Setbacks
from plantvar.results.wording import count
from plantvar.space.space import Space

_MOST_TOLD = 20
#: An edge or a setback binds within this many metres, which allows for the straight sides of a site's arcs.
_BINDS_WITHIN = 2.0


@dataclass(frozen=True)
class Verdict:
    """Every way in which a layout breaks a rule, each rule's worst first. Each `text` names its turbines."""

    breaches: list[Breach]

    @classmethod
    def of(cls, case: Case, layout: Layout) -> "Verdict":
        case = case.for_layout(layout)
        names, found = case.turbine_names(len(layout)), Space.of(case).breaches(layout)
        return cls([one._replace(text=one.text.format(*(names[i] for i in one.turbines))) for one in found])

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


class Rule(NamedTuple):
    """How a layout stands to one of the case's constraints."""

    constraint: Constraint
    rows: Standing
    is_broken: bool

    @property
    def binds(self) -> bool:
        """Whether it holds with next to nothing to spare."""
        return not self.is_broken and bool(self.rows.binds.any())

    @property
    def broken_rows(self) -> Bools:
        return np.asarray(self.rows.margin < -self.constraint.tolerance)


def rule_settings(case: Case) -> Iterator[tuple[str, str]]:
    """The case's rules beyond its ground, each as a label and its words."""
    along = f", along {spacing_direction(case):.4g} degrees" if isinstance(case.spacing, Ellipse) else ""
    yield "Least spacing", f"{case.spacing:g} rotor diameters{along}"
    for number, zone in enumerate(case.zones, 1):
        yield f"Zone {zone.name or number}", zone_count(zone)
    for label, rule in ("Noise", case.noise), ("Effective turbulence", case.turbulence_limit):
        if rule:
            yield label, str(rule)
    if case.constraints:
        yield "A run script's own", ", ".join(case.constraints)


def zone_count(zone: Zone) -> str:
    """How many turbines it must hold."""
    if zone.most is None:
        return f"at least {count(zone.least or 0, 'turbine')}"
    least = "at most " if zone.least is None else f"{zone.least} to " * (zone.least < zone.most)
    return least + count(zone.most, "turbine")


def standings(case: Case, layout: Layout) -> dict[str, Rule]:
    """By the name of each constraint of the case that limits anything."""
    space = Space.of(case.for_layout(layout))
    table = space.table(layout)
    rules = (
        Rule(one, one.standing(table), one.violation(table) > FEASIBLE_WITHIN) for one in space.constraints
    )
    return {one.constraint.name: one for one in rules if np.isfinite(one.rows.margin).any()}


def binding(case: Case, layout: Layout) -> list[str]:
    """The rules that bind, in words. For the ground, the names of the edges and setbacks that do."""
    names = []
    for rule in (one for one in standings(case, layout).values() if one.binds):
        on_ground = isinstance(rule.constraint, SiteEdge | Setbacks)
        near = [one.name for one in ground_margins(case, layout, _BINDS_WITHIN)] if on_ground else []
        names += near or [rule.constraint.title[0].lower() + rule.constraint.title[1:]]
    return list(dict.fromkeys(names))


def ground_margins(case: Case, layout: Layout, below: float) -> list[Margin]:
    """The movable turbines' margins from edges and setbacks under so many metres, the least first."""
    case = case.for_layout(layout)
    fleet = case.fleet.at(layout)
    found = case.ground.margins(layout.x, layout.y, fleet.hub_height + fleet.diameter / 2, below)
    return [one for one in found if not case.fixed[one.place]]
