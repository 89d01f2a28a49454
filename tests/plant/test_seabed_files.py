"""The same seabed, however a file writes it."""

import warnings

import numpy as np
import pyproj
import pytest

from plantvar import InputError, InputWarning, load_case
from plantvar.geometry.seabed import Seabed
from plantvar.io import seabed
from plantvar.io.seabed import read_depths

pytestmark = pytest.mark.filterwarnings("ignore::plantvar.InputWarning")

X, Y = 500_000 + 100.0 * np.arange(6), 5_700_000 + 150.0 * np.arange(5)
DEPTH = np.random.default_rng(0).uniform(15, 45, (5, 6)).round(2)
DEPTH[1, 2] = np.nan


def write_netcdf(path, **variables):
    """Each variable is (dims, values, attributes)."""
    with warnings.catch_warnings(action="ignore"):
        import netCDF4

    with netCDF4.Dataset(path, "w") as file:
        for name, (dims, values, attributes) in variables.items():
            for dim, size in zip(dims, np.shape(values), strict=True):
                if dim not in file.dimensions:
                    file.createDimension(dim, size)
            file.createVariable(name, "f8", dims).setncatts(attributes)
            file[name][...] = values
    return path


def write_table(path, header, rows, separator=","):
    path.write_text(header + "".join(separator.join(map(str, row)) + "\n" for row in rows))
    return path


def points(depth=DEPTH):
    return np.column_stack([*(axis.ravel() for axis in np.meshgrid(X, Y)), depth.ravel()])


def assert_same(found):
    for read, written in zip(found, (X, Y, DEPTH), strict=False):
        np.testing.assert_allclose(read, written, rtol=1e-12)


@pytest.mark.parametrize("seed", range(25))
def test_netcdf_in_any_order_sign_and_unit(tmp_path, seed):
    pick = np.random.default_rng(seed).choice
    name, sign = [("depth", 1), ("depth", -1), ("elevation", -1), ("z", -1), ("Band1", 1)][pick(5)]
    unit, metres = [("m", 1), ("feet", 0.3048)][pick(2)]
    (east, north), up = [("x", "y"), ("easting", "northing")][pick(2)], pick([1, -1])
    values = np.nan_to_num(sign * DEPTH[::up] / metres, nan=pick([np.nan, -9999, 1e20, -32768]))
    dims, values = [
        ((north, east), values),
        ((east, north), values.T),
        (("time", north, east), values[None]),
    ][pick(3)]
    axes = {east: ((east,), X / 1000, {"units": "km"}), north: ((north,), Y[::up], {})}
    assert_same(
        read_depths(write_netcdf(tmp_path / "a.nc", **axes, **{name: (dims, values, {"units": unit})}))
    )


@pytest.mark.parametrize("seed", range(25))
def test_tables_in_any_order_sign_and_spelling(tmp_path, seed):
    rng = np.random.default_rng(seed)
    header, sign = [
        ("x y depth", 1),
        ("Easting Northing Depth", -1),
        ("x y elevation", -1),
        ("X Y Z", 1),
        ("", -1),
    ][seed % 5]
    separator, gap = rng.choice([",", ";", "\t", " "]), rng.choice([np.nan, -9999, 999])
    rows = rng.permutation(points(np.nan_to_num(sign * DEPTH, nan=gap)))
    rows = rows[rows[:, 2] != 999] if rng.random() < 0.5 else rows
    header = header and header.replace(" ", separator) + "\n"
    assert_same(read_depths(write_table(tmp_path / "a.xyz", header, rows, separator)))


@pytest.mark.parametrize(
    ("name", "attributes", "sign"),
    [
        ("elevation", {}, -1),
        ("z", {"positive": "down"}, 1),
        ("depth", {"positive": "up"}, -1),
        ("depth", {}, 1),
    ],
)
def test_a_coast_is_read_by_its_name(tmp_path, name, attributes, sign):
    coast = np.where(X[0] < X, DEPTH, -3.0)
    axes = {"x": (("x",), X, {}), "y": (("y",), Y, {})}
    path = write_netcdf(tmp_path / "a.nc", **axes, **{name: (("y", "x"), sign * coast, attributes)})
    np.testing.assert_allclose(read_depths(path).depth, coast)


