"""The search for a table's header: which line it is, and what separates its cells."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io.tables import numbers
from plantvar.io.tables.columns import COLUMNS, SURE, Heading, candidates
from plantvar.io.tables.preamble import Preamble

MOST_COLUMNS = 2000
MOST_TITLE_ROWS = 20_000

COMMENT = ("#", "//", "!", "% ", "%%")
_SEPARATORS = ("\t", ";", ",", "|", " ")
# These keep the search for a header quick in a file that has none.
_MOST_READINGS, _MOST_SPACED, _MOST_CELLS = 50, 500, 30_000
_ALWAYS_READ, _MOST_WITHOUT_DATA = 50, 500
_TWO_NUMBERS = re.compile(r"\d[^\d\s,;|]*+[\s,;|]\D*+\d")
_SETTING = re.compile(r"[^\W\d][^\t,;|:=]{0,60}[:=]\s")

_NAMES = {name for column in COLUMNS.values() for name in column.names.split()}
_FIRST_WORDS = re.compile(r"((wind|mean|average|avg|hub|rotor|weibull|relative|turbine) ?)+", re.IGNORECASE)
_LAST_WORD = re.compile(r"m/s|km/h|deg|°|%|kw|mw|m|\d+m|avg|coefficient", re.IGNORECASE)


@dataclass(frozen=True)
class Kind:
    """The columns of one kind of table."""

    #: It must have all of one of these. `classes` stands for several columns whose headings are numbers.
    forms: Sequence[Sequence[str]]
    may_have: Sequence[str]
    most_rows: int
    #: Whether a table with no header and just two columns of numbers is taken to be of the first form.
    may_be_bare: bool = False

    @property
    def names(self) -> list[str]:
        return [name for name in dict.fromkeys(chain(*self.forms, self.may_have)) if name != "classes"]


@dataclass(frozen=True)
class Hints:
    """What the case says of a table that is ambiguous by itself. `Source` describes the keys."""

    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] | str = field(default_factory=dict)
    header: int | None = None
    decimal: str | None = None
    rated_kw: float | None = None
    hub_height: float | None = None
    density: float | None = None
    where: Mapping[str, Sequence[str]] = field(default_factory=dict)
    frozen: str | None = None


class Reading(NamedTuple):
    """One way of taking a line as the header."""

    line: int  #: counted from 0
    separator: str
    headings: list[Heading]
    named: dict[str, list[int]]  #: the headings that could be each column, if any could
    form: Sequence[str]  #: the first that it has all of, or none

    @property
    def sure(self) -> int:
        """How many columns it names beyond doubt, as a row of units does not."""
        named = [(self.headings[at[0]], COLUMNS[name]) for name, at in self.named.items() if name in COLUMNS]
        return sum(heading.rank(column) >= SURE for heading, column in named)


class Search:
    """Finds the header: a line that names the columns of a form, above a row that fits it."""

    def __init__(self, path: Path, text: list[str], kind: Kind, hints: Hints) -> None:
        self._path, self._text, self._kind, self._hints = path, text, kind, hints
        self._looked_at, self._preamble = 0, Preamble(text[:MOST_TITLE_ROWS])
        _join_wrapped_cells(text)

    def header(self) -> Reading:
        """Of several, the line that names most columns; a comment only if no other does."""
        text, given = self._text, self._hints.header
        if not given and (bare := self._bare()):
            return bare
        found: list[Reading] = []
        nearest = Reading(0, "", [], {}, ())
        first = given - 1 if given else 0
        for number, line in enumerate(text[first : first + MOST_TITLE_ROWS], first):
            if fitting := [one for one in found if self._fits(line, one)]:
                found = fitting
                break
            if found and number > found[-1].line + _MOST_WITHOUT_DATA:
                break
            if number == first or (not given and (number < _ALWAYS_READ or self._is_above_numbers(number))):
                for reading in self._readings(number, line):
                    nearest = max(nearest, reading, key=self._nearness)
                    found += [reading] * bool(reading.form)
            found = found[-_MOST_READINGS:]
        if not found:
            raise self._no_header(nearest)
        return max(
            found,
            key=lambda one: (
                not text[one.line].lstrip().startswith(COMMENT),
                one.sure,
                len(one.named),
                one.line,
            ),
        )

    def reading(self, number: int, separator: str, headings: list[Heading]) -> Reading:
        named = {name: at for name in self._kind.names if (at := self._candidates(headings, name))}
        if len(classes := [i for i, one in enumerate(headings) if one.text[:1].isdigit()]) > 1:
            named["classes"] = classes
        # Beside each other, `u` and `v` are components and not two speeds.
        is_component = {*named.get("speed", ())} <= {*named.get("u", ()), *named.get("v", ())}
        if {"u", "v"} <= named.keys() and is_component and "speed" not in self._hints.columns:
            named.pop("speed", None)
        forms = [form for form in self._kind.forms if named.keys() >= set(form)]
        form = max(forms, key=lambda one: len(self._hints.columns.keys() & one), default=())
        return Reading(number, separator, headings, named, form)

    def _bare(self) -> Reading | None:
        """Headings for a table that has none: if the case says so, or if its first line is a row of data."""
        line = next((line for line in self._text if line.strip() and not line.startswith(COMMENT)), "")
        separator = next((one for one in _SEPARATORS if one in line.strip()), " ")
        cells, form = _trimmed(split(line, separator))[:MOST_COLUMNS], self._kind.forms[0]
        numeric = [
            at for at, cell in enumerate(cells) if re.search(r"\d", cell) and numbers.has_value([cell])
        ]
        if self._hints.header == 0:
            cells = split(line, separator)[:MOST_COLUMNS]
        elif not numeric or self._has_commented_header(line):
            return None
        reading = self.reading(-1, separator, [Heading(f"column {n + 1}", (), ()) for n in range(len(cells))])
        if reading.form:
            is_data = all(reading.named[name][0] in numeric for name in reading.form)
            return reading if is_data or self._hints.header == 0 else None
        # Beside a row's number or a height, only map coordinates are so large.
        large = [at for at in numeric if re.match(r"\s*\d{5}", cells[at])]
        numeric = large if len(large) == 2 else numeric
        is_pair = len(numeric) == 2 and numeric[1] == numeric[0] + 1 and cells != ["0", "1"]  # pandas' header
        if self._kind.may_be_bare and is_pair and (self._hints.header == 0 or self._only_rows()):
            after = numeric[1] + 1  # words there are the name, if nothing stands before the position
            label = (
                0 if numeric[0] else after if cells[after:] and cells[after].strip()[:1].isalpha() else None
            )
            names = {"name": [label]} if label is not None and "name" in self._kind.names else {}
            named = names | {name: [at] for name, at in zip(form, numeric, strict=True)} | reading.named
            return reading._replace(named=named, form=form)
        if self._hints.header == 0:
            raise InputError(
                f"{self._path}: with no header, `columns` must give {' and '.join(form)} a number from 1 to "
                f"{len(cells)}"
            )
        return None

    def _has_commented_header(self, first_row: str) -> bool:
        comments = self._text[: self._text.index(first_row)][-_ALWAYS_READ:]
        return any(one.form for line in comments for one in self._readings(0, line))

    def _only_rows(self) -> bool:
        """Whether no line near the top is a header, as it would be under a title that holds numbers."""
        top = enumerate(self._text[:_ALWAYS_READ])
        return not any(one.form for number, line in top for one in self._readings(number, line))

    def _is_above_numbers(self, number: int) -> bool:
        """Whether a row of numbers follows closely, rather than more of a logger's settings."""
        below = self._text[number + 1 : number + 7]
        return any(_TWO_NUMBERS.search(line[:200]) and not _SETTING.match(line) for line in below)

    def _readings(self, number: int, line: str) -> Iterator[Reading]:
        """Each way in which the line could be a header."""
        if self._looked_at > _MOST_CELLS or not re.search("[a-zA-Z]", line):
            return
        self._looked_at += len(line) // 30
        if line.lstrip().startswith(COMMENT) and not re.match(r"#[,;\t|]", line):  # `#` may head a column
            line = line.lstrip("#/!% ")
        below = [one for one in self._text[number + 1 : number + 7] if _TWO_NUMBERS.search(one[:200])]
        is_packed = below and not any(re.search(r"\s", one.strip()) for one in below)
        for separator in _SEPARATORS[:-1] if is_packed and re.search("[,;]", line) else _SEPARATORS:
            if separator not in (line.replace("\t", " ") if separator == " " else line):
                continue
            for cells in _spaced_cells(line) if separator == " " else [_trimmed(split(line, separator))]:
                self._looked_at += len(cells)
                if len(cells) > MOST_COLUMNS:
                    raise InputError(
                        f"{self._path}, line {number + 1}: over the limit of {MOST_COLUMNS} columns"
                    )
                if len(cells) > 1:
                    headings = [self._preamble.described(Heading.of(cell)) for cell in cells]
                    yield self.reading(number, separator, headings)

    def _fits(self, line: str, header: Reading) -> bool:
        """Whether a line is a row of numbers under these headings."""
        cells, width = split(line, header.separator), len(header.headings)
        if line.lstrip().startswith(COMMENT) or len(cells) < width or "".join(cells[width:]).strip():
            return False
        return all(numbers.has_value([cells[index] for index in header.named[name]]) for name in header.form)

    def _nearness(self, reading: Reading) -> tuple[int, int]:
        """How much of a form it names, and its width if it is words above as many numbers."""
        texts = [one.text for one in reading.headings]
        below = self._text[reading.line + 1 : reading.line + 6] if texts else []
        rows = (split(line, reading.separator) for line in below)
        fits = not numbers.has_value(texts) and any(
            len(r) == len(texts) and numbers.has_value(r) for r in rows
        )
        return len(reading.named.keys() & self._kind.forms[0]), fits * len(texts)

    def _no_header(self, nearest: Reading) -> InputError:
        form = self._kind.forms[0]
        missing = [self._hints.columns.get(name, name) for name in form if name not in nearest.named]
        if not nearest.headings:
            first = next((line for line in self._text[(self._hints.header or 1) - 1 :] if line.strip()), "")
            return InputError(
                f"{self._path}: has no header with the columns {' and '.join(missing)}; it begins "
                f"{first[:60]!r}; if it has no header, say `header: 0` and number its `columns`"
            )
        texts = [one.text for one in nearest.headings]
        near = suggest(missing[0], texts) if self._hints.columns else ""
        return InputError(
            f"{self._path}, line {nearest.line + 1}: the header has no column {missing[0]!r} among "
            f"{', '.join(map(repr, texts[:12]))}{near * near.endswith('?')}"
        )

    def _candidates(self, headings: list[Heading], name: str) -> list[int]:
        if name in self._hints.columns:
            wanted = " ".join(self._hints.columns[name].lower().split())
            named = [index for index, heading in enumerate(headings) if heading.text.lower() == wanted]
            return named or [index for index in range(len(headings)) if str(index + 1) == wanted]
        taken = {heading.lower() for heading in self._hints.columns.values()}
        fits = candidates(headings, name)
        return [index for index in fits if not taken & {headings[index].text.lower(), str(index + 1)}]


