import csv
import math
import shutil

import pytest
import yaml

import plantvar
from plantvar import InputError, cli
from plantvar.batch.sweep_folder import open_sweep


def test_axes_cross_and_sites_are_sized_as_in_the_thesis(keys):
    axes = {
        "boundary.shape": ["circle", "square"],
        "wind.rose": ["amalia", "redding"],
        "size": {"small": {"layout": 16}, "large": {"layout": 36, "starts": 2}},
    }
    sweep = plantvar.load_sweep(keys | {"boundary": {"grid_spacing": 5}, "sweep": axes})
    cases = {member.name: member.case for member in sweep.members}
    assert len(cases) == 8
    small, large = cases["square_amalia_small"], cases["circle_redding_large"]
    assert (small.boundary.square, small.starts, small.wind.directions) == (1950, 4, 12)
    assert (large.wind.rose, large.turbine_count, large.starts) == ("redding", 36, 2)
    assert math.pi * large.boundary.circle**2 == pytest.approx(3250**2)


def test_one_table_and_the_designs_of_single_runs(keys, out, content, serial, solved):
    def run(**axes):
        return plantvar.run_sweep(plantvar.load_sweep(keys | {"sweep": axes}), out, workers=1, quiet=True)

    run(seed=[1])
    names = solved()
    results = run(seed=[0, 1])
    assert len(names) == 4
    assert content(out / "0") == serial != content(out / "1")
    with (out / "sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [(row["case"], row["seed"], row["starts_done"]) for row in rows] == [
        ("0", "0", "4"),
        ("1", "1", "4"),
    ]
    variances = [float(row["variance_mw2"]) for row in serial]
    reductions = [1 - after / before for before, after in zip(variances[::2], variances[1::2], strict=True)]
    assert float(rows[0]["mean_reduction"]) == pytest.approx(sum(reductions) / 4)
    assert results.rows[0]["max_reduction"] == pytest.approx(max(reductions))
    assert [member.case.seed for member in open_sweep(out).members] == [0, 1]

    with pytest.raises(InputError, match="another sweep"):
        run(layout=[3, 4])
    keys["spacing"] = 2.5
    with pytest.raises(InputError, match="differs in spacing"):
        run(seed=[2, 1])
    assert not (out / "2").exists()


def test_status_keeps_the_table_of_a_copy_without_tasks(keys, out):
    sweep = plantvar.load_sweep(keys | {"sweep": {"seed": [0]}}, starts=1)
    plantvar.run_sweep(sweep, out, workers=1, quiet=True)
    table = (out / "sweep.csv").read_text()
    shutil.rmtree(out / "0" / "tasks")
    cli.status(out)
    assert (out / "sweep.csv").read_text() == table


@pytest.mark.parametrize(
    ("section", "name", "key", "value"),
    [
        ("statistics", "lattice", "samples", 89),
        ("wake", "jensen", "k", 0.05),
        ("wind", "redding", "shear", 0.1),
    ],
)
def test_an_axis_reaches_into_a_bare_name(keys, section, name, key, value):
    axes = {f"{section}.{key}": [value]}
    (member,) = plantvar.load_sweep(keys | {"wind": "amalia", section: name, "sweep": axes}).members
    given = getattr(member.case, section)
    assert (name in dict(given).values(), getattr(given, key)) == (True, value)


def test_labels_stay_text_and_inside_the_folder(keys, out):
    axes = {"site": {"../../up": {"spacing": 2}, "=SUM(A1)": {"spacing": 2.1}}, "boundary": [{"square": 700}]}
    sweep = plantvar.load_sweep(keys | {"sweep": axes}, starts=1)
    plantvar.run_sweep(sweep, out, workers=2, quiet=True)
    assert {path.name for path in out.iterdir() if path.is_dir()} == {"up_square-700", "SUM-A1_square-700"}
    assert ",'=SUM(A1)," in (out / "sweep.csv").read_text()


def test_files_are_relative_to_the_sweep(keys, tmp_path):
    (tmp_path / "three.csv").write_text("x,y\n0,0\n300,0\n0,300\n")
    (tmp_path / "sweep.yaml").write_text(yaml.safe_dump(keys | {"sweep": {"layout": ["three.csv", 4]}}))
    sweep = plantvar.load_sweep(tmp_path / "sweep.yaml")
    assert [member.case.turbine_count for member in sweep.members] == [3, 4]


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ({}, "a sweep is a case with"),
        ({"layout": []}, "sweep.layout: give a list"),
        ({"boundary": {"circle": 500}}, "sweep.boundary: give a list"),
        ({"layout": [4, 4]}, "taken twice"),
        ({"spaceing": [2]}, "case 2: .*spacing"),
        ({"wind.rose": ["amalia", "amelia"]}, "case amelia: wind.rose"),
        ({"layout.add": [1]}, "has no keys to set"),
        ({"boundary.shape": ["oval"]}, "circle or square"),
        ({"seed": range(101), "layout": range(100)}, "10,100 cases"),
    ],
)
def test_bad_sweeps(keys, axes, message):
    with pytest.raises(InputError, match=message):
        plantvar.load_sweep(keys | {"sweep": axes})
