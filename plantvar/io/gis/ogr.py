"""Shapefiles, GeoPackage and KML, through pyogrio.

GDAL picks a driver by a file's content, and some of its drivers and path names reach other files or the
network. So it is shown only a copy under a plain name, whose content has been checked to be what it claims.
"""

import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from plantvar.account import left_out, took
from plantvar.case.faults import suggest
from plantvar.errors import InputError, InputWarning
from plantvar.io.gis.features import Choice, Layer, Shape, Use, different, unpicked
from plantvar.io.gis.geojson import system_of
from plantvar.io.gis.limits import FEATURES, VERTICES
from plantvar.io.gis.marks import mark_of
from plantvar.io.limits import BYTES
from plantvar.io.text import as_text, check_file, open_zip, parse_xml, read_bytes, suffix_of

SUFFIXES = (".shp", ".gpkg", ".kml", ".kmz", ".zip")
MOST_BYTES = 200_000_000
MOST_KML_BYTES = 50_000_000
MOST_LAYERS = 1000
MOST_ATTRIBUTES = 5_000_000  #: features times fields, in one layer
MOST_DEPTH = 50

#: The features that are looked at in a layer which is not read.
_GLANCE = 200
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
#: What an archive may hold of places that is not read from it.
_UNREAD = (
    ".geojson",
    ".json",
    ".zip",
    ".kmz",
    ".gml",
    ".dxf",
    ".dwg",
    ".gpx",
    ".tab",
    ".mif",
    ".gdbtable",
    ".csv",
)
_DRIVERS = ("ESRI Shapefile", "GPKG", "KML", "LIBKML")
#: What is kept of a KML file: no link, overlay or style.
_KML_TAGS = {
    *("Document", "Folder", "Placemark", "name", "coordinates", "MultiGeometry", "Point", "LineString"),
    *("LinearRing", "Polygon", "outerBoundaryIs", "innerBoundaryIs"),
    *("ExtendedData", "Data", "value", "Schema", "SimpleField", "SchemaData", "SimpleData"),
}


class _DataSet(NamedTuple):
    """A shapefile, a GeoPackage or a KML document."""

    name: PurePosixPath  #: within its archive, or else the file's own
    copy: Path
    #: For each folder of a KML document, the names of those that it lies in.
    folders: dict[str, tuple[str, ...]] | None = None


class _Listed(NamedTuple):
    """A layer that is not yet read."""

    copy: Path
    number: int  #: within its data set
    name: str
    labels: tuple[str, ...]  #: its own name and its folders'


def read_layers(path: Path, choice: Choice, use: Use) -> list[Layer]:
    """Those that `choice` names, or else all. A boundary also gets, unpicked, those marked as exclusions."""
    try:
        import pyogrio
    except ImportError:
        raise InputError(
            f"{path}: is read with pyogrio: `pip install 'plantvar[gis]'`; or export it as GeoJSON"
        ) from None
    errors = pyogrio.errors
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always", RuntimeWarning)
        warnings.simplefilter("always", InputWarning)
        try:
            found = _list_layers(path, _copies(path, Path(folder)))
            layers = _chosen(path, found, choice, use)
        except InputError:
            raise
        except (errors.DataSourceError, errors.DataLayerError, OSError, ValueError, RuntimeError) as error:
            cause = str(error).replace(folder, "").split(";")[0][:200]
            raise InputError(f"{path}: is damaged or cannot be read: {cause}") from None
    for complaint in complaints:
        if isinstance(complaint.message, RuntimeWarning):
            took(path, str(complaint.message).replace(folder, "")[:300], warn=True)
        elif isinstance(complaint.message, InputWarning):
            warnings.warn(complaint.message, stacklevel=2)
    return layers


def _list_layers(path: Path, sets: list[_DataSet]) -> dict[str, _Listed]:
    """By names that tell them apart: those that share one get their place in the archive before it."""
    import pyogrio

    found: list[tuple[str, _Listed]] = []
    for one in sets:
        for number, (name, geometry) in enumerate(pyogrio.list_layers(one.copy)):
            place = one.name.parent if one.copy.suffix == ".shp" else one.name.with_suffix("")
            name = one.name.stem if one.copy.suffix == ".shp" else name
            within = (
                *place.parts[: len(place.parts) if len(sets) > 1 else 0],
                *(one.folders or {}).get(name, ()),
            )
            if geometry:
                found.append((str(place / name), _Listed(one.copy, number, name, (name, *within))))
        if len(found) > MOST_LAYERS:
            raise InputError(f"{path}: is over the limit of {MOST_LAYERS:,} layers")
    uses, named = Counter(one.name for _, one in found), dict[str, _Listed]()
    for full, layer in found:
        name = layer.name if uses[layer.name] == 1 else full
        named[name if name not in named else f"{name} ({len(named) + 1})"] = layer
    return named


