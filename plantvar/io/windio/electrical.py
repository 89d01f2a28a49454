"""A windIO farm's substations and types of cable. Its edges are not read: each layout is routed anew."""

from typing import Any

import numpy as np

from plantvar.io.tree import Node

KEYS = ("electrical_substations", "electrical_collection_array")
#: windIO gives a cable's capacity no unit. Beyond this it is megawatts or amperes, not turbines.
_MOST_TURBINES = 50


def substations(farm: Node) -> list[Node]:
    """The `coordinates` of each. windIO 1 has them all in one entry."""
    if not farm.get(KEYS[0]):
        return []
    return [one.inside("electrical_substation")["coordinates"] for one in farm[KEYS[0]].each()]


def cable_types(farms: list[Node]) -> list[dict[str, Any]]:
    """Those of all the farms, each once."""
    types: list[dict[str, Any]] = []
    for farm in farms:
        if farm.get(KEYS[1]):
            types += [one for one in _types(farm[KEYS[1]]["cables"]) if one not in types]
    return types


def _types(cables: Node) -> list[dict[str, Any]]:
    capacity = cables["turbines_supplied" if "turbines_supplied" in cables else "capacity"]
    counts = capacity.array(None)
    if (counts % 1).any() or not 1 <= counts.min() <= counts.max() <= _MOST_TURBINES:
        raise capacity.fault(
            f"must be whole numbers of turbines, up to {_MOST_TURBINES}; or give `cables.types` in the case"
        )
    types: list[dict[str, Any]] = [{"turbines": int(count)} for count in counts]
    for key, name in (("cost_per_m", "cost"), ("cross_section", "cross_section")):
        values = cables[name].array(len(counts), gaps=True) if cables.get(name) else np.zeros(len(counts))
        for one, value in zip(types, values.tolist(), strict=True):
            one |= {key: value} if value and not np.isnan(value) else {}  # a zero stands for unknown
    return types
