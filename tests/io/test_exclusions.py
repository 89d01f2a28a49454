"""Exclusions and setbacks from files, and the points and polygons of other keys."""

import json

import numpy as np
import pyproj
import pytest
import shapely

from plantvar import Case, InputError
from plantvar.case.receptors import Receptors
from plantvar.io import exclusions
from plantvar.io.gis import limits
from plantvar.io.gis.export import write_geojson
from plantvar.io.named_files import NamedFiles
from plantvar.io.positions import PositionResolver
from plantvar.io.windio.export import write_windio
from plantvar.results.identity import identity

UTM, ORIGIN = "EPSG:32631", np.array([500_000.0, 5_800_000.0])
SITE = shapely.box(0, 0, 3000, 3000)
ROAD, HOUSE = shapely.LineString([(0, 1500), (3000, 1500)]), shapely.Point(2000, 2500)
BOG = shapely.box(0, 0, 1000, 1000)
TIP = 90 + 126.4 / 2
TO_DEGREES = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True).transform


def layer(files, name, *features, crs=UTM):
    """Each feature is a shape measured from the origin, or one with its properties."""
    listed = []
    for shape, properties in (one if isinstance(one, tuple) else (one, {}) for one in features):
        if shape is not None:
            shape = shapely.transform(shape, lambda xy: xy + ORIGIN)
            shape = shape if crs else shapely.transform(shape, TO_DEGREES, interleaved=False)
        listed.append(
            {"type": "Feature", "properties": properties, "geometry": shape and shape.__geo_interface__}
        )
    stated = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return files.write(name, json.dumps({"type": "FeatureCollection", "features": listed} | stated)).name


def site_with(files, *entries, layout=1, **keys):
    boundary = {"file": layer(files, "site.json", SITE), "exclusions": list(entries)} | keys
    return files.case(boundary=boundary, crs=UTM, layout=layout)


def clearance(case, x, y):
    return case.site.clearance(*(ORIGIN + np.array([x, y]))[:, None])[0][0]


def test_roads_and_houses_take_the_boundarys_setback(files):
    case = site_with(files, layer(files, "roads.json", ROAD), layer(files, "houses.json", HOUSE), setback=200)
    assert clearance(case, 1500, 1550) == pytest.approx(-150, abs=1e-3)
    assert clearance(case, 2000, 2450) == pytest.approx(-150, abs=0.05)
    assert files.notices == []


@pytest.mark.parametrize("crs", [UTM, None])
def test_each_entry_has_its_own_setback_and_is_stored_inline(files, crs):
    roads = {"file": layer(files, "roads.json", ROAD, crs=crs), "setback": {"tip_heights": 1.1}}
    homes = {"points": (ORIGIN + HOUSE.coords[0]).tolist(), "setback": 300, "name": "homes"}
    case = site_with(files, roads, homes, layer(files, "bog.json", BOG, crs=crs))
    taken = np.cumsum([0, 3000 * 2.2 * TIP, np.pi * 300**2, 1e6])
    names, areas = zip(*case.ground.areas(TIP), strict=True)
    assert names == ("the boundary", "roads.json", "homes", "bog.json")
    assert areas == pytest.approx(9e6 - taken, rel=1e-4)
    stored = Case(**json.loads(case.model_dump_json()))
    assert stored == case and stored.ground.areas(TIP) == case.ground.areas(TIP)


def test_a_files_name_is_no_part_of_a_study(files):
    one, other = (site_with(files, layer(files, name, BOG)) for name in ("a.json", "b.json"))
    assert identity(one) == identity(other)
    assert np.shape(one.boundary.exclusions) == (1, 5, 2)


def test_points_and_lines_without_a_setback_are_never_dropped_in_silence(files):
    with pytest.raises(InputError, match=r"exclusions\[1\]: points and lines bar nothing .* `setback: 200`"):
        site_with(files, layer(files, "bog.json", BOG), layer(files, "roads.json", ROAD))
    assert site_with(files, layer(files, "all.json", BOG, ROAD)).site.area == 8e6
    assert len(files.notices) == 1 and files.noticed("all.json: its points and lines bar nothing")


