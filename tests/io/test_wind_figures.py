"""A wind file gives the figures of its records, worked out by hand or with NumPy."""

import numpy as np
import pytest

import plantvar
from plantvar import InputError
from plantvar.turbines.fleet import BUILT_IN

CURVE = {"speed": [3, 12, 25], "power_kw": [0, 3000, 3000], "ct": [0.8, 0.8, 0.1]}
TURBINE = {"curve": CURVE, "diameter": 110, "hub_height": 90}
ROW = [[0, 0], [491, 98], [981, 195]]


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def case_of(files, content, wind=None, **keys):
    wind = {"rose": files.write("mast.csv", content)} | (wind or {})
    return files.case(**{"turbine": TURBINE, "wind": wind, "layout": [[0, 0]]} | keys)


def figures(*args, **keys):
    return plantvar.evaluate(case_of(*args, **keys), fine=False)


def test_a_stray_record_does_not_make_a_comb_of_a_vanes_steps(files):
    steps = np.tile(np.arange(16) * 22.5, 10)
    for direction in (steps, [*steps, 343], [*steps, 11], steps + 3.7):
        content = table("direction,speed", direction, [9] * len(direction))
        assert figures(files, content, layout=ROW, wake="gaussian").wake_loss == pytest.approx(
            0.0279, abs=3e-4
        )
        # There is no gap in which to hide a wake.
        weight = case_of(files, content).conditions.weight.sum(axis=1)
        assert weight.min() > 0.95 * weight.mean()


@pytest.mark.parametrize(
    "content",
    [
        table("direction,speed", ["", 37, 74, 111, 148] * 20, [0, 9, 9, 9, 9] * 20),
        table("direction,speed", ["calm", 37, 74, 111, 148] * 20, ["", 9, 9, 9, 9] * 20),
        table("direction,frequency,speed", [0, 90, 180, 270, "Calm"], [20] * 5, [9, 9, 9, 9, ""]),
        "Calms: 20 %\n" + table("direction,frequency,speed", [0, 90, 180, 270], [20] * 4, [9] * 4),
    ],
    ids=["blank", "word", "row", "title"],
)
def test_calms_are_time_without_power(files, content):
    found = figures(files, content)
    assert (found.mean_mw, found.variance_mw2) == pytest.approx((1.6, 0.64))


def test_an_empty_sector_does_not_slow_its_neighbours(files):
    frequency = [0, 0, 0.15, 0.15, 0, 0, 0, 0, 0.35, 0.35, 0, 0]
    speed = [9 if one else "" for one in frequency]
    found = figures(files, table("direction,frequency,speed", range(0, 360, 30), frequency, speed))
    assert (found.mean_mw, found.variance_mw2) == pytest.approx((2, 0))


def test_months_can_weigh_alike(files):
    day = np.arange("2020-10-01", "2022-04-01", dtype="datetime64[D]")  # two winters and one summer
    is_winter = (day.astype("datetime64[M]").astype(int) + 3) % 12 < 6
    content = table("time,direction,speed", day, np.arange(len(day)) * 37 % 360, np.where(is_winter, 9, 6))
    assert figures(files, content).mean_mw == pytest.approx(1 + is_winter.mean())
    assert files.noticed("wind.equal_months: true")
    assert figures(files, content, {"equal_months": True}).mean_mw == pytest.approx(1.5)
    assert files.notices == []


def power(speed):
    return np.interp(speed, CURVE["speed"], CURVE["power_kw"], right=0) / 1000


def mean_square_ramp(power, lag):
    """Of evenly spaced records, with NaN in the gaps."""
    return np.nanmean((power[lag:] - power[:-lag]) ** 2)


@pytest.mark.parametrize("lag", [1, 3])
@pytest.mark.parametrize("gaps", ["none", "dropped", "times", "dropped and times"])
def test_ramps_skip_gaps(files, gaps, lag):
    rng, row = np.random.default_rng(0), np.arange(400)
    # The table of power holds whole speeds exactly. They jump across the gaps.
    speed = (np.where(row // 50 % 2, 5, 10) + np.sin(row / 3) + rng.uniform(-1, 1, 400)).round()
    direction = rng.integers(360, size=400)
    time = np.datetime64("2021-05-01T00:00") + 10 * row
    absent = (row % 50 > 45) & ("times" in gaps)
    dropped = ((row % 50 > 45) | (row % 37 == 5)) & ("dropped" in gaps)
    columns = [one[~absent] for one in (direction, np.where(dropped, -999, speed), time)]
    content = (
        table("direction,speed,time", *columns) if "times" in gaps else table("direction,speed", *columns[:2])
    )
    exact = mean_square_ramp(np.where(absent | dropped, np.nan, power(speed)), lag)
    assert figures(files, content, risk={"measure": "ramps", "lag": lag}).risk_mw2 == pytest.approx(
        exact, rel=1e-9
    )


def test_the_ramps_of_a_real_mast(files, shared_data):
    path = shared_data / "measurements" / "owez_mast.csv"
    speed = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    ours = figures(files, path.read_text(), turbine="nrel-5mw", risk="ramps").risk_mw2
    # Interpolation in the table rounds the corners of the power curve.
    assert ours == pytest.approx(mean_square_ramp(BUILT_IN["nrel-5mw"].power(speed), 1), rel=0.035)


def test_turbulence_by_speed_from_a_masts_deviations(files):
    speed = np.repeat([5.0, 10, 15], 40)
    content = table("direction,speed,speed_sd", np.arange(120) * 3, speed, 0.5 + 0.05 * speed)
    by_speed = {"speed": [5, 10, 15], "intensity": [0.15, 0.1, 0.083333]}
    keys = {"layout": ROW, "wake": "niayifar"}
    measured = case_of(files, content, **keys)
    np.testing.assert_allclose(measured.conditions.turbulence[0], by_speed["intensity"])
    # The case's own figure comes first.
    assert (case_of(files, content, {"turbulence": 0.06}, **keys).conditions.turbulence == 0.06).all()
    plain = table("direction,speed", np.arange(120) * 3, speed)
    assert case_of(files, plain, {"turbulence": by_speed}, **keys).wind == measured.wind
    with pytest.raises(InputError, match="turbulence"):
        case_of(files, plain, **keys)
