import sys
import zipfile

import numpy as np
import pyproj
import pytest
import shapely

from plantvar import InputError

raw = pytest.importorskip("pyogrio.raw")

LAND = shapely.box(500_000, 6_000_000, 502_000, 6_002_000)
POND = shapely.box(500_100, 6_000_100, 500_600, 6_000_600)
TURBINES = shapely.points([[501_000, 6_001_000], [501_500, 6_001_500]])
UTM = "EPSG:32632"


def write(path, shapes, layer=None, crs=UTM, **columns):
    values = [np.array(one, object if isinstance(one[0], str) else None) for one in columns.values()]
    how = {"geometry_type": shapes[0].geom_type, "driver": "KML" if path.suffix == ".kml" else None}
    raw.write(path, shapely.to_wkb(shapes), values, list(columns), layer=layer, crs=crs, **how)
    return path


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for member in members:
            archive.write(member, f"data/{member.name}")
    return path


def saved(folder, form, shapes, **columns):
    inner = {"zip": "shp", "kmz": "kml"}.get(form, form)
    path = write(folder / f"a.{inner}", shapes, **columns)
    return path if inner == form else zipped(folder / f"b.{form}", list(folder.glob("a.*")))


FORMS = ["shp", "gpkg", "kml", "kmz", "zip"]


@pytest.mark.parametrize("form", FORMS)
def test_a_boundary_with_a_marked_zone(files, form):
    case = files.case(boundary=saved(files.folder, form, [LAND, POND], kind=["lease", "no-go"]))
    assert case.crs == UTM and case.site.area == pytest.approx(2000**2 - 500**2)
    np.testing.assert_allclose(case.site.bounds, LAND.bounds, rtol=0, atol=1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_a_layout_with_its_columns(files, form):
    shapes = [*TURBINES, shapely.Point(500_000, 6_000_000)]
    path = saved(files.folder, form, shapes, hub_height=[90.0, 110, np.nan], label=["T1", "T2", "Met mast"])
    layout = files.case(layout=path).layout
    np.testing.assert_allclose(
        np.transpose([layout.x, layout.y]), shapely.get_coordinates(TURBINES), rtol=0, atol=1e-3
    )
    assert layout.hub_height == (90, 110) and files.noticed("1 Met mast")


def test_layers_are_chosen_and_never_guessed(files):
    path = files.folder / "project.gpkg"
    for layer, shapes in {"lease": [LAND], "ponds": [POND], "turbines": TURBINES}.items():
        write(path, shapes, layer)
    with pytest.raises(InputError, match="several layers have polygons: lease, ponds"):
        files.case(boundary=path)
    with pytest.raises(InputError, match="did you mean 'lease'"):
        files.case(boundary={"file": path, "layer": "leese"})
    boundary = {"file": path, "layer": "lease", "exclusions": {"file": path, "layer": "ponds"}}
    case = files.case(boundary=boundary, layout=path)
    assert (case.site.area, case.turbine_count) == (2000**2 - 500**2, 2)


def test_a_shapefile_without_its_projection_is_in_metres(files):
    path = write(files.folder / "a.shp", [LAND])
    path.with_suffix(".prj").unlink()
    case = files.case(boundary=path)
    assert (case.crs, case.site.bounds) == (None, LAND.bounds)
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"needs its \.shx"):
        files.case(boundary=path)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "kml"])
def test_a_file_that_points_to_another_is_not_followed(files, suffix):
    target = write(files.folder / "other.gpkg", [LAND], "site")
    pointer = f'<OGRVRTDataSource><OGRVRTLayer name="site"><SrcDataSource>{target}</SrcDataSource>'
    with pytest.raises(InputError, match="is not"):
        files.case(boundary=files.write(f"a.{suffix}", pointer + "</OGRVRTLayer></OGRVRTDataSource>"))


def test_a_name_that_means_something_to_gdal_is_only_a_name(files):
    path = write(files.folder / "a.gpkg", [LAND]).rename(files.folder / "zip:a.zip!b.gpkg")
    assert files.case(boundary=path).site.area == 2000**2


@pytest.mark.parametrize(("name", "megabytes"), [("a.kmz", 51), ("a.zip", 201)])
def test_an_archive_is_limited_by_its_unpacked_size(files, name, megabytes):
    with zipfile.ZipFile(files.folder / name, "w") as archive:
        archive.writestr("doc.kml", "<kml/>")
        archive.filelist[0].file_size = megabytes * 10**6
    with pytest.raises(InputError, match=f"unpacks to over the limit of {megabytes - 1} MB"):
        files.case(boundary=name)