def _chosen(path: Path, found: dict[str, _Listed], choice: Choice, use: Use) -> list[Layer]:
    if (wanted := choice.layer) is None:
        return [_layer(path, name, one, one.labels * (len(found) > 1)) for name, one in found.items()]
    inner = [name for name, one in found.items() if set(one.labels[1:]) & set(wanted)]
    folders = {label for one in found.values() for label in one.labels[1:]} if use == "zones" else ()
    for name in (one for one in wanted if one not in found and one not in folders):
        namesakes = [full for full, one in found.items() if one.name == name]
        hint = f", but several: {', '.join(namesakes[:20])}" if namesakes else suggest(name, found)
        raise InputError(f"{path}: has no layer {name!r}{hint}")
    layers, unread = [], []
    for name, one in found.items():
        if name in wanted or (use == "zones" and name in inner):
            layers.append(_layer(path, name, one, ()))
        elif "boundary" in use and choice.marks and "exclusion" in map(mark_of, one.labels):
            layers.append(unpicked(_layer(path, name, one, one.labels)))
        else:
            unread.append(name)
    if unread:
        left_out(path, f"`layer` passes over the layers {different(unread)}")
    if use == "points" and (doubtful := [name for name in unread if name in inner]):
        text = f"the layers {different(doubtful)} lie within one that is named, but are not read"
        left_out(path, text, "if they belong to it, list them under `layer`", warn=True)
    if use == "bare boundary" and (doubtful := [name for name in unread if _is_at(found[name], layers)]):
        entry = f"{{file: {path.name}, layer: {doubtful[0]}}}"
        remedy = f"if turbines must keep out, list `{entry}` under `exclusions`; if not, say `exclusions: []`"
        text = f"the layers {different(doubtful)} have lines or polygons at the site, but are not read"
        left_out(path, text, remedy, warn=True)
    return layers


def _is_at(layer: _Listed, site: list[Layer]) -> bool:
    """Whether it has lines or polygons in the box around the picked shapes of `site`."""
    import pyogrio
    import shapely

    if not (rings := [shape.rings[0] for one in site for shape in one.shapes if shape.picked]):
        return False
    box = (*np.vstack(rings).min(axis=0), *np.vstack(rings).max(axis=0))
    packed = pyogrio.raw.read(layer.copy, layer=layer.number, columns=[], bbox=box, max_features=_GLANCE)[2]
    return bool((shapely.get_dimensions(shapely.from_wkb(packed, on_invalid="ignore")) > 0).any())


