"""A folder of format 1 must keep opening. Never regenerate `results_format_1/`: a new format gets its own."""

import csv
import json
import re
import shutil
from pathlib import Path

import pytest

import plantvar
from plantvar.batch.ledger import Ledger
from plantvar.results.folder import folder_for, open_folder
from plantvar.results.rows import COLUMNS

FORMAT_1 = Path(__file__).parent / "results_format_1"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(FORMAT_1, tmp_path / "copy")


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_it_opens(folder):
    results, rows = plantvar.load_results(folder), rows_of(FORMAT_1 / "designs.csv")
    assert (results.case.turbine_count, results.case.study, len(results.pairs())) == (3, "two-step", 2)
    for design, row in zip(results.designs, rows, strict=True):
        assert (design.step, design.feasible) == (row["step"], True)
        assert design.layout.y.tolist() == [float(one["y"]) for one in rows_of(FORMAT_1 / row["layout"])]
        assert design.history
        assert plantvar.evaluate(results.case, design.layout).mean_mw == pytest.approx(float(row["mean_mw"]))


@pytest.mark.filterwarnings("ignore:.*was begun with")
def test_its_records_still_count_and_give_its_tables(folder):
    shutil.rmtree(folder / "layouts")
    (folder / "designs.csv").unlink()
    ledger = Ledger(folder_for(open_folder(folder).case, folder))
    assert not ledger.missing
    ledger.gather()
    for new, old in zip(rows_of(folder / "designs.csv"), rows_of(FORMAT_1 / "designs.csv"), strict=True):
        assert new.items() >= old.items()
        assert (folder / new["layout"]).read_text() == (FORMAT_1 / old["layout"]).read_text()


def test_a_copy_without_records_keeps_its_table(folder):
    shutil.rmtree(folder / "tasks")
    Ledger(open_folder(folder)).gather()
    assert len(plantvar.load_results(folder).designs) == 4


def test_a_newer_format_is_refused(folder):
    (folder / "plantvar.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(plantvar.InputError, match="Upgrade plantvar"):
        plantvar.load_results(folder)


def test_layouts_are_read_only_from_inside(folder):
    table = folder / "designs.csv"
    table.write_text(table.read_text().replace("layouts/", "../"))
    with pytest.raises(plantvar.InputError, match="outside the folder"):
        plantvar.load_results(folder)


def test_the_manual_names_every_column(folder):
    from plantvar.results.key_figures import key_figures

    named = set(re.findall(r"`(\w+)`", (Path(__file__).parents[2] / "docs" / "results.md").read_text()))
    assert {*COLUMNS, *key_figures(plantvar.load_results(folder))} <= named
