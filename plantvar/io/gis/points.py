"""Turbines, substations and receptors from the points of a GIS file."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io.gis.features import (
    Choice,
    Found,
    Picked,
    as_switch,
    as_text,
    attribute_named,
    attributes,
    different,
    differing,
    label_of,
    named,
    only_layer,
    plain_name,
)
from plantvar.io.gis.frame import Points
from plantvar.io.gis.marks import mark_of
from plantvar.io.limits import TURBINES
from plantvar.io.text import counted

#: The attributes that give each column, in the order of preference. A shapefile cuts names to ten letters.
_NAME = ("name", "label", "turbinename", "turbineid", "wtg", "wtgid", "turbine", "receptor", "id")
_OF_TURBINES = {
    "name": _NAME,
    "hub_height": ("hubheight", "hubheightm", "hubht", "hh"),
    "diameter": ("diameter", "diameterm", "rotordiameter", "rotordiam"),
    "type": ("type", "turbinetype", "turbinety"),
    "fixed": ("fixed",),
}
_OF_RECEPTORS = {
    "name": _NAME,
    "limit": ("limit", "limitdb", "limitdba", "noiselimit", "noiselimi"),
    "height": ("receptorheight", "receptorh", "height"),
}
#: Attributes that say what a point is. In any other, only a value that is nothing but a mark counts.
_KINDS = (*_NAME, "kind", "type", "class", "category", "role", "layer")
#: Attributes by which one layer holds several farms, or turbines that do not stand.
_VERSIONS = ("status", "scenario", "layout", "version", "revision", "variant")
#: An attribute that is not used, and may hold a size or a limit.
_LIKE_A_FIGURE = re.compile(r"hub|rotor|diam|naben|^t(hh|rd)$|limit")
#: What GDAL adds to KML's placemarks, and what plantvar's own export does.
_UNREMARKED = {"kind", "number", "x", "y", "tessellate", "extrude", "visibility", "draworder", "fid", "id"}
_LIKE_A_TURBINE = re.compile(r"(?i)(wind ?)?turbines?.*|wtg|wea|(w?tg?|wt|wea|[a-z])?[ _-]?\d+[a-z]?")
_UNMARK = "`where` beside the file picks points, and `marks: false` takes labels as only labels"


def layout(path: Path, found: Found, choice: Choice, columns: Mapping[str, str]) -> dict[str, Any]:
    """Points are turbines, in the file's order, unless they are marked as something else."""
    points = _points(path, found, "turbines", _LIKE_A_TURBINE.fullmatch)
    for whole in False, True:  # `Mast Hill 7` is no mark if it leaves no turbine
        marks = _marks(points, whole) if choice.marks else [""] * len(points)
        if turbines := [one for one, mark in zip(points, marks, strict=True) if not mark]:
            break
    else:
        raise InputError(f"{path}: has no points that could be turbines, but {different(marks)}; {_UNMARK}")
    only_layer(path, turbines, "points", choice)
    TURBINES.spend(path, len(turbines))
    took(path, f"{counted(len(turbines), 'point')} as turbines")
    if others := Counter(filter(None, marks)):
        text = "not taken as turbines: " + different(f"{count} {mark}" for mark, count in others.items())
        left_out(path, text, _UNMARK, warn=True)
    if choice.marks and (odd := _unlike_the_rest(turbines)):
        assumed(path, f"{odd} unlike the other turbines, but taken as one", _UNMARK, warn=True)
    if differences := differing(turbines, _VERSIONS):
        remedy = "pick them beside the file, as `where: {ATTRIBUTE: VALUE}`"
        assumed(path, f"its points differ in {differences}, and all are taken as turbines", remedy, warn=True)
    return {"points": _places(turbines)} | _columns(path, turbines, _OF_TURBINES, columns, "turbine")


def substations(path: Path, found: Found, choice: Choice) -> dict[str, Any]:
    """The points that are marked as substations; if none is, all that are not marked as something else."""
    points = _points(path, found, "substations", lambda label: mark_of(label) == "substation")
    marks = [mark_of(one) for one in _marks(points, False)] if choice.marks else [None] * len(points)
    wanted = "substation" if "substation" in marks else None
    if not (kept := [one for one, mark in zip(points, marks, strict=True) if mark == wanted]):
        raise InputError(f"{path}: has no points that could be substations; {_UNMARK}")
    took(path, f"{named(kept)} as substations")
    if others := [one for one, mark in zip(points, marks, strict=True) if mark != wanted]:
        unmarked = (
            label_of(shape.properties) for (_, shape), mark in zip(points, marks, strict=True) if not mark
        )
        in_doubt = wanted is not None and not all(map(_LIKE_A_TURBINE.fullmatch, unmarked))
        left_out(path, f"not taken as substations: {named(others)}", _UNMARK, warn=in_doubt)
    return {"points": _places(kept)}


def receptors(path: Path, found: Found, choice: Choice, columns: Mapping[str, str]) -> dict[str, Any]:
    """Every point, with its name and with any limit and height of its own."""
    points = _points(path, found, "receptors", lambda _: True)
    only_layer(path, points, "points", choice)
    took(path, f"{counted(len(points), 'point')} as receptors")
    return {"points": _places(points)} | _columns(path, points, _OF_RECEPTORS, columns, "receptor")


