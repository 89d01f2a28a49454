"""Which rows of a table are turbines, what they are called, and where they stand."""

import numpy as np
import pytest

from plantvar import InputError, load_case
from plantvar.io.tables.numbers import to_degrees

CABLE = [{"turbines": 5, "cost_per_m": 100}]
ASSETS = {
    "by name": "name,easting,northing\nSubstation,0,-800\nWTG01,0,0\nWTG02,0,600\n",
    "by a longer name": "ID;X;Y;Hub height\nA1;0;0;90\nOSS East;0;-800;\nMet mast 2;50;50;\nA2;0;600;90\n",
    "by type": "x,y,type\n0,0,WTG\n0,600,WTG\n0,-800,Offshore substation\n",
    "by role": "name,x,y,Asset type\nA1,0,0,turbine\nA2,0,600,turbine\nAlpha,0,-800,OSP\n",
    "by a comment": "id,x,y,comment\n1,0,0,near the substation\n2,0,600,\n3,0,-800,Substation\n",
    "with no header": "T1\t0\t0\nT2\t0\t600\nOSS\t0\t-800\n",
    "with the name last": "0,0,T1\n0,600,T2\n0,-800,OSS\n",
}


def substations(files, content, **keys):
    pytest.importorskip("optiwindnet")
    places = {"file": files.write("assets.csv", content), **keys}
    return files.case(layout=[[0, 0]], cables={"substations": places, "types": CABLE}).cables.substations


@pytest.mark.parametrize("content", ASSETS.values(), ids=ASSETS)
def test_a_substation_is_no_turbine_and_a_turbine_no_substation(files, content):
    assert files.layout(content).y == (0, 600) and files.noticed("not taken as turbines: '")
    assert substations(files, content) == ((0, -800),)


def test_a_substation_that_is_not_marked_is_not_lost_in_silence(files):
    assert len(substations(files, "name,x,y\nOSS 1,0,900\nOSS East,900,0\n")) == 2
    assert len(substations(files, "name,x,y\nAlpha,0,900\nBeta,900,0\nMast,5,5\n")) == 2
    content = "name,x,y\nOSS 1,0,900\nBeta,900,0\n"
    assert len(substations(files, content)) == 1 and files.noticed("'Beta' on line 3; `where: {name")
    assert len(substations(files, content, where={"name": "*"})) == 2


@pytest.mark.parametrize("odd", ["SS1", "Umspannwerk", "Met tower 2"])
@pytest.mark.parametrize("usual", [("WTG01", "WTG02a", "WTG 3"), ("A01", "B01", "C01"), ("7", "8", "9")])
def test_a_row_that_is_not_named_like_the_others_gets_a_warning(files, usual, odd):
    content = "name,x,y\n" + "".join(f"{name},0,{600 * row}\n" for row, name in enumerate(usual))
    assert len(files.layout(content).x) == 3 and files.notices == []
    content += f"{odd},900,0\n"
    assert len(files.layout(content).x) == 4 and files.noticed(
        f"not named like the others: '{odd}' on line 5"
    )
    assert len(files.layout(content, where={"name": "*"}).x) == 4 and files.notices == []


def test_the_remedy_for_a_mark_names_the_column_that_has_it(files):
    content = "id,x,y,kind\nA1,0,0,\nA2,0,600,mast\n"
    assert files.layout(content).y == (0,) and files.noticed('`where: {kind: "*"}`')
    assert files.layout(content, where={"kind": "*"}).y == (0, 600)


def test_where_picks_rows_and_overrules_a_mark(files):
    content = "name,x,y,Phase\nMast Hill 1,0,0,1\nB2,0,600,1.0\nB3,0,1200,2\nOSS,0,1800,1\n"
    assert files.layout(content, where={"phase": 1}).name == ("B2",)
    assert files.layout(content, where={"name": ["mast*", "b?"]}).y == (0, 600, 1200)
    assert files.layout("name,x,y\nOSS1-A,0,0\nOSS2-A,0,600\n").y == (0, 600)
    with pytest.raises(InputError, match="none of its 4 rows has what `where` asks for"):
        files.layout(content, where={"phase": 3})
    with pytest.raises(InputError, match="no column 'fase'; did you mean 'Phase'"):
        files.layout(content, where={"fase": 1})


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("name,x,y\nWTG01,0,0\nWTG07,700,0\n", ("WTG01", "WTG07")),
        ("ID,Turbine name,x,y\n1,Bałtyk 1,0,0\n2,,700,0\n", ("Bałtyk 1", "")),
        ("x,y,WTG ID\n0,0,007\n700,0,1.10\n", ("007", "1.10")),
        ("turbine,x,y\n1,0,0\n2,700,0\n", None),
        ("turbine,x,y\nV80,0,0\nV80,700,0\n", None),
    ],
)
def test_names_are_kept_as_text(files, content, names):
    assert files.layout(content).name == names


