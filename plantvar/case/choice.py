"""The numbers and types of turbines that a case lets step 1 choose among."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import cycle, islice
from typing import TYPE_CHECKING, Any

import numpy as np

from plantvar.account import assumed, took
from plantvar.case.checks import check_fleet, check_ground
from plantvar.case.faults import Fault, suggest
from plantvar.case.layout import CHOICE_KEYS, Positions
from plantvar.case.turbine import Mixed, TurbineType, labelled
from plantvar.design import Layout
from plantvar.errors import InputError

if TYPE_CHECKING:
    from plantvar.case.case import Case

#: Rated powers that add up to `most_mw` may pass it by this share, in rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Choice:
    """Counts are of the turbines that the search places, beside any fixed ones."""

    placed: Positions
    labels: tuple[str, ...]
    least: int
    most: int | None  #: None leaves it to the site's room

    @classmethod
    def of(cls, turbine: str | TurbineType | Mixed, placed: Positions) -> "Choice":
        known = labelled(turbine)
        if placed.types and not isinstance(turbine, Mixed):
            raise Fault(("layout", "types"), "these are labels of `turbine.types`, which the case lacks")
        for label in placed.types or ():
            if label not in known:
                raise Fault(("layout", "types"), f"{label!r} is not in turbine.types{suggest(label, known)}")
        labels = tuple(dict.fromkeys(placed.types or sorted(known)))
        if placed.type is None and len(known) > 1 and placed.x and not np.any(placed.fixed):
            placed = placed.model_copy(update={"type": labels[:1] * len(placed.x)})
        given = placed.added or int(np.sum(~placed.held))
        least, most = placed.count or ((given, given) if given else (1, None))
        return cls(placed, labels, least, most)

    @property
    def own(self) -> Positions:
        """The layout that the case draws, or else `sample`."""
        return self.sample if self.placed.held.all() else self.placed

    @property
    def sample(self) -> Positions:
        """The most turbines, with as many of the types among them as they can show."""
        return self.with_added(islice(cycle(self.labels), self.most or len(self.labels)))

    def with_added(self, labels: Iterable[str]) -> Positions:
        """The fixed turbines, and then one to be placed for each of these labels."""
        held = np.flatnonzero(self.placed.held)
        kept: dict[str, Any] = {
            key: tuple(values[i] for i in held)
            for key, values in self.placed
            if isinstance(values, tuple) and key not in (*CHOICE_KEYS, "fixed", "add") and len(held)
        }
        return Positions.model_construct(None, **kept, fixed=True, add=tuple(labels))

    def added_in(self, layout: Layout, case: "Case") -> tuple[str, ...]:
        """The labels of a design's turbines that are not fixed."""
        fixed = tuple(label for label, held in zip(case._labels, case.fixed, strict=True) if held)
        if layout.types is None and len(self.labels) > 1:
            raise InputError(f"layout.types: say which of {', '.join(self.labels)} each turbine is")
        types = tuple(layout.types or fixed + self.labels * (len(layout) - len(fixed)))
        if len(types) != len(layout) or types[: len(fixed)] != fixed or len(types) <= len(fixed):
            cause = f"needs a label for each of its {len(layout)} turbines"
            raise InputError(f"layout.types {cause}" + f", the {len(fixed)} fixed ones first" * bool(fixed))
        for label in set(types) - labelled(case.turbine).keys():
            raise InputError(f"layout.types: {label!r} is not in turbine.types")
        return types[len(fixed) :]

    def allows_mw(self, installed: float) -> bool:
        return self.placed.most_mw is None or installed <= self.placed.most_mw * (1 + _ROUNDING)

    def check(self, case: "Case") -> None:
        """Refuse a choice that leaves nothing to choose from, and say how it was taken."""
        placed, fixed = self.placed, int(self.placed.held.sum())
        if placed.most_mw and case.sizing and case.sizing.diameter:
            cause = "cannot be held while `sizing.diameter` changes the rated powers; give types instead"
            raise Fault(("layout", "most_mw"), cause)
        sample = case._with_added(self.sample.added_types)
        check_ground(sample)
        check_fleet(sample)
        smallest = min(case._with_added((one,) * self.least).fleet.rated_mw.sum() for one in self.labels)
        if not self.allows_mw(smallest):
            cause = f"{placed.most_mw:g} MW is less than the smallest farm allowed, of {smallest:g} MW"
            raise Fault(("layout", "most_mw"), cause)
        if isinstance(case.layout, Positions) and case.layout.type != placed.type:
            text = f"layout.type is not given: the turbines that have a place are {self.labels[0]}"
            assumed("layout.type", text, "give each its `type`")
        most = "as many as the site holds" if self.most is None else self.most
        number = f"{self.least}" if self.least == most else f"from {self.least} to {most}"
        kinds = f", {'all' if placed.one_type else 'each'} {' or '.join(self.labels)}" * bool(self.labels[0])
        took("layout", f"step 1 places {number} turbines{f' beside the {fixed} fixed' * bool(fixed)}{kinds}")
