"""A table's header: which line it is, what separates its cells, and which column is which."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io import numbers
from plantvar.io.columns import COLUMNS, Heading, candidates, is_unit
from plantvar.io.text import notice

MOST_COLUMNS = 2000
MOST_TITLE_ROWS = 500

COMMENT = ("#", "//", "!")
_SEPARATORS = ("\t", ";", ",", "|", " ")


@dataclass(frozen=True)
class Hints:
    """What the case file says of a table that is ambiguous by itself."""

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None


class Header:
    """Found among a file's first lines, as the one that names the columns in `needs`."""

    def __init__(
        self, path: Path, text: list[str], needs: Sequence[str], may_have: Sequence[str], hints: Hints
    ) -> None:
        self.path, self._hints = path, hints
        self._needs, self._names = needs, (*needs, *may_have)
        for name in hints.columns:
            if name not in self._names:
                raise InputError(
                    f"{path}: columns: {name!r} is not a column of this table{suggest(name, self._names)}"
                )
        self.line, self.separator, self.headings = self._find(text)  #: the line is counted from 0
        self.index = self._assign()  #: of each column that is there, by plantvar's name for it

    def _find(self, text: list[str]) -> tuple[int, str, list[Heading]]:
        """The last line that names the columns, above a row that fits it; a comment only if no other does."""
        found: list[tuple[int, str, list[Heading]]] = []
        nearest: tuple[int, int, list[Heading]] = (0, 0, [])
        for number, line in enumerate(text[:MOST_TITLE_ROWS]):
            if fitting := [one for one in found if self._fits(line, *one[1:])]:
                found = fitting
                break
            readings = []
            for separator in (one for one in _SEPARATORS if 0 < line.count(one) < 20 * MOST_COLUMNS):
                cells = _header_cells(line, separator) if re.search("[a-zA-Z]", line) else []
                if len(cells) > MOST_COLUMNS:
                    raise InputError(
                        f"{self.path}, line {number + 1}: over the limit of {MOST_COLUMNS} columns"
                    )
                headings = [Heading.of(cell) for cell in cells]
                named = {name for name in self._names if self._candidates(headings, name)}
                if count := len(named.intersection(self._needs)):
                    nearest = max(nearest, (count, -number, headings), key=lambda one: one[:2])
                if count == len(self._needs) and len(cells) > 1:
                    readings.append((len(named), separator, headings))
            if readings:
                found.append((number, *max(readings, key=lambda one: one[0])[1:]))
        if not found:
            raise self._no_header(text, nearest[2], 1 - nearest[1])
        return max(found, key=lambda one: (not text[one[0]].lstrip().startswith(COMMENT), one[0]))

    def _fits(self, line: str, separator: str, headings: list[Heading]) -> bool:
        """Whether a line is a row of numbers under these headings."""
        cells = split(line, separator)
        if (
            line.lstrip().startswith(COMMENT)
            or len(cells) < len(headings)
            or "".join(cells[len(headings) :]).strip()
        ):
            return False
        return all(numbers.has_value([cells[self._candidates(headings, name)[0]]]) for name in self._needs)

    def _no_header(self, text: list[str], nearest: list[Heading], line: int) -> InputError:
        start = set(re.findall("[a-z]+", " ".join(text[:20]).lower()))
        if "x" in self._needs and start & {"lat", "latitude"} and start & {"lon", "long", "lng", "longitude"}:
            return InputError(
                f"{self.path}: has longitude and latitude in degrees; give x and y in metres, in a projected "
                "system such as UTM"
            )
        missing = [name for name in self._needs if not self._candidates(nearest, name)]
        if len(nearest) < 2 or not missing:
            needs = [self._hints.columns.get(name, name) for name in self._needs]
            first = next(line for line in text if line.strip())[:60]
            return InputError(
                f"{self.path}: no header names the column {' and '.join(needs)}; it begins {first!r}"
            )
        wanted = self._hints.columns.get(missing[0], missing[0])
        listed = ", ".join(repr(one.text) for one in nearest[:12])
        return InputError(
            f"{self.path}, line {line}: the header has no column {wanted!r} among {listed}; "
            + self._how_to_name(missing[0], "HEADING")
        )

    def _how_to_name(self, name: str, heading: str) -> str:
        return f'name it in the case, as {{file: {self.path.name}, columns: {{{name}: "{heading}"}}}}'

    def _candidates(self, headings: list[Heading], name: str) -> list[int]:
        if name in self._hints.columns:
            wanted = " ".join(self._hints.columns[name].lower().split())
            return [index for index, heading in enumerate(headings) if heading.text.lower() == wanted]
        taken = {heading.lower() for heading in self._hints.columns.values()}
        return [index for index in candidates(headings, name) if headings[index].text.lower() not in taken]

    def _assign(self) -> dict[str, int]:
        index = {}
        for name in self._names:
            fits = self._candidates(self.headings, name)
            if len(fits) > 1:
                texts = [self.headings[one].text for one in fits]
                remedy = self._how_to_name(name, texts[0]) if len(set(texts)) > 1 else "remove one"
                raise InputError(
                    f"{self.path}, line {self.line + 1}: more than one column could be {name}: "
                    f"{', '.join(map(repr, texts[:12]))}; {remedy}"
                )
            if fits:
                index[name] = fits[0]
            elif name in self._hints.columns:
                known = [heading.text for heading in self.headings]
                wanted = self._hints.columns[name]
                raise InputError(f"{self.path}: has no column {wanted!r}{suggest(wanted, known)}")
        return index

    def factor(self, index: int, name: str, quiet: bool = False) -> float:
        heading, units = self.headings[index], COLUMNS[name].units
        for remark in heading.remarks:
            if remark in units:
                return units[remark]
        for remark in heading.remarks:
            if (is_unit(remark) and remark != "-") or remark in ("to", "towards"):
                known = {factor: unit for unit, factor in reversed(list(units.items()))}
                raise InputError(
                    f"{self.path}, line {self.line + 1}: column {heading.text!r} is in {remark!r}, but "
                    f"{name} must be in one of {', '.join(reversed(known.values()))}"
                )
            if remark not in ("", "-") and not quiet:
                notice(
                    self.path,
                    f"{remark!r} in {heading.text!r} is no known unit; taken as {next(iter(units))}",
                )
        return 1.0


def reader(lines: Iterator[str] | list[str], separator: str, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def words(line: str) -> list[str]:
    """Cells between spaces. A date and the time after it are one cell."""
    if '"' in line or ":" in line:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\d+[-/.]\d+[-/.]\d+ \d+:\S+|[^ \t]+', line)]
    return [cell for cell in line.replace("\t", " ").split(" ") if cell]


def split(line: str, separator: str) -> list[str]:
    return words(line) if separator == " " else next(reader([line], separator), [])


def _header_cells(line: str, separator: str) -> list[str]:
    if line.lstrip().startswith(COMMENT) and not re.match(
        r"#[,;\t|]", line
    ):  # `#` may head a column of numbers
        line = line.lstrip("#/! ")
    if separator != " ":
        cells = split(line, separator)
        while cells and not cells[-1].strip():
            cells.pop()
        return cells
    cells = []
    for word in re.findall(r'"[^"]*"|[(\[][^)\]]*[)\]]|\S+', line):
        joined = f"{cells[-1]} {word}" if cells else word
        one_name = any(
            "".join(Heading.of(joined).words) in column.names.split() for column in COLUMNS.values()
        )
        if cells and (word[0] in "([" or one_name):
            cells[-1] = joined
        else:
            cells.append(word.strip('"'))
    return cells
