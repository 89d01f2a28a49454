"""A series' records count by the time that they stand for, and a rose keeps its turbulence."""

from pathlib import Path

import numpy as np
import pytest

from plantvar import evaluate
from plantvar.io.records import from_series

TURBINE = {"curve": {"speed": [3, 13, 25], "power_kw": [0, 2000, 2000], "ct": 0.8}}
TURBINE |= {"diameter": 100, "hub_height": 100}


def mast(files, minutes, speed, direction=None, **keys):
    direction = np.arange(len(speed)) * 137.5 % 360 if direction is None else direction
    times = np.datetime64("2021-01-01T00:00") + np.asarray(minutes)
    rows = "".join(f"{t},{s:.2f},{d:.1f}\n" for t, s, d in zip(times, speed, direction, strict=True))
    rose = {"file": files.write("mast.csv", "time,speed 100m,direction\n" + rows), **keys}
    return files.case(turbine=TURBINE, wind={"rose": rose}, layout=[[0, 0]], wake="jensen")


def mean(case):
    return evaluate(case, fine=False).mean_mw


def gusty(level, count):
    return level + 0.5 * (-1) ** np.arange(count)


@pytest.mark.parametrize(("first", "second"), [(60, 10), (10, 60), (15, 10)])
def test_records_weigh_as_much_as_their_interval(files, first, second):
    early, late = np.arange(0, 2880, first), np.arange(2880, 5760, second)
    case = mast(files, [*early, *late], [*gusty(5, len(early)), *gusty(11, len(late))])
    assert mean(case) == pytest.approx(1.0, rel=1e-6) and files.noticed("first at 2021-01-03 00:00")
    assert len(case.wind.series.records().speed) >= max(len(early), len(late))


@pytest.mark.parametrize(
    "early", [[60 * hour for hour in range(240) if hour % 7], np.arange(0, 14400, 1440)], ids=["gaps", "few"]
)
def test_a_change_of_interval_shows_between_gaps_and_in_few_records(files, early):
    late = [14400 + 10 * step for step in range(1440) if step % 7]
    case = mast(files, [*early, *late], [*gusty(5, len(early)), *gusty(11, len(late))])
    assert mean(case) == pytest.approx(1.0, abs=0.05) and files.noticed("the interval changes")


def test_the_spread_of_the_turbulence_is_kept_for_its_limit():
    speed, intensity = np.tile([8.0, 12.0], 50), np.random.default_rng(0).uniform(0.05, 0.2, 100)
    found = from_series(Path("mast"), np.arange(100) * 3.0, speed, intensity=intensity)["turbulence"]
    assert found["sd"] == pytest.approx([intensity[at::2].std(ddof=1) for at in (0, 1)], abs=1e-6)


@pytest.mark.parametrize("missing", [0.2, 0.5])
def test_gaps_are_no_change_of_interval(files, missing):
    minutes = 10 * np.flatnonzero(np.random.default_rng(0).random(20_000) > missing)
    mast(files, minutes, gusty(8, len(minutes)))
    assert not files.noticed("interval")


@pytest.mark.parametrize("level", [0.0, 12.5])
def test_a_frozen_logger_is_dropped(files, level):
    speed, direction = gusty(8, 500), np.arange(500) * 137.5 % 360
    speed[200:300] = direction[200:300] = level
    assert mean(mast(files, 10 * np.arange(500), speed, direction)) == pytest.approx(1.0, rel=1e-6)
    assert len(files.notices) == 1 and files.noticed("dropped 100 records in flat lines")
    kept = mast(files, 10 * np.arange(500), speed, direction, frozen="keep")
    assert mean(kept) == pytest.approx(0.8 + 0.2 * (1.9 if level else 0), rel=1e-3) and files.notices == []


@pytest.mark.parametrize("what", ["speed", "direction", "speed and direction"])
def test_a_flat_line_that_may_be_true_is_kept_with_a_warning(files, what):
    speed, direction = gusty(8, 500), np.arange(500) * 137.5 % 360
    speed[200:230] = 0.35 if "speed" in what else gusty(1, 30)
    direction[200:230] = 7 if "direction" in what else direction[200:230]
    assert mean(mast(files, 10 * np.arange(500), speed, direction)) == pytest.approx(0.94, rel=1e-6)
    assert len(files.notices) == 1 and files.noticed(f"kept 30 records in flat lines of constant {what},")
    assert mean(mast(files, 10 * np.arange(500), speed, direction, frozen="drop")) == pytest.approx(1.0)


@pytest.mark.parametrize(
    ("content", "turbulence"),
    [
        ("wd,ws,ti,freq_val\n0,8,0.06,0.5\n180,8,0.06,0.5\n", 0.06),
        ("wind_directions,wind_speeds,turbulence_intensities,freq_val\n0,8,0.06,0.5\n180,8,0.06,0.5\n", 0.06),
        ("direction,frequency,speed,TI (%)\n0,0.75,8,6\n180,0.25,9,10\n", 0.07),
        ("direction,frequency,A,k,turbulence intensity\n0,0.5,8,2,6\n180,0.5,9,2,8\n", 0.07),
        (
            "wd,ws,ti,freq_val\n0,5,0.1,0.1\n0,9,0.06,0.3\n180,5,0.2,0.3\n180,9,0.06,0.3\n",
            {"speed": [5, 9], "intensity": [0.175, 0.06]},
        ),
    ],
)
def test_a_roses_turbulence(files, content, turbulence):
    case = files.case(wind=files.write("rose.csv", content), wake="niayifar")
    assert case.model_dump(mode="json", exclude_none=True)["wind"]["turbulence"] == turbulence


def test_an_hourly_logger_that_is_frozen_for_half_a_day_is_dropped(files):
    speed, direction = gusty(8, 500), np.arange(500) * 137.5 % 360
    speed[200:214] = direction[200:214] = 0
    assert mean(mast(files, 60 * np.arange(500), speed, direction)) == pytest.approx(1.0)
    assert files.noticed("dropped 14 records")
