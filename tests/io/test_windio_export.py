import copy
import functools

import numpy as np
import pytest
import windIO

from plantvar import InputError, Layout
from plantvar.io.windio.export import write_windio

WD, WS = "wind_direction", "wind_speed"
AXES = {WD: [0, 90, 180, 270], WS: [6, 10]}
JOINT = [[0.05, 0.05], [0.05, 0.15], [0.3, 0], [0.04, 0.36]]


@pytest.fixture(autouse=True, scope="module")
def quick_schemas():
    """windIO parses its schemas anew for every validation, which would be most of these tests' time."""
    load = functools.cache(windIO.load_yaml)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("windIO.validator.load_yaml", lambda path: copy.deepcopy(load(path)))
        yield


ROSE = {"direction": AXES[WD], "frequency": [1, 2, 3, 4]}
CURVE = {"curve": {"speed": [3, 12, 25], "power_kw": [0, 2e3, 2e3], "ct": [0.8, 0.7, 0.1]}}
CUBIC = {"curve": {"rated_kw": 3350, "cut_in": 4, "rated_speed": 9.8, "cut_out": 25}}
SIZES = {"diameter": 90, "hub_height": 80}
EXPORTS = {
    "thesis": ({"turbine": "iea-3.35mw", "wind": "amalia"}, 5e-5),
    "table": (
        {
            "turbine": CURVE | SIZES,
            "wind": {"rose": {"direction": AXES[WD], "speed": AXES[WS], "probability": JOINT}},
        },
        1e-12,
    ),
    "sector weibull": (
        {"turbine": CUBIC | SIZES, "wind": {"rose": ROSE | {"scale": [8, 9, 10, 9], "shape": [2] * 4}}},
        1e-12,
    ),
    "truncated weibull": (
        {"wind": {"rose": "amalia", "weibull": {"shape": 1.8, "scale": 12, "min": 3, "max": 25}}},
        1e-2,
    ),
    "calms": ({"turbine": CURVE | SIZES, "wind": {"rose": ROSE | {"speed": [8] * 4, "calm": 0.2}}}, 1e-9),
    "thin air": (
        {"wind": {"rose": ROSE | {"speed": [7, 8, 9, 10]}, "density": 1.05, "turbulence": 0.08}},
        5e-5,
    ),
    "grid": (
        {
            "turbine": CURVE | SIZES,
            "wind": {
                "rose": {"x": [-3000, 3000], "y": [-3000, 3000], "direction": AXES[WD]}
                | {"frequency": np.ones((2, 2, 4)), "shape": np.full((2, 2, 4), 2)}
                | {"scale": 8 + np.arange(16).reshape(2, 2, 4) / 8}
            },
        },
        1e-9,
    ),
    "mixed": (
        {
            "name": "1e3",
            "turbine": {"types": {"b": CURVE | SIZES, "a": CUBIC | SIZES}},
            "layout": {"add": {"a": 1, "b": 2}},
            "boundary": {"square": 4000, "exclusions": [[100, 500], [200, 500], [200, 700]]},
        },
        1e-12,
    ),
}


@pytest.mark.parametrize(("keys", "within"), EXPORTS.values(), ids=EXPORTS)
def test_an_exported_layout_is_valid_and_reads_back(files, keys, within):
    case = files.case(**{"layout": 3, "boundary": {"circle": 2000}} | keys)
    sizes = (np.array([80.0, 100, 120]), np.array([90.0, 90, 110])) if "name" in keys else ()
    layout = Layout(np.array([0, 700.1, -1e3 / 3]), np.array([1e-5, 50, 900]), *sizes)
    path = write_windio(case, layout, files.folder / "out" / "system.yaml")
    windIO.validate(path, "plant/wind_energy_system")
    back = files.load({"windio": path})
    assert (back.given.x == layout.x).all() and (back.given.y == layout.y).all()
    assert back.farm.moments(back.given) == pytest.approx(case.farm.moments(layout), rel=within)
    assert (back.boundary.extent() == case.boundary.extent()).all()
    assert back.boundary.exclusions == case.boundary.exclusions
    assert files.notices == []


def test_a_case_without_a_boundary_exports_a_wind_farm(files):
    case = files.case(layout=[[0, 0], [500, 0]])
    path = write_windio(case, case.given, files.folder / "farm.yaml")
    windIO.validate(path, "plant/wind_farm")
    assert files.case(turbine=path, layout=path).layout == case.layout
    with pytest.raises(InputError, match="has 1 turbines, but the case has 2"):
        write_windio(case, Layout(np.zeros(1), np.zeros(1)), path)


def test_turbulence_and_crs_are_written(files):
    wind = {
        "rose": ROSE | {"scale": [9] * 4, "shape": [2] * 4},
        "turbulence": {"speed": [4, 20], "intensity": [0.2, 0.1]},
    }
    site = {"circle": 900, "centre": [5e5, 5.7e6]}
    case = files.case(wind=wind, boundary=site, layout=[[5e5, 5.7e6]], crs="EPSG:32631")
    path = write_windio(case, case.given, files.folder / "system.yaml")
    windIO.validate(path, "plant/wind_energy_system")
    back = files.load({"windio": path})
    assert (back.crs, back.wind.turbulence, back.boundary) == (case.crs, case.wind.turbulence, case.boundary)


STEP = {"curve": {"speed": [3, 3, 12, 25, 25, 30], "power_kw": [0, 50, 2e3, 2e3, 0, 0], "ct": 0.8}}


@pytest.mark.parametrize(
    "turbine", ["nrel-5mw", CURVE | SIZES, STEP | SIZES], ids=["built in", "table", "steps"]
)
def test_pywake_reads_the_same_curves(files, turbine):
    tabular = pytest.importorskip("py_wake.wind_turbines.power_ct_functions").PowerCtTabular
    case = files.case(turbine=turbine, layout=[[0, 0]])
    written = windIO.load_yaml(write_windio(case, case.given, files.folder / "farm.yaml"))
    performance, ours = written["turbines"]["performance"], case.fleet.types[0]
    assert (performance["cutin_wind_speed"], performance["cutout_wind_speed"]) == pytest.approx((3, 25))
    power, thrust = performance["power_curve"], performance["Ct_curve"]
    ct = np.interp(power["power_wind_speeds"], thrust["Ct_wind_speeds"], thrust["Ct_values"])
    speed = np.arange(0, 35, 0.25)
    watts, ct = tabular(power["power_wind_speeds"], power["power_values"], "W", ct)(speed)
    np.testing.assert_allclose(watts, 1e6 * ours.power(speed), rtol=1e-4, atol=1e-3)
    assert not ct[speed > 25].any()
