"""Which GIS reader a file goes to, by its suffix, and which of its features the case has picked."""

from pathlib import Path

from plantvar.errors import InputError
from plantvar.io.gis import geojson, ogr
from plantvar.io.gis.features import Choice, Found, Use, picked
from plantvar.io.text import suffix_of

GEOJSON = (".geojson", ".json")
SUFFIXES = (*GEOJSON, *ogr.SUFFIXES)


def read(path: Path, choice: Choice, use: Use) -> Found:
    """The features that `choice` picks; for a boundary, others too, which may be marked as exclusions."""
    if suffix_of(path) not in GEOJSON:
        layers = ogr.read_layers(path, choice, use)
    elif choice.layer:
        raise InputError(
            f"{path}: GeoJSON has no layers; pick its features with `where: {{ATTRIBUTE: VALUE}}`"
        )
    else:
        layers = [geojson.read_layer(path)]
    return [one for one in picked(path, layers, choice) if one[1].picked or "boundary" in use]
