"""What a file says of its columns above and below their headings: units, statistics and heights."""

import re
from dataclasses import replace
from functools import cached_property

from plantvar.io.tables import numbers
from plantvar.io.tables.columns import COLUMNS, STATISTICS, Heading, height_in, is_unit, unit_of

#: The fields of SAM's `.srw`, whose third row of headings holds their heights as bare numbers.
_SAM = {"temperature", "temp", "pressure", "pres", "speed", "velocity", "direction", "dir"}
_MEANS = {"avg", "smp", "wvc", "mean"}
_HEIGHT = re.compile(
    r"(?:(?:^|[,;\t]|  )[\W_]{0,9}"
    r"((?:(?:measur\w+|anemometer|sensor|reference|wind|speed|data|hub|mast)[ _-])*)"
    r"height(?: above ground| agl)?|\b(?:measured|speeds?|wind) at)"
    r"[^\w\n]*(?:(m|ft)[^\w\n]+)?(\d+(?:[.,]\d+)?) ?(m|ft|feet|met\w+)?(?![\w/])",
    re.IGNORECASE | re.MULTILINE,
)
_SPEED_UNIT = re.compile(
    r"^\W*(?:(?:wind[ _]?)?speeds?(?:[ _]units?)?|units?(?: of (?:wind )?speed)?) *[:=,;\t]\W*([^,;\t\n]+)",
    re.IGNORECASE | re.MULTILINE,
)
_SETTING = re.compile(r"(channel|description|height|units) ?#?:?[\t,;]+\s*([^\t,;]*)", re.IGNORECASE)


class Preamble:
    """The lines above a header."""

    def __init__(self, lines: list[str]) -> None:
        self._lines = lines

    @cached_property
    def text(self) -> str:
        return "\n".join(line[:200] for line in self._lines)

    @cached_property
    def words(self) -> set[str]:
        return set(re.findall(r"[a-z/]+", self.text.lower().replace(" per ", "/")))

    @property
    def speed_unit(self) -> str | None:
        """That of settings such as `Units: mph`, if they agree."""
        units = COLUMNS["speed"].units
        stated = {units[unit]: unit for unit in map(unit_of, _SPEED_UNIT.findall(self.text)) if unit in units}
        return stated.popitem()[1] if len(stated) == 1 else None

    @property
    def height(self) -> float | None:
        """In metres, if just one is stated: with its unit, or with what it is the height of."""
        heights = {
            height_in(number + (after or before or "m"))
            for what, before, number, after in _HEIGHT.findall(self.text)
            if what or before or after
        }
        return heights.pop() if len(heights) == 1 else None

    def described(self, heading: Heading) -> Heading:
        """A heading such as `CH1Avg`, with what the settings of that channel say of it."""
        if len(heading.words) != 3 or heading.words[0] != "ch":
            return heading
        channel = self._channels.get(heading.words[1], {})
        unit, height = unit_of(channel.get("units", "")), channel.get("height", "")
        is_vane = unit in COLUMNS["direction"].units and "temp" not in channel.get("description", "").lower()
        if not is_vane and unit not in COLUMNS["speed"].units:
            return heading
        words = ("direction" if is_vane else "speed", *heading.words)
        return Heading(heading.text, words, (unit,), height_in(height) or height_in(f"{height} m"))

    @cached_property
    def _channels(self) -> dict[str, dict[str, str]]:
        channels: dict[str, dict[str, str]] = {}
        channel: dict[str, str] = {}
        for setting in filter(None, map(_SETTING.match, self._lines)):
            key, value = setting[1].lower(), setting[2].strip()
            channel = channels.setdefault(value, {}) if key == "channel" else channel
            channel[key] = value
        return channels


def with_row(headings: list[Heading], row: list[str], is_sam: bool) -> list[Heading] | None:
    """The headings with what a row under them adds, or None if the row is not more header."""
    cells = [cell.strip() for cell in row[: len(headings)]]
    cells += [""] * (len(headings) - len(cells))
    # A workbook's heading may be merged over the row of units.
    cells = ["" if cell == one.text else cell for cell, one in zip(cells, headings, strict=True)]
    filled = [cell for cell in cells if cell]
    if _are_heights(headings, filled, is_sam):
        heights = [height_in(cell) or height_in(f"{cell} m") for cell in cells]
        return [replace(one, height=at or one.height) for one, at in zip(headings, heights, strict=True)]
    units = [unit_of(cell) for cell in cells]
    named = any((is_unit(unit) and unit not in ("-", "1")) or unit in _MEANS for unit in units)
    # `N` is a unit and `M` a code for no data, but a row that starts with a date is a record.
    is_record = numbers.has_value([cell for cell in filled if cell != "1"]) or re.match(r"\d\d", cells[0])
    if is_record or not (named or set(units) <= {"", "-"}):
        return None
    return [
        replace(old, words=(*old.words, unit))
        if unit in STATISTICS
        else replace(old, remarks=(*old.remarks, *[unit] * (unit not in ("", *_MEANS))))
        for old, unit in zip(headings, units, strict=True)
    ]


def _are_heights(headings: list[Heading], cells: list[str], is_sam: bool) -> bool:
    if not any(one.rank(COLUMNS["speed"]) for one in headings) or any(one.height for one in headings):
        return False
    if cells and cells[0].lower().startswith("height"):
        return len(cells) > 1
    if len(cells) > 1 and all(re.fullmatch(r"[\d.]+ ?(m|ft)", cell) for cell in cells):
        return True
    names = ["".join(one.words) for one in headings]
    has_units = all(one.remarks for one in headings)
    # Under another suffix, the same fields give themselves away by their repeats.
    repeats = len(set(names)) < len(names) or (len(cells) > 2 and len(set(cells)) == 1)
    return has_units and numbers.has_value(cells) and (is_sam or (set(names) <= _SAM and repeats))
