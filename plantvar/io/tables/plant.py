"""Layouts, boundaries and turbine curves from tables."""

import re
from collections import Counter
from itertools import pairwise
from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.case.boundary import MOST_VERTICES
from plantvar.case.layout import MOST_TURBINES
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.marks import EXCLUSION, Mark, mark_of
from plantvar.io.tables.columns import COLUMNS, densities_in
from plantvar.io.tables.header import Kind
from plantvar.io.tables.table import Table
from plantvar.io.text import listed
from plantvar.io.turbine_data import nearest_density, rising, stated_density

MOST_CURVE_POINTS = 20_000

_POSITIONS = [("x", "y"), ("longitude", "latitude")]
_OF_TURBINES = ("hub_height", "diameter", "type", "fixed")
LAYOUT = Kind(_POSITIONS, [*_OF_TURBINES, "name", "role"], MOST_TURBINES, may_be_bare=True)
BOUNDARY = Kind(_POSITIONS, ["polygon", "vertex", "exclusion"], MOST_VERTICES, may_be_bare=True)
TURBINE = Kind([("speed", "power_kw")], ["ct", "density"], MOST_CURVE_POINTS)

_SHARE = re.compile(r"%|\b(pu|pct|percent|fraction|norm\w*|capacity|rel(ative)?|p/p\w+)\b")
#: Before text that a spreadsheet would take for a formula, as in plantvar's own tables.
_APOSTROPHE = re.compile(r"^'(?= *[-=+@\t\r'])")
_LIKE_A_TURBINE = re.compile(r"((wind )?turbine|wtg?|wea|[a-z]{0,2})[ _-]?\d", re.IGNORECASE)
_HEMISPHERES = (("ns",), ("ew",), ("n", "s"), ("e", "w"))
_LABELS = ("name", "role", "type")
#: More rows than this with one kind of name are a group of turbines.
_MOST_ODD = 2
_YES = {"true", "yes", "y", "1", "1.0", "x", "fixed", "existing", "wahr", "ja"}
_NO = {"false", "no", "n", "0", "0.0", "", "-", "free", "new", "falsch", "nein"}


def _positions(table: Table) -> tuple[Floats, Floats, dict[str, Any]]:
    """x and y, and the keys that say what they are: `crs` for degrees, `metres` for converted lengths."""
    index, names = table.header.index, ("longitude", "latitude")
    for plain, name in zip("xy", names, strict=True):  # `columns` may call them x and y
        if (
            plain in index
            and table.heading(plain).rank(COLUMNS[name])
            and not table.header.stated_unit(plain)
        ):
            index[name] = index.pop(plain)
    if table.header.line < 0 and not any(map(table.is_named, ("x", *names))):
        assumed(
            table.path,
            f"has no header, so {table.heading('x').text} is taken as x, east, and the next as y, north",
            "say `columns: {x: NUMBER, y: NUMBER}` beside the file",
            warn=True,
        )
    if "x" in table and "y" in table:
        converted = any(table.header.factor(name, quiet=True) != 1 for name in "xy")
        return table.numbers("x"), table.numbers("y"), {"metres": True} if converted else {}
    if not all(name in table for name in names):
        raise InputError(f"{table.path}: needs x and y, or longitude and latitude, not one of each")
    for heading in (table.headings[other] for other in table.others()):
        if {"min", "minutes"} & {*heading.words} and any(
            word[:3] in ("lat", "lon") for word in heading.words
        ):
            raise InputError(
                f"{table.path}: has minutes in a column of their own, {heading.text!r}; give each angle in "
                "one cell, as 53°14.5'N or 53.2417"
            )
        if heading.words in _HEMISPHERES or "hemisphere" in heading.words:
            raise InputError(
                f"{table.path}: has hemispheres in a column of their own, {heading.text!r}; give each angle "
                "in one cell, as 3.5W or -3.5"
            )
    longitude, latitude = map(table.numbers, names)
    for row in np.flatnonzero((np.abs(longitude - 90) > 270) | (np.abs(latitude) > 90))[:1]:
        raise table.fault(row, f"longitude {longitude[row]:g} and latitude {latitude[row]:g} are not degrees")
    return np.where(longitude > 180, longitude - 360, longitude), latitude, {"crs": "EPSG:4326"}


