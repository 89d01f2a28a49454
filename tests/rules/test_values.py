"""What each rule finds, against peers, published figures and plain sums."""

from pathlib import Path

import numpy as np
import pytest
import shapely

import plantvar
from plantvar.case.constraints import spacing_direction
from plantvar.case.flicker import shadow_hours
from plantvar.space import Space

INPUTS = Path(__file__).parents[2] / "inputs"
SPEEDS = np.arange(10.0, 21)


def by_peer(reference, name):
    """In groups of six, for the six homes or the six turbines."""
    return np.genfromtxt(reference / f"rules_{name}.csv", delimiter=",", names=True).reshape(-1, 6)


def values(farm, name, **keys):
    rule, table = farm.rule(name, **keys)
    return rule.standing(table).value


def test_noise_is_pywakes(farm, reference, checks):
    octaves = [farm.types[name]["sound_power"] for name in ["large"] * 4 + ["small"] * 3]
    for rows in by_peer(reference, "noise"):
        ground, height, _ = rows[0].tolist()
        noise = {"receptors": farm.homes, "limit": 45, "ground": ground, "height": height}
        found = values(farm, "noise", noise=noise)
        np.testing.assert_allclose(found, rows["db"], rtol=0, atol=0.05)
        plain = checks.noise_db(farm.places, [123] * 4 + [70] * 3, octaves, farm.homes, height, ground)
        np.testing.assert_allclose(found, plain, rtol=0, atol=1e-4)


def test_the_interim_procedure_spreads_one_level_and_gains_3_db(farm, checks):
    homes = {"x": farm.homes[:2, 0], "y": farm.homes[:2, 1], "height": [None, 9], "limit": [30, None]}
    noise = {"receptors": homes, "limit": 60, "method": "interim", "neighbours": False}
    rule, table = farm.rule(
        "noise", turbine=farm.types["large"] | {"sound_power": 105}, layout=farm.places[:6], noise=noise
    )
    octaves = 105 - np.array([20.3, 11.9, 7.7, 5.5, 6.0, 8.0, 12.0, 20.0])
    plain = [checks.noise_db(farm.places[:6], 123, octaves, farm.homes, h, None) for h in (4, 9)]
    np.testing.assert_allclose(rule.standing(table).value, np.diag(plain), rtol=0, atol=1e-4)
    np.testing.assert_allclose(rule.levels_at(table, *farm.homes.T), plain[0], rtol=0, atol=1e-4)
    (breach,) = rule.breaches(table)
    assert breach.amount == pytest.approx(plain[0][0] - 30, abs=1e-4)
    assert breach.text.startswith(f"receptor 1 hears {plain[0][0]:.2f} dB(A)")


def test_turbulence_is_pywakes(farm, reference):
    for rows in by_peer(reference, "turbulence"):
        limit = {"reference": "B", "ambient": 0.1, "wohler": rows["wohler"][0]}
        np.testing.assert_allclose(values(farm, "turbulence", turbulence_limit=limit), rows["ratio"], 0.002)


def test_turbulence_in_a_wind_from_one_direction(farm):
    """The second turbine is 4 D behind the first. The third is just out of reach, and the last aside."""
    places = 120 * np.array([[0, 0], [4, 0], [14.01, 0], [19, 5 * np.tan(np.radians(10.9))]])
    found = values(
        farm,
        "turbulence",
        turbine=farm.types["large"],
        layout=places,
        neighbours=[],
        boundary={"square": 9000},
        wind={"rose": {"direction": [270], "frequency": [1], "speed": [10]}, "directions": "native"},
        turbulence_limit={"reference": 0.16, "ambient": 0.12, "speeds": [10, 10]},
    )
    waked = np.hypot(0.12, 1 / (1.5 + 0.8 * 4 / 0.75**0.5))
    np.testing.assert_allclose(found, np.array([0.12, waked, 0.12, 0.12]) / (0.16 * 1.31), 1e-6)


@pytest.mark.parametrize(
    ("name", "layout", "ambient", "reference", "needed", "over"),
    [("lillgrund", "layout", 0.1, 0.16, 0.156, 0), ("iea740", "irregular", 0.095, 0.12, 0.153, 13)],
)
def test_turbulence_of_real_farms(checks, name, layout, ambient, reference, needed, over):
    limit = {"reference": reference, "ambient": ambient}
    case = plantvar.load_case(
        INPUTS / f"{name}.yaml", layout=INPUTS / f"{name}_{layout}.csv", turbulence_limit=limit
    )
    space, curve, directions = Space.of(case), case.turbine.curve, np.arange(0.25, 360, 0.5)
    found = space.further[0].standing(table := space.table(case.given)).value
    shares = checks.direction_shares(case.wind.rose, SPEEDS, directions)
    thrusts = np.interp(SPEEDS, curve.speed, curve.ct)
    plain = checks.turbulence_ratios(
        table[:2].T, table[3], thrusts, SPEEDS, directions, shares, ambient, reference
    )
    np.testing.assert_allclose(found, plain, 0.005)
    assert (found.max() * reference, (found > 1).sum()) == (pytest.approx(needed, rel=0.01), over)


