"""Designs whose number and types of turbines the search chose, stored, resumed, exported and reported."""

import csv
import json
import shutil
from dataclasses import replace

import numpy as np
import openmdao.api as om
import pytest

import plantvar
from plantvar.batch.ledger import Ledger
from plantvar.report import plot_counts
from plantvar.report.page import page
from plantvar.report.picks import featured
from plantvar.report.plates import plates
from plantvar.report.wind import fine_split
from plantvar.results.folder import open_folder
from plantvar.results.scoring import stored_power

RATED = {"=small": 3.35, "large": 5.0}
KEYS = {
    "turbine": {"types": {"=small": "iea-3.35mw", "large": "nrel-5mw"}},
    "wind": {"rose": "amalia", "directions": 12},
    "boundary": {"circle": 500},
    "layout": {"x": [-400], "y": [0], "name": ["Old"], "type": ["=small"], "fixed": True, "count": [1, 3]},
    "cables": {"substations": [[600, 0]], "types": [{"turbines": 4, "cost_per_m": 100}]},
    "export_limit_mw": 6,
    "objective": "npv",
    "study": "max-mean",
    "starts": 2,
    "effort": 0,
}


@pytest.fixture(scope="module")
def chosen(tmp_path_factory, run):
    return run(plantvar.load_case(KEYS), tmp_path_factory.mktemp("chosen"))


def test_a_folder_holds_designs_of_different_fleets(chosen, tmp_path):
    """The second start's record is replaced by that of a farm which the search would not choose."""
    folder = open_folder(shutil.copytree(chosen.folder, tmp_path / "copy"))
    pair = plantvar.Layout(np.array([-400.0, 0]), np.zeros(2), types=("=small", "=small"))
    other = plantvar.Design(1, "max-mean", pair, plantvar.evaluate(chosen.case, pair), True)
    folder.store("start_0001", folder.record("start_0001").after, [other])
    Ledger(folder).gather()
    first, second = plantvar.load_results(folder.path).designs
    assert (first.layout.types, second.layout.types) == (chosen.designs[0].layout.types, pair.types)
    assert first.counts == chosen.designs[0].counts and len(second.figures.network.links) == 2
    with (folder.path / "designs.csv").open() as file:
        sizes = [(int(row["turbines"]), float(row["installed_mw"])) for row in csv.DictReader(file)]
    assert sizes == [(len(first.layout), pytest.approx(sum(map(RATED.get, first.layout.types)))), (2, 6.7)]

    table = folder.path / chosen.layout_files[0]
    table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(plantvar.InputError, match="damaged"):
        plantvar.load_results(folder.path)


def test_it_resumes_on_other_workers_to_the_same_designs(chosen, run, content, out, solved):
    run(chosen.case.replace(starts=1), out, workers=2)
    names = solved()
    run(chosen.case, out)
    assert names == ["start_0001"] and content(out) == content(chosen.folder)


@pytest.mark.filterwarnings("ignore::plantvar.InputWarning")
def test_its_table_and_its_exports_give_the_best_designs_figures(chosen, command, tmp_path):
    best = chosen.best()
    assert json.loads(command("best", chosen.folder, "--json")[1])["turbines"] == len(best.layout)
    table = chosen.layout_path(best)
    again = json.loads(command("evaluate", chosen.folder, "--layout", table, "--json")[1])
    with (chosen.folder / "turbines.csv").open() as file:
        made = sum(float(row["net_aep_mwh"]) for row in csv.DictReader(file))
    assert made == pytest.approx(again["aep_mwh"] + again["curtailed_mwh"]) and again["curtailed_mwh"] > 0
    assert again["npv"] == pytest.approx(best.figures.npv) and again["turbine_names"][0] == "Old"
    for name in "farm.yaml", "farm.geojson":
        assert command("export", chosen.folder, "--out", name)[0] == 0
    features = json.loads((tmp_path / "farm.geojson").read_text())["features"]
    types = [one["properties"]["type"] for one in features if one["properties"]["kind"] == "turbine"]
    assert tuple(types) == best.layout.types
    exported = plantvar.load_case({"windio": str(tmp_path / "farm.yaml")})
    assert exported.fleet.rated_mw == pytest.approx([*map(RATED.get, types)], rel=1e-3)


def test_the_report_plots_each_numbers_best_over_the_starts(chosen):
    counts = [((2, 6.7, 1e6), (3, 10.05, 4e6)), ((2, 8.35, 2e6), (4, 13.4, 3e6))]
    designs = [replace(one, counts=rows) for one, rows in zip(chosen.designs, counts, strict=True)]
    results = replace(chosen, designs=designs)
    assert plot_counts(results).lines[0].get_xydata().tolist() == [[2, 2], [3, 4], [4, 3]]
    words = (
        "The NPV is best with 3, and 2,000,000 (50.00 %) lower with 2 and 1,000,000 (25.00 %) lower with 4."
    )
    assert words in results.summary() and words in page(results, featured(results), [], "n2.html")
    assert {"counts", "plant", "wakes"} <= {plate.name for plate in plates(results, featured(results))}


def test_each_fleet_is_shown_in_its_own_wind_conditions(tmp_path):
    """Under shear, a taller type cuts out at a lower free speed, where the classes of speed are cut."""
    wind = KEYS["wind"] | {"weibull": {"shape": 2, "scale": 12}, "height": 50, "shear": 0.2}
    case = plantvar.load_case(KEYS, wind=wind, cables=None, layout={"count": [1, 2]}, starts=1)
    for label in RATED:
        layout = plantvar.Layout(np.zeros(1), np.zeros(1), types=(label,))
        figures = plantvar.evaluate(case, layout)
        assert stored_power(case, layout, figures.mean_mw) is not None
        assert sum(fine_split(case, layout)) == pytest.approx(figures.fine_variance_mw2)


def test_an_edited_constraint_is_noticed_whatever_the_fleet(run, out):
    def east_of(least):
        def customize(problem):
            part = om.ExecComp("east = sum(x)", x={"shape_by_conn": True, "units": "m"})
            problem.model.add_subsystem("east", part, promotes=["*"])
            problem.model.add_constraint("east", lower=least, ref=100)

        return customize

    case = plantvar.load_case(KEYS, starts=1, cables=None, layout={"count": [1, 2], "types": ["large"]})
    designs = run(case, out, customize=east_of(100)).designs
    assert run(case, out, customize=east_of(100)).designs[0].figures == designs[0].figures
    with pytest.raises(plantvar.InputError, match="east"):
        run(case, out, customize=east_of(50))