def test_the_extra_is_named_when_it_is_missing(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyogrio", None)
    with pytest.raises(InputError, match=r"plantvar\[gis\]"):
        files.case(boundary=files.write("a.kml", "<kml/>"))


@pytest.mark.parametrize(("name", "part"), [("a.kml", "<a/>"), ("a.geojson", "[],")])
def test_many_small_parts_are_counted_before_they_are_built(files, name, part):
    with pytest.raises(InputError, match="over the limit of 2,000,000"):
        files.case(boundary=files.write(name, part * 2_000_001))


def test_files_of_one_name_in_an_archive_are_all_read(files):
    with zipfile.ZipFile(files.folder / "zones.zip", "w") as archive:
        for name, zone in {
            "birds": POND,
            "homes": shapely.box(501_000, 6_001_000, 502_000, 6_002_000),
        }.items():
            (files.folder / name).mkdir()
            for part in write(files.folder / name / "buffer.shp", [zone]).parent.iterdir():
                archive.write(part, f"{name}/{part.name}")
        archive.writestr("more.geojson", "{}")
    land = write(files.folder / "land.shp", [LAND])
    assert files.case(boundary={"file": land, "exclusions": "zones.zip"}).site.area == 3e6 - 500**2
    assert files.noticed("not read from the archive: more.geojson")
    one = {"file": "zones.zip", "layer": "homes/buffer"}
    assert files.case(boundary={"file": land, "exclusions": one}).site.area == 3e6
    with pytest.raises(InputError, match="but several: birds/buffer, homes/buffer"):
        files.case(boundary=one | {"layer": "buffer"})


def kml(*parts):
    return f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>p</name>{"".join(parts)}</Document></kml>'


def folder(name, *parts):
    return f"<Folder><name>{name}</name>{''.join(parts)}</Folder>"


def placemark(shape):
    to_degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform
    xy = shapely.get_coordinates(
        shapely.transform(shapely.segmentize(shape, 100), to_degrees, interleaved=False)
    )
    inner = f"<coordinates>{' '.join(f'{x},{y}' for x, y in xy)}</coordinates>"
    inner = (
        f"<Polygon><outerBoundaryIs><LinearRing>{inner}</LinearRing></outerBoundaryIs></Polygon>"
        if shape.area
        else f"<Point>{inner}</Point>"
    )
    return f"<Placemark>{inner}</Placemark>"


@pytest.mark.parametrize(
    "zones", [folder("Exclusions", placemark(POND)), folder("No-go", folder("Bog", placemark(POND)))]
)
def test_choosing_a_layer_keeps_those_of_exclusions(files, zones):
    old = folder("Superseded", placemark(LAND.buffer(500, join_style="mitre")))
    source = {"file": files.write("a.kml", kml(folder("Site", placemark(LAND)), zones, old)), "layer": "Site"}
    case = files.case(boundary=source, crs=UTM)
    assert case.site.area == pytest.approx(2000**2 - 500**2)
    assert any("Superseded" in entry.text and entry.kind == "left out" for entry in case.account)
    assert files.case(boundary=source | {"marks": False}).site.area == pytest.approx(2000**2)


def test_a_layer_that_may_hold_zones_is_not_passed_over_in_silence(files):
    elsewhere = folder("Other lease", placemark(shapely.affinity.translate(LAND, 9000)))
    others = folder("Wetlands", placemark(POND)), folder("Masts", placemark(TURBINES[0])), elsewhere
    source = {"file": files.write("a.kml", kml(folder("Site", placemark(LAND)), *others)), "layer": "Site"}
    assert files.case(boundary=source, crs=UTM).site.area == pytest.approx(2000**2)
    assert len(files.notices) == 1 and files.noticed("the layers Wetlands have lines or polygons at the site")
    files.case(boundary=source | {"exclusions": []}, crs=UTM)
    assert files.notices == []


def test_a_folder_of_zones_includes_those_within_it(files):
    path = files.write("a.kml", kml(folder("Nature", folder("Bogs", placemark(POND)))))
    site = {"file": write(files.folder / "a.shp", [LAND]), "exclusions": {"file": path, "layer": "Nature"}}
    assert files.case(boundary=site).site.area == pytest.approx(2000**2 - 500**2)
    first, second = map(placemark, TURBINES)
    path = files.write("b.kml", kml(folder("Layout", first, folder("Phase 2", second))))
    assert files.case(layout={"file": path, "layer": "Layout"}).turbine_count == 1
    assert files.noticed("the layers Phase 2 lie within one that is named")


def test_folders_of_one_name_are_all_read(files):
    path = files.write(
        "a.kml", kml(*(folder("Zones", placemark(one.buffer(100, cap_style="square"))) for one in TURBINES))
    )
    case = files.case(boundary={"file": write(files.folder / "a.shp", [LAND]), "exclusions": path})
    assert case.site.area == pytest.approx(2000**2 - 2 * 200**2)


def test_a_note_is_no_turbine_but_a_file_cut_short_is_refused(files):
    path = files.write("a.kml", kml(*map(placemark, TURBINES), "<Placemark><name>Note</name></Placemark>"))
    assert files.case(layout=path).turbine_count == 2 and files.noticed("no shape: Note")
    path = write(files.folder / "a.shp", TURBINES)
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(InputError, match="is damaged"):
        files.case(layout=path)