def test_the_form_that_is_searched_never_understates_turbulence(farm):
    rule, table = farm.rule("turbulence", turbulence_limit={"reference": "B", "ambient": 0.1})
    for places in np.random.default_rng(0).uniform(-900, 900, (200, 2, 6)):
        table[:2] = places
        assert (rule.margins(table) <= rule.exact_margins(table) + 1e-12).all()


@pytest.mark.filterwarnings("ignore::plantvar.InputWarning")
def test_the_ambient_intensity_follows_from_the_winds(farm):
    def ratios(turbulence, **ambient):
        wind = {"rose": farm.rose, "turbulence": turbulence}
        return values(farm, "turbulence", wind=wind, turbulence_limit={"reference": "A", **ambient})

    np.testing.assert_allclose(ratios(0.1), ratios(0.1, ambient=0.1256))
    measured = {"speed": [5, 25], "intensity": [0.1, 0.1], "sd": [0.03, 0.03]}
    np.testing.assert_allclose(ratios(measured), ratios(0.1, ambient=0.1384))


def test_flicker_is_a_count_under_pvlibs_sun(farm, reference):
    for rows in by_peer(reference, "flicker"):
        at = rows["x"][0], rows["y"][0]
        case = farm.case(at, crs=f"EPSG:{rows['epsg'][0]:.0f}", flicker={"receptors": farm.homes + at})
        hours, minutes = shadow_hours(case, case.given)
        np.testing.assert_allclose(hours, rows["hours"], rtol=0.01, atol=0.05)
        np.testing.assert_allclose(minutes, rows["minutes"], rtol=0.02, atol=1)


@pytest.mark.parametrize(("along", "across", "direction"), [(5, 3, 240), (2.5, 6, 17), (4, 4, 0)])
def test_the_ellipse(farm, checks, along, across, direction):
    rule, table = farm.rule("spacing", spacing={"along": along, "across": across, "direction": direction})
    table[:2] /= checks.ellipse_ratio(table[:2].T, table[3], along, across, direction)
    assert rule.margins(table).min() == pytest.approx(0, abs=1e-9)
    assert not rule.breaches(table)
    table[:2] *= 0.9999
    (breach,) = rule.breaches(table)
    assert breach.amount == pytest.approx(np.linalg.norm(np.diff(table[:2, breach.turbines])) / 9999)


def test_the_ellipse_lies_along_the_most_energetic_wind(farm):
    rose = {"direction": [0, 90, 180, 270], "frequency": [0.5, 0.2, 0.2, 0.1], "speed": [5, 9, 6, 8]}
    wind = {"rose": rose, "directions": "native", "direction_offset": 7}
    assert spacing_direction(farm.case(wind=wind, spacing={"along": 5, "across": 3})) == 97


def test_zones_count_their_edges_but_no_neighbours(farm):
    east = [[205, -999], [2000, -999], [2000, 999], [205, 999]]
    zones = [{"polygons": east, "most": 2, "name": "{east}"}, {"polygons": east, "least": 3}]
    rule, table = farm.rule("zones", zones=zones)
    assert rule.standing(table).value.tolist() == [3, 3]
    assert [one.text.format() for one in rule.breaches(table)] == [
        "zone {east} has 3 turbines, and may have at most 2"
    ]


def test_each_turbine_has_the_setback_of_its_own_tip(farm):
    road = [[-900, 330], [0, 330], [500, 900]]
    boundary = {"square": 2000, "exclusions": [{"lines": [road], "setback": {"tip_heights": 1.2}}]}
    rule, table = farm.rule("setbacks", boundary=boundary)
    plain = shapely.LineString(road).distance(shapely.points(table[:2].T)) - 1.2 * (table[2] + table[3] / 2)
    np.testing.assert_allclose(rule.exact_margins(table), plain, rtol=0, atol=0.005)
    assert {one.turbines[0] for one in rule.breaches(table)} == set(np.flatnonzero(plain < 0)) == {0, 3}
