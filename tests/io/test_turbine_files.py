import gzip
from pathlib import Path

import numpy as np
import pytest
import yaml

from plantvar import InputError
from plantvar.io import text

SIZES = {"diameter": 110, "hub_height": 90}


def one_speed(files, speed, layout=((0, 0),), /, **curve):
    wind = {"rose": {"direction": [270], "frequency": [1], "speed": [speed]}}
    case = files.case(turbine={"curve": curve} | SIZES, wind=wind, layout=layout, wake="jensen")
    return case.farm.moments(case.given)[0]


RAMP = {"speed": [3, 12, 25], "power_kw": [0, 3000, 3000]}


@pytest.mark.parametrize("ct_speed", [[3, 10], [11, 25]])
def test_a_short_thrust_table_is_held(files, ct_speed):
    mean = one_speed(files, 10.5, [[0, 0], [550, 0]], **RAMP, ct=[0.8, 0.8], ct_speed=ct_speed)
    waked = 10.5 * (1 - (1 - np.sqrt(0.2)) / 4)
    assert mean == pytest.approx(2.5 + (waked - 3) / 3) and mean == pytest.approx(4.516, abs=5e-4)
    assert files.noticed("held")


def test_a_long_thrust_table_ends_with_the_power(files):
    assert one_speed(files, 27, [[0, 0], [550, 0]], **RAMP, ct=[0.8, 0.8], ct_speed=[0, 40]) == 0


def test_power_drawn_at_rest_is_zero(files):
    assert one_speed(files, 2.7, speed=[2.5, 3, 12, 25], power_kw=[-5, 0, 3000, 3000], ct=0.8) == 0
    assert files.noticed("-5 kW")
    with pytest.raises(InputError, match="more negative"):
        one_speed(files, 9, speed=[3, 12, 25], power_kw=[0, -3000, 3000], ct=0.8)


@pytest.mark.parametrize("tail", [[], [30]])
def test_a_speed_given_twice_is_a_step(files, tail):
    speed, power = [3, 3, 12, 25, 25, *tail], [0, 300, 3000, 3000, 0, *[0] * len(tail)]
    turbine = files.case(
        turbine={"curve": {"speed": speed, "power_kw": power, "ct": 0.8}} | SIZES
    ).fleet.types[0]
    assert turbine.power([2.999, 3, 9, 25, 25.001]) == pytest.approx([0, 0.3, 2.1, 3, 0])
    assert turbine.cut_out == pytest.approx(25) and files.notices == []
    assert turbine.power.smoothed(0.5)([25]) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("speed,power_kw\n2.5,-5\n3,0\n12,3000\n25,3000\n", {}),
        ("speed,power_kw\n3,0\n12,3000\n25,3000\n25,0\n", {}),
        ("speed,power_kw\n25,0\n25,3000\n12,3000\n3,0\n", {}),
        ("Wind Speed [m/s],Power [-]\n3,0\n12,1\n25,1\n", {"rated_kw": 3000}),
    ],
    ids=["drawn at rest", "step", "falling speeds", "share of rated"],
)
def test_measured_curves_in_tables(files, table, keys):
    turbine = files.case(
        turbine={"curve": files.write("a.csv", table), "ct": 0.8} | SIZES | keys
    ).fleet.types[0]
    assert turbine.power([2.7, 9, 25, 25.1]) == pytest.approx([0, 2, 3, 0])


def test_a_step_the_wrong_way_round_is_refused(files):
    with pytest.raises(InputError, match="a step lists first"):
        one_speed(files, 9, speed=[3, 12, 25, 25], power_kw=[0, 3000, 0, 3000], ct=0.8)


def wtg(*tables):
    def points(rows):
        return "".join(
            f'<DataPoint WindSpeed="{u}" PowerOutput="{p}" ThrustCoEfficient="0.8"/>' for u, p in rows
        )

    body = "".join(
        f'<PerformanceTable AirDensity="{density}"><StartStopStrategy HighSpeedCutOut="25"/>{points(rows)}'
        "</PerformanceTable>"
        for density, rows in tables
    )
    return f'<WindTurbineGenerator RotorDiameter="110">{body}</WindTurbineGenerator>'


def test_a_wtg_file_keeps_its_step_and_its_density(files):
    rows = [(3, 0), (12, 3e6), (25, 3e6), (25, 0), (30, 0)]
    path = files.write("a.wtg.gz", gzip.compress(wtg((1.225, rows), (1.06, rows)).encode()))
    for wind, density in (({}, None), ({"density": 1.1}, 1.06)):
        curve = files.case(
            turbine={"file": path, "hub_height": 90}, wind={"rose": "amalia"} | wind
        ).turbine.curve
        assert (curve.speed, curve.power_kw, curve.density) == ((3, 12, 25), (0, 3000, 3000), density)


@pytest.mark.parametrize("density", [1.0, 1.3])
@pytest.mark.parametrize("tail", [[], [25], [25, 30], [25.5, 50]])
def test_density_scales_the_speed_but_not_the_cut_out(files, density, tail):
    speed, power, ct = [3, 12, 25], [0, 3000, 3000], [0.9, 0.6, 0.1]
    zeros = [0] * len(tail)
    curve = {"speed": speed + tail, "power_kw": power + zeros, "ct": ct + zeros}
    given = files.case(turbine={"curve": curve, "density": 1.15} | SIZES).fleet
    turbine, at = given.at_density(density).types[0], np.linspace(0, 25, 101)
    read_at = at * (density / 1.15) ** (1 / 3)
    np.testing.assert_allclose(turbine.power(at), np.interp(read_at, speed, power) / 1000, atol=1e-12)
    np.testing.assert_allclose(turbine.thrust(at), np.interp(read_at, speed, ct, left=0), atol=1e-12)
    assert turbine.power([25.2, 26]) == pytest.approx(given.types[0].power([25.2, 26]))
    assert turbine.cut_out == pytest.approx(given.types[0].cut_out) and not turbine.thrust([26]).any()


