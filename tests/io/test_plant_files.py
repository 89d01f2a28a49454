"""Substations, cable types and depths, from windIO and from files of their own."""

import copy
import json
import sys

import netCDF4
import numpy as np
import pyproj
import pytest
import windIO
import yaml

from plantvar import InputError
from plantvar.io.gis.export import write_geojson
from plantvar.io.windio.export import write_windio

UTM, EAST, NORTH = "EPSG:32631", 500_000, 5_730_000
SITE = {"x": [EAST, EAST + 3000, EAST + 3000, EAST], "y": [NORTH, NORTH, NORTH + 2000, NORTH + 2000]}
TURBINES = {"x": [EAST + 500, EAST + 1200, EAST + 2500], "y": [NORTH + 500, NORTH + 600, NORTH + 1500]}
STATION = [EAST + 1500.0, NORTH + 1200.0]
TYPES = {"cable_type": [0, 1], "cross_section": [95, 240], "capacity": [1, 3], "cost": [300, 400]}
ELECTRICAL = {
    "electrical_substations": [
        {"electrical_substation": {"coordinates": {"x": STATION[:1], "y": STATION[1:]}}}
    ],
    "electrical_collection_array": {"edges": [], "cables": TYPES},
}
SYSTEM = {
    "site": {"boundaries": {"polygons": [SITE | {"crs": UTM}]}},
    "wind_farm": {"layouts": [{"coordinates": TURBINES}]} | ELECTRICAL,
}
PRICES = {"depth": [10, 60], "cost": [4e6, 9e6]}
ONE_TYPE = [{"turbines": 3, "cost_per_m": 100}]


def into(crs, x, y, source=UTM):
    return pyproj.Transformer.from_crs(source, crs, always_xy=True).transform(x, y)


def slope(x, y):
    return 30 + (np.asarray(x) - EAST) / 500 + (np.asarray(y) - NORTH) / 250


@pytest.fixture
def system(files):
    def load(site=(), farm=(), **keys):
        data = copy.deepcopy(SYSTEM)
        data["site"].update(site)
        data["wind_farm"].update(farm)
        text = yaml.safe_dump(data).replace("INCLUDE", "!include depth.nc")
        wind = {"rose": "amalia", "directions": 12}
        return files.load({"windio": files.write("a.yaml", text), "turbine": "nrel-5mw", "wind": wind} | keys)

    return load


def capacities(case):
    return [(one.turbines, one.cost_per_m) for one in case.cables.types]


def test_a_systems_cables_in_either_version(system):
    assert capacities(system(cables=True)) == [(1, 300), (3, 400)]
    first = {
        "electrical_substations": {"coordinates": {"x": STATION[:1], "y": STATION[1:]}},
        "electrical_collection_array": {"cables": {"current_capacity": [300], "turbines_supplied": [3]}},
    }
    case = system(farm=first, cables=True)
    assert (capacities(case), case.cables.substations) == ([(3, None)], (tuple(STATION),))


def test_cables_are_taken_unasked_only_where_they_change_no_figure(system, files, monkeypatch):
    pytest.importorskip("optiwindnet")
    assert system() == system(cables=True) and files.noticed("routed anew")
    assert system(cables=False).cables is None
    for keys in ({"objective": "lcoe"}, {"boundary": {"square": 3000}, "layout": 3}):
        assert system(**keys).cables is None and files.noticed("`cables: true`")
    monkeypatch.setitem(sys.modules, "optiwindnet", None)
    assert system().cables is None and files.noticed("plantvar[cables]")


@pytest.mark.parametrize(
    ("farm", "cause"),
    [
        ({"electrical_collection_array": None}, "give `cables.types`"),
        ({"electrical_collection_array": {"cables": TYPES | {"capacity": [300, 480]}}}, "whole numbers of"),
        ({"electrical_collection_array": {"cables": TYPES | {"cost": [-1, 2]}}}, "cost_per_m"),
        ({"electrical_substations": [{"coordinates": {"x": [1], "y": [2], "crs": "EPSG:1"}}]}, "not a known"),
    ],
)
def test_bad_cables_block_only_a_case_that_asks_for_them(system, files, farm, cause):
    pytest.importorskip("optiwindnet")
    assert system(farm=farm).cables is None and files.noticed(cause)
    with pytest.raises(InputError, match=cause):
        system(farm=farm, cables=True)
    assert capacities(system(farm=farm, cables={"types": ONE_TYPE, "substations": STATION})) == [(3, 100)]


