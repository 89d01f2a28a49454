"""The table of turbines and the map, in a results folder and from the commands."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from pyproj import Transformer
from typer.testing import CliRunner

import plantvar
from plantvar import cli
from plantvar.account import Entry
from plantvar.report import plot_turbines
from plantvar.report.page import page
from plantvar.results.best_files import write_best_files


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line, case=None):
        if case:
            (tmp_path / "case.json").write_text(case.model_dump_json())
        return CliRunner().invoke(cli.app, line.split(), catch_exceptions=False).stdout

    return call


def columns_of(path):
    with path.open() as file:
        return {name: cells for name, *cells in zip(*csv.reader(file), strict=True)}


def turbines_of(path):
    features = json.loads(path.read_text())["features"]
    return np.array(
        [one["geometry"]["coordinates"] for one in features if one["geometry"]["type"] == "Point"]
    )


def test_evaluate_gives_each_turbines_figures_as_jensens_formula_does(case, command, tmp_path):
    """The first turbine stands 650 m behind a neighbour, and the second in free wind."""
    wind = {"rose": {"direction": [270], "frequency": [1], "speed": [8]}, "directions": "native"}
    pair = case.replace(
        turbine={"curve": "iea-3.35mw", "name": "=1+1"},
        wind=wind | {"turbulence": 0.07},
        wake="jensen",
        layout={"x": [0, 0], "y": [0, 450]},
        neighbours=[{"turbine": "iea-3.35mw", "layout": {"x": [-650], "y": [0]}}],
    )
    figures = json.loads(command("evaluate case.json --json --turbines out/each.csv", pair))
    table, kept = columns_of(tmp_path / "out" / "each.csv"), (1 - 2 / 3 / 4) ** 3
    gross = 8760 * 0.93 * 0.5 * 1.1716 * np.pi * 65**2 * 0.7737 * 16 / 27 * 8**3 / 1e6
    expected = {"gross_aep_mwh": [gross] * 2, "net_aep_mwh": [kept * gross, gross], "turbulence": [0.07] * 2}
    for name, values in (expected | dict.fromkeys(["wake_loss", "neighbour_loss"], (1 - kept, 0))).items():
        np.testing.assert_allclose(np.array(table[name], float), values, atol=1e-12)
    assert (table["turbine"], table["type"]) == (["1", "2"], ["'=1+1"] * 2)
    assert figures["turbine_aep_mwh"] == pytest.approx(expected["net_aep_mwh"])
    assert figures["neighbour_loss"] == pytest.approx((1 - kept) / 2)


def test_evaluate_names_the_risk_the_other_wakes_and_the_coordinates(offshore, command):
    figures, text = json.loads(command("evaluate case.json --json", offshore)), command("evaluate case.json")
    assert figures["risk_mw2"] == figures["direction_variance_mw2"] < 0.1 * figures["variance_mw2"]
    assert figures["crs"] == "EPSG:32631"
    assert f"direction variance {figures['fine_risk_mw2']:.4f} MW^2" in text
    assert f"mean {figures['jensen_mean_mw']:.4f} MW" in text
    assert "due to neighbours" in text and "UTM zone 31N" in text


def test_a_table_of_turbines_replaces_only_another(case, command, tmp_path):
    (tmp_path / "layout.csv").write_text("x,y\n0,0\n")
    for name in ("layout.csv", "case.json"):
        with pytest.raises(plantvar.InputError, match="--turbines"):
            command(f"evaluate case.json --layout layout.csv --turbines {name}", case)
    assert (tmp_path / "layout.csv").read_text() == "x,y\n0,0\n"
    command("evaluate case.json --turbines each.csv")
    command("evaluate case.json --layout layout.csv --turbines each.csv")
    assert columns_of(tmp_path / "each.csv")["turbine"] == ["1"]


def test_a_run_leaves_its_best_designs_table_and_map(offshore, command, tmp_path):
    results = plantvar.run(offshore.replace(starts=1), tmp_path / "out", workers=1, quiet=True)
    best, table = results.best(), columns_of(tmp_path / "out" / "turbines.csv")
    assert np.array(table["net_aep_mwh"], float).sum() == pytest.approx(best.figures.aep_mwh)
    degrees = Transformer.from_crs(32631, 4326, always_xy=True).transform(best.layout.x, best.layout.y)
    np.testing.assert_allclose(turbines_of(tmp_path / "out" / "best.geojson").T, degrees, atol=1e-9)

    written = (tmp_path / "out" / "best.geojson").read_text()
    (tmp_path / "out" / "best.geojson").unlink()
    command("status out")
    command("export out --out farm.geojson")
    assert (
        (tmp_path / "out" / "best.geojson").read_text() == (tmp_path / "farm.geojson").read_text() == written
    )
    saved = 100 * (
        best.figures.risk_mw2 / results.best(0.0).figures.risk_mw2 - 1
    )  # none, if it is the highest
    assert f"Against the highest mean: direction variance {saved:+.2f} %" in command("best out")


def test_a_table_that_would_not_add_up_to_the_stored_aep_is_removed(case, scored, two_step, tmp_path):
    write_best_files(scored(case, tmp_path))
    assert [path.name for path in tmp_path.iterdir()] == ["turbines.csv"]
    assert set(columns_of(tmp_path / "turbines.csv")["turbulence"]) == {""}
    write_best_files(replace(two_step, case=case.replace(wake="jensen")))
    assert not list(tmp_path.iterdir())


def test_a_map_in_no_known_system_comes_with_a_warning(case, command, tmp_path):
    with pytest.warns(plantvar.InputWarning, match="no `crs`"):
        command("export case.json --out farm.geojson", case)
    np.testing.assert_array_equal(turbines_of(tmp_path / "farm.geojson").T, [case.given.x, case.given.y])


def test_turbines_keep_their_names_which_are_no_part_of_the_study(case, tmp_path):
    unnamed = case.replace(starts=1, study="max-mean")
    named = unnamed.replace(layout=unnamed.layout.model_dump() | {"name": ["=A", "", "B", "B"]})
    plantvar.run(unnamed, tmp_path, workers=1, quiet=True)
    results = plantvar.run(named, tmp_path, workers=1, quiet=True)
    for path in tmp_path / "turbines.csv", results.layout_path(results.best()):
        assert columns_of(path)["name"] == ["'=A", "2", "B (3)", "B (4)"]
    assert plantvar.load_results(tmp_path).best().layout.x.tolist() == results.best().layout.x.tolist()
    assert [text.get_text() for text in plot_turbines(named).texts] == ["=A", "2", "B (3)", "B (4)"]


def test_the_account_is_stored_and_shown(case, tmp_path):
    entry = Entry("<b>.csv", "assumed", "speeds are at 80 m", "set `wind.height`", warns=True, key="wind")
    plantvar.run(case.replace(starts=1).with_account([entry]), tmp_path, workers=1, quiet=True)
    plantvar.run(case.replace(starts=1), tmp_path, workers=1, quiet=True)
    results = plantvar.load_results(tmp_path)
    assert entry in results.case.account
    html = page(results, [], [], "n2.html")
    assert "&lt;b&gt;.csv" in html and "speeds are at 80 m; set `wind.height`" in html
    (tmp_path / "account.json").write_text('{"entries": [{"source": 1}]}')
    assert entry not in plantvar.load_results(tmp_path).case.account
