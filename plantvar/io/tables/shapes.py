"""Polygons and lines from tables."""

from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from plantvar.account import assumed
from plantvar.case.boundary import MOST_VERTICES
from plantvar.io.gis.marks import EXCLUSION, mark_of
from plantvar.io.tables.header import Kind
from plantvar.io.tables.points import POSITIONS, positions, switches
from plantvar.io.tables.table import Table
from plantvar.io.text import listed

BOUNDARY = Kind(POSITIONS, ["polygon", "vertex", "exclusion"], MOST_VERTICES, may_be_bare=True)
LINES = Kind(POSITIONS, ["polygon", "name", "vertex"], MOST_VERTICES, may_be_bare=True)


def read_boundary(table: Table) -> dict[str, Any]:
    """As `read_polygons`, with a warning of a parcel that is labelled like an exclusion."""
    boundary = read_polygons(table)
    labels = dict.fromkeys(table.words("polygon") if "polygon" in table and "exclusion" not in table else ())
    if odd := [repr(one) for one in labels if mark_of(one) == "exclusion" and not EXCLUSION.fullmatch(one)]:
        remedy = "a column `exclusion`, of true and false, tells zones from parcels"
        assumed(table.path, f"taken as parcels, and not as exclusions: {listed(odd)}", remedy, warn=True)
    return boundary


def read_lines(table: Table) -> dict[str, Any]:
    """Vertices in order along each line, or numbered. A `name` or `polygon` column tells lines apart."""
    x, y, section = positions(table)
    points = np.column_stack([x, y]).tolist()
    columns = (table.words(name) for name in ("polygon", "name") if name in table)
    labels = next((one for one in columns if len(set(one)) < len(one)), None)  # others label the vertices
    if not labels and (gaps := np.flatnonzero(np.diff(table.lines) > 1)).size:
        text = f"its rows are taken as one line, across the break after line {table.lines[gaps[0]]}"
        assumed(table.path, text, "a column `name` tells several lines apart", warn=True)
    number, lines = _vertex_numbers(table), dict[str, list[int]]()
    for row, label in enumerate(labels or [""] * len(points)):
        lines.setdefault(label, []).append(row)
    table.notice_others()
    ordered = (sorted(rows, key=number.__getitem__) for rows in lines.values())
    return section | {"polygons": [[points[row] for row in rows] for rows in ordered]}


def _vertex_numbers(table: Table) -> list[float]:
    if "vertex" in table and not all(word.isdecimal() for word in table.words("vertex")):
        table.forget("vertex")
    return table.numbers("vertex").tolist() if "vertex" in table else list(range(len(table.lines)))


def read_polygons(table: Table) -> dict[str, Any]:
    """Vertices in order round the edge, or numbered. A `polygon` column tells several polygons apart."""
    x, y, boundary = positions(table)
    points = np.column_stack([x, y]).tolist()
    if "polygon" in table and table.is_guess("polygon") and max(Counter(table.words("polygon")).values()) < 3:
        table.forget("polygon")  # it labels the vertices
    labels = table.words("polygon") if "polygon" in table else [""] * len(points)
    excluded = [bool(EXCLUSION.fullmatch(label)) for label in labels]
    if "exclusion" in table and not table.is_guess("exclusion"):
        excluded = switches(table, "exclusion")
    elif "exclusion" in table:  # a column of kinds, such as `boundary` and `exclusion`
        kinds = table.words("exclusion")
        excluded = [was or bool(EXCLUSION.fullmatch(kind)) for was, kind in zip(excluded, kinds, strict=True)]
        labels = labels if "polygon" in table else kinds
    rings: dict[tuple[bool, str], list[int]] = {}
    for row, ring in enumerate(zip(excluded, labels, strict=True)):
        rings.setdefault(ring, []).append(row)
    number = _vertex_numbers(table)
    boundary |= {"polygons": [], "exclusions": []}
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
