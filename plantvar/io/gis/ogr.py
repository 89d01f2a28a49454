"""Shapefiles, GeoPackage and KML, through pyogrio.

GDAL picks a driver by a file's content, and some of its drivers and path names reach other files or the
network. So it is shown only a copy under a plain name, whose content has been checked to be what it claims.
"""

import shutil
import tempfile
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree import ElementTree

from plantvar.errors import InputError, InputWarning
from plantvar.io.gis import geojson
from plantvar.io.gis.features import Layer, Shape, choose
from plantvar.io.gis.projection import DEGREES
from plantvar.io.text import as_text, check_file, open_zip, parse_xml, read_bytes, suffix_of
from plantvar.io.tree import Node

SUFFIXES = (".shp", ".gpkg", ".kml", ".kmz", ".zip")
MOST_BYTES = 200_000_000
MOST_KML_BYTES = 50_000_000
MOST_FEATURES = 100_000
MOST_VERTICES = 1_000_000
MOST_DEPTH = 50

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
_DRIVERS = ("ESRI Shapefile", "GPKG", "KML", "LIBKML")
#: What is kept of a KML file: no link, overlay or style.
_KML_TAGS = {
    *("Document", "Folder", "Placemark", "name", "coordinates", "MultiGeometry", "Point", "LineString"),
    *("LinearRing", "Polygon", "outerBoundaryIs", "innerBoundaryIs"),
    *("ExtendedData", "Data", "value", "Schema", "SimpleField", "SchemaData", "SimpleData"),
}


def read_layers(path: Path, wanted: str | None) -> list[Layer]:
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{path}: is read with pyogrio: `pip install 'plantvar[gis]'`; or export it as GeoJSON"
        ) from None
    errors = pyogrio.errors
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always", RuntimeWarning)
        try:
            found = {
                name if copy.suffix != ".shp" else label: (copy, name)
                for label, copy in _copies(path, Path(folder))
                for name, geometry in pyogrio.list_layers(copy)
                if geometry
            }
            layers = [_layer(path, label, *found[label]) for label in choose(path, list(found), wanted)]
        except InputError:
            raise
        except (errors.DataSourceError, errors.DataLayerError, OSError, ValueError, RuntimeError) as error:
            cause = str(error).replace(folder, "").split(";")[0][:200]
            raise InputError(f"{path}: is damaged or cannot be read: {cause}") from None
    for complaint in complaints:
        if isinstance(complaint.message, RuntimeWarning):
            warnings.warn(f"{path}: {complaint.message}", InputWarning, stacklevel=2)
    return layers


def _layer(path: Path, label: str, copy: Path, name: str) -> Layer:
    import pyogrio
    import shapely

    info = pyogrio.read_info(copy, layer=name, force_feature_count=True)
    if info["driver"] not in _DRIVERS:
        raise InputError(f"{path}: is not what its name says, but {info['driver']}")
    if info["features"] > MOST_FEATURES or info["features"] * len(info["fields"]) > 50 * MOST_FEATURES:
        raise InputError(
            f"{path}: layer {label!r} is over the limit of {MOST_FEATURES:,} features of 50 fields; "
            "clip it to the site"
        )
    meta, _, packed, columns = pyogrio.raw.read(copy, layer=name, force_2d=True, datetime_as_string=True)
    if sum(len(one or b"") for one in packed) > 16 * MOST_VERTICES:
        raise InputError(f"{path}: layer {label!r} is over the limit of {MOST_VERTICES:,} vertices")
    shapes: list[Shape] = []
    for row, one in enumerate(packed):
        values = (column[row : row + 1].tolist()[0] for column in columns)
        # GDAL gives NaN for a number that is left empty.
        properties = {key: value for key, value in zip(meta["fields"], values, strict=True) if value == value}
        try:
            geometry = shapely.from_wkb(one, on_invalid="fix")
        except shapely.errors.GEOSException:
            geometry = None
        if geometry is None:  # leaving out a turbine or a zone would go unseen
            raise InputError(f"{path}: feature {row + 1} of {label!r} has no shape, or a damaged one")
        shapes += geojson.shapes(
            Node(path, _listed(shapely.geometry.mapping(geometry)), (label, row)), properties
        )
    crs = meta["crs"] if "Undefined" not in str(meta["crs"])[:40] else None
    if crs is None and geojson.in_degrees(shapes):
        crs = DEGREES
    return Layer(path, label, crs, shapes)