def named_positions(table: Table) -> dict[str, Any]:
    """Every row's `x` and `y`, and its `name` if the table has names."""
    x, y, section = _positions(table)
    return section | {"x": x.tolist(), "y": y.tolist()} | _names(table)


def _marks(table: Table) -> tuple[list[Mark | None], list[str]]:
    """What each row is marked as, if not as a turbine, and the headings of the columns that say so.

    A column in `where` marks nothing.
    """
    marks: list[Mark | None] = [None] * len(table.lines)
    headings = []
    for name in (one for one in _LABELS if one in table and table.header.index[one] not in table.picked_by):
        is_remark = name == "role" and table.heading(name).rank(COLUMNS[name]) == 1  # `near the substation`
        own = [mark_of(word, whole=is_remark) for word in table.words(name)]
        if len(set(own)) > 1:  # what every row says, as `Mast Hill 7`, tells none apart
            marks = [old or new for old, new in zip(marks, own, strict=True)]
            headings.append(table.heading(name).text)
    return marks, headings


def _labels(table: Table) -> list[str]:
    return next((table.words(name) for name in _LABELS if name in table), [""] * len(table.lines))


def _described(table: Table, rows: list[int]) -> str:
    labels = _labels(table)
    return listed([f"{labels[row][:40]!r} on line {table.lines[row]}" for row in rows], 6)


def _leave_out(table: Table, rows: list[int], headings: list[str], why: str, warn: bool = True) -> None:
    if rows and len(rows) < len(table.lines):
        every = ", ".join(f'{heading}: "*"' for heading in headings)
        remedy = f"`where: {{{every}}}` beside the file takes every row, and a narrower pattern some"
        left_out(table.path, f"{why}: {_described(table, rows)}", remedy, warn=warn)
        table.take_rows(rows)


def _notice_odd_names(table: Table) -> None:
    """No list of words knows every name for a substation, but `SS1` stands out among `WTG01` and its like."""
    if "name" not in table or table.header.index["name"] in table.picked_by:
        return
    names = table.words("name")
    # The letters before the number; any single one is a row of the farm, as in `A01` and `B01`.
    found = [re.match(r"(\D*?)[\W_]*\d", name[:80].lower()) for name in names]
    stems = [one and ("?" if len(one[1]) == 1 else one[1]) for one in found]
    count = Counter(stems)
    usual, most = count.most_common(1)[0]
    odd = [row for row, stem in enumerate(stems) if stem != usual and count[stem] <= _MOST_ODD and names[row]]
    if odd and usual is not None and most >= 2 * len(odd):
        pattern = f"{names[stems.index(usual)][: len(usual)]}*"
        took(
            table.path,
            f"taken as turbines, though not named like the others: {_described(table, odd)}",
            f'`where` beside the file picks rows, as in `where: {{name: "{pattern}"}}`',
            warn=True,
        )


def read_substations(table: Table) -> dict[str, Any]:
    """`x` and `y` of the rows that are marked as substations; if none is, of all but masts and the like."""
    (marks, headings), labels = _marks(table), _labels(table)
    wanted = "substation" if "substation" in marks else None
    rows = [row for row, mark in enumerate(marks) if mark != wanted]
    in_doubt = any(marks[row] is None and not _LIKE_A_TURBINE.match(labels[row]) for row in rows)
    _leave_out(table, rows, headings, "not marked as substations", in_doubt)
    x, y, places = _positions(table)
    return places | {"x": x.tolist(), "y": y.tolist()}


def read_layout(table: Table) -> dict[str, Any]:
    """The `layout` section, without the rows that are marked as substations, masts or neighbours."""
    marks, headings = _marks(table)
    _leave_out(table, [row for row, mark in enumerate(marks) if mark], headings, "not taken as turbines")
    path, (x, y, layout) = table.path, _positions(table)
    layout |= {"x": x.tolist(), "y": y.tolist()} | _names(table)
    _notice_odd_names(table)
    if "role" in table and len(set(table.words("role"))) > 1:
        table.forget("role")  # it tells the rows apart in a way that is not understood
    for name in _OF_TURBINES:
        if name in table and not any(table.words(name)):
            table.forget(name)
        elif name in table and table.is_guess(name):
            assumed(path, f"column {table.heading(name).text!r} is taken as {name}", warn=True)
    layout |= {
        name: table.numbers(name, least=0).tolist() for name in ("hub_height", "diameter") if name in table
    }
    if "type" in table:
        layout["type"] = [_APOSTROPHE.sub("", word) for word in table.words("type")]
    if "fixed" in table:
        layout["fixed"] = _switches(table, "fixed")
    first: dict[tuple[float, float], int] = {}
    for row, point in enumerate(zip(layout["x"], layout["y"], strict=True)):
        if first.setdefault(point, row) != row:
            lines = f"{table.lines[first[point]]} and {table.lines[row]}"
            took(path, f"the turbines on lines {lines} stand on one spot", warn=True)
            break
    table.notice_others()
    return layout


