"""The features of a GIS file, whatever its format, and how a case picks among them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple

from pydantic import field_validator

from plantvar.account import left_out
from plantvar.case.base import Section
from plantvar.case.faults import suggest
from plantvar.compiled.arrays import Floats
from plantvar.errors import InputError
from plantvar.io.gis.frame import Points
from plantvar.io.text import counted, listed, matches

_SWITCH = dict.fromkeys(("true", "yes", "y", "1"), True)
_SWITCH |= dict.fromkeys(("false", "no", "n", "0", "none", "nan", ""), False)
_NOUNS = {"Point": "point", "LineString": "line", "Polygon": "polygon"}
_MOST_LISTED = 8


class Choice(Section):
    """What a case may say beside a GIS file alone. These keys leave no trace in the resolved case."""

    model_config = Section.model_config | {"coerce_numbers_to_str": True}

    layer: tuple[str, ...] | None = None  #: the names of the layers to read
    marks: bool = True  #: whether labels such as `no-go` and `met mast` say what a feature is
    #: The attributes by which features are picked, each with its patterns, as `Source` has them.
    where: dict[str, tuple[str, ...]] | None = None

    @field_validator("layer", mode="before")
    @classmethod
    def _from_one_layer(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | int | float) else value


class Shape(NamedTuple):
    """One point, line or polygon of a feature."""

    kind: str  #: "Point", "LineString" or "Polygon"
    rings: list[Floats]  #: a polygon's outline and then its holes; a point or a line has one
    properties: dict[str, Any]
    picked: bool = True  #: whether the case's `layer` and `where` let it through

    @property
    def is_loop(self) -> bool:
        """Whether it is a closed line, as which CAD programs export an outline."""
        line = self.rings[0]
        return self.kind == "LineString" and len(line) > 3 and bool((line[0] == line[-1]).all())


@dataclass(frozen=True, eq=False)
class Layer:
    """Features that share a coordinate system."""

    path: Path
    name: str
    crs: str | None
    shapes: list[Shape] = field(default_factory=list)
    #: The names that may mark all of its features: its own and its folders', if the file has several layers.
    labels: tuple[str, ...] = ()
    empty: list[dict[str, Any]] = field(default_factory=list)  #: the properties of features with no shape

    def points(self, rings: list[Floats]) -> Points:
        """A shape's `rings`, on their way into the case's coordinate system."""
        return Points(rings[0], self.crs, self.path, holes=tuple(self.points([one]) for one in rings[1:]))


Found = list[tuple[Layer, Shape]]
#: What a file is read for. "zones" are exclusions and the like, and a "bare boundary" has none in the case.
Use = Literal["points", "zones", "boundary", "bare boundary"]


def as_text(value: Any) -> str:
    """An attribute's value as a user would write it: 7 and not 7.0, and nothing for none."""
    if value is None or isinstance(value, bool):
        return "" if value is None else str(value).lower()
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def as_switch(value: Any) -> bool | None:
    """An attribute's value as true or false; None if it is neither."""
    return _SWITCH.get(as_text(value).lower().removesuffix(".0"))


def plain_name(attribute: str) -> str:
    """In lower case, with only its letters and digits."""
    return re.sub(r"[\W_]", "", attribute.lower())


def attributes(found: Found) -> list[str]:
    """The names of all the attributes that any of the features has."""
    return list(dict.fromkeys(name for _, shape in found for name in shape.properties))


def attribute_named(path: Path, wanted: str, known: list[str]) -> str:
    """The one of the `known` attributes of the file `path` that the case means. Raises `InputError`."""
    # A shapefile cuts names to ten letters.
    for name in (*(one for one in known if one == wanted), *known):
        if name.lower() == wanted.lower() or (len(name) == 10 and name.lower() == wanted.lower()[:10]):
            return name
    raise InputError(f"{path}: has no attribute {wanted!r}{suggest(wanted, known[:50]) if known else ''}")


