"""What was read of a case, as `plantvar check` tells it. Nothing here runs a wake model or a search."""

import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from plantvar.account import Entry
from plantvar.case import Case
from plantvar.results.rules import Verdict, rule_settings
from plantvar.results.wording import coordinates, count, percent

_SECTOR, _WIDTH = 30, 110


def by_source(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    """An account's entries under the file or key that each is about, in the order of reading."""
    groups: dict[str, list[Entry]] = {}
    for entry in {str(entry): entry for entry in entries}.values():  # two keys may name one file
        groups.setdefault(entry.source, []).append(entry)
    return groups


def facts(case: Case) -> dict[str, Any]:
    """For `--json`. `feasible` is None if the case gives no layout."""
    found: dict[str, Any] = {"name": case.name, "crs": case.crs, "chooses": case.chooses}
    found["account"] = [asdict(entry) for entry in case.account]
    rules = Verdict.of(case, case.given).as_json() if case.given else {"feasible": None, "breaches": []}
    parts = {"areas": areas(case), "turbines": _turbines(case), "wind": _wind(case), "wake": case.wake.model}
    return found | parts | {"neighbours": sum(len(farm.layout.x) for farm in case.neighbours)} | rules


def lines(case: Case) -> Iterator[str]:
    """The same as text."""
    sections = {
        "What was read": _account_lines(case),
        "Site": _site_lines(case),
        "Turbines": _turbine_lines(case),
        "Wind": _wind_lines(case),
        "Rules": _rule_lines(case),
    }
    for title, section in sections.items():
        if found := list(section):
            yield title
        for line in found:
            indent = " " * (2 + len(line) - len(line.lstrip()))
            yield from textwrap.wrap(
                f"  {line}",
                _WIDTH,
                subsequent_indent=indent + "  ",
                break_long_words=False,
                break_on_hyphens=False,
            )


def areas(case: Case) -> list[dict[str, Any]]:
    """The boundary's area in km², and what is left after each deduction in turn."""
    return [{"after": name, "km2": area / 1e6} for name, area in case.ground.areas(case.lowest_tip)]


def _turbines(case: Case) -> list[dict[str, Any]]:
    fleet = case.fleet
    return [
        {"type": one.name, "count": int(used.sum()), "fixed": int((used & case.fixed).sum())}
        | {"rated_mw": float(fleet.rated_mw[used].mean()), "diameter": float(fleet.diameter[used].mean())}
        | {"hub_height": float(fleet.hub_height[used].mean())}
        for kind, one in enumerate(fleet.types)
        if (used := fleet.kind == kind).any()
    ]


def _wind(case: Case) -> dict[str, Any]:
    """Means over the turbines and over time. Directions are from the map's north."""
    wind, layout = case.conditions, case.given
    speed_up = wind.speed_up(case.fleet.hub_height)[None]
    if wind.resource and layout:
        speed_up = speed_up * wind.resource.speed_up(wind.direction, layout.x, layout.y)[0]
    sector = np.floor(wind.direction / _SECTOR + 0.5).astype(int) % (360 // _SECTOR)
    shares = np.bincount(sector, wind.weight.sum(axis=1))
    return {
        "hub_height": float(case.fleet.hub_height.mean()),
        "mean_speed": float((wind.weight * wind.speed * speed_up.mean(axis=1, keepdims=True)).sum()),
        "prevailing_direction": _SECTOR * int(shares.argmax()),
        "prevailing_share": float(shares.max()),
        "turbulence": None if wind.turbulence is None else float((wind.weight * wind.turbulence).sum()),
        "density": case.wind.density,
    }


def _account_lines(case: Case) -> Iterator[str]:
    for source, entries in by_source(case.account).items():
        yield source
        for entry in entries:
            yield f"  {entry.kind}{' (warning)' * entry.warns}: {entry.text}" + f"; {entry.remedy}" * bool(
                entry.remedy
            )


def _site_lines(case: Case) -> Iterator[str]:
    yield f"Coordinates are in {coordinates(case.crs) if case.crs else 'metres of no known system'}."
    if not (steps := areas(case)):
        yield "There is no boundary."
    for before, step in zip([None, *steps], steps, strict=False):
        what = (
            f"after {step['after']}, which takes {before['km2'] - step['km2']:.3f}"
            if before
            else "within the boundary"
        )
        yield f"{step['km2']:.3f} km^2 {what}"


def _turbine_lines(case: Case) -> Iterator[str]:
    if case.chooses:
        shown = "The given layout" if case.given else "One farm that it may choose"
        yield f"Step 1 chooses them. {shown} has:"
    for one in _turbines(case):
        yield (
            f"{one['count']} x {one['type'] or 'turbine'} of {one['rated_mw']:.4g} MW, "
            f"rotor {one['diameter']:.4g} m, hub {one['hub_height']:.4g} m"
            + f"; {one['fixed']} fixed"
            * bool(one["fixed"])
        )
    yield f"{case.fleet.rated_mw.sum():.6g} MW installed, under the {case.wake.model} wake"
    if others := sum(len(farm.layout.x) for farm in case.neighbours):
        yield f"Neighbours have {count(others, 'turbine')}, whose wakes count and whose power does not."
    if case.cables:
        yield f"Cables lead to {count(len(case.cables.substations), 'substation')}."


def _wind_lines(case: Case) -> Iterator[str]:
    wind = _wind(case)
    yield f"The mean speed is {wind['mean_speed']:.2f} m/s at the hub, {wind['hub_height']:.4g} m up."
    yield (
        f"The commonest sector of {_SECTOR} degrees is at {wind['prevailing_direction']}, with "
        f"{percent(wind['prevailing_share'], digits=0)} of the time."
    )
    if wind["turbulence"] is not None:
        yield f"The mean ambient turbulence is {percent(wind['turbulence'], digits=1)}."
    density = f"{wind['density']:g} kg/m^3" if wind["density"] else "that of the power curve"
    yield f"The air's density is {density}."


def _rule_lines(case: Case) -> Iterator[str]:
    yield from (f"{label}: {words}" for label, words in rule_settings(case))
    if case.given is None:
        yield "The case gives no layout to hold to them."
        return
    verdict = Verdict.of(case, case.given)
    yield f"The layout {verdict}."
    yield from (f"  {line}" for line in verdict.told())