def _points(path: Path, found: Found, what: str, could_be: Callable[[str], Any]) -> Found:
    """`could_be` tells from the label of a line or a polygon that it may be one of `what` too."""
    if not (points := [one for one in found if one[1].kind == "Point"]):
        raise InputError(f"{path}: has no points that could be {what}")
    if others := [one for one in found if one[1].kind != "Point"]:
        in_doubt = any(could_be(label_of(shape.properties)) for _, shape in others)
        left_out(path, f"only points can be {what}, and not its {named(others)}", warn=in_doubt)
    return points


def _places(points: Found) -> list[Points]:
    by_layer = groupby(points, lambda one: one[0])
    return [layer.points([np.vstack([shape.rings[0] for _, shape in some])]) for layer, some in by_layer]


def _marks(points: Found, whole: bool) -> list[str]:
    """For each point, the label that marks it as no turbine, or an empty one."""
    name, every = _name_attribute(points), attributes(points)
    telling = {one for one in every if one == name or plain_name(one) in _KINDS}
    # `substation: OSS 1` says which one a turbine feeds.
    references = {one for one in every if mark_of(one)}

    def labels(layer: Any, shape: Any) -> Any:
        for key, value in shape.properties.items():
            if key in references:
                yield from [(key, True)] * (value is True)
            elif isinstance(value, str) and not isinstance(value, Picked):
                yield value, whole or key not in telling
        yield from ((label, whole) for label in layer.labels)

    return [
        next(
            (text for text, only in labels(*one) if mark_of(text, whole=only) in ("substation", "other")), ""
        )
        for one in points
    ]


def _unlike_the_rest(points: Found) -> str:
    """The labels of the few that are not labelled like turbines, where most are; else nothing."""
    for name in (one for one in attributes(points) if plain_name(one) in set(_KINDS) - {"type"}):
        labels = [shape.properties.get(name) for _, shape in points]
        labels = [one.strip() for one in labels if isinstance(one, str) and not isinstance(one, Picked)]
        odd = [one for one in labels if one and not _LIKE_A_TURBINE.fullmatch(one)]
        if odd and 2 * len(odd) < len(list(filter(None, labels))):
            return f"each point whose {name} is {different(odd)} is labelled"
    return ""


def _name_attribute(points: Found) -> str | None:
    """One that is called so, or else the first whose texts tell all the points apart."""
    every = attributes(points)
    values = {name: [shape.properties.get(name) for _, shape in points] for name in every}
    for wanted in _NAME:
        for name in (one for one in every if plain_name(one) == wanted):
            if any(as_text(one) for one in values[name]):
                return name
    taken = {one for names in _OF_TURBINES.values() for one in names} | {"description", *_UNREMARKED}
    for name in (one for one in every if plain_name(one) not in taken and len(points) > 1):
        if all(isinstance(one, str) and len(one) <= 40 for one in values[name]) and len(
            set(values[name])
        ) == len(points):
            return name
    return None


def _columns(
    path: Path, points: Found, known: Mapping[str, tuple[str, ...]], given: Mapping[str, str], noun: str
) -> dict[str, list[Any]]:
    """Each column's values, from the attribute that the case names or else from one of the usual names."""
    for key in (one for one in given if one not in known):
        raise InputError(f"{path}: columns: {key!r} is not read from a GIS file{suggest(key, known)}")
    every = [one for one in attributes(points) if any(as_text(s.properties.get(one)) for _, s in points)]
    columns, used = {}, dict[str, str]()
    for key, usual in known.items():
        if key in given:
            names = [attribute_named(path, given[key], attributes(points))]
        elif key == "name":
            names = list(filter(None, [_name_attribute(points)]))
        else:
            names = [one for wanted in usual for one in every if plain_name(one) == wanted]
        if names:
            texts = (
                next(filter(None, (as_text(shape.properties.get(one)) for one in names)), "")
                for _, shape in points
            )
            columns[key] = [
                _value(f"{path}: {noun} {number}", key, text) for number, text in enumerate(texts, 1)
            ]
            used |= dict.fromkeys(names, key)
    if used:
        took(path, "the attributes " + ", ".join(f"{name} as {key}" for name, key in used.items()))
    if others := [one for one in every if one not in used and plain_name(one) not in _UNREMARKED]:
        remedy = f"name one beside the file, as `columns: {{{list(known)[1]}: ATTRIBUTE}}`"
        others.sort(key=lambda one: not _LIKE_A_FIGURE.search(plain_name(one)))
        in_doubt = bool(_LIKE_A_FIGURE.search(plain_name(others[0])))
        left_out(path, f"attributes not used: {different(others)}", remedy, warn=in_doubt)
    return columns


def _value(place: str, key: str, text: str) -> Any:
    if key == "name" or (key == "type" and text):
        return text
    if key == "fixed" and (switch := as_switch(text)) is not None:
        return switch
    if not text:
        if key in _OF_RECEPTORS:
            return None
        raise InputError(f"{place} has no {key}, though others have")
    try:
        if key != "fixed":
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{place}: {text[:40]!r} is no value for {key}")
