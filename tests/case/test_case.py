import contextlib
import copy
import json
import pickle
import warnings

import numpy as np
import pytest

from plantvar import Case, InputError, InputWarning, Layout, load_case
from plantvar.case.faults import every_key

PLAIN = {"turbine": "iea-3.35mw", "wind": "amalia", "layout": 4}
TRIANGLE = [[0, 0], [2000, 0], [0, 2000]]
TABLE = {"speed": [3, 12, 25], "power_kw": [0, 2000, 2000], "ct": [0.8, 0.7, 0.1]}
SMALL = {"curve": TABLE, "diameter": 80, "hub_height": 70}
MIXED = {
    "turbine": {"types": {"small": SMALL, "big": "nrel-5mw"}},
    "wind": {"rose": {"direction": [0, 90, 180, 270], "frequency": [1, 2, 3, 4], "speed": [8, 8, 9, 9]}},
    "boundary": {"polygons": [TRIANGLE], "exclusions": [[[100, 100], [200, 100], [100, 200]]]},
    "layout": {"x": [500], "y": [400], "type": ["small"], "fixed": True, "add": {"small": 1, "big": 2}},
}


def make(**keys):
    return Case(**PLAIN | keys)


def test_defaults():
    case = make()
    assert (case.wake.model, case.spacing, case.study, case.starts, case.seed) == (
        "floris",
        2,
        "two-step",
        100,
        0,
    )
    assert (len(case.conditions.direction), case.conditions.height, case.conditions.shear) == (360, 50, 0.15)
    assert case.site is None and case.given is None


def test_a_case_is_frozen_and_replace_validates():
    case = make()
    with pytest.raises(ValueError, match="frozen"):
        case.starts = 3
    assert case.fleet is not case.replace(layout=9).fleet
    assert (case.replace(layout=9).turbine_count, case.turbine_count) == (9, 4)
    with pytest.raises(InputError, match="did you mean 'starts'"):
        case.replace(start=3)


def test_copies_equal_the_case_whatever_it_has_cached():
    case = Case(**MIXED)
    size = len(pickle.dumps(case))
    assert case.farm and case.site
    assert len(pickle.dumps(case)) == size
    stored = json.loads(json.dumps(case.model_dump(), sort_keys=True))
    assert case.model_copy(update={"layout": 9}).turbine_count == 9
    for other in (copy.deepcopy(case), case.replace(), Case(**stored)):
        assert other == case and (other.fleet.diameter == case.fleet.diameter).all()


def test_placed_turbines_come_first_then_added_ones_by_label():
    case = Case(**MIXED)
    assert case.fleet.diameter.tolist() == [80, 126.4, 126.4, 80]
    assert (case.fixed.tolist(), case.fixed_xy.tolist()) == ([True, False, False, False], [[500, 400]])


def test_layouts_from_a_script():
    pandas = pytest.importorskip("pandas")
    x, y = np.array([0.0, 500, 1000]), np.array([0, 10, 20])
    table = pandas.DataFrame({"x": x, "y": y})
    forms = [Layout(x, y), np.column_stack([x, y]), list(zip(x, y, strict=True)), table, dict(table)]
    assert all(make(layout=form) == make(layout={"x": x, "y": y}) for form in forms)
    assert make(layout=np.int64(7)).turbine_count == 7


def test_one_polygon_needs_no_list_around_it():
    for form in (TRIANGLE, [TRIANGLE], {"polygons": np.array(TRIANGLE)}):
        assert load_case(PLAIN | {"boundary": form}) == make(boundary={"polygons": [TRIANGLE]})


def test_turbine_forms():
    tall = make(turbine={"curve": "nrel-5mw", "hub_height": 120}).fleet
    assert (tall.hub_height[0], tall.diameter[0]) == (120, 126.4)
    cubic = {"rated_kw": 2000, "cut_in": 4, "rated_speed": 12, "cut_out": 25}
    assert make(turbine=SMALL | {"curve": cubic}).fleet.types[0].power([8, 20, 26]) == pytest.approx(
        [0.25, 2, 0]
    )


def test_a_layout_far_from_its_boundary_is_noticed():
    with pytest.warns(InputWarning, match="6,020 km from the boundary"):
        make(layout=[[5e5, 6e6]], boundary={"circle": 1000})


def test_a_stray_exclusion_is_noticed_once():
    with pytest.warns(InputWarning, match="outside the boundary") as caught:
        assert make(boundary={"square": 500, "centre": [-900, 0], "exclusions": TRIANGLE}).site
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"turbine": "mine.wtg"}, "read with load_case"),
        ({"turbine": {"curve": TABLE}}, "needs diameter and hub_height"),
        ({"turbine": {"curve": "nrel-5mw", "diameter": 100}}, "keeps its diameter"),
        ({"turbine": SMALL | {"hub_height": 30}}, "strikes the ground"),
        (
            {"turbine": SMALL | {"curve": TABLE | {"speed": [3, 25, 12]}}},
            "speed must rise, but 12 follows 25",
        ),
        ({"turbine": SMALL | {"curve": TABLE | {"ct": [0.8]}}}, "speed has 3 values but ct has 1"),
        ({"turbine": SMALL | {"diamter": 80}}, "turbine.diamter: unknown key; did you mean 'diameter'"),
        ({"turbine": MIXED["turbine"]}, "how many turbines are of each type"),
        ({"turbine": MIXED["turbine"], "layout": [[0, 0]]}, "which `type` each turbine is"),
        ({"turbine": MIXED["turbine"], "layout": {"add": {"smal": 2}}}, "did you mean 'small'"),
        ({"layout": {"x": [0, 1], "y": [0]}}, "x has 2 values but y has 1"),
        ({"layout": {"x": [0], "y": [0], "add": 2}}, "fixed: true"),
        ({"layout": [0, 500]}, r"\[x, y\] for each"),
        ({"layout": [[4.21, 52.58], [4.22, 52.59]]}, "look like degrees"),
        ({"layout": 10**9}, "less than or equal to 20000"),
        ({"boundary": {"polygons": [[[0, 0], [900], [0, 900]]]}}, r"polygons\[0\]\[1\]"),
        ({"boundary": {"polygons": [TRIANGLE], "centre": [0, 0]}}, "centre goes with"),
        ({"spacing": -1}, "spacing: must be greater than or equal to 0"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        make(**keys)


def test_no_value_at_any_key_crashes(tmp_path):
    values = [None, True, -1, 0, 1e300, float("nan"), "", "x", [], [[]], [1, 2], [[1, 2]], {}, {"x": 1}]
    base = MIXED | {"turbine": SMALL, "layout": {"x": [0], "y": [0]}}
    for key in [*every_key(Case), ("windio",), ("layout", "file"), ("turbine", "file"), ("wind", "file")]:
        for value in values:
            section = keys = copy.deepcopy(base)
            for name in key[:-1]:
                section[name] = section[name] if isinstance(section.get(name), dict) else {}
                section = section[name]
            section[key[-1]] = value
            with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
                load_case(keys, relative_to=tmp_path)


@pytest.mark.parametrize(
    ("wake", "message"),
    [
        ("florris", "did you mean 'floris'"),
        ({"model": "park", "stability": "stable", "roughness": 0.1}, "roughness has no effect"),
    ],
)
def test_a_wake_that_cannot_be_meant_is_refused(wake, message):
    with pytest.raises(InputError, match=message):
        Case(turbine="nrel-5mw", wind="amalia", layout=2, wake=wake)
