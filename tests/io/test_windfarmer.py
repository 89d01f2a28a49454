"""WindFarmer's turbine files."""

import pytest

from plantvar import InputError

OCTAVES = {"63": 80, "125": 90, "250": 95, "500": 97, "1K": 97, "2K": 94, "4K": 90, "8K": 80}  # 102.5 in all


def xml(**children):
    return "".join(f"<{name}>{value}</{name}>" for name, value in children.items())


def table(density, watts, default="false"):
    limits = xml(LowSpeedCutIn=4, HighSpeedCutOut=20)
    rows = [(3, 0), (13, watts), (25, watts)]
    points = "".join(xml(DataPoint=xml(WindSpeed=u, PowerOutput=p, ThrustCoEfficient=0.8)) for u, p in rows)
    info = xml(AirDensity=density, StartStopStrategy=limits, IsDefault=default)
    return xml(PerformanceTable=xml(PowerCurveInfo=info, DataTable=points))


def turbine(files, in_octaves="true", level=102.5, height=90, **keys):
    bands = xml(DB31=0, **{f"DB{name}": value for name, value in OCTAVES.items()})
    noise = xml(
        IsNoiseSpecifiedInOctaveBands=in_octaves, ReferenceNoiseLevel=level, TurbineNoiseOctaveBands=bands
    )
    tables = table(1.225, 1.5e6) + table(1.225, 2e6, "true") + table(1.1, 1.8e6)
    parts = xml(Name="T 2.0", RotorDiameter=80, SelectedHeight=height, PerformanceTableList=tables)
    content = xml(WindTurbineGenerator=parts + xml(TurbineNoiseList=xml(TurbineNoise=noise)))
    return files.case(turbine={"file": files.write("t.trbx", content), **keys}).turbine


def test_curves_sizes_and_octaves(files):
    found = turbine(files)
    assert (found.name, found.diameter, found.hub_height) == ("T 2.0", 80, 90)
    assert (found.curve.speed, found.curve.power_kw) == ((4, 13, 20), (200, 2000, 2000))
    assert found.sound_power == tuple(OCTAVES.values()) and files.noticed("using table 2")
    assert turbine(files, table=3).curve.density == 1.1


def test_one_level_stands_for_octaves_that_are_off_or_disagree(files):
    assert turbine(files, in_octaves="false").sound_power == 102.5
    assert turbine(files, level=106).sound_power == 106
    assert turbine(files, sound_power=99).sound_power == 99


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"height": ""}, "has no SelectedHeight"),
        ({"level": "loud"}, "ReferenceNoiseLevel of TurbineNoise must be a number"),
        ({"sound_power": [90, 95]}, "eight for the octaves from 63 Hz to 8 kHz, not 2"),
    ],
)
def test_faults_are_named(files, keys, cause):
    with pytest.raises(InputError, match=cause):
        turbine(files, **keys)


def test_dnvs_own_files(files, shared_data):
    folder = shared_data / "hawaii/Turbine types"
    large, small = (files.case(turbine=folder / f"Hawaii {one}.trbx").turbine for one in ("2.0 MW", "750kW"))
    assert (large.diameter, large.hub_height, large.curve.power_kw[8]) == (80, 100, 1330)
    assert (large.sound_power[0], large.sound_power[-1], small.sound_power) == (83.46, 85.65, 97.1)
