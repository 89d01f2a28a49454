import json

import numpy as np
import pyproj
import pytest
import shapely
import yaml

from plantvar import InputError, Layout
from plantvar.io.gis.export import write_geojson
from plantvar.io.gis.frame import Points, settle

GEOD = pyproj.Geod(ellps="WGS84")


def square(longitude, latitude, side=2000):
    """Corners in degrees, laid out on the ellipsoid."""
    reach = [side / np.sqrt(2)] * 4
    return np.column_stack(GEOD.fwd([longitude] * 4, [latitude] * 4, [225, 135, 45, 315], reach)[:2])


def into(crs, points, source="EPSG:4326"):
    return np.column_stack(
        pyproj.Transformer.from_crs(source, crs, always_xy=True).transform(*np.transpose(points))
    )


def geojson(points, crs=None, kind="Polygon"):
    points = np.asarray(points).tolist()
    data = {"type": kind, "coordinates": [[*points, points[0]]] if kind == "Polygon" else points}
    return json.dumps(data | ({"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}))


def sides(ring):
    return np.linalg.norm(np.diff(ring[:4], axis=0), axis=1)


STATED = {
    "degrees by default": (None, (7.9, 55.5), "EPSG:32632"),
    "crs84": ("urn:ogc:def:crs:OGC:1.3:CRS84", (-70.5, -33.4), "EPSG:32719"),
    "etrs89": ("EPSG:4258", (3.0, 51.7), "EPSG:32631"),
    "date line": (None, (179.999, -16.5), "EPSG:32760"),
    "feet": ("urn:ogc:def:crs:EPSG::2225", (-122.4, 40.6), "EPSG:32610"),
    "feet by definition": ("+proj=utm +zone=14 +datum=NAD83 +units=us-ft", (-99, 35), "EPSG:32614"),
    "web mercator": ("EPSG:3857", (7.9, 55.5), "EPSG:32632"),
    "web mercator at the equator": ("EPSG:3857", (36.8, 0.1), "EPSG:32637"),
    "google": ("EPSG:900913", (7.9, 55.5), "EPSG:32632"),
    "esri": ("ESRI:102100", (7.9, 55.5), "EPSG:32632"),
    "world mercator": ("EPSG:3395", (7.9, 55.5), "EPSG:32632"),
    "plate carree": ("EPSG:4087", (7.9, 55.5), "EPSG:32632"),
    "westing and southing": ("EPSG:2048", (19, -33), "EPSG:32734"),
    "its own": ("EPSG:25832", (7.9, 55.5), "EPSG:25832"),
    "northing first": ("EPSG:31467", (9, 52), "EPSG:31467"),
    "with a height": ("EPSG:7415", (5.4, 52.2), "EPSG:28992"),
}


@pytest.mark.parametrize(("stated", "place", "used"), STATED.values(), ids=STATED)
def test_a_site_is_2_km_wide_in_any_system(files, stated, place, used):
    corners = square(*place)
    case = files.case(
        boundary=files.write("a.geojson", geojson(into(stated or "EPSG:4326", corners), stated))
    )
    assert case.crs == used
    np.testing.assert_allclose(sides(case.boundary.polygons[0]), 2000, rtol=1.2e-3)
    np.testing.assert_allclose(case.boundary.polygons[0][:4], into(used, corners), atol=0.01, rtol=0)
    assert files.noticed(used) == used.startswith("EPSG:32")


SITE, TURBINES = square(-122.4, 40.6), square(-122.4, 40.6, 1000)
UTM, FEET = "EPSG:32610", "EPSG:2225"


def table(points):
    return "x,y\n" + "".join(f"{x:.6f},{y:.6f}\n" for x, y in points)


def test_every_file_ends_in_the_cases_system(files):
    case = files.case(
        crs="epsg:26941",
        boundary={
            "file": files.write("site.geojson", geojson(SITE)),
            "exclusions": [
                files.write(
                    "pond.geojson", geojson(into("EPSG:3857", square(-122.4, 40.6, 200)), "EPSG:3857")
                ),
                into("EPSG:26941", square(-122.4, 40.6, 100)).tolist(),
            ],
        },
        layout={"file": files.write("layout.csv", table(into(FEET, TURBINES))), "crs": FEET},
    )
    assert case.crs == "EPSG:26941"
    np.testing.assert_allclose(
        np.transpose([case.layout.x, case.layout.y]), into(case.crs, TURBINES), rtol=0, atol=0.01
    )
    assert [sides(zone)[0] for zone in case.boundary.exclusions] == pytest.approx([200, 100], rel=1e-3)
    assert files.load(case.model_dump(mode="json")) == case and files.notices == []


def test_a_files_own_projection_is_preferred_to_the_utm_zone(files):
    layout = files.write("layout.geojson", geojson(into("EPSG:26941", TURBINES), "EPSG:26941", "MultiPoint"))
    assert files.case(boundary=files.write("site.geojson", geojson(SITE)), layout=layout).crs == "EPSG:26941"


@pytest.mark.parametrize("system", [UTM, FEET])
def test_a_table_is_in_the_system_that_puts_it_at_the_site(files, system):
    site = files.write("site.geojson", geojson(into(FEET, SITE), FEET))
    case = files.case(boundary=site, layout=files.write("layout.csv", table(into(system, TURBINES))))
    np.testing.assert_allclose(case.layout.x, into(UTM, TURBINES)[:, 0], rtol=0, atol=0.01)
    assert files.noticed("layout.csv: states no coordinate system")


def test_a_table_far_from_a_reprojected_site_is_refused(files):
    layout = files.write("layout.csv", table(into("EPSG:26941", TURBINES)))
    with pytest.raises(InputError, match=r"layout\.csv, crs: EPSG:CODE"):
        files.case(boundary=files.write("site.geojson", geojson(SITE)), layout=layout)


def test_degrees_in_the_case_need_their_crs(files):
    x, y = TURBINES.T
    case = files.case(layout={"x": x, "y": y, "crs": 4326})
    np.testing.assert_allclose(case.layout.y, into(UTM, TURBINES)[:, 1])
    with pytest.raises(InputError, match="look like degrees"):
        files.case(layout={"x": x, "y": y})


def test_neighbours_are_read_and_reprojected(files):
    old = files.write("old.geojson", geojson(square(-122.3, 40.6), kind="MultiPoint"))
    curve = files.write("old.csv", "speed,power_kw,ct\n3,0,0.8\n12,2000,0.7\n25,2000,0.1\n")
    turbine = {"file": curve, "diameter": 80, "hub_height": 70}
    case = files.case(crs=UTM, layout=into(UTM, TURBINES), neighbours=[{"turbine": turbine, "layout": old}])
    np.testing.assert_allclose(case.neighbours[0].layout.x, into(UTM, square(-122.3, 40.6))[:, 0])
    assert case.neighbours[0].turbine.curve.power_kw == (0, 2000, 2000)


@pytest.mark.parametrize("system", ["+proj=longlat +datum=WGS84", FEET, "+proj=merc +a=6378137 +b=6378137"])
def test_windio_follows_its_crs(files, system):
    def coordinates(points, **more):
        return dict(zip("xy", into(system, points).T.tolist(), strict=True)) | more

    centre = dict(zip("xy", into(system, [[-122.4, 40.6]])[0].tolist(), strict=True)) | {"crs": system}
    site = {
        "boundaries": {"polygons": [coordinates(SITE, crs=system)]},
        "exclusions": {"circle": {"center": centre, "radius": 100}},
    }
    data = {"site": site, "wind_farm": {"layouts": [{"coordinates": coordinates(TURBINES)}]}}
    case = files.case(windio=files.write("system.yaml", yaml.safe_dump(data)), layout=None)
    assert case.site.area == pytest.approx(2000**2 - np.pi * 100**2, rel=1e-3)
    np.testing.assert_allclose(case.layout.x, into(UTM, TURBINES)[:, 0], rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("crs", "cause"),
    [
        ("EPSG:4326", "not a projected system in metres"),
        (FEET, "not a projected system in metres"),
        ("EPSG:3857", "Web Mercator"),
        ("EPSG:3395", "does not keep distances"),
        ("EPSG:32631", "does not keep distances"),
        ("utm", "not a known coordinate system"),
    ],
)
def test_a_crs_that_cannot_be_worked_in(files, crs, cause):
    with pytest.raises(InputError, match=cause):
        files.case(crs=crs, boundary=files.write("site.geojson", geojson(SITE)))


@pytest.mark.parametrize("crs", [None, "EPSG:25832"])
def test_the_frame_tells_its_north_and_who_chose_it(crs):
    frame = settle([{"polygons": [Points(square(11.9, 65), "EPSG:4326")]}], crs)
    assert frame.chosen == (crs is None)
    assert frame.north == pytest.approx(2.9 * np.sin(np.radians(65)), abs=0.005)


def test_a_resource_grid_beside_a_reprojected_site_is_said_to_stay(files):
    ones, (x, y) = np.ones((2, 2, 4)), into(UTM, square(-122.4, 40.6, 9000))[::2].T
    grid = {"x": x, "y": y, "direction": [0, 90, 180, 270], "frequency": ones, "scale": 8 * ones}
    site = files.write("a.geojson", geojson(into("EPSG:26910", SITE), "EPSG:26910"))
    for crs in (None, UTM):
        files.case(wind={"rose": grid | {"shape": 2 * ones}}, boundary=site, crs=crs)
        assert files.noticed("a resource grid is not reprojected") == bool(crs)


def test_metres_that_are_labelled_as_degrees_stay_metres(files):
    case = files.case(boundary=files.write("site.geojson", geojson(into(UTM, SITE), "OGC:CRS84")))
    assert case.crs is None and files.noticed("taken as metres")


@pytest.mark.parametrize("crs", [UTM, None])
def test_exported_geojson_reads_back_and_opens_in_gdal(files, crs):
    corners = into(UTM, square(-122.4, 40.6, 20_000))
    pond = into(UTM, square(-122.4, 40.6, 200))
    case = files.case(crs=crs, boundary={"polygons": corners, "exclusions": pond}, layout=2)
    on_edge = (corners[0] + corners[1]) / 2, (corners[2] + corners[3]) / 2
    layout = Layout(*np.transpose(on_edge), np.array([90.0, 120]))
    path = write_geojson(case, layout, files.folder / "best.geojson")
    back = files.case(boundary=path, layout=path)
    assert back.crs == crs and back.layout.hub_height == (90, 120)
    np.testing.assert_allclose([back.layout.x, back.layout.y], [layout.x, layout.y], rtol=0, atol=1e-5)
    assert back.site.area == pytest.approx(case.site.area, rel=1e-7)

    meta, _, packed, _ = pytest.importorskip("pyogrio.raw").read(path)
    site, _, *turbines = shapely.from_wkb(packed)
    assert pyproj.CRS(meta["crs"]).is_geographic == bool(crs)
    assert site.exterior.is_ccw and shapely.distance(site, turbines).max() < 1e-8


def test_a_long_edge_follows_its_parallel(files):
    lease = [[3.0, 54.0], [3.3, 54.0], [3.3, 54.1], [3.0, 54.1]]
    case = files.case(boundary=files.write("a.geojson", geojson(lease)))
    on_edge = into(case.crs, [[longitude, 54.1] for longitude in np.linspace(3.0, 3.3, 50)])
    assert np.abs(case.site.clearance(*on_edge.T)[0]).max() < 0.021


def test_a_system_without_a_datum_is_not_given_one(files):
    bare = "+proj=utm +zone=32 +ellps=intl +units=m"
    site = files.write("a.geojson", geojson(into(bare, square(9, 55)), bare))
    assert pyproj.CRS(files.case(boundary=site).crs) == pyproj.CRS(bare)
    files.case(boundary=site, crs="EPSG:32632")
    assert files.noticed("names no datum")
    assert files.case(crs="+proj=utm +zone=32 +datum=WGS84").crs == "EPSG:32632"


def test_an_export_is_cut_at_the_date_line(files):
    case = files.case(boundary=files.write("a.geojson", geojson(square(179.999, -16.5))))
    path = write_geojson(case, Layout(*case.site.centre[:, None]), files.folder / "best.geojson")
    halves = shapely.get_parts(
        shapely.geometry.shape(json.loads(path.read_text())["features"][0]["geometry"])
    )
    assert len(halves) == 2 and all(half.bounds[2] - half.bounds[0] < 0.02 for half in halves)
    assert files.case(boundary=path, crs=case.crs).site.area == pytest.approx(case.site.area, rel=1e-7)
