"""Networks, checked by shapely and by counting, and their costs against closed forms."""

import sys
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
import shapely

import plantvar
from plantvar import Case, InputError, InputWarning, Layout
from plantvar.model import routing

pytest.importorskip("optiwindnet")

TYPES = [{"turbines": 2, "cost_per_m": 300.0}, {"turbines": 4, "cost_per_m": 500.0}]
WALL = [[-100, -900], [100, -900], [100, 900], [-100, 900]]


def case_of(xy, substations=((-1500, 0),), types=TYPES, zones=(), **keys):
    layout = xy if isinstance(xy, int) else dict(zip("xy", np.transpose(xy), strict=True))
    return Case(
        **{
            "turbine": "iea-3.35mw",
            "wind": {"rose": "amalia", "directions": 12},
            "boundary": {"square": 4000, "exclusions": zones},
            "layout": layout,
            "cables": {"substations": substations, "types": types},
        }
        | keys
    )


def assert_sound(case, layout, network):
    places = dict(enumerate(zip(layout.x, layout.y, strict=True)))
    places |= {-1 - i: point for i, point in enumerate(case.cables.substations)}
    carried = Counter()
    for turbine, link in enumerate(network.links):
        assert (link.turbine, link.path[0], link.path[-1]) == (turbine, places[turbine], places[link.to])
        for _ in layout.x:
            if turbine >= 0:
                carried[turbine] += 1
                turbine = network.links[turbine].to
        assert turbine < 0
    for link in network.links:
        assert link.load == carried[link.turbine] <= case.cables.types[link.type].turbines
    lines = [shapely.LineString(ends) for link in network.links for ends in pairwise(link.path)]
    assert not any(one.crosses(other) for one, other in combinations(lines, 2))
    for zone in case.boundary.exclusions:
        assert not shapely.intersects(shapely.Polygon(zone).buffer(-0.005), lines).any()
    assert network.length_m == pytest.approx(shapely.length(lines).sum())


def test_a_row_is_one_string_of_tapering_cable():
    case = case_of([[x, 0] for x in (-1000, -500, 0, 500)])
    network = case.network(case.given)
    assert [(link.to, link.load, link.type) for link in network.links] == [
        (-1, 4, 1),
        (0, 3, 1),
        (1, 2, 0),
        (2, 1, 0),
    ]
    figures = plantvar.evaluate(case)
    assert (figures.cable_m, figures.cable_cost) == pytest.approx((2000, 1000 * 500 + 1000 * 300))
    assert figures.network == network


def test_a_dear_cable_is_left_out_if_more_feeders_cost_less():
    dear = [TYPES[0], {"turbines": 4, "cost_per_m": 5000.0}]
    case = case_of([[1000, y] for y in (-750, -250, 250, 750)], types=dear)
    assert case.network(case.given).cost == pytest.approx(2 * 300 * (np.hypot(2500, 250) + 500))


def test_a_lone_turbines_cable_goes_round_a_zone():
    case = case_of([[1500, 100]], zones=[WALL])
    shortest = np.hypot(1400, 900) + 200 + np.hypot(1400, 800)
    assert case.network(case.given).length_m == pytest.approx(shortest)


def test_each_turbine_feeds_the_substation_beside_it():
    case = case_of([[1500, 300], [-1500, 400]], substations=[[-1500, 0], [0, -1900], [1500, 0]])
    network = case.network(case.given)
    assert ([link.to for link in network.links], network.length_m) == ([-3, -1], pytest.approx(700))


@pytest.mark.parametrize("seed", range(12))
def test_random_farms_with_turbines_on_the_edges_of_zones(seed):
    rng = np.random.default_rng(seed)
    bent = shapely.LineString(rng.uniform(-1500, 1500, (3, 2))).buffer(
        60, cap_style="flat", join_style="bevel"
    )
    disc = shapely.Point(rng.uniform(-1500, 1500, 2)).buffer(300, quad_segs=4)
    zones = [np.array(zone.exterior.coords) for zone in (bent, disc)]
    substations = [[-2300, 300], [1900, 1900], [0, -1950]][: 1 + seed % 3]
    case = case_of(count := int(rng.integers(2, 20)), substations, zones=zones)
    xy = np.array(case.site.sample(rng, count))
    xy[:, ::2] = case.site.along_edge(rng.random(len(xy[0, ::2])))
    xy[:, 0] = np.ravel(case.site.project(*zones[0][:1].T))
    assert_sound(case, Layout(*xy), case.network(Layout(*xy)))


