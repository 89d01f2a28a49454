import json

import pytest
import shapely

from plantvar import InputError


def box(low, high):
    corners = [(low, low), (high, low), (high, high), (low, high), (low, low)]
    return [[500_000 + x, 6_000_000 + y] for x, y in corners]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(geometry, **properties):
    return {"type": "Feature", "properties": properties or None, "geometry": geometry}


def collection(*features, **more):
    return {"type": "FeatureCollection", "features": list(features), **more}


def crs(name):
    return {"type": "name", "properties": {"name": name}}


def area(boundary):
    land, zones = (
        shapely.union_all([shapely.Polygon(ring) for ring in rings])
        for rings in (boundary.polygons, boundary.exclusions)
    )
    return land.difference(zones).area


LAND, POND = box(0, 1000), box(100, 400)
SITES = {
    "bare": (polygon(LAND), 1e6),
    "heights": (feature(polygon([[*point, 12.5] for point in LAND])), 1e6),
    "closed line": ({"type": "LineString", "coordinates": LAND}, 1e6),
    "parcels": ({"type": "MultiPolygon", "coordinates": [[LAND], [box(2000, 3000)]]}, 2e6),
    "hole": (collection(feature(polygon(LAND, POND)), crs=crs("urn:ogc:def:crs:EPSG::25832")), 91e4),
    "flag": (
        collection(feature(polygon(LAND), exclusion=False), feature(polygon(POND), exclusion=True)),
        91e4,
    ),
    "name": (collection(feature(polygon(LAND)), feature(polygon(POND), name="Exclusion zone 2")), 91e4),
    "island": (collection(feature(polygon(LAND, POND)), feature(polygon(box(200, 300)))), 92e4),
    "ring-shaped zone": (
        collection(feature(polygon(LAND)), feature(polygon(POND, box(200, 300)), kind="no-go")),
        92e4,
    ),
}


@pytest.mark.parametrize(("site", "expected"), SITES.values(), ids=SITES)
def test_the_ground_that_a_file_describes(files, site, expected):
    assert area(files.boundary(json.dumps(site).encode("utf-8-sig"), "site.geojson")) == pytest.approx(
        expected
    )
    assert files.notices == []


def test_exclusions_from_a_second_file(files):
    land, zones = (files.write(f"{i}.json", json.dumps(polygon(ring))) for i, ring in enumerate((LAND, POND)))
    for boundary in ({"file": land, "exclusions": zones}, {"polygons": land, "exclusions": [zones]}):
        assert area(files.case(boundary=boundary).boundary) == pytest.approx(91e4)


def test_what_has_no_effect_is_said(files):
    mast = feature({"type": "Point", "coordinates": LAND[0]})
    files.boundary(
        json.dumps(collection(feature(polygon(LAND)), feature(polygon(POND), name="pond"), mast)), "a.json"
    )
    assert files.noticed("1 Point") and files.noticed("polygon 2 lies within polygon 1")


REFUSED = {
    "unknown system": (collection(feature(polygon(LAND)), crs=crs("EPSG:99999")), "not a known coordinate"),
    "linked system": (
        collection(feature(polygon(LAND)), crs={"properties": {"href": "a.prj"}}),
        "not followed",
    ),
    "latitude first": (
        collection(feature(polygon([[40, -120], [40, -120.1], [40.1, -120]])), crs=crs("EPSG:4326")),
        "the longitude comes first",
    ),
    "bow tie": (polygon([LAND[i] for i in (0, 2, 1, 3, 0)]), "crosses itself"),
    "nothing": (collection(), "has no polygon"),
    "zones only": (feature(polygon(LAND), exclusion=1), "not marked as an exclusion"),
    "misspelt": ({"type": "Poligon", "coordinates": [LAND]}, "did you mean 'Polygon'"),
    "other json": ({"x": [1, 2]}, "is not GeoJSON"),
    "null": (polygon([*LAND, [None, 0]]), "missing or infinite"),
    "no rings": ({"type": "Polygon", "coordinates": LAND}, "coordinates[0]"),
    "syntax": ('{"type":\n}', "line 2: not valid JSON"),
    "deep lists": ("[" * 100_000, "nesting is deeper"),
    "deep collections": (
        '{"type": "GeometryCollection", "geometries": [' * 40 + "]}" * 40,
        "nesting is deeper",
    ),
}


@pytest.mark.parametrize(("site", "cause"), REFUSED.values(), ids=REFUSED)
def test_refusals(files, site, cause):
    with pytest.raises(InputError, match=r"site\.geojson") as caught:
        files.boundary(site if isinstance(site, str) else json.dumps(site), "site.geojson")
    assert cause in str(caught.value)
