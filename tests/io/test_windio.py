import copy
from pathlib import Path

import numpy as np
import pytest
import windIO
import yaml

from plantvar import InputError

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
    assert files.noticed("attributes.flow_model") == ("flow_model" in path.read_text())


@pytest.mark.parametrize(("study", "aep"), [("1_2", 366_941.57), ("3", 938_573.63), ("4", 2_851_096.41)])
def test_the_iea37_systems_give_the_published_aep(files, study, aep):
    path = EXAMPLES / "wind_energy_system" / f"IEA37_case_study_{study}_wind_energy_system.yaml"
    case = files.load({"windio": path, "wake": "iea37-gaussian", "wind": {"directions": "native"}})
    assert 8760 * mean(case) == pytest.approx(aep, rel=1e-7)


@pytest.mark.parametrize(
    ("name", "feature"),
    [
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
        ({"weibull_a": over(SECTOR, WD)}, "'sector_probability' is missing"),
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
        AXES | {"probability": over(JOINT, WD, WS), "z0": over(0.1)},
        site={"roads": "many"},
        farm={
            "layouts": [{"coordinates": PLACES["coordinates"] | {"z": [0, 9]}}],
            "turbines": TURBINE | {"TSR": 8},
        },
        top={"optimisation": {"design_variables": {"layout": []}}},
    )
    for name in ("wind_resource.z0", "site.roads", "coordinates.z", "turbines.TSR", "optimisation"):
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
        ({"layouts": {"initial_layout": PLACES, "optimised": PLACES}}, "2 layouts are not supported"),
        ({"layouts": [{"coordinates": {"x": [0, 600], "y": [0]}}]}, "list of 2 numbers"),
        ({"layouts": [{"coordinates": PLACES["coordinates"] | {"crs": "EPSG:1"}}]}, "not a known coordinate"),
        ({"turbines": {"name": "t"}}, "'performance' is missing"),
    ],
)
def test_bad_farms(system, farm, cause):
    with pytest.raises(InputError, match=cause):
        system(farm=farm)


def test_version_1_and_ards_spelling_give_the_same_case(system):
    plain = system()
    assert system(farm={"layouts": {"initial_layout": PLACES}}) == plain
    assert system(farm={"layouts": PLACES, "turbines": None, "turbine": TURBINE}) == plain


def test_ard_has_the_generators_efficiency_beside_the_performance(system):
    performance = {"Cp_curve": {"Cp_values": [0.45, 0.45], "Cp_wind_speeds": [3, 25]}} | THRUST
    rotor = TURBINE | {"performance": performance}
    whole, less = (system(farm={"turbines": rotor | more}) for more in ({}, {"generator_efficiency": 0.9}))
    assert less.fleet.rated_mw == pytest.approx(0.9 * whole.fleet.rated_mw)


def test_a_list_of_farms_is_one_plant(files):
    def load(second, **keys):
        other = {"layouts": [{"coordinates": {"x": [300], "y": [600]}}], "turbines": second}
        data = SYSTEM | {"wind_farm": [SYSTEM["wind_farm"], other]}
        return files.load({"windio": files.write("system.yaml", yaml.safe_dump(data)), **keys})

    same = load(TURBINE)
    assert (same.layout.x, same.layout.type, same.turbine.diameter) == ((0, 600, 300), None, 90)
    assert load(TURBINE | {"rotor_diameter": 100}).fleet.diameter.tolist() == [90, 90, 100]
    assert load({"name": "broken"}, turbine="nrel-5mw").turbine_count == 3


