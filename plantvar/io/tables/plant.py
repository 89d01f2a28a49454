"""Layouts, boundaries and turbine curves from text tables."""

from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from plantvar.case.boundary import MOST_VERTICES
from plantvar.case.layout import MOST_TURBINES
from plantvar.io.gis.geojson import EXCLUSION
from plantvar.io.tables.header import Hints
from plantvar.io.tables.table import Table
from plantvar.io.text import notice

MOST_CURVE_POINTS = 20_000

_YES = {"true", "yes", "y", "1", "1.0", "x", "fixed", "existing", "wahr", "ja"}
_NO = {"false", "no", "n", "0", "0.0", "", "-", "free", "new", "falsch", "nein"}


def read_layout(path: Path, hints: Hints) -> dict[str, Any]:
    optional = ["hub_height", "diameter", "type", "fixed"]
    table = Table(path, ["x", "y"], optional, hints, MOST_TURBINES)
    layout: dict[str, Any] = {name: table.numbers(name).tolist() for name in ("x", "y")}
    for name in optional:
        if name in table and not any(table.words(name)):
            table.forget(name)
        elif name in table and table.is_guess(name):
            notice(path, f"column {table.heading(name).text!r} is taken as {name}")
    layout |= {
        name: table.numbers(name, least=0).tolist() for name in ("hub_height", "diameter") if name in table
    }
    if "type" in table:
        layout["type"] = table.words("type")
    if "fixed" in table:
        layout["fixed"] = _switches(table, "fixed")
    first: dict[tuple[float, float], int] = {}
    for row, point in enumerate(zip(layout["x"], layout["y"], strict=True)):
        if first.setdefault(point, row) != row:
            lines = f"{table.lines[first[point]]} and {table.lines[row]}"
            notice(path, f"the turbines on lines {lines} stand on one spot")
            break
    table.notice_others()
    return layout


def _switches(table: Table, name: str) -> list[bool]:
    words = [word.lower() for word in table.words(name)]
    for row, word in enumerate(words):
        if word not in _YES and word not in _NO:
            raise table.fault(row, f"{name} must be true or false, not {word[:40]!r}")
    return [word in _YES for word in words]


def read_boundary(path: Path, hints: Hints) -> dict[str, Any]:
    """Vertices in order round the edge, or numbered. A `polygon` column tells several polygons apart."""
    table = Table(path, ["x", "y"], ["polygon", "vertex", "exclusion"], hints, MOST_VERTICES)
    points = np.column_stack([table.numbers("x"), table.numbers("y")]).tolist()
    if "polygon" in table and table.is_guess("polygon") and max(Counter(table.words("polygon")).values()) < 3:
        table.forget("polygon")  # it labels the vertices
    labels = table.words("polygon") if "polygon" in table else [""] * len(points)
    excluded = [bool(EXCLUSION.fullmatch(label)) for label in labels]
    if "exclusion" in table and not table.is_guess("exclusion"):
        excluded = _switches(table, "exclusion")
    elif "exclusion" in table:  # a column of kinds, such as `boundary` and `exclusion`
        kinds = table.words("exclusion")
        excluded = [was or bool(EXCLUSION.fullmatch(kind)) for was, kind in zip(excluded, kinds, strict=True)]
        labels = labels if "polygon" in table else kinds
    numbered = "vertex" in table and all(word.isdecimal() for word in table.words("vertex"))
    if "vertex" in table and not numbered:
        table.forget("vertex")
    rings: dict[tuple[bool, str], list[int]] = {}
    for row, ring in enumerate(zip(excluded, labels, strict=True)):
        rings.setdefault(ring, []).append(row)
    number = (table.numbers("vertex") if numbered else np.arange(len(points), dtype=float)).tolist()
    boundary: dict[str, Any] = {"polygons": [], "exclusions": []}
    for (is_zone, _), rows in rings.items():
        rows = _in_order(table, rows, number, points)
        boundary["exclusions" if is_zone else "polygons"].append([points[row] for row in rows])
    table.notice_others()
    return boundary


def _in_order(table: Table, rows: list[int], number: list[float], points: list[list[float]]) -> list[int]:
    """One polygon's rows, once it is clear that they are not those of several."""
    remedy = "tell several polygons apart with a `polygon` column"
    first: dict[float, int] = {}
    for row in rows:
        if points[first.setdefault(number[row], row)] != points[row]:
            raise table.fault(row, f"this vertex is also on line {table.lines[first[number[row]]]}; {remedy}")
    rows = sorted(rows, key=number.__getitem__)
    start = points[rows[0]]
    if points[rows[-1]] != start:
        for before, row in pairwise(rows[2:-3]):
            if points[row] == start != points[before]:
                raise table.fault(row, f"the polygon closes here, but more vertices follow; {remedy}")
    return rows


def read_turbine(path: Path, hints: Hints) -> dict[str, Any]:
    table = Table(path, ["speed", "power_kw"], ["ct"], hints, MOST_CURVE_POINTS)
    speed = table.numbers("speed", least=0)
    table.refuse_repeats("speed", speed)
    order = np.argsort(speed)
    curve = {
        name: table.numbers(name, least=0)[order].tolist() for name in ("power_kw", "ct") if name in table
    }
    table.notice_others()
    return {"name": path.stem, "curve": {"speed": speed[order].tolist()} | curve}
