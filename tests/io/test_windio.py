import contextlib
import copy
import functools
from pathlib import Path

import numpy as np
import pytest
import windIO
import yaml

from plantvar import InputError, Layout
from plantvar.io.sources import open_yaml
from plantvar.io.windio.export import write_windio

EXAMPLES = Path(windIO.__file__).parent / "examples" / "plant"
SYSTEMS = sorted(EXAMPLES.glob("wind_energy_system/*.yaml"))


def over(values, *dims):
    return {"data": values, "dims": list(dims)}


WD, WS = "wind_direction", "wind_speed"
SECTOR = [0.1, 0.2, 0.3, 0.4]
WITHIN = [[0.5, 0.5], [0.25, 0.75], [1, 0], [0.1, 0.9]]
JOINT = (np.array(SECTOR)[:, None] * WITHIN).tolist()
AXES = {WD: [0, 90, 180, 270], WS: [6, 10]}
THRUST = {"Ct_curve": {"Ct_values": [0.8, 0.2], "Ct_wind_speeds": [3, 25]}}
POWER = {"power_curve": {"power_values": [0, 2e6, 2e6], "power_wind_speeds": [3, 12, 25]}}
TURBINE = {"name": "t", "hub_height": 80, "rotor_diameter": 90, "performance": POWER | THRUST}
PLACES = {"coordinates": {"x": [0, 600], "y": [0, 100]}}
SYSTEM = {
    "name": "s",
    "site": {
        "name": "s",
        "boundaries": {"circle": {"center": {"x": 300, "y": 0}, "radius": 900}},
        "energy_resource": {"name": "r", "wind_resource": AXES | {"probability": over(JOINT, WD, WS)}},
    },
    "wind_farm": {"name": "f", "layouts": [PLACES], "turbines": TURBINE},
}


@pytest.fixture(autouse=True, scope="module")
def quick_schemas():
    """windIO parses its schemas anew for every validation, which would be most of these tests' time."""
    load = functools.cache(windIO.load_yaml)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("windIO.validator.load_yaml", lambda path: copy.deepcopy(load(path)))
        yield


@pytest.fixture
def system(files):
    """Loads SYSTEM with some parts replaced."""

    def load(resource=None, site=(), farm=(), top=(), **keys):
        data = copy.deepcopy(SYSTEM) | dict(top)
        data["site"].update(site)
        data["wind_farm"].update(farm)
        if resource:
            data["site"]["energy_resource"]["wind_resource"] = resource
        return files.load({"windio": files.write("system.yaml", yaml.safe_dump(data)), **keys})

    return load


def mean(case):
    return case.farm.moments(case.given)[0]


@pytest.mark.parametrize("path", SYSTEMS, ids=lambda path: path.stem)
def test_every_example_system_runs_and_names_what_it_passes_over(files, path):
    case = files.load({"windio": path, "wake": "gaussian", "wind": {"directions": 12}})
    assert 0.1 < mean(case) / case.fleet.rated_mw.sum() < 1
    assert files.noticed("Bastankhah2014") and files.noticed("turbulence_intensity")


def test_files_hold_what_windio_itself_reads():
    for path in (SYSTEMS[0], EXAMPLES / "wind_energy_system" / "flow_example_timeseries.yaml"):
        assert open_yaml(path).value == windIO.load_yaml(path)


@pytest.mark.parametrize(("study", "aep"), [("1_2", 366_941.57), ("3", 938_573.63), ("4", 2_851_096.41)])
def test_the_iea37_systems_give_the_published_aep(files, study, aep):
    path = EXAMPLES / "wind_energy_system" / f"IEA37_case_study_{study}_wind_energy_system.yaml"
    case = files.load({"windio": path, "wake": "iea37-gaussian", "wind": {"directions": "native"}})
    assert 8760 * mean(case) == pytest.approx(aep, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "feature"),
    [
        ("GriddedResource_nc", "varies over the site"),
        ("WTResource", "varies from turbine to turbine"),
        ("timeseries_vertical_variation", "vertical profile"),
    ],
)
def test_unsupported_resources_are_refused_by_name(files, name, feature):
    with pytest.raises(InputError, match=feature):
        files.case(wind=EXAMPLES / "plant_energy_resource" / f"{name}.yaml")


def test_netcdf_gives_what_its_yaml_twin_does(files):
    folder = EXAMPLES / "plant_energy_resource"
    plain, netcdf = (files.case(wind=folder / f"UniformWeibullResource{end}.yaml") for end in ("", "_nc"))
    np.testing.assert_allclose(netcdf.conditions.weight, plain.conditions.weight)


def test_the_mixed_example_farm(files):
    path = EXAMPLES / "plant_wind_farm" / "multiple_types.yaml"
    farm = windIO.load_yaml(path)
    expected = [farm["turbine_types"][kind]["rotor_diameter"] for kind in farm["layouts"][0]["turbine_types"]]
    assert files.case(turbine=path, layout=path).fleet.diameter.tolist() == expected


