"""What a table's header means: which column is which, and in what unit."""

import re
from pathlib import Path

from plantvar.account import assumed, took
from plantvar.case.faults import suggest
from plantvar.errors import InputError
from plantvar.io.tables.columns import COLUMNS, is_unit, unit_of
from plantvar.io.tables.header import COMMENT, Hints, Kind, Reading, Search, split
from plantvar.io.tables.preamble import Preamble, with_row
from plantvar.io.text import suffix_of
from plantvar.io.turbine_data import nearest_density
from plantvar.io.wind_data import nearest_height

#: Rows of units, statistics and heights, and the empty lines among them.
_MOST_ROWS_BELOW = 12
#: The columns of which a mast has one at each height, in the order in which they are chosen.
_BY_HEIGHT = ("speed", "u", "v", "scale", "shape", "direction", "frequency")
#: The columns that another form of the table has in place of these.
_INSTEAD = {"u": ("speed", "direction"), "direction": ("u", "v"), "x": ("longitude", "latitude")}
_ASIDE = re.compile(r"-?|(at)?[\d,]+(m|ft)|avg|mean|hub(height)?|utm\w*|wgs\d*")


class Header:
    """The header of a table of some kind, with the rows below it that are more header."""

    def __init__(self, path: Path, text: list[str], kind: Kind, hints: Hints) -> None:
        self.path, self._hints = path, hints
        self._units = _units(path, kind, hints)
        search = Search(path, text, kind, hints)
        found = search.header()
        self.line, self.separator, self.headings = found.line, found.separator, found.headings
        self.preamble = Preamble(text[: max(self.line, 0)])
        self.end = self._take_rows_below(text)  #: the index of the line after it
        refined = search.reading(self.line, self.separator, self.headings)
        self.form = (refined if refined.form else found).form
        self.index: dict[str, int] = {}  #: of each column that is there, by plantvar's name for it
        self.passed_over: set[int] = set()  #: the same quantities at other heights or densities of air
        self._assign(kind, refined if refined.form else found)

    @property
    def height(self) -> float | None:
        """Where the file says that its speeds hold."""
        speeds = [self.headings[self.index[name]] for name in ("scale", "speed", "u") if name in self.index]
        return next((one.height for one in speeds if one.height), None) or self.preamble.height

    def _take_rows_below(self, text: list[str]) -> int:
        end = self.line + 1
        for number, line in enumerate(text[end : end + _MOST_ROWS_BELOW * bool(end)], end):
            is_comment = line.lstrip().startswith(COMMENT)
            row = split(line.lstrip("#/!% ") if is_comment else line, self.separator)
            if not "".join(row).strip("|+:=_ ") or (is_comment and len(row) != len(self.headings)):
                continue
            if (headings := with_row(self.headings, row, suffix_of(self.path) == ".srw")) is None:
                if is_comment:
                    continue
                break
            if len(row) < len(self.headings) and self.separator == " " and "".join(row).strip("-"):
                raise InputError(f"{self.path}: the row of units does not have one for each column")
            self.headings, end = headings, number + 1
        return end

    def _assign(self, kind: Kind, reading: Reading) -> None:
        names = [name for name in kind.names if name not in _INSTEAD.get(self.form[0], ())]
        for name in sorted(names, key=lambda one: (*_BY_HEIGHT, one).index(one)):
            fits = reading.named.get(name, [])
            if name in self._hints.columns and not fits:
                known, wanted = [heading.text for heading in self.headings], self._hints.columns[name]
                raise InputError(f"{self.path}: has no column {wanted!r}{suggest(wanted, known)}")
            if COLUMNS[name].of_speed and not fits:
                fits = self._of_speed(name)
            self.passed_over.update(fits if len(fits) > 1 else ())
            if len(fits) > 1 and name in _BY_HEIGHT and "direction" in kind.names:
                fits = self._nearest(fits)
            if len(fits) > 1 and name in ("power_kw", "ct"):
                fits = self._in_nearest_air(fits)
            if len(fits) > 1:
                texts = [self.headings[one].text for one in fits]
                choice = f'"{texts[0]}"' if len(set(texts)) > 1 else fits[0] + 1
                raise InputError(
                    f"{self.path}, line {self.line + 1}: more than one column could be {name}: "
                    f"{', '.join(map(repr, texts[:12]))}; choose one, as `columns: {{{name}: {choice}}}`"
                )
            if fits:
                self.index[name] = fits[0]
        if (
            "u" in self.index
            and self.headings[self.index["u"]].height != self.headings[self.index["v"]].height
        ):
            raise InputError(
                f"{self.path}, line {self.line + 1}: the columns u and v are of different heights"
            )

    def _nearest(self, fits: list[int]) -> list[int]:
        """Those at the height nearest to the columns chosen before, or to the hub."""
        heights = [height for index in fits if (height := self.headings[index].height)]
        if len(heights) < len(fits):
            return fits
        if chosen := next(filter(None, (self.headings[index].height for index in self.index.values())), None):
            height = min(heights, key=lambda one: (abs(one - chosen), -one))
        else:
            height = nearest_height(self.path, heights, self._hints.hub_height)
        return [index for index in fits if self.headings[index].height == height]

    def _in_nearest_air(self, fits: list[int]) -> list[int]:
        """Of curves for several densities, those nearest to the power's, or to the site's."""
        densities = [density for index in fits if (density := self.headings[index].density)]
        if len(densities) < len(fits):
            return fits
        chosen = self.headings[self.index["power_kw"]].density if "power_kw" in self.index else None
        density = chosen or nearest_density(self.path, densities, self._hints.density)
        return [index for index in fits if self.headings[index].density == density] or fits

    def _of_speed(self, name: str) -> list[int]:
        """The one column, if there is just one, that holds a statistic of the chosen speed."""
        if (speed := self.index.get("speed", self.index.get("u", self.index.get("scale")))) is None:
            return []
        scores = [heading.belongs_to(self.headings[speed], COLUMNS[name]) for heading in self.headings]
        for index, heading in enumerate(self.headings):
            # A bare `SD` is of the column before it.
            bare = set(heading.words) <= set(COLUMNS[name].of_speed.split())
            scores[index] *= not (name == "speed_sd" and bare and index != speed + 1)
        best = [index for index, score in enumerate(scores) if score == max(scores) > 0]
        return best if len(best) == 1 else []

    def given_unit(self, name: str) -> str | None:
        """By the case."""
        return self._units.get(name) or self._units.get(COLUMNS[name].like)

    def stated_unit(self, name: str) -> str | None:
        """By the case, or else in the column's heading."""
        if given := self.given_unit(name):
            return given
        return next(
            (one for one in self.headings[self.index[name]].remarks if one in COLUMNS[name].units), None
        )

    def factor(self, name: str, quiet: bool = False) -> float:
        """From the column's unit to plantvar's."""
        heading, units = self.headings[self.index[name]], COLUMNS[name].units
        if stated := self.stated_unit(name):
            return units[stated]
        for remark in heading.remarks:
            scaled = remark[:1].isdigit() and remark.lstrip("0123456789/,") in units.keys() - {"m", "ft"}
            if (is_unit(remark) and remark != "-") or scaled or remark in ("to", "towards"):
                raise InputError(
                    f"{self.path}, line {self.line + 1}: column {heading.text!r} is in a unit that is not "
                    f"read; {name} must be in one of {_listed(name)}"
                )
            if not quiet and not _ASIDE.fullmatch(remark):
                assumed(
                    self.path,
                    f"{remark!r} in {heading.text!r} is no known unit; taken as {next(iter(units))}",
                    f"say `units: {{{name}: UNIT}}` beside the file",
                    warn=True,
                )
        if COLUMNS[name].like == "speed" and "speed" in self.index:
            return self.factor("speed", quiet=True)
        if units is COLUMNS["speed"].units and (unit := self.preamble.speed_unit):
            if units[unit] != 1 and not quiet:
                took(
                    self.path,
                    f"{heading.text!r} is taken as {unit}, as the lines above the header say",
                    warn=True,
                )
            return units[unit]
        for unit in sorted(self.preamble.words.intersection(units)) if not quiet else ():
            if units[unit] != 1 and len(unit) > 2 and name not in ("frequency", "turbulence"):
                assumed(
                    self.path,
                    f"the title mentions {unit}, but {heading.text!r} is taken as {next(iter(units))}",
                    f"if it is in {unit}, say `units: {{{name}: {unit}}}` beside the file",
                    warn=True,
                )
        return 1.0


def _units(path: Path, kind: Kind, hints: Hints) -> dict[str, str]:
    """The units that the case gives, by column. Any name that the case has wrong is refused."""
    units = hints.units
    if isinstance(units, str):
        fitting = [name for name in kind.names if unit_of(units) in COLUMNS[name].units]
        # Positions in feet or kilometres say nothing of the turbines' sizes.
        units = dict.fromkeys(
            [one for one in fitting if one not in ("hub_height", "diameter")] or kind.forms[0], units
        )
    for key, given in (("columns", hints.columns), ("units", units)):
        for name in given:
            if name not in kind.names:
                raise InputError(
                    f"{path}: {key}: {name!r} is not a column of this table{suggest(name, kind.names)}"
                )
    for name, unit in units.items():
        if unit_of(unit) not in COLUMNS[name].units:
            raise InputError(
                f"{path}: units: {name} must be in one of {_listed(name) or 'none'}, not {unit!r}"
            )
    return {name: unit_of(unit) for name, unit in units.items()}


def _listed(name: str) -> str:
    """One name for each of a column's units."""
    known = {factor: unit for unit, factor in reversed(list(COLUMNS[name].units.items()))}
    return ", ".join(reversed(known.values()))