def test_a_closed_line_is_a_ring_road_or_an_outline_as_the_case_says(files):
    loop = layer(files, "loop.json", shapely.LineString(shapely.box(1000, 1000, 2000, 2000).exterior))
    band, corners = 4000 * 100, np.pi * 100**2
    for entry, area, notice in [
        (loop, 1e6, "{lines: loop.json, setback: METRES}"),
        ({"file": loop, "setback": 100}, band + corners + 1e6 - 800**2, "{polygons: loop.json}"),
        ({"lines": loop, "setback": 100}, band + corners + 1e6 - 800**2, None),
        ({"polygons": loop, "setback": 100}, band + corners + 1e6, None),
    ]:
        assert site_with(files, entry).site.area == pytest.approx(9e6 - area, rel=1e-5)
        assert files.noticed(notice) if notice else files.notices == []


def test_a_table_must_say_whether_it_holds_points_or_a_line(files):
    rows = ORIGIN + np.array([[500, 500], [1500, 500], [1500, 2500]])
    table = files.write("a.csv", "x,y\n" + "".join(f"{x},{y}\n" for x, y in rows)).name
    with pytest.raises(InputError, match=r"`points: a\.csv` or `lines: a\.csv`"):
        site_with(files, {"file": table, "setback": 100})
    areas = [9e6 - site_with(files, {kind: table, "setback": 100}).site.area for kind in ("points", "lines")]
    assert areas == pytest.approx([3 * np.pi * 1e4, 3000 * 200 + 1.25 * np.pi * 1e4 - 1e4], rel=1e-3)


def test_a_zone_with_holes_leaves_them_free(files):
    holes = [shapely.box(x, 1200, x + 300, 1800) for x in (700, 1300, 1900)]
    zone = shapely.box(500, 1000, 2500, 2000).difference(shapely.union_all(holes))
    case = site_with(files, {"file": layer(files, "a.json", zone, crs=None), "setback": 50})
    assert case.site.area == pytest.approx(9e6 - zone.buffer(50, quad_segs=64).area, rel=1e-4)


def far_zones(count):
    return [shapely.box(20_000 + 300 * i, 0, 20_100 + 300 * i, 100) for i in range(count)]


def test_a_regions_zones_are_passed_over_in_one_line(files):
    twisted = shapely.Polygon([(11_000, 1000), (12_000, 2000), (12_000, 1000), (11_000, 2000)])
    assert site_with(files, layer(files, "county.json", BOG, twisted, *far_zones(200))).site.area == 8e6
    assert len(files.notices) == 1 and files.noticed("201 of the 202 features of county.json")


def test_a_layer_too_large_to_store_is_cut_to_the_site(files, monkeypatch):
    monkeypatch.setattr(exclusions, "MOST_VERTICES", 1000)
    river = shapely.segmentize(shapely.LineString([(-90_000, 1500), (90_000, 1500)]), 100)
    case = site_with(files, {"file": layer(files, "a.json", BOG, river, *far_zones(200)), "setback": 100})
    assert case.boundary.exclusions[0].vertex_count < 100
    assert case.site.area == pytest.approx(9e6 - 3000 * 200 - 1e6 - 2e5 - np.pi * 1e4 / 4, rel=1e-5)


def test_limits_count_all_the_files(files, monkeypatch):
    monkeypatch.setitem(vars(limits.FEATURES), "most", 30)
    zones = [layer(files, f"{name}.json", *far_zones(20)) for name in "ab"]
    with pytest.raises(InputError, match=r"b\.json: with the case's other files, is over the limit of 30"):
        site_with(files, *zones)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"file": "site.json", "setbak": 5}, r"exclusions\[0\]\.setbak: unknown key; did you mean 'setback'"),
        ({"file": "site.json", "setback": {"tips": 1}}, r"setback\.tips: unknown key"),
        ({"file": "site.json", "setback": -5}, r"setback: must be greater"),
        ({"file": "site.json", "setback": True}, r"setback: must be a number, not true"),
        ({"file": "site.json", "points": [0, 0]}, "has both `file` and `points`"),
        ({"points": "site.json", "setback": 5}, "has no points"),
        ({"lines": [[0, 0]], "setback": 5}, "needs at least 2 vertices"),
        ({"points": [[0, "a"]], "setback": 5}, r"points\[0\]\[1\]: must be a number"),
        ({"setback": 5}, "give `points`, `lines`, `polygons` or a `file`"),
        ({"points": ORIGIN.tolist(), "setback": 5000}, "cover the whole site"),
    ],
)
def test_bad_entries(files, entry, message):
    with pytest.raises(InputError, match=message):
        site_with(files, entry)


