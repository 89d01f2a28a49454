import numpy as np
import pytest

from plantvar import InputError

JOINT = np.array([[0.05, 0.05], [0.05, 0.15], [0.1, 0.2], [0.1, 0.3]])


@pytest.mark.parametrize(
    "content",
    [
        "direction,speed,frequency\n"
        + "".join(f"{90 * d},{5 + 4 * s},{JOINT[d, s]}\n" for s in (1, 0) for d in range(4)),
        "direction,5,9\n" + "".join(f"{90 * d},{a},{b}\n" for d, (a, b) in enumerate(JOINT)),
        "sector;7-11 m/s;3-7 m/s;Total\n"
        + "".join(f"{'NESW'[d]};{b};{a};9\n" for d, (a, b) in enumerate(JOINT)),
        "direction,frequency,5,9\n0,0.1,50,50\n90,0.2,25,75\n180,0.3,1,2\n270,0.4,25,75\n",
    ],
    ids=["long", "wide", "ranges", "conditional"],
)
def test_direction_by_speed_tables(files, content):
    rose = files.rose(content)
    assert (rose.direction, rose.speed) == ((0, 90, 180, 270), (5, 9))
    np.testing.assert_allclose(rose.probability, JOINT)


def test_an_open_speed_class_is_refused(files):
    with pytest.raises(InputError, match="closed range"):
        files.rose("direction,0-4,4-8,>8\n0,1,2,3\n90,1,2,3\n")


def test_sector_weibull(files):
    rose = files.rose("Sector,f,A (m/s),k\n270,.4,11,2.4\n0,.1,8,2\n90,.2,9,2.1\n180,.3,10,2.2\n")
    assert (rose.scale, rose.shape) == ((8, 9, 10, 11), (2, 2.1, 2.2, 2.4))
    with pytest.raises(InputError, match="both a scale"):
        files.rose("direction,frequency,A\n0,1,8\n")


def test_a_sector_with_no_wind_needs_no_speed(files):
    assert files.rose("direction,frequency,speed\n0,0,\n90,.5,8\n180,.25,9\n270,.25,7\n").frequency[0] == 0


def test_frequencies_alone_need_a_weibull(files):
    path = files.write("rose.csv", "direction,frequency\n0,.25\n90,.25\n180,.25\n270,.25\n")
    with pytest.raises(InputError, match=r"rose.csv.*no speeds"):
        files.case(wind=path)
    assert files.case(wind={"rose": path, "weibull": {"shape": 2, "scale": 9}}).conditions.speed.shape[1] > 1


@pytest.fixture(scope="module")
def records():
    rng = np.random.default_rng(0)
    return np.column_stack([rng.uniform(0, 360, 400).round(1), (9 * rng.weibull(2, 400)).round(2)])


def lines(records, form="{},{}"):
    return "".join(form.format(*record) + "\n" for record in records)


def test_a_series_keeps_its_mean_speed_and_direction(files, records):
    rose = files.rose("direction,speed\n" + lines(records))
    joint = np.array(rose.probability)
    assert joint.sum(axis=0) @ rose.speed == pytest.approx(records[:, 1].mean(), rel=1e-6)
    resultant = joint.sum(axis=1) @ np.exp(1j * np.radians(rose.direction))
    assert resultant == pytest.approx(np.exp(1j * np.radians(records[:, 0])).mean(), abs=1e-3)
    assert files.notices == []


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Timestamp,WS (m/s),WD (deg)", "2020-01-01 00:10,{1},{0}"),
        ("Date Time Speed Direction", "2020-01-01 00:10 {1} {0}"),
        ("Timestamp Speed Direction", "2020-01-01 00:10 {1} {0}"),
        ("Date/Time\tDir 78m\tSpd 80m Avg\tSpd 80m SD\tSpd 80m Max", "1 Jan 2020 00:10\t{0}\t{1}\t0.5\t30"),
        ("time,wd,ws,T,P,C,count", "01.01.2020,{0},{1},12,1013,4,600"),
        (
            '"TOA5","mast"\n"TIMESTAMP","WS_ms_Avg","WindDir"\n"TS","meters/second","degrees"\n"","Avg","Smp"',
            '"2020-01-01 00:10:00",{1},{0}',
        ),
    ],
)
def test_loggers_files(files, records, header, form):
    assert files.rose(f"{header}\n{lines(records[::-1], form)}") == files.rose(
        "direction,speed\n" + lines(records)
    )


@pytest.mark.parametrize("separator", ",;\t")
def test_missing_records_are_dropped_and_counted(files, records, separator):
    bad = [
        ",5",
        "10,",
        "NaN,5",
        "10,nan",
        "-999,-999",
        "10,-999",
        "9999,5",
        "10,99.9",
        "#N/A,5",
        "VRB,5",
        "-1,5",
    ]
    clean = files.rose("direction,speed\n" + lines(records))
    content = "direction,speed\n" + "\n".join(bad) + "\n" + lines(records)
    content = content.replace(",", separator).replace(".", "," if separator == ";" else ".")
    assert files.rose(content) == clean
    assert len(files.notices) == 1 and files.noticed("dropped 11 of 411 records")


def test_signed_directions_are_bearings(files, records):
    signed = np.column_stack([((records[:, 0] + 180) % 360 - 180).round(1), records[:, 1]])
    clean = files.rose("direction,speed\n" + lines(records))
    assert np.sum(files.rose("direction,speed\n" + lines(signed)).probability, axis=0) == pytest.approx(
        np.sum(clean.probability, axis=0)
    )
    assert files.notices == []


def test_doubtful_series(files, records):
    files.rose("direction,speed\n" + lines(records * [1, 2.9]))
    assert files.noticed("if the unit is another")
    with pytest.raises(InputError, match="look like radians"):
        files.rose("direction,speed\n" + lines(records * [np.pi / 180, 1]))
    with pytest.raises(InputError, match="none of its 2 records"):
        files.rose("direction,speed\n-999,5\n10,\n")


def test_a_real_mast_gives_the_mean_power_of_its_records(files, shared_data):
    path = shared_data / "measurements" / "owez_mast.csv"
    speed = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
    case = files.case(wind=path, layout=[[0, 0]])
    assert case.farm.moments(case.given)[0] == pytest.approx(
        case.fleet.types[0].power(speed).mean(), rel=1e-3
    )
