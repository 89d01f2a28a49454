"""Any damaged file gives a case or an InputError, and no other exception or warning."""

import copy
import gzip
import json
import os
import zipfile

import numpy as np
import pytest
import shapely
import yaml

from plantvar import InputError

#: More rounds find rarer faults.
ROUNDS = int(os.environ.get("PLANTVAR_DAMAGE_ROUNDS", "40"))

RING = [[8.0, 55.0], [8.03, 55.0], [8.03, 55.02], [8.0, 55.02], [8.0, 55.0]]
HOLE = [[8.01, 55.005], [8.015, 55.005], [8.015, 55.01], [8.01, 55.005]]
GEOJSON = {
    "type": "FeatureCollection",
    "crs": {"type": "name", "properties": {"name": "EPSG:4326"}},
    "features": [
        {
            "type": "Feature",
            "properties": {"name": "a"},
            "geometry": {"type": "Polygon", "coordinates": [RING, HOLE]},
        },
        {
            "type": "Feature",
            "properties": {"hub_height": 90, "fixed": False, "type": "a"},
            "geometry": {"type": "MultiPoint", "coordinates": RING[:2]},
        },
    ],
}
FLORIS = {
    "turbine_type": "a",
    "hub_height": 90,
    "rotor_diameter": 110,
    "generator_efficiency": 0.9,
    "power_thrust_table": {"wind_speed": [3, 8, 25], "power": [0, 0.45, 0.02], "thrust": [0.8, 0.7, 0.1]},
}
TURBINE = {
    "hub_height": 80,
    "rotor_diameter": 90,
    "performance": {
        "cutout_wind_speed": 25,
        "rated_power": 2e6,
        "Cp_curve": {"Cp_values": [0.4, 0.4], "Cp_wind_speeds": [3, 25]},
        "Ct_curve": {"Ct_values": [0.8, 0.2], "Ct_wind_speeds": [3, 25]},
    },
}
PLACES = {"x": [500_000, 502_000, 501_000], "y": [6e6, 6e6, 6_002_000], "crs": "EPSG:32632"}
SECTORS = {"data": [1, 2, 3, 4], "dims": ["wind_direction"]}
RESOURCE = {
    "wind_direction": [0, 90, 180, 270],
    "wind_speed": [4, 20],
    **dict.fromkeys(("sector_probability", "weibull_a", "weibull_k"), SECTORS),
    "turbulence_intensity": {"data": [0.2, 0.1], "dims": ["wind_speed"]},
    "density": {"data": [1.1, 1.2, 1.1, 1.2], "dims": ["wind_direction"]},
    "shear": {"alpha": 0.1, "h_ref": 80},
}
SERIES = {
    "time": ["2020-01-01T00:00Z", "2020-01-01T01:00Z"],
    "height": [50, 100],
    "wind_direction": [10, 20],
    "wind_speed": {"data": [[5, 6], [7, 8]], "dims": ["time", "height"]},
    "turbulence_intensity": {"data": [0.1, 0.2]},
}
SYSTEM = {
    "site": {
        "boundaries": {"polygons": [PLACES]},
        "exclusions": {"circle": {"center": {"x": 501_000, "y": 6_001_000}, "radius": 50}},
        "energy_resource": {"wind_resource": RESOURCE},
    },
    "wind_farm": [
        {"layouts": {"initial_layout": {"coordinates": PLACES}}, "turbine": TURBINE},
        {"layouts": [{"coordinates": PLACES, "turbine_types": [0, 0, 0]}], "turbine_types": {"0": TURBINE}},
    ],
    "attributes": {
        "analysis": {"wind_deficit_model": {"name": "Jensen", "wake_expansion_coefficient": {"k_a": 0.05}}}
    },
}
CASE = {
    "turbine": {"curve": {"speed": [3, 12, 25, 25], "power_kw": [-1, 2e3, 2e3, 0], "ct": 0.8}, "density": 1.1}
    | {"diameter": 90, "hub_height": 80},
    "wind": {"rose": "amalia", "density": 1.2},
    "boundary": {"polygons": [RING], "exclusions": [HOLE], "crs": "EPSG:4326", "setback": 20},
    "layout": PLACES,
    "neighbours": [{"turbine": "nrel-5mw", "layout": [[505_000, 6e6]]}],
    "crs": "EPSG:32632",
}
PLANT = {
    "site": {
        "boundaries": {"polygons": [PLACES]},
        "bathymetry": {
            "coordinates": {"x": [499e3, 503e3] * 2, "y": [5999e3] * 2 + [6003e3] * 2, "crs": "EPSG:25832"},
            "depth": [20, 25, 30, 35],
        },
    },
    "wind_farm": {
        "layouts": {"coordinates": PLACES},
        "electrical_substations": [{"electrical_substation": {"coordinates": {"x": [501e3], "y": [6001e3]}}}],
        "electrical_collection_array": {"cables": {"capacity": [3], "cost": [400], "cross_section": [95]}},
    },
}
PRICED = {
    "windio": "plant.yaml",
    "turbine": "nrel-5mw",
    "wind": "amalia",
    "cables": {"substations": [[501e3, 6001e3]], "crs": "EPSG:32632"},
    "foundations": {
        "depth_file": {"file": "plant.yaml"},
        "crs": 25832,
        "depth": [10, 50],
        "cost": [1e6, 2e6],
    },
}
ODD = [None, "x", "", [], {}, -1, 0, 1e200, 10**30, float("nan"), [[1]], [[]], [None], True, {"a": 1}, 2.5]


