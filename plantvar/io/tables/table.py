"""The one place where text becomes a table of named columns."""

import csv
import re
from collections.abc import Callable, Iterator
from copy import copy
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from plantvar.account import assumed, left_out, took
from plantvar.case.faults import suggest
from plantvar.compiled.arrays import Floats, Ints
from plantvar.errors import InputError
from plantvar.io.tables import numbers
from plantvar.io.tables.columns import COLUMNS, SURE, Heading, unit_of
from plantvar.io.tables.header import COMMENT, Hints, Kind, reader, split, words
from plantvar.io.tables.meaning import Header
from plantvar.io.tables.times import time_columns
from plantvar.io.tables.workbook import UNSAVED
from plantvar.io.text import counted, listed, matches, read_text, split_lines

MOST_ROWS = 10_000_000

_TOTAL = re.compile(r"(grand )?totals?|sum(me)?|all( sectors)?|gesamt|mean|average", re.IGNORECASE)
_RULE = re.compile(r"[\s|+:,;]*+[-=_]{3}[-=_\s|+:,;]*+")
#: Columns that nobody expects to be used.
_LABEL = re.compile(
    r"(turbine|wtg?|vertex|point)?(id|name|label|no|nr|number|index)?|year|month|hour|minute|record|state"
)
_HEMISPHERES = {"longitude": "EW", "latitude": "NS"}
#: Columns whose figures depend on a unit that files often leave out.
_WITH_UNIT = ("direction", "speed", "u", "v", "scale", "power_kw", "hub_height", "diameter", "height")
_SPELT = {"kw": "kW", "mw": "MW", "w": "W"}
_SHEET_ERROR = re.compile(rf'{numbers.SHEET_ERROR}|#{{3,}}"?[,;\t]\s*"?[-\d]', re.IGNORECASE)


