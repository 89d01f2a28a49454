"""The sheets of an Excel workbook as lines of text, so that they are read like any other table."""

import csv
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io.text import open_zip

SUFFIXES = (".xlsx", ".xlsm")
#: Unpacked, and again as text.
MOST_BYTES = 200_000_000
MOST_CELLS = 20_000_000
#: Excel's own limit.
_MOST_ROWS = 1_048_576
_MOST_TAGS = 1_000_000


def read_sheets(path: Path, wanted: str | None) -> dict[str, list[str]]:
    """By name: the sheet that is wanted by its name or number, or else every visible one."""
    import openpyxl

    try:
        with open_zip(path, MOST_BYTES) as archive:
            _check_parts(path, archive)
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of styles that it skips
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            budget = _Budget(path)
            return {sheet.title: _lines(sheet, budget) for sheet in _chosen(path, book.worksheets, wanted)}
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


def _chosen(path: Path, sheets: list[Any], wanted: str | None) -> list[Any]:
    if wanted is None:
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    numbered = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    known = numbered | {sheet.title.strip().lower(): sheet for sheet in sheets}
    if wanted.strip().lower() not in known:
        raise InputError(f"{path}: has no sheet {wanted!r}{suggest(wanted, [one.title for one in sheets])}")
    return [known[wanted.strip().lower()]]


class _Budget:
    """A small file can stand for many empty cells, or for one long text in every cell."""

    def __init__(self, path: Path) -> None:
        self._path, self._cells, self._letters = path, 0, 0

    def spend(self, row: int, cells: int, letters: int) -> None:
        self._cells, self._letters = self._cells + cells, self._letters + letters
        if row > _MOST_ROWS or self._cells > MOST_CELLS or self._letters > MOST_BYTES:
            raise InputError(
                f"{self._path}: is over the limit of {_MOST_ROWS:,} rows, {MOST_CELLS:,} cells or "
                f"{MOST_BYTES / 1e6:.0f} MB of text"
            )


def _lines(sheet: Any, budget: _Budget) -> list[str]:
    sheet.reset_dimensions()  # the stated ones may be wrong
    lines, width = [], 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        budget.spend(number, max(len(row), width), sum(len(c.value) for c in row if isinstance(c.value, str)))
        cells = list(_texts(row))
        while cells and not cells[-1]:
            cells.pop()
        width, line = max(width, len(cells)), io.StringIO()
        if cells:
            csv.writer(line, delimiter="\t", lineterminator="").writerow(cells + [""] * (width - len(cells)))
        lines.append(line.getvalue())
    return lines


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