def test_a_built_in_turbine_has_its_own_density(files):
    turbine = files.case().fleet.at_density(1.0).types[0]
    watts = 0.5 * 1.0 * np.pi * 63.2**2 * 0.7737 * 16 / 27 * 8**3
    assert turbine.power([8, 25, 25.01]) == pytest.approx([watts / 1e6, 5, 0])


FLORIS = {"turbine_type": "made_up", "hub_height": 90, "rotor_diameter": 110}


def test_floris_3_gives_coefficients(files):
    table = {"wind_speed": [3, 8, 25], "power": [0, 0.45, 0.02], "thrust": [0.8, 0.7, 0.1]}
    data = FLORIS | {"power_thrust_table": table, "generator_efficiency": 0.9, "ref_density_cp_ct": 1.2}
    curve = files.case(turbine=files.write("a.yaml", yaml.safe_dump(data))).turbine.curve
    assert curve.power_kw[1] == pytest.approx(0.9 * 0.45 * 0.6 * np.pi * 55**2 * 8**3 / 1000)
    assert (curve.ct, curve.density) == ((0.8, 0.7, 0.1), 1.2)


def test_floris_4_is_in_kilowatts(files):
    table = {"wind_speed": [3, 12, 25], "power": [0, 3000, 3000], "thrust_coefficient": [0.8, 0.5, 0.05]}
    case = files.case(turbine=files.write("a.yaml", yaml.safe_dump(FLORIS | {"power_thrust_table": table})))
    assert (case.fleet.rated_mw[0], case.turbine.name) == (3, "made_up")


def test_the_library_of_floris(files):
    from importlib.util import find_spec

    if not (spec := find_spec("floris")):
        pytest.skip("FLORIS is not installed")
    library = Path(spec.origin).parent / "turbine_library"
    for name, mw in {"nrel_5MW": 5, "iea_10MW": 10, "iea_15MW": 15, "iea_22MW": 22}.items():
        assert files.case(turbine=library / f"{name}.yaml").fleet.rated_mw == pytest.approx(mw, rel=1e-3)
    with pytest.raises(InputError, match="several conditions"):
        files.case(turbine=library / "iea_15MW_multi_dim_cp_ct.yaml")


def test_gzip_is_limited_by_its_unpacked_size(files):
    path = files.write("a.csv.gz", gzip.compress(b"1" * 1_000_000) * 3)
    assert len(text.read_text(path, 3_000_000)) == 3_000_000
    with pytest.raises(InputError, match="unpacks to over the limit of 2 MB"):
        text.read_text(path, 2_000_000)


ROWS = "3,0,0.8\n13,2000,0.8\n25,2000,0.8\n"


@pytest.mark.parametrize(
    "content",
    [
        "Air density: 1.10 kg/m3\nWind speed [m/s],Power [kW],Ct\n" + ROWS,
        "Air density [kg/m³],1.1\nspeed,power,ct\n" + ROWS,
        "# V100, Luftdichte 1,10 kg/m³\nspeed,power,ct\n" + ROWS,
        "speed,power,ct\n" + ROWS + "Valid for air of 1.1 kg/m^3\n",
        "speed,power,ct\n" + ROWS + "# Densité de l'air : 1,10\n",
        "speed,Power (kW) (1.10),ct\n" + ROWS,
        "speed,P_1.100 [kW],Ct_1.100\n" + ROWS,
        "Wind speed [m/s],Power at 1.10 kg/m3 [kW],Ct\n" + ROWS,
        'speed,"Power (kW, 1.1 kg/m³)",Ct (rho=1.1)\n' + ROWS,
        "speed,power,ct,Air density (kg/m3)\n" + ROWS.replace("\n", ",1.1\n"),
        "speed,power,ct,rho\n" + ROWS.replace("\n", ",1.1\n") + "3,0,0.7,1.3\n25,9,0.7,1.3\n",
        "speed,P 1.3 kg/m3,P 1.1 kg/m3,Ct 1.3 kg/m3,Ct 1.1 kg/m3\n"
        "3,0,0,1,0.8\n13,9,2000,1,0.8\n25,9,2000,1,0.8\n",
    ],
)
def test_a_tables_density_of_air(files, content):
    turbine = {"curve": files.write("curve.csv", content), "diameter": 100, "hub_height": 100}
    curve = files.case(turbine=turbine, wind={"rose": "amalia", "density": 1.12}).turbine.curve
    assert (curve.density, curve.power_kw, curve.ct) == (1.1, (0, 2000, 2000), (0.8,) * 3)
    assert not files.noticed("unit")


def test_the_column_that_is_missing_is_named(files):
    with pytest.raises(InputError, match="no column 'power_kw' among 'Wind speed \\[m/s\\]', 'Yield"):
        files.curve("Wind speed [m/s],Yield of the P unit,Ct\n" + ROWS)


def test_a_density_in_another_unit_is_not_lost_in_silence(files):
    assert files.curve("Air density 0.0687 lb/ft3\nspeed,power_kw,ct\n" + ROWS).density is None
    assert files.noticed("no density of air is read from 'density 0.0687 lb/ft3'")
