"""Parcels and exclusions from the features of a GIS file."""

import re
from itertools import groupby
from pathlib import Path
from typing import Any

from plantvar.account import assumed, left_out, took
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.features import (
    Choice,
    Found,
    Layer,
    Picked,
    Shape,
    as_switch,
    as_text,
    attributes,
    different,
    differing,
    label_of,
    named,
    only_layer,
    plain_name,
    tally,
)
from plantvar.io.gis.marks import mark_of

#: The key of an entry of `exclusions` that tells which file it came from, until the case is resolved.
SOURCE = "<source>"
_KEYS = {"Point": "points", "LineString": "lines", "Polygon": "polygons"}
_UNMARK = "`marks: false` beside the file takes labels as only labels"
#: Parcels that share more than this part of the smaller one were not drawn as neighbours.
_OVERLAP = 0.01
#: Attributes that say what a polygon is.
_KINDS = ("kind", "type", "class", "category", "role", "layer", "status")
_DISTANCE = re.compile("^(setback|buffer|buffdist|abstand)")


def boundary(path: Path, found: Found, choice: Choice) -> dict[str, Any]:
    """Polygons are parcels. Their holes, and the features and layers that are marked so, are exclusions."""
    if not any(_encloses(shape) for _, shape in found):
        raise InputError(f"{path}: has no polygon")
    for whole in False, True:  # `Land less exclusions` is no mark if it leaves no land
        marks = [choice.marks and _mark(layer, shape, whole) for layer, shape in found]
        rest = [one for one, mark in zip(found, marks, strict=True) if one[1].picked and not mark]
        if parcels := [one for one in rest if _encloses(one[1])]:
            break
    else:
        raise InputError(f"{path}: has no polygon that is not marked as an exclusion; {_UNMARK}")
    only_layer(path, parcels, "polygons", choice)
    took(path, f"{named(parcels)} as the boundary")
    _notice_doubts(path, parcels)
    if skipped := [one for one in rest if not _encloses(one[1])]:
        remedy = "to keep turbines away from them, name the file under `exclusions` with a `setback`"
        kinds = [kind for kind in _KEYS if any(shape.kind == kind for _, shape in skipped)]
        numbers = ", ".join(f"{sum(shape.kind == kind for _, shape in skipped):,} {kind}" for kind in kinds)
        left_out(path, f"not used, since they enclose nothing: {numbers}", remedy, warn=True)
    if marked := [one for one, mark in zip(found, marks, strict=True) if mark]:
        is_guess = any(mark and mark is not True and not mark_of(mark, whole=True) for mark in marks)
        labels = different(mark for mark in marks if isinstance(mark, str))
        took(path, f"{tally(marked)} as exclusions, being marked so: {labels}", _UNMARK, warn=is_guess)
    zones = _entries(path, marked, fill=True)
    if len(parcels) > 1 and _holes_are_shared([shape.rings for _, shape in parcels]):
        return {"polygons": [layer.points(shape.rings) for layer, shape in parcels], "exclusions": zones}
    if holes := [layer.points([hole]) for layer, shape in parcels for hole in shape.rings[1:]]:
        zones.insert(0, {"polygons": holes, SOURCE: f"the holes in {path.name}"})
    return {"polygons": [layer.points(shape.rings[:1]) for layer, shape in parcels], "exclusions": zones}


def exclusions(path: Path, found: Found, kind: str | None, has_setback: bool) -> list[dict[str, Any]]:
    """An entry for each layer. `kind` is the key that named the file, if that was not `file`."""
    fill = kind == "polygons" or (kind is None and not has_setback)
    kept = [one for one in found if kind in (None, _key(one[1], fill))]
    if not kept:
        raise InputError(f"{path}: has no {kind or 'points, lines or polygons'}")
    took(path, f"{named(kept)} as exclusions")
    _notice_distances(path, kept)
    if others := [one for one in found if kind not in (None, _key(one[1], fill))]:
        left_out(path, f"`{kind}` passes over {named(others)}", "`file` takes them all", warn=True)
    if kind is None and (loops := [one for one in found if one[1].is_loop]):
        if fill:
            text, other = "is taken as an area, and bars all that it encloses", "lines: {}, setback: METRES"
        else:
            text, other = "is taken as a line, and leaves free what it encloses", "polygons: {}"
        remedy = f"if it is {'a ring road' if fill else 'an outline'}, write `{{{other.format(path.name)}}}`"
        names = different(label_of(shape.properties) for _, shape in loops)
        assumed(path, f"each closed line{f' ({names})' * bool(names)} {text}", remedy, warn=True)
    return _entries(path, kept, fill)


