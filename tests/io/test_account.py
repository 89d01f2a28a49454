"""The account of what was read, and how it travels with a case."""

import json
import pickle
import warnings
from dataclasses import asdict
from pathlib import Path

import pytest

from plantvar import Case, InputError, InputWarning
from plantvar.account import Entry, assumed, collecting, left_out
from plantvar.io.limits import Limit, counting
from plantvar.io.windio.export import write_windio
from plantvar.results.folder import identity

INPUTS = Path(__file__).parents[2] / "inputs"


@pytest.fixture
def case(files):
    return files.case(layout=files.write("layout.csv", "x,y,owner\n0,0,A\n0,900,B\n"))


def test_an_entry_that_matters_warns_once_and_shows_its_key():
    with warnings.catch_warnings(record=True, action="always") as caught, collecting() as entries:
        left_out("zones.shp", "200 zones far from the site")
        for _ in range(2):
            assumed("mast.csv", "taken to be at the hub", "give `wind.height`", warn=True)
    assert [(one.category, str(one.message)) for one in caught] == [
        (InputWarning, "mast.csv: taken to be at the hub; give `wind.height`")
    ]
    assert [entry.kind for entry in entries[:2]] == ["left out", "assumed"]


def test_the_account_travels_with_the_case_and_is_no_part_of_it(case):
    assert any("owner" in entry.text and entry.key == "layout" for entry in case.account)
    bare = Case(**case.model_dump(mode="json"))
    assert bare == case and identity(bare) == identity(case) and bare.account != case.account
    stored = json.loads(json.dumps([asdict(entry) for entry in case.account]))
    restored = bare.with_account(Entry(**entry) for entry in stored)
    for other in (restored, pickle.loads(pickle.dumps(case)), case.replace(seed=3), case.model_copy()):
        assert other.account == case.account


def test_a_replaced_key_takes_its_files_account_with_it(case):
    assert not any("owner" in entry.text for entry in case.replace(layout=3).account)


def test_a_limit_counts_all_files_together():
    limit = Limit(10, "rows")
    with counting():
        limit.spend("a.csv", 6)
        with pytest.raises(InputError, match=r"b\.csv: with the case's other files, is over the limit of 10"):
            limit.spend("b.csv", 6)
    assert limit.left == 10


MAST = "WS 100m,WD 100m,WS 160m,WD 160m\n" + "".join(f"7,{d},9,{d}\n" for d in (3, 50, 111, 200, 290, 333))
TALL = {"curve": "nrel-5mw", "hub_height": 160}


@pytest.mark.parametrize(
    "keys",
    [
        {"layout": "layout.csv"},
        {"layout": {"x": [0], "y": [0], "hub_height": [160]}},
        {"turbine": {"types": {"a": "nrel-5mw", "b": TALL}}, "layout": {"x": [0], "y": [0], "type": ["b"]}},
        {"turbine": {"types": {"a": "nrel-5mw", "b": TALL}}, "layout": {"add": {"a": 1, "b": 9}}},
    ],
)
def test_the_wind_is_read_at_the_layouts_hubs(files, keys):
    files.write("layout.csv", "x,y,hub_height\n0,0,160\n")
    wind = files.case(wind=files.write("mast.csv", MAST), **keys).wind
    assert wind.height == 160 and wind.series.records().speed.tolist() == [9] * 6


def test_a_height_that_is_assumed_is_one_warning(files):
    rose = files.write("rose.csv", "direction,frequency,speed\n270,1,8\n")
    for more, count in (({}, 1), ({"shear": 0.1}, 1), ({"height": 90}, 0)):
        files.case(wind={"rose": rose, **more}, wake="jensen")
        assert len([one for one in files.cautions + files.notices if "wind.height" in one]) == count
    layout = {"x": [0, 900], "y": [0, 0], "hub_height": [90, 150]}
    files.case(wind={"rose": rose, "height": 90}, layout=layout)
    assert files.noticed("speeds at 90 m are used unchanged at the hub height of 90 to 150 m")


def test_a_real_site_under_the_thesis_wake_gets_a_caution(files):
    site = {"layout": [[500_000, 5_800_000]], "crs": "EPSG:32631"}
    for keys, count in (
        ({}, 0),
        (site, 1),
        (site | {"wake": "floris"}, 0),
        ({"wind": files.write("m.csv", MAST)}, 1),
    ):
        case = files.case(**keys)
        assert len(files.cautions) == count
    assert not any("FLORIS 4" in entry.text for entry in case.replace(wake="jensen").account)


def test_turbines_count_over_all_files(files, monkeypatch):
    monkeypatch.setattr("plantvar.io.sources.TURBINES", Limit(3, "turbines"))
    own, other = (files.write(f"{n}.csv", f"x,y\n{n},0\n{n},900\n") for n in (0, 5000))
    with pytest.raises(InputError, match=r"5000\.csv: with the case's other files, is over the limit of 3"):
        files.case(layout=own, neighbours=[{"turbine": "nrel-5mw", "layout": other}])


def test_an_export_keeps_names_and_north_and_says_what_it_lacks(files):
    wind = {"rose": {"direction": [270], "frequency": [1], "speed": [8]}, "direction_offset": 5}
    keys = {"boundary": {"circle": 500}, "layout": {"x": [0], "y": [0], "name": ["007"]}}
    neighbours = [{"turbine": "nrel-5mw", "layout": [[-700, 0]]}]
    case = files.case(wind=wind | {"direction_sd": 3}, neighbours=neighbours, **keys)
    with pytest.warns(InputWarning, match=r"not written: neighbours, wind\.direction_sd; give them again"):
        write_windio(case, case.given, files.folder / "out.yaml")
    back = files.load({"windio": "out.yaml"})
    assert (back.layout.name, back.wind.rose.direction) == (("007",), (275,))


@pytest.mark.parametrize("name", sorted(one.name for one in INPUTS.glob("*.yaml")))
def test_the_projects_own_cases_load_without_a_warning(files, name):
    if "cables:" in (INPUTS / name).read_text(encoding="utf-8"):
        pytest.importorskip("optiwindnet")
    files.load(INPUTS / name)
    assert files.notices == files.cautions == []
