"""Numbers as people and spreadsheets write them: decimal commas, thousands, units and compass points."""

import re
import unicodedata
from collections.abc import Collection, Iterable

#: What a spreadsheet shows for a formula that failed, or for a column that is too narrow.
SHEET_ERROR = r"#(?:N/?A|NV|DIV/0!|(?:VALUE|REF|NUM|NULL|WERT|BEZUG|ZAHL|VALEUR)!|NAME\?)"
_MISSING = re.compile(
    rf"-{{0,3}}|[?.]|\*+|#+|-?nan|n[/.]?a\.?|<na>|null|none|missing|no ?data|calm|vrb|var(?:iable)?|mm?"
    rf"|{SHEET_ERROR}",
    re.IGNORECASE,
)

_POINTS = ["N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE", "S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"]
_COMPASS = {point: 22.5 * index for index, point in enumerate(_POINTS)}
_NUMBER = re.compile(r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?")
_SPACED = re.compile(r"[-+]?\d{1,3}(?:[ '’]\d{3})+(?:[.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_SUFFIX = re.compile(r"(.*[\d.])\s*([^\d\s.,][^\s,]*)")
#: Degrees, minutes and perhaps seconds, with a sign or a hemisphere before or after them.
_SEXAGESIMAL = re.compile(
    r"([-+NSEW]?) ?(\d{1,3}(?:[.,]\d+)?)(?:(?: ?[°D:] ?|[ -])(\d\d?(?:[.,]\d+)?)"
    r"(?:(?: ?['′’´M:] ?|[ -])(\d\d?(?:[.,]\d+)?))?)? ?[°'′’´\"″”]{0,2} ?([NSEW]?)"
)
OTHER = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    """Whether the cell says that there is no value."""
    return bool(_MISSING.fullmatch(cell.strip()))


def tidy(cell: str) -> tuple[str, str]:
    """A cell's number without spaces between thousands, and the unit that follows it."""
    cell = (
        unicodedata.normalize("NFKC", cell[:100].replace("º", "°"))
        .replace("−", "-")
        .replace("–", "-")
        .strip()
    )
    cell = cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")
    unit = ""
    if cell and not cell[-1].isdigit() and (parts := _SUFFIX.fullmatch(cell)):
        cell, unit = parts[1], parts[2]
    return (re.sub("[ '’]", "", cell) if _SPACED.fullmatch(cell) else cell), unit


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that are shown to be decimal. `1,234` shows none; `0,234` and `1.234.567` show a comma."""
    marks = set()
    for cell in cells:
        last = max(cell.rfind("."), cell.rfind(","))
        if last >= 0 and not is_doubtful(cell):
            mark = cell[last] if cell.count(cell[last]) == 1 else OTHER[cell[last]]
            if mark not in marks and to_number(cell, mark) is not None:
                marks.add(mark)
    return marks


def is_doubtful(cell: str) -> bool:
    """Whether the cell's one mark might as well separate thousands as decimals."""
    mark = cell[-4:-3]
    return mark in _GROUPED and cell.count(mark) == 1 and bool(_GROUPED[mark].fullmatch(cell))


def to_number(cell: str, decimal: str) -> float | None:
    """The number in a cell whose decimal mark is `decimal`, or None."""
    whole, mark, rest = cell.partition(decimal)
    if _GROUPED[OTHER[decimal]].fullmatch(whole):
        whole = whole.replace(OTHER[decimal], "")
    elif OTHER[decimal] in cell:
        return None
    text = f"{whole}.{rest}" if mark else whole
    return float(text) if _NUMBER.fullmatch(text) else None


def to_direction(cell: str, decimal: str) -> float | None:
    """A compass point, in letters or words, or the middle of a range such as `345-15`."""
    point = re.sub(r"[\s_-]", "", cell.upper())
    for word in ("NORTH", "EAST", "SOUTH", "WEST"):
        point = point.replace(word, word[0])
    if point in _COMPASS:
        return _COMPASS[point]
    ends = [to_number(end.strip(" °"), decimal) for end in cell.split("-")]
    if len(ends) == 2 and ends[0] is not None and ends[1] is not None and max(ends[0], ends[1]) <= 360:
        return (ends[0] + (ends[1] - ends[0]) % 360 / 2) % 360
    return None


def to_degrees(cell: str, hemispheres: str, unsigned: float = 1.0) -> float | None:
    """An angle such as `53°14.5'N` or `W 3 00 30`, in degrees; None if the cell is no such angle.

    `hemispheres` is the positive one's letter and then the negative one's. `unsigned` is the sign of an
    angle that has no letter.
    """
    text = " ".join(cell[:100].upper().replace("º", "°").replace("˚", "°").replace("−", "-").split())
    text = re.sub(r"(M ?[\d.,]+)S", r"\1″", text)  # in `53d14m30s`, the s is not south
    if not (found := _SEXAGESIMAL.fullmatch(text)):
        return None
    side, given = found[1] + found[5], [one.replace(",", ".") for one in found.groups()[1:4] if one]
    signs = {"": unsigned, "+": unsigned, "-": -unsigned, hemispheres[0]: 1.0, hemispheres[1]: -1.0}
    if side not in signs or "." in "".join(given[:-1]) or any(float(one) >= 60 for one in given[1:]):
        return None
    return signs[side] * sum(float(one) / 60**place for place, one in enumerate(given))


def has_value(cells: Collection[str]) -> bool:
    """Whether any cell is a number, an angle or a compass point, as none is in a title or a row of units."""
    if any("°" in cell and _SEXAGESIMAL.fullmatch(cell.strip().upper()) for cell in cells):
        return True
    numbers = (tidy(cell)[0] for cell in cells)
    return any(
        to_number(cell, ".") is not None or to_number(cell, ",") is not None or cell.upper() in _COMPASS
        for cell in numbers
    )
