"""Brings the positions of all of a case's files into one coordinate system."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plantvar.account import assumed, took
from plantvar.case.crs import checked_crs, crs_name, has_datum, in_metres, parse_crs
from plantvar.case.faults import Fault
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.edges import along_edges
from plantvar.io.gis.projection import DEGREES, covers, describe, distortion, middle, transform, utm_zone

#: A file's own system is worked in if its distances are true within this share, and its north this angle.
_TRUE_ENOUGH, _UPRIGHT = 0.005, 20.0
#: The case's `crs` is refused beyond this error of distance.
_MOST_STRETCH = 0.02
#: Positions farther than this from the rest, in metres, are in another system.
_NEAR = 100_000.0
_ROUND_SIDES = 180
#: The keys whose `Points` are joined by edges, each with whether the last is joined to the first.
_CLOSED = {"polygons": True, "exclusions": True, "lines": False}


@dataclass(frozen=True, eq=False)
class Points:
    """Positions as a file gives them. They stand in a section until `settle` turns them into metres."""

    xy: Floats  #: (point, 2), east first
    crs: str | None = None
    path: Path | None = None
    radius: float = 0.0  #: makes one point the centre of a round zone, in metres
    holes: tuple["Points", ...] = ()  #: of a polygon, which then becomes several without any

    @property
    def source(self) -> Path | str:
        """What the account calls them."""
        return self.path or "the positions in the case"

    def stated_as(self, crs: str | None) -> "Points":
        """The same numbers in another system."""
        return replace(self, crs=crs, holes=tuple(hole.stated_as(crs) for hole in self.holes))


class Frame(NamedTuple):
    """The coordinate system that a case works in."""

    crs: str | None = None  #: None if it is not known
    chosen: bool = False  #: whether it is the site's UTM zone, for want of any that the case or a file names
    north: float | None = None  #: the bearing of its north at the site, in degrees east of true north


class _Placed(NamedTuple):
    xy: Floats  #: in the case's system
    moved_from: str | None = None


def located(section: dict[str, Any], path: Path | None = None, crs: Any = None) -> dict[str, Any]:
    """The section with its positions as `Points`, in `crs` or else in the system that it states itself.

    A layout's `x` and `y` become `points`. What is malformed is left for validation to name.
    """
    section = dict(section)
    stated, converted = section.pop("crs", None), section.pop("metres", False)
    if crs is not None and converted and not in_metres(parsed(str(crs), path)):
        raise InputError(f"{path}: its headings give a unit, and so does `crs`; remove the headings' unit")
    stated = str(crs) if crs is not None else None if stated is None else str(stated)

    def wrap(value: Any, *, shaped: Any = None) -> Any:
        if isinstance(value, Points):
            return value if crs is None else value.stated_as(stated)
        if isinstance(value, dict) and shaped is None:  # an entry of `exclusions`
            return located(({"crs": stated} if crs is None else {}) | value, path, crs)
        rows = value if shaped is None else shaped
        plain = isinstance(rows, list) and rows and all(map(_is_point, rows))
        return Points(np.array(rows, float), stated, path) if plain else value

    for name in (*_CLOSED, "points", "substations"):
        if isinstance(value := section.get(name), list):
            whole = wrap(value)
            section[name] = [whole] if isinstance(whole, Points) else [wrap(one) for one in value]
    if "centre" in section:
        section["centre"] = wrap(section["centre"], shaped=[section["centre"]])
    x, y = section.get("x"), section.get("y")
    if isinstance(x, list) and isinstance(y, list) and len(x) == len(y):
        points = wrap(None, shaped=[list(point) for point in zip(x, y, strict=True)])
        if points:
            section = {name: one for name, one in section.items() if name not in ("x", "y")} | {
                "points": [points]
            }
    return section


def _is_point(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(type(one) in (int, float) and abs(one) < 1e12 for one in value)
    )


def settle(sections: list[dict[str, Any]], crs: Any) -> Frame:
    """Turn the sections' `Points` into plain metres of one system, and return that.

    That is the case's `crs`; else the first system of the files that is true at the site; else its UTM zone.
    """
    try:
        crs = None if crs is None else checked_crs(str(crs))
    except ValueError as error:
        raise Fault(("crs",), str(error)) from None
    groups: dict[tuple[Path | None, str | None], list[Points]] = {}
    closed: dict[Points, bool | None] = {}
    for name, points in (one for section in sections for one in points_of(section)):
        groups.setdefault((points.path, points.crs), []).append(points)
        closed[points] = _CLOSED.get(name)
    frame, placed = _place([_credible(_joined(group)) for group in groups.values()], crs)
    metres: dict[Points, Floats] = {}
    for group, (xy, system) in zip(groups.values(), placed, strict=True):
        parts = np.split(xy, np.cumsum([len(one.xy) for one in group])[:-1])
        if system and frame.crs:
            given, kinds = [one.xy for one in group], [closed[one] for one in group]
            parts = along_edges(group[0].source, given, parts, kinds, (system, frame.crs))
        metres |= zip(group, parts, strict=True)
    for section in sections:
        _unwrap(section, metres)
    return frame


def systems_of(sections: list[dict[str, Any]]) -> list[str]:
    """The projected systems that their positions are stated in."""
    stated = dict.fromkeys((one.crs, one.path) for section in sections for _, one in points_of(section))
    return [crs for crs, path in stated if crs and not _says_nothing(crs) and parsed(crs, path).is_projected]


def _says_nothing(crs: str) -> bool:
    return crs.strip().lower() in ("", "local", "none", "unknown")


def points_of(section: dict[str, Any]) -> Iterator[tuple[str, Points]]:
    """Each of the section's `Points`, holes included, with the key that holds it."""
    for name, value in section.items():
        for one in value if isinstance(value, list) else [value]:
            if isinstance(one, Points):
                yield from ((name, ring) for ring in (one, *one.holes))


