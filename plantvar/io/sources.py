"""Which reader a file goes to, by its suffix and by the key of the case that names it."""

from pathlib import Path
from typing import Any, Literal, NamedTuple

from plantvar.errors import InputError
from plantvar.io import floris, iea37, netcdf_series, windfarmer
from plantvar.io.gis import sources as gis
from plantvar.io.limits import TURBINES
from plantvar.io.netcdf import read_netcdf
from plantvar.io.tables.source import Source, read_section
from plantvar.io.text import suffix_of
from plantvar.io.tree import Node
from plantvar.io.wasp import grid as wasp_grid
from plantvar.io.wasp import tab as wasp_tab
from plantvar.io.wasp import wtg as wasp_wtg
from plantvar.io.windio.plant import Plant
from plantvar.io.yaml_file import read_yaml

Part = Literal["turbine", "wind", "boundary", "exclusions", "lines", "layout", "substations", "receptors"]

_READ_AS = {"exclusions": "boundary", "lines": "boundary", "substations": "layout", "receptors": "layout"}
#: Formats that hold only some parts of a case: what they are, and those parts.
_ONLY: dict[str, tuple[str, tuple[str, ...]]] = {
    ".wtg": ("a WAsP turbine", ("turbine",)),
    ".trbx": ("a WindFarmer turbine", ("turbine",)),
    ".nc": ("a netCDF", ("wind",)),
    **dict.fromkeys((".wrg", ".rsf"), ("a resource grid", ("wind",))),
    **dict.fromkeys(gis.SUFFIXES, ("a zipped or a GIS", ("boundary", "layout"))),
    **dict.fromkeys(gis.GEOJSON, ("a GeoJSON", ("boundary", "layout"))),
}
#: Formats that engineers have and plantvar does not read, with the nearest that it does.
_FOREIGN = {
    ".lib .gwc": "a generalised wind climate; export the site's own as .tab, or as a table of A and k",
    ".owc .omwc .wws .tws": "a wind climate in a format that is not read; export it as .tab",
    ".gpx .gml .dxf .dwg": "in a format that is not read; export it as GeoJSON, GeoPackage or CSV",
    ".shx .dbf .prj": "a part of a shapefile; name the .shp file beside it",
    ".pow .trb": "a turbine in a format that is not read; export it as .wtg or CSV",
}


class Needs(NamedTuple):
    """What the case says that lets a reader choose among the contents of a file."""

    hub_height: float | None = None  #: metres
    density: float | None = None  #: kg/m³
    noise: bool = False  #: whether the case limits it


def open_yaml(path: Path) -> Node:
    return Node(path, read_yaml(path, read_netcdf).data)


def read(part: Part, path: Path, source: Source, needs: Needs) -> dict[str, Any]:
    """One section of a case, from any but a GIS file. Zones come as a boundary, substations as a layout."""
    if source.frozen and part != "wind":
        raise InputError(f"{path}: `frozen` applies to a time series only")
    section = _read(part, path, source, needs)
    if part == "layout":
        TURBINES.spend(
            path, len(section["x"]) if "x" in section else sum(len(one.xy) for one in section["points"])
        )
    return section


def _read(part: Part, path: Path, source: Source, needs: Needs) -> dict[str, Any]:
    suffix = suffix_of(path)
    section = _READ_AS.get(part, part)
    for suffixes, cause in _FOREIGN.items():
        if suffix in suffixes.split():
            raise InputError(f"{path}: a {suffix} file is {cause}")
    what, parts = _ONLY.get(suffix, ("", (section,)))
    if section not in parts:
        raise InputError(f"{path}: {what} file gives the {' or the '.join(parts)}, not the {section}")
    wasp = suffix == ".tab" and part == "wind" and wasp_tab.is_wasp(path)
    is_table = not (wasp or what or suffix in (".yaml", ".yml"))
    check_keys(path, source, is_table=is_table)
    if is_table:
        return read_section(part, path, source, needs.hub_height, needs.density)
    if wasp:
        return wasp_tab.read_wind(path)
    if suffix in (".wrg", ".rsf"):
        return wasp_grid.read_wind(path, needs.hub_height)
    if suffix == ".wtg":
        return wasp_wtg.read_turbine(path, source.table, needs.hub_height, needs.density)
    if suffix == ".trbx":
        return windfarmer.read_turbine(path, source.table, *needs)
    file = Node(path, read_netcdf(path, source.where)) if suffix == ".nc" else open_yaml(path)
    if suffix == ".nc" and not netcdf_series.is_windio(file.value, source):
        return netcdf_series.read_wind(path, file.value, source, needs.hub_height, needs.density)
    if part == "substations":
        return {"points": Plant(file).substations()}
    return _read_tree(section, file, needs, source.frozen)


def check_keys(path: Path, source: Source, *, is_table: bool) -> None:
    """Refuse what the case says of the file `path` that does not apply to its format."""
    suffix = suffix_of(path)
    keys = [key for key in source.table_keys if suffix != ".nc" or key not in ("columns", "units")]
    if not is_table and keys:
        raise InputError(f"{path}: `{keys[0]}` applies to tables only")
    if source.where and not (is_table or suffix in (".nc", *gis.SUFFIXES)):
        raise InputError(f"{path}: `where` applies to tables, netCDF and GIS files only")
    if source.table and suffix not in (".wtg", ".trbx"):
        raise InputError(f"{path}: `table` applies to .wtg and .trbx files only")


def _read_tree(part: str, file: Node, needs: Needs, frozen: str | None) -> dict[str, Any]:
    if iea37.is_iea37(file):
        return iea37.READERS[part](file)
    if floris.is_floris(file):
        turbine = floris.read_turbine(file)
        if part != "turbine":
            raise file.fault(f"a FLORIS turbine file gives the turbine, not the {part}")
        return turbine
    plant = Plant(file)
    section: dict[str, Any] = (
        plant.wind(needs.hub_height, frozen) if part == "wind" else getattr(plant, part)()
    )
    plant.notice_unused()
    return section
