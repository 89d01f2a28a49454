"""Whole studies on awkward sites, with feasibility judged by shapely and SciPy."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import plantvar
from plantvar import InputError, Layout

GAP, TOLERANCE = 260.0, 1e-3
UTM = np.array([484_178.53, 5_716_513.57])


def box(west, south, width, height):
    return np.array([[0, 0], [width, 0], [width, height], [0, height]]) + np.array([west, south])


ELL = np.array([[0, 0], [1500, 0], [1500, 600], [600, 600], [600, 1500], [0, 1500]])
ESTATE = {
    "polygons": [ELL[::-1], np.array([[1900, 900], [2500, 1000], [2200, 1500]])],
    "exclusions": [box(150, 150, 300, 300), box(900, -100, 80, 900)],
}


def make_case(**keys):
    basis = {"turbine": "iea-3.35mw", "wind": {"rose": "amalia", "directions": 24}, "boundary": ESTATE}
    return plantvar.load_case(basis | {"layout": 9, "starts": 1, "effort": 1} | keys)


def run(case, folder):
    return plantvar.run(case, folder, workers=1, quiet=True).designs


def breach(case, layout):
    """The worst, in metres, among turbines that are free to move."""
    boundary, points = case.boundary, shapely.points(layout.x, layout.y)
    zones = shapely.union_all([shapely.Polygon(zone) for zone in boundary.exclusions])
    if boundary.circle:
        land = shapely.Point(0, 0).buffer(boundary.circle, quad_segs=4096)
    else:
        land = shapely.union_all([shapely.Polygon(parcel) for parcel in boundary.parcels()])
    pairs = np.triu_indices(len(layout), 1)
    diameter = np.full(len(layout), 130.0) if layout.diameter is None else layout.diameter
    needed = case.spacing * np.maximum.outer(diameter, diameter)[pairs]
    overlap = (needed - pdist(np.column_stack([layout.x, layout.y])))[
        ~np.outer(case.fixed, case.fixed)[pairs]
    ]
    return max(0.0, *shapely.distance(land.difference(zones), points[~case.fixed]), *overlap)


def sound(case, folder):
    """The study's designs, each of which is feasible, keeps its floor and has the figures that it claims."""
    designs = run(case, folder)
    assert designs
    for design in designs:
        assert design.feasible
        assert breach(case, design.layout) <= TOLERANCE
        figures = plantvar.evaluate(case, design.layout, fine=False)
        assert design.figures.mean_mw == pytest.approx(figures.mean_mw, rel=1e-9)
        assert design.floor_mw is None or figures.mean_mw >= design.floor_mw
        held = np.column_stack([design.layout.x, design.layout.y])[case.fixed]
        assert held.tolist() == case.fixed_xy.tolist()
    return designs


ANGLE = np.arange(14) * np.pi / 7
STAR = np.column_stack([np.cos(ANGLE), np.sin(ANGLE)]) * np.tile([350, 1400], 7)[:, None]
# One stands outside the site, and two are 100 m apart.
EXISTING = {"x": [-200, 300, 300, 1200], "y": [600, 800, 900, 300], "fixed": True, "add": 6}
SHORT_FRONT = {"study": "pareto", "pareto": {"points": 1, "corner": []}}
SIZED = {"study": "max-profit", "sizing": {"hub_height": [80, 140], "diameter": [100, 160]}}

AWKWARD = {
    "parcels and zones": {},
    "a star": {"boundary": {"polygons": [STAR]}, "layout": 12},
    "a circle with a notch": {"boundary": {"circle": 900, "exclusions": [box(-200, -200, 1400, 400)]}},
    "islets": {"boundary": {"polygons": [box(600 * i, 300 * (i % 3), 5, 5) for i in range(9)]}, "layout": 6},
    "a dike": {"boundary": {"polygons": [box(0, 0, 4000, 1)]}, "layout": 8},
    "a full square": {"boundary": {"square": 3 * GAP}, "layout": 16},
    "one turbine": {"layout": 1},
    "two turbines": {"layout": 2},
    "a front for one turbine": {"layout": 1} | SHORT_FRONT,
    "fixed turbines": {"layout": EXISTING},
    "one free turbine": {"layout": EXISTING | {"add": 1}},
    "a front among fixed turbines": {"layout": EXISTING} | SHORT_FRONT,
    "sizes among fixed turbines": {"layout": EXISTING} | SIZED,
    "a start inside a zone": {"layout": {"x": [280, 300, 320, 300, 300], "y": [300, 300, 300, 280, 320]}},
}


@pytest.mark.filterwarnings("ignore::plantvar.InputWarning")
@pytest.mark.parametrize("name", AWKWARD)
def test_designs_are_feasible_on_awkward_sites(name, tmp_path):
    sound(make_case(**AWKWARD[name]), tmp_path)


def test_the_search_moves_turbines_to_an_empty_parcel(tmp_path):
    parcels = {"polygons": [box(0, 0, 300, 300), box(3000, -3000, 300, 300)]}
    crowded = {"x": [0, 300, 300, 0], "y": [0, 0, 300, 300]}
    (design,) = sound(make_case(boundary=parcels, layout=crowded, study="max-mean"), tmp_path)
    assert (design.layout.x > 1500).sum() == 2


@pytest.mark.parametrize(
    ("keys", "fixed"),
    [({"starts": 2}, False), (SHORT_FRONT, True), ({"optimizer": "pattern-search"}, True)],
    ids=["two-step", "pareto", "pattern-search"],
)
def test_a_shift_to_utm_changes_nothing(keys, fixed, tmp_path):
    def designs(shift, folder):
        boundary = {key: [ring + shift for ring in rings] for key, rings in ESTATE.items()}
        existing = EXISTING | {"x": EXISTING["x"] + shift[0], "y": EXISTING["y"] + shift[1]}
        return sound(make_case(boundary=boundary, layout=existing if fixed else 9, **keys), tmp_path / folder)

    home, away = designs(np.zeros(2), "home"), designs(UTM, "away")
    for here, there in zip(home, away, strict=True):
        assert there.layout.x - UTM[0] == pytest.approx(here.layout.x, abs=1e-3)
        assert there.layout.y - UTM[1] == pytest.approx(here.layout.y, abs=1e-3)
        assert there.figures.variance_mw2 == pytest.approx(here.figures.variance_mw2, rel=1e-6)


def test_a_published_layout_with_turbines_22_m_apart_is_repaired(shared_data, tmp_path):
    path = shared_data / "layouts" / "random.csv"
    given = np.loadtxt(path, delimiter=",", skiprows=1)
    hull = shapely.get_coordinates(shapely.MultiPoint(given).convex_hull)
    case = make_case(layout=path, boundary={"polygons": [hull]}, study="reduce-variance")
    assert breach(case, Layout(*given.T)) > GAP - 23
    (design,) = sound(case, tmp_path)
    assert "repaired" in design.note
    assert design.figures.mean_mw >= plantvar.evaluate(case).mean_mw


def test_a_site_that_is_provably_too_small_is_refused(tmp_path):
    with pytest.raises(InputError, match="too small for 80 turbines"):
        run(make_case(layout=80), tmp_path)


def test_a_site_that_is_just_too_small_gives_designs_marked_infeasible(tmp_path):
    case = make_case(boundary={"square": 0.98 * GAP}, layout=4, study="max-mean")
    (design,) = run(case, tmp_path)
    assert not design.feasible
    assert breach(case, design.layout) > TOLERANCE
    assert design.violation_m == pytest.approx(breach(case, design.layout))
