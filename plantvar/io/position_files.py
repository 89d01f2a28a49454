"""Reads a file of points, lines or polygons as a section of a case, whose positions are `Points`."""

from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from plantvar.case.faults import Fault, Key, explain
from plantvar.errors import InputError
from plantvar.io import sources
from plantvar.io.gis import areas, points
from plantvar.io.gis import sources as gis
from plantvar.io.gis.features import Choice, Found, Use
from plantvar.io.gis.frame import Points, located, points_of
from plantvar.io.gis.limits import VERTICES
from plantvar.io.named_files import NamedFiles
from plantvar.io.sources import Needs, Part
from plantvar.io.tables.source import Source
from plantvar.io.text import suffix_of

_OF_GIS = ("layer", "marks")
#: What a case may say of a file of positions.
FILE_KEYS = (*Source.model_fields, *_OF_GIS, "crs")

Model = TypeVar("Model", bound=BaseModel)


def validated(model: type[Model], value: dict[str, Any], key: Key) -> Model:
    """`value` as a section of the kind `model`. Raises `Fault` at a key under `key`."""
    try:
        return model(**value)
    except ValidationError as error:
        fault = explain(error, model, value)
        raise Fault(key + fault.key, fault.cause) from None


class PositionFile(NamedTuple):
    """A file, with what the case says of it."""

    path: Path
    source: Source
    choice: Choice
    crs: Any

    @classmethod
    def named(cls, value: dict[str, Any], key: Key, files: NamedFiles) -> "PositionFile":
        """From the `file` and the keys beside it that stand at `key` of the case."""
        choice = {name: value[name] for name in _OF_GIS if value.get(name) is not None}
        source = files.source(
            {name: one for name, one in value.items() if name not in (*_OF_GIS, "crs")}, key
        )
        picks = validated(Choice, choice | {"where": source.where}, key)
        file = cls(files.path(source.file, key), source, picks, value.get("crs"))
        if choice and not file.is_gis:
            raise InputError(f"{file.path}: `{next(iter(choice))}` applies to GIS files only")
        return file

    @property
    def is_gis(self) -> bool:
        """Whether it is GeoJSON, a shapefile, a GeoPackage or KML."""
        return suffix_of(self.path) in gis.SUFFIXES

    def features(self, use: Use, *, with_columns: bool = False) -> Found:
        """Those of a GIS file that the case picks. `with_columns` says that its attributes will be read."""
        unread = self.source.model_copy(update={"columns": None}) if with_columns else self.source
        sources.check_keys(self.path, unread, is_table=False)
        return gis.read(self.path, self.choice, use)

    def read(self, part: Part, *, has_exclusions: bool = True) -> dict[str, Any]:
        """The section that it gives as this part of a case. "exclusions" are plain polygons here.

        `has_exclusions` says that the case lists some beside a boundary, and so has thought of them.
        """
        path, choice, columns = self.path, self.choice, self.source.columns or {}
        if not self.is_gis:
            section = located(sources.read(part, path, self.source, Needs()), path, self.crs)
            VERTICES.spend(path, sum(len(one.xy) for _, one in points_of(section)))
            if part == "boundary":
                rings = [[one.xy] for one in section.get("polygons", ()) if isinstance(one, Points)]
                remedy = "if one is a zone, make it an exclusion"
                areas.notice_overlap(path, rings, [""] * len(rings), remedy)
            return section
        if part == "boundary":
            found = self.features("boundary" if has_exclusions else "bare boundary")
            section = areas.boundary(path, found, choice)
        elif part == "exclusions":
            section = areas.polygons(path, self.features("zones"))
        elif part == "substations":
            section = points.substations(path, self.features("points"), choice)
        elif part == "layout":
            section = points.layout(path, self.features("points", with_columns=True), choice, columns)
        else:
            section = points.receptors(path, self.features("zones", with_columns=True), choice, columns)
        return located(section, path, self.crs)

    def polygons(self, key: Key, part: Part = "exclusions") -> list[Any]:
        """All that it holds, as polygons of one kind, or as "lines". `key` is where the case names it."""
        shape = self.read(part)
        if "polygons" not in shape or (shape["polygons"] and shape.get("exclusions")):
            raise Fault(key, f"{self.path} must hold the zones' polygons only")
        return list(shape["polygons"] or shape["exclusions"])
