"""What makes two cases the same study, so that one may resume the other's folder."""

from collections.abc import Iterator, Mapping
from typing import Any

from plantvar.case import Case
from plantvar.case.wake import wake_names
from plantvar.model.risks import BUILT_IN

#: The keys of a case that change no start.
LABELS = {"starts", "name"}
_RISKS_WITHOUT_SERIES = ("variance", "direction", "forecast-error")


def identity(case: Case) -> dict[str, Any]:
    """All that decides what a start gives. Coordinates count, and not the names of things."""
    unused = {"direction_offset", "north", "grid_north"}
    if case.risk.measure in _RISKS_WITHOUT_SERIES:
        unused.add("series")
    wakes = [wake.build() for wake in (case.wake, *case.rescore) if wake.model in wake_names()]
    if case.risk.measure in BUILT_IN and not any(wake.needs_turbulence for wake in wakes):
        unused.add("turbulence")
    keys = case.model_dump(
        mode="json", exclude=dict.fromkeys([*LABELS, "crs", "flicker"], True) | {"wind": unused}
    )
    keys["wind"]["north"] = case.wind.turn
    _drop(keys["boundary"], "exclusion_names")
    for exclusion in (keys["boundary"] or {}).get("exclusions", ()):
        _drop(exclusion, "name")
    for named in (keys["noise"] or {}).get("receptors"), *keys["zones"]:
        _drop(named, "name")
    for farm in (keys, *keys["neighbours"]):
        _drop(farm["layout"], "name")
        for turbine in _types(farm["turbine"]):
            if case.wind.density is None:
                _drop(turbine.get("curve"), "density")
            if not keys.get("noise"):
                _drop(turbine, "sound_power")
    return keys


def differences(old: Mapping[str, Any], new: Mapping[str, Any], within: str = "") -> Iterator[str]:
    """The dotted keys in which two identities differ."""
    for key in {**old, **new}:
        before, now = old.get(key), new.get(key)
        if isinstance(before, dict) and isinstance(now, dict):
            yield from differences(before, now, f"{within}{key}.")
        elif before != now:
            yield within + key


def _types(turbines: Any) -> Iterator[dict[str, Any]]:
    """Those that a `turbine` section spells out."""
    if isinstance(turbines, dict):
        yield turbines
        for one in turbines.get("types", {}).values():
            yield from _types(one)


def _drop(section: Any, key: str) -> None:
    if isinstance(section, dict):
        section.pop(key, None)
