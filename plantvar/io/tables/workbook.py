"""The sheets of an Excel workbook as lines of text, so that they are read like any other table."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZipFile

from plantvar.account import left_out
from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io.limits import Limit
from plantvar.io.text import listed, open_zip

SUFFIXES = (".xlsx", ".xlsm")
#: Unpacked, and again as text.
MOST_BYTES = 200_000_000
#: Of the sheets that are read, from column A to the last that has a value.
MOST_CELLS = 20_000_000
#: Stands for a formula that was saved without its value, as scripts save them.
UNSAVED = "=UNSAVED()"
#: Excel's own limit.
_MOST_ROWS = 1_048_576
_MOST_TAGS = 1_000_000
_WIDEST_MERGE = 100

_EMPTY = re.compile(rb"<c r=[^<>]*+>(?:(?<=/>)|</c>)")
_EMPTY_ROW = re.compile(rb'<row r="\d{1,7}"[^<>]*+>(?:(?<=/>)|</row>)')
_UNNUMBERED = re.compile(rb"<(?:c|row)(?: (?!r=)|/?>)")
#: A formula's cell with no `v`, or with an empty one that is not a saved empty text.
_FORMULA = re.compile(
    rb"<((?:\w+:)?)c\b([^<>]*+)>\s*+<\1f\b[^<>]*+>(?:(?<=/>)|[^<]*+</\1f>)"
    rb"\s*+(<\1v ?/>|<\1v></\1v>)?\s*+</\1c>"
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})"')


class _Outline(NamedTuple):
    """What a sheet's XML shows before it is parsed."""

    cells: int
    #: By their first row and column, the last row and column of merged ranges, all counted from 1.
    merged: dict[tuple[int, int], tuple[int, int]]


def read_sheets(path: Path, wanted: str | None) -> dict[str, list[str]]:
    """By name: the sheet that is wanted by its name or number, or else every visible one."""
    import openpyxl

    try:
        with open_zip(path, MOST_BYTES) as archive:
            _check_parts(path, archive)
            content, outlines = _trimmed(archive)
        with warnings.catch_warnings(action="ignore"):  # of styles that it skips
            book = openpyxl.load_workbook(content, read_only=True, data_only=True, keep_links=False)
            sheets = _chosen(path, book.worksheets, wanted)
            # openpyxl has no public name for a sheet's part, and gives no merged cells when it streams.
            parts = [outlines.get(getattr(one, "_worksheet_path", ""), _Outline(0, {})) for one in sheets]
            budget = _Budget(path, sum(part.cells for part in parts))
            return {one.title: _lines(one, part, budget) for one, part in zip(sheets, parts, strict=True)}
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip, XML and number parsers raise
        cause = " ".join(str(error).split())[:100]
        raise InputError(f"{path}: is damaged or not an Excel workbook: {cause}") from None


def _check_parts(path: Path, archive: ZipFile) -> None:
    """openpyxl holds a row or a text at a time, but any other part whole, and expands entities."""
    for member in archive.infolist():
        held = 0
        with archive.open(member) as part:
            while member.filename.endswith((".xml", ".rels")) and (chunk := part.read(1 << 20)):
                held = 0 if b"row>" in chunk or b"si>" in chunk else held + chunk.count(b"<")
                if b"<!ENTITY" in chunk.replace(b"\0", b""):
                    raise InputError(f"{path}: declares XML entities, which a workbook has no use for")
                if held > _MOST_TAGS:
                    raise InputError(f"{path}: a row or a part is over the limit of {_MOST_TAGS:,} XML tags")


