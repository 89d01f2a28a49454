"""A whole case, and the models that follow from it."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from itertools import chain, repeat
from os import PathLike, fspath
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, field_validator

from plantvar.account import Entry, collecting
from plantvar.case import energy_yield
from plantvar.case.base import Section
from plantvar.case.boundary import Boundary
from plantvar.case.cables import Cables
from plantvar.case.checks import check_case
from plantvar.case.choice import Choice
from plantvar.case.constraints import ConstraintNames
from plantvar.case.crs import Crs
from plantvar.case.economics import Economics, Objective
from plantvar.case.farm import farm_on, pilot_power
from plantvar.case.faults import Fault, explain, refuse_switches
from plantvar.case.fleet import fleet_of
from plantvar.case.flicker import Flicker
from plantvar.case.foundations import Foundations
from plantvar.case.ground import Ground
from plantvar.case.layout import Placement, Positions
from plantvar.case.neighbours import Neighbour
from plantvar.case.noise import Noise
from plantvar.case.optimizer import Optimizer
from plantvar.case.pareto import Pareto
from plantvar.case.rescore import Rescore
from plantvar.case.risk import Risk
from plantvar.case.sizing import Sizing
from plantvar.case.spacing import Spacing
from plantvar.case.turbine import Turbines, labelled
from plantvar.case.turbulence_limit import TurbulenceLimit
from plantvar.case.wake import Wake
from plantvar.case.wind import Statistics, Wind
from plantvar.case.zones import Zones
from plantvar.compiled.arrays import Bools, Floats
from plantvar.design import Layout
from plantvar.errors import InputError, InputWarning
from plantvar.geometry import Site
from plantvar.geometry.network import Network
from plantvar.geometry.obstacles import Obstacles, obstacles
from plantvar.model.cables import Cabling
from plantvar.model.costs import Costs
from plantvar.model.farm import Farm
from plantvar.turbines.fleet import Fleet
from plantvar.wakes.stability import STABILITY
from plantvar.wind.conditions import Conditions

#: The newest version of the case file that this release reads.
FORMAT = 1
MOST_STARTS = 1_000_000
MOST_EFFORT = 1_000_000

Study = Literal["two-step", "max-mean", "reduce-variance", "pareto", "max-profit"]


class Case(Section):
    """Everything that a study depends on, with no reference to any file. The keys are the case file's.

    Sections are given as dictionaries. Bad input raises `InputError`. `load_case` makes a case from files.
    """

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    format: int = Field(FORMAT, ge=1)
    name: str = ""
    turbine: Turbines
    wind: Wind
    wake: Wake = Field(default_factory=Wake)
    boundary: Boundary | None = None
    layout: Placement
    spacing: Spacing = 2.0
    zones: Zones = ()
    noise: Noise | None = None
    turbulence_limit: TurbulenceLimit | None = None
    flicker: Flicker | None = None
    constraints: ConstraintNames = ()
    grid: bool = False
    study: Study = "two-step"
    starts: int = Field(100, ge=1, le=MOST_STARTS)
    effort: float = Field(10.0, ge=0, le=MOST_EFFORT)
    first_effort: float = Field(0.0, ge=0, le=MOST_EFFORT)
    seed: int = Field(0, ge=0)
    optimizer: Optimizer = Field(default_factory=Optimizer)
    pareto: Pareto = Field(default_factory=Pareto)
    statistics: Statistics = Field(default_factory=Statistics)
    objective: Objective = "mean"
    risk: Risk = Field(default_factory=Risk)
    allowance: float = Field(0.0, ge=0, lt=1)
    rescore: Rescore = ()
    neighbours: tuple[Neighbour, ...] = Field((), max_length=1000)
    export_limit_mw: float | None = Field(None, gt=0)
    losses: energy_yield.Losses = Field(default_factory=dict, max_length=100)
    uncertainty: energy_yield.Uncertainty | None = None
    economics: Economics | None = None
    cables: Cables | None = None
    foundations: Foundations | None = None
    sizing: Sizing | None = None
    record: bool = False
    crs: Crs | None = None

    #: The account of its files, and that of its validation.
    _read: tuple[Entry, ...] = PrivateAttr(())
    _checked: tuple[Entry, ...] = PrivateAttr(())

    def __init__(self, /, **keys: Any) -> None:
        with collecting() as entries:
            self._validate(plain(keys))
        self._checked = tuple(dict.fromkeys(entries))

    def _validate(self, data: dict[str, Any]) -> None:
        check_format(data)
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise explain(error, Case, data) from None
        refuse_switches(data, self)
        check_case(self)
        if self._choice:
            self._choice.check(self)

    def replace(self, **changes: Any) -> "Case":
        """A copy with some top-level keys changed, validated anew."""
        kept = [entry for entry in self._read if entry.key not in changes]
        changes |= {"wind": self.wind.successor(changes["wind"])} if "wind" in changes else {}
        return Case(**self._values() | changes).with_account(kept)

    @property
    def account(self) -> tuple[Entry, ...]:
        """What was taken from its files and keys, left out and assumed. It is no part of the case's value."""
        return self._read + self._checked

    def with_account(self, entries: Iterable[Entry]) -> Self:
        """The same case, with `entries` as the account of its files."""
        case = super().__copy__()  # which keeps the cached models
        case._read = tuple(entry for entry in dict.fromkeys(entries) if entry not in self._checked)
        return case

    @field_validator("allowance")
    @classmethod
    def _is_a_share(cls, allowance: float) -> float:
        if allowance >= 0.1:
            warnings.warn(
                f"allowance: {allowance:g} is a share, so step 2 may give up {100 * allowance:g} %",
                InputWarning,
                stacklevel=2,
            )
        return allowance

    @cached_property
    def _choice(self) -> Choice | None:
        chooses = isinstance(self.layout, Positions) and self.layout.chooses
        return Choice.of(self.turbine, self.layout) if chooses else None  # type: ignore[arg-type]

    @property
    def chooses(self) -> bool:
        """Whether step 1 chooses the number or the types of the turbines.

        The case's `fleet` and `turbine_count` are then those of the layout that it draws, or else of its
        greatest farm. `for_layout` gives a design's.
        """
        return self._choice is not None

    def for_layout(self, layout: Layout) -> "Case":
        """The case with this layout's number and types of turbines, which chooses nothing.

        It is the case itself unless that `chooses`, and for the layout that it draws. Raises `InputError` if
        the layout's number of turbines does not suit the case, or its `types` do not or are missing.
        """
        if not self._choice and (count := np.size(layout.x)) != self.turbine_count:
            raise InputError(f"the layout has {count} turbines, but the case has {self.turbine_count}")
        if not self._choice and layout.types is not None and tuple(layout.types) != self._labels:
            raise InputError("layout.types are not those of the case's turbines, and it leaves no choice")
        if not self._choice or (layout.types is None and self.given and len(layout) == len(self.given)):
            return self
        return self._with_added(self._choice.added_in(layout, self))

    @cached_property
    def _with_added(self) -> Callable[[tuple[str, ...]], "Case"]:
        """Labels -> the case that adds a turbine of each to the fixed ones."""

        @lru_cache(maxsize=16)
        def derived(labels: tuple[str, ...]) -> Case:
            assert self._choice
            case = self.__copy__()
            # The wind must be the same for every fleet.
            vars(case).update(layout=self._choice.with_added(labels), _hub_height=self._hub_height)
            if not self.cables or case.fleet.diameter.max() == self.fleet.diameter.max():
                vars(case)["ground"] = self.ground
            return case

        return derived

    @cached_property
    def _labels(self) -> tuple[str, ...]:
        """Each turbine's label in `turbine.types`. That of a lone type is empty."""
        known = sorted(labelled(self.turbine))
        return tuple(known[kind] for kind in self.fleet.kind)

    @cached_property
    def _positions(self) -> Positions:
        if self._choice:
            return self._choice.own
        return self.layout if isinstance(self.layout, Positions) else Positions(add=self.layout)

    @cached_property
    def _wind(self) -> Wind:
        """With the shear of the wake's stability class, unless the wind has its own."""
        if self.wake.stability is None or self.wind.shear is not None:
            return self.wind
        return self.wind.model_copy(update={"shear": STABILITY[self.wake.stability].shear})

    @property
    def _place(self) -> Site | Floats:
        """Where a resource grid is read: the site, or else the positions (turbine, 2)."""
        return self.site or np.column_stack([self._positions.x, self._positions.y])

    @cached_property
    def _hub_height(self) -> float:
        """Where speeds of no stated height hold, if they have a shear: the hub of the commonest type."""
        return self.fleet.types[np.bincount(self.fleet.kind).argmax()].hub_height

    @cached_property
    def turbine_count(self) -> int:
        return len(self._positions.x) + self._positions.added

    def turbine_names(self, count: int) -> list[str]:
        """What tables and maps call each of `count` turbines: its name in the layout, or its number from 1.

        A name that would stand for two turbines gets the number too.
        """
        given = chain(self._positions.name or (), repeat(""))
        names = [name or str(number) for number, name in zip(range(1, count + 1), given, strict=False)]
        uses = Counter(names)
        return [name if uses[name] == 1 else f"{name} ({number})" for number, name in enumerate(names, 1)]

    @property
    def has_names(self) -> bool:
        """Whether the layout names any of its turbines."""
        return any(self._positions.name or ())

    @cached_property
    def fleet(self) -> Fleet:
        """Each turbine's type and size: first those that the layout places, then those that it adds."""
        return fleet_of(self.turbine, self._positions).at_density(self.wind.density)

    @cached_property
    def ground(self) -> Ground:
        """The exclusions with their setbacks, the areas that they take, and how places stand to each."""
        largest = (
            self.sizing.diameter[1] if self.sizing and self.sizing.diameter else self.fleet.diameter.max()
        )
        substations = self.cables.exclusion(largest / 2) if self.cables else None
        return Ground(self.boundary, substations, self.foundations)

    @cached_property
    def lowest_tip(self) -> float:
        """The least tip height, in metres, that a turbine which is not fixed has or may be given."""
        which = self.fixed if self.fixed.all() else ~self.fixed
        hub_height, diameter = self.fleet.hub_height[which], self.fleet.diameter[which]
        if self.sizing:
            hub_height = np.array(self.sizing.hub_height[:1]) if self.sizing.hub_height else hub_height
            diameter = np.array(self.sizing.diameter[:1]) if self.sizing.diameter else diameter
        return float((hub_height + diameter / 2).min())

    @cached_property
    def site(self) -> Site | None:
        """Where turbines may stand, or None without a boundary. It is `site_for` the lowest tip."""
        return self.site_for(self.lowest_tip)

    def site_for(self, tip_height: float) -> Site | None:
        """Where a turbine may stand whose tip is `tip_height` metres high, or None without a boundary.

        That is within the boundary, clear of every exclusion and substation, and on ground that the
        foundations suit. Raises `InputError` if there is no such place.
        """
        return self.ground.site(tip_height)

    @cached_property
    def given(self) -> Layout | None:
        """The layout, if the case gives every turbine a place."""
        placed = self._positions
        if placed.added:
            return None
        sizes = (self.fleet.hub_height, self.fleet.diameter) if placed.hub_height or placed.diameter else ()
        return Layout(np.array(placed.x), np.array(placed.y), *sizes)

    @cached_property
    def fixed(self) -> Bools:
        fixed = np.zeros(self.turbine_count, dtype=bool)
        fixed[: len(self._positions.x)] = self._positions.fixed
        return fixed

    @cached_property
    def fixed_xy(self) -> Floats:
        """Where the fixed turbines stand: (fixed turbine, 2)."""
        placed = self._positions
        return np.column_stack([placed.x, placed.y])[self.fixed[: len(placed.x)]]

    @cached_property
    def conditions(self) -> Conditions:
        """The wind conditions that studies optimise on."""
        return self._wind.conditions(
            self.statistics, self.seed, partial(pilot_power, self), self._hub_height, self.fleet, self._place
        )

    @cached_property
    def fine_conditions(self) -> Conditions:
        """The wind conditions that designs are rescored on."""
        return self._wind.fine_conditions(
            self.statistics, self.seed, self._hub_height, self.fleet, self._place
        )

    @cached_property
    def farm(self) -> Farm:
        """The model that the components and the searches run."""
        return farm_on(self, self.conditions)

    @cached_property
    def fine_farm(self) -> Farm:
        return replace(self.farm, conditions=self.fine_conditions)

    @cached_property
    def _obstacles(self) -> Obstacles:
        return obstacles(
            self.ground.exclusions, self.site, self.cables.substations if self.cables else (), self.fixed_xy
        )

    @cached_property
    def _cabling(self) -> Cabling | None:
        return self.cables.build(self._obstacles.zones, self.seed) if self.cables else None

    def network(self, layout: Layout) -> Network | None:
        """A layout's cables, if the case has any. The same layout and seed always give the same."""
        return self._cabling.network(layout.x, layout.y) if self._cabling else None

    @property
    def named_losses(self) -> dict[str, float]:
        """The shares that lead from the AEP to P50: the `losses`, with `economics.availability` once."""
        return energy_yield.named_losses(self.losses, self.economics)

    @property
    def sold(self) -> float:
        """P50 over the AEP."""
        return math.prod(1 - share for share in self.named_losses.values())

    @property
    def life_years(self) -> int:
        """The years over which `p75_mwh` and `p90_mwh` hold."""
        return (self.economics or Economics()).years

    @property
    def measure(self) -> str:
        """What step 1 optimises and step 2 holds."""
        return "profit" if self.study == "max-profit" and self.objective == "mean" else self.objective

    @cached_property
    def costs(self) -> Costs | None:
        """The cost model, if the case has one or needs the default one."""
        needed = self.objective != "mean" or self.study == "max-profit"
        economics = self.economics or (Economics() if needed else None)
        return economics.build(self.sold) if economics else None

    # Cached models lie in `__dict__` beside the fields, and take no part in a case's identity.

    def _values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Case.model_fields}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Case) and self._values() == other._values()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"__dict__": self._values()}

    def __copy__(self) -> Self:
        copy = super().__copy__()
        object.__setattr__(copy, "__dict__", self._values())
        return copy

    def __deepcopy__(self, memo: dict[int, Any] | None = None) -> Self:
        return self.__copy__()


def check_format(data: Mapping[str, Any]) -> None:
    """Refuse a newer format before anything else, since its other keys may be unknown here."""
    version = data.get("format", FORMAT)
    if isinstance(version, int | float) and version > FORMAT:
        raise Fault(
            ("format",),
            f"this case is in format {version}, and this plantvar reads up to {FORMAT}; upgrade plantvar",
        )


def plain(value: Any) -> Any:
    """Arrays, paths and layouts from a run script, as the lists, text and sections that a file would hold."""
    if hasattr(value, "columns") and hasattr(value, "to_dict"):  # a pandas table
        return plain(value.to_dict("list"))
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Layout):
        keys = {key: plain(part) for key, part in vars(value).items() if part is not None}
        return keys | ({"type": types} if any(types := keys.pop("types", ())) else {})
    if isinstance(value, Mapping):
        return {str(key): plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple | range):
        return [part if type(part) is float else plain(part) for part in value]
    return fspath(value) if isinstance(value, PathLike) else value