class Table:
    """The named columns of a table of some kind, from its lines of text."""

    def __init__(self, path: Path, text: list[str], kind: Kind, hints: Hints) -> None:
        self.path, self.hints, self._most_rows, self._text = path, hints, kind.most_rows, text
        self.header = header = Header(path, text, kind, hints)
        self.headings, self._index, self._separator = header.headings, header.index, header.separator
        self._times = (
            time_columns(self.headings, next(self._rows(), (0, []))[1]) if "time" in kind.names else {}
        )
        if "time" in self._index:
            self._times = {"first": self._index["time"]}
        #: The line of each row, counted from 1.
        self.lines: list[int] = []
        #: The rows that are words alone.
        self.remarks: list[str] = []
        #: The columns by which the case picks rows.
        self.picked_by: set[int] = set()
        self._cells = self._read_rows(self._index[header.form[0]])
        #: The comments that end the file.
        self.footer = [line[:200] for line in text[max(header.end, len(text) - 20) :] if _is_remark(line)]
        del self._text
        self._refuse_formulas()

    def __contains__(self, name: str) -> bool:
        return name in self._index

    def fault(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {cause}")

    def heading(self, name: str) -> Heading:
        return self.headings[self._index[name]]

    def is_named(self, name: str) -> bool:
        """Whether the case says which column it is."""
        return name in self.hints.columns

    def is_guess(self, name: str) -> bool:
        """Whether a column was recognised by a name that has other meanings too, such as `P` or `D`."""
        return not self.is_named(name) and self.heading(name).rank(COLUMNS[name]) < SURE

    def is_percent(self, name: str) -> bool:
        return self.header.factor(name, quiet=True) != 1 or "%" in self.words(name)[0]

    def forget(self, name: str) -> None:
        """Count a column among those that were not recognised."""
        if (index := self._index.pop(name)) not in (*self._index.values(), *self._times.values()):
            del self._cells[index]
        self._clear_caches()

    def take_rows(self, rows: list[int]) -> "Table":
        """Remove some rows, and return them as a table of their own."""
        taken, lines, cells = copy(self), self.lines, self._cells
        for table, kept in ((taken, rows), (self, sorted(set(range(len(lines))) - set(rows)))):
            table.lines = [lines[row] for row in kept]
            table._cells = {index: [column[row] for row in kept] for index, column in cells.items()}
            table._clear_caches()
        return taken

    def _clear_caches(self) -> None:
        for cached in ("_numeric", "_tidied", "_marks"):
            vars(self).pop(cached, None)

    def times(self) -> dict[str, list[str]]:
        """The cells of the columns that may tell the time."""
        return {part: self._cells[index] for part, index in self._times.items()}

    def others(self) -> list[int]:
        """The columns that were not recognised, other than labels and times."""
        return [
            index
            for index, heading in enumerate(self.headings)
            if index not in (*self._index.values(), *self._times.values(), *self.picked_by)
            and (self.header.line < 0 or not (heading.is_time or _LABEL.fullmatch("".join(heading.words))))
        ]

    def notice_others(self) -> None:
        """Tell of the unused columns: with a warning, unless one was given for choosing among them."""
        if others := [repr(self.headings[index].text) for index in self.others()]:
            left_out(
                self.path,
                f"columns not used: {listed(others)}",
                "`columns` beside the file can name one that is needed",
                warn=not self.header.passed_over.issuperset(self.others()),
            )

    def give_account(self) -> None:
        """Record which column was taken as what, and the units that were assumed."""
        columns, bare = [], []
        for name, index in sorted(self._index.items(), key=lambda one: one[1]):
            text, units = self.headings[index].text, COLUMNS[name].units
            unit = self.header.stated_unit(name)
            columns.append(f"{text!r} as {name}" + (f" in {_SPELT.get(unit, unit)}" if unit else ""))
            in_title = units is COLUMNS["speed"].units and self.header.preamble.speed_unit
            if name in _WITH_UNIT and not (unit or in_title or numbers.tidy(self.words(name)[0])[1]):
                bare.append(f"{text!r} is taken in {_SPELT.get(usual := next(iter(units)), usual)}")
        columns += [f"{self.headings[index].text!r} as time" for index in self._times.values()]
        took(self.path, f"{counted(len(self.lines), 'row')}, with {', '.join(dict.fromkeys(columns))}")
        if bare and not self.hints.rated_kw:
            assumed(
                self.path, f"no unit is stated, so {', '.join(bare)}", "`units` beside the file gives another"
            )

    def words(self, name: str) -> list[str]:
        return [cell.strip() for cell in self._cells[self._index[name]]]

    def numbers(self, name: str, *, gaps: bool = False, least: float = -np.inf) -> Floats:
        """A column in plantvar's units. With `gaps`, missing values are NaN rather than errors."""
        return self.numbers_at(self._index[name], name, gaps=gaps, least=least)

    def numbers_at(self, index: int, name: str, *, gaps: bool = False, least: float = -np.inf) -> Floats:
        """The same of any column. The unit in a heading such as `4-6 m/s` is not that of its cells."""
        cells, factor = (
            self._cells[index],
            self.header.factor(name) if self._index.get(name) == index else 1.0,
        )
        values = self._plain(cells)
        if values is None:
            meaning = self._parse(index, name, factor)
            values = np.array([meaning[cell] for cell in cells])
        else:
            values *= factor
        if not gaps:
            for row in np.flatnonzero(~np.isfinite(values))[:1]:
                found = repr(cells[row].strip()[:40]) if cells[row].strip() else "an empty cell"
                raise self.fault(row, f"{name} must be a number, not {found}")
        for row in np.flatnonzero(values < least)[:1]:
            raise self.fault(row, f"{name} is negative: {cells[row].strip()}")
        return values

    def refuse_repeats(self, what: str, values: Floats | Ints) -> None:
        first: dict[float, int] = {}
        for row, value in enumerate(values.tolist()):
            if first.setdefault(value, row) != row:
                raise self.fault(row, f"this {what} is also on line {self.lines[first[value]]}")

    def as_written(self, name: str, values: Floats) -> Floats:
        """Values back in the file's own unit, in which its codes for missing data are round."""
        return values / self.header.factor(name, quiet=True)

    # The rows

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row below the header with its line, but for comments and empty rows."""
        first = self.header.end
        number = first
        # Where no row is without one, a `#` before a digit is part of a label.
        numbered = not any(
            re.search(r"\d", line) and not _is_remark(line) for line in islice(self._text, first, None)
        )

        def lines() -> Iterator[str]:
            nonlocal number
            for number, line in enumerate(islice(self._text, first, None), first + 1):  # noqa: B007
                if line[:1].isdigit() or not _is_remark(line) or (numbered and re.match(r'"?#\d', line)):
                    yield line

        rows = (
            map(words, lines()) if self._separator == " " else reader(lines(), self._separator, strict=True)
        )
        try:
            for row in rows:
                if row and (row[0].strip() or "".join(row).strip()):
                    yield number, row
        except csv.Error as error:
            raise InputError(
                f"{self.path}, line {number}: a quotation mark is out of place ({error})"
            ) from None

    def _read_rows(self, key: int) -> dict[int, list[str]]:
        width, own = len(self.headings), self._text[max(self.header.line, 0) : self.header.end]
        header = [split(line, self._separator) for line in own]
        # A table of directions by speeds has numbers for headings.
        kept = {*self._index.values(), *(i for i, one in enumerate(self.headings) if one.text[:1].isdigit())}
        cells: dict[int, list[str]] = {index: [] for index in (*kept, *self._times.values())}
        remarks: list[tuple[int, str]] = []
        wanted = [(self._column_called(name), patterns) for name, patterns in self.hints.where.items()]
        unwanted = 0
        for number, row in self._rows():
            if len(row) != width or not row[0][:1].isdigit() or not row[key]:
                if row in header:
                    remarks.append((number, "the header again"))
                    continue
                if remark := self._remark(row):
                    remarks.append((number, repr(remark[:38])))
                    self.remarks.append(" ".join(row)[:200])
                    continue
                row = self._fit(row, number)
            if wanted and not all(matches(row[index], patterns) for index, patterns in wanted):
                unwanted += 1
                continue
            self.lines.append(number)
            if len(self.lines) > self._most_rows:
                raise InputError(f"{self.path}: has more than the limit of {self._most_rows:,} rows")
            for index, column in cells.items():
                column.append(row[index])
        if unwanted:
            if not self.lines:
                raise InputError(f"{self.path}: none of its {unwanted:,} rows has what `where` asks for")
            left_out(self.path, f"{counted(unwanted, 'row')} that `where` does not pick")
        if not self.lines:
            raise InputError(
                f"{self.path}: has no rows of numbers below the header on line {self.header.line + 1}"
            )
        if remarks:
            more = f" and {len(remarks) - 1} more that are not data" if len(remarks) > 1 else ""
            text = f"skipped line {remarks[0][0]} ({remarks[0][1]}){more}; read all other rows"
            left_out(self.path, text, warn=True)
        return cells

    def _column_called(self, name: str) -> int:
        """By its heading, its number from 1, or plantvar's name for it."""
        known = self._index | {str(index + 1): index for index in range(len(self.headings))}
        known |= {heading.text.lower(): index for index, heading in enumerate(self.headings)}
        if name.lower() not in known:
            texts = [heading.text for heading in self.headings]
            raise InputError(f"{self.path}: where: it has no column {name!r}{suggest(name, texts)}")
        self.picked_by.add(known[name.lower()])
        return known[name.lower()]

    def _refuse_formulas(self) -> None:
        for index, cells in sorted(self._cells.items()):
            if UNSAVED in cells and index in (self._index.get("name"), self._index.get("role")):
                cells[:] = ["" if cell == UNSAVED else cell for cell in cells]
            elif UNSAVED in cells:
                raise self.fault(
                    cells.index(UNSAVED),
                    f"{self.headings[index].text} must be a number, not a formula with no saved value; "
                    "open the workbook in a spreadsheet and save it",
                )

    def _remark(self, row: list[str]) -> str:
        """The text of a row that is a total, or words alone. A name without its numbers is neither."""
        filled = [cell.strip() for cell in row if cell and not cell.isspace()]
        first = filled[0]
        if _TOTAL.fullmatch(first.rstrip(":")):
            return first
        if self._separator == " ":
            alone = not numbers.has_value(row[:1]) and len(row) != len(self.headings) and len(row) > 2
            return " ".join(row) if alone and not numbers.has_value(row[1:2]) else ""
        few_cells = len(filled) == 1 or (
            len(filled) == 2 and first.count(" ") > 1 and not numbers.has_value(filled)
        )
        is_text = few_cells and re.search(r"[^\W\d]{3}", first) and not numbers.is_missing(first)
        return first if is_text and (first.count(" ") > 1 or ":" in first or len(row) == 1) else ""

    def _fit(self, row: list[str], number: int) -> list[str]:
        """A row with as many cells as the header, if it is clear which cell is which."""
        width = len(self.headings)
        if len(row) > width and row[width].lstrip().startswith(COMMENT):
            return row[:width]
        if "".join(row[width:]).strip() or (len(row) < width and self._separator == " " and len(row) > 1):
            cause = {",": "; are its decimals commas too?", " ": "; separate cells with commas or tabs"}
            raise InputError(
                f"{self.path}, line {number}: has {len(row)} cells but the header has {width}"
                + cause.get(self._separator, "")
            )
        return row + [""] * (width - len(row))

    # The numbers

    def _plain(self, cells: list[str]) -> Floats | None:
        """The quick way, for a column in which nothing is in doubt."""
        joined = "".join(cells)
        marks = {mark for mark in ".," if mark in joined}
        decimal = {self.hints.decimal or "."}
        if not self.hints.decimal and self._dots_in_doubt:
            decimal = numbers.decimal_marks(cell.strip() for cell in cells[:1000])
        if "_" in joined or len(marks) > 1 or not marks <= decimal:
            return None
        gaps = {cell for cell in set(cells) if not cell[-1:].isdigit() and numbers.is_missing(cell)}
        try:
            return np.array([np.nan if cell in gaps else float(cell.replace(",", ".")) for cell in cells])
        except ValueError:
            return None

    @cached_property
    def _dots_in_doubt(self) -> bool:
        """Where semicolons separate cells or commas mark decimals, a point may separate thousands."""
        return self._separator == ";" or any("," in "".join(self._cells[index]) for index in self._numeric)

    @cached_property
    def _numeric(self) -> list[int]:
        words = {index for name, index in self._index.items() if not COLUMNS[name].numeric}
        words |= set(self._times.values()) - set(self._index.values())
        return [index for index in self._cells if index not in words]

    @cached_property
    def _tidied(self) -> dict[int, dict[str, tuple[str, str]]]:
        return {
            index: {cell: numbers.tidy(cell.partition(" #")[0]) for cell in dict.fromkeys(self._cells[index])}
            for index in self._numeric
        }

    @cached_property
    def _marks(self) -> dict[int, set[str]]:
        return {
            i: numbers.decimal_marks(text for text, _ in cells.values()) for i, cells in self._tidied.items()
        }

    def _decimal(self, index: int) -> Callable[[str], str]:
        """The decimal mark of each cell in a column, or an error that names a cell in doubt."""
        marks = self._marks[index] or set().union(*self._marks.values())
        if self.hints.decimal or len(marks) == 1:
            mark = self.hints.decimal or next(iter(marks))
            return lambda text: mark
        usual = {";": ",", ",": ".", "\t": ".", " ": ".", "|": "."}[self._separator]
        for cell, (text, _) in self._tidied[index].items():
            if numbers.is_doubtful(text) and (marks or text[-4] != usual):
                raise self.fault(
                    self._cells[index].index(cell),
                    f"{text} is ambiguous: {text[-4]!r} may mark decimals or thousands; name the decimal "
                    f'mark in the case, as {{file: {self.path.name}, decimal: "."}} or with ","',
                )
        return lambda text: next(iter(numbers.decimal_marks([text])), usual)

    def _parse(self, index: int, name: str, factor: float) -> dict[str, float]:
        """The value of each distinct cell in a column."""
        decimal, units, meaning = self._decimal(index), COLUMNS[name].units, {}
        for cell, (text, unit) in self._tidied[index].items():
            value, scale = (
                numbers.to_number(text, decimal(text)),
                units.get(unit_of(unit)) if unit else factor,
            )
            if value is None and name == "direction":
                value, scale = numbers.to_direction(text, decimal(text)), 1.0
            if (value is None or scale is None) and name in _HEMISPHERES:
                value, scale = numbers.to_degrees(cell, _HEMISPHERES[name], factor), 1.0
            if numbers.is_missing(cell):
                value, scale = np.nan, 1.0
            if value is None or scale is None:
                raise self.fault(
                    self._cells[index].index(cell), f"{name} must be a number, not {cell.strip()[:40]!r}"
                )
            meaning[cell] = value * scale
        return meaning


def read_lines(path: Path, kind: Kind) -> list[str]:
    """The lines of a text file that holds a table of this kind."""
    lines = split_lines(path, read_text(path, has_names="type" in kind.names), MOST_ROWS)
    # A spreadsheet that took each line for one cell saves it in quotes.
    if all(re.fullmatch(r'"[^"]*"|', line) for line in lines):
        return [line.strip('"') for line in lines]
    return lines


def _is_remark(line: str) -> bool:
    start = line.lstrip(' \t"')
    return (start.startswith(COMMENT) and not _SHEET_ERROR.match(start)) or bool(_RULE.fullmatch(line))
