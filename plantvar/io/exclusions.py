"""Resolves `boundary.exclusions`: each entry's file is read, and its features are then stored inline."""

from typing import Any

import numpy as np

from plantvar.account import assumed, left_out
from plantvar.case.boundary import MOST_VERTICES
from plantvar.case.exclusions import KINDS, NEEDS_SETBACK, ExclusionEntry, Terms, in_parts, is_polygon
from plantvar.case.faults import Fault, Key, suggest
from plantvar.compiled.arrays import Floats
from plantvar.io.gis import areas
from plantvar.io.gis.areas import SOURCE
from plantvar.io.gis.frame import Points, located, points_of
from plantvar.io.gis.projection import DEGREES, transform
from plantvar.io.named_files import NamedFiles
from plantvar.io.position_files import FILE_KEYS, PositionFile, validated
from plantvar.io.text import counted, suffix_of

#: Files too large to store are cut to this many metres beyond the setback of a tip that is this high.
_AROUND, _TALLEST = 2000.0, 500.0
#: In degrees of latitude. What is nearer fits into one map.
_REMOTE = 7.5


def read_exclusions(value: Any, key: Key, files: NamedFiles, has_setback: bool) -> Any:
    """The list of entries, with `Points` for their files. `has_setback` says that the boundary has one."""
    if not isinstance(value, str | list | dict):
        return value
    listed = isinstance(value, list) and not is_polygon(value)
    entries: list[Any] = []
    for number, one in enumerate(value if listed else [value]):
        at, one = (*key, number) if listed else key, {"file": one} if isinstance(one, str) else one
        entries += _entries(one, at, files, has_setback) if isinstance(one, dict) else [one]
    return entries


def _entries(value: dict[str, Any], key: Key, files: NamedFiles, has_setback: bool) -> list[dict[str, Any]]:
    known = [*ExclusionEntry.model_fields, *FILE_KEYS]
    for name in (one for one in value if one not in known):
        raise Fault((*key, name), f"unknown key{suggest(name, known)}")
    own = {name: one for name, one in value.items() if name in Terms.model_fields and one is not None}
    terms = validated(Terms, own, key)
    given = [name for name in ("file", *KINDS) if value.get(name) is not None]
    if not (named := [name for name in given if name == "file" or isinstance(value[name], str | dict)]):
        entry = validated(ExclusionEntry, {name: one for name, one in value.items() if name != "crs"}, key)
        found = [{name: one for name, one in entry.model_dump(mode="json").items() if name in KINDS and one}]
        found[0] |= {"crs": value["crs"]} if "crs" in value else {}
    elif len(given) > 1:
        raise Fault(key, f"has both `{given[0]}` and `{given[1]}`; give a file an entry of its own")
    else:
        kind, place = named[0], value[named[0]]
        beside = {name: one for name, one in value.items() if name in FILE_KEYS}
        file = PositionFile.named(
            beside | (place if isinstance(place, dict) else {"file": place}), key, files
        )
        found = _from_file(file, None if kind == "file" else kind, key, bool(terms.setback), has_setback)
    if not (
        has_setback
        or "setback" in own
        or terms.cables_cross is False
        or any("polygons" in one for one in found)
    ):
        raise Fault(key, NEEDS_SETBACK)
    return [one | own for one in found]


def _from_file(
    file: PositionFile, kind: str | None, key: Key, has_setback: bool, has_default: bool
) -> list[dict[str, Any]]:
    path = file.path
    if file.is_gis:
        return [
            located(one, path, file.crs)
            for one in areas.exclusions(path, file.features("zones"), kind, has_setback)
        ]
    if kind == "points":
        return [{"points": file.read("receptors")["points"], SOURCE: path.name}]
    shapes = file.polygons(key, "lines" if kind == "lines" else "exclusions")
    xy = shapes[0].xy if len(shapes) == 1 and isinstance(shapes[0], Points) else None
    is_open = xy is not None and (len(xy) < 3 or (xy[0] != xy[-1]).any())
    if kind is None and is_open and suffix_of(path) not in (".yaml", ".yml"):
        choices = " or ".join(f"`{one}: {path.name}`" for one in KINDS)
        if has_setback:
            raise Fault(key, f"the rows of {path.name} could be points, a line or a polygon; write {choices}")
        remedy = f"to say which they are, write {choices}"
        assumed(path, "its rows are taken as a polygon, not as points or a line", remedy, warn=has_default)
    return [{kind or "polygons": shapes, SOURCE: path.name}]


def entries_of(boundary: Any) -> list[dict[str, Any]]:
    """The entries of a boundary that are sections, and so hold positions of their own."""
    entries = boundary.get("exclusions") if isinstance(boundary, dict) else None
    return [one for one in entries if isinstance(one, dict)] if isinstance(entries, list) else []


