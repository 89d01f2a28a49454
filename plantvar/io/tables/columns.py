"""The columns that tables may have: their usual names and units, and how a header is matched to them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from math import pi


@dataclass(frozen=True)
class Column:
    """`names` are in lower case, with no spaces or marks. Weaker ones count only if no other is there."""

    names: str
    units: Mapping[str, float] = field(default_factory=dict)  #: factors to plantvar's unit, which comes first
    weak: str = ""
    weakest: str = ""
    with_unit: str = ""  #: weakest too, and only beside one of the units: `D (deg)`
    numeric: bool = True
    #: Whether it belongs to roses only. Among a logger's channels, P is a pressure and C a temperature.
    of_roses: bool = False
    like: str = ""  #: the column whose unit it has, unless it has its own
    #: Words that make the heading of a speed that of this column: `WS 80m SD`.
    of_speed: str = ""
    is_label: bool = False  #: whether the first will do, if several headings fit


def _units(*groups: tuple[float, str]) -> dict[str, float]:
    return {name: factor for factor, names in groups for name in names.split()}


_LENGTH = _units(
    (1, "m meter meters metre metres"),
    (1000, "km"),
    (0.3048, "ft feet foot"),
    (1200 / 3937, "ftus usft usfeet ussurveyfeet ussurveyfoot surveyfeet"),
)
_SPEED = _units(
    (1, "m/s ms-1 ms mps m/sec m/s-1 meter/second meters/second metre/second metres/second"),
    (1 / 3.6, "km/h kmh kmh-1 kph kmph km/hr kilometers/hour kilometres/hour"),
    (1852 / 3600, "kn kt kts knot knots"),
    (0.44704, "mph mi/h miles/hour"),
    (0.3048, "ft/s"),
    (0.1, "dm/s 01m/s 1/10m/s"),  # `unit_of` drops the point of 0.1 m/s
    (0.01, "cm/s"),
)
_ANGLE = _units(
    (1, "deg ° °n °t degn degt degs degree degrees degtrue degreetrue degreestrue degrees/true grad"),
    (10, "10deg 10sdeg"),
    (180 / pi, "rad radian radians"),
)
_DEGREES = "deg ° degree degrees dd decimaldegrees dms ddm"
_EAST = _units((1, f"{_DEGREES} °e dege degrees/east e"), (-1, "°w degw w"))
_NORTH = _units((1, f"{_DEGREES} °n degn degrees/north n"), (-1, "°s s"))
_SHARE = _units((1, "- 1 fraction"), (0.01, "% pct percent"), (0.001, "‰ permille"))

COLUMNS = {
    "direction": Column(
        "direction directions winddirection winddirections winddir wdir wd dir theta windrichtung richtung "
        "winddirn dirn drct windfromdirection sectorcentre sectorcenter sectormidpoint",
        _ANGLE,
        weak="angle bearing azimuth windangle vane windvane deg degrees",
        weakest="sector windsector directionsector compass",
        with_unit="d dd",
    ),
    "speed": Column(
        "speed speeds windspeed windspeeds meanspeed meanwindspeed ws wspd wsp spd velocity windvelocity vel "
        "windspd windvel mws windgeschwindigkeit geschwindigkeit",
        _SPEED,
        weak="u v wind umean vmean uavg vavg uhub vhub anem anemometer sknt",
        with_unit="m f ff",
    ),
    "u": Column("u uwind ucomponent ucomp uwnd ugrd eastwardwind zonalwind uas", _SPEED, like="speed"),
    "v": Column("v vwind vcomponent vcomp vwnd vgrd northwardwind meridionalwind vas", _SPEED, like="speed"),
    "speed_sd": Column(
        "", _SPEED, like="speed", of_speed="sd std stdev stddev stdv sigma standard deviation dev dispersion"
    ),
    "turbulence": Column("", _SHARE, of_speed="ti turbulence turb intensity intensities int"),
    "time": Column("", numeric=False),
    "height": Column("height measurementheight", _LENGTH),
    "frequency": Column(
        "frequency frequencies freq freqval probability probabilities prob relativefrequency sectorfrequency "
        "sectorprobability occurrence occurrences frequencyofoccurrence windfrequency directionfrequency "
        "relfreq haufigkeit",
        _SHARE | _units((1, "h hours h/a h/yr h/year hours/year count counts")),
        weak="f p weight weights share fraction percent percentage pct % count counts hours",
        weakest="n records samples observations",
        of_roses=True,
    ),
    "scale": Column("scale weibulla weibullscale weibullc aparameter", _SPEED, weak="a c", of_roses=True),
    "shape": Column("shape weibullk weibullshape kparameter", _units((1, "- 1")), weak="k", of_roses=True),
    "power_kw": Column(
        "power poweroutput outputpower electricalpower electricpower activepower pwr leistung",
        _units((1, "kw"), (1000, "mw"), (0.001, "w")),
        weak="p output kw normalizedpower normalisedpower powernormalized powernormalised powernorm "
        "capacityfactor",
    ),
    "ct": Column("ct thrustcoefficient thrustcoeff thrustcoef schubbeiwert", _SHARE, weak="thrust"),
    "x": Column(
        "x easting eastings east xcoord xcoordinate xpos posx xposition pointx utmx xutm utme utmeasting "
        "rechtswert",
        _LENGTH,
        weak="e xc",
    ),
    "y": Column(
        "y northing northings north ycoord ycoordinate ypos posy yposition utmy yutm utmn "
        "utmnorthing pointy hochwert",
        _LENGTH,
        weak="n yc",
        like="x",
    ),
    "longitude": Column("longitude lon long lng langengrad", _EAST),
    "latitude": Column("latitude lat breitengrad", _NORTH),
    "depth": Column(
        "depth waterdepth bathymetry tiefe",
        _LENGTH | _units((0.01, "cm"), (1.8288, "fathom fathoms")),
        weak="z elevation elev height altitude",
    ),
    "hub_height": Column("hubheight hubht hh zhub nabenhohe", _LENGTH, weak="hub"),
    "diameter": Column("diameter rotordiameter rotordiam diam rotordurchmesser", _LENGTH, weak="d rd rotor"),
    "type": Column("type turbinetype", weak="model turbinemodel", numeric=False),
    "name": Column(
        "name label identifier bezeichnung",
        weak="id turbineid wtgid assetid assetname tag turbine wtg wt wea",
        weakest="no nr number turbineno turbinenumber wtgno",
        numeric=False,
        is_label=True,
    ),
    "role": Column(
        "role kind category assettype featuretype objecttype structuretype",
        weak="asset feature object structure class layer",
        weakest="description comment comments remark remarks note notes",
        numeric=False,
        is_label=True,
    ),
    "density": Column("density airdensity rho luftdichte", _units((1, "kg/m3 kgm-3 kg/m"))),
    "limit": Column("limit limitdb limitdba noiselimit grenzwert richtwert", _units((1, "db dba a"))),
    "fixed": Column("fixed", weak="existing locked", numeric=False),
    "polygon": Column(
        "polygon parcel", weak="polygonid parcelid part ring zone", weakest="id", numeric=False
    ),
    "vertex": Column("vertex vertexid vertexno vertexindex order sequence seq", _units((1, "-"))),
    "exclusion": Column("exclusion excluded exclude", weak="type kind role", numeric=False),
}
_EVERY_UNIT = {unit for column in COLUMNS.values() for unit in column.units} - {"a", "e", "s"}
_EVERY_UNIT |= {"kwh", "mwh", "bft", "gon", "pu"}
#: Units that mean nothing else wherever they stand in a heading: `WS_mph_Avg`.
_UNIT_WORDS = {"mph", "kmh", "kph", "knots", "kts", "kt", "mps"}
#: Those other than the mean.
STATISTICS = {*COLUMNS["speed_sd"].of_speed.split(), "max", "min", "maximum", "minimum", "gust"}

#: The least rank of a heading that could mean nothing else.
SURE = 3

_TIME = re.compile(
    r"(utc|local|valid|obs|mess|start)?(date|datum|day|zeit|valid|(date(and)?|datum)?(time|zeit)(stamp)?)"
    r"(utc|gmt|local|lst)?"
)
_HEIGHT = re.compile(r"(?<![\d.,])(\d{1,4}(?:[.,]\d+)?)[ _]?(m(?![/ _]s\b|in|p[hs]|m|ax|ean|/)|ft(?!/)|feet)")
_BARE_HEIGHT = re.compile(r"\D*(?<!ch)(?<!ch[ _])(?<!#)([2-9]\d|1[05]|[12]\d\d)(?:\.0)?\D*")
_CAMEL_UNIT = re.compile(r"(?<=[a-z]{2})([kKM]W|Kw|Deg|Knots|Kts|Mph|MPH|Kmh|Mps)$")
#: An averaging time, which is no height and no minimum, and windPRO's mark of a signal.
_NOISE = re.compile(r"(?<!\d)(?:10|30|60)[ _-]?[mM]in(?:utes?)?(?![a-z])|(?<=[a-z])UID")
_KG_M3 = r"kg ?[/_]? ?m ?\^?[-−]?3"
_DENSITY = re.compile(
    rf"(?:\bat |@ ?)?(?:(?:air[ _]?)?densi(?:t[yea]|dade?)(?: (?:of|de l.|del|do) ?a[ir]{{1,2}}e?)?"
    r"|luftdichte|(?<![a-z])rho|ρ)[^\w\n]{0,9}"
    rf"(?:of |_|{_KG_M3}\W{{0,9}})?"
    rf"([01][.,]\d+)(?: ?{_KG_M3})?|(?:\bat |@ ?)?(?<![\d.])([01][.,]\d+)[ _]?{_KG_M3}"
)
#: In a curve's heading, as `Power (kW) 1.10`.
_BARE_DENSITY = re.compile(
    r"^((?:power|p|ct)(?: ?[(\[]\D{1,3}[)\]])?)[ _(\[@]+(1[.,][0-3]\d+|0[.,][89]\d+)[)\]]?(?= ?$| ?[(\[])"
)
#: What parts a unit from the rest of its brackets: `(km/h at 50 m)`, `(% of time)`.
_ASIDE = re.compile(r", |; ?|@| at | from north| from n\b| of (?:the )?(?:time|year)")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
#: What loggers and reports add to a name: a height, a boom, a statistic that is the mean.
_QUALIFIER = re.compile(
    r"\d+|m|avg|average|mean|at|hub|bin|centre|center|[nesw]{1,3}|[abc]|ch|utm|from|true|of"
    r"|rel|relative|wind|turbine|wtg|position|coordinate|local|measured|value|wvt|d|wvc|horizontal"
    r"|agl|wgs|decimal|ft|feet|anem|anemometer|vane"
)


@dataclass(frozen=True)
class Heading:
    """What one cell of a header says."""

    text: str
    words: tuple[str, ...]
    remarks: tuple[str, ...]  #: what stands in brackets, and a unit at the end
    height: float | None = None  #: of the measurement, in metres
    density: float | None = None  #: of the air in which a curve holds, in kg/m³

    @classmethod
    @lru_cache(maxsize=4096)
    def of(cls, text: str) -> "Heading":
        text = " ".join(text.split())
        name = _simple(_NOISE.sub("", _CAMEL_UNIT.sub(r"_\1", text[:200])))
        name = _BARE_DENSITY.sub(r"\1 rho \2 ", name)
        density, name = next(iter(densities_in(name)), None), _DENSITY.sub(" ", name)
        parts = (unit_of(part) for inner in _BRACKETS.findall(name) for part in _ASIDE.split(inner))
        remarks = list(filter(None, parts))
        name = _BRACKETS.sub(" ", name).strip()
        ending = re.fullmatch(r"(.*?[^\s_,/])(?:[\s_,]+in)?[\s_,]+([^\s_,]+|m[_ ]s(?:-1)?|km_h)", name)
        ending = ending or re.fullmatch(r"([^/]+)/(\S+)", name) or re.fullmatch(r"(.+?)(°|%)", name)
        # `x_m` ends in a unit, but `ws_80_m` in a height and `utm_n` in a letter.
        if ending and (unit := unit_of(ending[2])) in _EVERY_UNIT - {"n", "1", "h", "count", "w"}:
            if not (unit == "m" and ending[1][-1].isdigit()):
                name, remarks = ending[1], [*remarks, unit]
        elif ending and unit_of(ending[2]) == "w" and "power" in ending[1]:
            name, remarks = ending[1], [*remarks, "w"]
        words = re.findall(
            r"[^\W\d_]+|\d+|%", re.sub(r"(?<=\d)m([nesw]{0,3}|[abc])(?=std|sd|avg)", r"m\1 ", name)
        )
        bare = _BARE_HEIGHT.fullmatch(name)
        height = height_in(text[:200]) or (float(bare[1]) if bare else None)
        remarks += [word for word in words if word in _UNIT_WORDS] + ["knots"] * (words == ["sknt"])
        words = [word for word in words if word not in _UNIT_WORDS] + [r for r in remarks if r in STATISTICS]
        return cls(
            text, tuple(words), tuple(one for one in remarks if one not in STATISTICS), height, density
        )

    @property
    def is_time(self) -> bool:
        return bool(_TIME.fullmatch("".join(self.words)))

    @property
    def is_weight(self) -> bool:
        return self.words in (("weight",), ("weights",))

    def rank(self, column: Column) -> int:
        """4 for one of the column's names, 3 for one with qualifiers (`WS 80m avg`), then the weak ones."""
        words = self.words
        if not words or (words[0].isdigit() and len(words) > 3 and words[1] != "m"):  # a date
            return 0
        if "".join(words) in _listed(column.names):
            return 4
        if _qualified(words, column.names):
            return SURE
        if "".join(words) in _listed(column.weak):
            return 2
        if "".join(words) in _listed(column.with_unit) and column.units.keys() & self.remarks:
            return 1
        # A logger's `Ch2_Vane_78m`, or `V80`.
        is_channel = (
            column.units in (_ANGLE, _SPEED) and not column.of_roses and (self.height or "ch" in words)
        )
        return int(
            "".join(words) in _listed(column.weakest) or bool(is_channel and _qualified(words, column.weak))
        )

    def belongs_to(self, speed: "Heading", column: Column) -> int:
        """How surely this is a column such as the deviation of that speed: 2, 1, or 0 for not at all."""
        marks, means = _listed(column.of_speed), ("avg", "average", "mean")
        rest = tuple(word for word in self.words if word not in marks and word not in means)
        if not marks.intersection(self.words) or (self.height or speed.height) != (
            speed.height or self.height
        ):
            return 0
        if rest == tuple(word for word in speed.words if word not in means):
            return 2
        return int(all(map(_is_qualifier, rest)) or Heading("", rest, ()).rank(COLUMNS["speed"]) > 0)