@pytest.mark.parametrize("broken", ["absent.yaml", "absent.nc", "torn.yaml", "torn.nc", "notes.txt"])
def test_a_part_that_is_unused_or_overridden_never_blocks(files, broken):
    files.write("torn.yaml", "a: [")
    files.write("torn.nc", b"CDF\x01 and no more")
    data = copy.deepcopy(SYSTEM) | {"attributes": {"analysis": "BROKEN"}, "scada_data": "BROKEN"}
    data["site"] |= {"roads": "BROKEN", "energy_resource": "BROKEN"}
    data["wind_farm"]["turbines"] = "BROKEN"
    path = files.write("system.yaml", yaml.safe_dump(data).replace("BROKEN", f"!include {broken}"))
    assert files.load({"windio": path, "wind": "amalia", "turbine": "nrel-5mw"}).layout.x == (0, 600)
    with pytest.raises(InputError, match=broken):
        files.load({"windio": path, "wind": "amalia"})


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (over(0.07), 0.07),
        (over([[0.06] * 2] * 4, WD, WS), 0.06),
        (over([0.12, 0.08], WS), (0.12, 0.08)),
        (over([0.1, 0.1, 0.2, 0.2], WD), 0.17),
        (over([[0.1, 0.1], [0.1, 0.1], [0.2, 0.9], [0.1, 0.1]], WD, WS), (0.1 + 0.1 * 0.3 / 0.44, 0.1)),
        (over(7.5), None),
        (over([0.1, 0.2, 0.3], WS), None),
    ],
)
def test_turbulence(system, files, given, expected):
    resource = AXES | {"probability": over(JOINT, WD, WS), "turbulence_intensity": given}
    turbulence = system(resource).wind.turbulence
    assert getattr(turbulence, "intensity", turbulence) == pytest.approx(expected)
    assert files.noticed("it is not used") == (expected is None)


def test_density(system):
    resource = AXES | {"probability": over(JOINT, WD, WS), "density": over(1.1)}
    assert (system(resource).wind.density, system(resource, wind={"density": 1.2}).wind.density) == (1.1, 1.2)


def test_a_series_at_several_heights_is_read_nearest_to_the_hub_or_the_cases_height(system, files):
    resource = {
        "time": [f"2020-01-01T0{hour}:00:00Z" for hour in range(3)],
        "height": [10, 75, 150],
        WS: over([[4] * 3, [7] * 3, [9] * 3], "height", "time"),
        WD: [270, 275, 280],
    }
    alone = files.write("wind.yaml", yaml.safe_dump(resource))
    for keys, height, speed in (
        ({}, 75, 7),
        ({"turbine": {"hub_height": 140}}, 150, 9),
        ({"wind": {"height": 10}}, 10, 4),
        ({"wind": {"rose": alone, "height": 140}}, 140, 9),
    ):
        wind = system(resource, **keys).wind
        assert (wind.height, np.sum(wind.rose.probability, axis=0) @ wind.rose.speed) == pytest.approx(
            (height, speed)
        )
        assert files.noticed("states a height of 150 m") == (height == 140)


def test_a_gridded_resource_is_what_windio_reads(files):
    path = EXAMPLES / "plant_energy_resource" / "GriddedResource_nc.yaml"
    given = windIO.load_yaml(path)["wind_resource"]
    wind = files.case(wind=path, layout=[[given["x"][3], given["y"][3]]]).wind
    assert list(given["weibull_a"]["dims"]) == ["x", "y", "height", WD]
    expected = np.array(given["weibull_a"]["data"])[:, :, given["height"].index(wind.height), :12]
    np.testing.assert_allclose(wind.rose.arrays()[1], expected, rtol=1e-6)


def deficit(name, **expansion):
    return {"wind_deficit_model": {"name": name, "wake_expansion_coefficient": expansion}}


