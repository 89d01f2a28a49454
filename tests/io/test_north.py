"""The wind is turned from true north, or by a vane's offset, to the grid that the case works in."""

import numpy as np
import pytest

from plantvar import Case, InputError, evaluate

ONE_WAY = {"rose": {"direction": [5], "frequency": [1], "speed": [8]}, "directions": "native"}


def row(files, longitude, wind=ONE_WAY, **keys):
    """Five turbines along a meridian."""
    layout = {"x": [longitude] * 5, "y": (56 - 0.0062869 * np.arange(5)).tolist(), "crs": "EPSG:4326"}
    return files.case(wind=wind, wake="gaussian", layout=layout, **keys)


def mean(case):
    return evaluate(case, fine=False).mean_mw


def test_a_row_has_the_same_wakes_wherever_it_stands_in_plantvars_own_zone(files):
    right, moved = mean(row(files, 3.0)), row(files, 5.2)
    assert moved.wind.grid_north == pytest.approx(2.2 * np.sin(np.radians(56)), abs=0.01)
    assert mean(moved) == pytest.approx(right, rel=1e-3)
    assert mean(row(files, 5.2, ONE_WAY | {"north": "grid"})) != pytest.approx(right, rel=0.02)
    assert moved.replace(wind=ONE_WAY) == moved
    assert mean(files.load(moved.model_dump(mode="json"))) == mean(moved)


def test_a_named_projection_turns_nothing_unless_asked(files):
    named = row(files, 5.9, crs="EPSG:32631")
    assert named.conditions.direction == [5] and files.noticed("2.4° east of true north; if they were")
    asked = row(files, 5.9, ONE_WAY | {"north": True}, crs="EPSG:32631")
    assert asked.conditions.direction == pytest.approx([2.6], abs=0.01) and not files.noticed("north")
    with pytest.raises(InputError, match=r"wind\.north: true north needs the case's `crs`"):
        files.case(wind={"rose": "amalia", "north": True})


@pytest.mark.parametrize(
    "keys",
    [
        {"risk": "forecast-error"},
        {"statistics": {"method": "pc-regression", "samples": 60}},
        {"risk": "ramps"},
    ],
    ids=["rectangle", "regression", "series"],
)
def test_an_offset_turns_the_wind_as_turning_the_farm_back_would(files, keys):
    rng = np.random.default_rng(0)
    lines = "".join(f"{d:.1f},{s:.1f}\n" for d, s in rng.uniform([150, 4], [330, 12], (200, 2)))
    wind = {"rose": files.write("mast.csv", "direction,speed\n" + lines), "direction_sd": 3}
    x, y = [0, 500, 900], [0, 100, -300]
    turned = files.case(wind=wind | {"direction_offset": 90}, layout={"x": x, "y": y}, **keys)
    back = files.case(wind=wind, layout={"x": [-one for one in y], "y": x}, **keys)
    ours, theirs = (evaluate(case, fine=False) for case in (turned, back))
    assert (ours.mean_mw, ours.variance_mw2) == pytest.approx((theirs.mean_mw, theirs.variance_mw2))
    assert ours.risk_mw2 == pytest.approx(theirs.risk_mw2)


def test_an_offset_turns_a_resource_grids_sectors_too():
    scale = np.array([[[6, 7, 8, 9]] * 2, [[9, 6, 7, 10]] * 2], float)

    def case(direction, **more):
        rose = {"x": [0, 1000], "y": [0, 1000], "direction": direction, "scale": scale}
        rose |= {"frequency": scale / 30, "shape": 0 * scale + 2}
        wind = {"rose": rose, "directions": "native", **more}
        return Case(turbine="nrel-5mw", wind=wind, layout=[[100, 100], [900, 560]])

    turned = case([0, 90, 180, 270], direction_offset=60)
    assert mean(turned) == pytest.approx(mean(case([60, 150, 240, 330])), rel=1e-9)
