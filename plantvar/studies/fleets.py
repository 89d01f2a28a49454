"""The search for the number of turbines of each type.

Fleets are screened by short searches, each from the layout of the nearest fleet seen so far: first each type
alone over the range of counts, then ever smaller changes to the best. The best few then get longer searches.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

import numpy as np

from plantvar.case.layout import MOST_TURBINES
from plantvar.design import Design, Layout
from plantvar.errors import InputError
from plantvar.geometry.room import most_turbines
from plantvar.model.costs import sense
from plantvar.optimizers.progress import Progress
from plantvar.optimizers.search import Search
from plantvar.space import Space
from plantvar.space.changes import changed_fleet
from plantvar.studies.searcher import Run, Searcher
from plantvar.wind.conditions import HOURS_PER_YEAR

#: How many turbines the search places of each of the case's types.
Mix = tuple[int, ...]

#: How many counts of one type are screened at first, and how many in a row may fail to gain.
_COUNTS, _PATIENCE = 7, 2
#: A screening's effort, as a share of step 1's, and the most screenings after those of one type.
_SCREENING, _MOST_CHANGES = 0.02, 40
#: The finals: how many fleets get what share of step 1's effort.
_FINALS = ((3, 0.15), (2, 0.25))


class _Found(NamedTuple):
    rank: tuple[float, ...]  #: lower is better
    layout: Layout  #: in the case's coordinates, with its types
    value: float  #: signed, so that more is better

    @property
    def feasible(self) -> bool:
        return not self.rank[0]


class FleetSearch:
    """`own` is the searcher of a case that chooses, and `effort` is step 1's."""

    def __init__(self, own: Searcher, run: Run, effort: float) -> None:
        assert own.case._choice
        self._own, self._choice, self._run, self._effort = own, own.case._choice, run, effort
        self._objective = "mean" if own.case.measure == "aep" else own.case.measure
        self._found: dict[Mix, _Found] = {}
        self._fixed = int(own.case.fixed.sum())
        alone = [own.case._with_added((label,)) for label in self._choice.labels]
        self._rated = np.array([case.fleet.rated_mw[-1] for case in alone])
        self._fixed_mw = float(alone[0].fleet.rated_mw[:-1].sum())
        self._most = [self._choice.most or _room(Space.of(case)) for case in alone]

    def best(self, given: Layout | None, share: float) -> Layout:
        """The best layout of the best fleet. `share` is this search's part of the task."""
        expected = _SCREENING * (_COUNTS * len(self._rated) + _MOST_CHANGES / 2)
        self._share = share / (expected + sum(count * effort for count, effort in _FINALS))
        if given:
            case = self._own.case
            order = np.argsort(~case.fixed, kind="stable")
            given = Layout(given.x[order], given.y[order], types=tuple(case._labels[i] for i in order))
            if self._allows(mix := self._mix_of(given)):
                self._search(mix, _SCREENING, given)
        strides = [self._scan(kind) for kind in range(len(self._rated))]
        if not self._found:
            raise InputError("layout: the site has no room for any farm that `count` and `most_mw` allow")
        for kind, stride in enumerate(strides):
            self._climb(stride // 2, kind)
        self._climb(max(strides) // 2 * (not self._choice.placed.one_type))
        for count, effort in _FINALS if self._effort else ():
            for mix in self._finalists(count):
                self._search(mix, effort)
            self._climb(int((count, effort) == _FINALS[0]), again=True)
        return self._found[self._ranked()[0]].layout

    def counts(self, chosen: Design) -> tuple[tuple[int, float, float], ...]:
        """As `Design.counts`, where the search ended with this design."""
        rows = [(one.value, mix) for mix, one in self._found.items() if one.feasible]
        rows += [(self._own.value(chosen, self._objective), self._mix_of(chosen.layout))] * chosen.feasible
        best = {self._fixed + sum(mix): (value, mix) for value, mix in sorted(rows)}
        return tuple((n, self._mw(mix), self._measure(value)) for n, (value, mix) in sorted(best.items()))

    def _scan(self, kind: int) -> int:
        """Screen one type alone, upwards from the least count. Returns the stride."""
        unit, least = np.eye(len(self._rated), dtype=int)[kind], self._choice.least
        most = self._most[kind]
        while most >= least and not self._allows(tuple(most * unit)):
            most -= 1
        counts = sorted({round(one) for one in np.linspace(least, most, _COUNTS) if most >= least})
        best, failures = None, 0
        for count in counts:
            rank = self._search(tuple((count * unit).tolist()), _SCREENING).rank
            best, failures = (rank, 0) if best is None or rank < best else (best, failures + 1)
            if failures == _PATIENCE or (failures and rank[0]):
                break
        return max(2, math.ceil((most - least) / (_COUNTS - 1)))

    def _climb(self, stride: int, kind: int | None = None, again: bool = False) -> None:
        """Change the best fleet by ever fewer turbines; with a `kind`, the best that has only that type.

        `again` screens fleets that have been seen, from the best one's layout.
        """
        seen, left = set() if again else set(self._found), _MOST_CHANGES
        while stride and left and (ranked := self._ranked(kind)):
            seen.add(best := ranked[0])
            for mix in self._neighbours(best, stride, kind):
                if mix not in seen and left:
                    seen.add(mix)
                    left -= 1
                    if self._search(mix, _SCREENING, self._found[best].layout).rank < self._found[best].rank:
                        break
            else:
                stride //= 2

    def _neighbours(self, mix: Mix, stride: int, kind: int | None) -> Iterator[Mix]:
        """More or fewer of a type; one type for another; and one for as much rated power of another."""
        unit, rated = np.eye(len(mix), dtype=int), self._rated
        changes = [
            sign * stride * one for one in (unit if kind is None else [unit[kind]]) for sign in (1, -1)
        ]
        for old, new in permutations(range(len(mix)), 2) if kind is None else ():
            taken = min(stride, mix[old]) if not self._choice.placed.one_type else mix[old]
            alike = taken * rated[old] / rated[new]
            counts = {taken, math.floor(alike), math.ceil(alike), taken + 1}
            changes += [count * unit[new] - taken * unit[old] for count in sorted(counts) if taken and count]
        return filter(self._allows, (tuple((mix + change).tolist()) for change in changes))

    def _finalists(self, count: int) -> list[Mix]:
        """A short search may miss a way to keep the rules, so one better fleet that nearly does is in."""
        ranked = self._ranked()
        best = self._found[ranked[0]]
        nearly = [mix for mix in ranked if not (one := self._found[mix]).feasible and one.value > best.value]
        sure = [mix for mix in ranked if self._found[mix].feasible] or ranked
        return list(dict.fromkeys([sure[0], *nearly[:1], *sure]))[:count]

    def _search(self, mix: Mix, effort: float, source: Layout | None = None) -> _Found:
        """From `source`, or else from the nearest fleet's layout. Returns the best that this fleet has."""
        own, run = self._own, self._run
        labels = tuple(Counter(dict(zip(self._choice.labels, mix, strict=True))).elements())
        if source is None and self._found:
            source = self._found[
                min(self._ranked(), key=lambda one: np.abs(np.subtract(one, mix)).sum())
            ].layout
        try:
            searcher = replace(own, case=own.case._with_added(labels), labelled=True)
            searcher.frame.space.check_room()
        except InputError:  # the site cannot hold so many, or has no place for so tall a type
            return _Found((math.inf,), Layout(np.empty(0), np.empty(0)), -math.inf)
        adapter = searcher.problem.posed(self._objective, None)
        goal = adapter.goal(Progress(run.part(self._share * effort)))
        places, types = (searcher.frame.places(source), source.types) if source else (np.empty((2, 0)), ())
        starts = changed_fleet(goal.space, searcher.case._labels, places, types or (), run.rng)
        search = Search(adapter, goal, run.rng, own.case.optimizer, effort * self._effort)
        point = search.screen(starts) if effort == _SCREENING else search.run(starts[0])
        found = _Found(goal.rank(point), searcher.outward(point.layout), point.value)
        self._found[mix] = found = min(self._found.get(mix, found), found, key=lambda one: one.rank)
        return found

    def _ranked(self, kind: int | None = None) -> list[Mix]:
        """Best first; with a `kind`, those that have only that type."""
        mixes = [mix for mix in self._found if kind is None or mix[kind] == sum(mix)]
        return sorted(mixes, key=lambda mix: self._found[mix].rank)

    def _allows(self, mix: Mix) -> bool:
        choice = self._choice
        in_range = min(mix) >= 0 and choice.least <= sum(mix) <= max(self._most)
        return (
            in_range
            and choice.allows_mw(self._mw(mix))
            and (max(mix) == sum(mix) or not choice.placed.one_type)
        )

    def _mw(self, mix: Mix) -> float:
        return self._fixed_mw + float(self._rated @ mix)

    def _mix_of(self, layout: Layout) -> Mix:
        """Turbines of a type that is no choice are left out."""
        return tuple((layout.types or ())[self._fixed :].count(label) for label in self._choice.labels)

    def _measure(self, value: float) -> float:
        """The case's objective in its own terms."""
        return (HOURS_PER_YEAR if self._own.case.measure == "aep" else sense(self._objective)) * value


def _room(space: Space) -> int:
    """No more turbines like the space's last one fit on its site."""
    gap = max(space.metric.roundness * space.metric.diameters, 1.0) * space.fleet.diameter[-1]
    return min(
        most_turbines(space.site, gap, np.empty((0, 2)), np.empty(0)), MOST_TURBINES - len(space.fleet)
    )