WAKES = {
    "jensen": (
        deficit("Jensen", k_a=0.05) | {"rotor_averaging": {"wake_averaging": "center"}},
        {"model": "jensen", "k": 0.05, "rotor": "hub"},
    ),
    "gaussian": (deficit("Bastankhah2014"), {"model": "gaussian", "k": 0.04}),
    "niayifar": (deficit("Bastankhah2014", k_a=0.004, k_b=0.38), {"model": "niayifar"}),
    "turbopark": (deficit("TurbOPark", k_a=0.04), {"model": "turbopark"}),
    "as foxes reads it": (
        deficit("Bastankhah2014", k_a=0.35, k_b=0),
        {"model": "niayifar", "k": 0, "k_per_ti": 0.35},
    ),
    "as the schema does": (
        deficit("Bastankhah2014", k_a=0, k_b=0.35),
        {"model": "niayifar", "k": 0, "k_per_ti": 0.35},
    ),
    "foxes' constant": (deficit("Bastankhah2014", k_a=0, k_b=0.03), {"model": "gaussian", "k": 0.03}),
    "jensen by turbulence": (deficit("Jensen", k_a=0.8, k_b=0), {"model": "jensen", "k": 0.048}),
    "another A": (deficit("TurbOPark", k_a=0.06), {"model": "turbopark", "k_per_ti": 0.06}),
    "another model": (deficit("SuperGaussian"), {"model": "floris"}),
}


@pytest.mark.parametrize(("analysis", "wake"), WAKES.values(), ids=WAKES)
def test_the_systems_wake_is_used_unless_the_case_names_one(system, files, analysis, wake):
    keys = {"top": {"attributes": {"analysis": analysis}}, "wind": {"turbulence": 0.06}}
    assert system(**keys).wake.model_dump(exclude_none=True) == wake
    assert files.noticed("are not used" if wake["model"] == "floris" else "the system's is used")
    assert not files.noticed("without")
    assert system(**keys, wake="park").wake.model == "park"


def test_an_implausible_growth_is_not_run_in_silence(system, files):
    system(
        top={"attributes": {"analysis": deficit("Bastankhah2014", k_a=0.4, k_b=0.4)}},
        wind={"turbulence": 0.06},
    )
    assert files.noticed("losses will be far too low")


def test_settings_without_a_model_adjust_the_systems_wake(system):
    def wake(name):
        top = {"attributes": {"analysis": deficit(name)}}
        return system(top=top, wind={"turbulence": 0.06}, wake={"k": 0.05}).wake.model_dump(exclude_none=True)

    assert wake("Jensen") == {"model": "jensen", "k": 0.05}
    assert wake("TurbOPark") == {"model": "floris", "k": 0.05}


def test_wake_settings_that_are_not_followed_are_named(system, files):
    analysis = deficit("Jensen") | {"superposition_model": {"ws_superposition": "Max"}}
    system(top={"attributes": {"analysis": analysis}})
    assert files.noticed("without superposition_model.ws_superposition Max")


@pytest.mark.parametrize(("name", "gwh"), [("Regular", 3385.51), ("Irregular", 3429.63)])
def test_the_iea_740_plants_give_their_published_aep(files, shared_data, name, gwh):
    wind = {"interpolation": "linear", "directions": 360}
    wake = {"model": "jensen", "k": 0.05, "rotor": "hub"}
    case = files.load(
        {"windio": shared_data / "iea740" / f"ROWP_{name}_System.yaml", "wake": wake, "wind": wind}
    )
    assert 8.76 * mean(case) == pytest.approx(gwh, rel=5e-3)  # the published speeds are 1 m/s apart
    assert case.wind.turbulence.intensity[:2] == (0.144, 0.121)


def test_the_iea_2200_plant(files, shared_data):
    case = files.load({"windio": shared_data / "iea2200" / "wind_energy_system.yaml"})
    assert (case.turbine_count, case.crs, case.wake.model) == (100, "EPSG:32631", "turbopark")
    assert len(case.boundary.polygons) == 3


def test_a_netcdf_file_is_measured_before_it_is_read(files):
    import netCDF4

    with netCDF4.Dataset(files.folder / "long.nc", "w") as data:
        data.createDimension("time", 10**11)
        data.createVariable("time", "f8", ("time",), chunksizes=[1000])
    with pytest.raises(InputError, match="limit of 20,000,000 values"):
        files.case(wind=files.write("wind.yaml", "wind_resource: !include long.nc"))