def test_scattered_points_are_interpolated_but_not_across_a_gap(tmp_path):
    xy = np.random.default_rng(0).uniform(0, 3000, (3000, 2))
    xy = xy[np.abs(xy[:, 0] - 2000) > 400]
    path = write_table(tmp_path / "a.csv", "x,y,depth\n", np.column_stack([xy, 20 + xy @ [0.004, 0.002]]))
    with pytest.warns(InputWarning, match="not on a grid"):
        found = Seabed(*read_depths(path)[:3])
    x, y = np.array([[700.0, 2000.0], [1234.0, 1500.0]])
    assert found.at(x, y)[0][0] == pytest.approx(20 + 2.8 + 2.468)
    assert found.bears(x, y, 60).tolist() == [True, False]


def test_a_strip_that_a_grid_skips_has_no_data(tmp_path):
    rows = [(x, y, 30) for x in (*range(10), *range(15, 20)) for y in range(4)]
    found = Seabed(*read_depths(write_table(tmp_path / "a.csv", "x,y,depth\n", rows))[:3])
    assert found.bears(np.array([8.5, 10.0, 14.0, 16.0]), np.ones(4), 60).tolist() == [
        True,
        False,
        False,
        True,
    ]


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("x,y,z", points(np.where(X[0] < X, DEPTH, -3.0)), "not clear which are under water"),
        ("x,y,depth", points(np.where(X[0] < X, -DEPTH, 3.0)), "not clear which are under water"),
        ("x,y,elevation", points(), "no elevation is below the sea"),
        ("x,y,depth", [*points(), (X[0], Y[0], 99)], r"gives \(500000, 5700000\) two different depths"),
        ("x,y,depth", points()[:6], "on one line"),
        ("x,y,depth", [(i, 2 * i, 30) for i in range(9)], "on one line"),
        ("x,y,depth", points(0 * DEPTH), "no depth other than 0"),
        ("x,y,speed", points(), "depth"),
    ],
)
def test_bad_tables(tmp_path, header, rows, message):
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        read_depths(write_table(tmp_path / "a.csv", header + "\n", rows))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"depth": (("y", "x"), DEPTH, {"units": "Pa"})}, "not a known length"),
        ({"depth": (("t", "y", "x"), [DEPTH, DEPTH], {})}, "one value for each x and y"),
        ({"x": (("x",), X[[0, 0, 1, 2, 3, 4]], {})}, "missing or repeated"),
        ({"y": None}, "named y or lat"),
        ({"depth": None, "wave": (("y", "x"), DEPTH, {})}, "named depth or elevation, but has x, y, wave"),
    ],
)
def test_bad_netcdf(tmp_path, changes, message):
    good = {"x": (("x",), X, {}), "y": (("y",), Y, {}), "depth": (("y", "x"), DEPTH, {})}
    with pytest.raises(InputError, match=rf"a\.nc.*{message}"):
        read_depths(
            write_netcdf(tmp_path / "a.nc", **{key: one for key, one in (good | changes).items() if one})
        )


def test_too_many_scattered_points(tmp_path, monkeypatch):
    monkeypatch.setattr(seabed, "MOST_SCATTERED", 50)
    rows = np.random.default_rng(0).uniform(1, 99, (51, 3))
    with pytest.raises(InputError, match="limit of 50 points"):
        read_depths(write_table(tmp_path / "a.csv", "x,y,depth\n", rows))


def test_a_case_keeps_its_seabed_when_the_file_is_gone(tmp_path):
    path = write_table(tmp_path / "a.csv", "x,y,depth\n", points())
    keys = {"turbine": "nrel-5mw", "wind": "amalia", "layout": {"x": [X[4]], "y": [Y[3]]}}
    case = load_case(keys | {"foundations": {"depth_file": path, "depth": [0, 100], "cost": [0, 100]}})
    path.unlink()
    (model,) = load_case(case.model_dump(mode="json")).farm.position_costs
    assert model.of_places(case.given.x, case.given.y) == pytest.approx(DEPTH[3, 4])


def case_on(depth_file, side=2000, corner=(0, 0), depth=(0, 2000), **keys):
    keys = {"turbine": "nrel-5mw", "wind": "amalia", "layout": 1} | keys
    keys.setdefault("boundary", {"square": side, "centre": np.add(corner, side / 2)})
    return load_case(keys | {"foundations": {"depth_file": depth_file, "depth": depth, "cost": depth}})


def depth_at(case, x, y):
    return case.foundations.seabed.build().at(np.array([x], float), np.array([y], float))[0][0]


def sloping(path, depth, east=2000):
    rows = [(x, y, depth(x)) for x in range(0, east + 1, 250) for y in range(0, 2001, 250)]
    return write_table(path / "a.csv", "x,y,depth\n", rows)


