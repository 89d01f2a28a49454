"""Time series in netCDF, in windIO's form and in others."""

import netCDF4
import numpy as np
import pytest

from plantvar import InputError
from plantvar.io.limits import Limit, counting
from plantvar.io.netcdf import read_netcdf

DIRECTION = np.arange(24) * 137.5 % 360
STEP = np.r_[0:12, 14:26]
SPEED = 8 + 0.5 * (-1) ** STEP
TIME = (["time"], STEP, {"units": "hours since 2021-01-01"})


def write(files, **variables):
    with netCDF4.Dataset(files.folder / "wind.nc", "w") as data:
        for name, (dims, values, attrs) in variables.items():
            for dim, size in zip(dims, np.shape(values), strict=True):
                if dim not in data.dimensions:
                    data.createDimension(dim, size)
            data.createVariable(name, "f8", dims)[...] = values
            data[name].setncatts(attrs)


def wind(files, **keys):
    return files.case(wind={"rose": {"file": "wind.nc", **keys}}).wind


def assert_right(found, height):
    records = found.series.records()
    assert records.speed == pytest.approx(SPEED, abs=0.002) and records.step.tolist() == STEP.tolist()
    assert records.direction == pytest.approx(DIRECTION, abs=0.01) and found.height == height


def test_a_mesoscale_series_at_several_heights(files):
    write(
        files,
        time=TIME,
        height=(["height"], [50, 100], {}),
        a=(["height", "time"], [SPEED - 1, SPEED], {"standard_name": "wind_speed", "units": "m s-1"}),
        WD=(["time", "height"], np.c_[DIRECTION + 1, DIRECTION], {"units": "degree"}),
    )
    assert_right(wind(files), 100)
    assert wind(files, where={"height": 50}).height == 50


def test_a_reanalysis_of_components_at_several_places(files):
    u, v = -SPEED * np.sin(np.radians(DIRECTION)), -SPEED * np.cos(np.radians(DIRECTION))

    def field(values):
        return (
            ["valid_time", "latitude", "longitude"],
            np.c_[0 * values, values][:, :, None],
            {"units": "m s**-1"},
        )

    write(
        files,
        valid_time=(["valid_time"], 3600 * STEP + 1.6e9, {"units": "seconds since 1970-01-01"}),
        latitude=(["latitude"], [54.5, 54.25], {}),
        longitude=(["longitude"], [6.5], {}),
        u10=field(u / 2),
        v10=field(v / 2),
        u100=field(u),
        v100=field(v),
    )
    with pytest.raises(InputError, match=r"each latitude of 54.5, 54.25; pick one, as `where: \{latitude"):
        wind(files)
    assert_right(wind(files, where={"latitude": 54.25}), 100)
    assert wind(files, where={"latitude": 54.25}, columns={"u": "u10", "v": "v10"}).height == 10


def test_only_the_place_that_is_picked_counts_towards_the_limit(files, monkeypatch):
    monkeypatch.setattr("plantvar.io.netcdf.MOST_VALUES", 100)
    speed, direction = np.zeros((2, 24, 3, 4))
    speed[:, 1, 2], direction[:, 1, 2] = SPEED, DIRECTION
    dims = ["time", "y", "x"]
    write(files, time=TIME, y=(["y"], [2, 3, 4], {}), WS=(dims, speed, {}), WD=(dims, direction, {}))
    with pytest.raises(InputError, match=r"limit of 100 values; .* pick one place with `where`"):
        wind(files)
    assert_right(wind(files, where={"y": 3.0, "x": 2}), None)


def test_values_count_over_all_files(files, monkeypatch):
    monkeypatch.setattr("plantvar.io.netcdf._VALUES", Limit(100, "values in netCDF"))
    write(files, time=TIME, WS=(["time"], SPEED, {}), WD=(["time"], DIRECTION, {}))
    with counting(), pytest.raises(InputError, match="other files, is over the limit of 100 values"):
        for _ in range(2):
            read_netcdf(files.folder / "wind.nc")


@pytest.mark.parametrize(
    ("speed", "direction"),
    [
        ((SPEED * 3.6, {"units": "km h-1"}), (DIRECTION, {})),
        ((SPEED, {}), ((DIRECTION + 180) % 360, {"standard_name": "wind_to_direction"})),
    ],
)
def test_windios_names_with_other_meanings(files, speed, direction):
    write(files, time=TIME, wind_speed=(["time"], *speed), wind_direction=(["time"], *direction))
    assert_right(wind(files), None)


def test_a_density_that_is_not_used_gets_a_warning(files):
    write(
        files,
        time=TIME,
        WS=(["time"], SPEED, {}),
        WD=(["time"], DIRECTION, {}),
        RHO=(["time"], 0 * STEP + 1.1, {}),
    )
    assert wind(files).density is None and files.noticed("the density of air in 'RHO'")


def test_variables_are_picked_by_name(files):
    towards = (["time"], (DIRECTION + 180) % 360, {"standard_name": "wind_to_direction"})
    write(files, time=TIME, cup=(["time"], SPEED * 3.6, {"units": "furlongs"}), vane=towards)
    with pytest.raises(InputError, match=r"among 'cup', 'vane'; name them, as \{file: wind.nc, columns"):
        wind(files)
    with pytest.raises(InputError, match="cup is in 'furlongs'"):
        wind(files, columns={"speed": "cup"})
    assert_right(wind(files, columns={"speed": "cup"}, units={"speed": "km/h"}), None)
    assert "states no height" in files.cautions[0]


@pytest.mark.parametrize(
    ("unit", "per_hour", "start"),
    [
        ("hours since 2020-1-1 0:0:0", 1, 0),
        ("Days since 2020-01-01T00:00:00Z", 1 / 24, 0),
        ("minutes since 2020-01-01 01:00:00 +01:00", 60, 0),
        ("nanoseconds since 2020-01-01", 3.6e12, 0),
        ("hours since 1-1-1 00:00:0.0", 1, 17698224),
    ],
)
def test_windios_times_keep_their_gaps(files, unit, per_hour, start):
    time = (["time"], start + per_hour * STEP, {"units": unit})
    write(files, time=time, wind_speed=(["time"], SPEED, {}), wind_direction=(["time"], DIRECTION, {}))
    case = files.case(wind="wind.nc")
    assert_right(case.wind, None)
    assert any("from 2020-01-01 00:00 to 2020-01-02 01:00" in entry.text for entry in case.account)


def test_times_that_cannot_be_read_are_not_lost_in_silence(files):
    for attrs, text in (({"units": "moons since then"}, "cannot be read"), ({}, "have no unit")):
        time = (["time"], STEP, attrs)
        write(files, time=time, wind_speed=(["time"], SPEED, {}), wind_direction=(["time"], DIRECTION, {}))
        assert wind(files).series.records().step.tolist() == list(range(24)) and files.noticed(text)
