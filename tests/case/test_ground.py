"""Setbacks against shapely's exact distances, and what a case tells of its ground."""

import numpy as np
import pytest
import shapely

from plantvar import Case, InputError, InputWarning
from plantvar.case.ground import EDGE, SEABED

TIP = 90 + 126.4 / 2
TALL = {"curve": "nrel-5mw", "hub_height": 140}
CABLES = {"substations": [[0, 0], [5000, 0]], "types": {"turbines": 5}}


def case_of(*entries, boundary=None, **keys):
    boundary = (boundary or {"square": 4000}) | {"exclusions": entries}
    return Case(**{"turbine": "nrel-5mw", "wind": "amalia", "layout": 2, "boundary": boundary} | keys)


@pytest.mark.parametrize("seed", range(8))
def test_the_site_keeps_every_setback_and_wastes_only_centimetres(seed):
    rng = np.random.default_rng(seed)
    points, line = rng.uniform(-1900, 1900, (3, 2)), rng.normal(0, 10.0 ** (seed % 3), (60, 2)).cumsum(axis=0)
    area = shapely.MultiPoint(rng.uniform(-300, 300, (9, 2)) + rng.uniform(-1500, 1500, 2)).convex_hull
    metres = rng.uniform(1, 500, 3)
    case = case_of(
        {"points": points, "setback": metres[0]},
        {"lines": line, "setback": {"tip_heights": metres[1] / TIP}},
        {"polygons": np.array(area.exterior.coords), "setback": metres[2]},
    )
    shapes = np.array([shapely.MultiPoint(points), shapely.LineString(line), area])[:, None]

    def margins(x, y):
        return shapely.distance(shapes, shapely.points(x, y)) - metres[:, None]

    x, y = case.site.along_edge(np.linspace(0, 1, 5000))
    least = margins(x, y).min(axis=0)
    assert least.min() >= 0 and least[np.abs([x, y]).max(axis=0) < 1999.9].max() < 0.05
    x, y = rng.uniform(-2000, 2000, (2, 1000))
    outside_area = ~shapely.contains_xy(area, x, y)
    assert ((case.site.clearance(x, y)[0] >= 0) <= (margins(x, y).min(axis=0) >= 0)).all()
    found = np.zeros((3, 1000))
    for one in case.ground.margins(x, y, TIP, below=0.0):
        found[int(one.name[-1]) - 1, one.place] = one.metres
    np.testing.assert_allclose(
        found[:, outside_area], np.minimum(margins(x, y), 0)[:, outside_area], atol=1e-8
    )


def test_a_taller_turbine_has_a_smaller_site():
    road = {"lines": [[-2000, 0], [2000, 0]], "setback": {"tip_heights": 2}}
    types = {
        "turbine": {"types": {"low": "nrel-5mw", "tall": TALL}},
        "layout": {"add": {"low": 1, "tall": 1}},
    }
    case = case_of(road, **types)
    assert case.site is case.site_for(TIP)
    assert [case.site_for(tip).area for tip in (TIP, 200)] == pytest.approx(
        [4000 * (4000 - 4 * tip) for tip in (TIP, 200)]
    )
    assert case_of(road, sizing={"hub_height": [80, 150], "diameter": [100, 150]}).lowest_tip == 130
    with pytest.raises(InputError, match="cover the whole site, for a tip 1000 m high"):
        case.site_for(1000)


def test_a_breach_names_its_rule():
    pond = [[0, 0], [400, 0], [400, 400], [0, 400]]
    homes = {"points": [-1000, 0], "setback": {"tip_heights": 3}, "name": "the farm"}
    ground = case_of(pond, homes, boundary={"circle": 2000, "setback": 50}).ground
    found = ground.margins([100, -1400, -1400, 2010], [200, 0, 0, 0], [150, 150, 100, 150])
    assert [(one.place, one.name, one.metres) for one in found] == [
        (0, "exclusion 1", -150),
        (3, EDGE, -60),
        (1, "the farm", -50),
    ]
    assert [str(one) for one in found] == [
        "stands 100 m inside exclusion 1, where the setback is 50 m",
        "stands 10 m outside the site's edge, where the setback is 50 m",
        "stands 400 m from the farm, where the setback is 450 m",
    ]


def test_the_seabed_is_the_last_deduction():
    seabed = {"x": [-2000, 2000], "y": [-2000, 2000], "depth": [[20, 60], [20, 60]]}
    ground = case_of(foundations={"seabed": seabed, "depth": [0, 50], "cost": [1, 2]}).ground
    assert dict(ground.areas(TIP)) == pytest.approx({"the boundary": 16e6, SEABED: 12e6}, rel=1e-5)
    (found,) = ground.margins([0, 1300], [0, 0], TIP)
    assert (found.place, found.name, found.metres) == (1, SEABED, pytest.approx(-300, abs=0.01))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("keys", "metres"), [({}, 63.2), ({"setback": 500}, 500), ({"setback": {"tip_heights": 1}}, TIP)]
)
def test_turbines_keep_clear_of_substations(keys, metres):
    case = case_of(cables=CABLES | keys)
    assert -metres - 0.05 < case.site.clearance([0], [0])[0][0] <= -metres
    assert [one.metres for one in case.ground.margins([30], [0], TIP)] == pytest.approx([30 - metres])
    assert case_of(cables=CABLES | {"setback": 0}).site.area == 16e6


def neighbours(*layouts):
    return [{"turbine": "nrel-5mw", "layout": layout} for layout in layouts]


def test_a_turbine_that_is_listed_twice_is_pointed_out():
    own, register = [[0, 0], [700, 0]], [[-2500, 0], [-3, 1], [697, 100]]
    with pytest.warns(InputWarning, match=r"2 of their turbines stand .* of the case's own, as at \(-3, 1\)"):
        case_of(layout=own, neighbours=neighbours(register))
    with pytest.warns(InputWarning, match=r"1 of their turbines stand .* of those of neighbours\[0\]"):
        case_of(neighbours=neighbours(register[:1], register[:1]))


def test_a_neighbour_within_the_site_is_pointed_out_until_it_is_kept_clear_of():
    old = [[500, 500]]
    with pytest.warns(InputWarning, match=r"1 of their turbines stand within the site, as at \(500, 500\)"):
        case_of(neighbours=neighbours(old))
    case = case_of({"points": old, "setback": 400}, neighbours=neighbours(old))
    assert not any(entry.warns for entry in case.account)


def test_neighbours_count_towards_the_limit():
    row = {"x": 500.0 * np.arange(10_000), "y": np.zeros(10_000)}
    with pytest.raises(InputError, match=r"neighbours: 20,002 turbines, .* limit of 20,000 turbines"):
        case_of(neighbours=neighbours(row, row))
