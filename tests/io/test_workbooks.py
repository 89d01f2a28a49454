"""Workbooks and gzipped tables: what they hold, their limits, and what damage does to them."""

import contextlib
import gzip
import io
import tracemalloc
import zipfile
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest

from plantvar import InputError
from plantvar.io import text
from plantvar.io.tables import workbook

LAYOUT = [
    ["Farm 7"],
    [],
    [None, "Name", "Easting\n(m)", "Northing"],
    [None, "T1", 1.125, 0],
    [None, "T2", 900, "7"],
]
ROSE = [["Direction", "Frequency", "Speed"], *([90 * n, (n + 1) / 10, 8] for n in range(4))]
SHEET = "xl/worksheets/sheet1.xml"


def book(**sheets):
    made, saved = openpyxl.Workbook(), io.BytesIO()
    made.remove(made.active)
    for name, rows in sheets.items():
        sheet = made.create_sheet(name)
        for row in rows:
            sheet.append(row)
    made.save(saved)
    return saved.getvalue()


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return saved.getvalue()


def test_each_key_finds_its_own_sheet(files):
    path = files.write("farm.xlsx", book(Notes=[["Made in May"]], Turbines=LAYOUT, Wind=ROSE))
    case = files.case(layout=path, wind=path)
    assert (case.layout.x, case.layout.y) == ((1.125, 900), (0, 7))
    assert case.wind.rose.frequency == (0.1, 0.2, 0.3, 0.4) and files.notices == []


def test_the_case_chooses_among_sheets_that_fit(files):
    content = book(Old=LAYOUT, New=[["x", "y"], [500, 600], [900, "#REF!"]], Next=[["x", "y"], [500, 600]])
    with pytest.raises(InputError, match=r"more than one of the sheets 'Old', 'New', 'Next'.*sheet: NAME"):
        files.layout(content, "farm.xlsx")
    with pytest.raises(InputError, match=r"line 3: y must be a number, not '#REF!'"):
        files.layout(content, "farm.xlsx", sheet="new")
    assert files.layout(content, "farm.xlsx", sheet=3).x == (500,)


@pytest.mark.parametrize("is_split", [False, True])
def test_a_sheets_dates_are_times(files, is_split):
    rows = [["Date", *["Time"] * is_split, "WS 80m", "WD"]]
    for minute in (0, 10, 30, 40):
        when = [date(2021, 5, 1), time(0, minute)] if is_split else [datetime(2021, 5, 1, 0, minute)]
        rows.append([*when, 8.25, 7 * minute])
    wind = files.case(wind=files.write("mast.xlsx", book(Data=rows))).wind
    assert (wind.series.records().step.tolist(), wind.height) == ([0, 1, 3, 4], 80)


def test_a_formula_that_was_never_worked_out_is_no_number(files):
    with pytest.raises(InputError, match="line 3: x must be a number"):
        files.layout(book(A=[["x", "y"], [0, 0], ["=A2+900", 0]]), "farm.xlsx")


def swollen(old, new):
    members = parts(book(A=LAYOUT))
    assert old in members[SHEET]
    return zipped(members | {SHEET: members[SHEET].replace(old, new, 1)})


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"</row>", b" " * 21_000_000 + b"</row>", "unpacks to over the limit of 20 MB"),
        (b"</row>", b"<c/>" * 2_000_000 + b"</row>", "over the limit of 1,000,000 XML tags"),
        (b"</sheetData>", b'<row r="99999999"/></sheetData>', "over the limit of .* 10,000 cells"),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet', "declares XML entities"),
    ],
    ids=["bytes", "cells", "rows", "entities"],
)
def test_a_workbooks_limits(files, monkeypatch, old, new, cause):
    monkeypatch.setattr(workbook, "MOST_BYTES", 20_000_000)
    monkeypatch.setattr(workbook, "MOST_CELLS", 10_000)
    with pytest.raises(InputError, match=cause):
        files.layout(swollen(old, new), "farm.xlsx")


def test_a_gzip_file_is_measured_before_it_is_held(files):
    path = files.write("mast.csv.gz", gzip.compress(b"1,2\n" * 250_000) * 50)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="unpacks to over the limit of 40 MB"):
            text.read_text(path, 40_000_000)
        assert tracemalloc.get_traced_memory()[1] < 4_000_000
    finally:
        tracemalloc.stop()


def damaged(rng, content):
    scraps = [b"", b"\x00", b"\xff", b'"', b"<", b"-", b"9" * 30, b"1e999", b"nan", b"\n"]
    for at in rng.integers(len(content), size=rng.integers(1, 4)):
        content = content[:at] + scraps[rng.integers(len(scraps))] + content[at + rng.integers(3) :]
    return content[: rng.integers(len(content))] if rng.random() < 0.1 else content


def test_damage_gives_a_result_or_an_input_error(files):
    rng, members = np.random.default_rng(0), parts(book(A=ROSE))
    packed = gzip.compress("\n".join(",".join(map(str, row)) for row in ROSE).encode(), mtime=0)
    for _ in range(60):
        name = rng.choice([SHEET, rng.choice([name for name in members if "docProps" not in name])])
        for content, suffix in (
            (zipped(members | {name: damaged(rng, members[name])}), "xlsx"),
            (damaged(rng, zipped(members)), "xlsx"),
            (damaged(rng, packed), "csv.gz"),
        ):
            with contextlib.suppress(InputError):
                files.rose(content, f"wind.{suffix}")


def test_a_whole_row_of_such_formulas_does_not_vanish(files):
    rows = [["x", "y", "Note"], [0, 0], [900, 0, "=1+1"]]
    assert files.layout(book(A=rows), "farm.xlsx").x == (0, 900)
    with pytest.raises(InputError, match="line 4: x must be a number, not a formula with no saved value"):
        files.layout(book(A=[*rows, ["=A2", "=B2+900"]]), "farm.xlsx")


def test_a_formulas_saved_value_is_read(files):
    content = swollen(b"<v>900</v>", b"<f>450*2</f><v>900</v>")
    assert files.layout(content, "farm.xlsx").x == (1.125, 900)


def test_a_merged_value_reaches_every_row(files):
    made, saved = openpyxl.Workbook(), io.BytesIO()
    rows = [["Farm 7"], ["x", "y", "Hub height", "Fixed"], ["m", "m", "m"], [0, 0, 95, "yes"], [0, 900]]
    for row in [*rows, [0, 1800], [0, 2700, 120]]:
        made.active.append(row)
    for cells in ("A1:D1", "D2:D3", "C4:C6", "D4:D5"):
        made.active.merge_cells(cells)
    made.save(saved)
    layout = files.layout(saved.getvalue(), "farm.xlsx")
    assert (layout.hub_height, layout.fixed) == ((95, 95, 95, 120), (True, True, False, False))
    assert files.notices == []


def test_empty_cells_cost_nothing_and_too_many_full_ones_are_refused_unread(files, monkeypatch):
    def rows(cell):
        return b"".join(b'<row r="%d"><c r="XFD%d"%s</row>' % (n, n, cell) for n in range(9, 1309))

    formatted = swollen(b"</sheetData>", rows(b' s="0"/>') + b"</sheetData>")  # it spans 21 million cells
    assert files.layout(formatted, "farm.xlsx").x == (1.125, 900)
    monkeypatch.delattr(workbook, "_lines")
    with pytest.raises(InputError, match="over the limit of 20,000,000 cells"):
        files.layout(swollen(b"</sheetData>", rows(b"><v>1</v></c>") + b"</sheetData>"), "farm.xlsx")
