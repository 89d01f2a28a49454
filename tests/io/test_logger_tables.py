"""Exports of loggers, buoys and reanalyses give their records, times, height and turbulence."""

import contextlib
import gzip
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from plantvar import InputError

SPEED, DIRECTION, HOURS = (6.0, 7.5, 9.0, 5.5, 8.0, 12.0), (200, 231, 265, 20, 110, 305), (0, 1, 2, 4, 5, 6)


def records(form):
    """Lines that run over midnight and skip an hour. The turbulence is 0.1."""
    lines = []
    for i, (s, d, hours) in enumerate(zip(SPEED, DIRECTION, HOURS, strict=True)):
        t = datetime(2021, 5, 1, 22) + timedelta(hours=hours)
        u, v, unix = -s * np.sin(np.radians(d)), -s * np.cos(np.radians(d)), t.replace(tzinfo=UTC).timestamp()
        units = {"kmh": s * 3.6, "kn": s * 3600 / 1852, "mph": s / 0.44704, "dm": s * 10}
        lines.append(form.format(i=i, t=t, s=s, d=d, u=u, v=v, sd=s / 10, unix=int(unix), **units) + "\n")
    return "".join(lines)


def wind_of(files, content, name="mast.txt", **keys):
    """For a hub at 110 m."""
    return files.case(turbine="iea-3.35mw", wind={"file": files.write(name, content), **keys}).wind


def assert_records(wind, steps=HOURS):
    found = wind.series.records()
    np.testing.assert_allclose([found.speed, found.direction], [SPEED, DIRECTION], atol=1e-9)
    assert tuple(found.step) == tuple(steps)
    assert np.sum(wind.rose.probability, axis=0) @ wind.rose.speed == pytest.approx(8)