def _joined(group: list[Points]) -> Points:
    return replace(group[0], xy=np.vstack([one.xy for one in group]))


def _unwrap(section: dict[str, Any], metres: dict[Points, Floats]) -> None:
    for name, value in list(section.items()):
        if isinstance(value, Points):
            section[name] = metres[value][0].tolist()
        elif isinstance(value, list) and any(isinstance(one, Points) for one in value):
            section[name] = [piece for one in value for piece in _plain(one, metres)]
            if name in ("points", "substations") and all(isinstance(one, Points) for one in value):
                section[name] = [point for some in section[name] for point in some]
                if name == "points":
                    x, y = np.array(section.pop(name)).T.tolist()
                    section |= {"x": x, "y": y} | section


def _plain(value: Any, metres: dict[Points, Floats]) -> list[Any]:
    """What stands for it in a list of shapes."""
    if not isinstance(value, Points):
        return [value]
    if value.radius:  # a polygon drawn around the circle, so that no turbine stands in it
        angle = np.linspace(0, 2 * np.pi, _ROUND_SIDES, endpoint=False)
        reach = value.radius / np.cos(np.pi / _ROUND_SIDES)
        return [(metres[value] + reach * np.column_stack([np.cos(angle), np.sin(angle)])).tolist()]
    if not value.holes:
        return [metres[value].tolist()]
    import shapely

    from plantvar.geometry.polygons import solid

    return [
        ring.tolist() for ring in solid(shapely.Polygon(metres[value], [metres[one] for one in value.holes]))
    ]


def parsed(crs: str, path: Path | None) -> Any:
    """The system as pyproj has it. Raises an `InputError` that names the file `path`, or else the case."""
    try:
        return parse_crs(crs)
    except ValueError as error:
        raise InputError(f"{path or 'the case'}: crs: {error}") from None


def _credible(points: Points) -> Points:
    """Without a stated system that says nothing of place, or that the numbers cannot be in."""
    if points.crs is None or _says_nothing(points.crs):
        return replace(points, crs=None)
    system, (x, y) = parsed(points.crs, points.path), points.xy[0]
    if system.is_engineering:  # a drawing's own axes
        return Points(points.xy * system.axis_info[0].unit_conversion_factor, None, points.path)
    cause = f"coordinates such as ({x:.10g}, {y:.10g}) cannot be in {describe(points.crs)}, as is stated"
    if system.is_geographic and np.abs(points.xy).max() <= 360:
        if np.abs(points.xy[:, 1]).max() > 90:
            raise InputError(f"{points.path or 'the case'}: {cause}; the longitude comes first")
        return points
    if system.is_projected:
        degrees = transform(points.xy, points.crs, DEGREES)
        if np.isfinite(degrees).all() and covers(points.crs, middle(degrees)):
            return points
    if not (system.is_geographic or in_metres(system)):
        raise InputError(f"{points.path or 'the case'}: {cause}; name the right `crs`")
    assumed(
        points.source, f"{cause}; they are taken as metres", "`crs` beside them names their system", warn=True
    )
    return replace(points, crs=None)


