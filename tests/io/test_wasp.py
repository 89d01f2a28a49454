import numpy as np
import pytest

from plantvar import InputError

TAB = """Mast 1
55.5 8.1 70.0
4 1.00 0.00
     10.0  20.0  30.0  40.0
4.0  400.0 300.0 200.0 100.0
8.0  400.0 400.0 500.0 500.0
14.0 200.0 300.0 300.0 400.0
"""
JOINT = [[0.04, 0.04, 0.02], [0.06, 0.08, 0.06], [0.06, 0.15, 0.09], [0.04, 0.2, 0.16]]
TABS = {
    "plain": TAB,
    "windows": TAB.replace("Mast", "Nørre").replace("\n", "\r\n").encode("cp1252"),
    "tabs": TAB.replace("Mast 1", "Spd 70m Dir 70m").replace(" ", "\t"),
    "decimal commas": TAB.replace(".", ","),
    "commas between": "\n".join(",".join(line.split()) for line in TAB.splitlines()),
    "empty title": TAB.replace("Mast 1", ""),
    "numeric title": TAB.replace("Mast 1", "2019"),
    "two titles": "Exported today\n" + TAB,
    "standard flag": TAB.replace("1.00 0.00", "1.00 0.00 0"),
}


@pytest.mark.parametrize("content", TABS.values(), ids=TABS)
def test_tab(files, content):
    wind = files.case(wind={"rose": files.write("a.TAB", content), "shear": 0.1}).wind
    assert (wind.rose.direction, wind.rose.speed, wind.height) == ((0, 90, 180, 270), (2, 6, 11), 70)
    np.testing.assert_allclose(wind.rose.probability, JOINT)
    assert files.notices == []


def test_speed_factor_and_direction_offset(files):
    rose = files.rose(TAB.replace("1.00 0.00", "0.5 -15"), "a.tab")
    assert (rose.direction, rose.speed) == ((75, 165, 255, 345), (1, 3, 5.5))
    np.testing.assert_allclose(rose.probability, np.roll(JOINT, -1, axis=0))


def test_counts_are_rescaled_within_each_sector(files):
    rose = files.rose(TAB.replace("00.0", ".0"), "a.tab")
    np.testing.assert_allclose(rose.probability, JOINT)
    assert files.noticed("rescaled")


def test_a_table_with_tabs_may_be_named_tab(files):
    assert files.rose("direction\tfrequency\tspeed\n270\t1\t8\n", "a.tab").speed == (8,)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("4 1.00", "5 1.00", "line 4: has 4 numbers, but needs 5"),
        ("8.0  400.0", "8.0  -400.0", "line 6: a frequency is negative"),
        ("8.0  400.0", "8.0  lots", "line 6: 'lots' is not a number"),
        ("14.0", "6.0", "line 7: the speed classes must rise"),
        ("1.00 0.00", "1.00 0.00 -1", "variant of the format"),
        (TAB[TAB.index("4.0  ") :], "", "ends before its first speed class"),
    ],
)
def test_bad_tab(files, old, new, cause):
    with pytest.raises(InputError, match=cause):
        files.rose(TAB.replace(old, new), "a.tab")


def table(density, scale=1):
    points = [(3, 0, 0.9), (13, 2e6, 0.4), (5, 2e5, 0.8), (30, 2e6, 0.06)]
    return (
        f'<PerformanceTable AirDensity="{density}">'
        '<StartStopStrategy LowSpeedCutIn="4" HighSpeedCutOut="25"/><DataTable>'
        + "".join(
            f'<DataPoint WindSpeed="{u}" PowerOutput="{p * scale}" ThrustCoEfficient="{c}"/>'
            for u, p, c in points
        )
        + "</DataTable></PerformanceTable>"
    )


HEIGHTS = "<SuggestedHeights><Height>67</Height></SuggestedHeights>"
WTG = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<WindTurbineGenerator Description="T 80" RotorDiameter="80">'
    f"{HEIGHTS}{table(1.1, 0.9)}{table(1.225)}</WindTurbineGenerator>"
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_wtg_takes_standard_air_between_cut_in_and_cut_out(files, encoding):
    turbine = files.case(
        turbine=files.write("t.wtg", WTG.replace("UTF-8", encoding[:6]).encode(encoding))
    ).fleet.types[0]
    assert (turbine.name, turbine.diameter, turbine.hub_height) == ("T 80", 80, 67)
    assert turbine.power([3.9, 4, 9, 25, 25.1]) == pytest.approx([0, 0.1, 1.1, 2, 0])
    assert turbine.thrust([4, 9]) == pytest.approx([0.85, 0.6])
    assert files.noticed("using table 2, for 1.225")


def test_the_case_chooses_table_and_height(files):
    path = files.write("t.wtg", WTG.replace(HEIGHTS, ""))
    turbine = files.case(turbine={"file": path, "table": 1, "hub_height": 100}).fleet.types[0]
    assert (turbine.rated_mw, turbine.hub_height, files.notices) == (pytest.approx(1.8), 100, [])
    with pytest.raises(InputError, match="has no table 3"):
        files.case(turbine={"file": path, "table": 3})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (HEIGHTS, "", "suggests no hub height"),
        (' RotorDiameter="80"', "", "RotorDiameter of WindTurbineGenerator is missing"),
        ('WindSpeed="5"', 'WindSpeed="five"', "must be a number, not 'five'"),
        ("</WindTurbineGenerator>", "", "not valid XML"),
        ("?>", '?><!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]>', "DOCTYPE or entities"),
        ("PerformanceTable", "Table", "has no PerformanceTable"),
    ],
)
def test_bad_wtg(files, old, new, cause):
    with pytest.raises(InputError, match=cause):
        files.case(turbine=files.write("t.wtg", WTG.replace(old, new)))