def picked(path: Path, layers: list[Layer], choice: Choice) -> Found:
    """Every shape with its layer, and with `picked` unset if the case's `where` does not fit it."""
    found = [(layer, shape) for layer in layers for shape in layer.shapes]
    for wanted, values in (choice.where or {}).items():
        open_to = [one for one in found if one[1].picked]
        name = attribute_named(path, wanted, attributes(open_to))
        has = dict.fromkeys(as_text(shape.properties.get(name)) for _, shape in open_to)
        fitting = {text for text in has if matches(text, values)}
        for value in (one for one in values if not any(matches(text, [one]) for text in fitting)):
            hint = suggest(value, list(has)[:2000])
            raise InputError(f"{path}: no feature has {name} {value!r}{hint if len(hint) < 300 else ''}")
        fits = (as_text(shape.properties.get(name)) in fitting for _, shape in found)
        found = [
            (layer, one._replace(picked=one.picked and fit))
            for (layer, one), fit in zip(found, fits, strict=True)
        ]
        # What the case picks a feature by is no mark on it.
        found = [(layer, _without(shape, name) if shape.picked else shape) for layer, shape in found]
    if choice.where and (others := [one for one in found if not one[1].picked]):
        left_out(path, f"`where` passes over {tally(others)}")
    if empty := [one for layer in layers for one in layer.empty]:
        text = f"passed over {counted(len(empty), 'feature')} with no shape"
        left_out(path, text + (f": {names}" if (names := different(map(label_of, empty))) else ""), warn=True)
    return found


def _without(shape: Shape, name: str) -> Shape:
    return shape._replace(properties=shape.properties | {name: Picked(as_text(shape.properties.get(name)))})


class Picked(str):
    """The value of an attribute by which the case picked its feature."""


def only_layer(path: Path, found: Found, what: str, choice: Choice) -> None:
    """Refuse to guess among several layers that hold `what`, unless the case has picked."""
    names = list(dict.fromkeys(layer.name for layer, _ in found))
    if len(names) > 1 and not (choice.layer or choice.where):
        raise InputError(
            f"{path}: several layers have {what}: {', '.join(names[:20])}; "
            f"choose one or a list, as {{file: {path.name}, layer: {names[0]}}}"
        )


def unpicked(layer: Layer) -> Layer:
    """A layer that the case did not name, and that is read only for what its name marks."""
    return replace(layer, shapes=[shape._replace(picked=False) for shape in layer.shapes])


def label_of(properties: dict[str, Any]) -> str:
    """What to call a feature in a message: its name, or else its first text; empty if it has none."""
    texts = {
        plain_name(name): one for name, one in properties.items() if isinstance(one, str) and one.strip()
    }
    return str(texts.get("name") or next(iter(texts.values()), "")).strip()[:40]


def different(names: Iterable[str]) -> str:
    """The first few different ones, for a message."""
    return listed([name for name in dict.fromkeys(names) if name], _MOST_LISTED)


def differing(found: Found, kinds: tuple[str, ...]) -> str:
    """`status (built, planned)`, of the first attribute among `kinds` whose values differ; else nothing."""
    for name in (one for one in attributes(found) if plain_name(one) in kinds):
        values = (shape.properties.get(name) for _, shape in found)
        texts = dict.fromkeys(filter(None, (as_text(one) for one in values if not isinstance(one, Picked))))
        if len(texts) > 1:
            return f"{name} ({different(texts)})"
    return ""


def tally(found: Found) -> str:
    """`2 polygons and 1 line`."""
    kinds = Counter(_NOUNS[shape.kind] for _, shape in found)
    return " and ".join(counted(count, noun) for noun, count in kinds.items())


def named(found: Found) -> str:
    """`2 polygons (North, South)`."""
    names = different(label_of(shape.properties) for _, shape in found[:100])
    return tally(found) + f" ({names})" * bool(names)
