"""The columns that tables may have: their usual names and units, and how a header is matched to them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import pi


@dataclass(frozen=True)
class Column:
    """`names` are in lower case, with no spaces or marks. `weak` ones count only if no other is there."""

    names: str
    units: Mapping[str, float] = field(default_factory=dict)  #: factors to plantvar's unit, which comes first
    weak: str = ""
    numeric: bool = True


def _units(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in groups for name in names.split()}


_LENGTH = _units(
    (1, "m meter meters metre metres"), (1000, "km"), (0.3048, "ft feet"), (1200 / 3937, "ftus usft")
)
_SPEED = _units(
    (1, "m/s ms-1 ms mps m/sec meters/second metres/second"),
    (1 / 3.6, "km/h kmh kph kmph km/hr"),
    (1852 / 3600, "kn kt kts knot knots"),
    (0.44704, "mph mi/h"),
    (0.3048, "ft/s"),
    (0.01, "cm/s"),
)
_ANGLE = _units((1, "deg ° °n degn degree degrees grad"), (180 / pi, "rad radian radians"))
_SHARE = _units((1, "- 1 fraction"), (0.01, "% pct percent"), (0.001, "‰ permille"))

COLUMNS = {
    "direction": Column(
        "direction directions winddirection winddirections winddir wdir wd dir theta windrichtung richtung",
        _ANGLE,
        weak="sector angle bearing azimuth sectorcentre sectorcenter deg degrees",
    ),
    "speed": Column(
        "speed speeds windspeed windspeeds meanspeed meanwindspeed ws wspd wsp spd velocity windvelocity vel "
        "windgeschwindigkeit geschwindigkeit",
        _SPEED,
        weak="u v wind umean vmean",
    ),
    "frequency": Column(
        "frequency frequencies freq freqval probability probabilities prob relativefrequency sectorfrequency "
        "sectorprobability occurrence occurrences haufigkeit",
        _SHARE | _units((1, "h hours h/a h/yr h/year count counts")),
        weak="f p weight share fraction percent percentage pct % count counts hours",
    ),
    "scale": Column("scale weibulla weibullscale weibullc aparameter", _SPEED, weak="a c"),
    "shape": Column("shape weibullk weibullshape kparameter", _units((1, "- 1")), weak="k"),
    "power_kw": Column(
        "power poweroutput electricalpower activepower leistung",
        _units((1, "kw"), (1000, "mw"), (0.001, "w")),
        weak="p output kw",
    ),
    "ct": Column("ct thrustcoefficient thrustcoeff thrustcoef schubbeiwert", _SHARE, weak="thrust"),
    "x": Column(
        "x easting eastings east xcoord xcoordinate xpos posx xposition utmx xutm utme utmeasting rechtswert",
        _LENGTH,
        weak="e xc",
    ),
    "y": Column(
        "y northing northings north ycoord ycoordinate ypos posy yposition utmy yutm utmn "
        "utmnorthing hochwert",
        _LENGTH,
        weak="n yc",
    ),
    "hub_height": Column("hubheight hubht hh zhub nabenhohe", _LENGTH, weak="hub"),
    "diameter": Column("diameter rotordiameter rotordiam diam rotordurchmesser", _LENGTH, weak="d rd rotor"),
    "type": Column("type turbinetype", weak="model turbinemodel", numeric=False),
    "fixed": Column("fixed", weak="existing locked", numeric=False),
    "polygon": Column("polygon parcel", weak="polygonid parcelid part ring zone", numeric=False),
}
_EVERY_UNIT = {unit for column in COLUMNS.values() for unit in column.units} | {
    "n",
    "kwh",
    "mwh",
    "bft",
    "gon",
}

_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
#: What loggers and reports add to a name: a height, a boom, a statistic that is the mean.
_QUALIFIER = re.compile(
    r"\d+|m|avg|average|mean|at|hub|bin|centre|center|[nesw]{1,3}|[abc]|ch|utm|from|true|of"
)


@dataclass(frozen=True)
class Heading:
    """What one cell of a header says."""

    text: str
    words: tuple[str, ...]
    remarks: tuple[str, ...]  #: what stands in brackets, and a unit at the end

    @classmethod
    def of(cls, text: str) -> "Heading":
        text = " ".join(text.split())
        name = _simple(text[:200])
        remarks = [unit_of(inner) for inner in _BRACKETS.findall(name)]
        name = _BRACKETS.sub(" ", name).strip()
        ending = re.fullmatch(r"(.*?[^\s_,/])(?:[\s_,]+in)?[\s_,]+([^\s_,]+|m[_ ]s(?:-1)?|km_h)", name)
        ending = ending or re.fullmatch(r"([^/]+)/(\S+)", name) or re.fullmatch(r"(.+?)(°|%)", name)
        # `x_m` ends in a unit, but `ws_80_m` in a height and `utm_n` in a letter.
        if ending and (unit := unit_of(ending[2])) in _EVERY_UNIT - {"n", "1", "h", "count", "w"}:
            if not (unit == "m" and ending[1][-1].isdigit()):
                name, remarks = ending[1], [*remarks, unit]
        elif ending and unit_of(ending[2]) == "w" and "power" in ending[1]:
            name, remarks = ending[1], [*remarks, "w"]
        return cls(text, tuple(re.findall(r"[^\W\d_]+|\d+|%", name)), tuple(remarks))

    def rank(self, column: Column) -> int:
        """3 for one of the column's names, 2 for one with qualifiers (`WS 80m avg`), 1 for a weak one."""
        names, words = column.names.split(), self.words
        if "".join(words) in names:
            return 3
        for start in range(min(len(words), 3)):
            for end in range(start + 1, min(len(words), 6) + 1):
                rest = words[:start] + words[end:]
                if "".join(words[start:end]) in names and all(map(_is_qualifier, rest)):
                    return 2
        return int("".join(words) in column.weak.split())


def unit_of(text: str) -> str:
    """A unit as it is listed here, however it was spaced or bracketed."""
    unit = re.sub(r"[\s()\[\]^·*.]", "", _simple(text)).replace("_", "/").replace("−", "-")
    return unit.removeprefix("in") if unit.removeprefix("in") in _EVERY_UNIT else unit


def is_unit(text: str) -> bool:
    return text in _EVERY_UNIT


def candidates(headings: Sequence[Heading], name: str) -> list[int]:
    """The headings that fit a column best. More than one is an ambiguity."""
    ranks = [heading.rank(COLUMNS[name]) for heading in headings]
    best = max(ranks, default=0)
    return [index for index, rank in enumerate(ranks) if rank == best > 0]


def _is_qualifier(word: str) -> bool:
    return bool(_QUALIFIER.fullmatch(word) or (word[0] == "m" and _QUALIFIER.fullmatch(word[1:])))


def _simple(text: str) -> str:
    """In lower case, without accents, and with superscripts and full-width letters as plain ones."""
    text = unicodedata.normalize("NFKD", text.replace("º", "°").replace("˚", "°")).lower()
    return "".join(letter for letter in text if not unicodedata.combining(letter))