TOA5 = '"TOA5","mast","CR1000","1","os","prog","1","ten"\n'
#: The header, a row, the height and whether it has the turbulence.
EXPORTS = {
    "campbell": (
        TOA5 + '"TIMESTAMP","RECORD","WS_Avg","WindDir","AirT"\n"TS","RN","meters/second","Deg","Deg C"\n'
        '"","","Avg","WVc","Avg"',
        *('"{t}",{i},{s},{d},11', None, False),
    ),
    "campbell in mph": (
        TOA5 + '"TIMESTAMP","WS_S_WVT","WindDir_D1_WVT","WindDir_SD1_WVT"\n"TS","miles/hour","Deg","Deg"',
        *('"{t}",{mph},{d},5', None, False),
    ),
    "campbell at two heights": (
        TOA5 + "TIMESTAMP,Spd80mN,Spd60mN,Spd60mNStd,Spd80mNStd,Spd80mNMax,Dir78mS,Dir78mSStd,Dir58mS",
        *("{t},{s},3,2,{sd},30,{d},4,10", 80, True),
    ),
    "symphonie pro": (
        "Channel:\t1\nType:\tAnemometer\nUnits:\tm/s\n\n"
        * 200
        + "Timestamp\tCh1_Anem_80.00m_N_Avg_m/s\tCh1_Anem_80.00m_N_SD_m/s\tCh1_Anem_80.00m_N_Gust_m/s\t"
        "Ch2_Anem_60.00m_SW_Avg_m/s\tCh13_Vane_78.00m_N_Avg_Deg\tCh13_Vane_78.00m_N_SD_Deg",
        *("{t}\t{s}\t{sd}\t30\t3\t{d}\t4", 80, True),
    ),
    "symphonie channels": (
        "Channel #\t1\nDescription\tAnem.\nHeight\t100 ft\nUnits\tmph\n\nChannel #\t7\nDescription\tVane\n"
        "Height\t98 ft\nUnits\tdeg\n\nDate & Time Stamp\tCH1Avg\tCH1Max\tCH7Avg\tCH7SD",
        *("{t:%m/%d/%Y %H:%M:%S}\t{mph}\t40\t{d}\t4", 30.48, False),
    ),
    "windographer": (
        "Latitude = N 50.0\nElevation = 30 m\nCalm threshold = 0 m/s\n\nDate/Time\tSpeed 80 m A [m/s]\t"
        "Speed 80 m A SD [m/s]\tSpeed 60 m [m/s]\tDirection 78 m [°]\tDirection 78 m SD [°]",
        *("{t:%d/%m/%Y %H:%M}\t{s}\t{sd}\t3\t{d}\t4", 80, True),
    ),
    "lidar": (
        "Reference,Time and Date,Wind Direction (deg) at 99m,Horizontal Wind Speed (m/s) at 99m,"
        "Vertical Wind Speed (m/s) at 99m,TI at 99m,Horizontal Wind Speed (m/s) at 38m",
        *("{i},{t:%d/%m/%Y %H:%M:%S},{d},{s},0.2,0.1,3", 99, True),
    ),
    "statistic in brackets": (
        "DATE,MST,Wind Speed @ 80m [m/s],Wind Speed (std dev) @ 80m [m/s],Wind Direction @ 80m [deg]",
        *("{t:%m/%d/%Y,%H:%M},{s},{sd},{d}", 80, True),
    ),
    "buoy": (
        "#YY  MM DD hh mm WDIR WSPD GST  MWD\n#yr  mo dy hr mn degT m/s  m/s degT",
        *("{t:%Y %m %d %H %M} {d} {s} MM 999", None, False),
    ),
    "airport": ("station,valid,drct,sknt,gust", "DSM,{t:%Y-%m-%d %H:%M},{d},{kn},M", None, False),
    "era5": ("valid_time,u10,v10,u100,v100,latitude,longitude", "{t},1,1,{u},{v},50,5", 100, False),
    "components by name": (
        "time,u_component_of_wind_100m,v_component_of_wind_100m",
        "{t},{u},{v}",
        100,
        False,
    ),
    "merra": ("time,U2M,V2M,U50M,V50M", "{t:%Y-%m-%dT%H:%M:%SZ},1,1,{u},{v}", 50, False),
    "date in parts": ("YEAR,MO,DY,HR,WS10M,WS50M,WD50M", "{t:%Y,%m,%d,%H},3,{s},{d}", 50, False),
    "below another table": (
        "latitude,longitude\n52.5,13.4\n\ntime,wind_speed_100m (km/h),wind_direction_100m (°)",
        *("{t:%Y-%m-%dT%H:%M},{kmh},{d}", 100, False),
    ),
    "letters and units": (
        "Lat=50.0  Hub-Height=100\n\nYYYYMMDD HHMM  M(m/s) D(deg)  T(C)",
        *("{t:%Y%m%d %H%M}  {s} {d} 11", 100, False),
    ),
    "height in heading": ("DateTime,WS50m_m/s,WD50m_deg", "{t},{s},{d}", 50, False),
    "feet": ("time,WS_100ft_mph,WD_100ft", "{t},{mph},{d}", 30.48, False),
    "minutes are no height": ("time,WS_10min_avg,WD_10min_avg", "{unix},{s},{d}", None, False),
    "tenths": ("time,speed (0.1 m/s),direction", "{t:%Y%m%d%H},{dm},{d}", None, False),
    "settings": ("Units: mph\nHeight: 30 m\nDate,Time,Speed,Dir", "{t:%d.%m.%Y,%H:%M},{mph},{d}", 30, False),
    "row of heights": (
        ",wind_speed,wind_speed,wind_direction\nheight,10,80,80",
        "{t}+01:00,3,{s},{d}",
        80,
        False,
    ),
    "column of heights": ("time,height,speed,direction", "{t},10,3,4\n{t},100,{s},{d}", 100, False),
    "deviation": ("time,speed,direction,speed_std", "{t},{s},{d},{sd}", None, True),
    "intensity": ("time,ws,wd,TI (%)", "{t},{s},{d},10", None, True),
}


@pytest.mark.parametrize(("header", "row", "height", "is_turbulent"), EXPORTS.values(), ids=EXPORTS)
def test_exports(files, header, row, height, is_turbulent):
    wind = wind_of(files, f"{header}\n{records(row)}")
    assert_records(wind)
    assert wind.height == height and files.noticed("wind.shear is not given") == bool(height)
    assert (wind.turbulence and wind.turbulence.intensity) == ((0.1,) if is_turbulent else None)


PLAIN = "time,speed,direction\n" + records("{t},{s},{d}")


def test_a_gzipped_table(files):
    assert_records(wind_of(files, gzip.compress(PLAIN.encode()), "mast.csv.gz"))


@pytest.mark.parametrize("keys", [{}, {"columns": {"speed": "Speed", "direction": "Direction"}}])
def test_srw_at_the_height_nearest_the_hub(files, keys):
    header = "1,town,XX,land,2021,10,20,100,1,6\nsite\n" + "Temperature,Speed,Direction," * 3 + "\n"
    header += "C,m/s,Degrees," * 3 + "\n80,80,80,100,100,100,140,140,140\n"
    wind = wind_of(files, header + records("11,3,4,11,{s},{d},11,15,5"), "site.srw", **keys)
    assert_records(wind, range(6))
    assert wind.height == 100