def polygons(path: Path, found: Found) -> dict[str, Any]:
    """Every polygon and closed line as a part of one area, without its holes."""
    if not (areas := [one for one in found if _encloses(one[1])]):
        raise InputError(f"{path}: has no polygon")
    took(path, f"{named(areas)} as one zone")
    if others := [one for one in found if not _encloses(one[1])]:
        left_out(path, f"not used, since they enclose nothing: {named(others)}", warn=True)
    return {"polygons": [layer.points(shape.rings) for layer, shape in areas]}


def _encloses(shape: Shape) -> bool:
    return shape.kind == "Polygon" or shape.is_loop


def _key(shape: Shape, fill: bool) -> str:
    return "polygons" if fill and shape.is_loop else _KEYS[shape.kind]


def _entries(path: Path, found: Found, fill: bool) -> list[dict[str, Any]]:
    entries = []
    for layer, some in groupby(found, lambda one: one[0]):
        entry: dict[str, Any] = {
            SOURCE: path.name + f" ({layer.name})" * (layer.name.lower() != path.stem.lower())
        }
        for _, shape in some:
            entry.setdefault(_key(shape, fill), []).append(layer.points(shape.rings))
        entries.append(entry)
    return entries


def _mark(layer: Layer, shape: Shape, whole: bool) -> str:
    """The label that marks it as an exclusion: a layer's name, a value, or an attribute that is true."""
    texts = [one for one in shape.properties.values() if isinstance(one, str) and not isinstance(one, Picked)]
    flags = [name for name, one in shape.properties.items() if not isinstance(one, Picked) and as_switch(one)]
    return next(
        (one for one in (*layer.labels, *texts, *flags) if mark_of(one, whole=whole) == "exclusion"), ""
    )


def _notice_doubts(path: Path, parcels: Found) -> None:
    """Signs that some of the polygons are no parcels, or that the file means more than is read."""
    remedy = "pick the parcels beside the file, as `where: {ATTRIBUTE: VALUE}`"
    loops = [one for one in parcels if one[1].is_loop]
    if loops and len(loops) < len(parcels):
        assumed(
            path, f"beside its polygons, {named(loops)} that close are taken as parcels", remedy, warn=True
        )
    if any(shape.properties.get("setback") for _, shape in parcels):
        left_out(path, "its attribute `setback` is not read", "the case's `boundary.setback` holds")
    rings, labels = [shape.rings for _, shape in parcels], [label_of(one.properties) for _, one in parcels]
    overlap = notice_overlap(path, rings, labels, f"if one is a zone or an old outline, {remedy}")
    if not overlap and (differences := differing(parcels, _KINDS)):
        assumed(
            path, f"its polygons differ in {differences}, and all are taken as parcels", remedy, warn=True
        )


def notice_overlap(path: Path, parcels: list[list[Floats]], labels: list[str], remedy: str) -> bool:
    """Warn of the first two parcels, each an outline and its holes, that overlap. Says whether any do."""
    if len(parcels) < 2 or min(len(rings[0]) for rings in parcels) < 3:
        return False
    import shapely

    shapes = shapely.make_valid([shapely.Polygon(rings[0], rings[1:]) for rings in parcels])
    tree, areas = shapely.STRtree(shapes), shapely.area(shapes)
    shapely.prepare(shapes)
    for number, one in enumerate(shapes):
        for other in tree.query(one, "intersects"):
            if (areas[other], other) >= (areas[number], number) or one.contains_properly(shapes[other]):
                continue  # the case itself tells of a parcel within another
            if one.intersection(shapes[other]).area > _OVERLAP * areas[other]:
                first, second = (labels[i] or f"polygon {i + 1}" for i in (other, number))
                assumed(path, f"{first} overlaps {second}, and both are taken as parcels", remedy, warn=True)
                return True
    return False


def _notice_distances(path: Path, found: Found) -> None:
    """A layer of constraints often holds each feature's own distance."""
    for name in (one for one in attributes(found) if _DISTANCE.search(plain_name(one))):
        values = [shape.properties.get(name) for _, shape in found]
        if given := [as_text(one) for one in values if one and not isinstance(one, Picked)]:
            remedy = f"give each value an entry, as `{{file: {path.name}, where: {{{name}: {given[0]}}}, "
            text = f"its attribute {name} ({different(given)}) is not taken as a setback"
            left_out(path, text, remedy + "setback: METRES}`", warn=True)
            return


def _holes_are_shared(parcels: list[list[Any]]) -> bool:
    """Whether a parcel lies in another's hole, where an exclusion zone would take it away too."""
    import shapely

    tree = shapely.STRtree([shapely.make_valid(shapely.Polygon(rings[0])) for rings in parcels])
    return any(
        other != index and not tree.geometries[other].contains(tree.geometries[index])
        for index, rings in enumerate(parcels)
        for hole in rings[1:]
        for other in tree.query(shapely.make_valid(shapely.Polygon(hole)), predicate="intersects")
    )
