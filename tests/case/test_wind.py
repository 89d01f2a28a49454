"""The wind and statistics sections as a user meets them."""

import warnings

import numpy as np
import pytest

from plantvar import Case, InputError, InputWarning, Layout

WEIBULL = {"shape": 1.8, "scale": 12.55, "min": 3, "max": 25}
PADRON = {"rose": "amalia", "shear": 0, "interpolation": "linear", "weibull": WEIBULL}
ROSE = {"direction": [0, 90, 180, 270], "frequency": [1, 2, 3, 4], "speed": [8, 8, 8, 8]}
TABLE = {"direction": [0, 90, 180, 270], "speed": [5, 9, 13], "probability": [[1, 2, 3]] * 4}
# Mean (MW) and variance (MW²) of Padrón's layouts on a grid of 3600 directions × 440 speeds.
FARMS = {
    "grid": (173.464, 13554),
    "amalia": (170.694, 13367),
    "optimized": (171.254, 12817),
    "random": (147.137, 10398),
}


def make(wind, **keys):
    return Case(**{"turbine": "nrel-5mw", "wind": wind, "layout": 2, "study": "max-mean"} | keys)


def read(shared_data, name):
    return Layout(*np.loadtxt(shared_data / f"layouts/{name}.csv", delimiter=",", skiprows=1).T.copy())


@pytest.mark.filterwarnings("ignore::plantvar.InputWarning")
@pytest.mark.parametrize(
    ("wind", "expected"),
    [
        ({"rose": "amalia"}, (90 / 50) ** 0.15),
        ({"rose": "Amalia", "height": 70}, (90 / 70) ** 0.15),
        ({"rose": "amalia", "shear": 0}, 1),
        ({"rose": ROSE}, 1),
        ({"rose": ROSE, "height": 10}, 1),
        ({"rose": ROSE, "height": 10, "shear": 0.2}, 9**0.2),
    ],
)
def test_shear(wind, expected):
    case = make(wind)
    for conditions in (case.conditions, case.fine_conditions):
        assert conditions.speed_up(np.array([90.0])) == pytest.approx(expected)


def test_a_shear_with_no_height_starts_from_the_hub():
    with pytest.warns(InputWarning, match="hub height of 90 m"):
        case = make({"rose": ROSE, "shear": 0.2})
    assert case.conditions.speed_up(np.array([90.0, 180])) == pytest.approx([1, 2**0.2])


@pytest.mark.parametrize(
    ("wind", "samples", "shape"),
    [
        ({"rose": "amalia"}, 100, (100, 1)),
        ({"rose": TABLE}, 100, (33, 3)),
        (PADRON, 625, (25, 25)),
        (PADRON | {"directions": 3600}, 3600 * 440, (3600, 440)),
        (PADRON | {"directions": "native"}, 720, (72, 10)),
    ],
)
def test_the_rectangle_rule_spends_its_samples(wind, samples, shape):
    with warnings.catch_warnings(action="error"):
        assert (
            make(wind, statistics={"method": "rectangle", "samples": samples}).conditions.speed.shape == shape
        )


@pytest.mark.parametrize(
    ("wind", "keys", "notice"),
    [
        (PADRON, {"statistics": "pc-regression", "study": "two-step"}, "underestimates its variance"),
        (PADRON, {"statistics": "pc-regression", "study": "pareto"}, "underestimates its variance"),
        ({"rose": TABLE}, {"statistics": {"method": "pc-quadrature", "samples": 99}}, "in a single sector"),
        (PADRON | {"directions": 70}, {"statistics": "lattice"}, "directions is not used"),
        (PADRON | {"directions": 360}, {"statistics": {"samples": 400}}, "20 directions × 20 speeds"),
        ({"rose": ROSE, "directions": "native"}, {"statistics": {"samples": 50}}, "samples is not used"),
        ({"rose": ROSE, "directions": "native"}, {"statistics": {"offset": 0.5}}, "offset is not used"),
        ({"rose": ROSE, "height": 10}, {}, "used unchanged at the hub height of 90 m"),
        ({"rose": ROSE | {"direction": [0, 10, 20, 30]}}, {}, "between 30° and 0°"),
        ({"rose": {"direction": [0, 180], "frequency": [1, 1], "speed": [8, 8]}}, {}, "too few to resample"),
    ],
)
def test_notices(wind, keys, notice):
    with pytest.warns(InputWarning, match=notice):
        make(wind, **keys)