# What a boundary's own file holds


@pytest.mark.parametrize("name", ["Exclusion - wetland", "Wetland (no-go)", "KEEP_OUT birds"])
def test_a_zone_is_known_by_the_start_or_the_end_of_its_name(files, name):
    path = layer(
        files, "a.json", (SITE, {"name": "Site"}), (shapely.box(2500, 0, 3500, 1000), {"name": name})
    )
    assert files.case(boundary=path).site.area == 8.5e6
    assert len(files.notices) == 1 and files.noticed("`marks: false`")
    assert files.case(boundary={"file": path, "marks": False}).site.area == 9.5e6
    assert files.noticed(f"{name} overlaps Site")


def test_a_name_that_would_leave_no_land_is_no_mark(files):
    assert (
        files.case(boundary=layer(files, "a.json", (SITE, {"name": "Land less exclusions"}))).site.area == 9e6
    )


def test_one_lease_among_many_keeps_the_zones_beside_it(files):
    leases = [(shapely.box(2e4 * i, 0, 2e4 * i + 3000, 3000), {"LEASE_NO": 500 + i}) for i in range(3)]
    path = layer(files, "a.json", *leases, (BOG, {"kind": "no-go"}))
    assert files.case(boundary=path).site.area == 26e6 and files.noticed("3 groups over 10 km apart")
    assert files.case(boundary={"file": path, "where": {"lease_no": 500}}).site.area == 8e6
    assert files.notices == []
    assert files.case(boundary={"file": path, "where": {"LEASE_NO": [501, "502"]}}).site.area == 18e6
    for where, message in ({"LEASE": 500}, "did you mean 'LEASE_NO'"), ({"LEASE_NO": 7}, "no feature has"):
        with pytest.raises(InputError, match=message):
            files.case(boundary={"file": path, "where": where})


# Points


def points(files, *labels, **more):
    shapes = [(shapely.Point(700 * i, 0), {"name": label} | more) for i, label in enumerate(labels)]
    return layer(files, "points.json", *shapes)


def substations(files, path):
    cables = {"substations": path, "types": {"turbines": 5}}
    return [x - ORIGIN[0] for x, _ in files.case(cables=cables).cables.substations]


def test_substations_are_not_lost_to_their_names(files):
    assert substations(files, points(files, "OSS 1", "OSS East")) == [0, 700] and files.notices == []
    assert substations(files, points(files, "Alpha", "Met mast", "Beta")) == [0, 1400]
    assert substations(files, points(files, "T01", "OSS East", "WTG 2")) == [700] and files.notices == []
    assert substations(files, points(files, "OSS 1", "Platform")) == [0] and files.noticed("Platform")
    assert substations(files, {"file": "points.json", "where": {"name": "*"}}) == [0, 700]


def test_turbines_keep_their_names_and_lose_the_substation(files):
    path = points(files, "A01", "OSS East", "A02", substation="OSS 1")
    assert files.case(layout=path).layout.name == ("A01", "A02") and files.noticed("1 OSS East")
    assert files.case(layout=points(files, "Mast Hill 1", "Mast Hill 2")).turbine_count == 2
    path = points(files, "A01", "A02", NH=95)
    assert files.case(layout={"file": path, "columns": {"hub_height": "nh"}}).layout.hub_height == (95, 95)


def test_a_feature_without_a_shape_is_named(files):
    case = files.case(layout=layer(files, "a.json", HOUSE, (None, {"name": "T2"})))
    assert case.turbine_count == 1 and files.noticed("1 feature with no shape: T2")


def resolved(files, **keys):
    PositionResolver(NamedFiles(dict.fromkeys(keys, files.folder)), None).resolve(keys, None)
    return keys