def drop_remote(boundary: Any, crs: Any) -> None:
    """Drop a file's features that lie too far away for the site's map, as a country's overseas parts do.

    `crs` is the case's. A file with nothing nearer is left whole, since its system is then in doubt.
    """
    parcel = next((one for _, one in points_of(boundary)), None) if entries_of(boundary) else None
    site = _in_degrees([parcel], parcel.crs or crs) if parcel else None
    if site is None:
        return
    longitude, latitude = site[0]
    for entry in (one for one in entries_of(boundary) if SOURCE in one):
        features = [one for kind in KINDS for one in entry.get(kind, ()) if isinstance(one, Points)]
        if len(features) < 2 or (xy := _in_degrees(features, features[0].crs)) is None:
            continue
        east = ((xy[:, 0] - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
        away = np.column_stack([east, xy[:, 1] - latitude])
        starts = np.cumsum([0, *(len(one.xy) for one in features[:-1])])
        gap = np.maximum(np.minimum.reduceat(away, starts), -np.maximum.reduceat(away, starts)).max(axis=1)
        remote = {one for one, degrees in zip(features, gap, strict=True) if degrees > _REMOTE}
        if 0 < len(remote) < len(features):
            for kind in entry.keys() & KINDS:
                entry[kind] = [one for one in entry[kind] if one not in remote]
                if not entry[kind]:
                    del entry[kind]
            left_out(
                entry[SOURCE], f"passed over {counted(len(remote), 'feature')} over 800 km from the site"
            )


def _in_degrees(features: list[Points], crs: Any) -> Floats | None:
    """All their vertices, or None if they have no place on the globe."""
    try:
        xy = transform(np.vstack([one.xy for one in features]), str(crs), DEGREES) if crs else None
    except ValueError:  # settling them names it
        return None
    return xy if xy is not None and (np.abs(xy) <= [360, 90]).all() else None


def store_inline(boundary: dict[str, Any], extent: Floats | None) -> None:
    """Give the settled entries the form that a case holds. `extent` has the corners of the site, in metres.

    Polygons with no terms of their own become bare ones, and `exclusion_names` keeps their files' names.
    """
    entries = entries_of(boundary)
    for one in (one for one in entries if "x" in one):
        one["points"] = [list(point) for point in zip(one.pop("x"), one.pop("y"), strict=True)]
    _yield_to_terms(entries)
    vertices = sum(
        len(one.get("points", ())) + sum(map(len, one.get("lines", []) + one.get("polygons", [])))
        for one in entries
    )
    if extent is not None and vertices > MOST_VERTICES / 2:
        for one in (one for one in entries if SOURCE in one):
            _clip(one, extent, boundary.get("setback"))
    stored, names = [], []
    for one in boundary["exclusions"] if entries else ():
        name, items = one.pop(SOURCE, "") if isinstance(one, dict) else "", [one]
        if name and not any(one.get(kind) for kind in KINDS):
            items = []
        elif name and {key for key in one if one[key] != []} == {"polygons"}:
            items = one["polygons"]
        elif name and not (
            one.get("polygons") or boundary.get("setback") or one.keys() & {"setback", "cables_cross"}
        ):
            items = []
            left_out(name, "its points and lines are not used", NEEDS_SETBACK, warn=True)
        stored += items
        names += [name] * len(items)
    if entries:
        boundary |= {"exclusions": stored} | ({"exclusion_names": names} if any(names) else {})


def _yield_to_terms(entries: list[dict[str, Any]]) -> None:
    """A feature that the case gives terms of its own is not also held to the boundary's."""
    from_files = [one for one in entries if SOURCE in one]
    with_terms = [one for one in from_files if one.keys() & {"setback", "cables_cross"}]
    for entry in (one for one in from_files if not one.keys() & {"setback", "cables_cross"}):
        for kind in entry.keys() & KINDS:
            same_file = (other for other in with_terms if other[SOURCE] == entry[SOURCE])
            if taken := {str(one) for other in same_file for one in other.get(kind, ())}:
                entry[kind] = [one for one in entry[kind] if str(one) not in taken]


def _clip(entry: dict[str, Any], extent: Floats, default: Any) -> None:
    """Keep only what lies around the site, so that a whole region's layer fits into a case."""
    import shapely

    from plantvar.geometry.polygons import solid

    try:
        metres, tips = in_parts(Terms(setback=entry.get("setback", default)).setback or 0.0)
    except ValueError:  # the case's validation names it
        return
    reach = _AROUND + metres + tips * _TALLEST
    low, high = extent[0] - reach, extent[1] + reach
    window, dropped = shapely.box(*low, *high), 0
    for kind in (kind for kind in KINDS if kind in entry):
        kept = []
        for feature in entry[kind]:
            xy = np.reshape(feature, (-1, 2))
            least, most = xy.min(axis=0), xy.max(axis=0)
            if (most < low).any() or (least > high).any():
                dropped += 1
            elif len(xy) < 4 or ((least >= low).all() and (most <= high).all()):
                kept.append(feature)
            elif kind == "lines":
                parts = shapely.get_parts(shapely.clip_by_rect(shapely.LineString(xy), *low, *high))
                kept += [shapely.get_coordinates(one).tolist() for one in parts if one.length]
            else:
                area = shapely.make_valid(shapely.Polygon(xy), method="structure", keep_collapsed=False)
                kept += [ring.tolist() for ring in solid(area.intersection(window))]
        entry[kind] = kept
    text = f"is cut to {reach / 1000:.1f} km around the site, which leaves out {dropped:,} features"
    is_lost = not any(entry.get(kind) for kind in KINDS)
    left_out(entry[SOURCE], text, "none is left, so check its coordinate system" * is_lost, warn=is_lost)