def _place(files: list[Points], crs: str | None) -> tuple[Frame, list[_Placed]]:
    stated = [(one, one.crs) for one in files if one.crs]
    if not stated:
        north = _checked_north(crs, files[0].xy.mean(axis=0)) if crs and files else None
        return Frame(crs, False, north), [_Placed(one.xy) for one in files]
    site = middle(transform(stated[0][0].xy, stated[0][1], DEGREES))[None]
    own = (crs_name(parse_crs(system)) for _, system in stated if _suits(system, site))
    is_given, named = crs is not None, crs or next(own, None)
    crs = named or utm_zone(site[0])
    # The first file that states a system may be a whole region's layer.
    first = files[0].xy.mean(axis=0)
    is_at_site = is_given and not files[0].crs and distortion(crs, first).stretch <= _TRUE_ENOUGH
    north = _checked_north(crs, first if is_at_site else transform(site, DEGREES, crs)[0])
    placed = {one: _moved(one, system, crs) for one, system in stated}
    moved = [(one, system) for one, (_, system) in placed.items() if system]
    if not is_given:
        text = f"the case works in {describe(crs)}, " + (
            "as one of its files does" if named else "the site's UTM zone"
        )
        text += ", and positions are reprojected to that" * bool(moved)
        assumed("crs", text, "`crs` names another", warn=bool(moved))
    known = np.vstack([one.xy for one in placed.values()])
    for one in (one for one in files if not one.crs):
        # Bare numbers are degrees only where another part of their own file says so.
        others = [
            system
            for other, system in moved
            if parse_crs(system).is_projected or (one.path and other.path == one.path)
        ]
        placed[one] = _beside(one, known, crs, others) if moved else _Placed(one.xy)
        if one.path and not moved:
            assumed(one.path, f"states no coordinate system, and is taken to be in {describe(crs)}")
    if not files[0].crs:
        stretch, turn = distortion(crs, placed[files[0]].xy.mean(axis=0))
        north = turn if stretch <= _MOST_STRETCH else north
    return Frame(crs, not named, north), [placed[one] for one in files]


def _moved(points: Points, system: str, crs: str) -> _Placed:
    xy = transform(points.xy, system, crs)
    if np.allclose(xy, points.xy, 0, 1e-6):
        return _Placed(points.xy)
    if not np.isfinite(xy).all() or np.ptp(xy, axis=0).max() > 20 * _NEAR:
        raise InputError(
            f"{points.path or 'the case'}: read as {describe(system)}, it is too large or too far away "
            f"for {describe(crs)}; clip it to the site, or if it is in another system, name that as `crs` "
            "beside the file"
        )
    took(points.source, f"reprojected from {describe(system)} to {describe(crs)}, which the case works in")
    for one in (one for one in (system, crs) if not has_datum(parse_crs(one))):
        text = (
            f"{describe(one)} names no datum, so none is shifted, and positions may be hundreds of metres off"
        )
        assumed(points.source, text, "name the system by its code, such as EPSG:23032", warn=True)
    return _Placed(xy, system)


def _suits(crs: str, site: Floats) -> bool:
    try:
        checked_crs(crs)
    except ValueError:
        return False
    stretch, turn = distortion(crs, transform(site, DEGREES, crs)[0])
    return stretch <= _TRUE_ENOUGH and abs(turn) <= _UPRIGHT


def _checked_north(crs: str, point: Floats) -> float:
    """The bearing of the system's north at `point`, once the system is found fit to work in there."""
    stretch, turn = distortion(crs, point)
    remedy = "name a system that is meant for the site, such as its UTM zone"
    if stretch > _MOST_STRETCH or abs(turn) > 45:
        raise Fault(("crs",), f"{describe(crs)} does not keep distances and north at this site; {remedy}")
    if stretch > _TRUE_ENOUGH:
        took(
            "crs",
            f"{describe(crs)} has distances wrong by up to {stretch:.1%} at this site",
            remedy,
            warn=True,
        )
    return turn


def _beside(points: Points, known: Floats, crs: str, others: list[str]) -> _Placed:
    """Positions of no stated system are in whichever of the case's systems puts them at the site."""
    for system in dict.fromkeys([crs, *others]):
        xy = transform(points.xy, system, crs)
        away = np.abs(xy - np.clip(xy, known.min(axis=0), known.max(axis=0))).max(axis=1)
        if np.isfinite(xy).all() and away.min() < _NEAR:
            if points.path or system != crs:
                text = f"states no coordinate system, and is taken to be in {describe(system)}"
                assumed(points.source, text, "`crs` beside it names another", warn=True)
            return _Placed(xy, None if system == crs else system)
    if points.path is None:  # the case's own checks warn of these
        return _Placed(points.xy)
    raise InputError(
        f"{points.path}: states no coordinate system, and in {describe(crs)} it lies far from the rest of "
        f"the case; say which it is in, as {{file: {points.path.name}, crs: EPSG:CODE}}"
    )
