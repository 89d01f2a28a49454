"""Which GIS reader a file goes to, by its suffix and by the key of the case that names it."""

from pathlib import Path
from typing import Any

from plantvar.io.gis import features, geojson, ogr
from plantvar.io.text import suffix_of

GEOJSON = (".geojson", ".json")
SUFFIXES = (*GEOJSON, *ogr.SUFFIXES)


def read(part: str, path: Path, layer: str | None) -> dict[str, Any]:
    """The keys of one section of a case. Zones come as a boundary, and substations as a layout."""
    layers = [geojson.read_layer(path)] if suffix_of(path) in GEOJSON else ogr.read_layers(path, layer)
    if part == "exclusions":
        return {"polygons": features.zones(path, layers)}
    if part == "substations":
        return {"points": features.substations(path, layers)}
    return features.layout(path, layers) if part == "layout" else features.boundary(path, layers)