def test_a_depth_of_nought_is_land(tmp_path):
    case = case_on(sloping(tmp_path, lambda x: 20 * (x > 500)))
    assert case.site.area == pytest.approx(3e6, rel=1e-4)
    assert [one.metres for one in case.ground.margins([200], [500], 150)] == pytest.approx([-300], abs=0.1)


def test_depths_that_end_early_say_what_they_take(tmp_path):
    with pytest.warns(InputWarning, match="2 km² of the site's 4 km² has no depths"):
        case_on(sloping(tmp_path, lambda x: 30, east=1000))


def test_999_is_a_depth_among_its_like(tmp_path):
    path = sloping(tmp_path, lambda x: 995 + x / 250)
    case = case_on(path)
    assert (case.site.area, depth_at(case, 1000, 1000)) == (4e6, 999)
    assert case_on({"file": path, "no_data": 999}).site.area == pytest.approx(3e6, rel=1e-5)


@pytest.mark.parametrize(("along", "apart"), [(5, 100), (1, 200)])
def test_a_survey_along_lines_covers_the_ground_between_them(tmp_path, along, apart):
    xy = np.mgrid[0:1001:along, 0:1001:apart].reshape(2, -1).T
    xy = xy + np.random.default_rng(0).uniform(-1, 1, xy.shape)
    path = write_table(tmp_path / "a.csv", "x,y,depth\n", np.column_stack([xy, 20 + xy[:, 0] / 100]))
    case = case_on(path, 800, (100, 100))
    assert (case.site.area, depth_at(case, 300, 250)) == pytest.approx((640_000, 23))
    with pytest.raises(InputError, match=r"no (part of the site|node) has data"):
        case_on({"file": path, "widest_gap": 50}, 40, (130, 130))


def in_degrees(path, longitude, values, name="elevation", more=None, **attributes):
    axes = {"lon": (("lon",), longitude, {"units": "degrees_east"}), "lat": (("lat",), [53.9, 54, 54.1], {})}
    field = (("lat", "lon"), np.broadcast_to(values, (3, len(longitude))), attributes)
    return write_netcdf(path / "a.nc", **axes, **{name: field}, **(more or {}))


@pytest.mark.parametrize("form", ["regional", "global", "table"])
@pytest.mark.parametrize("seam", [0, 180])
def test_a_site_on_the_seam_of_the_longitudes(tmp_path, seam, form):
    east = np.arange(-1800, 1800) / 10 if form == "global" else np.arange(-3, 4) / 10
    longitude, depth = east % 360 - seam, 30 + 10 * east.clip(-1, 1)
    order = longitude.argsort()
    path = in_degrees(tmp_path, longitude[order], -depth[order])
    if form == "table":
        rows = [(x, y, one) for x, one in zip(longitude, depth, strict=True) for y in (53.9, 54.1)]
        path = write_table(tmp_path / "a.csv", "lon,lat,depth\n", rows)
    case = case_on(path, boundary={"square": 4000, "centre": [seam, 54], "crs": 4326})
    assert (case.site.area, depth_at(case, *case.site.centre)) == pytest.approx((16e6, 30), rel=1e-5)


@pytest.mark.parametrize(
    ("name", "sign", "attributes", "keys"),
    [
        ("Band1", -1, {}, {}),
        ("z", -1, {"long_name": "elevation (m)"}, {}),
        ("deptho", 1, {}, {}),
        ("h", 1, {"standard_name": "sea_floor_depth_below_sea_level"}, {}),
        ("wd", 1, {}, {"variable": "wd", "positive": "down"}),
    ],
)
def test_the_seabeds_variable_and_sign(tmp_path, name, sign, attributes, keys):
    more = {f"{name}_lev" if name == "deptho" else "mask": (("lat", "lon"), np.ones((3, 5)), {})}
    path = in_degrees(
        tmp_path, 2.8 + np.arange(5) / 10, sign * np.array([-10, 10, 30, 50, 70]), name, more, **attributes
    )
    case = case_on({"file": path} | keys, boundary={"square": 900, "centre": [3, 54], "crs": 4326})
    assert depth_at(case, *case.site.centre) == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize(
    ("crs", "place"), [("EPSG:23031", (3, 54)), ("EPSG:2225", (-122.4, 40.6)), ("EPSG:4230", (3, 54))]
)
@pytest.mark.parametrize("mapping", ["proj", "other: a b proj: x y"])
def test_cfs_grid_mapping_and_units(tmp_path, crs, place, mapping):
    system = pyproj.CRS(crs)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(*place)
    units = ["degrees_east", "degrees_north"] if system.is_geographic else [system.axis_info[0].unit_name] * 2
    steps = np.linspace(-1, 1, 5) * (0.05 if system.is_geographic else 5000)
    path = write_netcdf(
        tmp_path / "a.nc",
        x=(("x",), x + steps, {"units": units[0]}),
        y=(("y",), y + steps, {"units": units[1]}),
        proj=(
            (),
            0,
            {name: one for name, one in system.to_cf().items() if name != "crs_wkt" or "foot" in units[0]},
        ),
        depth=(
            ("y", "x"),
            np.add.outer(np.linspace(20, 80, 5), np.linspace(-20, 20, 5)),
            {"grid_mapping": mapping},
        ),
    )
    case = case_on(path, boundary={"square": 900, "centre": place, "crs": 4326})
    assert depth_at(case, *case.site.centre) == pytest.approx(50, abs=0.05)


