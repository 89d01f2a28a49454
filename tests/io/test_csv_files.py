import numpy as np
import pytest

from plantvar import InputError

XY = ((423974.5, 424533.0), (6151447.0, 6150889.25))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("x,y", "{x},{y}"),
        ("Northing (m),Easting (m)", "{y},{x}"),
        ("WTG;UTM_E;UTM_N", "Nørre {i};{x};{y}"),
        ("Turbine ID,X [m],Y [m]", "#{i},{x},{y}"),
        ("#,x_m,y_m", "{i},{x},{y}"),
        ("turbine_x,turbine_y", "{x},{y}"),
        ("No E N", "T{i} {x} {y}"),
        ("x,y,fixed,hub_height", "{x},{y},,"),
        ("name,POINT_X,POINT_Y", '"Row 1, no. {i}",{x},{y}'),
        ("Lat,Lon,Easting UTM32,Northing UTM32", "55.5,7.8,{x},{y}"),
    ],
)
def test_layout_headers(files, header, form):
    body = [form.format(i=i + 1, x=x, y=y) for i, (x, y) in enumerate(zip(*XY, strict=True))]
    layout = files.layout("\n".join([header, *body]))
    assert (layout.x, layout.y) == XY


def test_a_layout_keeps_every_bit(files):
    x, y = np.random.default_rng(0).normal(0, 1e4, (2, 50)).tolist()
    layout = files.layout("x,y\n" + "".join(f"{a!r},{b!r}\n" for a, b in zip(x, y, strict=True)))
    assert (list(layout.x), list(layout.y)) == (x, y)


def test_lengths_in_other_units(files):
    layout = files.layout("x (km),y (ft)\n0,0\n1.5,1000\n")
    assert (layout.x[1], layout.y[1]) == pytest.approx((1500, 304.8))


def test_types_sizes_and_fixed_turbines(files):
    path = files.write("a.csv", "x,y,Type,Hub height (m),Fixed\n0,0,old,95,YES\n900,0,new,120,\n")
    case = files.case(turbine={"types": {"old": "nrel-5mw", "new": "iea-3.35mw"}}, layout=path)
    assert case.fleet.diameter.tolist() == [126.4, 130]
    assert case.given.hub_height.tolist() == [95, 120]
    assert case.fixed.tolist() == [True, False]


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        ("x,y,D\n0,0,100\n", "column 'D' is taken as diameter"),
        ("x,y,z\n0,0,100\n", "columns not used: 'z'"),
        ("x,y\n0,0\n900,0\n0,0\n", "lines 2 and 4 stand on one spot"),
        ("x,y\n0,0\n0.9,0\n0,0.9\n", "positions must be in metres"),
    ],
)
def test_layout_notices(files, content, notice):
    files.layout(content)
    assert files.noticed(notice)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("x,y\n7.81,55.51\n7.82,55.52\n", "look like degrees"),
        ("Latitude,Longitude\n6151447,423974\n", "are not degrees"),
        ("x (deg),y (deg)\n7.81,55.51\n", "x must be in one of m"),
        ("name,x,y\nT1,0,0\nT2,,\n", "line 3: x must be a number"),
        ("x,y\n0,0\n#REF!,900\n", "line 3: x must be a number"),
        ("x,z\n0,0\n", "no column 'y'"),
        ("x,y,fixed\n0,0,perhaps\n", "line 2: fixed must be true or false"),
        ("x,y,type\n0,0,a\n900,0,b\n", "define them under turbine.types"),
        ("x,y,hub_height\n0,0,30\n", "strikes the ground"),
    ],
)
def test_bad_layouts(files, content, cause):
    with pytest.raises(InputError, match=r"layout\.csv") as caught:
        files.layout(content)
    assert cause in str(caught.value)


SQUARE = ((0, 0), (900, 0), (900, 900), (0, 900))
POND = ((100, 100), (200, 100), (200, 200))


def ring(points, form="{x},{y}", shift=0):
    return "".join(form.format(i=i, x=x + shift, y=y) + "\n" for i, (x, y) in enumerate(points))


def test_numbered_vertices_may_come_in_any_order(files):
    body = ring(SQUARE, "{i},{x},{y}").splitlines()
    assert files.boundary("\n".join(["vertex,x,y", *(body[i] for i in (2, 0, 3, 1))])).polygons == (SQUARE,)


@pytest.mark.parametrize(
    ("header", "land", "zone"),
    [("polygon", "north", "Exclusion 1"), ("exclusion", "false", "true"), ("type", "site", "no-go")],
)
def test_exclusions_in_a_table(files, header, land, zone):
    boundary = files.boundary(
        f"x,y,{header}\n" + ring(SQUARE, "{x},{y}," + land) + ring(POND, "{x},{y}," + zone)
    )
    assert (boundary.polygons, boundary.exclusions) == ((SQUARE,), (POND,))


