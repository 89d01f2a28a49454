import json
import os
from pathlib import Path

import pytest
import yaml

from plantvar import Case, InputError, load_case

INPUTS = Path(__file__).parents[2] / "inputs"
CASE = """\
turbine: iea-3.35mw
wind:
  rose: amalia
  directions: 70
  height: 50
  shear: 0.15
wake: floris
boundary: {circle: 1834}
layout: 36
spacing: 2
study: two-step
starts: 100
effort: 10
seed: 0
"""
ROSE = "direction,frequency,speed\n0,.25,8\n90,.25,8\n180,.25,8\n270,.25,9\n"


def test_a_file_a_mapping_and_keywords_make_the_same_case(files):
    keys = yaml.safe_load(CASE)
    assert files.load(files.write("a.yaml", CASE)) == load_case(keys) == Case(**keys)
    assert files.load(files.write("a.json", json.dumps(keys))) == Case(**keys)
    assert keys == yaml.safe_load(CASE)


@pytest.mark.parametrize("count", [16, 36])
def test_the_thesis_inputs_have_the_area_of_a_grid_five_diameters_apart(files, count):
    case = files.load(INPUTS / f"amalia_{count}.yaml")
    assert 3.14159 * case.boundary.circle**2 == pytest.approx(((count**0.5 - 1) * 5 * 130) ** 2, rel=1e-3)
    assert (case.turbine_count, len(case.conditions.direction), files.notices) == (count, 70, [])


def test_paths_are_relative_to_the_case_file_and_overrides_to_the_caller(files, monkeypatch):
    files.write("site/data/my rose.csv", ROSE)
    files.write("layout.csv", "x,y\n0,0\n")
    files.write("site/case.yaml", "turbine: NREL-5MW\nwind: data\\my rose.csv\nlayout: absent.csv\n")
    monkeypatch.chdir(files.folder)
    case = load_case("site/case.yaml", layout="layout.csv", starts=3)
    assert (case.wind.rose.speed[3], case.layout.x, case.starts) == (9, (0,), 3)


def test_a_case_keeps_no_trace_of_its_files(files):
    path = files.write("rose.csv", ROSE)
    hints = {"columns": {"speed": "speed"}}
    forms = [path, {"rose": path}, {"file": path}, {"rose": path} | hints, {"rose": {"file": path} | hints}]
    cases = [files.case(wind=form) for form in forms]
    path.unlink()
    assert all(case == Case(**json.loads(cases[0].model_dump_json())) for case in cases)


def test_inline_frequencies_are_said_to_be_rescaled(files):
    rose = "{direction: [0, 90, 180, 270], frequency: [1, 2, 3, 4], speed: [8, 8, 8, 8]}"
    files.load(files.write("a.yaml", CASE.replace("amalia", rose)))
    assert files.noticed("sum to 10, and were rescaled")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("spacing", "spaceing", "line 10: spaceing: unknown key; did you mean 'spacing'?"),
        ("turbine", "Turbines", "line 1: Turbines: unknown key; did you mean 'turbine'?"),
        ("shear", "sheer", "line 6: wind.sheer: unknown key; did you mean 'shear'?"),
        ("  shear", "shear", "line 6: shear: unknown key here; did you mean 'wind.shear'?"),
        ("circle", "circel", "line 8: boundary.circel: unknown key; did you mean 'circle'?"),
        ("seed: 0", "windIO: a.yaml", "did you mean 'windio'?"),
        (
            "amalia",
            "amelia",
            "line 3: wind.rose: 'amelia' is neither a built-in rose nor a file; did you mean 'amalia'?",
        ),
        ("3.35mw", "3.5mw", "did you mean 'iea-3.35mw'?"),
        ("two-step", "twostep", "line 11: study: 'twostep' is not known; did you mean 'two-step'?"),
        ("floris", "florris", "did you mean 'floris'?"),
        ("amalia", "roses.csv", "roses.csv: file not found; did you mean 'rose.csv'?"),
        ("layout: 36", "layout: .", "line 9: layout"),
        ("layout: 36", "layout: ./", "is a folder"),
        ("layout: 36", "layout: 0", "line 9: layout: must be greater than or equal to 1"),
        ("layout: 36", "layout: 3.5", "line 9: layout: must be a whole number, not 3.5"),
        ("layout: 36", "layout: true", "line 9: layout: must be a number, not true"),
        ("layout: 36", "", "layout: this key is required"),
        ("1834", "-5", "line 8: boundary.circle: must be greater than 0, not -5"),
        ("1834", ".nan", "line 8: boundary.circle: must be a finite number"),
        ("1834", "1834, square: 5", "exactly one of circle, square and polygons"),
        ("0.15", "0,15", "line 6: wind.shear: must be a number, not '0,15'"),
        ("70", "many", "line 4: wind.directions"),
        ("seed: 0", "seed: 0\nseed: 1", "line 15: duplicate key 'seed'"),
        ("seed: 0", "format: 2\nnovelty: 1", "upgrade plantvar"),
        ("seed: 0", "statistics: {method: lattice, samples: 1e9}", "samples"),
        (
            "amalia",
            "{direction: [0], frequency: [-1], speed: [8]}",
            "wind.rose.frequency[0]: must be greater",
        ),
        (CASE, "- 1\n", "a case is a list of `key: value` lines"),
        (CASE, "site: !include site.yaml\n", "`windio: case.yaml`"),
        (CASE, "definitions: {}\n", "is an IEA37 file"),
    ],
)
def test_one_clear_message(files, old, new, message):
    files.write("rose.csv", ROSE)
    with pytest.raises(InputError) as caught:
        files.load(files.write("case.yaml", CASE.replace(old, new)))
    assert str(caught.value).startswith(str(files.folder / "case.yaml"))
    assert message in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("key", "name", "cause"),
    [
        ("wind", "a.lib", "generalised wind climate"),
        ("boundary", "a.dxf", "export it as GeoJSON"),
        ("wind", "a.wtg", "gives the turbine, not the wind"),
        ("turbine", "a.geojson", "gives the boundary or the layout, not the turbine"),
        ("turbine", "a.yaml", "neither a windIO plant file nor an IEA37"),
    ],
)
def test_a_file_of_the_wrong_kind(files, key, name, cause):
    with pytest.raises(InputError, match=cause):
        files.case(**{key: files.write(name, "a: 1")})


def test_missing_case_files_and_pipes(files):
    with pytest.raises(InputError, match=r"absent\.yaml: file not found"):
        files.load("absent.yaml")
    if hasattr(os, "mkfifo"):
        os.mkfifo(files.folder / "pipe.csv")
        with pytest.raises(InputError, match="a device or a pipe"):
            files.case(layout="pipe.csv")