def _layer(path: Path, label: str, layer: _Listed, labels: tuple[str, ...]) -> Layer:
    import pyogrio
    import shapely

    info = pyogrio.read_info(layer.copy, layer=layer.number, force_feature_count=True)
    if info["driver"] not in _DRIVERS:
        raise InputError(f"{path}: is not what its name says, but {info['driver']}")
    FEATURES.spend(path, info["features"])
    if info["features"] * len(info["fields"]) > MOST_ATTRIBUTES:
        raise InputError(
            f"{path}: layer {label!r} is over the limit of {MOST_ATTRIBUTES:,} values; clip it to the site"
        )
    meta, _, packed, columns = pyogrio.raw.read(
        layer.copy, layer=layer.number, force_2d=True, datetime_as_string=True
    )
    VERTICES.spend(path, sum(len(one or b"") // 16 for one in packed))
    shapes: list[Shape] = []
    empty = []
    for row, (one, *values) in enumerate(zip(packed, *(column.tolist() for column in columns), strict=True)):
        # GDAL gives NaN for a number that is left empty.
        properties = {key: value for key, value in zip(meta["fields"], values, strict=True) if value == value}
        try:
            geometry = shapely.from_wkb(one, on_invalid="fix")
        except shapely.errors.GEOSException:
            geometry = None
        if one is not None and not (
            geometry is not None and (np.abs(shapely.get_coordinates(geometry)) < 1e12).all()
        ):
            raise InputError(f"{path}: feature {row + 1} of {label!r} has a damaged shape")
        parts = list(_parts(geometry, properties))
        shapes += parts
        empty += [] if parts else [properties]
    crs = meta["crs"] if "Undefined" not in str(meta["crs"])[:40] else None
    return Layer(path, label, crs or system_of(path, shapes), shapes, labels, empty)


def _parts(geometry: Any, properties: dict[str, Any]) -> Iterator[Shape]:
    import shapely

    waiting = [] if geometry is None else [geometry]
    while waiting:
        if hasattr(part := waiting.pop(), "geoms"):
            waiting += list(part.geoms)[::-1]
        elif not part.is_empty:
            kind = part.geom_type
            rings = (
                shapely.get_rings(part)
                if kind == "Polygon" and shapely.get_num_interior_rings(part)
                else [part]
            )
            yield Shape(kind, [shapely.get_coordinates(ring) for ring in rings], properties)


def _copies(path: Path, folder: Path) -> list[_DataSet]:
    """Each data set in the file, as a copy in `folder`."""
    suffix, name = suffix_of(path), PurePosixPath(path.name)
    if suffix == ".kml":
        return [_kml(path, name, read_bytes(path, MOST_KML_BYTES), folder / "0")]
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
            BYTES.spend(source, source.stat().st_size)
            shutil.copyfile(source, copy.with_suffix(end))
    return [_DataSet(name, _checked(path, copy))]


def _unpacked(path: Path, archive: zipfile.ZipFile, folder: Path) -> list[_DataSet]:
    members = [(PurePosixPath(one.filename.replace("\\", "/")), one) for one in archive.infolist()]
    members = [one for one in members if not one[0].name.startswith("._")]  # macOS's notes on a file
    beside = {str(name).lower(): one for name, one in members} | {str(name): one for name, one in members}
    if len(members) > 10 * MOST_LAYERS:
        raise InputError(f"{path}: is over the limit of {10 * MOST_LAYERS:,} files")
    sets = []
    for number, (name, member) in enumerate(members):
        if (suffix := name.suffix.lower()) == ".kml":
            if member.file_size > MOST_KML_BYTES:
                raise InputError(f"{path}: {name} is over the limit of {MOST_KML_BYTES / 1e6:.0f} MB")
            sets.append(_kml(path, name, archive.read(member), folder / str(number)))
        elif suffix in _SIGNATURES:
            for end in (suffix, *(_SIDECARS if suffix == ".shp" else ())):
                wanted = str(name.with_suffix(end))
                if part := member if end == suffix else beside.get(wanted) or beside.get(wanted.lower()):
                    with archive.open(part) as stream, (folder / f"{number}{end}").open("wb") as copy:
                        shutil.copyfileobj(stream, copy)
            sets.append(_DataSet(name, _checked(path, folder / f"{number}{suffix}")))
    if not sets:
        raise InputError(f"{path}: holds no shapefile, GeoPackage or KML file")
    if unread := different(str(name) for name, _ in members if name.suffix.lower() in _UNREAD):
        left_out(
            path, f"not read from the archive: {unread}", "unpack any that matter, and name them", warn=True
        )
    return sets


def _plain(name: str) -> str:
    return "".join(letter if letter.isascii() and letter.isalnum() else "_" for letter in name[:60]) or "_"


def _checked(path: Path, copy: Path) -> Path:
    with copy.open("rb") as file:
        if not (head := file.read(28)).startswith(_SIGNATURES[copy.suffix]):
            raise InputError(f"{path}: is not a {'shapefile' if copy.suffix == '.shp' else 'GeoPackage'}")
    # GDAL gives the features that are cut off as ones without a shape.
    if copy.suffix == ".shp" and 2 * int.from_bytes(head[24:], "big") > copy.stat().st_size:
        raise InputError(f"{path}: is damaged: it is shorter than its header says")
    if copy.suffix == ".shp" and not copy.with_suffix(".shx").exists():
        raise InputError(f"{path}: a shapefile needs its .shx file beside it, and its .dbf and .prj")
    return copy


def _kml(path: Path, name: PurePosixPath, content: bytes, folder: Path) -> _DataSet:
    copy, folders = folder / f"{_plain(name.stem)}.kml", dict[str, tuple[str, ...]]()

    def prune(element: ElementTree.Element, depth: int, within: tuple[str, ...] = ()) -> None:
        if depth > MOST_DEPTH:
            raise InputError(f"{path}: nesting is deeper than the limit of {MOST_DEPTH} levels")
        element[:] = [child for child in element if child.tag in _KML_TAGS]
        element.attrib = {
            key: element.attrib[key] for key in element.attrib.keys() & {"name", "id", "type", "schemaUrl"}
        }
        if element.tag in ("Folder", "Document") and depth > 1:
            folders.setdefault(title := (element.findtext("name") or "").strip(), within)
            within = (*within, title)
        for child in element:
            prune(child, depth + 1, within)

    root = parse_xml(path, as_text(path, content))
    if root.tag != "kml":
        raise InputError(f"{path}: is not KML: it begins with <{root.tag[:40]}>")
    if root.find(".//NetworkLink") is not None:
        raise InputError(f"{path}: links to other files, which are not followed; save the places themselves")
    prune(root, 0)
    root.attrib = {"xmlns": "http://www.opengis.net/kml/2.2"}
    copy.parent.mkdir()
    ElementTree.ElementTree(root).write(copy, encoding="utf-8", xml_declaration=True)
    return _DataSet(name, copy, folders)