def test_substations_in_any_form_and_system(system, files):
    longitude, latitude = into("EPSG:4326", *STATION)
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": {"type": "Point", "coordinates": point}}
        for name, point in (("T1", [longitude, latitude + 0.001]), ("OSS 1", [longitude, latitude]))
    ]
    files.write("a.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    files.write("a.csv", f"longitude,latitude\n{longitude},{latitude}\n")
    for keys in (
        {"substations": "a.geojson"},
        {"substations": "a.csv"},
        {"substations": "a.yaml"},
        {"substations": [[longitude, latitude]], "crs": "EPSG:4326"},
        {"substations": {"x": [longitude], "y": [latitude], "crs": "EPSG:4326"}},
    ):
        np.testing.assert_allclose(system(cables=keys).cables.substations, [STATION], atol=1e-3, rtol=0)


def write_grid(path, crs=UTM, names="xy"):
    """A plane over far more than the site."""
    east, north = into(crs, [EAST - 4000, EAST + 9000], [NORTH - 4000, NORTH + 9000])
    x, y = np.linspace(*east, 53), np.linspace(*north, 41)
    with netCDF4.Dataset(path, "w") as data:
        for name, axis in zip(names, (x, y), strict=True):
            data.createDimension(name, len(axis))
            data.createVariable(name, "f8", (name,))[:] = axis
        data.createVariable("depth", "f8", (names[1], names[0]))[:] = 30 + slope(
            *into(UTM, *np.meshgrid(x, y), crs)
        )


def assert_plane(case, offset=30):
    x, y, depth = case.foundations.seabed.arrays()
    np.testing.assert_allclose(depth, offset + slope(*into(UTM, *np.meshgrid(x, y), case.crs)), atol=0.01)
    (west, south), (east, north) = case.boundary.extent()
    assert west - 1100 < x[0] <= west and east <= x[-1] < east + 1100 and y[0] <= south and y[-1] >= north


DEEP = {"depth": [10, 200], "cost": [4e6, 9e6]}


@pytest.mark.parametrize("key", ["bathymetry", "Bathymetry"])
def test_an_included_grid_is_cut_to_the_site(system, files, key):
    write_grid(files.folder / "depth.nc")
    assert system({key: "INCLUDE"}).foundations is None and files.noticed("`foundations: {")
    assert_plane(system({key: "INCLUDE"}, foundations=DEEP))


def test_a_grid_follows_the_site_into_the_cases_system(system, files):
    write_grid(files.folder / "depth.nc")
    assert_plane(system({"bathymetry": "INCLUDE"}, foundations=DEEP, crs="EPSG:23031"))  # 200 m apart
    assert files.noticed("resampled")


@pytest.mark.parametrize(
    ("crs", "names", "keys"), [("EPSG:4326", ("lon", "lat"), {}), ("EPSG:28992", "xy", {"crs": 28992})]
)
def test_a_grid_in_another_system_replaces_a_missing_one(system, files, crs, names, keys):
    write_grid(files.folder / "other.nc", crs, names)
    assert_plane(system({"bathymetry": "INCLUDE"}, foundations=DEEP | {"depth_file": "other.nc"} | keys))
    with pytest.raises(InputError, match=r"depth\.nc is not found; `foundations.depth_file`"):
        system({"bathymetry": "INCLUDE"}, foundations=DEEP)


def test_a_grid_that_cannot_be_placed(system, files):
    write_grid(files.folder / "dutch.nc", "EPSG:28992")
    with pytest.raises(InputError, match="has no depths at the site"):
        system(foundations=DEEP | {"depth_file": "dutch.nc"})
    write_grid(files.folder / "degrees.nc", "EPSG:4326", ("lon", "lat"))
    with pytest.raises(InputError, match="the site's coordinate system is not known"):
        system({"boundaries": {"polygons": [SITE]}}, foundations=DEEP | {"depth_file": "degrees.nc"})


def test_depths_written_in_the_site(system):
    x, y = np.linspace(EAST - 100, EAST + 3100, 5), np.linspace(NORTH - 100, NORTH + 2100, 4)
    east, north = np.meshgrid(x, y)
    depth, axes = slope(east, north), {"x": x.tolist(), "y": y.tolist()}
    points = {"x": east.ravel().tolist(), "y": north.ravel().tolist()}
    for given in (
        {"coordinates": points, "depth": depth.ravel().tolist()},
        axes | {"depth": depth.tolist()},
        axes | {"depth": {"data": depth.T.tolist(), "dims": ["x", "y"]}},
    ):
        assert_plane(system({"bathymetry": given}, foundations=PRICES), offset=0)


@pytest.mark.parametrize("types", [ONE_TYPE, [{"turbines": 1}, {"turbines": 2}]], ids=["priced", "unpriced"])
def test_an_exported_network_is_valid_and_reads_back(system, files, types):
    pytest.importorskip("optiwindnet")
    case = system(cables={"types": types, "substations": [STATION, [EAST + 2800, NORTH + 1800]]})
    path = write_windio(case, case.given, files.folder / "out.yaml")
    windIO.validate(path, "plant/wind_energy_system")
    edges = windIO.load_yaml(path)["wind_farm"]["electrical_collection_array"]["edges"]
    places = np.vstack([np.column_stack([case.given.x, case.given.y]), case.cables.substations[::-1]])
    length = sum(np.linalg.norm(places[start] - places[end]) for start, end, _ in edges)
    network = case.network(case.given)
    assert length == pytest.approx(network.length_m) and [edge[0] for edge in edges] == [0, 1, 2]
    assert files.load({"windio": path}).cables == case.cables

    path = write_geojson(case, case.given, files.folder / "out.geojson", network)
    kinds = [one["properties"]["kind"] for one in json.loads(path.read_text())["features"]]
    assert (kinds.count("cable"), kinds.count("substation")) == (3, 2)
    back = system(layout=path, cables={"substations": path})
    np.testing.assert_allclose(back.cables.substations, case.cables.substations, atol=1e-3, rtol=0)
    assert back.turbine_count == 3


@pytest.mark.parametrize("name", ["Regular", "Irregular"])
def test_the_iea_740_plant_as_published(files, shared_data, name):
    path = shared_data / "iea740" / f"ROWP_{name}_System.yaml"
    case = files.load({"windio": path, "cables": True, "foundations": PRICES})
    assert capacities(case) == [(3, None), (5, None), (7, None)]
    assert case.cables.substations == ((497620.7, 5730622.0),)
    x, y, depth = case.foundations.seabed.arrays()
    with netCDF4.Dataset(path.with_name("Bathymetry.nc")) as data:
        rows, columns = data["y"][:].tolist(), data["x"][:].tolist()
        kept = np.ix_([rows.index(one) for one in y], [columns.index(one) for one in x])
        np.testing.assert_allclose(depth, data["depth"][:].filled(np.nan)[kept], atol=1e-3)


def test_the_iea_2200_plant_given_a_bathymetry_file(files, shared_data):
    folder = shared_data / "iea2200"
    foundations = PRICES | {"depth_file": folder / "Bathymetry_UTM_old.nc"}
    case = files.load(
        {"windio": folder / "wind_energy_system.yaml", "cables": {}, "foundations": foundations}
    )
    assert capacities(case) == [(3, 368.9), (5, 428.9), (7, 737.1)]
    assert case.cables.substations == ((554395.1, 5836951.8), (549905.6, 5829544.0), (549000.0, 5825600.0))
    assert 20 < np.nanmean(case.foundations.seabed.arrays()[2]) < 37