@pytest.mark.parametrize(
    "given",
    [
        {"probability": over(JOINT, WD, WS)},
        {"probability": over(np.transpose(JOINT).tolist(), WS, WD)},
        {"probability": over(WITHIN, WD, WS), "sector_probability": over(SECTOR, WD)},
        {"probability": over(np.transpose(WITHIN).tolist(), WS, WD), "sector_probability": over(SECTOR, WD)},
        {"probability": over(JOINT, WD, WS), "sector_probability": over(SECTOR, WD)},
    ],
    ids=["joint", "transposed", "conditional", "conditional transposed", "joint with its marginal"],
)
def test_joint_and_conditional_probabilities(system, given):
    np.testing.assert_allclose(system(AXES | given).wind.rose.probability, JOINT)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"probability": over(WITHIN, WD, WS)}, "no sector_probability"),
        ({"probability": over([[3, 3]] * 4, WD, WS), "sector_probability": over(SECTOR, WD)}, "neither 1"),
        ({"probability": over(SECTOR, WD)}, "how likely each wind_speed is"),
        ({"probability": over(JOINT[:3], WD, WS)}, "3 values along wind_direction"),
        ({"probability": over([[-0.1, 0.2], *JOINT[1:]], WD, WS)}, "negative"),
        ({"probability": over(JOINT, WD, WS), "operating": over([1, 0], "wind_turbine")}, "switched off"),
        (
            {"probability": over(JOINT, WD, WS), WS: over([6, 10], WS) | {"attrs": {"units": "km/h"}}},
            "is in km/h",
        ),
        ({"weibull_a": over(SECTOR, WD)}, "not a valid windIO"),
    ],
)
def test_bad_resources(system, given, cause):
    with pytest.raises(InputError, match=cause):
        system(AXES | given)


def test_shear_is_taken_and_the_case_overrides_it(system):
    resource = AXES | {"probability": over(JOINT, WD, WS), "shear": {"alpha": 0.2, "h_ref": 40}}
    assert system(resource).conditions.speed_up(np.array([80.0])) == pytest.approx(2**0.2)
    assert system(resource, wind={"shear": 0.1}).conditions.speed_up(np.array([80.0])) == pytest.approx(
        2**0.1
    )


def test_keys_beside_the_system_replace_or_adjust_its_parts(system):
    case = system(layout=7, turbine="nrel-5mw", wind="amalia", boundary={"square": 3000})
    assert (case.turbine_count, case.turbine, case.wind.rose, case.boundary.circle) == (
        7,
        "nrel-5mw",
        "amalia",
        None,
    )
    case = system(layout={"fixed": True, "add": 1}, turbine={"hub_height": 99})
    assert (case.fixed.tolist(), case.fleet.hub_height[0], case.boundary.centre) == (
        [True, True, False],
        99,
        (300, 0),
    )


def test_nothing_is_ignored_in_silence(system, files):
    system()
    assert files.notices == []
    system(
        AXES | {"probability": over(JOINT, WD, WS), "density": over(1.1)},
        site={"roads": "many"},
        farm={
            "layouts": [{"coordinates": PLACES["coordinates"] | {"z": [0, 9]}}],
            "turbines": TURBINE | {"TSR": 8},
        },
        top={"optimisation": {"design_variables": {"layout": []}}},
    )
    for name in ("wind_resource.density", "site.roads", "coordinates.z", "turbines.TSR", "optimisation"):
        assert files.noticed(name)


def test_a_round_exclusion_is_wholly_kept_out(system):
    zone = system(
        site={"exclusions": {"circle": {"center": {"x": 300, "y": 0}, "radius": 100}}}
    ).boundary.exclusions[0]
    middles = (np.array(zone) + np.roll(zone, 1, axis=0)) / 2
    np.testing.assert_allclose(np.hypot(*(middles - [300, 0]).T), 100)


def test_power_from_cp(system):
    performance = {
        "Cp_curve": {"Cp_values": [0.45, 0.45], "Cp_wind_speeds": [3, 25]},
        "rated_power": 2e6,
    } | THRUST
    turbine = system(farm={"turbines": TURBINE | {"performance": performance}}).fleet.types[0]
    assert turbine.power([8, 20]) == pytest.approx([0.5 * 1.225 * np.pi * 45**2 * 0.45 * 8**3 / 1e6, 2])


@pytest.mark.parametrize(
    ("farm", "cause"),
    [
        ({"layouts": [PLACES, PLACES]}, "2 layouts are not supported"),
        ({"layouts": {"initial_layout": PLACES}}, "windIO 1"),
        ({"layouts": [{"coordinates": {"x": [0, 600], "y": [0]}}]}, "list of 2 numbers"),
        ({"layouts": [{"coordinates": PLACES["coordinates"] | {"crs": "+proj=longlat"}}]}, "degrees"),
        ({"turbines": {"name": "t"}}, "required property"),
    ],
)
def test_bad_farms(system, farm, cause):
    with pytest.raises(InputError, match=cause):
        system(farm=farm)


def test_damaged_systems_never_crash(files):
    rng = np.random.default_rng(0)
    for _ in range(25):
        node = data = copy.deepcopy(SYSTEM)
        while True:
            key = rng.choice([key for key in node if key != "name"]).item() if isinstance(node, dict) else 0
            if not isinstance(node[key], dict | list) or rng.random() < 0.15:
                break
            node = node[key]
        node[key] = [None, "x", [], {}, -1, [[1]], True][rng.integers(7)]
        with contextlib.suppress(InputError):
            files.load({"windio": files.write("system.yaml", yaml.safe_dump(data))})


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