def _trimmed(archive: ZipFile) -> tuple[io.BytesIO, dict[str, _Outline]]:
    """The workbook without its empty cells, which openpyxl is slow to pass over, and each sheet's outline.

    Formulas with no value, which openpyxl would give as empty cells, become the text `UNSAVED`.
    """
    content, outlines = io.BytesIO(), {}
    with ZipFile(content, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            xml = archive.read(name)
            if b"sheetData" in xml:
                if not _UNNUMBERED.search(xml):  # or else a cell's place depends on those before it
                    xml = _EMPTY_ROW.sub(b"", _EMPTY.sub(b"", xml))
                xml = _FORMULA.sub(_as_unsaved, xml) if re.search(rb"[<:]f[ >]", xml) else xml
                outlines[name] = _outline(xml)
            copy.writestr(name, xml)
    return content, outlines


def _as_unsaved(cell: re.Match[bytes]) -> bytes:
    prefix, attributes, value = cell.groups()
    if value and b't="str"' in attributes:
        return cell[0]
    attributes = re.sub(rb' t="\w*"', b"", attributes)
    return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (
        prefix,
        attributes,
        prefix,
        UNSAVED.encode(),
        prefix,
        prefix,
    )


def _outline(xml: bytes) -> _Outline:
    from openpyxl.utils.cell import column_index_from_string, range_boundaries

    columns = {found[1] for found in re.finditer(rb'<c r="([A-Z]{1,3})\d', xml)}
    width = max((column_index_from_string(one.decode()) for one in columns), default=0)
    cells = max(width * xml.count(b"</row>"), sum(map(xml.count, (b"<c ", b"<c>", b"<c/>"))))
    ranges = (range_boundaries(found.decode()) for found in _MERGED.findall(xml))
    return _Outline(cells, {(top, left): (bottom, right) for left, top, right, bottom in ranges})


def _chosen(path: Path, sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        if hidden := [repr(sheet.title) for sheet in sheets if sheet.sheet_state != "visible"]:
            left_out(path, f"the hidden sheets {listed(hidden)}", "`sheet` chooses one")
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    numbered = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known = numbered | {sheet.title.strip().lower(): sheet for sheet in sheets}
    if wanted.strip().lower() not in known:
        raise InputError(f"{path}: has no sheet {wanted!r}{suggest(wanted, [one.title for one in sheets])}")
    return [known[wanted.strip().lower()]]


class _Budget:
    """A small file can stand for many empty cells, or for one long text in every cell."""

    def __init__(self, path: Path, foreseen: int) -> None:
        limit = Limit(MOST_CELLS, "cells")
        self._path, self._most, self._letters = path, limit.left, 0
        limit.spend(path, foreseen)

    def spend(self, row: int, cells: list[str], width: int) -> None:
        self._most -= max(len(cells), width) if cells else 0
        self._letters += sum(map(len, cells))
        if row > _MOST_ROWS or self._most < 0 or self._letters > MOST_BYTES:
            raise InputError(
                f"{self._path}: is over the limit of {_MOST_ROWS:,} rows, {MOST_CELLS:,} cells or "
                f"{MOST_BYTES / 1e6:.0f} MB of text"
            )


def _lines(sheet: Any, outline: _Outline, budget: _Budget) -> list[str]:
    sheet.reset_dimensions()  # the stated ones may be wrong
    lines, width = [], 0
    spread: dict[int, tuple[int, str]] = {}
    for number, row in enumerate(sheet.iter_rows(), 1):
        cells = list(_texts(row))
        if outline.merged and any(cells):
            _fill_merged(cells, number, outline, spread)
        budget.spend(number, cells, width)
        while cells and not cells[-1]:
            cells.pop()
        width, line = max(width, len(cells)), io.StringIO()
        if cells:
            csv.writer(line, delimiter="\t", lineterminator="").writerow(cells + [""] * (width - len(cells)))
        lines.append(line.getvalue())
    return lines


def _fill_merged(cells: list[str], row: int, outline: _Outline, spread: dict[int, tuple[int, str]]) -> None:
    """Give a merged value to each row that it covers, and a number to each column too, as a title is not.

    `spread` has the last row and the text of each column that is being filled.
    """
    for column, text in enumerate(cells, 1):
        if text and (end := outline.merged.get((row, column))):
            is_number = re.fullmatch(r"[-+.\de%]+", text)
            right = min(end[1], column + _WIDEST_MERGE) if is_number else column
            spread |= dict.fromkeys(range(column, right + 1), (end[0], text))
    for column, (last, text) in list(spread.items()):
        if row > last:
            del spread[column]
        else:
            cells += [""] * (column - len(cells))
            cells[column - 1] = cells[column - 1] or text


def _texts(row: tuple[Any, ...]) -> Iterator[str]:
    for cell in row:
        value = cell.value
        if (
            type(value) in (int, float)
            and cell.number_format.endswith("%")
            and "\\%" not in cell.number_format
        ):
            yield f"{value * 100:.15e}%"
        elif isinstance(value, float) and str(value)[-4:-3] == ".":
            yield f"{value}0"  # or 1.125 might be taken for a thousand and more
        else:
            yield "" if value is None else " ".join(str(value).split())
