"""The fleet that a `turbine` and a `layout` make together."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from plantvar.case.faults import Fault, suggest
from plantvar.case.layout import Positions
from plantvar.case.turbine import Mixed, TurbineType, labelled
from plantvar.turbines.fleet import Fleet


def check_types(turbine: str | TurbineType | Mixed, placed: Positions) -> None:
    """Refuse a layout whose types are not those of the turbine."""
    labels: dict[str, Iterable[str]] = {
        "type": placed.type or (),
        "add": () if isinstance(placed.add, int) else placed.add,
    }
    if isinstance(turbine, Mixed):
        known = turbine.types
        if len(known) > 1 and len(placed.x) and placed.type is None:
            raise Fault(("layout",), f"say which `type` each turbine is: {', '.join(known)}")
        if len(known) > 1 and isinstance(placed.add, int) and placed.add:
            example = ", ".join(f"{label}: N" for label in known)
            raise Fault(("layout",), f"say how many turbines are of each type, as `add: {{{example}}}`")
        for key, used in labels.items():
            for label in used:
                if label not in known:
                    raise Fault(("layout", key), f"{label!r} is not in turbine.types{suggest(label, known)}")
    elif len(used := sorted({*labels["type"], *labels["add"]} - {""})) > 1:
        raise Fault(("layout",), f"it has the types {', '.join(used)}; define them under turbine.types")


def fleet_of(turbine: str | TurbineType | Mixed, placed: Positions) -> Fleet:
    types = labelled(turbine)
    kind = np.zeros(len(placed.x) + placed.added, dtype=np.int64)
    if len(types) > 1:
        kind[:] = [sorted(types).index(label) for label in (*(placed.type or ()), *placed.added_types)]
    built = [types[label].build() for label in sorted(types)]
    named = [replace(one, name=label or one.name) for label, one in zip(sorted(types), built, strict=True)]
    fleet = Fleet.of(tuple(named), kind)
    hub_height, diameter = fleet.hub_height.copy(), fleet.diameter.copy()
    for size, given in ((hub_height, placed.hub_height), (diameter, placed.diameter)):
        size[: len(given or ())] = given or ()
    return fleet.resized(hub_height, diameter)