def has_header(path: Path, text: list[str], kind: Kind, hints: Hints) -> bool:
    try:
        return Search(path, text, kind, hints).header().line >= 0 or hints.header == 0
    except InputError:
        return False


def _join_wrapped_cells(text: list[str]) -> None:
    """Put a quoted heading that runs over several lines on the first of them, and leave the others empty."""
    for first in range(min(len(text), MOST_TITLE_ROWS)):
        if text[first].count('"') % 2 and re.search(r'(?:^|[,;\t])"[^"]*$', text[first]):
            for last in range(first + 1, min(first + 20, len(text))):
                joined = " ".join(text[first : last + 1])
                if not joined.count('"') % 2 and len(joined) < 10_000:
                    text[first : last + 1] = [joined, *[""] * (last - first)]
                    break


def reader(lines: Iterator[str] | list[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def words(line: str) -> list[str]:
    """Cells between spaces. A date and the time after it are one cell."""
    if '"' in line or ":" in line:
        return [
            cell.strip('"')
            for cell in re.findall(r'"[^"]*"|\d{1,4}[-/.]\d\d?[-/.]\d{1,4} \d\d?:\S+|[^ \t]+', line)
        ]
    return [cell for cell in line.replace("\t", " ").split(" ") if cell]


def split(line: str, separator: str) -> list[str]:
    return words(line) if separator == " " else next(reader([line], separator), [])


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def _spaced_cells(line: str) -> list[list[str]]:
    """Between spaces, `Sector Frequency` may be one heading or two. The rows below decide."""
    parts = re.findall(r'"[^"]*"|[(\[][^)\]]{0,40}[)\]]|\S+', line)
    if len(parts) > _MOST_SPACED:
        return []
    ways = [re.split(r"\s{2,}|\t", line.strip())] if '"' not in line else []
    for rules in ("", "t", "p", "pt", "pn", "pnt"):
        cells: list[str] = []
        for part in parts:
            name = re.sub(r"[\W_]", "", f"{cells[-1]}{part}".lower()) if cells else ""
            if cells and (
                part[0] in "(["
                or ("t" in rules and name == "datetime")
                or ("p" in rules and (_FIRST_WORDS.fullmatch(cells[-1]) or _LAST_WORD.fullmatch(part)))
                or ("n" in rules and name in _NAMES)
            ):
                cells[-1] += f" {part}"
            else:
                cells.append(part.strip('"'))
        ways += [cells] * (cells not in ways)
    return ways