def test_several_parcels_need_labels(files):
    labelled = "x,y,parcel\n" + ring(SQUARE, "{x},{y},a") + ring(SQUARE, "{x},{y},b", 2000)
    assert len(files.boundary(labelled).polygons) == 2
    assert len(files.boundary(labelled.replace("parcel", "ID")).polygons) == 2
    assert files.boundary("id,x,y\n" + ring(SQUARE, "{i},{x},{y}")).polygons == (SQUARE,)
    with pytest.raises(InputError, match=r"line 6: the polygon closes here.*`polygon` column"):
        files.boundary("x,y\n" + ring([*SQUARE, SQUARE[0]]) + ring(SQUARE, shift=2000))


def test_bad_boundaries(files):
    with pytest.raises(InputError, match=r"site.csv.*crosses itself"):
        files.boundary("x,y\n" + ring([SQUARE[i] for i in (0, 2, 1, 3)]))
    with pytest.raises(InputError, match=r"site.csv.*degrees"):
        files.boundary("x,y\n7.8,55.5\n7.9,55.5\n7.9,55.6\n")


@pytest.mark.parametrize(
    "content",
    [
        "speed,power_kw,ct\n4,100,0.8\n12,2000,0.6\n25,2000,0.1\n",
        "Ct [-];Power [MW];Wind Speed [m/s]\n0,1;2;25\n0,8;0,1;4\n0,6;2;12\n",
        "ws power_w thrust_coefficient\n4 1e5 .8\n12 2e6 .6\n25 2e6 .1\n",
        "v;P (kW);ct\n4;100;0,8\n12;2.000;0,6\n25;2.000;0,1\n",
        "Speed,Power,Cp,Thrust (kN),Ct\nm/s,kW,-,kN,%\n4,100,.4,9,80\n12,2000,.4,9,60\n25,2000,.1,9,10\n",
    ],
)
def test_curves(files, content):
    curve = files.curve(content)
    np.testing.assert_allclose(
        [curve.speed, curve.power_kw, curve.ct], [[4, 12, 25], [100, 2000, 2000], [0.8, 0.6, 0.1]]
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("speed,power,ct\n4,1e5,.8\n12,2e6,.6\n", "is the power in W"),
        ("speed,power,ct\n4,0.1,.8\n12,2,.6\n", "is the power in MW"),
        ("speed,power,ct\n4,100,80\n12,2000,60\n", "not a percentage"),
        ("speed,power,ct\n4,100,.8\n4,200,.6\n", "needs values at two speeds or more"),
        ("speed,Power [-],ct\n4,0.1,.8\n12,1,.6\n", "share of rated power.*rated_kw"),
        ("speed,power\n4,100\n12,2000\n", "no ct column"),
    ],
)
def test_bad_curves(files, content, cause):
    with pytest.raises(InputError, match=cause):
        files.curve(content)


def test_a_constant_thrust_beside_a_power_curve(files):
    assert files.curve("speed,power\n4,100\n12,2000\n", ct=0.75).ct == 0.75


@pytest.mark.parametrize("header", ["Longitude,Latitude", "lon (°E),lat (°N)"])
def test_headings_may_say_longitude_and_latitude(files, header):
    points = f"{header}\n9,0\n9.01,0\n9,0.01\n"
    case = files.case(layout=files.write("layout.csv", points), boundary=files.write("site.csv", points))
    # On its central meridian, UTM's scale is 0.9996.
    expected = [(500_000, 0), (500_000 + 0.9996 * 1113.195, 0), (500_000, 0.9996 * 1105.743)]
    np.testing.assert_allclose(np.column_stack([case.layout.x, case.layout.y]), expected, atol=0.01)
    np.testing.assert_allclose(case.boundary.polygons[0], expected, atol=0.01)
    assert case.crs == "EPSG:32632"


def test_a_type_that_was_guarded_from_spreadsheets_is_read_back(files):
    turbine = {"types": {"=1+1": "iea-3.35mw", "b": "nrel-5mw"}}
    layout = files.write("layout.csv", "x,y,type\n0,0,'=1+1\n700,0,b\n")
    assert files.case(turbine=turbine, layout=layout).layout.type == ("=1+1", "b")


def test_a_guessed_encoding_is_said_where_names_are_kept(files):
    content = "name: Северный склон\nturbine: nrel-5mw\nwind: amalia\nlayout: 1\n"
    files.load(files.write("case.yaml", content.encode("cp1251")))
    assert files.noticed("its encoding was guessed")