def height_in(text: str) -> float | None:
    """The height in metres that words such as `80m` or `164 ft` state."""
    found = _HEIGHT.search(text.lower())
    height = found and round(float(found[1].replace(",", ".")) * _LENGTH[found[2]], 3)
    return height if height and height <= 1000 else None


def densities_in(text: str) -> set[float]:
    """The densities of air, in kg/m³, that words such as `Air density: 1.1` or `1.225 kg/m³` state."""
    found = (float((named or bare).replace(",", ".")) for named, bare in _DENSITY.findall(_simple(text)))
    return {density for density in found if density >= 0.5}


def unit_of(text: str) -> str:
    """A unit as it is listed here, however it was spaced or bracketed."""
    unit = re.sub(r"[\s()\[\]^·*.]", "", _simple(text)).replace("_", "/").replace("−", "-")
    unit = re.sub(r"/?per/?(?=s|h)", "/", unit)
    return unit.removeprefix("in") if unit.removeprefix("in") in _EVERY_UNIT else unit


def is_unit(text: str) -> bool:
    return text in _EVERY_UNIT


def candidates(headings: Sequence[Heading], name: str) -> list[int]:
    """The headings that fit a column best. More than one is an ambiguity."""
    ranks = [heading.rank(COLUMNS[name]) for heading in headings]
    best = max(ranks, default=0)
    if COLUMNS[name].of_roses and 0 < best < SURE and any(heading.is_time for heading in headings):
        return [at for at, one in enumerate(headings) if name == "frequency" and one.is_weight]
    fits = [index for index, rank in enumerate(ranks) if rank == best > 0]
    return fits[:1] if COLUMNS[name].is_label else fits


@lru_cache
def _listed(names: str) -> frozenset[str]:
    return frozenset(names.split())


@lru_cache(maxsize=4096)
def _qualified(words: tuple[str, ...], names: str) -> bool:
    """Whether the words are one of the names, with nothing but qualifiers around it."""
    return any(
        "".join(words[start:end]) in _listed(names) and all(map(_is_qualifier, words[:start] + words[end:]))
        for start in range(min(len(words), 4))
        for end in range(start + 1, min(len(words), 7) + 1)
    )


def _is_qualifier(word: str) -> bool:
    return bool(_QUALIFIER.fullmatch(word) or (word[0] == "m" and _QUALIFIER.fullmatch(word[1:])))


def _simple(text: str) -> str:
    """In lower case, without accents, and with superscripts and full-width letters as plain ones."""
    text = unicodedata.normalize("NFKD", text.replace("º", "°").replace("˚", "°")).lower()
    return "".join(letter for letter in text if not unicodedata.combining(letter))