@pytest.mark.parametrize(
    "xy",
    [
        500.0 * np.mgrid[-2:3, -2:3].reshape(2, -1).T,  # feeders run through turbines, and along other cables
        [[x, 0] for x in range(-1200, 1900, 130)],
        [[0, 0], [0, 0], [0, 0], [-1500, 0], [9000, 9000]],
    ],
    ids=["grid", "row", "infeasible"],
)
def test_degenerate_layouts(xy):
    case = case_of(xy)
    assert_sound(case, case.given, case.network(case.given))


def test_a_turbine_in_a_zone_is_still_joined():
    case = case_of([[0, 0], [900, 0]], zones=[WALL])
    assert case.network(case.given).length_m == pytest.approx(2400)


def test_a_zone_around_a_substation_is_no_obstacle():
    with pytest.warns(InputWarning, match="exclusion 1 surrounds a substation"):
        case = case_of([[900, 0]], substations=[0, 0], zones=[WALL])
    assert case.network(case.given).length_m == pytest.approx(900)


def test_the_network_depends_on_neither_the_clock_nor_the_origin(monkeypatch):
    import hybgensea

    limits, solve, before = [], hybgensea.solve_cvrp_dist_mtx, dict(hybgensea.DEFAULT_ALGO_PARAMS)
    monkeypatch.setattr(
        hybgensea, "solve_cvrp_dist_mtx", lambda *a, **k: limits.append(k["timeLimit"]) or solve(*a, **k)
    )
    xy, shift = np.random.default_rng(0).uniform(-1900, 1900, (30, 2)), np.array([500_000.1, 5_700_000.7])
    here = case_of(xy)
    there = case_of(xy + shift, substations=np.add(shift, [-1500, 0]), boundary=None)
    assert [link[:4] for link in here.network(here.given).links] == [
        link[:4] for link in there.network(there.given).links
    ]
    assert set(limits) == {0}
    assert before == hybgensea.DEFAULT_ALGO_PARAMS


@pytest.mark.parametrize("surrogate", ["local_surrogate", "coarse_surrogate"])
def test_surrogates_agree_here_and_have_their_own_gradients(surrogate):
    case, rng = case_of(14, zones=[WALL]), np.random.default_rng(1)
    (exact,), xy = case.farm.position_costs, np.array(case.site.sample(rng, 14))
    model, step = getattr(exact, surrogate)(*xy), 1e-3 * rng.normal(size=xy.shape)
    assert max(len(link.path) for link in case.network(Layout(*xy)).links) > 2
    for name, figure in model.figures(*xy).items():
        assert figure.value == pytest.approx(exact.figures(*xy)[name].value)
        ahead, behind = (model.figures(*(xy + sign * step))[name].value for sign in (1, -1))
        assert np.vdot(figure[1:], step) == pytest.approx((ahead - behind) / 2, rel=1e-5)


def test_the_components_derivatives():
    case = case_of(np.random.default_rng(2).uniform(-1900, 1900, (5, 2)), objective="lcoe")
    problem = plantvar.build_problem(case)
    problem.run_model()
    totals = problem.check_totals(["lcoe", "cable_m"], ["x", "y"], form="central", step=0.01, out_stream=None)
    for found in totals.values():
        np.testing.assert_allclose(
            found.get("J_rev", found.get("J_fwd")), found["J_fd"], rtol=1e-3, atol=1e-9
        )