def _names(table: Table) -> dict[str, list[str]]:
    if "name" not in table:
        return {}
    names = [_APOSTROPHE.sub("", word) for word in table.words("name")]
    if table.is_guess("name") and len(set(names)) < len(names):  # `turbine` may head the make
        table.forget("name")
        return {}
    only_count = names == [str(row + 1) for row in range(len(names))]
    return {"name": names} if any(names) and not only_count else {}


def _switches(table: Table, name: str) -> list[bool]:
    words = [word.lower() for word in table.words(name)]
    for row, word in enumerate(words):
        if word not in _YES and word not in _NO:
            raise table.fault(row, f"{name} must be true or false, not {word[:40]!r}")
    return [word in _YES for word in words]


def read_boundary(table: Table) -> dict[str, Any]:
    """Vertices in order round the edge, or numbered. A `polygon` column tells several polygons apart."""
    x, y, boundary = _positions(table)
    points = np.column_stack([x, y]).tolist()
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


def read_turbine(table: Table) -> dict[str, Any]:
    """The `turbine` section's `curve`, with the density of air that the table states."""
    density = _density(table)
    speed = table.numbers("speed", least=0)
    order = rising(speed)
    speed = speed[order]
    curve = {"speed": speed.tolist(), "power_kw": _power(table)[order].tolist()}
    if "ct" in table:
        ct = table.numbers("ct", gaps=True, least=0)[order]
        if (given := ~np.isnan(ct)).any():
            curve |= {"ct": ct[given].tolist()} | ({} if given.all() else {"ct_speed": speed[given].tolist()})
    table.notice_others()
    return {"curve": curve | (stated_density(density) if density else {})}


def _density(table: Table) -> float | None:
    """From the power's heading, a column, or the title. Of a column's several, one's rows are kept."""
    if "density" in table:
        each = table.numbers("density", gaps=True)
        known = np.isfinite(each)
        if known.any():
            each = each[np.maximum.accumulate(np.where(known, np.arange(len(each)), known.argmax()))]
            density = nearest_density(table.path, each.tolist(), table.hints.density)
            table.take_rows(np.flatnonzero(each != density).tolist())
            return density
    if density := table.heading("power_kw").density or 0.0:
        return density
    stated = densities_in("\n".join([table.header.preamble.text, *table.remarks, *table.footer]))
    if len(stated) > 1:
        left_out(
            table.path,
            f"its title states several densities of air, from {min(stated):g} to {max(stated):g} kg/m³",
            "give the curve's as `density` beside the file",
            warn=True,
        )
    return stated.pop() if len(stated) == 1 else None


def _power(table: Table) -> Floats:
    """In kW, also where it is listed as a share of rated power."""
    heading, rated = table.heading("power_kw"), table.hints.rated_kw
    if table.header.stated_unit("power_kw"):
        if rated:
            raise InputError(f"{table.path}: {heading.text!r} has a unit, so `rated_kw` does not apply")
        return table.numbers("power_kw")
    power = table.numbers_at(table.header.index["power_kw"], "ct")
    marks = " ".join([*heading.words, *heading.remarks, table.words("power_kw")[-1][-1:]])
    is_share = _SHARE.search(marks) or ("-" in heading.remarks and power.max() < 1.5)
    if not rated and not is_share:
        return table.numbers("power_kw")
    if not rated:
        raise InputError(
            f"{table.path}: {heading.text!r} is a share of rated power; give the rating beside the file, as "
            "`rated_kw: 3000`"
        )
    for whole in (1, 100):
        if 0.5 < power.max() / whole < 1.5:
            return power * rated / whole
    raise InputError(
        f"{table.path}: `rated_kw` is for power as a share or a percentage of rated, but {heading.text!r} "
        f"reaches {power.max():g}"
    )