def test_receptors_from_any_source(files):
    homes = (HOUSE, {"Name": "Farm", "Limit": 40}), (shapely.Point(0, 0), {"Name": "Inn", "Limit": None})
    x, y = (ORIGIN + np.array([HOUSE.coords[0], (0, 0)])).T
    table = files.write("a.csv", f"Name;X;Y;Limit dB(A)\nFarm;{x[0]};{y[0]};40\nInn;{x[1]};{y[1]};\n").name
    inline = dict(zip("xy", map(list, TO_DEGREES(x.tolist(), y.tolist())), strict=True)) | {"crs": 4326}
    for source in (
        layer(files, "a.json", *homes, crs=None),
        table,
        inline | {"name": ["Farm", "Inn"], "limit": [40, None]},
    ):
        found = Receptors(**resolved(files, crs=UTM, noise={"receptors": source})["noise"]["receptors"])
        np.testing.assert_allclose([found.x, found.y], [x, y], rtol=0, atol=1e-3)
        assert (found.labels, found.limit) == (["Farm", "Inn"], (40, None))


def test_a_zones_polygons_from_a_file(files):
    path = layer(files, "a.json", (BOG, {"side": "south"}), (SITE, {"side": "all"}), crs=None)
    (zone,) = resolved(files, crs=UTM, zones=[{"polygons": path, "where": {"side": "south"}, "most": 3}])[
        "zones"
    ]
    assert zone.keys() == {"polygons", "most"}
    assert shapely.Polygon(*zone["polygons"]).bounds == pytest.approx([*ORIGIN, *ORIGIN + 1000], abs=1e-3)


def test_exports_keep_the_setbacks_and_the_names(files):
    layout = {"x": [ORIGIN[0] + 500], "y": [ORIGIN[1] + 2500], "name": ["A01"]}
    case = site_with(files, {"file": layer(files, "roads.json", ROAD), "setback": 200}, layout=layout)
    back = files.load({"windio": write_windio(case, case.given, files.folder / "out.yaml")})
    assert back.site.area == pytest.approx(9e6 - 3000 * 400)
    written = json.loads(write_geojson(case, case.given, files.folder / "out.json").read_text())
    _, road, turbine = (one["properties"] for one in written["features"])
    assert (road, turbine["name"]) == ({"kind": "exclusion", "name": "roads.json", "setback": 200}, "A01")


def test_a_countrys_overseas_zones_are_passed_over(files):
    near = shapely.transform(shapely.transform(BOG, lambda xy: xy + ORIGIN), TO_DEGREES, interleaved=False)
    zones = [shapely.box(-61.5, 16, -61.4, 16.1), near, shapely.box(93, 0, 94, 1), shapely.Point(0, 0)]
    path = files.write("zones.json", shapely.to_geojson(shapely.geometrycollections(zones)))
    parcel = (ORIGIN + SITE.exterior.coords).tolist()
    case = files.case(boundary={"polygons": parcel, "exclusions": path}, crs=UTM)
    assert case.site.area == pytest.approx(8e6) and files.notices == []
    assert any("3 features over 800 km" in entry.text for entry in case.account)


def test_a_features_own_terms_replace_those_of_the_boundarys_file(files):
    pond = shapely.box(1000, 1000, 2000, 2000)
    name = layer(files, "all.json", (SITE, {"use": "lease"}), (pond, {"use": "no-go"}))
    own = {"file": name, "where": {"use": "no-go"}, "setback": 0}
    case = files.case(boundary={"file": name, "setback": 100, "exclusions": [own]})
    assert case.site.area == pytest.approx(2800**2 - 1000**2)


def test_a_table_under_the_boundarys_setback_may_be_one_of_homes(files):
    rows = "".join(f"{x},{y}\n" for x, y in ORIGIN + np.array([[500, 500], [1500, 1500], [2500, 500]]))
    site_with(files, files.write("homes.csv", "x,y\n" + rows), setback=100)
    assert files.noticed("its rows are taken as a polygon, not as points or a line")


def test_the_vertices_of_tables_count_together(files, monkeypatch):
    monkeypatch.setattr("plantvar.io.position_files.VERTICES", type(limits.VERTICES)(7, "vertices"))
    zone = files.write("zone.csv", "x,y\n0,0\n500,0\n0,500\n0,0\n")
    with pytest.raises(InputError, match="with the case's other files, is over the limit of 7 vertices"):
        files.case(boundary={"square": 3000, "exclusions": [zone, zone]})