def test_a_study_stores_its_networks_and_trades_energy_for_cable(tmp_path, monkeypatch):
    routings, route = [], routing.route
    monkeypatch.setattr(routing, "route", lambda *given: routings.append(1) or route(*given))
    dear = [{"turbines": 3, "cost_per_m": 3000.0}]
    case = case_of(6, types=dear, zones=[WALL], study="max-mean", starts=1, effort=0.3, economics={})
    most = plantvar.run(case, tmp_path / "mean", workers=1, quiet=True).best()
    assert len(routings) < 4
    uncabled = plantvar.run(case.replace(cables=None), tmp_path / "none", workers=1, quiet=True).best()
    assert most.figures.mean_mw == uncabled.figures.mean_mw
    priced = case.replace(objective="lcoe", effort=1.5)  # enough to route and converge once more
    cheapest = plantvar.run(priced, tmp_path / "lcoe", workers=1, quiet=True).best()
    assert cheapest.figures.lcoe < most.figures.lcoe
    assert cheapest.figures.cable_m < 0.7 * most.figures.cable_m

    monkeypatch.setattr(routing, "find_spec", lambda name: None)
    stored = plantvar.load_results(tmp_path / "lcoe").best()
    assert stored.figures.network == cheapest.figures.network
    assert stored.figures.network.cost == pytest.approx(stored.figures.cable_cost)
    assert_sound(case, stored.layout, stored.figures.network)
    (table,) = (tmp_path / "lcoe" / "cables").iterdir()
    table.write_text("\n".join(table.read_text().split("\n")[:3]) + "\n")
    with pytest.raises(InputError, match="a cable from each of 6 turbines"):
        plantvar.load_results(tmp_path / "lcoe")


def test_without_prices_there_is_only_a_length():
    case = case_of([[0, 0]], types={"turbines": 3})
    assert plantvar.evaluate(case).more == {"cable_m": pytest.approx(1500)}
    with pytest.raises(InputError, match=r"cables.types: .*\{turbines: 3, cost_per_m: PRICE\}"):
        case.replace(objective="lcoe")


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "optiwindnet", None)
    with pytest.raises(InputError, match=r"pip install 'plantvar\[cables\]'"):
        plantvar.evaluate(case_of([[0, 0]]))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"substations": [[497620, 5730622]]}, r"substations\[0\]: is 5,7\d\d km from the farm"),
        ({"substations": [[0, 9], [0, 9]]}, r"substations\[1\]: is listed twice"),
        ({"substations": []}, "cables.substations"),
        ({"types": [TYPES[0], {"turbines": 9}]}, r"types\[1\]: has no cost_per_m"),
        ({"types": [{"turbines": 0}]}, r"types\[0\].turbines"),
    ],
)
def test_bad_sections(keys, message):
    with pytest.raises(InputError, match=message):
        case_of(3, **keys)


def test_cables_cross_a_road_if_the_case_says_so():
    road, keys = (
        [[-1e4, 250], [1e4, 250], [1e4, 350], [-1e4, 350]],
        {"xy": [[0, 0], [0, 600]], "substations": [0, -500]},
    )
    with pytest.warns(
        InputWarning, match=r"the way round exclusion 1 is over 20\.0 km.*`cables_cross: true`"
    ):
        case_of(zones=[road], **keys)
    line = {"lines": [[-1000, 300], [1000, 300]], "setback": 50}
    for entry, length in [
        ({"polygons": road, "cables_cross": True}, 1100),
        (line, 1100),
        (line | {"cables_cross": False}, 500 + 2 * np.hypot(1001, 299) + 2),
    ]:
        case = case_of(zones=[entry], **keys)
        assert case.network(case.given).length_m == pytest.approx(length)
        assert case.site.clearance([0], [300])[0] == pytest.approx(-50)


def test_among_many_zones_the_router_is_shown_those_in_its_way():
    ponds = shapely.buffer(shapely.points(330.0 * np.mgrid[-5:6, -5:6].reshape(2, -1).T), 60, quad_segs=2)
    case = case_of(8, zones=[np.array(pond.exterior.coords) for pond in ponds], substations=[-1900, 0])
    layout = Layout(*case.site.sample(np.random.default_rng(0), 8))
    assert_sound(case, layout, case.network(layout))


@pytest.mark.parametrize("error", [TypeError, KeyError])
def test_a_change_in_the_router_is_not_hidden(monkeypatch, error):
    def changed(*given, **keys):
        raise error("capacity")

    monkeypatch.setattr("optiwindnet.baselines.hgs.hgs_cvrp", changed)
    case = case_of(np.random.default_rng(0).uniform(-1900, 1900, (12, 2)))
    with pytest.raises(TypeError) if error is TypeError else pytest.warns(RuntimeWarning, match="genetic"):
        case.network(case.given)
