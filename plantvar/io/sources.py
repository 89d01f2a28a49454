"""Which reader a file goes to, by its suffix and by the key of the case that names it."""

from pathlib import Path
from typing import Any, Literal

from plantvar.errors import InputError
from plantvar.io import iea37
from plantvar.io.gis import geojson
from plantvar.io.tables.source import Source, read_section
from plantvar.io.text import suffix_of
from plantvar.io.tree import Node
from plantvar.io.wasp import tab as wasp_tab
from plantvar.io.wasp import wtg as wasp_wtg
from plantvar.io.windio import plant as windio
from plantvar.io.yaml_file import read_yaml

Part = Literal["turbine", "wind", "boundary", "layout"]

_ONLY: dict[str, tuple[Part, str]] = {
    ".wtg": ("turbine", "a WAsP turbine"),
    ".geojson": ("boundary", "a GeoJSON"),
    ".json": ("boundary", "a GeoJSON"),
}
#: Formats that engineers have and plantvar does not read, with the nearest that it does.
_FOREIGN = {
    ".lib .gwc": "a generalised wind climate; export the site's own as .tab, or as a table of A and k",
    ".owc .omwc .wws .tws": "a wind climate in a format that is not read; export it as .tab",
    ".wrg .rsf": "a resource grid; give one wind climate for the whole site",
    ".kml .kmz .gpx": "in degrees; reproject it to metres and export it as GeoJSON or CSV",
    ".shp .gpkg .dxf .dwg": "in a format that is not read; export it as GeoJSON or CSV",
    ".pow .trb": "a turbine in a format that is not read; export it as .wtg or CSV",
}


def open_yaml(path: Path) -> Node:
    return Node(path, read_yaml(path, windio.read_netcdf).data)


def read(part: Part, path: Path, source: Source, hub_height: float | None = None) -> dict[str, Any]:
    """The keys of one section of a case. `hub_height` is the case's own, for a file that may lack one."""
    suffix = suffix_of(path)
    for suffixes, cause in _FOREIGN.items():
        if suffix in suffixes.split():
            raise InputError(f"{path}: a {suffix} file is {cause}")
    only, what = _ONLY.get(suffix, (part, ""))
    if only != part:
        raise InputError(f"{path}: {what} file gives the {only}, not the {part}")
    wasp = suffix == ".tab" and part == "wind" and wasp_tab.is_wasp(path)
    is_table = not (wasp or what or suffix in (".yaml", ".yml"))
    if not is_table and (keys := source.table_keys):
        raise InputError(f"{path}: `{keys[0]}` applies to tables only")
    if source.table and suffix != ".wtg":
        raise InputError(f"{path}: `table` applies to .wtg files only")
    if is_table:
        return read_section(part, path, source, hub_height)
    if wasp:
        return wasp_tab.read_wind(path)
    if suffix == ".wtg":
        return wasp_wtg.read_turbine(path, source.table, hub_height)
    if what:
        return geojson.read_boundary(path)
    file = open_yaml(path)
    if iea37.is_iea37(file):
        return iea37.READERS[part](file)
    plant = windio.Plant(file)
    section: dict[str, Any] = getattr(plant, part)()
    plant.notice_unused()
    return section