def test_a_table_with_no_header(files):
    content = "North 1\t500\t900\tFarm\tV80\nNorth 2\t1500\t900\tFarm\tV80\n"
    layout = files.layout(content, "farm.txt")
    assert (layout.x, layout.y, layout.name) == ((500, 1500), (900, 900), ("North 1", "North 2"))
    assert files.noticed("has no header, so column 2 is taken as x") and files.noticed("'column 5'")
    assert files.layout(content, columns={"type": 5}).type == ("V80", "V80")
    assert files.layout(content, columns={"x": 3, "y": 2}).y == (500, 1500) and not files.noticed("no header")
    assert files.layout("0 0\n700 50\n").y == (0, 50)
    assert files.layout("1 500000 6000000 12\n2 500700 6000000 14\n").x == (500_000, 500_700)
    assert files.layout("# y, x\n0, 0\n700, 50\n").y == (0, 700)
    for doubtful in ("1,500,900\n2,1500,900\n", "0,1\n500,900\n"):
        with pytest.raises(InputError, match="say `header: 0`"):
            files.layout(doubtful)


@pytest.mark.parametrize(
    "form",
    [
        "{d}°{m}.000'{h}",
        "{d}° {m}' 00\" {h}",
        "{h} {d}°{m}′00.0″",
        "{d} {m} 00 {h}",
        "{d}:{m}:00{h}",
        "{d}d{m}m00s{h}",
        "{d}º{m},0'{h}",
    ],
)
def test_degrees_and_minutes(files, form):
    east = form.format(d=3, m="00", h="W")
    rows = [f"A{m};{form.format(d=53, m=m, h='N')};{east}\n" for m in (14, 15)]
    case = files.case(layout=files.write("layout.csv", "name;latitude;longitude\n" + "".join(rows)))
    assert case.crs == "EPSG:32630" and case.layout.x == pytest.approx((500_000, 500_000))
    assert np.diff(case.layout.y) == pytest.approx(1854.9 * 0.9996, abs=0.2)


def test_an_angles_sign_and_its_faults(files):
    assert to_degrees("-0°30'", "EW") == to_degrees("0°30' W", "EW") == to_degrees("0 30", "EW", -1) == -0.5
    assert [to_degrees(cell, "EW") for cell in ("3°60'", "3°30'N", "-3°30'W", "3.5°30'")] == [None] * 4
    assert to_degrees("53d30m00s", "NS") == -to_degrees("53d30m00sS", "NS") == 53.5
    with pytest.raises(InputError, match="hemispheres in a column of their own"):
        files.layout("lat,N/S,lon,E/W\n53.1,N,3,W\n53.2,N,3,W\n")
    with pytest.raises(InputError, match="minutes in a column of their own"):
        files.layout("lat_deg,lat_min,lon_deg,lon_min\n53,14,3,0\n53,15,3,0\n")


def test_the_account_says_which_column_is_which(files):
    case = files.case(layout=files.write("a.csv", "Easting (km),Northing (km),HH\n0,0,90\n1,0,90\n"))
    lines = [(entry.kind, entry.text) for entry in case.account if entry.key == "layout"]
    took = "2 rows, with 'Easting (km)' as x in km, 'Northing (km)' as y in km, 'HH' as hub_height"
    assert ("took", took) in lines and ("assumed", "no unit is stated, so 'HH' is taken in m") in lines


@pytest.mark.filterwarnings("ignore::plantvar.InputWarning")
def test_windfarmers_own_layout(shared_data):
    layout = shared_data / "hawaii/Turbines/My wind farm.txt"
    placed = load_case({"turbine": "nrel-5mw", "wind": "amalia", "layout": layout}).layout
    assert (len(placed.x), placed.name[0], placed.x[0], placed.y[0]) == (14, "T01", 199586, 2242925)
