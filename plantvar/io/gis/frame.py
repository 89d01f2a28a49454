"""Brings the positions of all of a case's files into one coordinate system."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plantvar.case.crs import checked_crs, crs_name, in_metres, parse_crs
from plantvar.case.faults import Fault
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError, InputWarning
from plantvar.io.gis.projection import DEGREES, covers, describe, distortion, middle, transform, utm_zone
from plantvar.io.text import notice

#: A file's own system is worked in if its distances are true within this share, and its north this angle.
_TRUE_ENOUGH, _UPRIGHT = 0.005, 20.0
#: The case's `crs` is refused beyond this error of distance.
_MOST_STRETCH = 0.02
#: Positions farther than this from the rest, in metres, are in another system.
_NEAR = 100_000.0
_ROUND_SIDES = 180


@dataclass(frozen=True, eq=False)
class Points:
    """Positions as a file gives them. They stand in a section until `settle` turns them into metres."""

    xy: Floats  #: (point, 2), east first
    crs: str | None = None
    path: Path | None = None
    radius: float = 0.0  #: makes one point the centre of a round zone, in metres


class Frame(NamedTuple):
    """The coordinate system that a case works in."""

    crs: str | None = None  #: None if it is not known
    chosen: bool = False  #: whether it is the site's UTM zone, for want of any that the case or a file names
    north: float | None = None  #: the bearing of its north at the site, in degrees east of true north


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
            return value if crs is None else replace(value, crs=stated)
        rows = value if shaped is None else shaped
        plain = isinstance(rows, list) and rows and all(map(_is_point, rows))
        return Points(np.array(rows, float), stated, path) if plain else value

    for name in ("polygons", "exclusions", "points", "substations"):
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
    for points in (one for section in sections for one in _points_of(section)):
        groups.setdefault((points.path, points.crs), []).append(points)
    frame, placed = _place([_credible(_joined(group)) for group in groups.values()], crs)
    metres: dict[Points, Floats] = {}
    for group, xy in zip(groups.values(), placed, strict=True):
        metres |= zip(group, np.split(xy, np.cumsum([len(one.xy) for one in group])[:-1]), strict=True)
    for section in sections:
        _unwrap(section, metres)
    return frame


def systems_of(sections: list[dict[str, Any]]) -> list[str]:
    """The projected systems that their positions are stated in."""
    stated = dict.fromkeys((one.crs, one.path) for section in sections for one in _points_of(section))
    return [crs for crs, path in stated if crs and not _says_nothing(crs) and parsed(crs, path).is_projected]


def _says_nothing(crs: str) -> bool:
    return crs.strip().lower() in ("", "local", "none", "unknown")


def _points_of(section: dict[str, Any]) -> Iterator[Points]:
    for value in section.values():
        yield from (one for one in (value if isinstance(value, list) else [value]) if isinstance(one, Points))


def _joined(group: list[Points]) -> Points:
    return replace(group[0], xy=np.vstack([one.xy for one in group]))


def _unwrap(section: dict[str, Any], metres: dict[Points, Floats]) -> None:
    def plain(value: Any) -> Any:
        if not isinstance(value, Points):
            return value
        if not value.radius:
            return metres[value].tolist()
        # A polygon drawn around the circle, so that no turbine stands in it.
        angle = np.linspace(0, 2 * np.pi, _ROUND_SIDES, endpoint=False)
        reach = value.radius / np.cos(np.pi / _ROUND_SIDES)
        return (metres[value] + reach * np.column_stack([np.cos(angle), np.sin(angle)])).tolist()

    for name, value in list(section.items()):
        if isinstance(value, Points):
            section[name] = plain(value)[0]
        elif isinstance(value, list) and any(isinstance(one, Points) for one in value):
            section[name] = [plain(one) for one in value]
            if name in ("points", "substations"):
                section[name] = [point for some in section[name] for point in some]
            if name == "points":
                x, y = np.array(section.pop(name)).T.tolist()
                section |= {"x": x, "y": y} | section


def parsed(crs: str, path: Path | None) -> Any:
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
    _say(points, f"{cause}; they are taken as metres")
    return replace(points, crs=None)


def _place(files: list[Points], crs: str | None) -> tuple[Frame, list[Floats]]:
    stated = [(one, one.crs) for one in files if one.crs]
    if not stated:
        north = _checked_north(crs, files[0].xy.mean(axis=0)) if crs and files else None
        return Frame(crs, False, north), [one.xy for one in files]
    site = middle(transform(stated[0][0].xy, stated[0][1], DEGREES))[None]
    own = (crs_name(parse_crs(system)) for _, system in stated if _suits(system, site))
    named = crs or next(own, None)
    crs = named or utm_zone(site[0])
    frame = Frame(crs, not named, _checked_north(crs, transform(site, DEGREES, crs)[0]))
    placed = {one: transform(one.xy, system, crs) for one, system in stated}
    moved = [(one, system) for one, system in stated if not np.allclose(placed[one], one.xy, 0, 1e-6)]
    for one, system in stated:
        if (one, system) not in moved:
            placed[one] = one.xy
        elif not np.isfinite(placed[one]).all() or np.ptp(placed[one], axis=0).max() > 20 * _NEAR:
            raise InputError(
                f"{one.path or 'the case'}: read as {describe(system)}, it is too large or too far away "
                f"for {describe(crs)}; if it is in another system, name that as `crs` beside the file"
            )
        else:
            _say(one, f"reprojected from {describe(system)} to {describe(crs)}, which the case works in")
    known = np.vstack(list(placed.values()))
    for one in files:
        if not one.crs:
            # Bare numbers are degrees only where another part of their own file says so.
            others = [
                system
                for other, system in moved
                if parse_crs(system).is_projected or (one.path and other.path == one.path)
            ]
            placed[one] = _beside(one, known, crs, others) if moved else one.xy
    return frame, [placed[one] for one in files]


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
        _warn(f"crs: {describe(crs)} has distances wrong by up to {stretch:.1%} at this site; {remedy}")
    return turn


def _beside(points: Points, known: Floats, crs: str, others: list[str]) -> Floats:
    """Positions of no stated system are in whichever of the case's systems puts them at the site."""
    for system in dict.fromkeys([crs, *others]):
        xy = transform(points.xy, system, crs)
        away = np.abs(xy - np.clip(xy, known.min(axis=0), known.max(axis=0))).max(axis=1)
        if np.isfinite(xy).all() and away.min() < _NEAR:
            if points.path or system != crs:
                _say(points, f"states no coordinate system, and is taken to be in {describe(system)}")
            return xy
    if points.path is None:  # the case's own checks warn of these
        return points.xy
    raise InputError(
        f"{points.path}: states no coordinate system, and in {describe(crs)} it lies far from the rest of "
        f"the case; say which it is in, as {{file: {points.path.name}, crs: EPSG:CODE}}"
    )


def _say(points: Points, message: str) -> None:
    if points.path:
        notice(points.path, message)
    else:
        _warn(f"the positions in the case: {message}")


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)
