import numpy as np
import pytest
import shapely

from plantvar import Case, InputError
from plantvar.case.boundary import Boundary

L = [[0, 0], [2000, 0], [2000, 900], [900, 900], [900, 2000], [0, 2000]]
ZONE = [[300, 300], [700, 350], [400, 700]]


def star(seed):
    rng = np.random.default_rng(seed)
    angle = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    radius = 1000 + 200 * np.sin(5 * angle) + rng.uniform(0, 10**seed, 200)
    return (np.column_stack([np.cos(angle), np.sin(angle)]) * radius[:, None] + 600).tolist()


@pytest.mark.parametrize("parcel", [L, star(0), star(1), star(2)])
def test_the_edge_lies_at_the_setback_and_never_nearer(parcel):
    site = Boundary(polygons=[parcel], exclusions=[ZONE], setback=120).build()
    edge = shapely.points(*site.along_edge(np.linspace(0, 1, 5000)))
    land = shapely.Polygon(parcel).difference(shapely.Polygon(ZONE))
    distance = shapely.distance(land.boundary, edge)
    assert shapely.contains(land, edge).all()
    assert distance.min() > 120 - 5e-4 and distance.max() < 120 * 1.01


def test_closed_forms():
    assert Boundary(square=2000, setback=100).build().area == pytest.approx(1800**2)
    assert Boundary(circle=1000, setback=100).build().area == pytest.approx(np.pi * 900**2)
    pond = [[0, 0], [200, 0], [200, 200], [0, 200]]
    area = Boundary(circle=1000, exclusions=[pond], setback=100).build().area
    assert area == pytest.approx(np.pi * 900**2 - 200**2 - 4 * 200 * 100 - np.pi * 100**2, rel=1e-4)


def test_parcels_that_touch_have_no_setback_between_them():
    halves = [[[x, 0], [x + 500, 0], [x + 500, 1000], [x, 1000]] for x in (0, 500)]
    assert Boundary(polygons=halves, setback=100).build().area == pytest.approx(800**2)


@pytest.mark.parametrize("shape", [{"circle": 500}, {"square": 1000}])
def test_a_setback_that_leaves_nothing(shape):
    with pytest.raises(InputError, match="a setback of 600 m leaves nothing"):
        Case(turbine="nrel-5mw", wind="amalia", layout=1, boundary=shape | {"setback": 600})