def test_regression_for_the_mean_alone_needs_no_notice():
    with warnings.catch_warnings(action="error"):
        assert make(PADRON, statistics="pc-regression").conditions.modes is not None


@pytest.mark.parametrize(
    ("statistics", "message"),
    [
        ({"method": "pc-regression", "samples": 9}, "at least 10 samples"),
        ({"method": "pc-regression", "samples": 30, "sectors": 4}, "at least 40 samples"),
        ({"method": "pc-regression", "samples": 40, "order": 8}, "at least 45 samples"),
        ({"method": "pc-regression", "samples": 10**6}, "at most 50,000"),
        ({"method": "pc-regression", "samples": 50_000, "sectors": 360}, "at most 5,000"),
        ({"method": "pc-quadrature", "samples": 3}, "at least 4 samples"),
        ({"method": "rectangle", "samples": 3}, "at least 4 samples"),
        ({"method": "monte-carlo", "samples": 1}, "at least 2 samples"),
        ({"method": "lattice", "samples": 1}, "at least 2 samples"),
        ({"method": "lattice", "samples": 10**12}, "at most"),
        ({"method": "lattice", "samples": 0}, "statistics.samples"),
        ({"method": "lattice", "order": 3}, "only to method pc-regression"),
        ({"method": "latice"}, "did you mean 'lattice'"),
    ],
)
def test_unusable_statistics(statistics, message):
    with pytest.raises(InputError, match=message):
        make(PADRON, statistics=statistics)


@pytest.mark.parametrize(
    ("wind", "message"),
    [
        ({"rose": "amelia"}, "did you mean 'amalia'"),
        ({"rose": 3}, "wind.rose"),
        ({"rose": "amalia", "directions": 0}, "wind.directions"),
        ({"rose": "amalia", "directions": 7.5}, "wind.directions"),
        ({"rose": "amalia", "directions": "all"}, "or native"),
        ({"rose": "amalia", "height": 0}, "wind.height"),
        ({"rose": "amalia", "shear": 15}, "wind.shear"),
        ({"rose": "amalia", "weibull": WEIBULL | {"max": 2}}, "must be above min"),
        ({"rose": "amalia", "weibull": {"shape": 3, "scale": 2, "min": 30}}, "no probability"),
        ({"rose": ROSE | {"frequency": [1, -2, 3, 4]}}, r"frequency\[1\]"),
        ({"rose": ROSE | {"frequency": [0, 0, 0, 0]}}, "every frequency is zero"),
        ({"rose": ROSE | {"speed": [8]}}, "4 directions but 1 entries of speed"),
        ({"rose": ROSE | {"speed": None}}, "no speeds"),
        ({"rose": ROSE | {"direction": [0, 90, 180, 360]}}, "360 is the same direction as 0"),
        ({"rose": ROSE | {"normalise": False}}, "sum to 10"),
        ({"rose": TABLE | {"speed": [5, 9]}}, "row 1 of probability"),
        ({"rose": TABLE | {"speed": [5, 9, 5]}}, "speed 5 is listed more than once"),
        ({"rose": {"direction": [0], "frequency": [1], "scale": [0], "shape": [2]}}, "scale and shape at 0°"),
    ],
)
def test_unusable_wind(wind, message):
    with pytest.raises(InputError, match=message):
        make(wind)


@pytest.mark.parametrize("wind", [PADRON, {"rose": ROSE}, {"rose": TABLE, "directions": "native"}])
def test_the_stored_form_gives_the_same_conditions(wind):
    case = make(wind)
    np.testing.assert_array_equal(
        Case(**case.model_dump(mode="json")).conditions.weight, case.conditions.weight
    )


def test_padrons_farms_on_a_fine_grid(shared_data):
    statistics = {"method": "rectangle", "samples": 720 * 110}
    farm = make(PADRON | {"directions": 720}, layout=60, statistics=statistics).farm
    for name, expected in FARMS.items():
        assert farm.moments(read(shared_data, name)) == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize(("method", "samples"), [("lattice", 89), ("pc-regression", 300)])
def test_few_samples_give_amalias_energy_within_one_percent(shared_data, method, samples):
    layout, statistics = read(shared_data, "amalia"), {"method": method, "samples": samples}
    cases = [
        make(PADRON, layout={"x": layout.x, "y": layout.y}, statistics=statistics, seed=s) for s in range(10)
    ]
    assert np.mean([abs(case.farm.moments(layout)[0] / FARMS["amalia"][0] - 1) for case in cases]) < 0.01
