"""Boundaries, exclusion zones and layouts from the features of a GIS file, whatever its format."""

import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.case.boundary import MOST_VERTICES
from plantvar.case.faults import suggest
from plantvar.case.layout import MOST_TURBINES
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.frame import Points
from plantvar.io.text import notice

#: What marks a polygon as an exclusion zone: `exclusion`, `No-go area 2`.
EXCLUSION = re.compile(
    r"(exclusions?|excluded?|no[ _-]?go|keep[ _-]?out)([ _-]?(zone|area)s?)?([ _-]?\d+|[ _-][a-z])?",
    re.IGNORECASE,
)
_NUMBERED = r"([ _-]?\d+|[ _-][a-z])?"
_SUBSTATION = re.compile(rf"(((on|off)shore[ _-]?)?sub[ _-]?stations?|os[sp]){_NUMBERED}", re.IGNORECASE)
#: What marks a point as something other than one of the farm's turbines.
_NO_TURBINE = re.compile(
    rf"{_SUBSTATION.pattern}|((met[ _-]?)?masts?|lidars?|neighbou?rs?){_NUMBERED}", re.IGNORECASE
)
_PROPERTIES = {
    "hub_height": ("hubheight", "hubheightm", "hh"),
    "diameter": ("diameter", "diameterm", "rotordiameter", "rotordiam"),
    "type": ("type", "turbinetype", "turbinety"),  # a shapefile cuts names to ten letters
    "fixed": ("fixed",),
}
_SWITCH = dict.fromkeys(("true", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "0", "0.0", "none", "nan", ""), False
)

Polygon = list[Floats]  #: its outline, then its holes


@dataclass(frozen=True)
class Shape:
    """One point, line or polygon of a feature."""

    kind: str
    rings: Polygon  #: a point or a line has one
    properties: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Layer:
    """Features that share a coordinate system."""

    path: Path
    name: str
    crs: str | None
    shapes: list[Shape] = field(default_factory=list)

    def points(self, xy: Floats) -> Points:
        return Points(xy, self.crs, self.path)


def choose(path: Path, names: list[str], wanted: str | None) -> list[str]:
    """The layers to read: all of them, unless the case names one."""
    if wanted is not None and wanted not in names:
        raise InputError(f"{path}: has no layer {wanted!r}{suggest(wanted, names)}")
    return names if wanted is None else [wanted]


def boundary(path: Path, layers: list[Layer]) -> dict[str, Any]:
    """Polygons are parcels. Their holes, and polygons or layers that are marked so, are exclusion zones."""
    land, marked = _polygons(path, layers)
    if not land:
        raise InputError(f"{path}: has no polygon that is not marked as an exclusion")
    layer = _only(path, list(land), "polygons")
    parcels = land[layer]
    if len(parcels) > 1 and _holes_are_shared(parcels):
        return {"polygons": _solid(land), "exclusions": _solid(marked)}
    outlines = [layer.points(rings[0]) for rings in parcels]
    holes = [layer.points(hole) for rings in parcels for hole in rings[1:]]
    return {"polygons": outlines, "exclusions": holes + _solid(marked)}


def zones(path: Path, layers: list[Layer]) -> list[Points]:
    """Every polygon as an exclusion zone."""
    unmarked, marked = _polygons(path, layers)
    return _solid(unmarked) + _solid(marked)


def layout(path: Path, layers: list[Layer]) -> dict[str, Any]:
    """Points are turbines, in the file's order."""
    found: dict[Layer, list[Shape]] = {}
    others: Counter[str] = Counter()
    for layer in layers:
        for shape in (shape for shape in layer.shapes if shape.kind == "Point"):
            if mark := _mark(_NO_TURBINE, shape, layer, layers):
                others[mark] += 1
            else:
                found.setdefault(layer, []).append(shape)
    if not found:
        raise InputError(f"{path}: has no points that could be turbines")
    layer = _only(path, list(found), "points")
    turbines = found[layer]
    if len(turbines) > MOST_TURBINES:
        raise InputError(f"{path}: {len(turbines):,} points are over the limit of {MOST_TURBINES:,} turbines")
    if others:
        notice(path, "not taken as turbines: " + ", ".join(f"{n} {mark}" for mark, n in others.items()))
    section: dict[str, Any] = {"points": [layer.points(np.vstack([one.rings[0] for one in turbines]))]}
    return section | _columns(path, turbines)


def substations(path: Path, layers: list[Layer]) -> list[Points]:
    """The points that are marked as substations, or all of them if none is."""
    points = [(layer, shape) for layer in layers for shape in layer.shapes if shape.kind == "Point"]
    if not points:
        raise InputError(f"{path}: has no points that could be substations")
    marked = [(layer, shape) for layer, shape in points if _mark(_SUBSTATION, shape, layer, layers)]
    return [layer.points(shape.rings[0]) for layer, shape in marked or points]


