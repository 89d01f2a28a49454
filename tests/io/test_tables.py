"""Tables as people save them give the clean file's result, or a message that names the cause."""

import contextlib
import os

import numpy as np
import pytest

from plantvar import InputError
from plantvar.io import text
from plantvar.io.tables import table as tables

ROWS = [(0, 0.1, 6.5), (90, 0.2, 7.25), (180, 0.3, 8.0), (270, 0.4, 10.125)]
HEADER = "direction,frequency,speed\n"
BODY = "".join(f"{d},{f},{s}\n" for d, f, s in ROWS)
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def rows(form):
    return "".join(
        form.format(d=d, f=f, s=s, i=i, point="NESW"[i]) + "\n" for i, (d, f, s) in enumerate(ROWS)
    )


def assert_clean(rose):
    share = np.array(rose.frequency) / sum(rose.frequency)
    np.testing.assert_allclose(np.column_stack([rose.direction, share, rose.speed]), ROWS, rtol=1e-12)


SAME = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": ("Nørre Sø\nDirection (°);Häufigkeit;Speed\n" + EUROPEAN.split("\n", 1)[1]).encode("cp1252"),
    "cp1251": ("Роза ветров\nDirection (°),frequency,speed\n" + BODY).encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "dos end mark": CLEAN + "\x1a",
    "decimal commas": EUROPEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "sep line": "sep=;\n" + EUROPEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and commas": EUROPEAN.replace(";", "\t"),
    "aligning tabs": "direction\tfrequency\tspeed\n" + BODY.replace(",", "\t\t"),
    "spaces": "  " + CLEAN.replace(",", "   ").replace("\n", " \n  "),
    "spaces and commas": EUROPEAN.replace(";", " "),
    "spaces in headings": "Wind Direction (deg)  Frequency [-]  Mean Wind Speed (m/s)\n"
    + BODY.replace(",", " "),
    "words that could be one heading": "Sector Frequency Speed\n" + BODY.replace(",", " "),
    "one space in and between headings": "Wind direction Frequency Wind speed m/s\n" + BODY.replace(",", " "),
    "space after commas": CLEAN.replace(",", ", "),
    "space around commas": CLEAN.replace(",", " , "),
    "quoted": '"direction","frequency","speed"\n' + rows('"{d}","{f}","{s}"'),
    "quoted decimal commas": HEADER + rows('{d},"{f}","{s}"').replace(".", ","),
    "wrapped headings": '"Direction\n(deg)",Frequency,"Wind speed\n(m/s)"\n' + BODY,
    "markdown": "| direction | frequency | speed |\n|---|--:|---|\n" + rows("| {d} | {f} | {s} |"),
    "fence": f"```csv\n{CLEAN}```\n",
    "title": 'Wind rose: direction, frequency and speed\n5" mast, 2019\n\n' + CLEAN,
    "padded title": "Site 7,,\nHeight,80,\n,,\n" + CLEAN,
    "comments": "# direction,frequency,speed follow\n"
    + CLEAN.replace("\n90", "\n# next, east\n#45,0.5,3\n90"),
    "matlab comments": "% mast 3\n" + CLEAN + "% end\n",
    "header in a comment": "# " + CLEAN.replace(",", " "),
    "comment after a row": CLEAN.replace("6.5", "6.5  # north"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "lines in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "asides": "Dir [deg from N],Rel. frequency,Speed [m/s at 50 m]\n" + BODY,
    "camel-case units": "WindDirDeg,Frequency,WindSpeedKmh\n"
    + "".join(f"{d},{f},{s * 3.6}\n" for d, f, s in ROWS),
    "unit after a height": "WD;f;WS (80 m, km/h)\n" + "".join(f"{d};{f};{s * 3.6}\n" for d, f, s in ROWS),
    "units row": HEADER + "deg,-,m/s\n" + BODY,
    "bracketed units row": HEADER + "[°],[-],[m s-1]\n" + BODY,
    "dashes row": HEADER + "-,-,-\n" + BODY,
    "order and case": "SPEED,Direction,FREQUENCY\n" + rows("{s},{d},{f}"),
    "synonyms": "WD,Prob.,WS\n" + BODY,
    "units": "Wind direction [°],Freq (-),Speed (m/s)\n" + BODY,
    "suffixes": "wind_direction_deg,probability,mean_speed_m_s\n" + BODY,
    "camel case": "WindDirection,Frequency,WindSpeed_mps\n" + BODY,
    "logger names": "Dir80mN,freq,Spd 80m Avg [m/s]\n" + BODY,
    "height in brackets": "Dir (80 m),freq,Speed (80 m)\n" + BODY,
    "pandas index": "," + HEADER + rows("{i},{d},{f},{s}"),
    "reversed": HEADER + "".join(reversed(BODY.splitlines(keepends=True))),
    "360 for 0": CLEAN.replace("\n0,", "\n360,"),
    "negative direction": CLEAN.replace("270", "-90"),
    "compass": HEADER + rows("{point},{f},{s}"),
    "lower-case compass": HEADER + rows("{point},{f},{s}").lower(),
    "compass words": HEADER + "North,0.1,6.5\neast,0.2,7.25\nSOUTH,0.3,8\nWest,0.4,10.125\n",
    "ranges": HEADER + "315-45,0.1,6.5\n45 - 135,0.2,7.25\n135–225,0.3,8\n225°-315°,0.4,10.125\n",
    "units in cells": HEADER + rows("{d}°,{f},{s} m/s"),
    "exponents": HEADER + rows("{d:.6E},{f:e},{s:+e}"),
    "km/h": "direction,frequency,speed (km/h)\n" + "".join(f"{d},{f},{s * 3.6}\n" for d, f, s in ROWS),
    "knots": "direction,frequency,speed_kt\n" + "".join(f"{d},{f},{s * 3600 / 1852}\n" for d, f, s in ROWS),
    "radians": "direction (rad),frequency,speed\n"
    + "".join(f"{np.radians(d)},{f},{s}\n" for d, f, s in ROWS),
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_saved_forms_give_the_clean_result_in_silence(files, content):
    assert_clean(files.rose(content))
    assert [notice for notice in files.notices if not notice.startswith("wind.shear")] == []


NOTICED = {
    "percent": (HEADER + rows("{d},{f:.0%},{s}").replace("%", ""), "sum to 100, and were rescaled"),
    "percent signs": (HEADER + rows("{d},{f:.0%},{s}"), "sum to 100 %, and were rescaled"),
    "percent heading": ("WD,Freq (%),WS\n" + rows("{d},{f:.0%},{s}").replace("%", ""), "sum to 100 %"),
    "counts": ("WD,Count,WS\n0,1000,6.5\n90,2000,7.25\n180,3000,8\n270,4000,10.125\n", "sum to 10000"),
    "grouped counts": (
        "WD;n;WS\n0;1.000;6,5\n90;2.000;7,25\n180;3.000;8\n270;4.000;10,125\n",
        "sum to 10000",
    ),
    "closing row": (CLEAN + "360,0.1,6.5\n", "360° repeats"),
    "total": (CLEAN + "Total,1.0,8.4\n", "skipped line 6"),
    "repeated header": (CLEAN.replace("\n180", f"\n{HEADER}180"), "line 4 (the header again)"),
    "unit in the title": ("# speeds in knots\n" + CLEAN, "the title mentions knots"),
    "footer": (CLEAN + "Source: the met office\n", "skipped line 6"),
    "extra column": (HEADER.strip() + ",Veer\n" + rows("{d},{f},{s},0.1"), "columns not used: 'Veer'"),
    "sector numbers": ("Sector,Angle,Freq,U\n" + rows("{i},{d},{f},{s}"), "columns not used: 'Sector'"),
    "unknown unit": ("direction,frequency,speed (measured)\n" + BODY, "taken as m/s"),
}


@pytest.mark.parametrize(("content", "notice"), NOTICED.values(), ids=NOTICED)
def test_what_is_altered_or_left_out_is_said(files, content, notice):
    assert_clean(files.rose(content))
    assert len(files.notices) == 1 and notice in files.notices[0] and "wind.csv" in files.notices[0]


REFUSED = {
    "empty": ("\n \n", "is empty"),
    "no header": (BODY, "no header with the columns direction and speed"),
    "no rows": (HEADER, "no rows of numbers"),
    "no direction": (CLEAN.replace("direction", "whence"), "line 1: the header has no column 'direction'"),
    "negative": (CLEAN.replace("0.2,", "-0.2,"), "line 3: frequency is negative: -0.2"),
    "word": (CLEAN.replace("7.25", "fast"), "line 3: speed must be a number, not 'fast'"),
    "blank": (CLEAN.replace("0.2,", ","), "line 3: frequency must be a number, not an empty cell"),
    "infinite": (CLEAN.replace("0.2,", "1e999,"), "line 3: frequency must be a number"),
    "failed formula": (CLEAN.replace("\n90", "\n#DIV/0!"), "line 3: direction must be a number"),
    "narrow column": (CLEAN.replace("\n90", "\n#####"), "line 3: direction must be a number"),
    "short row": (CLEAN.replace(",7.25", ""), "line 3: speed must be a number"),
    "commas for both": (CLEAN.replace(".", ","), "are its decimals commas too"),
    "open quote": (CLEAN.replace("7.25", '"7.25'), "quotation mark"),
    "two speeds": (
        "WD,freq,WS 80m N,WS 80m S\n" + rows("{d},{f},{s},{s}"),
        "more than one column could be speed",
    ),
    "wrong unit": ("direction,frequency,speed (kW)\n" + BODY, "speed must be in one of m/s"),
    "scaled unit": ("direction,frequency,speed (100 m/s)\n" + BODY, "speed must be in one of m/s"),
    "towards": ("direction (to),frequency,speed\n" + BODY, "a unit that is not read"),
    "sector edges": ("dir_from,dir_to,freq,speed\n" + rows("{d},{d},{f},{s}"), "edges of a class"),
    "sector numbers": (HEADER + rows("{i},{f},{s}"), "look like sector numbers"),
    "radians": (HEADER + "".join(f"{np.radians(d)},{f},{s}\n" for d, f, s in ROWS), "look like radians"),
    "repeat": (CLEAN + "90,0.1,5\n", "line 6: this direction is also on line 3"),
    "two norths": (CLEAN + "360,0.3,5\n", "0° and 360° are the same direction"),
    "beyond the circle": (CLEAN.replace("270", "450"), "line 5: a direction is between"),
    "calms": (CLEAN + "Calm,0.1,7\n", "line 6: wind with no direction must be calm"),
    "no wind": (HEADER + rows("{d},0,{s}"), "every frequency is zero"),
    "unnamed frequency": ("direction,andel,speed\n" + BODY, "no column is named frequency"),
    "workbook": (b"PK\x03\x04" + bytes(50), "does not end in .xlsx"),
    "binary": (CLEAN.encode() + b"\x00\x01", "not a text file"),
}


@pytest.mark.parametrize(("content", "cause"), REFUSED.values(), ids=REFUSED)
def test_bad_and_ambiguous_files_are_refused_with_the_cause(files, content, cause):
    with pytest.raises(InputError) as caught:
        files.rose(content)
    assert cause in str(caught.value) and "wind.csv" in str(caught.value) and "\n" not in str(caught.value)


def test_the_case_can_name_columns(files):
    content = "WD,andel,WS 40m,WS 80m\n" + rows("{d},{f},1,{s}")
    assert_clean(files.rose(content, columns={"speed": "ws 80m", "frequency": "andel"}))
    with pytest.raises(InputError, match="did you mean 'WS 80m'"):
        files.rose(content, columns={"speed": "WS 80", "frequency": "andel"})
    with pytest.raises(InputError, match="did you mean 'speed'"):
        files.rose(content, columns={"sped": "WS 80m"})


@pytest.mark.parametrize(
    ("content", "x"),
    [
        ('x,y\n"423,974.5",0\n"1,250",0\n', (423974.5, 1250)),
        ("x;y\n423.974,5;0\n1.250;0\n", (423974.5, 1250)),
        ("x;y\n423 974,5;0\n1\xa0250;0\n", (423974.5, 1250)),
        ("x;y\n423'974.5;0\n−1250;0\n", (423974.5, -1250)),
        ("x;y\n423.974;6.151.447\n425.000;6.151.447\n", (423974, 425000)),
        ("x,y\n100.125,0\n900.250,0\n", (100.125, 900.25)),
        ("x;y\n100,125;0\n900,250;0\n", (100.125, 900.25)),
    ],
)
def test_thousands_and_decimals_are_told_apart(files, content, x):
    assert files.layout(content).x == x


@pytest.mark.parametrize(
    ("content", "mark"), [("x;y\n0;0\n650.250;0\n", "."), ("x\ty\n0\t0\n650,250\t0\n", ",")]
)
def test_a_mark_that_could_be_either_needs_the_case_to_say(files, content, mark):
    with pytest.raises(InputError, match=r"line 3: 650.250 is ambiguous.*decimal"):
        files.layout(content)
    assert files.layout(content, decimal=mark).x[1] == 650.25
    assert files.layout(content, decimal=",."[mark == ","]).x[1] == 650250


def test_any_mixture_of_forms_gives_the_same_rose(files):
    rng = np.random.default_rng(0)
    names = [("direction", "WD", "Dir (°)"), ("frequency", "Freq", "PROB"), ("speed", "WS", "Speed (m/s)")]
    for _ in range(150):
        separator = rng.choice([",", ";", "\t", "  "])
        decimal = rng.choice([".", "." if separator == "," else ","])
        table = [[rng.choice(one) for one in names]]
        table += [[str(value).replace(".", decimal) for value in ROWS[i]] for i in rng.permutation(4)]
        quote, order = rng.choice(["{}", '"{}"']), rng.permutation(3)
        lines = [separator.join(quote.format(row[i]) for i in order) for row in table]
        for _ in range(rng.integers(3)):
            lines.insert(rng.integers(len(lines) + 1), rng.choice(["", "# checked; 3, 4", "  "]))
        content = rng.choice(["\n", "\r\n"]).join(["Mast Süd, 2020; wind speed"] * rng.integers(2) + lines)
        assert_clean(files.rose(content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))))