@pytest.mark.parametrize(
    "attribute, values", [("name", ["T1", "Umspannwerk", "T2"]), ("kind", ["WTG", "Platform", "WTG"])]
)
def test_a_point_that_is_labelled_unlike_the_turbines_is_pointed_out(files, attribute, values):
    points = [(shapely.Point(900 * i, 0), {attribute: value}) for i, value in enumerate(values)]
    name = layer(files, "a.json", *points)
    assert files.case(layout=name).turbine_count == 3 and files.noticed(f"{attribute} is {values[1]}")
    assert files.case(layout={"file": name, "where": {attribute: values[::2]}}).turbine_count == 2
    assert files.notices == []


def rows_of(shape, label=None):
    return "".join(
        f"{label}," * bool(label) + f"{x},{y}\n" for x, y in shapely.get_coordinates(shape) + ORIGIN
    )


@pytest.mark.parametrize("heading", ["name", "id", "polygon"])
def test_a_tables_lines_are_told_apart(files, heading):
    one, other = (shapely.LineString([(0, y), (3000, y)]) for y in (1000, 2000))
    table = files.write("a.csv", f"{heading},x,y\n" + rows_of(one, "A") + rows_of(other, "B"))
    assert site_with(files, {"lines": table, "setback": 100}).site.area == pytest.approx(7.8e6)
    assert files.notices == []
    files.write("a.csv", "x,y\n" + rows_of(one) + "\n" + rows_of(other))
    site_with(files, {"lines": table, "setback": 100})
    assert files.noticed("one line, across the break after line 3")


def test_a_tables_zone_is_no_parcel_in_silence(files):
    files.boundary("polygon,x,y\n" + rows_of(SITE, "Lease") + rows_of(BOG, "Bog"))
    assert files.noticed("polygon 2 overlaps polygon 1")
    beside = shapely.box(3000, 0, 4000, 1000)
    files.boundary("polygon,x,y\n" + rows_of(SITE, "Lease") + rows_of(beside, "No-go: bog"))
    assert len(files.notices) == 1 and files.noticed("not as exclusions: 'No-go: bog'")


def test_features_of_different_kinds_are_pointed_out_until_they_are_picked(files):
    corridor = shapely.box(3000, 0, 4000, 1000)
    site = layer(files, "a.json", (SITE, {"type": "lease"}), (corridor, {"type": "corridor"}))
    states = ("built", "built", "dismantled")
    farm = layer(files, "b.json", *((shapely.Point(600 * i, 9), {"status": s}) for i, s in enumerate(states)))
    files.case(boundary=site, layout=farm)
    assert files.noticed("type (lease, corridor)") and files.noticed("status (built, dismantled)")
    case = files.case(
        boundary={"file": site, "where": {"type": "lease"}},
        layout={"file": farm, "where": {"status": "built"}},
    )
    assert (case.site.area, case.turbine_count, files.notices) == (pytest.approx(9e6), 2, [])


def test_an_attribute_that_may_hold_a_figure_is_not_passed_over_in_silence(files):
    homes = layer(files, "homes.json", (HOUSE, {"buffer_m": 400}))
    farm = layer(files, "farm.json", (shapely.Point(9, 9), {"t_hh": 140}))
    site_with(files, {"file": homes, "setback": 100}, layout=farm)
    assert files.noticed("where: {buffer_m: 400}") and files.noticed("attributes not used: t_hh")
    entry = {"file": homes, "where": {"buffer_m": 400}, "setback": 400}
    case = site_with(files, entry, layout={"file": farm, "columns": {"hub_height": "t_hh"}})
    assert case.site.area == pytest.approx(9e6 - np.pi * 400**2, rel=1e-4)
    assert (case.fleet.hub_height[0], files.notices) == (140, [])


def test_a_substation_that_is_drawn_as_a_polygon_is_pointed_out(files):
    both = layer(files, "a.json", (BOG, {"name": "Substation A"}), (HOUSE, {"name": "Substation B"}))
    files.case(cables={"substations": both, "types": {"turbines": 5}})
    assert files.noticed("only points can be substations, and not its 1 polygon (Substation A)")


def test_a_neighbour_in_another_system_is_pointed_out(files):
    files.case(layout=[ORIGIN], neighbours={"turbine": "nrel-5mw", "layout": [[500_000, 0]]})
    assert files.noticed("neighbours[0] is 5,800 km from the farm")