@pytest.mark.parametrize("missing", ["MM MM", "999 99.0"])
def test_a_buoys_codes_and_its_calm(files, missing):
    header, row, *_ = EXPORTS["buoy"]
    rose = wind_of(
        files, f"{header}\n{records(row)}2021 05 02 07 00 MM 0.0 MM MM\n2021 05 02 08 00 {missing} MM MM\n"
    ).rose
    assert np.sum(rose.probability, axis=0) @ rose.speed == pytest.approx(48 / 7)
    assert files.noticed("dropped 1 of 8") and files.noticed("1 of 7 records) count as calm")


def test_components_point_where_the_wind_goes(files):
    found = wind_of(files, "u100,v100\n0,-5\n5,0\n-3,0\n").series.records()
    np.testing.assert_allclose([found.direction, found.speed], [[0, 270, 90], [5, 5, 3]])


@pytest.mark.parametrize(
    ("header", "row"), [("state,ws,wd,weight", "{i},{s},{d},{s}"), ("ws,wd,weight", "{s},{d},{s}")]
)
def test_weighted_states(files, header, row):
    rose = wind_of(files, f"{header}\n{records(row)}").rose
    assert np.sum(rose.probability, axis=0) @ rose.speed == pytest.approx(np.average(SPEED, weights=SPEED))


def test_a_unit_that_is_only_mentioned_needs_the_case_to_give_it(files):
    content = "Calm limit = 1 mph\n\n" + PLAIN
    assert_records(wind_of(files, content))
    assert files.noticed("`units: {speed: mph}`")
    for units in ("mph", {"speed": "miles per hour"}):
        rose = wind_of(files, content, units=units).rose
        assert np.sum(rose.probability, axis=0) @ rose.speed == pytest.approx(3.576, abs=1e-3)
        assert files.notices == []


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        (
            "# DD is the direction\n# STN,YYYYMMDD,HH,DD,FH\n\n" + records("260,{t:%Y%m%d,%H},{d},{dm}"),
            {"columns": {"direction": "DD", "speed": "FH"}, "units": {"speed": "0.1 m/s"}},
        ),
        ("MESS_DATUM;F;D\n" + records("{t:%Y%m%d%H};{s};{d}"), {"columns": {"direction": "D", "speed": 2}}),
        (records("{t},{s},{d}"), {"header": 0, "columns": {"time": 1, "speed": 2, "direction": 3}}),
        ("time,Spd80mN,Spd80mS,Dir\n" + records("{t},3,{s},{d}"), {"columns": {"speed": "Spd80mS"}}),
    ],
    ids=["codes", "letters", "no header", "two booms"],
)
def test_a_refusal_shows_the_keys_that_settle_it(files, content, keys):
    with pytest.raises(InputError, match=r"mast\.txt.*header: LINE, columns: .*units: "):
        wind_of(files, content)
    assert_records(wind_of(files, content, **keys))


def test_the_case_can_give_the_headers_line(files):
    assert_records(wind_of(files, "direction,speed\n10,3\n\n" + PLAIN, header=4))


def test_records_are_put_in_order_of_time_and_copies_dropped(files):
    header, *lines = PLAIN.splitlines()
    assert_records(wind_of(files, "\n".join([header, *lines[::-1], lines[2]])))
    assert files.noticed("dropped 1 records that repeat")


def test_a_column_that_cannot_be_heights_is_passed_over(files):
    wind = wind_of(files, "time,height,speed,direction\n" + records("{t},{i},{s} m/s,{d}"))
    assert_records(wind)
    assert wind.height is None and files.noticed("columns not used: 'height'")


def test_damaged_exports_give_a_result_or_an_input_error(files):
    rng = np.random.default_rng(0)
    samples = [f"{header[-400:]}\n{records(row)}" for header, row, *_ in EXPORTS.values()]
    scraps = [*'\n,;\t "#-.:/0²', "", "nan", "1e308", "-inf", "9" * 25, "calm", "speed"]
    for _ in range(200):
        cells = re.split(r"([,\t\n :-])", samples[rng.integers(len(samples))])
        for at in rng.integers(len(cells), size=3):
            cells[at] = rng.choice(scraps)
        with contextlib.suppress(InputError):
            wind_of(files, "".join(cells))
