"""The same seabed, however a file writes it."""

import warnings

import numpy as np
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