def _listed(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _listed(part) for key, part in value.items()}
    return [_listed(part) for part in value] if isinstance(value, tuple | list) else value


def _copies(path: Path, folder: Path) -> list[tuple[str, Path]]:
    """Each data set in the file, by its name, as a copy in `folder`."""
    suffix = suffix_of(path)
    if suffix == ".kml":
        return [
            (path.stem, _kml(path, read_bytes(path, MOST_KML_BYTES), folder / f"0/{_plain(path.stem)}.kml"))
        ]
    if suffix in (".kmz", ".zip"):
        try:
            with open_zip(path, MOST_KML_BYTES if suffix == ".kmz" else MOST_BYTES) as archive:
                return _unpacked(path, archive, folder)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError) as error:
            raise InputError(f"{path}: is a damaged zip archive: {error}") from None
    copy = folder / f"data{suffix}"
    beside = {one.name.lower(): one for one in path.parent.iterdir()}
    # An open GeoPackage keeps its latest edits in a second file.
    for end in (suffix, *(_SIDECARS if suffix == ".shp" else [".gpkg-wal"])):
        if source := path if end == suffix else beside.get(path.stem.lower() + end):
            check_file(source, MOST_BYTES)
            shutil.copyfile(source, copy.with_suffix(end))
    return [(path.stem, _checked(path, copy))]


def _unpacked(path: Path, archive: zipfile.ZipFile, folder: Path) -> list[tuple[str, Path]]:
    members = {PurePosixPath(one.filename.lower()): one for one in archive.infolist()}
    copies = []
    for number, (name, member) in enumerate(members.items()):
        label = PurePosixPath(member.filename).stem
        if name.name.startswith("._"):  # macOS's notes on a file
            continue
        if name.suffix == ".kml":
            with archive.open(member) as stream:
                content = stream.read(MOST_KML_BYTES + 1)
            if len(content) > MOST_KML_BYTES:
                raise InputError(
                    f"{path}: {member.filename} is over the limit of {MOST_KML_BYTES / 1e6:.0f} MB"
                )
            copies.append((label, _kml(path, content, folder / f"{number}/{_plain(label)}.kml")))
        elif name.suffix in _SIGNATURES:
            for end in (name.suffix, *(_SIDECARS if name.suffix == ".shp" else ())):
                if part := members.get(name.with_suffix(end)):
                    with archive.open(part) as stream, (folder / f"{number}{end}").open("wb") as copy:
                        shutil.copyfileobj(stream, copy)
            copies.append((label, _checked(path, folder / f"{number}{name.suffix}")))
    if not copies:
        raise InputError(f"{path}: holds no shapefile, GeoPackage or KML file")
    return copies


def _plain(name: str) -> str:
    return "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in name[:60]) or "_"


def _checked(path: Path, copy: Path) -> Path:
    with copy.open("rb") as file:
        if not file.read(16).startswith(_SIGNATURES[copy.suffix]):
            raise InputError(f"{path}: is not a {'shapefile' if copy.suffix == '.shp' else 'GeoPackage'}")
    if copy.suffix == ".shp" and not copy.with_suffix(".shx").exists():
        raise InputError(f"{path}: a shapefile needs its .shx file beside it, and its .dbf and .prj")
    return copy


def _kml(path: Path, content: bytes, copy: Path) -> Path:
    def prune(element: ElementTree.Element, depth: int) -> None:
        if depth > MOST_DEPTH:
            raise InputError(f"{path}: nesting is deeper than the limit of {MOST_DEPTH} levels")
        element[:] = [child for child in element if child.tag in _KML_TAGS]
        element.attrib = {
            key: element.attrib[key] for key in element.attrib.keys() & {"name", "id", "type", "schemaUrl"}
        }
        for child in element:
            prune(child, depth + 1)

    root = parse_xml(path, as_text(path, content))
    if root.tag != "kml":
        raise InputError(f"{path}: is not KML: it begins with <{root.tag[:40]}>")
    if root.find(".//NetworkLink") is not None:
        raise InputError(f"{path}: links to other files, which are not followed; save the places themselves")
    prune(root, 0)
    root.attrib = {"xmlns": "http://www.opengis.net/kml/2.2"}
    copy.parent.mkdir()
    ElementTree.ElementTree(root).write(copy, encoding="utf-8", xml_declaration=True)
    return copy
