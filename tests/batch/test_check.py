"""`init`, `check`, and what the commands say of a layout that breaks the rules."""

import json
import math
import runpy
from pathlib import Path

import pytest
import yaml

import plantvar
from plantvar.results.rules import binding, standings

#: A square of 2 km with a road along x = 1000. Turbine B is 60 m from the road, and C is 150 m from D.
SITE = {
    "turbine": "iea-3.35mw",
    "wind": {"rose": {"direction": [270], "frequency": [1], "speed": [8]}, "height": 55, "shear": 0.2},
    "boundary": {
        "polygons": [[[0, 0], [2000, 0], [2000, 2000], [0, 2000]]],
        "exclusions": [{"name": "A{0}", "lines": [[[1000, -50], [1000, 2050]]], "setback": 100}],
    },
    "layout": {"name": ["A", "B{", "C", "D"], "x": [300, 940, 1500, 1500], "y": [0, 900, 400, 550]},
}


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(SITE))
    return "site.yaml"


@pytest.mark.parametrize("name", ["check", "evaluate"])
def test_each_breach_is_told_with_its_turbines_and_size(command, site, name):
    found = json.loads(command(name, site, "--json")[1])
    road, pair = found["breaches"]
    assert found["feasible"] is False
    assert (road["rule"], road["turbines"], road["amount"]) == ("boundary", [2], pytest.approx(40, abs=0.1))
    assert (pair["rule"], pair["turbines"], pair["amount"]) == ("spacing", [3, 4], pytest.approx(110))
    status, text, _ = command(name, site)
    assert status == 0
    assert "turbine B{ stands 60 m from A{0}, where the setback is 100 m" in text
    assert "turbines C and D stand 150 m apart, 110 m too near" in text


def test_check_gives_the_areas_and_the_wind_at_the_hub(command, site, tmp_path):
    found = json.loads(command("check", site, "--json", "--map", "maps/site.svg")[1])
    assert [step["km2"] for step in found["areas"]] == pytest.approx([4, 3.6], rel=1e-3)
    assert found["wind"]["mean_speed"] == pytest.approx(8 * 2**0.2)
    assert [(one["count"], one["rated_mw"]) for one in found["turbines"]] == [(4, 3.35)]
    assert "<svg" in (tmp_path / "maps/site.svg").read_text()


def test_check_takes_a_case_without_places_and_a_sweep(command, keys, case_file, tmp_path):
    assert json.loads(command("check", case_file, "--json")[1])["feasible"] is None
    (tmp_path / "sweep.yaml").write_text(yaml.safe_dump(keys | {"sweep": {"layout": [2, 3]}}))
    cases = json.loads(command("check", "sweep.yaml", "--json")[1])
    assert [(one["case"], one["turbines"][0]["count"]) for one in cases] == [("2", 2), ("3", 3)]
    status, _, errors = command("evaluate", "sweep.yaml")
    assert status == 2 and "sweep.yaml: is a sweep of several cases" in errors


def test_margins_and_the_rules_that_bind():
    case = plantvar.load_case(SITE, layout={"x": [300, 899.9, 1500], "y": [200, 900, 400]})
    boundary, spacing = (one.rows.margin for one in standings(case, case.given).values())
    assert boundary == pytest.approx([200, 0.1, 400], abs=0.06)
    assert spacing + 260 == pytest.approx([math.hypot(599.9, 700), *[math.hypot(600.1, 500)] * 2])
    assert binding(case, case.given) == ["A{0}"]


def test_a_case_that_no_layout_can_meet_ends_with_its_least_breach(command, keys, tmp_path, monkeypatch):
    def east(x, y):
        return [x.mean() - 400], [[1 / len(x)] * len(x)], [[0] * len(x)]

    monkeypatch.setitem(plantvar.model.constraints.registry.REGISTERED, "east", east)
    keys |= {"layout": 1, "starts": 1, "effort": 0.1, "study": "max-mean", "constraints": ["east"]}
    (tmp_path / "case.yaml").write_text(yaml.safe_dump(keys))
    status, text, errors = command("run", "case.yaml", "--out", "out", "--workers", 1)
    assert status == 1
    assert "The design with the least breach (start 0, max-mean) breaks the rules on" in text
    assert "error: no feasible design was found; the nearest breaks the rule on" in errors
    assert "east" in text
    assert "the nearest breaks the rule on" in command("best", "out")[2]


def test_the_starter_runs_as_it_is(command, tmp_path, monkeypatch, capsys):
    assert command("init", "new farm")[0] == 0
    status, text, errors = command("check", "new farm/case.yaml")
    assert (status, errors) == (0, "")
    assert "The layout keeps every rule." in text
    load = plantvar.load_case
    monkeypatch.setattr(
        plantvar, "load_case", lambda path: load(path, starts=1, effort=0.1, first_effort=0.1)
    )
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    runpy.run_path(str(tmp_path / "new farm/run.py"))
    assert "MWh a year" in capsys.readouterr().out
    page = (tmp_path / "new farm/results/report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("It keeps every rule.", "WTG09", "Less Road", "Least margin"))


def test_a_file_that_two_keys_name_is_told_once(command):
    hawaii = Path(__file__).parents[2] / "inputs" / "hawaii.yaml"
    assert command("check", hawaii)[1].count("took: 15 rows") == 1