def test_damaged_tables_never_crash(files):
    rng = np.random.default_rng(1)
    samples = [content for content in SAME.values() if isinstance(content, str)]
    scraps = [*'\n,;\t "#-.%|e(', "", "nan", "1e308", "N", "°", "²", "speed"]
    for _ in range(400):
        letters = list(samples[rng.integers(len(samples))])
        for at in rng.integers(len(letters), size=3):
            letters[at] = rng.choice(scraps)
        with contextlib.suppress(InputError):
            files.rose("".join(letters))


def test_limits(files, monkeypatch):
    with pytest.raises(InputError, match="limit of 20,000 rows"):
        files.layout("x,y\n" + "1,2\n" * 30_000)
    with pytest.raises(InputError, match="limit of 100,000 characters"):
        files.rose(CLEAN + "1" * 200_000)
    with pytest.raises(InputError, match="limit of 2000 columns"):
        files.rose("direction," * 3000 + "speed\n")
    path = files.write("huge.csv", CLEAN)
    os.truncate(path, text.MOST_BYTES + 10**6)
    with pytest.raises(InputError, match="over the limit of 500 MB"):
        files.case(wind=path)
    path.unlink()
    monkeypatch.setattr(tables, "MOST_ROWS", 3)
    with pytest.raises(InputError, match="limit of 3 lines"):
        files.rose(CLEAN)
