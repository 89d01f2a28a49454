"""Turbines, substations and other points from tables."""

import re
from collections import Counter
from typing import Any

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.case.layout import MOST_TURBINES
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.marks import Mark, mark_of
from plantvar.io.tables.columns import COLUMNS
from plantvar.io.tables.header import Kind
from plantvar.io.tables.table import Table
from plantvar.io.text import listed

POSITIONS = [("x", "y"), ("longitude", "latitude")]
_OF_TURBINES = ("hub_height", "diameter", "type", "fixed")
LAYOUT = Kind(POSITIONS, [*_OF_TURBINES, "name", "role"], MOST_TURBINES, may_be_bare=True)

#: Before text that a spreadsheet would take for a formula, as in plantvar's own tables.
_APOSTROPHE = re.compile(r"^'(?= *[-=+@\t\r'])")
_LIKE_A_TURBINE = re.compile(r"((wind )?turbine|wtg?|wea|[a-z]{0,2})[ _-]?\d", re.IGNORECASE)
_HEMISPHERES = (("ns",), ("ew",), ("n", "s"), ("e", "w"))
_LABELS = ("name", "role", "type")
#: More rows than this with one kind of name are a group of turbines.
_MOST_ODD = 2
_YES = {"true", "yes", "y", "1", "1.0", "x", "fixed", "existing", "wahr", "ja"}
_NO = {"false", "no", "n", "0", "0.0", "", "-", "free", "new", "falsch", "nein"}


def positions(table: Table) -> tuple[Floats, Floats, dict[str, Any]]:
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
    x, y, section = positions(table)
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
    x, y, places = positions(table)
    return places | {"x": x.tolist(), "y": y.tolist()}


def read_layout(table: Table) -> dict[str, Any]:
    """The `layout` section, without the rows that are marked as substations, masts or neighbours."""
    marks, headings = _marks(table)
    _leave_out(table, [row for row, mark in enumerate(marks) if mark], headings, "not taken as turbines")
    path, (x, y, layout) = table.path, positions(table)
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
        layout["fixed"] = switches(table, "fixed")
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


def switches(table: Table, name: str) -> list[bool]:
    """A column of true and false, in any of their spellings."""
    words = [word.lower() for word in table.words(name)]
    for row, word in enumerate(words):
        if word not in _YES and word not in _NO:
            raise table.fault(row, f"{name} must be true or false, not {word[:40]!r}")
    return [word in _YES for word in words]
