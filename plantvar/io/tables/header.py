"""A table's header: which line it is, what separates its cells, and which column is which."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io.tables import numbers
from plantvar.io.tables.columns import COLUMNS, Heading, candidates, is_unit
from plantvar.io.text import notice

MOST_COLUMNS = 2000
MOST_TITLE_ROWS = 500

COMMENT = ("#", "//", "!", "% ", "%%")
_SEPARATORS = ("\t", ";", ",", "|", " ")
# These keep the search for a header quick in a file that has none.
_MOST_READINGS, _MOST_SPACED, _MOST_CELLS = 50, 500, 30_000

_NAMES = {name for column in COLUMNS.values() for name in column.names.split()}
_FIRST_WORDS = re.compile(r"((wind|mean|average|avg|hub|rotor|weibull|relative|turbine) ?)+", re.IGNORECASE)
_LAST_WORD = re.compile(r"m/s|km/h|deg|°|%|kw|mw|m|\d+m|avg|coefficient", re.IGNORECASE)


@dataclass(frozen=True)
class Hints:
    """What the case file says of a table that is ambiguous by itself."""

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None


class Reading(NamedTuple):
    """One way of taking a line as the header."""

    line: int  #: counted from 0
    separator: str
    headings: list[Heading]
    named: set[str]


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
        _join_wrapped_cells(text)
        self._looked_at = 0
        self.line, self.separator, self.headings, _ = self._find(text)
        self._title_words = set(re.findall(r"[a-z/]+", " ".join(text[: self.line]).lower()))
        self.index = self._assign()  #: of each column that is there, by plantvar's name for it

    def _find(self, text: list[str]) -> Reading:
        """The line that names most columns, above a row that fits it; a comment only if no other does."""
        found: list[Reading] = []
        nearest = Reading(0, "", [], set())
        for number, line in enumerate(text[:MOST_TITLE_ROWS]):
            if fitting := [one for one in found if self._fits(line, one.separator, one.headings)]:
                found = fitting
                break
            for reading in self._readings(number, line):
                nearest = max(nearest, reading, key=lambda one: len(one.named.intersection(self._needs)))
                if reading.named.issuperset(self._needs) and len(reading.headings) > 1:
                    found.append(reading)
            found = found[-_MOST_READINGS:]
        if not found:
            raise self._no_header(text, nearest.headings, nearest.line + 1)
        return max(
            found, key=lambda one: (not text[one.line].lstrip().startswith(COMMENT), len(one.named), one.line)
        )

    def _readings(self, number: int, line: str) -> Iterator[Reading]:
        """Each way in which the line could be a header."""
        if self._looked_at > _MOST_CELLS or not re.search("[a-zA-Z]", line):
            return
        self._looked_at += len(line) // 30
        if line.lstrip().startswith(COMMENT) and not re.match(r"#[,;\t|]", line):  # `#` may head a column
            line = line.lstrip("#/!% ")
        for separator in _SEPARATORS:
            if separator not in (line.replace("\t", " ") if separator == " " else line):
                continue
            for cells in _spaced_cells(line) if separator == " " else [_trimmed(split(line, separator))]:
                self._looked_at += len(cells)
                if len(cells) > MOST_COLUMNS:
                    raise InputError(
                        f"{self.path}, line {number + 1}: over the limit of {MOST_COLUMNS} columns"
                    )
                headings = [Heading.of(cell) for cell in cells]
                named = {name for name in self._names if self._candidates(headings, name)}
                yield Reading(number, separator, headings, named)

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
                f"{self.path}: has no header with the column{'s' * (len(needs) > 1)} {' and '.join(needs)}; "
                f"it begins {first!r}"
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
            scaled = remark[:1].isdigit() and remark.lstrip("0123456789/,") in units.keys() - {"m"}
            if (is_unit(remark) and remark != "-") or scaled or remark in ("to", "towards"):
                known = {factor: unit for unit, factor in reversed(list(units.items()))}
                raise InputError(
                    f"{self.path}, line {self.line + 1}: column {heading.text!r} is in a unit that is not "
                    f"read; {name} must be in one of {', '.join(reversed(known.values()))}"
                )
            if not quiet and not re.fullmatch(r"-?|(at)?[\d,]+m|avg|mean|hub(height)?|utm\w*", remark):
                notice(
                    self.path,
                    f"{remark!r} in {heading.text!r} is no known unit; taken as {next(iter(units))}",
                )
        for unit in self._title_words.intersection(units) if not quiet else ():
            if units[unit] != 1 and len(unit) > 2 and name != "frequency":
                notice(
                    self.path,
                    f"the title mentions {unit}, but {heading.text!r} is taken as {next(iter(units))}; "
                    "only a unit in the header counts",
                )
        return 1.0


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
