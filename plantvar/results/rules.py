"""Whether a layout keeps the case's rules, told with its turbines' names."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from plantvar.case import Case
from plantvar.design import FEASIBLE_WITHIN, Layout

_MOST_TOLD = 20


class Breach(NamedTuple):
    """One way in which a layout breaks a rule."""

    rule: str
    turbines: tuple[int, ...]
    amount: float
    units: str
    text: str


@dataclass(frozen=True)
class Verdict:
    """Every way in which a layout breaks a rule. Each breach's `text` names its turbines."""

    breaches: list[Breach]

    @classmethod
    def of(cls, case: Case, layout: Layout) -> "Verdict":
        names = case.turbine_names(len(layout))
        return cls([_named(breach, names) for breach in _breaches(case, layout)])

    def as_json(self) -> dict[str, Any]:
        """A breach's `turbines` count from 1, as in `turbines.csv`."""
        found = [one._asdict() | {"turbines": [i + 1 for i in one.turbines]} for one in self.breaches]
        return {"feasible": not found, "breaches": found}

    def told(self, most: int = _MOST_TOLD) -> list[str]:
        """The worst breaches of each rule, a line each, and how many more there are."""
        lines = []
        for rule in dict.fromkeys(breach.rule for breach in self.breaches):
            texts = [breach.text for breach in self.breaches if breach.rule == rule]
            lines += [f"{rule}: {text}" for text in texts[:most]]
            lines += [f"{rule}: and {len(texts) - most:,} more"] * (len(texts) > most)
        return lines

    def __str__(self) -> str:
        if not self.breaches:
            return "keeps every rule"
        found = len(self.breaches)
        return f"is infeasible, with {found:,} {'breach' if found == 1 else 'breaches'} of the rules"


def _breaches(case: Case, layout: Layout) -> Iterator[Breach]:
    fleet, free = case.fleet.at(layout), ~case.fixed
    for one in case.ground.margins(layout.x, layout.y, fleet.hub_height + fleet.diameter / 2):
        if free[one.place]:
            text = "turbine {0} " + str(one).replace("{", "{{").replace("}", "}}")
            yield Breach("boundary", (one.place,), -one.metres, "m", text)
    for i in range(len(layout)):
        apart = np.hypot(layout.x[:i] - layout.x[i], layout.y[:i] - layout.y[i])
        short = case.spacing * np.maximum(fleet.diameter[:i], fleet.diameter[i]) - apart
        for j in np.flatnonzero((short > FEASIBLE_WITHIN) & (free[:i] | free[i])).tolist():
            text = f"turbines {{0}} and {{1}} stand {apart[j]:.6g} m apart, {short[j]:.3g} m too near"
            yield Breach("spacing", (j, i), float(short[j]), "m", text)


def _named(breach: Breach, names: list[str]) -> Breach:
    return breach._replace(text=breach.text.format(*(names[i] for i in breach.turbines)))