def survives(files, name, content, keys):
    path = files.write(name, content)
    base = {} if keys == ["windio"] else {"turbine": "nrel-5mw", "wind": "amalia", "layout": 1}
    if name == "plant.yaml":
        base = PRICED | {"cables": True, "foundations": {"depth": [10, 50], "cost": [1e6, 2e6]}}
    try:
        files.load(base | dict.fromkeys(keys, path) if keys else path)
    except InputError:
        return False
    return True


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


TREES = {
    "a.geojson": (GEOJSON, ["boundary", "layout"]),
    "floris.yaml": (FLORIS, ["turbine"]),
    "system.yaml": (SYSTEM, ["windio"]),
    "series.yaml": (SERIES, ["wind"]),
    "plant.yaml": (PLANT, ["windio"]),
    "case.yaml": (CASE, []),
    "priced.yaml": (PRICED, []),
}


@pytest.mark.parametrize("name", TREES)
def test_any_value_may_be_wrong(files, name):
    rng, (sound, keys) = np.random.default_rng(0), TREES[name]
    dump = json.dumps if name.endswith("json") else yaml.safe_dump
    files.write("plant.yaml", yaml.safe_dump(PLANT))
    assert survives(files, name, dump(sound), keys)
    for _ in range(ROUNDS):
        data = json.loads(json.dumps(sound))
        for _ in range(rng.integers(1, 3)):
            found = list(places(data))
            node, key = found[rng.integers(len(found))]
            if rng.random() < 0.2:
                del node[key]
            else:
                node[key] = copy.deepcopy(ODD[rng.integers(len(ODD))])
        survives(files, name, dump(data), keys)


def sample(folder, name):
    """A sound file, and the keys that it can stand under."""
    if name == "a.geojson.gz":
        return gzip.compress(json.dumps(GEOJSON).encode(), mtime=0), ["boundary"]
    if name.endswith(".nc"):
        import netCDF4

        with netCDF4.Dataset(folder / name, "w", format=name.removesuffix(".nc")) as data:
            data.createDimension("time", 3)
            for variable in ("time", "wind_speed", "wind_direction"):
                data.createVariable(variable, "f4", ("time",))[:] = [5, 6, 7]
            data["time"].units = "hours since 2020-01-01"
        return (folder / name).read_bytes(), ["wind"]
    inner = folder / {"a.kmz": "a.kml", "a.zip": "a.shp"}.get(name, name)
    shapes = shapely.to_wkb([shapely.Polygon(RING, [HOLE])])
    write = pytest.importorskip("pyogrio.raw").write
    how = {"geometry_type": "Polygon", "driver": "KML" if inner.suffix == ".kml" else None}
    write(inner, shapes, [np.array(["a"], object)], ["name"], crs="EPSG:4326", **how)
    if name in ("a.kmz", "a.zip"):
        members = sorted(folder.iterdir())
        with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED) as archive:
            for member in members:
                archive.writestr(zipfile.ZipInfo(member.name), member.read_bytes(), zipfile.ZIP_DEFLATED)
    return (folder / name).read_bytes(), ["boundary"]


@pytest.mark.parametrize(
    "name", ["a.geojson.gz", "NETCDF3_CLASSIC.nc", "NETCDF4.nc", "a.shp", "a.gpkg", "a.kml", "a.kmz", "a.zip"]
)
def test_any_byte_may_be_wrong(files, name):
    rng, (sound, keys) = np.random.default_rng(0), sample(files.folder, name)
    assert survives(files, name, sound, keys)
    used = np.flatnonzero(np.frombuffer(sound, np.uint8))
    for _ in range(ROUNDS):
        content = bytearray(sound[: rng.choice(used)] if rng.random() < 0.2 else sound)
        for place in rng.choice(used, rng.integers(1, 4)) + rng.integers(-2, 3):
            if place < len(content):
                content[place] = rng.choice([0, 255, rng.integers(256), *b"0.-e,"])
        survives(files, name, bytes(content), keys)


def test_netcdf_that_its_library_would_crash_on_misread_or_never_finish(files):
    classic, hdf5 = (sample(files.folder, name)[0] for name in ("NETCDF3_CLASSIC.nc", "NETCDF4.nc"))
    entry = hdf5.index(b"GCOL") + 16
    for content in (
        classic[:12] + b"\x7f" + classic[13:],
        classic[:-4],
        hdf5[:entry] + bytes(16) + hdf5[entry + 16 :],
    ):
        with pytest.raises(InputError, match="damaged or cut short"):
            files.case(wind=files.write("a.nc", content))