ASCII = "ncols 3\nnrows 3\nxllcorner 0\nyllcorner 0\ncellsize 500\nNODATA_value -32767\n"
ASCII += "-38 -40 -32767\n-28 -30 -32\n-18 -20 -22.5\n"


def test_an_esri_ascii_grid_holds_its_cells_centres(tmp_path):
    pytest.importorskip("rasterio")
    (path := tmp_path / "a.asc").write_text(ASCII)
    found = read_depths(path)
    assert found.x.tolist() == found.y.tolist() == [0, 250, 750, 1250, 1500] and found.crs is None
    np.testing.assert_array_equal(found.depth[1:-1, 1:-1], [[18, 20, 22.5], [28, 30, 32], [38, 40, np.nan]])
    assert found.depth[0, 0] == 18
    (other := tmp_path / "a.txt").write_text(ASCII)  # as ArcGIS names it
    np.testing.assert_array_equal(read_depths(other).depth, found.depth)
    path.write_text(ASCII.replace("cellsize 500", "cellsize 0.004"))  # as GEBCO's, which states no system
    assert read_depths(path).crs == "EPSG:4326"
    for old, message in ("-30 ", "has 8 values, but"), ("30", "line 8: 'deep' is not a number"):
        path.write_text(ASCII.replace(old, "deep" * (old == "30")))
        with pytest.raises(InputError, match=message):
            read_depths(path)


def test_a_geotiff_with_its_system_scale_and_gaps(tmp_path):
    rasterio = pytest.importorskip("rasterio")
    how = {
        "crs": "EPSG:32631",
        "transform": rasterio.Affine(100, 0, X[0] - 50, 0, -150, Y[-1] + 75),
        "nodata": 1,
    }
    with rasterio.open(path := tmp_path / "a.tif", "w", "GTiff", 6, 5, 1, dtype="int16", **how) as image:
        image.write(np.nan_to_num(-100 * DEPTH[::-1], nan=1).round().astype("int16"), 1)
        image.scales = [0.01]
    found = read_depths(path)
    assert_same((found.x[1:-1], found.y[1:-1], found.depth[1:-1, 1:-1]))
    assert pyproj.CRS(found.crs).to_epsg() == 32631
    path.write_text(ASCII)
    with pytest.raises(InputError, match=r"a\.tif: is damaged or cannot be read"):
        read_depths(path)


@pytest.mark.parametrize(
    "name, attributes, land",
    [("mask_rho", {}, 0), ("lsm", {"standard_name": "land_binary_mask"}, 1)],
)
def test_an_ocean_models_land_has_no_depth(tmp_path, name, attributes, land):
    path = write_netcdf(
        tmp_path / "a.nc",
        x=(["x"], X, {}),
        y=(["y"], Y, {}),
        depth=(["y", "x"], np.nan_to_num(DEPTH, nan=5), {}),
        **{name: (["y", "x"], np.where(np.isnan(DEPTH), land, 1 - land), attributes)},
    )
    assert_same(read_depths(path))


def test_soundings_differ_a_little_where_a_surveys_lines_cross(tmp_path):
    assert_same(
        read_depths(write_table(tmp_path / "a.asc", "", [*points(), (X[0], Y[0], DEPTH[0, 0] - 0.3)]))
    )


def test_bare_numbers_in_degrees_and_depths_in_fathoms(tmp_path):
    path = write_table(tmp_path / "a.xyz", "", [(x, y, -35) for x in (2.9, 3.0) for y in (54.1, 54.2)], " ")
    assert read_depths(path).crs == "EPSG:4326"
    write_table(path, "x,y,depth (fathoms)\n", points(DEPTH / (6 * 0.3048)))
    assert_same(read_depths(path))