def _mark(pattern: re.Pattern[str], shape: Shape, layer: Layer, layers: list[Layer]) -> str | None:
    """The first property that fits, or the layer's name if there are several."""
    words = map(str, [*shape.properties.values(), *[layer.name] * (len(layers) > 1)])
    return next((word for word in words if pattern.fullmatch(word.strip())), None)


def _columns(path: Path, turbines: list[Shape]) -> dict[str, list[Any]]:
    rows = [
        {re.sub(r"[\W_]", "", name.lower()): value for name, value in one.properties.items()}
        for one in turbines
    ]
    columns = {}
    for key, names in _PROPERTIES.items():
        values = [
            next((row[name] for name in names if row.get(name) not in (None, "")), None) for row in rows
        ]
        if any(value is not None for value in values):
            columns[key] = [_property(path, number, key, value) for number, value in enumerate(values, 1)]
    return columns


def _property(path: Path, number: int, key: str, value: Any) -> Any:
    try:
        if key == "fixed":
            return _SWITCH[str(value).strip().lower()]
        if value is not None:
            return str(value).removesuffix(".0") if key == "type" else float(str(value))
    except (KeyError, ValueError):
        raise InputError(f"{path}: turbine {number}: {str(value)[:40]!r} is no value for {key}") from None
    raise InputError(f"{path}: turbine {number} has no {key}, though others have")


def _only(path: Path, layers: list[Layer], what: str) -> Layer:
    if len(layers) > 1:
        raise InputError(
            f"{path}: several layers have {what}: {', '.join(layer.name for layer in layers[:20])}; "
            f"choose one, as {{file: {path.name}, layer: {layers[0].name}}}"
        )
    return layers[0]


def _polygons(
    path: Path, layers: list[Layer]
) -> tuple[dict[Layer, list[Polygon]], dict[Layer, list[Polygon]]]:
    """The polygons that are not marked as exclusions, and those that are."""
    unmarked: dict[Layer, list[Polygon]] = {}
    marked: dict[Layer, list[Polygon]] = {}
    skipped: Counter[str] = Counter()
    vertices = 0
    for layer in layers:
        whole = len(layers) > 1 and EXCLUSION.fullmatch(layer.name)
        for shape in layer.shapes:
            first = shape.rings[0]
            # CAD programs export an outline as a closed line.
            if shape.kind == "Polygon" or (len(first) > 3 and (first[0] == first[-1]).all()):
                excluded = whole or _is_exclusion(shape.properties)
                (marked if excluded else unmarked).setdefault(layer, []).append(shape.rings)
                vertices += sum(map(len, shape.rings))
            else:
                skipped[shape.kind] += 1
    if not vertices:
        raise InputError(f"{path}: has no polygon")
    if vertices > MOST_VERTICES:
        raise InputError(
            f"{path}: {vertices:,} vertices are over the limit of {MOST_VERTICES:,}; simplify the outline"
        )
    if skipped:
        listed = ", ".join(f"{n} {kind}" for kind, n in skipped.items())
        notice(path, f"not used, since they enclose nothing: {listed}")
    return unmarked, marked


def _is_exclusion(properties: dict[str, Any]) -> bool:
    """`"exclusion": true`, or any property whose value is `exclusion`."""
    return any(
        (EXCLUSION.fullmatch(name) and _SWITCH.get(str(value).lower()))
        or (isinstance(value, str) and EXCLUSION.fullmatch(value.strip()))
        for name, value in properties.items()
    )


def _solid(polygons: dict[Layer, list[Polygon]]) -> list[Points]:
    """The same ground as polygons without holes: one that has any is cut into triangles."""
    import shapely

    pieces = []
    for layer, some in polygons.items():
        pieces += [layer.points(rings[0]) for rings in some if len(rings) == 1]
        for outline, *holes in (rings for rings in some if len(rings) > 1):
            try:
                ground = shapely.make_valid(shapely.Polygon(outline, holes))
                triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(ground))
            except shapely.errors.GEOSException as error:
                raise InputError(f"{layer.path}: a polygon with holes is not valid: {error}") from None
            pieces += [layer.points(shapely.get_coordinates(one)[:3]) for one in triangles]
    return pieces


def _holes_are_shared(parcels: list[Polygon]) -> bool:
    """Whether a parcel lies in another's hole, where an exclusion zone would take it away too."""
    import shapely

    tree = shapely.STRtree([shapely.make_valid(shapely.Polygon(rings[0])) for rings in parcels])
    return any(
        other != index and not tree.geometries[other].contains(tree.geometries[index])
        for index, rings in enumerate(parcels)
        for hole in rings[1:]
        for other in tree.query(shapely.make_valid(shapely.Polygon(hole)), predicate="intersects")
    )
